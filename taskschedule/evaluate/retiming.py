"""The earliest times for tasks whose processors and order are settled."""

import numpy as np

from taskschedule.evaluate.arrivals import data_ready_on
from taskschedule.evaluate.instance import Instance, Placement, instance_of, run_time
from taskschedule.evaluate.ordering import priority_order
from taskschedule.evaluate.rooms.instance import room_instance_of
from taskschedule.evaluate.rooms.listing import place_in_rooms
from taskschedule.evaluate.simd import larger
from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Array, Floats, Indices
from taskschedule.model.graph import TaskGraph
from taskschedule.model.schedule import Schedule


def retimed(instance: Instance, order: Indices, proc: Array) -> Placement:
    placed = Placement.empty(instance.tasks)
    placed.proc[:] = proc
    _retime_once(instance, np.array(order, np.uint32), np.empty(instance.procs), placed)
    return placed


def closed_up(schedule: Schedule) -> Schedule:
    """The same processors and order of starts, with every task as early as it can be."""
    problem, proc = schedule.problem, schedule.proc
    if problem.has_ports:  # its transfers' order is no task's to change
        return schedule
    if problem.identical:  # the instance has no more processors than tasks
        proc = np.unique(proc, return_inverse=True)[1].astype(np.int32)
    order = order_in_time(problem.graph, schedule.start, schedule.finish)
    if problem.is_plain:
        return retimed(instance_of(problem), order, proc).schedule(problem)
    ranks = -np.argsort(order).astype(float)
    return place_in_rooms(room_instance_of(problem), ranks, proc).schedule(problem)


def order_in_time(graph: TaskGraph, start: Floats, finish: Floats) -> Indices:
    """Tasks by start, and parents first even where rounding or zero lengths blur the times."""
    rank = np.empty(len(graph))
    rank[graph.order[np.lexsort((finish[graph.order], start[graph.order]))]] = np.arange(len(rank))
    return priority_order(graph.parents, graph.children, -rank)


@kernel
def _retime_once(instance: Instance, order: Indices, free: Floats, placed: Placement) -> None:
    retime(instance, order, False, free, placed)


@inline
def retime(
    instance: Instance, order: Indices, last_first: bool, free: Floats, placed: Placement
) -> float:
    """Start each task as early as it can on `placed.proc`, and return the makespan."""
    for proc in range(instance.procs):
        free[proc] = 0.0
    makespan = 0.0
    for step in range(len(order)):
        task = order[len(order) - 1 - step if last_first else step]
        proc = as_int(placed.proc[task])
        start = larger(free[proc], data_ready_on(instance, placed.proc, placed.finish, task, proc))
        placed.start[task] = start
        placed.finish[task] = free[proc] = start + run_time(instance, task, proc)
        makespan = larger(makespan, free[proc])
    return makespan
