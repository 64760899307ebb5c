"""Each of the searches in the portfolio of `auto`."""

import math

import pytest
from hypothesis import assume, given
from parts import job_shop

import taskschedule as ts
from taskschedule.generate.planted import planted_graph
from taskschedule.model.features import Feature
from taskschedule.schedulers.auto.portfolio import SEARCHES
from taskschedule.schedulers.auto.search import Budget, Context
from taskschedule.schedulers.run import Run
from tests.reference import rows_of
from tests.strategies import INEXACT, constrained_problems, problems

pytestmark = pytest.mark.filterwarnings("ignore:.*(missing links cut off|are not enforced)")
BY_NAME = {search.name: search for search in SEARCHES}


def searched(name, problem, moves):
    """HEFT's makespan, and the search's."""
    run = Run(problem, threads=2)
    run.offer(start := ts.solve(problem.graph, machine=problem.machine, algorithm="heft"))
    run.bounds = run.bounds._replace(value=0.99 * run.bounds.value)  # so that it does not stop
    search = BY_NAME[name](Context(run), [start], Budget(math.inf, math.inf, moves))
    found = search.search()
    assert ts.check(problem.graph, found, machine=problem.machine) == []
    claimed = min(map(search.score_of, range(search.members))).objective
    assert found.makespan <= claimed * (1 + 1e-12)
    return start.makespan, found.makespan


@pytest.mark.parametrize("links", ["free", "port"])
@pytest.mark.parametrize("name", BY_NAME)
@given(pair=problems(tasks=12, procs=4, weights=INEXACT) | constrained_problems(tasks=12))
def test_a_search_keeps_its_word_on_what_it_supports(name, links, pair):
    if links == "port" and Feature.PORTS not in BY_NAME[name].supports:
        pytest.skip(f"{name} does not support ports")
    problem = ts.Problem(pair[0], pair[1].replace(links=links))
    assume(problem.features in BY_NAME[name].supports and problem.least_run.any())
    searched(name, problem, 600)


@pytest.mark.parametrize(
    ("machine", "waits"),
    [
        (ts.Machine(5), 0),
        (ts.Machine(5), 0.1),
        (ts.Machine(3, cores=2), 0),
        (ts.Machine(speeds=[1, 2, 1, 2]), 0),
    ],
    ids=str,
)
def test_the_cluster_search_finds_planted_clusters(machine, waits):
    graph = planted_graph(200, machine, ccr=10, parallelism=20, releases=waits, lags=waits)
    heft, found = searched("cluster search", ts.Problem(graph, machine), 250_000)
    assert graph.attributes["optimum"] <= found < 1.2 * graph.attributes["optimum"] < heft / 1.2


def test_tabu_search_solves_a_job_shop():
    problem = job_shop(6, 6)
    heft, found = searched("tabu search", problem, 40_000)
    proven = ts.solve(problem.graph, machine=problem.machine, algorithm="exact")
    assert proven.optimal and found == proven.makespan < heft


def test_tabu_search_improves_with_cores_releases_and_lags():
    graph = planted_graph(120, ts.Machine(3, cores=2), ccr=3, releases=0.3, lags=0.3)
    heft, found = searched("tabu search", ts.Problem(graph, graph.machine), 20_000)
    assert found < 0.9 * heft


def test_justification_closes_gaps():
    problem = ts.Problem(ts.random_graph(100, 0, 3), ts.Machine(7))
    heft, found = searched("genetic algorithm", problem, 4000)
    assert found < heft


def test_the_default_budget_has_work_for_eight_cores_and_repeats():
    graph = ts.random_graph(200, 5, 3)
    run = Run(ts.Problem(graph, ts.Machine(8)))
    run.offer(ts.solve(graph, 8, "heft"))
    assert Context(run).members == 8
    one, many = (ts.solve(graph, 8, options={"effort": 0.3}, threads=n) for n in (1, 8))
    assert rows_of(one) == rows_of(many) and one.evaluations == many.evaluations
