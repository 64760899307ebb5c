import numpy as np
import pytest
from hypothesis import given

import taskschedule as ts
from taskschedule.schedulers.dsc import clusters_of
from tests.conftest import ROOT
from tests.reference import Plain, rows_of
from tests.strategies import problems

BY_DEFINITION = ["mcp", "etf", "dls", "heft", "hlfet", "mct", "minmin", "maxmin", "sufferage"]


@pytest.mark.parametrize("name", [*BY_DEFINITION, "peft"])
@given(problem=problems(("identical", "link")))
def test_equal_their_definitions_on_identical_processors(name, problem):
    found = ts.solve(problem[0], machine=problem[1], algorithm=name)
    assert rows_of(found) == getattr(Plain(*problem), name)()


@pytest.mark.parametrize("name", [name for name in BY_DEFINITION if name != "etf"])
@given(problem=problems(("speeds", "costs", "matrix"), tasks=9))
def test_equal_their_definitions_on_unequal_machines(name, problem):
    found = ts.solve(problem[0], machine=problem[1], algorithm=name)
    assert rows_of(found) == getattr(Plain(*problem), name)()


@pytest.mark.parametrize("name", ["peft", "etf"])
@given(problem=problems(("speeds", "costs"), tasks=9, procs=2))
def test_equal_their_definitions_where_means_are_exact(name, problem):
    found = ts.solve(problem[0], machine=problem[1], algorithm=name)
    assert rows_of(found) == getattr(Plain(*problem), name)()


@pytest.mark.parametrize("seed", range(3))
def test_insertion_among_many_gaps(seed):
    graph = ts.random_graph(250, 10, 1.2, seed)
    assert rows_of(ts.solve(graph, 5, "heft")) == Plain(graph, ts.Machine(5)).heft()


def test_mcp_tells_ties_apart_by_descendants():
    graph = ts.structured_graph("fft", 4)
    even = ts.TaskGraph(graph.ids, np.ones(15), graph.sources[3:], graph.targets[3:], np.ones(19))
    assert rows_of(ts.solve(even, 2, "mcp")) == Plain(even, ts.Machine(2)).mcp()
    tied = ts.TaskGraph.from_edges(dict.fromkeys("abxyz", 1), [("a", "x"), ("b", "y"), ("b", "z")])
    assert ts.solve(tied, 1, "mcp").start.tolist()[:2] == [1, 0]


def test_mcp_pauses_between_ties_and_keeps_its_schedule():
    shape = ts.random_graph(300, 1, 1)
    even = ts.TaskGraph(shape.ids, np.ones(300), shape.sources, shape.targets, np.ones(shape.edges))
    shares = []
    found = ts.solve(even, 3, "mcp", progress=shares.append)
    assert len(shares) > 1 and shares == sorted(set(shares))
    assert rows_of(found) == Plain(even, ts.Machine(3)).mcp()


def test_the_heft_papers_example():
    graph = ts.read(ROOT / "graphs" / "heft_paper.json")
    found = ts.solve(graph, algorithm="heft")
    assert found.problem.b_level.round(1).tolist()[:4] == [108, 77, 80, 80]
    assert found.proc.tolist() == [2, 0, 2, 1, 2, 1, 2, 0, 1, 1]
    assert found.start.tolist() == [0, 27, 9, 18, 28, 26, 38, 57, 56, 73]
    assert (found.makespan, found.nsl, found.speedup) == (80, 80 / 41, 127 / 80)
    assert ts.solve(graph, algorithm="cpop").makespan == 86


@pytest.mark.parametrize("name", ["heft", "ish"])
def test_a_gap_that_fits_exactly_is_filled(name):
    tasks = {"a": 2, "b": 2, "c": 9, "fits": 3}
    graph = ts.TaskGraph.from_edges(tasks, [("a", "c", 3), ("b", "c", 3)])
    machine = ts.Machine(costs=[[2, 2], [2, 2], [9, None], [3, None]])
    assert rows_of(ts.solve(graph, machine=machine, algorithm=name))[2:] == [(0, 5, 14), (0, 2, 5)]
    assert ts.solve(graph, machine=machine, algorithm="hlfet").start[3] == 14


def test_dsc_is_optimal_on_a_join_and_a_fork():
    tasks = {"hub": 1, "a": 3, "b": 2, "c": 4}
    costs = {"a": 10, "b": 8, "c": 1}
    for edges in (
        [(t, "hub", c) for t, c in costs.items()],
        [("hub", t, c) for t, c in costs.items()],
    ):
        graph = ts.TaskGraph.from_edges(tasks, edges)
        hub, a, b, c = clusters_of(ts.Problem(graph, ts.Machine(4)))
        assert hub == a == b != c
        assert ts.solve(graph, 4, "dsc").makespan == 6
