"""The bound by one place, against brute force and against schedules that were found without it."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from brute_force import brute_force

import taskschedule as ts
from taskschedule.bounds.combined import bounds_of
from taskschedule.bounds.one_place.bound import SUPPORTS, OnePlaceBound
from taskschedule.bounds.thorough import stronger_bounds
from taskschedule.generate.planted import planted_graph


def one_place(problem, work=0.05, threads=1):
    """The other bounds, and this one."""
    cheap = bounds_of(problem)
    others = [cheap, *stronger_bounds(problem, cheap, lambda: True)][-1]
    bound = OnePlaceBound(problem, others, lambda: inf, threads)
    bound.advance(work, lambda: True)
    return others, bound.bounds()


def with_features(graph, procs, seed):
    """The graph on a machine, with a draw of the features that the bound declares."""
    rng = np.random.default_rng(seed)
    tasks, keys = len(graph), {}
    if rng.random() < 0.5:
        graph = replace(graph, weights=graph.weights * rng.uniform(0.01, 1, tasks))
    if rng.random() < 0.3:
        graph = replace(graph, release=rng.integers(0, 200, tasks) * (rng.random(tasks) < 0.3))
    if rng.random() < 0.3:
        graph = replace(graph, lag=rng.integers(0, 80, graph.edges))
    if rng.random() < 0.2:
        graph = replace(graph, pin=[1 if draw < 0.2 else None for draw in rng.random(tasks)])
    if rng.random() < 0.2:
        keys["speeds"] = rng.choice([1, 1.25], procs)
    if rng.random() < 0.2:
        keys["bandwidth"] = rng.choice([0.8, 1], (procs, procs))
    return ts.Problem(graph, ts.Machine(procs, **keys))


def two_joins():
    """Either join alone takes three tasks' time, but only with the shared parent beside it."""
    edges = [("shared", "a", 9), ("x", "a", 9), ("shared", "b", 9), ("y", "b", 9)]
    return ts.TaskGraph.from_edges(dict.fromkeys(["shared", "x", "y", "a", "b"], 1), edges)


def test_a_parent_cannot_be_beside_two_children_that_run_apart():
    others, bound = one_place(ts.Problem(two_joins(), ts.Machine(5)))
    assert (others.value, bound.value) == (3, 5)


def test_it_is_never_above_the_optimum_and_often_meets_it():
    raised = met = 0
    for seed in range(150):
        graph = ts.random_graph(7, [1, 3, 10][seed % 3], 1 + seed % 4 / 3, seed)
        problem = with_features(graph, 3, seed)
        assert problem.features in SUPPORTS
        optimum, is_complete = brute_force(problem, 10**7)
        others, bound = one_place(problem)
        assert is_complete and bound.value <= optimum * (1 + 1e-14), seed
        raised += bound.value > others.value
        met += others.value < optimum * (1 - 1e-9) < bound.value
    assert raised > 50 and met > 30


@pytest.mark.parametrize("seed", range(8))
def test_no_schedule_starts_a_task_before_its_head_or_ends_within_its_tail(seed):
    problem = with_features(ts.random_graph(60, 8, 3 + 2 * seed, seed), 8, seed)
    if seed % 4 == 3:
        problem = problem.on(problem.machine.replace(links="port"))
    others, bound = one_place(problem)
    assert bound.heads.sum() > others.heads.sum() and bound.tails.sum() > others.tails.sum()
    for algorithm in ("heft", "ga"):
        found = ts.solve(problem.graph, problem.machine, algorithm, max_evals=2000)
        assert (bound.heads <= found.start * (1 + 1e-12)).all()
        assert (bound.tails <= (found.makespan - found.finish) + 1e-9).all()


@pytest.mark.parametrize("seed", range(6))
def test_it_is_not_above_a_planted_optimum(seed):
    graph = planted_graph(100, 2 + seed, ccr=20, parallelism=3 + 4 * seed, seed=seed)
    assert one_place(ts.Problem(graph, graph.machine))[1].value == graph.attributes["optimum"]


def test_it_holds_for_the_fastest_mode_and_under_a_deadline():
    modes = [[{"weight": 4}, {"weight": 2, "uses": {"fuel": 1}}]] * 5
    graph = replace(two_joins(), modes=modes)
    problem = ts.Problem(graph, ts.Machine(5)).with_goal({"deadline": 50, "minimize": "fuel"})
    others, bound = one_place(problem)
    assert (others.value, bound.value) == (6, 10)


def test_a_dense_graph_gains_a_tenth_on_any_number_of_threads():
    problem = ts.Problem(ts.random_graph(200, 10, 15), ts.Machine(64))
    others, bound = one_place(problem, 0.15)
    assert bound.value == one_place(problem, 0.15, threads=2)[1].value > 1.1 * others.value
