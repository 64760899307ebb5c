"""How `auto` chooses its number of processors, and tidies its best schedule."""

import numpy as np
import pytest
from hypothesis import given

import taskschedule as ts
from taskschedule.schedulers.auto.processor_count import enough_processors
from taskschedule.schedulers.auto.tidying import tidied
from taskschedule.schedulers.run import Run
from tests.strategies import INEXACT, constrained_problems, problems

pytestmark = pytest.mark.filterwarnings("ignore:.*(missing links cut off|are not enforced)")


def chosen_count(graph, machine):
    run = Run(ts.Problem(graph, machine))
    run.offer(ts.solve(graph, machine, "heft"))
    return enough_processors(run).machine.procs


def transfers(schedule):
    graph = schedule.graph
    return np.count_nonzero(schedule.proc[graph.sources] != schedule.proc[graph.targets])


def test_long_transfers_get_the_same_few_processors_on_any_large_machine():
    graph = ts.random_graph(200, 10, 15)
    named = ts.Machine(40, names=[f"node{number}" for number in range(40)], prices=[*range(40)])
    assert {chosen_count(graph, m) for m in (ts.Machine(8), ts.Machine(1000), named)} == {4}


def test_a_wide_graph_keeps_the_processors_that_it_can_use():
    assert chosen_count(ts.structured_graph("fork-join", 200, 0.1), ts.Machine(64)) == 64
    assert chosen_count(ts.random_graph(200, 10, 15), ts.Machine(speeds=[1, 2] * 8)) == 16


def test_more_processors_do_no_harm():
    graph = ts.random_graph(120, 10, 10)
    few, many = (ts.solve(graph, procs, options={"effort": 0.2}) for procs in (8, 64))
    assert many.makespan <= 1.02 * few.makespan and many.procs_used <= 8


@pytest.mark.parametrize("cores", [None, 2])
def test_of_equal_makespans_it_takes_few_processors_and_says_so(cores):
    graph = ts.TaskGraph.from_edges({"long": 12, **dict.fromkeys(range(12), 2)})
    result = ts.solve(graph, ts.Machine(16, cores=cores))
    assert (result.makespan, result.procs_used) == (12, 2 if cores else 3)
    assert f"; {16 - result.procs_used} left idle\n" in str(result)


def test_a_full_machine_gets_no_word_on_idle_processors():
    assert "left idle" not in str(ts.solve(ts.random_graph(30, 0.1, 1), 2, "heft"))


def test_a_needless_transfer_is_dropped():
    graph = ts.TaskGraph.from_edges({"long": 9, "a": 1, "b": 1, "c": 5}, [("a", "b", 1)])
    problem = ts.Problem(graph, ts.Machine(speeds=[1, 1, 0.5]))
    scattered = ts.Schedule(problem, [0, 2, 1, 1], [0, 0, 5, 0], [9, 2, 6, 5])
    tidy = tidied(scattered, is_whole=True)
    assert (tidy.makespan, tidy.procs_used, transfers(tidy)) == (9, 2, 0)


@given(problems(procs=6, weights=INEXACT) | constrained_problems(procs=5))
def test_tidying_keeps_a_schedule_valid_and_makes_nothing_worse(pair):
    before = ts.solve(*pair, "heft")
    after = tidied(before, is_whole=False)
    assert ts.check(pair[0], after, machine=pair[1]) == []
    ranks = [(s.makespan, s.procs_used, transfers(s)) for s in (after, before)]
    assert ranks[0] <= ranks[1]
