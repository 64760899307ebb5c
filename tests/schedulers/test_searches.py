"""Each of the searches that `auto` chooses between."""

import math

import pytest
from hypothesis import given
from parts import job_shop

import taskschedule as ts
from taskschedule.generate.planted import planted_graph
from taskschedule.schedulers.auto.annealing.team import HOT, Annealers
from taskschedule.schedulers.auto.shaking import Shakers
from taskschedule.schedulers.auto.soft.team import Softeners
from taskschedule.schedulers.auto.tabu.team import Walkers
from taskschedule.schedulers.auto.teams import Budget, Ground
from taskschedule.schedulers.run import Run
from tests.reference import rows_of
from tests.strategies import INEXACT, problems

pytestmark = pytest.mark.filterwarnings("ignore:.*missing links cut off")
TEAMS = {
    "annealing": lambda ground, starts: Annealers(ground, starts, HOT),
    "tabu": Walkers,
    "shaking": Shakers,
    "soft": lambda ground, _: Softeners(ground, 1000),
}


def searched(name, problem, moves):
    """HEFT's makespan, and the team's."""
    run = Run(problem, threads=2)
    run.offer(start := ts.solve(problem.graph, machine=problem.machine, algorithm="heft"))
    run.bounds = run.bounds._replace(value=0.99 * run.bounds.value)  # so that it does not stop
    team = TEAMS[name](ground := Ground(run), [start])
    found = team.search(Budget(math.inf, math.inf, moves))
    assert ts.check(problem.graph, found, machine=problem.machine) == []
    assert found.makespan == pytest.approx(min(map(team.makespan_of, range(ground.members))))
    return start.makespan, found.makespan


@pytest.mark.parametrize("name", TEAMS)
@given(given_problem=problems(tasks=12, procs=4, weights=INEXACT))
def test_a_team_knows_the_makespan_of_its_valid_schedule(name, given_problem):
    problem = ts.Problem(*given_problem)
    if name != "soft" or (problem.identical and problem.least_run.any()):
        searched(name, problem, 2000)


def test_soft_schedules_find_clusters():
    graph = planted_graph(200, 5, ccr=10, parallelism=20)
    heft, found = searched("soft", ts.Problem(graph, graph.machine), 250_000)
    assert found < 1.15 * graph.attributes["optimum"] < heft / 1.5


def test_tabu_search_solves_a_job_shop():
    problem = job_shop(6, 6)
    heft, found = searched("tabu", problem, 40_000)
    proven = ts.solve(problem.graph, machine=problem.machine, algorithm="exact")
    assert proven.optimal and found == proven.makespan < heft


def test_shaking_closes_gaps():
    heft, found = searched("shaking", ts.Problem(ts.random_graph(100, 0, 3), ts.Machine(7)), 4000)
    assert found < heft


def test_the_default_budget_has_work_for_eight_cores_and_repeats():
    graph = ts.random_graph(200, 5, 3)
    assert Ground(Run(ts.Problem(graph, ts.Machine(8)))).members == 8
    one, many = (ts.solve(graph, 8, options={"effort": 0.3}, threads=n) for n in (1, 8))
    assert rows_of(one) == rows_of(many) and one.evaluations == many.evaluations
