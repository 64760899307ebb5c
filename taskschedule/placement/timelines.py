"""Each processor's idle gaps, searched in logarithmic time.

A processor's tasks form a treap in order of time. A node stands for the gap before its task, and
knows the widest gap below it. Empty gaps count too: a task of zero length fits them.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Floats, Ints
from taskschedule.placement.simd import larger, pick

NONE = -1  # As an index, this reaches a spare last node, which has no gap.


class Timelines(NamedTuple):
    """The idle gaps of processors that run one task at a time, as a treap for each processor.

    Node t stands for the gap before task t. Made for 0 tasks, it keeps only the `free` times.
    """

    free: Floats  # by processor: when its last task ends
    idle_until: Floats  # by processor: no gap that is not empty ends later
    root: Ints  # by processor
    last: Ints  # by processor: its last task
    left: Ints  # by task, as are all that follow
    right: Ints
    above: Ints
    gap_start: Floats
    gap_end: Floats
    widest: Floats  # the widest gap in the subtree

    @classmethod
    def empty(cls, tasks: int, procs: int) -> "Timelines":
        root, last = np.full((2, procs), NONE, np.int32)
        left, right, above = np.full((3, tasks + 1), NONE, np.int32)
        gap_start, gap_end, widest = np.full((3, tasks + 1), -1.0)
        by_processor = np.zeros(procs), np.zeros(procs), root, last
        return cls(*by_processor, left, right, above, gap_start, gap_end, widest)


@inline
def clear_timelines(timelines: Timelines) -> None:
    """Remove every task from the timelines."""
    for proc in range(len(timelines.free)):
        timelines.free[proc], timelines.root[proc], timelines.last[proc] = 0.0, NONE, NONE
        timelines.idle_until[proc] = 0.0
    for node in range(len(timelines.left)):
        timelines.left[node] = timelines.right[node] = NONE


@inline
def earliest_slot(timelines: Timelines, proc: int, ready: float, run: float) -> tuple[float, int]:
    """Return the first start from `ready` on at which `proc` is idle for `run`, and the next task.

    The next task is the one that ends the idle gap, or NONE if the start is after the last task.
    """
    free = timelines.free[proc]
    may_fit = (ready + run <= timelines.idle_until[proc]) | (free + run == free)
    if may_fit and ready < free and timelines.widest[timelines.root[proc]] >= run:
        node = _first_ending_from(timelines, as_int(timelines.last[proc]), ready + run, run)
        while node != NONE:
            start = larger(ready, timelines.gap_start[node])
            if start + run <= timelines.gap_end[node]:
                return start, node
            node = _next_candidate(timelines, node, run)
    return larger(ready, free), NONE


@inline
def _first_ending_from(timelines: Timelines, last: int, time: float, run: float) -> int:
    """Return a processor's first gap that ends at or after `time`, or NONE.

    Subtrees with no gap as wide as `run` are skipped. Most gaps that are wanted are recent, so the
    search climbs from the processor's `last` task.
    """
    earliest, node = as_int(NONE), last
    while timelines.gap_end[node] >= time:  # The spare node above the root ends before time 0.
        earliest, node = node, as_int(timelines.above[node])
    node = as_int(NONE) if earliest == NONE else as_int(timelines.left[earliest])
    while timelines.widest[node] >= run:
        is_late_enough = timelines.gap_end[node] >= time
        earliest = pick(is_late_enough, node, earliest)
        node = pick(is_late_enough, as_int(timelines.left[node]), as_int(timelines.right[node]))
    return earliest


@inline
def _next_candidate(timelines: Timelines, node: int, run: float) -> int:
    """Return the next node in time, skipping subtrees that have no gap as wide as `run`."""
    if timelines.widest[timelines.right[node]] >= run:
        node = timelines.right[node]
        while timelines.widest[timelines.left[node]] >= run:
            node = timelines.left[node]
        return node
    while timelines.above[node] != NONE and timelines.right[timelines.above[node]] == node:
        node = timelines.above[node]
    return timelines.above[node]


@inline
def book(
    timelines: Timelines, proc: int, task: int, start: float, finish: float, follower: int
) -> None:
    """Insert `task` into the timeline of `proc`: before `follower`, or last if that is NONE."""
    timelines.gap_end[task] = start
    if follower == NONE:
        if start > timelines.free[proc]:
            timelines.idle_until[proc] = start
        timelines.gap_start[task], timelines.free[proc] = timelines.free[proc], finish
        parent, timelines.last[proc] = timelines.last[proc], task
        timelines.right[parent] = task
    else:
        timelines.gap_start[task], timelines.gap_start[follower] = (
            timelines.gap_start[follower],
            finish,
        )
        parent = _attach_before(timelines, task, follower)
    timelines.above[task] = parent
    while timelines.above[task] != NONE and heap_key(task) > heap_key(
        as_int(timelines.above[task])
    ):
        _rotate_up(timelines, task)
    node = task
    while node != NONE:
        _refresh(timelines, node)
        timelines.root[proc], node = node, timelines.above[node]


@inline
def _attach_before(timelines: Timelines, task: int, follower: int) -> int:
    """Attach `task` as the leaf just before `follower` in the treap, and return its parent."""
    parent = timelines.left[follower]
    if parent == NONE:
        timelines.left[follower] = task
        return follower
    while timelines.right[parent] != NONE:
        parent = timelines.right[parent]
    timelines.right[parent] = task
    return parent


@inline
def heap_key(task: int) -> int:
    """Return a node's pseudo-random treap priority, which is a hash of its number."""
    mixed = (task + 1) * 0x3C6EF35F & 0xFFFFFFFF
    return (mixed ^ (mixed >> 15)) * 0x2C1B3C6D & 0xFFFFFFFF


@inline
def _rotate_up(timelines: Timelines, node: int) -> None:
    """Rotate `node` above its parent in the treap."""
    parent = timelines.above[node]
    grandparent = timelines.above[parent]
    near, far = timelines.left, timelines.right
    if timelines.right[parent] == node:
        near, far = far, near
    near[parent] = far[node]
    timelines.above[far[node]] = parent
    far[node], timelines.above[parent], timelines.above[node] = parent, node, grandparent
    side = timelines.left if timelines.left[grandparent] == parent else timelines.right
    side[grandparent] = node
    _refresh(timelines, as_int(parent))


@inline
def _refresh(timelines: Timelines, node: int) -> None:
    """Recompute the widest gap in the subtree of `node` from its gap and its children."""
    # The width is slightly enlarged, so that rounding can't hide a gap that fits exactly.
    width = timelines.gap_end[node] * (1 + 1e-15) - timelines.gap_start[node]
    below = larger(timelines.widest[timelines.left[node]], timelines.widest[timelines.right[node]])
    timelines.widest[node] = larger(width, below)
