"""Nextflow's trace: a row for each attempt of a task, in raw or in readable units."""

import re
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


class Attempt(NamedTuple):
    job: Job
    tag: str
    number: float  # Nextflow numbers tasks as their inputs come to be there
    submit: float | None
    complete: float | None
    status: str


def separator_of(text: str) -> str | None:
    """None if the text is no trace. Two of its headings must be Nextflow's alone."""
    line = text.lstrip("\ufeff\r\n").partition("\n")[0][:8000].replace('"', "").strip()
    if not (found := re.match(r"%?\w+([^\w%])", line)):
        return None
    names = {name.strip() for name in line.split(found[1])}
    is_ours = len(names & _OWN) > 1 or (
        "realtime" in names and len(names & set(_FIELDS)) == len(names)
    )
    return (
        found[1]
        if is_ours and names.isdisjoint({"parents", "predecessors", "depends_on"})
        else None
    )


def attempts_in(text: str, is_quiet: bool = False) -> list[Attempt]:
    """Those that ran to their end. A cached task has the times of an earlier run."""
    (_, header), *rows = rows_of(text, separator_of(text) or "\t")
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
        except (ValueError, OverflowError) as error:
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
    named = _NAMED.fullmatch(row.get("name", ""))
    assert named is not None
    step, tag = row.get("process", named[1]), row.get("tag", named[2] or "")
    submit, start, complete = (_moment(row.get(key)) for key in ("submit", "start", "complete"))
    real, duration = (_seconds(row.get(key)) for key in ("realtime", "duration"))
    if complete is None and submit is not None and duration is not None:
        complete = submit + duration
    if real is None:
        real = (duration or 0.0) if start is None or complete is None else max(0, complete - start)
    if start is None and complete is not None:
        start = complete - real
    asked = {
        "cores": float(row["cpus"]) if "cpus" in row else None,
        "memory": _bytes(row.get("memory")),
    }
    load = float(row["%cpu"].rstrip("%")) / 100 if "%cpu" in row else None
    name = row.get("name", f"{step} ({tag})" if tag else step)
    known = {key: value for key, value in asked.items() if value}
    job = Job(
        name,
        step,
        real,
        start,
        known,
        load,
        _bytes(row.get("peak_rss")) or None,
        row.get("hostname"),
    )
    # A bare number is only the task's place in its process, and matches nothing.
    tag = "" if tag.isdigit() and "tag" not in row else tag
    return Attempt(
        job, tag, float(row.get("task_id", line)), submit, complete, row.get("status", "COMPLETED")
    )


def _moment(cell: str | None) -> float | None:
    if cell is None or cell.isdigit():
        return None if cell is None else int(cell) / 1000
    return datetime.fromisoformat(cell).replace(tzinfo=UTC).timestamp()


def _seconds(cell: str | None) -> float | None:
    """A clock that was set back gives a negative time, which says nothing."""
    return None if cell is None or cell[0] == "-" else TimeScale("s", "ms").parse("a time", cell)


def _bytes(cell: str | None) -> float | None:
    """Nextflow's KB, MB and GB are powers of 1024."""
    if cell is None:
        return None
    if (size := _SIZE.fullmatch(cell)) is None:
        raise ValueError(f"{quoted(cell)} is no size")
    return float(round(float(size[1]) * 1024 ** " KMGTP".index(size[2] or " ")))
