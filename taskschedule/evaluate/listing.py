"""List scheduling on any machine: each task in turn goes where it finishes first."""

import numpy as np

from taskschedule.evaluate.arrivals import data_ready
from taskschedule.evaluate.instance import (
    FREE,
    NO_TABLE,
    Instance,
    Placement,
    instance_of,
    run_time,
)
from taskschedule.evaluate.ordering import priority_order
from taskschedule.evaluate.ports.placing import PortWork, evaluate_on_ports
from taskschedule.evaluate.rooms.instance import room_instance_of
from taskschedule.evaluate.rooms.listing import place_in_rooms
from taskschedule.evaluate.simd import larger
from taskschedule.evaluate.timelines import NONE, Timelines, book, earliest_slot
from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Floats, Indices, Ints, Table, frozen
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule


def place_by_rank(
    problem: Problem,
    priorities: Floats,
    *,
    insertion: bool,
    pins: Ints | None = None,
    bias: Table = NO_TABLE,
) -> Schedule:
    """`list_schedule` for any problem. One that is not plain always has its gaps filled."""
    if problem.has_ports:
        work = PortWork.empty(instance := instance_of(problem), pins, bias)
        evaluate_on_ports(instance, frozen(priorities[None]), work, np.empty(1))
        return work.schedule(problem)
    if problem.is_plain:
        instance = instance_of(problem)
        placed = list_schedule(instance, priorities, insertion=insertion, pins=pins, bias=bias)
    else:
        placed = place_in_rooms(room_instance_of(problem), priorities, pins, bias)
    return placed.schedule(problem)


def list_schedule(
    instance: Instance,
    priorities: Floats,
    *,
    insertion: bool,
    pins: Ints | None = None,
    bias: Table = NO_TABLE,
) -> Placement:
    """Place tasks by falling priority. A task with no processor in reach finishes at inf.

    `pins` fixes the processor of each task that is not FREE. `bias[task, proc]` is added to the
    finish when processors are compared.
    """
    order = priority_order(instance.parents, instance.children, priorities)
    pinned = frozen(np.full(instance.tasks, FREE) if pins is None else pins, np.int32)
    placed = Placement.empty(instance.tasks)
    lines = Timelines.empty(instance.tasks if insertion else 0, instance.procs)
    _place_all(instance, order, pinned, frozen(bias), lines, np.empty(instance.procs), placed)
    return placed


@kernel
def _place_all(
    instance: Instance,
    order: Indices,
    pins: Ints,
    bias: Table,
    lines: Timelines,
    ready: Floats,
    placed: Placement,
) -> None:
    place_in_order(instance, order, pins, bias, lines, ready, placed)


@inline
def place_in_order(
    instance: Instance,
    order: Indices,
    pins: Ints,
    bias: Table,
    lines: Timelines,
    ready: Floats,
    placed: Placement,
) -> None:
    # Of identical processors that are still empty, only the first need be tried.
    in_play = instance.procs if len(instance.run_table) or len(instance.bandwidth) else 1
    for task in order:
        pin = pins[task]
        in_play = max(in_play, pin + 1)
        data_ready(instance, placed.proc, placed.finish, task, ready[:in_play])
        first, end = (0, in_play) if pin == FREE else (as_int(pin), pin + 1)
        proc, start, follower = _best_slot(instance, task, first, end, bias, lines, ready)
        finish = start + run_time(instance, task, proc)
        placed.proc[task], placed.start[task], placed.finish[task] = proc, start, finish
        if finish == np.inf:
            return
        if len(lines.widest) > 1:
            book(lines, proc, as_int(task), start, finish, follower)
        else:
            lines.free[proc] = finish
        in_play = min(max(in_play, proc + 2), instance.procs)


@inline
def _best_slot(
    instance: Instance,
    task: int,
    first: int,
    end: int,
    bias: Table,
    lines: Timelines,
    ready: Floats,
) -> tuple[int, float, int]:
    best, best_score = (first, np.inf, NONE), np.inf
    for proc in range(first, end):
        run = run_time(instance, task, proc)
        extra = bias[task, proc] if len(bias) else 0.0
        if ready[proc] + run + extra < best_score:
            start, follower = earliest_slot(lines, proc, ready[proc], run)
            if start + run + extra < best_score:
                best, best_score = (proc, start, follower), start + run + extra
    return best


@inline
def first_to_finish(instance: Instance, task: int, ready: Floats, free: Floats) -> int:
    """The processor on which `task`, put last, finishes first."""
    best, best_finish = 0, np.inf
    for proc in range(instance.procs):
        finish = larger(ready[proc], free[proc]) + run_time(instance, task, proc)
        if finish < best_finish:
            best, best_finish = proc, finish
    return best


@inline
def append_all_unequal(
    instance: Instance, order: Indices, ready: Floats, free: Floats, placed: Placement
) -> float:
    """Place the tasks in `order` without insertion, and return the makespan."""
    for proc in range(instance.procs):
        free[proc] = 0.0
    makespan = 0.0
    for task in order:
        data_ready(instance, placed.proc, placed.finish, task, ready)
        proc = first_to_finish(instance, task, ready, free)
        start = larger(ready[proc], free[proc])
        free[proc] = start + run_time(instance, task, proc)
        placed.proc[task], placed.start[task], placed.finish[task] = proc, start, free[proc]
        makespan = larger(makespan, free[proc])
    return makespan
