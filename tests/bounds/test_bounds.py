from math import inf

import numpy as np
import pytest
from hypothesis import given, settings

import taskschedule as ts
from taskschedule.bounds import load
from taskschedule.bounds.combined import bounds_of
from taskschedule.bounds.thorough import stronger_bounds
from taskschedule.generate.planted import planted_graph
from tests.reference import Plain
from tests.strategies import EXACT, INEXACT, problems


def bound(tasks, edges, **machine):
    graph = ts.TaskGraph.from_edges(dict(enumerate(tasks)), edges)
    return bounds_of(ts.Problem(graph, ts.Machine(**machine))).value


def test_critical_path():
    assert bound([2, 3, 1], [(0, 1, 9)], procs=4) == 5


def test_load_is_rounded_up_only_where_all_times_are_whole():
    assert bound([1] * 5, [], procs=2) == 3
    assert bound([1, 1, 1, 1, 0.5], [], procs=2) == 2.25
    assert bound([1] * 5, [(0, 1, 0.5)], procs=2) == 2.5
    assert bound([1] * 5, [(0, 1, 1)], procs=2, bandwidth=2) == 2.5


def test_load_between_heads_and_tails():
    fork_join = [(0, t, 0) for t in range(1, 5)] + [(t, 5, 0) for t in range(1, 5)]
    assert bound([10, 4, 4, 4, 4, 7], fork_join, procs=2) == 10 + 8 + 7


@pytest.mark.parametrize(("transfer", "expected"), [(1, 6), (50, 9)])
def test_parents_cannot_all_finish_on_one_processor_at_once(transfer, expected):
    assert bound([4, 4, 1], [(0, 2, transfer), (1, 2, transfer)], procs=8) == expected


def test_load_counts_speeds():
    assert bound([3] * 8, [], speeds=[1, 2, 3]) == pytest.approx(4)


def thorough(graph, machine):
    problem = ts.Problem(graph, machine)
    cheap = bounds_of(problem)
    return cheap.value, [cheap, *stronger_bounds(problem, cheap, lambda: True)][-1].value


def test_grandparents_cannot_all_be_near_either():
    """Each of two parents needs its own two parents beside it, so all seven run in a row."""
    edges = [(child * 2 + side, child, 100) for child in range(3) for side in (1, 2)]
    graph = ts.TaskGraph.from_edges(dict.fromkeys(range(7), 1), edges)
    assert thorough(graph, ts.Machine(8)) == (5, 7)


def test_the_load_of_a_processor_that_tasks_are_confined_to():
    graph = ts.TaskGraph.from_edges(dict.fromkeys(range(4), 1), [(0, 1), (0, 2), (0, 3)])
    costs = [[inf, 2, 2], [5, inf, inf], [5, inf, inf], [5, inf, inf]]
    assert thorough(graph, ts.Machine(costs=costs)) == (7, 17)


def test_tasks_cannot_all_have_their_fastest_processor():
    graph = ts.TaskGraph.from_edges(dict.fromkeys(range(12), 1))
    assert thorough(graph, ts.Machine(costs=[[1, 3]] * 12)) == (6, 9)


@pytest.mark.parametrize("weights", [EXACT, INEXACT, (1, 2, 3, 7, 20)])
def test_no_thorough_bound_is_above_the_optimum(weights):
    @settings(max_examples=80)
    @given(problems(tasks=6, procs=3, weights=weights))
    def check(problem):
        assert thorough(*problem)[1] <= Plain(*problem).optimum() * (1 + 1e-14)

    check()


@pytest.mark.parametrize("seed", range(20))
def test_none_is_above_a_planted_optimum(seed):
    graph = planted_graph(150, 2 + seed % 5, ccr=20, parallelism=3 + 4 * seed, seed=seed)
    assert thorough(graph, graph.machine)[1] == graph.attributes["optimum"]


def test_leaving_late_tasks_unsorted_changes_no_bound(monkeypatch):
    draws = np.random.default_rng(0)
    heads, tails = 9 + 100 * draws.random((2, 3000))
    quick = load.window_load(heads, run := draws.random(3000), tails, 1)
    monkeypatch.setattr(load, "FEW_TASKS", inf)
    assert quick == load.window_load(heads, run, tails, 1) > run.sum() + 17
