"""How a schedule fills its processors: each resource over time, and the cores of each task."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taskschedule.model.arrays import Array, Floats
from taskschedule.model.schedule import Schedule

SLIVER = 1e-9  # of a core, which rounding may leave over


class Profile(NamedTuple):
    """`held[k]` is in use from `times[k]` to the next."""

    times: Floats
    held: Floats

    def just_before(self, times: Floats) -> Floats:
        return self.held[np.maximum(np.searchsorted(self.times, times) - 1, 0)]


class Piece(NamedTuple):
    """A task holds the lanes from `low` to `high` of its processor."""

    task: int
    low: float
    high: float


def by_processor(schedule: Schedule) -> Iterator[tuple[int, Array]]:
    """Each processor in use, with its tasks in order of start."""
    order = np.lexsort((schedule.finish, schedule.start, schedule.proc))
    for tasks in np.split(order, np.flatnonzero(np.diff(schedule.proc[order])) + 1):
        yield int(schedule.proc[tasks[0]]), tasks


def profile(schedule: Schedule, tasks: Array, amount: Floats) -> Profile:
    ends = np.concatenate([[0], schedule.start[tasks], schedule.finish[tasks]])
    times, place = np.unique(ends, return_inverse=True)
    changes = np.bincount(place, np.concatenate([[0], amount[tasks], -amount[tasks]]))
    return Profile(times, np.maximum(np.cumsum(changes), 0))


def lanes(schedule: Schedule, tasks: Array, amount: Floats) -> list[Piece]:
    """Lanes for `tasks`, which are in order of start: side by side where the free ones allow."""
    free = [(0.0, float(amount[tasks].sum()) + 1)]
    running: list[tuple[float, float, float]] = []
    pieces, top = [], 0.0
    peak = profile(schedule, tasks, amount).held.max()
    for task in tasks.tolist():
        while running and running[0][0] <= schedule.start[task]:
            free = _merged(free, heapq.heappop(running)[1:])
        for low, high in _take(free, float(amount[task]), max(top, peak)):
            pieces.append(Piece(task, low, high))
            heapq.heappush(running, (schedule.finish[task], low, high))
            top = max(top, high)
    return pieces


def rows(schedule: Schedule, tasks: Array) -> dict[int, int]:
    """A row for each task, so that no two in a row overlap."""
    return {
        piece.task: int(piece.low) for piece in lanes(schedule, tasks, np.ones(len(schedule.proc)))
    }


def _take(free: list[tuple[float, float]], size: float, top: float) -> list[tuple[float, float]]:
    """The first span below `top` that is wide enough, else the lowest ones."""
    wide = (k for k, (low, high) in enumerate(free) if low + size <= min(high, top) + SLIVER)
    place, taken = next(wide, 0), list[tuple[float, float]]()
    while size > SLIVER or not taken:
        low, high = free[place]
        taken.append((low, end := min(high, low + size)))
        free[place : place + 1] = [(end, high)] if high - end > SLIVER else []
        size -= end - low
    return taken


def _merged(
    free: list[tuple[float, float]], span: tuple[float, float]
) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in sorted([*free, span]):
        if merged and low - merged[-1][1] <= SLIVER:
            low = merged.pop()[0]
        merged.append((low, high))
    return merged
