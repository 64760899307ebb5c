"""List scheduling that looks at every ready task on every processor before each choice."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.arrivals import data_ready
from taskschedule.evaluate.heap import goes_first
from taskschedule.evaluate.instance import Instance, Placement, run_time
from taskschedule.evaluate.simd import larger
from taskschedule.jit import as_index, as_int, inline, kernel
from taskschedule.model.arrays import Floats, Indices, Ints, Table, frozen
from taskschedule.model.limits import check_memory

# The rules: which ready task is placed next.
EARLIEST_START, DYNAMIC_LEVEL, LEAST_FINISH, GREATEST_FINISH, SUFFERAGE, FILL_HOLES = range(6)

NEW, STALE = -2, -1  # in place of a best processor: the row must be rated
STEPS_AT_ONCE = 256


class ReadyList(NamedTuple):
    """A row a ready task: its data's arrival by processor, its two best processors, its score."""

    task: Indices
    arrival: Table
    best: Ints
    second: Ints
    score: Floats
    size: Ints
    waiting: Indices
    free: Floats
    hole: Floats  # processor, start and end of the idle time before the latest task


def select_all(instance: Instance, rule: int, levels: Floats, placed: Placement) -> Iterator[int]:
    """Fill `placed`, pausing now and then with the number of tasks done."""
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
        free=np.zeros(procs),
        hole=np.array([0.0, 0.0, -1.0]),
    )
    for done in range(0, tasks, STEPS_AT_ONCE):
        yield done
        steps = min(STEPS_AT_ONCE, tasks - done)
        _select(instance, rule, frozen(levels), ready, placed, done == 0, steps)


@kernel
def _select(
    instance: Instance,
    rule: int,
    levels: Floats,
    ready: ReadyList,
    placed: Placement,
    is_first: bool,
    steps: int,
) -> None:
    for entry in range(instance.tasks if is_first else 0):
        if ready.waiting[entry] == 0:
            _add(ready, as_index(entry))
    for _ in range(steps):
        _rate_stale_rows(instance, rule, levels, ready, placed)
        row, start = _hole_filler(instance, levels, ready) if rule == FILL_HOLES else (-1, 0.0)
        fills_hole = row >= 0
        if not fills_hole:
            row = _top_row(rule, levels, ready)
            start = larger(ready.arrival[row, ready.best[row]], ready.free[ready.best[row]])
            ready.hole[0], ready.hole[2] = ready.best[row], start
            ready.hole[1] = ready.free[ready.best[row]]
        task, proc = ready.task[row], int(ready.hole[0])
        finish = start + run_time(instance, task, proc)
        placed.proc[task], placed.start[task], placed.finish[task] = proc, start, finish
        if fills_hole:
            ready.hole[1] = finish
        else:
            ready.free[proc] = finish
        _retire(instance, ready, row, proc)


@inline
def _add(ready: ReadyList, task: int) -> None:
    ready.task[ready.size[0]], ready.best[ready.size[0]] = task, NEW
    ready.size[0] += 1


@inline
def _retire(instance: Instance, ready: ReadyList, row: int, proc: int) -> None:
    """Drop the placed row, mark rows that counted on its processor, and add freed children."""
    task, last = ready.task[row], ready.size[0] - 1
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
    instance: Instance, rule: int, levels: Floats, ready: ReadyList, placed: Placement
) -> None:
    for row in range(ready.size[0]):
        if ready.best[row] == NEW:
            data_ready(instance, placed.proc, placed.finish, ready.task[row], ready.arrival[row])
        if ready.best[row] < 0:
            _rate(instance, rule, levels[ready.task[row]], ready, row)


@inline
def _rate(instance: Instance, rule: int, level: float, ready: ReadyList, row: int) -> None:
    task = ready.task[row]
    best, second, best_time, second_time = 0, -1, np.inf, np.inf
    for proc in range(instance.procs):
        run = run_time(instance, task, proc)
        time = larger(ready.arrival[row, proc], ready.free[proc])
        time += run if rule != EARLIEST_START or run == np.inf else 0.0
        if time < best_time:
            best, second, best_time, second_time = proc, best, time, best_time
        elif rule == SUFFERAGE and time < second_time:
            second, second_time = proc, time
    ready.best[row], ready.second[row] = best, second if rule == SUFFERAGE else best
    ready.score[row] = _score(rule, level, best_time, second_time)


@inline
def _score(rule: int, level: float, best_time: float, second_time: float) -> float:
    if rule == DYNAMIC_LEVEL:
        return level - best_time
    if rule == GREATEST_FINISH:
        return best_time
    if rule == SUFFERAGE:
        return second_time - best_time if best_time < np.inf else np.inf
    return level if rule == FILL_HOLES else -best_time


@inline
def _top_row(rule: int, levels: Floats, ready: ReadyList) -> int:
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
def _hole_filler(instance: Instance, levels: Floats, ready: ReadyList) -> tuple[int, float]:
    """The ready task of highest level that fits the hole and finishes no sooner elsewhere."""
    proc, top, top_start = int(ready.hole[0]), -1, 0.0
    for row in range(ready.size[0]):
        task, other = ready.task[row], as_int(ready.best[row])
        start = larger(ready.arrival[row, proc], ready.hole[1])
        finish = start + run_time(instance, task, proc)
        elsewhere = larger(ready.arrival[row, other], ready.free[other])
        if finish <= ready.hole[2] and finish <= elsewhere + run_time(instance, task, other):
            rival = ready.task[top]
            if top < 0 or goes_first(levels[task], task, levels[rival], rival):
                top, top_start = row, start
    return top, top_start
