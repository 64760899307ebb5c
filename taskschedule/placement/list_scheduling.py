"""List scheduling from given priorities, or from the order of another schedule."""

import numpy as np

from taskschedule.model.arrays import Array, Floats, Indices, Table, frozen
from taskschedule.model.graph import TaskGraph
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement import insertion as fast_path
from taskschedule.placement.decoder import Decoder
from taskschedule.placement.instance import FREE, NO_TABLE, instance_of
from taskschedule.placement.ordering import priority_order


def place_by_rank(
    problem: Problem,
    priorities: Floats,
    *,
    insertion: bool,
    pins: Array | None = None,
    bias: Table = NO_TABLE,
) -> Schedule:
    """Return the list schedule that places ready tasks by falling priority, where each ends first.

    `pins` fixes the processor of each task that is not FREE. `bias[task, class]` is added to the
    finish when processors are compared. A task whose inputs can reach no processor finishes at inf.
    """
    instance = instance_of(problem)
    if problem.features in fast_path.SUPPORTS and not len(bias):
        pinned = frozen(np.full(instance.tasks, FREE) if pins is None else pins, np.int32)
        return Schedule(problem, *fast_path.list_schedule(instance, priorities, insertion, pinned))
    decoder = Decoder.of(problem, instance, insertion, pins, bias)
    decoder.run(instance, priorities)
    return decoder.schedule(problem)


def left_shifted(schedule: Schedule) -> Schedule:
    """Return the schedule with every task as early as its processor and the order of starts allow.

    A schedule with transfers on ports, or with copies, is returned unchanged.
    """
    problem, proc = schedule.problem, schedule.proc
    # Placing anew could reorder the transfers, and would lose the copies.
    if schedule.transfer_start is not None or schedule.copies is not None:
        return schedule
    if problem.identical:  # Renumber, since the instance has no more processors than tasks.
        proc = np.unique(proc, return_inverse=True)[1].astype(np.int32)
    ranks = _ranks_in_time(problem.graph, schedule.start, schedule.finish)
    return place_by_rank(problem, ranks, insertion=False, pins=proc)


def order_in_time(graph: TaskGraph, start: Floats, finish: Floats) -> Indices:
    """Return the tasks in order of start time.

    Parents come before their children even where rounding or zero lengths blur the times.
    """
    return priority_order(graph.parents, graph.children, _ranks_in_time(graph, start, finish))


def _ranks_in_time(graph: TaskGraph, start: Floats, finish: Floats) -> Floats:
    """Return priorities that fall with start time, then finish time, then topological order."""
    rank = np.empty(len(graph))
    by_time = graph.order[np.lexsort((finish[graph.order], start[graph.order]))]
    rank[by_time] = np.arange(len(rank))
    return -rank
