"""Heads that are raised one after another, each by refutations on its task's nearest ancestors.

Each head builds on those before it, so the gains add up along a dense graph that is too long for
one search.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.bounds.one_place.refutation import REFUTED, Refuter, node_at, refute, suppose
from taskschedule.bounds.one_place.subgraph import ABSENT, BACKWARD, FORWARD, Graph, fill_subgraph
from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Floats
from taskschedule.placement.simd import larger

# Ancestors are sought at most this many places back, for each one that a window holds.
PLACES_AN_ANCESTOR = 16
# Propagation may overrun the work for a head by this much, and is then cut short.
OVERRUN = 2_000_000


class Effort(NamedTuple):
    """How hard each head is worked on."""

    window: int  # the most tasks in a subgraph
    work: int
    step: float  # the time by which one refutation tries to raise the head


@kernel
def roll_heads(graph: Graph, refuter: Refuter, effort: Effort, first: int, work: int) -> int:
    """Raise `graph.heads` from task `first` on for about `work`, and return the next task."""
    status = refuter.propagator.status[0]
    until_work = status.work + work
    task = first
    while task < len(graph.run) and status.work < until_work:
        graph.heads[task] = _least_start(graph, refuter, effort, task)
        task += 1
    return task


@inline
def _least_start(graph: Graph, refuter: Refuter, effort: Effort, task: int) -> float:
    """Return the best lower bound on a task's start that the effort can prove."""
    subgraph = refuter.propagator.subgraph
    status = refuter.propagator.status[0]
    count = _choose_window(graph, refuter, task, effort.window)
    fill_subgraph(graph, subgraph, count, refuter.given)
    status.work += count * count
    # With no length of its own, the task's start is the subgraph's makespan.
    subgraph.run[count - 1] = 0.0
    for member in range(count):
        refuter.given[BACKWARD, member] = 0.0
    until_work = status.work + effort.work
    status.most_work = until_work + OVERRUN
    suppose(refuter, np.inf)
    root = node_at(refuter, as_int(0))
    for side in range(2):
        _raise_to(refuter.given[side], root.heads[side], count)
    head = root.heads[FORWARD, count - 1]
    while status.work < status.most_work and head < np.inf:
        suppose(refuter, head + effort.step)
        if refute(refuter, until_work) != REFUTED:
            break
        head = status.least_excess
    return head


@inline
def _raise_to(values: Floats, floors: Floats, count: int) -> None:
    for place in range(count):
        values[place] = larger(values[place], floors[place])


@inline
def _choose_window(graph: Graph, refuter: Refuter, task: int, most: int) -> int:
    """Make `task` and its latest ancestors the subgraph's members, and return their number."""
    subgraph = refuter.propagator.subgraph
    parents = graph.parents
    is_wanted = subgraph.number  # Any value but ABSENT stands for yes.
    first = max(0, task - PLACES_AN_ANCESTOR * most)
    is_wanted[task] = 0
    count = 0
    for other in range(task, first - 1, -1):
        if is_wanted[other] != ABSENT and count < most:
            count += 1
            subgraph.members[most - count] = other
            for edge in range(parents.first[other], parents.first[other + 1]):
                if parents.task[edge] >= first:
                    is_wanted[parents.task[edge]] = 0
        is_wanted[other] = ABSENT
    for place in range(count):
        subgraph.members[place] = subgraph.members[most - count + place]
    return count
