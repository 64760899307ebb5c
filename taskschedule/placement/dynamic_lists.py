"""Dynamic list scheduling, which weighs every ready task on every processor at each step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_index, as_int, inline, kernel
from taskschedule.model.arrays import Floats, Indices, Ints, Table, frozen
from taskschedule.model.features import PLAIN, SHARING, WAITS, Feature
from taskschedule.model.limits import check_memory
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.arrivals import data_ready
from taskschedule.placement.heap import goes_first
from taskschedule.placement.instance import Instance, instance_of, run_time
from taskschedule.placement.occupancy import Occupancy, clear, earliest_spot, take
from taskschedule.placement.simd import larger

SUPPORTS = PLAIN | WAITS | SHARING | Feature.DEADLINES

# These rules decide which ready task is placed next.
EARLIEST_START, DYNAMIC_LEVEL, LEAST_FINISH, GREATEST_FINISH, SUFFERAGE, FILL_HOLES = range(6)

# In place of a best processor, these mark a row that must be rated.
NEW, STALE = -2, -1
# The kernel places this many tasks between two reports of progress.
STEPS_AT_ONCE = 256


class ReadyList(NamedTuple):
    """The ready tasks of dynamic list scheduling, one to a row, with their ratings."""

    task: Indices
    arrival: Table  # by row and processor: when the task's data is there
    best: Ints  # the best processor, or NEW or STALE
    second: Ints  # the second-best processor
    score: Floats  # the highest is placed next
    size: Ints  # one number: how many rows are in use
    waiting: Indices  # by task: how many parents are not yet placed
    hole: Floats  # processor, start and end of the idle time before the latest task
    started: Indices  # tasks that have already started, which are placed first


def select_all(
    problem: Problem, rule: int, levels: Floats, progress: Callable[[float], None]
) -> Schedule:
    """Build a schedule by repeatedly placing the ready task that `rule` rates best.

    Tasks are appended, unless they share processors: then each takes the first gap with enough
    capacity. `progress` is called with the share of the tasks that are placed.
    """
    instance = instance_of(problem)
    tasks, procs = instance.tasks, instance.procs
    check_memory("the table of ready tasks by processors", 8 * tasks * procs)
    best, second = np.zeros((2, tasks), np.int32)
    ready = ReadyList(
        task=np.zeros(tasks, np.uint32),
        arrival=np.empty((tasks, procs)),
        best=best,
        second=second,
        score=np.zeros(tasks),
        size=np.zeros(1, np.int32),
        waiting=np.diff(instance.parents.first),
        hole=np.array([0.0, 0.0, -1.0]),
        started=problem.started,
    )
    partial = Occupancy.empty(problem, instance, problem.shares_processors, has_pins=False)
    for done in range(0, tasks, STEPS_AT_ONCE):
        progress(done / tasks)
        end = min(done + STEPS_AT_ONCE, tasks)
        _select(instance, rule, frozen(levels), ready, partial, done, end)
    return Schedule(problem, *partial.placed)


@kernel
def _select(
    instance: Instance,
    rule: int,
    levels: Floats,
    ready: ReadyList,
    partial: Occupancy,
    first: int,
    end: int,
) -> None:
    """Run the steps from `first` up to `end`, each of which places the best-rated ready task."""
    placed = partial.placed
    free = partial.slots.free
    if first == 0:
        clear(partial)
    # Only the first call adds the entry tasks.
    for entry in range(0 if first else instance.tasks):
        if ready.waiting[entry] == 0:
            _add(ready, as_index(entry))
    for step in range(first, end):
        _rate_stale_rows(instance, rule, levels, ready, partial)
        has_started = step < len(ready.started)
        row = -1
        start = 0.0
        if rule == FILL_HOLES and not has_started:
            row, start = _hole_filler(instance, levels, ready, free)
        if row >= 0:
            task = as_int(ready.task[row])
            proc = int(ready.hole[0])
            ready.hole[1] = start + run_time(instance, task, proc)
            placed.proc[task], placed.start[task], placed.finish[task] = proc, start, ready.hole[1]
        else:
            row = (
                _row_of(ready, ready.started[step])
                if has_started
                else _top_row(rule, levels, ready)
            )
            task = as_int(ready.task[row])
            proc = as_int(ready.best[row])
            run = run_time(instance, task, proc)
            spot = earliest_spot(partial, task, proc, ready.arrival[row, proc], run, np.inf)
            ready.hole[0], ready.hole[1], ready.hole[2] = proc, free[proc], spot.start
            take(partial, task, task, spot, spot.score)
        _retire(instance, ready, row, proc)


@inline
def _row_of(ready: ReadyList, task: int) -> int:
    row = 0
    while ready.task[row] != task:
        row += 1
    return row


@inline
def _add(ready: ReadyList, task: int) -> None:
    """Append `task` to the ready list, marked as not yet rated."""
    ready.task[ready.size[0]], ready.best[ready.size[0]] = task, NEW
    ready.size[0] += 1


@inline
def _retire(instance: Instance, ready: ReadyList, row: int, proc: int) -> None:
    """Remove from the ready list a task that was placed on `proc`, and add its ready children.

    Rows whose rating relied on that processor are marked stale.
    """
    task = ready.task[row]
    last = ready.size[0] - 1
    ready.task[row], ready.score[row] = ready.task[last], ready.score[last]
    ready.best[row], ready.second[row] = ready.best[last], ready.second[last]
    for column in range(instance.procs):
        ready.arrival[row, column] = ready.arrival[last, column]
    ready.size[0] = last
    for other in range(last):
        stale = (ready.best[other] == proc) | (ready.second[other] == proc)
        ready.best[other] = STALE if stale else ready.best[other]
    for edge in range(instance.children.first[task], instance.children.first[task + 1]):
        child = instance.children.task[edge]
        ready.waiting[child] -= 1
        if ready.waiting[child] == 0:
            _add(ready, child)


@inline
def _rate_stale_rows(
    instance: Instance, rule: int, levels: Floats, ready: ReadyList, partial: Occupancy
) -> None:
    """Rate each ready task that is new, or whose preferred processor has since been booked."""
    placed = partial.placed
    for row in range(ready.size[0]):
        if ready.best[row] == NEW:
            data_ready(instance, placed.proc, placed.finish, ready.task[row], ready.arrival[row])
        if ready.best[row] < 0:
            _rate(instance, rule, levels[ready.task[row]], ready, partial, row)


@inline
def _rate(
    instance: Instance,
    rule: int,
    level: float,
    ready: ReadyList,
    partial: Occupancy,
    row: int,
) -> None:
    """Find the best processors for the ready task in `row`, and store its score under `rule`."""
    task = as_int(ready.task[row])
    free = partial.slots.free
    if not partial.alone[task] or len(partial.slots.widest) > 1:
        # Free capacity only shrinks, so the earliest starts can be stored as arrivals.
        for proc in range(instance.procs):
            run = run_time(instance, task, proc)
            if run < np.inf:
                spot = earliest_spot(partial, task, proc, ready.arrival[row, proc], run, np.inf)
                ready.arrival[row, proc] = spot.start
        free = ready.arrival[row]
    best, second, best_time, second_time = 0, -1, np.inf, np.inf
    for proc in range(instance.procs):
        run = run_time(instance, task, proc)
        time = larger(ready.arrival[row, proc], free[proc])
        time += run if rule != EARLIEST_START or run == np.inf else 0.0
        if time < best_time:
            best, second, best_time, second_time = proc, best, time, best_time
        elif rule == SUFFERAGE and time < second_time:
            second, second_time = proc, time
    ready.best[row], ready.second[row] = best, second if rule == SUFFERAGE else best
    ready.score[row] = _score(rule, level, best_time, second_time)


@inline
def _score(rule: int, level: float, best_time: float, second_time: float) -> float:
    """Return a ready task's score under `rule`, given its times on its two best processors.

    The task with the highest score is placed next.
    """
    if rule == DYNAMIC_LEVEL:
        return level - best_time
    if rule == GREATEST_FINISH:
        return best_time
    if rule == SUFFERAGE:
        return second_time - best_time if best_time < np.inf else np.inf
    return level if rule == FILL_HOLES else -best_time


@inline
def _top_row(rule: int, levels: Floats, ready: ReadyList) -> int:
    """Return the row of the ready task with the highest score.

    Ties go to the higher level under EARLIEST_START, and then to the lower-numbered task.
    """
    top, score = 0, ready.score[0]
    for row in range(1, ready.size[0]):
        if ready.score[row] > score:
            top, score = row, ready.score[row]
        elif ready.score[row] == score:
            task, rival = ready.task[row], ready.task[top]
            by_level = rule == EARLIEST_START and levels[task] != levels[rival]
            top = row if (levels[task] > levels[rival] if by_level else task < rival) else top
    return top


@inline
def _hole_filler(
    instance: Instance, levels: Floats, ready: ReadyList, free: Floats
) -> tuple[int, float]:
    """Return the row and start of the ready task that should fill the latest idle gap.

    That is the task of highest level that fits the gap and would finish no sooner elsewhere. The
    row is -1 if there is none.
    """
    proc = int(ready.hole[0])
    top = -1
    top_start = 0.0
    for row in range(ready.size[0]):
        task = ready.task[row]
        best_proc = as_int(ready.best[row])
        start = larger(ready.arrival[row, proc], ready.hole[1])
        finish = start + run_time(instance, task, proc)
        elsewhere = larger(ready.arrival[row, best_proc], free[best_proc])
        if finish <= ready.hole[2] and finish <= elsewhere + run_time(instance, task, best_proc):
            rival = ready.task[top]
            if top < 0 or goes_first(levels[task], task, levels[rival], rival):
                top, top_start = row, start
    return top, top_start
