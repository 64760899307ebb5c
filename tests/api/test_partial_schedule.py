"""The tools for a scheduler of the user: `PartialSchedule`, and mappings for `Evaluator`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import taskschedule as ts
from taskschedule.schedulers.static_lists import with_exact_ties
from tests.strategies import INEXACT, MACHINE_KINDS, constrained_problems, problems

pytestmark = pytest.mark.filterwarnings("ignore:.*are not enforced")
PAIRS = problems(MACHINE_KINDS[:5], weights=INEXACT) | constrained_problems()
GRAPH = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 9), ("a", "c", 9)])


def rows(schedule):
    return [column.tolist() for column in schedule.runs]


def finished(partial):
    ranks = with_exact_ties(partial.problem.b_level)
    while len(ready := partial.ready):
        partial.place(ready[ranks[ready].argmax()])
    return partial.schedule()


def state_of(partial):
    finishes = [partial.earliest_finish(task).tolist() for task in partial.ready]
    return partial.ready.tolist(), partial.makespan, finishes, rows(finished(partial.copy()))


@pytest.mark.parametrize("links", ["free", "port"])
@given(pair=PAIRS)
def test_heft_on_it_gives_the_built_in_schedule(links, pair):
    graph, machine = pair[0], pair[1].replace(links=links)
    assert rows(finished(ts.PartialSchedule(graph, machine))) == rows(
        ts.solve(graph, machine, "heft")
    )


@given(pair=problems(MACHINE_KINDS[:5]))
def test_without_insertion_it_appends_as_the_evaluator_does(pair):
    partial = ts.PartialSchedule(*pair, insertion=False)
    expected = ts.Evaluator(*pair).schedule(with_exact_ties(partial.problem.b_level))
    assert finished(partial).makespan == expected.makespan


@pytest.mark.parametrize("kind", ["free", "port", "copies"])
@given(pair=PAIRS, seed=st.integers(0, 99))
def test_undo_restores_the_state_exactly(kind, pair, seed):
    machine = pair[1].replace(links="port" if kind == "port" else None)
    partial = ts.PartialSchedule(pair[0], machine, duplicate=kind == "copies")
    rng, states, placed = np.random.default_rng(seed), [state_of(partial)], []
    for _ in range(16):
        choices = [*partial.ready, *(placed if kind == "copies" else ())]
        choices = [task for task in choices if partial.earliest_finish(task).min() < np.inf]
        if choices and (not placed or rng.random() < 0.6):
            placed.append(task := rng.choice(choices))
            finishes = partial.earliest_finish(task)
            proc = partial.place(task, rng.choice(np.flatnonzero(finishes < np.inf)))
            assert partial.makespan == max(states[-1][1], finishes[proc])
            states.append(state_of(partial))
        else:
            for _ in range(rng.integers(1, min(3, len(placed)) + 1)):
                assert partial.undo() == placed.pop()
                states.pop()
            assert state_of(partial) == states[-1]


def test_a_long_way_back_and_another_way_forward():
    graph = ts.random_graph(120, 2, 3)
    partial, expected = ts.PartialSchedule(graph, 4), rows(ts.solve(graph, 4, "heft"))
    for _ in range(100):
        partial.place(partial.ready[-1], 0)
    for count in range(100, 0, -1):
        partial.undo()
        if count % 7 == 0:
            partial.earliest_finish(partial.ready[0])
    assert rows(finished(partial)) == expected


def test_a_task_that_is_placed_again_is_a_copy():
    partial = ts.PartialSchedule(GRAPH, 2, duplicate=True)
    for task, proc in [(0, 0), (0, 1), (1, 0), (2, 1)]:
        partial.place(task, proc)
    assert (partial.makespan, partial.schedule().copies.proc.tolist()) == (5, [1])
    with pytest.raises(ts.InputError, match="runs there already"):
        partial.place(1, 0)


def test_any_of_more_processors_than_tasks_may_be_taken():
    machine = ts.Machine(9, cores=2)
    partial = ts.PartialSchedule(GRAPH, machine)
    assert [partial.place(task, 8) for task in range(3)] == [8, 8, 8] and partial.makespan == 5
    for each in (machine, ts.Machine(9)):
        assert ts.Evaluator(GRAPH, each).schedule([0, 0, 0], [8, 8, 7]).makespan == 14


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.place(3), "a task must be an index from 0 to 2, not 3"),
        (lambda p: p.place("a"), "a task must be an index"),
        (lambda p: p.earliest_finish(-1), "a task must be an index"),
        (lambda p: p.place(0, 2), "a processor must be an index from 0 to 1, not 2"),
        (lambda p: p.place(1), r"task 'b' \(index 1\) is not ready: it waits for task 'a'"),
        (lambda p: p.place(0, 1), "can't run on processor 1"),
        (lambda p: p.undo(), "nothing to undo"),
        (lambda p: p.schedule(), "it lacks 3 tasks"),
        (lambda p: p.problem.children_of(1.0), "a task must be an index"),
        (lambda p: [(q := p.copy()).place(0), q.place(0)], "placed already. Copies need duplicate"),
    ],
)
def test_a_wrong_call_is_refused_and_changes_nothing(call, message):
    partial = ts.PartialSchedule(GRAPH, ts.Machine(costs=[[2, None], [3, 3], [3, 3]]))
    before = state_of(partial)
    with pytest.raises(ts.InputError, match=message):
        call(partial)
    assert state_of(partial) == before


def test_parents_and_children():
    problem = ts.Problem(GRAPH, ts.Machine(2))
    assert (problem.children_of(0).tolist(), problem.parents_of(2).tolist()) == ([1, 2], [0])


@given(pair=PAIRS, seed=st.integers(0, 99))
def test_a_mapping_gives_what_placing_by_hand_does(pair, seed):
    graph, machine = pair[0], pair[1].replace(prices=[*range(1, pair[1].procs + 1)])
    rng = np.random.default_rng(seed)
    priorities, procs = rng.random(len(graph)), np.full(len(graph), -1)
    partial = ts.PartialSchedule(graph, machine, insertion=False)
    while len(ready := partial.ready):
        task = ready[priorities[ready].argmax()]
        procs[task] = rng.choice(np.flatnonzero(partial.earliest_finish(task) < np.inf))
        partial.place(task, procs[task])
    evaluator, expected = ts.Evaluator(graph, machine), partial.schedule()
    assert rows(evaluator.schedule(priorities, procs)) == rows(expected)
    totals = evaluator.totals([priorities] * 2, [procs, np.full(len(graph), -1)])
    assert totals["makespan"].tolist() == [expected.makespan, evaluator.makespans([priorities])[0]]
    assert totals["cost"][0] == pytest.approx(expected.totals["cost"])


def test_a_mapping_is_checked():
    evaluator = ts.Evaluator(GRAPH, ts.Machine(costs=[[2, None], [3, 3], [3, 3]], prices=1))
    assert evaluator.totals([[0, 0, 0]], [[1, 0, 0]]) == {"makespan": np.inf, "cost": np.inf}
    for procs in ([[0, 0, 2]], [[0, 0, -2]], [[0, 0, 0.5]], [[0, 0]], [["a", "b", "c"]]):
        with pytest.raises(ts.InputError, match="procs must"):
            evaluator.makespans([[0, 0, 0]], procs)
