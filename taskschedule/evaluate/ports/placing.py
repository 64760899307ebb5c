"""Each task in turn goes where it finishes first, with its transfers in the ports' first gaps.

This is the one-port HEFT of Beaumont, Boudet and Robert (2002), if `Choices` adds no prices.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.instance import (
    FREE,
    NO_TABLE,
    Instance,
    Placement,
    run_time,
    transfer_time,
)
from taskschedule.evaluate.ordering import OrderWork, order_by_heap
from taskschedule.evaluate.ports.gaps import Gaps, clear_gaps, copy_row, earliest_in_both, fill
from taskschedule.evaluate.simd import larger
from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Array, Floats, Indices, Ints, Table, frozen
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule


class Choices(NamedTuple):
    """What decides between processors, beside the finish."""

    pins: Ints  # FREE, or the only one to try
    bias: Table  # added by task and processor; it may be empty
    expected: Ints  # where each task is likely to go
    prices: Floats  # of a unit of transfer from the parents, and of one to the children


class PortWork(NamedTuple):
    """Rows of `gaps`: the processors, their ways out, their ways in, and one for trials."""

    ordering: OrderWork
    order: Indices
    choices: Choices
    gaps: Gaps
    by_finish: Indices  # the edges into one task
    placed: Placement
    sends: Floats  # when each transfer starts, in the order of the parents' lists

    @classmethod
    def empty(
        cls, instance: Instance, pins: Array | None = None, bias: Table = NO_TABLE
    ) -> "PortWork":
        tasks, edges = instance.tasks, len(instance.parents.task)
        pinned = np.array(np.full(tasks, FREE) if pins is None else pins, np.int32)
        choices = Choices(pinned, frozen(bias), np.zeros(tasks, np.int32), np.zeros(2))
        order, by_finish = np.zeros((2, tasks), np.uint32)
        gaps, placed = Gaps.empty(3 * instance.procs + 1), Placement.empty(tasks)
        return cls(OrderWork.empty(tasks), order, choices, gaps, by_finish, placed, np.zeros(edges))

    def schedule(self, problem: Problem) -> Schedule:
        return port_schedule(problem, self.placed, self.sends)


def port_schedule(problem: Problem, placed: Placement, sends: Floats) -> Schedule:
    graph, starts = problem.graph, np.empty(len(sends))
    starts[np.argsort(graph.targets, kind="stable")] = sends
    starts[placed.proc[graph.sources] == placed.proc[graph.targets]] = np.nan
    times = placed.start.copy(), placed.finish.copy()
    return Schedule(problem, placed.proc.copy(), *times, transfer_start=starts)


@kernel
def evaluate_on_ports(instance: Instance, rows: Table, work: PortWork, makespans: Floats) -> None:
    for row in range(len(rows)):
        makespans[row] = place_on_ports(instance, rows[row], work, np.inf)


@inline
def place_on_ports(instance: Instance, priorities: Floats, work: PortWork, limit: float) -> float:
    """The makespan: inf if it passes `limit` or a task is cut off, and NaN if a priority is."""
    for task in range(instance.tasks):
        if priorities[task] != priorities[task]:
            return np.nan
    order_by_heap(instance.parents, instance.children, priorities, work.ordering, work.order)
    clear_gaps(work.gaps)
    placed, makespan = work.placed, 0.0
    for place in range(instance.tasks):
        task = as_int(work.order[place])
        count, proc = _sort_edges(instance, work, task), as_int(work.choices.pins[task])
        if proc == FREE:
            proc = _best_processor(instance, work, task, count)
        start = _earliest_start(instance, work, task, count, proc, 2 * instance.procs + proc)
        finish = start + run_time(instance, task, proc)
        placed.proc[task], placed.start[task], placed.finish[task] = proc, start, finish
        if finish > limit or finish == np.inf:
            return np.inf
        fill(work.gaps, proc, start, finish)
        makespan = larger(makespan, finish)
    return makespan


@inline
def _sort_edges(instance: Instance, work: PortWork, task: int) -> int:
    """By Shell's method, since a join may have very many."""
    parents, edges, finish = instance.parents, work.by_finish, work.placed.finish
    first = as_int(parents.first[task])
    count, stride = as_int(parents.first[task + 1]) - first, 1
    for place in range(count):
        edges[place] = first + place
    while stride < count // 9:
        stride = 3 * stride + 1
    while stride:
        for place in range(stride, count):
            edge, hole = edges[place], place
            time = finish[parents.task[edge]]
            while hole >= stride and finish[parents.task[edges[hole - stride]]] > time:
                edges[hole] = edges[hole - stride]
                hole -= stride
            edges[hole] = edge
        stride //= 3
    return count


@inline
def _best_processor(instance: Instance, work: PortWork, task: int, count: int) -> int:
    best, best_score, trial, procs = 0, np.inf, 3 * instance.procs, instance.procs
    are_alike, seen_empty = not (len(instance.run_table) or len(instance.bandwidth)), False
    for proc in range(procs):
        is_empty = (
            work.gaps.sizes[proc] == 1 and earliest_in_both(work.gaps, proc, proc, 0.0, 0.0) == 0
        )
        if are_alike and is_empty and seen_empty:
            continue
        seen_empty |= is_empty
        soonest, extra = _outlook(instance, work, task, proc)
        extra += run_time(instance, task, proc)
        if soonest + extra < best_score:
            copy_row(work.gaps, 2 * procs + proc, trial)
            score = _earliest_start(instance, work, task, count, proc, trial) + extra
            if score < best_score:
                best, best_score = proc, score
    return best


@inline
def _outlook(instance: Instance, work: PortWork, task: int, proc: int) -> tuple[float, float]:
    """The start if no port were busy, and what the choices add."""
    parents, children, choices = instance.parents, instance.children, work.choices
    soonest, inward, outward = 0.0, 0.0, 0.0
    for edge in range(parents.first[task], parents.first[task + 1]):
        parent = parents.task[edge]
        length = transfer_time(instance, parents.cost[edge], work.placed.proc[parent], proc)
        soonest, inward = larger(soonest, work.placed.finish[parent] + length), inward + length
    for edge in range(children.first[task], children.first[task + 1] * (choices.prices[1] > 0)):
        there = choices.expected[children.task[edge]]
        outward += transfer_time(instance, children.cost[edge], proc, there)
    extra = choices.prices[0] * inward + choices.prices[1] * outward
    return soonest, extra + (choices.bias[task, proc] if len(choices.bias) else 0.0)


@inline
def _earliest_start(
    instance: Instance, work: PortWork, task: int, count: int, proc: int, way_in: int
) -> float:
    """A trial leaves the senders' ports alone: its transfers can't meet there, nor at its own."""
    parents, ready = instance.parents, 0.0
    for place in range(count):
        edge = work.by_finish[place]
        sender = as_int(work.placed.proc[parents.task[edge]])
        sent, way_out = work.placed.finish[parents.task[edge]], instance.procs + sender
        length = transfer_time(instance, parents.cost[edge], sender, proc)
        if length == np.inf:
            return np.inf
        if length > 0:
            sent = earliest_in_both(work.gaps, way_out, way_in, sent, length)
            fill(work.gaps, way_in, sent, sent + length)
            if way_in < 3 * instance.procs:
                fill(work.gaps, way_out, sent, sent + length)
        work.sends[edge], ready = sent, larger(ready, sent + length)
    return earliest_in_both(work.gaps, proc, proc, ready, run_time(instance, task, proc))
