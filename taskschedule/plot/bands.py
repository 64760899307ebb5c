"""The vertical layout of a Gantt chart: a band for each processor, and a bar for each task.

A bar is as tall as the cores that its task holds.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.analysis.lanes import Piece, assign_lanes
from taskschedule.analysis.usage import by_processor
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.schedule import Schedule

# A plain bar reaches this far above and below the middle of its row, in rows.
HALF_BAR = 0.36
# A chart labels at most this many processors.
MOST_NAMED_ROWS = 64


class Bands(NamedTuple):
    """The vertical positions of a Gantt chart's processor bands and task bars.

    Positions are in rows, and grow downwards. A bar whose cores are not adjacent has several
    pieces.
    """

    top: Array  # where each processor's band begins
    bottom: Array  # where each processor's band ends
    task: Array  # each piece's task
    low: Array  # where each piece begins
    high: Array  # where each piece ends
    main: Array  # the index of each task's tallest piece
    lanes: float  # the number of lanes in all bands together
    shown: Array  # the processors that have a band
    extent: float  # the height of all bands and the gaps between them

    @property
    def middle(self) -> Floats:
        """The vertical centre of each task's tallest piece."""
        return (self.low[self.main] + self.high[self.main]) / 2

    @property
    def half_height(self) -> Floats:
        """Half the height of each task's tallest piece."""
        return (self.high[self.main] - self.low[self.main]) / 2


def rows_shown(schedule: Schedule) -> int:
    """Return how many processors a chart shows: all, or of very many, up to the last in use."""
    return schedule.procs if schedule.procs <= MOST_NAMED_ROWS else int(schedule.proc.max()) + 1


def bands_of(schedule: Schedule, idle: bool = True) -> Bands:
    """Lay out a Gantt chart vertically. Without `idle`, an unused processor has no band."""
    bands = _all_bands(schedule)
    is_idle = np.bincount(schedule.proc, minlength=len(bands.top)) == 0
    if idle or not is_idle.any():
        return bands
    gap = 2 * (bands.top[0] + 0.5)
    removed = np.cumsum((bands.bottom - bands.top + gap) * is_idle)
    rise = removed[schedule.proc[bands.task]]
    extent = bands.extent - removed[-1]
    return Bands(
        bands.top - removed,
        bands.bottom - removed,
        bands.task,
        bands.low - rise,
        bands.high - rise,
        bands.main,
        bands.lanes * extent / bands.extent,
        np.flatnonzero(~is_idle),
        extent,
    )


def _all_bands(schedule: Schedule) -> Bands:
    """Give each processor a band, in which tasks that run together are stacked."""
    rows = np.arange(rows_shown(schedule))
    tasks = np.arange(len(schedule.graph))
    if not schedule.problem.shares_processors:
        middle = schedule.proc
        return Bands(
            rows - HALF_BAR,
            rows + HALF_BAR,
            tasks,
            middle - HALF_BAR,
            middle + HALF_BAR,
            tasks,
            len(rows),
            rows,
            len(rows),
        )
    pieces = []
    heights = _cores_shown(schedule, len(rows))
    for proc, proc_tasks in by_processor(schedule):
        proc_pieces = _pieces(schedule, proc_tasks, heights[proc])
        pieces += proc_pieces
        heights[proc] = max(heights[proc], *(piece.high for piece in proc_pieces))
    heights = np.maximum(heights, 1)
    scale = 2 * HALF_BAR * len(rows) / heights.sum()
    if heights.max() > 2:
        scale *= 1.2
    gap = (len(rows) - scale * heights.sum()) / len(rows)
    bottom = np.cumsum(heights * scale + gap) - gap / 2 - 0.5
    top = bottom - heights * scale
    task, low, high = map(np.array, zip(*pieces, strict=True))
    by_height = np.argsort(high - low, kind="stable")
    main = np.zeros(len(tasks), int)
    main[task[by_height]] = by_height
    base = top[schedule.proc[task]]
    pieces_at = task, base + low * scale, base + high * scale, main
    return Bands(top, bottom, *pieces_at, heights.sum(), rows, len(rows))


def _cores_shown(schedule: Schedule, rows: int) -> Floats:
    """Return how many cores each processor's band shows: all, but no more than the tasks hold."""
    held = schedule.problem.cores_held
    cores = schedule.machine.cores
    return np.minimum(np.ones(rows) if cores is None else cores[:rows], held.sum())


def _pieces(schedule: Schedule, tasks: Array, cores: float) -> list[Piece]:
    """Assign the tasks of one processor to lanes, and return the pieces of their bars.

    Tasks that hold no core get extra lanes below the cores.
    """
    held = schedule.problem.cores_held
    is_instant = schedule.finish[tasks] == schedule.start[tasks]
    holders = tasks[(held[tasks] > 0) & ~is_instant]
    coreless = tasks[(held[tasks] == 0) & ~is_instant]
    below = assign_lanes(schedule, coreless, np.ones(len(held)))
    return [
        *assign_lanes(schedule, holders, held),
        *(Piece(task, low + cores, high + cores) for task, low, high in below),
        *(Piece(int(task), 0.0, float(held[task] or 1)) for task in tasks[is_instant]),
    ]
