"""What a static Gantt chart shows of a schedule, and how large it is."""

from typing import NamedTuple

from taskschedule.errors import InputError
from taskschedule.model.schedule import Schedule
from taskschedule.options import real_number
from taskschedule.text import quoted

Window = tuple[float | str | None, float | str | None]

# A chart of fewer inches than this gets smaller text, as a column of a paper needs.
NARROW = 6.0


class View(NamedTuple):
    """The span of time that a chart shows, if not all, and which of its parts it has."""

    window: tuple[float, float] | None = None
    idle: bool = True
    arrows: bool = True
    chain: bool = True


def time_shown(schedule: Schedule) -> float:
    """Return where a chart's time axis ends: at the makespan, or at a deadline a little later."""
    near = schedule.deadlines[schedule.deadlines <= 1.5 * schedule.makespan]
    return float(near.max(initial=schedule.makespan))


def checked_window(schedule: Schedule, window: Window | None) -> tuple[float, float] | None:
    """Return a window's two ends in the graph's unit. An end that is None is the schedule's own."""
    if window is None:
        return None
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise InputError(f"a window must be two times, as in (0, 50), not {quoted(window)}")
    parse = schedule.graph.time_scale.parse
    first = 0.0 if window[0] is None else parse("the window's start", window[0])
    last = (
        1.02 * time_shown(schedule) if window[1] is None else parse("the window's end", window[1])
    )
    if last <= first:
        raise InputError(f"the window must end after it starts, not run from {first:g} to {last:g}")
    return first, last


def checked_width(width: float | None) -> float | None:
    return None if width is None else real_number("width", width, 2, 100)
