"""A Gantt chart in text."""

import unicodedata

import numpy as np

from taskschedule.model.schedule import Schedule
from taskschedule.text import printable, show_number

MOST_TASKS, MOST_ROWS = 40, 16


def suits_text(schedule: Schedule) -> bool:
    small = len(schedule.graph) <= MOST_TASKS and len(np.unique(schedule.proc)) <= MOST_ROWS
    return small and schedule.makespan > 0


def text_gantt(schedule: Schedule, width: int = 80) -> str:
    """A line for each processor in use: `[name==]` is a task, and dots are idle time."""
    names = {p: printable(schedule.machine.proc_name(p), 12) for p in np.unique(schedule.proc)}
    margin = max(map(len, names.values()))
    columns = max(20, width - margin - 1)
    scale = columns / (schedule.makespan or 1)
    rows = {proc: ["."] * columns for proc in names}
    for task in np.argsort(schedule.start):
        first, end = (round(time[task] * scale) for time in (schedule.start, schedule.finish))
        rows[schedule.proc[task]][first:end] = _bar(
            printable(schedule.graph.names[task]), end - first
        )
    lines = [f"{names[proc]:>{margin}} {''.join(row)}" for proc, row in rows.items()]
    return "\n".join([*lines, f"{'':>{margin}} 0{show_number(schedule.makespan):>{columns - 1}}"])


def _bar(name: str, width: int) -> list[str]:
    """One string for each column; the second column of a wide character is empty."""
    if width < 2:
        return ["|"] * width
    cells: list[str] = []
    for character in name:
        if unicodedata.combining(character) and cells:
            cells[-1] += character
        else:
            wide = unicodedata.east_asian_width(character) in "WF"
            cells += [character, ""] if wide else [character]
    if len(cells) > width - 2:
        kept = max(0, width - 3)
        kept -= kept > 0 and cells[kept] == ""
        cells = [*cells[:kept], "~"] if kept else []
    return ["[", *cells, *"=" * (width - 2 - len(cells)), "]"]
