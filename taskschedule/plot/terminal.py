"""A Gantt chart in plain text, for the terminal."""

import unicodedata

import numpy as np

from taskschedule.analysis.lanes import chart_rows
from taskschedule.analysis.usage import by_processor
from taskschedule.model.recording import show_time
from taskschedule.model.schedule import Schedule
from taskschedule.naming import shorter_names
from taskschedule.text import printable

# A schedule with more tasks or lines than these does not suit a text chart.
MOST_TASKS = 40
MOST_ROWS = 16
# Only this many tasks, the longest, get a name in their bars.
MOST_NAMED = 2000
# These characters open, fill and close a bar.
FIRST_RUN, COPY = ("[", "=", "]"), ("(", "-", ")")


def suits_text(schedule: Schedule) -> bool:
    """Return whether a text Gantt chart suits the schedule: it is small, and takes some time."""
    schedule = schedule.cloned
    small = len(schedule.graph) <= MOST_TASKS and len(set(_lines_of(schedule))) <= MOST_ROWS
    return small and schedule.makespan > 0


def _lines_of(schedule: Schedule) -> list[tuple[int, int]]:
    """Return each task's line in the text chart, as its processor and its row in that processor."""
    row: dict[int, int] = {}
    if schedule.problem.shares_processors:
        for _, tasks in by_processor(schedule):
            row |= chart_rows(schedule, tasks[schedule.finish[tasks] > schedule.start[tasks]])
    return [(proc, row.get(task, 0)) for task, proc in enumerate(schedule.proc.tolist())]


def text_gantt(schedule: Schedule, width: int = 80) -> str:
    """Return a Gantt chart as text, with one or more lines for each processor in use.

    `[name==]` is a task, `(name--)` a copy of one, and dots are idle time.
    """
    schedule = schedule.cloned
    line_of = _lines_of(schedule)
    names = {
        (proc, row): "" if row else printable(schedule.machine.proc_name(proc), 12)
        for proc, row in sorted(set(line_of))
    }
    margin = max(map(len, names.values()))
    columns = max(20, width - margin - 1)
    scale = columns / (schedule.makespan or 1)
    cells = {line: ["."] * columns for line in names}
    forms = _name_forms(schedule)
    for task in np.argsort(schedule.start):
        first = round(schedule.start[task] * scale)
        end = round(schedule.finish[task] * scale)
        task_forms = forms.get(task, [""])
        name = next((form for form in task_forms if len(form) <= end - first - 2), task_forms[-1])
        cells[line_of[task]][first:end] = _bar(
            name, end - first, COPY if schedule.is_copy[task] else FIRST_RUN
        )
    lines = [f"{names[line]:>{margin}} {''.join(row)}" for line, row in cells.items()]
    makespan = show_time(schedule.graph, schedule.makespan)
    lines.append(f"{'':>{margin}} 0{makespan:>{columns - 1}}")
    return "\n".join(lines)


def _name_forms(schedule: Schedule) -> dict[int, list[str]]:
    """Map the longest tasks, whose bars may fit a name, to ever shorter forms of their names.

    If all of the names are short, each has only its full form.
    """
    tasks = np.argsort(schedule.start - schedule.finish)[:MOST_NAMED].tolist()
    forms = shorter_names([schedule.graph.names[task] for task in tasks])
    if all(len(task_forms[0]) <= 12 for task_forms in forms):
        forms = [task_forms[:1] for task_forms in forms]
    return dict(zip(tasks, forms, strict=True))


def _bar(name: str, width: int, style: tuple[str, str, str]) -> list[str]:
    """Return a task's bar, `[name==]`, as one string for each of its `width` columns.

    The second column of a wide character is an empty string.
    """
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
        if kept > 0 and cells[kept] == "":  # The cut would split a wide character.
            kept -= 1
        cells = [*cells[:kept], "~"] if kept else []
    opening, filling, closing = style
    return [opening, *cells, *filling * (width - 2 - len(cells)), closing]
