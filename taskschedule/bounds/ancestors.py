"""Stronger heads from all of a task's ancestors, and stronger tails from all its descendants.

Suppose that a task starts by some time. Walk back through its ancestors, and keep each one's least
time from its start to the task's: `near` if it shares the task's processor, and `far` if not. If
one of the two is too long, the ancestor's place is settled. Those that are settled near share that
processor. If that leads to a contradiction, the task starts no sooner than the least of the
times that were too long. Bisection finds the supposed time that proves most.

With copies, an ancestor can be both near and far. It is then settled only if its data would be too
late for a settled child, and nothing follows for tails.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Adjacency, Floats, Indices, Longs
from taskschedule.model.features import CHOICES, GOALS, PLAIN, SHARING, WAITS, Feature
from taskschedule.placement.simd import larger, smaller

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# Only this many settled ancestors get a bit in `Walk.follows`.
MOST_PACKED = 62
# The bisection tests at most this many supposed starts for each task.
TESTS = 7


class Walk(NamedTuple):
    """The graph and work arrays for bounding each task's start by a walk over its ancestors.

    Tasks are numbered in a topological order. An ancestor is settled once it must share the task's
    processor.
    """

    parents: Adjacency
    run: Floats
    work: Floats  # the run time, times the share of a processor that the task holds
    heads: Floats
    has_copies: bool
    reach: int  # how many places back a walk goes
    near: Floats  # the least time from an ancestor's end to the task's start, on one processor
    far: Floats  # the same, if the ancestor runs on another processor
    follows: Longs  # the settled ancestors that descend from each; -1 for one that is no ancestor
    packed: Indices  # the settled ancestors that have a bit, by rising `near`
    bits: Longs  # each settled ancestor's bit in `follows`
    members: Indices  # all settled ancestors, by falling head

    @classmethod
    def of(
        cls,
        parents: Adjacency,
        run: Floats,
        work: Floats,
        heads: Floats,
        has_copies: bool,
        reach: int,
    ) -> "Walk":
        """Return a walk over this graph, with new work arrays."""
        near, far = np.zeros((2, len(run)))
        packed, members = np.zeros((2, len(run)), np.uint32)
        follows, bits = np.zeros((2, len(run)), np.int64)
        return cls(
            parents, run, work, heads, has_copies, reach, near, far, follows, packed, bits, members
        )


@kernel
def raise_heads(walk: Walk, first: int, end: int) -> None:
    """Raise `walk.heads`, the lower bounds on start times, for the tasks `first:end`."""
    parents = walk.parents
    for task in range(first, end):
        low = high = walk.heads[task]
        for edge in range(parents.first[task], parents.first[task + 1]):
            finish = walk.heads[parents.task[edge]] + walk.run[parents.task[edge]]
            low, high = larger(low, finish), larger(high, finish + parents.cost[edge])
        walk.heads[task] = _least_start(walk, task, low, high)


@inline
def _least_start(walk: Walk, task: int, low: float, high: float) -> float:
    """Return the best lower bound on the task's start that bisection from `low` can prove.

    `high` is a time by which every parent's data would have arrived.
    """
    supposed = low
    for test in range(TESTS):
        proven = _proven_start(walk, task, supposed)
        if proven > supposed:
            low = proven
        else:
            high = supposed
        if low >= high:
            break
        supposed = low if test >= TESTS - 2 or high == np.inf else (2 * low + high) / 3
    return low


@inline
def _proven_start(walk: Walk, task: int, supposed: float) -> float:
    """Try to refute that `task` can start by `supposed`.

    Return a later time before which the task can't start, or 0 if the refutation fails.
    """
    first = max(0, task - walk.reach)
    for ancestor in range(first, task):
        walk.near[ancestor], walk.far[ancestor], walk.follows[ancestor] = 0.0, 0.0, -1
    _propagate_to_parents(walk, task, first, supposed, 0.0, np.inf, 0)
    least_too_late = np.inf
    count = 0
    for ancestor in range(task - 1, first - 1, -1):
        if walk.follows[ancestor] < 0:
            continue
        follows, head, run = walk.follows[ancestor], walk.heads[ancestor], walk.run[ancestor]
        walk.near[ancestor] = larger(walk.near[ancestor], _packed_length(walk, count, follows))
        near, far = walk.near[ancestor] + run, walk.far[ancestor] + run
        if head + near > supposed:
            least_too_late, near = smaller(least_too_late, head + near), np.inf
        if head + far > supposed:
            least_too_late, far = smaller(least_too_late, head + far), np.inf
            if near == np.inf:
                return least_too_late
            follows |= _settle(walk, ancestor, count)
            count += 1
        _propagate_to_parents(walk, ancestor, first, supposed, near, far, follows)
    busy_until = _sequence_end(walk, count)
    return smaller(least_too_late, busy_until) if busy_until > supposed else 0.0


@inline
def _propagate_to_parents(
    walk: Walk, task: int, first: int, supposed: float, near: float, far: float, follows: int
) -> None:
    """Extend a task's `near` and `far` times and its settled descendants to its parents.

    An edge costs its transfer time if one end is near and the other is far. Parents numbered below
    `first` are skipped.
    """
    parents = walk.parents
    for edge in range(parents.first[task], parents.first[task + 1]):
        parent = as_int(parents.task[edge])
        cost = parents.cost[edge]
        if parent >= first and walk.has_copies:
            if walk.heads[parent] + (near + cost + walk.run[parent]) > supposed:
                is_new = walk.follows[parent] < 0
                walk.near[parent] = larger(walk.near[parent], near)
                walk.far[parent] = near + cost if is_new else smaller(walk.far[parent], near + cost)
                walk.follows[parent] = max(walk.follows[parent], 0) | follows
        elif parent >= first:
            walk.near[parent] = larger(walk.near[parent], smaller(near, far + cost))
            walk.far[parent] = larger(walk.far[parent], smaller(far, near + cost))
            walk.follows[parent] = max(walk.follows[parent], 0) | follows


@inline
def _packed_length(walk: Walk, count: int, follows: int) -> float:
    """Return the time that the settled ancestors in the bit set `follows` need on one processor.

    They are sequenced backwards from the start of the task that is being bounded.
    """
    length = 0.0
    for place in range(min(count, MOST_PACKED) if follows else 0):
        member = walk.packed[place]
        if follows & walk.bits[member]:
            length = larger(length, walk.near[member]) + walk.work[member]
    return length


@inline
def _settle(walk: Walk, task: int, count: int) -> int:
    """Record that the ancestor `task` must share the processor, and return its bit or else 0."""
    _insert(walk.members, count, task, walk.heads, -1.0)
    if count >= MOST_PACKED:
        return 0
    _insert(walk.packed, count, task, walk.near, 1.0)
    walk.bits[task] = 1 << count
    return walk.bits[task]


@inline
def _insert(tasks: Indices, count: int, task: int, keys: Floats, sign: float) -> None:
    """Insert `task` among the first `count` of `tasks`, which are sorted by `sign * keys`."""
    while count > 0 and sign * keys[tasks[count - 1]] > sign * keys[task]:
        tasks[count] = tasks[count - 1]
        count -= 1
    tasks[count] = task


@inline
def _sequence_end(walk: Walk, count: int) -> float:
    """Return the earliest time by which one processor can finish the `count` settled ancestors."""
    time = 0.0
    for place in range(count - 1, -1, -1):
        member = walk.members[place]
        time = larger(time, walk.heads[member]) + walk.work[member]
    return time
