"""The task order that priorities give: the ready task of highest priority always comes next.

Ties go to the lower-numbered task.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from taskschedule.jit import as_index, as_proc, inline, kernel
from taskschedule.model.arrays import Adjacency, Array, Floats, Indices, frozen
from taskschedule.placement.heap import Heap, pop, push
from taskschedule.placement.simd import after, larger, lowest_bit, smaller

WORD = 64  # A word of the bit set has this many bits.
# A bit set of two levels can queue this many tasks. Larger graphs use the heap.
MOST_RANKED = WORD * WORD
ONE = np.uint64(1)


class OrderWork(NamedTuple):
    """The work arrays for turning priorities into a topological order of the tasks."""

    waiting: Indices  # by task: how many parents are not yet in the order
    heap: Heap
    bucket: Indices  # the counts of the bucket sort
    rank: Indices  # by task: its place in `ranked`
    ranked: Indices  # the tasks by falling priority
    ready: NDArray[np.uint64]  # a bit for each rank whose task is ready

    @classmethod
    def empty(cls, tasks: int) -> "OrderWork":
        return cls(
            waiting=np.zeros(tasks, np.uint32),
            heap=Heap.empty(tasks),
            bucket=np.zeros(2 * tasks + 1, np.uint32),
            rank=np.zeros(tasks, np.uint32),
            ranked=np.zeros(tasks, np.uint32),
            ready=np.zeros(WORD, np.uint64),
        )


def priority_order(parents: Adjacency, children: Adjacency, priorities: Floats) -> Indices:
    """Return the topological order that always takes the ready task of highest priority next."""
    order = np.empty(len(priorities), np.uint32)
    work = OrderWork.empty(len(order))
    _order_once(parents, children, frozen(priorities), work, order)
    return order


@kernel
def _order_once(
    parents: Adjacency, children: Adjacency, priorities: Floats, work: OrderWork, order: Indices
) -> None:
    """Fill `order` for one priority vector, as a kernel that Python can call.

    The ranks of most heuristics fall along every edge, and then need only be sorted.
    """
    if _fall_along_edges(parents, priorities) and _rank(priorities, work):
        for place in range(len(order)):
            order[place] = work.ranked[place]
    else:
        order_by_heap(parents, children, priorities, work, order)


@inline
def _fall_along_edges(parents: Adjacency, priorities: Floats) -> bool:
    """Return whether every task's priority is a number, and below those of all its parents."""
    for task in range(len(priorities)):
        is_below = priorities[task] < np.inf
        edge, end = parents.first[task], parents.first[task + 1]
        while edge < end:
            is_below &= priorities[task] < priorities[parents.task[edge]]
            edge = after(edge)
        if not is_below:
            return False
    return True


@inline
def fill_order(
    parents: Adjacency, children: Adjacency, priorities: Floats, work: OrderWork, order: Indices
) -> bool:
    """Fill `order` by always taking the ready task of highest priority; return whether it could.

    It fails only if a priority is NaN. Sorting the tasks first gives the same order as a heap does
    and is twice as fast, so the heap is the fallback.
    """
    if has_nan(priorities):
        return False
    if can_queue_by_rank(priorities, work):
        words = queue_entries(parents, work)
        for place in range(len(order)):
            order[place], words = take_ready(children, work, words)
    else:
        order_by_heap(parents, children, priorities, work, order)
    return True


@inline
def has_nan(priorities: Floats) -> bool:
    nan_count = 0
    for task in range(len(priorities)):
        nan_count += priorities[task] != priorities[task]
    return nan_count > 0


@inline
def can_queue_by_rank(priorities: Floats, work: OrderWork) -> bool:
    """Sort the tasks for `queue_entries` and `take_ready`, and return whether that worked."""
    return len(priorities) <= MOST_RANKED and _rank(priorities, work)


@inline
def order_by_heap(
    parents: Adjacency, children: Adjacency, priorities: Floats, work: OrderWork, order: Indices
) -> None:
    """Fill `order` by always taking the ready task of highest priority from a heap."""
    size = 0
    for task in range(len(order)):
        work.waiting[task] = parents.first[task + 1] - parents.first[task]
        if work.waiting[task] == 0:
            push(work.heap, size, priorities[task], as_index(task))
            size += 1
    for place in range(len(order)):
        chosen = pop(work.heap, size)
        size -= 1
        order[place] = chosen
        for edge in range(children.first[chosen], children.first[chosen + 1]):
            child = children.task[edge]
            work.waiting[child] -= 1
            if work.waiting[child] == 0:
                push(work.heap, size, priorities[child], child)
                size += 1


@inline
def _rank(priorities: Floats, work: OrderWork) -> bool:
    """Bucket-sort the tasks by falling priority into `work.ranked`; return whether that worked.

    It fails if the priorities are too bunched for buckets.
    """
    low, high = _min_and_max(priorities)
    if not 1e-200 < high - low < 1e200:
        return False
    _spread_over_buckets(priorities, high, 2 * len(priorities) / (high - low), work)
    return _sort_within_buckets(priorities, work.ranked)


@inline
def _min_and_max(values: Floats) -> tuple[float, float]:
    low = high = values[-1]
    for place in range(0, len(values) - 1, 2):  # by pairs, to halve the chain of dependent steps
        one, other = values[place], values[place + 1]
        low, high = smaller(low, smaller(one, other)), larger(high, larger(one, other))
    return low, high


@inline
def _spread_over_buckets(priorities: Floats, high: float, scale: float, work: OrderWork) -> None:
    """Fill `work.ranked` with the tasks, roughly by falling priority, by a counting sort.

    A task's bucket is its distance below the highest priority `high`, times `scale`.
    """
    bucket, bucket_of = work.bucket, work.rank
    for index in range(len(bucket)):
        bucket[index] = 0
    for task in range(len(priorities)):
        bucket_of[task] = as_proc((high - priorities[task]) * scale)
    for task in range(len(priorities)):
        bucket[bucket_of[task]] += 1
    total = 0
    for index in range(len(bucket)):
        bucket[index], total = total, total + bucket[index]
    for task in range(len(priorities)):
        place = bucket[bucket_of[task]]
        bucket[bucket_of[task]] = place + 1
        work.ranked[place] = task


@inline
def _sort_within_buckets(priorities: Floats, ranked: Indices) -> bool:
    """Finish sorting `ranked` by insertion, or return False if that takes too many moves."""
    shifts_left = 16 * len(ranked)
    for place in range(1, len(ranked)):
        task, hole = ranked[place], place
        while hole > 0 and priorities[ranked[hole - 1]] < priorities[task]:
            ranked[hole] = ranked[hole - 1]
            hole -= 1
        ranked[hole] = task
        shifts_left -= place - hole
        if shifts_left < 0:
            return False
    return True


@inline
def queue_entries(parents: Adjacency, work: OrderWork) -> np.uint64:
    """Start the ready queue, a bit set with one bit for each rank, with the entry tasks.

    Return a mask of the words of `work.ready` that are not 0.
    """
    words = np.uint64(0)
    for rank in range(len(work.ranked)):
        task = work.ranked[rank]
        work.rank[task] = rank
        work.waiting[task] = parents.first[task + 1] - parents.first[task]
        if work.waiting[task] == 0:
            words |= _mark_if(True, work.ready, np.uint64(rank))
    return words


@inline
def take_ready(children: Adjacency, work: OrderWork, words: np.uint64) -> tuple[int, np.uint64]:
    """Take the ready task of highest priority, and queue the children that waited only for it.

    Return the task, and the new mask of the words that are not 0.
    """
    word = lowest_bit(words)
    bits = work.ready[word]
    task = work.ranked[word * np.uint64(WORD) + lowest_bit(bits)]
    work.ready[word] = bits & (bits - ONE)
    words ^= np.uint64(work.ready[word] == 0) << word
    edge, end = children.first[task], children.first[task + 1]
    while edge < end:
        child = children.task[edge]
        work.waiting[child] -= 1
        words |= _mark_if(work.waiting[child] == 0, work.ready, np.uint64(work.rank[child]))
        edge = after(edge)
    return task, words


@inline
def _mark_if(is_ready: bool, ready: Array, rank: np.uint64) -> np.uint64:
    """Set bit `rank` of the bit set `ready` if `is_ready`, without a branch.

    Return a mask with the bit of the word that was marked, or 0 if none was.
    """
    word = rank // np.uint64(WORD)
    flag = np.uint64(is_ready)
    ready[word] |= flag << (rank % np.uint64(WORD))
    return flag << word
