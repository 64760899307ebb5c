"""Nextflow's trace: a row for each attempt of a task, in raw or in readable units."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from taskschedule.errors import InputError, warn
from taskschedule.formats.parsing.sheets import rows_of
from taskschedule.formats.runs.job import Job
from taskschedule.formats.spellings import words
from taskschedule.model.time_scale import TimeScale
from taskschedule.text import counted, listed, quoted

_FIELDS = words(
    """task_id hash native_id process tag name status exit cpus time memory attempt submit start
    complete duration realtime %cpu %mem rss vmem peak_rss peak_vmem rchar wchar hostname"""
)
_OWN = {"task_id", "hash", "native_id", "realtime", "%cpu", "peak_rss", "peak_vmem", "rchar"}
ADVICE = (
    "Add these lines to nextflow.config, and run it again:\n  trace.enabled = true\n"
    "  trace.fields = 'task_id,process,tag,name,status,attempt,hostname,cpus,memory,submit,start,"
    "complete,realtime,%cpu,peak_rss'"
)
_NAMED = re.compile(r"(.*?)(?: \((.*)\))?", re.DOTALL)
_SIZE = re.compile(r"([\d.]+) ?([KMGTP]?)B?")

_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d{1,2}(?!\d))")  # as Java writes in some languages
_STATES = words("NEW SUBMITTED RUNNING COMPLETED CACHED FAILED ABORTED")
MOST_TITLE_ROWS = 8


class Attempt(NamedTuple):
    job: Job
    tag: str
    number: float  # Nextflow numbers tasks as their inputs come to be there
    submit: float | None
    complete: float | None
    status: str


def separator_of(text: str) -> str | None:
    """None if the text is no trace. Two of its headings must be Nextflow's alone."""
    for line in text[:8000].lstrip("\ufeff\r\n").replace('"', "").splitlines()[:MOST_TITLE_ROWS]:
        found = re.match(r"%?\w+(?: [Ii][Dd])? *([^\w%])", line.strip())
        if found and _is_header(line.split(found[1])):
            return found[1]
    return None


def _headings(cells: list[str]) -> list[str]:
    return [cell.strip().lower().replace(" ", "_") for cell in cells]


def _is_header(cells: list[str]) -> bool:
    names = set(_headings(cells))
    is_ours = len(names & _OWN) > 1 or ("realtime" in names and names <= set(_FIELDS))
    return is_ours and names.isdisjoint({"parents", "predecessors", "depends_on"})


def attempts_in(text: str, is_quiet: bool = False) -> list[Attempt]:
    """Those that ran to their end. A cached task has the times of an earlier run."""
    rows = iter(rows_of(text, separator_of(text) or "\t"))
    header = _headings(next((cells for _, cells in rows if _is_header(cells)), []))
    if {"name", "process"}.isdisjoint(header) or not (
        {"realtime", "duration"} & {*header} or {"start", "complete"} <= {*header}
    ):
        raise InputError(f"this trace lacks the tasks' names or times. {ADVICE}")
    attempts = []
    for line, cells in rows:
        row = {
            name: cell for name, cell in zip(header, cells, strict=False) if cell not in ("-", "")
        }
        try:
            attempts.append(_attempt(row, line))
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
    done = [own for own in attempts if own.status in ("COMPLETED", "CACHED")]
    if is_quiet:
        return done
    names = {own.job.name for own in done}
    if lost := list({own.job.name: None for own in attempts if own.job.name not in names}):
        warn(f"left out {counted(len(lost), 'task')} that never succeeded: {listed(lost, most=3)}")
    if failed := sum(own.job.name in names for own in attempts) - len(done):
        warn(f"left out {counted(failed, 'failed attempt')} of tasks that were retried")
    return done


def _attempt(row: dict[str, str], line: int) -> Attempt:
    def value(field: str, parse: Callable[[str], float | None]) -> float | None:
        try:
            return parse(_DECIMAL_COMMA.sub(".", row[field])) if field in row else None
        except (ValueError, OverflowError):
            raise ValueError(f"{field} can't be {quoted(row[field])}") from None

    named, status = _NAMED.fullmatch(row.get("name", "")), row.get("status", "COMPLETED").upper()
    if not (named and row.get("process", named[1])) or status not in _STATES:
        raise ValueError(f"it needs a name, and a status among {', '.join(_STATES)}")
    step, tag = row.get("process", named[1]), row.get("tag", named[2] or "")
    submit, start, complete = (value(key, _moment) for key in ("submit", "start", "complete"))
    real, duration = (value(key, _seconds) for key in ("realtime", "duration"))
    if complete is None and submit is not None and duration is not None:
        complete = submit + duration
    if real is None:
        real = (duration or 0.0) if start is None or complete is None else max(0, complete - start)
    if start is None and complete is not None:
        start = complete - real
    asked = {"cores": value("cpus", float), "memory": value("memory", _bytes)}
    known = {key: amount for key, amount in asked.items() if amount}
    load, peak = (
        value("%cpu", lambda cell: float(cell.rstrip("%")) / 100),
        value("peak_rss", _bytes),
    )
    name = row.get("name", f"{step} ({tag})" if tag else step)
    job = Job(name, step, real, start, known, load, peak or None, row.get("hostname"))
    # A bare number is only the task's place in its process, and matches nothing.
    tag = "" if tag.isdigit() and "tag" not in row else tag
    number = value("task_id", float)
    return Attempt(job, tag, line if number is None else number, submit, complete, status)


def _moment(cell: str) -> float:
    if cell.removesuffix(".0").isdigit():
        return float(cell) / 1000
    return datetime.fromisoformat(cell).replace(tzinfo=UTC).timestamp()


def _seconds(cell: str) -> float | None:
    """A clock that was set back gives a negative time, which says nothing."""
    return None if cell[0] == "-" else TimeScale("s", "ms").parse("a time", cell)


def _bytes(cell: str) -> float:
    """Nextflow's KB, MB and GB are powers of 1024."""
    if (size := _SIZE.fullmatch(cell)) is None:
        raise ValueError(cell)
    return float(round(float(size[1]) * 1024 ** " KMGTP".index(size[2] or " ")))
