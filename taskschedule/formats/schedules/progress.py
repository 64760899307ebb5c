"""What has really run so far: a task, its start, and perhaps its finish and its processor."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from taskschedule.errors import InputError
from taskschedule.files import PathLike
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.records import Record
from taskschedule.formats.parsing.sheets import find_sheet
from taskschedule.formats.schedules.timetable import ID, Timetable, checked_timetable, times_in
from taskschedule.formats.spellings import FINISH, PROC, START
from taskschedule.text import quoted, unguard_formula

_START, _FINISH = (*START, "started", "actualstart"), (*FINISH, "finished", "actualfinish")


def read_progress(path: PathLike) -> Timetable:
    document = Document(path)
    if document.is_json:
        return progress_of(document.json)
    if (sheet := find_sheet(document.text, ID, _START)) is None:
        raise InputError("it must be JSON, or CSV with the columns task, start and finish")
    ids, procs = (sheet.cells(sheet.column(names)) for names in (ID, PROC))
    (start, finish), units = times_in(sheet, _START, _FINISH)
    rows = zip(
        map(unguard_formula, ids), (proc or None for proc in procs), start, finish, strict=True
    )
    return replace(_started(list(rows), {}), units=units)


def progress_of(data: object) -> Timetable:
    top = Record({"tasks": data} if isinstance(data, list) else data, "the progress")
    if isinstance(tasks := top.need("tasks"), Mapping):
        named = [(task, Record(row, f"task {quoted(task)}")) for task, row in tasks.items()]
    else:
        named = [(row.need(*ID), row) for row in top.records("task", "tasks")]
    rows = [(task, row.get(*PROC), row.get(*_START), row.get(*_FINISH)) for task, row in named]
    return _started(rows, {"now": top.get("now")})


def _started(rows: list[tuple[Any, Any, Any, Any]], header: dict[str, object]) -> Timetable:
    """A row without times is a task that has yet to start."""
    rows = [row for row in rows if row[2:] != (None, None)]
    return checked_timetable(*([row[k] for row in rows] for k in range(4)), header=header)
