import pytest

import taskschedule as ts
from taskschedule.bounds.combined import bounds_of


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
