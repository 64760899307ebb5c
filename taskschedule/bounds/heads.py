"""The least time that must pass before each task, its head, and after it, its tail.

A task's parents either run on its processor, and share its cores, or send their data. With copies,
a head holds for every run of a task, and a tail for the run that ends first.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import inline, kernel
from taskschedule.model.arrays import Adjacency, Floats, Indices, frozen
from taskschedule.model.features import CHOICES, GOALS, PLAIN, SHARING, WAITS, Feature
from taskschedule.model.machine_choice import existing_links
from taskschedule.model.problem import Problem, timed
from taskschedule.placement.heap import Heap, pop, push
from taskschedule.placement.simd import after, larger, smaller

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# Beyond this many, a task's local parents are bounded by their total work alone.
MOST_SEQUENCED = 32


class Side(NamedTuple):
    """The task graph with its times, seen forwards for heads or backwards for tails."""

    parents: Adjacency
    lags: Floats
    run: Floats
    work: Floats  # the run time, times the share of a processor that the task holds


def heads_and_tails(problem: Problem) -> tuple[Floats, Floats]:
    """Return the least time that must pass before each task starts, and after each ends."""
    graph = problem.graph
    run = problem.least_run
    link = fastest_link(problem)
    work = work_of(problem)
    forward = Side(timed(graph.parents, *link), problem.parent_lags, run, work)
    # With copies, every child can have the task beside it, so no transfer adds to a tail.
    backward_link = (np.inf, 0.0) if problem.goal.duplicate else link
    backward = Side(timed(graph.children, *backward_link), problem.child_lags, run, work)
    heads, tails = np.zeros((2, len(run)))
    if graph.release is not None:
        heads[:] = graph.release
    heap = Heap.empty(len(run))
    local = np.empty(MOST_SEQUENCED, np.uint32)
    _sweep_heads(graph.order, forward, heap, local, heads)
    _sweep_heads(frozen(graph.order[::-1], np.uint32), backward, heap, local, tails)
    return heads, tails


def work_of(problem: Problem) -> Floats:
    """Return each task's least run time, times the least share of a processor that it holds."""
    for resource in problem.resources:
        if resource.name == "cores":
            return problem.least_run * (resource.amount / resource.limit.max())
    return problem.least_run * problem.cores_held


def fastest_link(problem: Problem) -> tuple[float, float]:
    """Return the highest bandwidth and the lowest latency of any link between two processors."""
    machine = problem.machine
    if machine.equal_links:
        return float(machine.bandwidth), float(machine.latency)
    bandwidths, latencies = existing_links(machine)
    return (bandwidths.max(), latencies.min()) if len(bandwidths) else (1.0, np.inf)


@kernel
def _sweep_heads(order: Indices, side: Side, heap: Heap, local: Indices, heads: Floats) -> None:
    """Raise `heads` to a lower bound on each task's start, visiting the tasks in `order`."""
    parents = side.parents
    for task in order:
        first, end = parents.first[task], parents.first[task + 1]
        finished, latest, runner_up = heads[task], 0.0, 0.0
        edge = first
        while edge < end:
            sent = _earliest_send(side, edge, heads)
            arrival = sent + parents.cost[edge]
            finished = larger(finished, sent)
            runner_up = larger(runner_up, smaller(arrival, latest))
            latest = larger(latest, arrival)
            edge = after(edge)
        heads[task] = finished
        if runner_up <= finished:  # One late parent can always share the processor.
            continue
        late_parents = 0
        for edge in range(first, end):
            arrival = _earliest_send(side, edge, heads) + parents.cost[edge]
            if arrival > finished:
                push(heap, late_parents, arrival, parents.task[edge])
                late_parents += 1
        heads[task] = larger(finished, _best_split(heap, late_parents, side.work, heads, local))


@inline
def _earliest_send(side: Side, edge: int, heads: Floats) -> float:
    """Return the earliest time at which an edge's data can be sent, with the edge's lag."""
    finish = heads[side.parents.task[edge]] + side.run[side.parents.task[edge]]
    return finish + side.lags[edge] if len(side.lags) else finish


@inline
def _best_split(heap: Heap, late_parents: int, run: Floats, heads: Floats, local: Indices) -> float:
    """Return a task's earliest start, over every choice of which parents share its processor.

    `heap` holds the parents whose data would come late, by arrival. If the k latest share the
    processor, they run one after another, and the next latest must send its data.
    """
    best = heap.key[0] if late_parents else 0.0
    busy_until, work, first_head = 0.0, 0.0, np.inf
    for count in range(late_parents):
        parent = pop(heap, late_parents - count)
        work, first_head = work + run[parent], smaller(first_head, heads[parent])
        if count < len(local):
            busy_until = _sequence_with(parent, local, count, run, heads)
        busy_until = larger(busy_until, first_head + work)
        if busy_until >= best:
            break
        best = larger(busy_until, heap.key[0] if count + 1 < late_parents else 0.0)
    return best


@inline
def _sequence_with(task: int, local: Indices, count: int, run: Floats, heads: Floats) -> float:
    """Insert `task` into `local`, and return when one processor can finish all those tasks.

    The first `count` entries of `local` are in use, in order of head.
    """
    hole = count
    while hole > 0 and heads[local[hole - 1]] > heads[task]:
        local[hole] = local[hole - 1]
        hole -= 1
    local[hole] = task
    time = 0.0
    for place in range(count + 1):
        time = larger(time, heads[local[place]]) + run[local[place]]
    return time
