"""A Nextflow run: a trace, a folder that holds one, or a DAG with a trace as `--weights`."""

import re
import statistics
from pathlib import Path

from taskschedule.caller import option
from taskschedule.errors import InputError, warn
from taskschedule.formats.draft import Draft, GraphFormat
from taskschedule.formats.fields import Fields
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.source import read_text, reading
from taskschedule.formats.runs.nextflow_dag import upstream_steps
from taskschedule.formats.runs.nextflow_edges import Inference
from taskschedule.formats.runs.nextflow_trace import Attempt, attempts_in, separator_of
from taskschedule.formats.runs.record import add_run
from taskschedule.text import counted

_FOLDERS = "", "pipeline_info/", "*/pipeline_info/"  # the last two are nf-core's
_DRAWN = re.compile(r"shape=point|flowchart|<html")  # by Nextflow, with its operators
LONGEST_START_UP = 30  # seconds of the wait for a start that can be the task's own


def _files(folder: Path, pattern: str, endings: tuple[str, ...]) -> list[Path]:
    """The newest first."""
    found = (path for below in _FOLDERS for path in folder.glob(below + pattern))
    files = [path for path in found if path.suffix in endings and path.is_file()]
    return sorted(files, key=lambda path: (path.stat().st_mtime, path.name), reverse=True)


def _trace_in(folder: Path) -> Path | None:
    traces = _files(folder, "*trace*", (".txt", ".csv", ".tsv"))
    return next((path for path in traces if separator_of(read_text(path))), None)


def _recognises(document: Document, _: Fields) -> bool:
    if document.path.is_dir():
        return _trace_in(document.path) is not None
    return not document.is_zip and separator_of(document.opening) is not None


def is_dag_of(document: Document, trace: str) -> bool:
    """Whether the file's nodes are the trace's processes, and not its tasks."""
    if document.path.is_dir() or document.is_zip or document.is_json:
        return False
    jobs, text = [own.job for own in attempts_in(trace, is_quiet=True)], document.text
    tagged = [job.name for job in jobs if job.name != job.step]
    is_of_tasks = any(name in text for name in tagged[:20]) if tagged else not _DRAWN.search(text)
    return not is_of_tasks and bool(upstream_steps(text, {job.step for job in jobs}))


def _read(document: Document, draft: Draft) -> None:
    path, dag = document.path, None
    if draft.times and draft.times.trace and not _recognises(document, draft.fields):
        attempts, dag = attempts_in(draft.times.trace), document.text
    elif draft.times:
        raise InputError(f"a trace has its own times, so {option('weights')} would go unused")
    elif not path.is_dir():
        attempts = attempts_in(document.text)
    elif trace := _trace_in(path):
        with reading(trace.name):
            attempts, draft.name, path = attempts_in(read_text(trace)), path.resolve().name, trace
    else:
        raise InputError("it holds no Nextflow trace. Run with -with-trace")
    steps = {own.job.step for own in attempts}
    dags = [dag] if dag else map(read_text, _files(path.parent, "*dag*", (".dot", ".mmd", ".html")))
    upstream = next(filter(None, (upstream_steps(text, steps) for text in dags)), {})
    gathers = Inference(attempts, upstream).add_edges()
    took = _without_cached_times(attempts)
    _note_start_up(draft, attempts)
    jobs = [own.job for own in sorted(attempts, key=lambda own: own.number)]
    add_run(draft, "nextflow", jobs + gathers, None, took)
    draft.attributes["edges"] = "inferred"
    if not any("cores" in job.asked for job in jobs):
        draft.attributes["requests"] = "unknown"
    signs = "the DAG of processes, tags and times" if upstream else "tags and times, without a DAG"
    warn(f"Nextflow records no edges between tasks. They are inferred from {signs}")


def _without_cached_times(attempts: list[Attempt]) -> float | None:
    """The run's length. One that resumed another has none, and no starts."""
    if cached := sum(own.status == "CACHED" for own in attempts):
        warn(f"{counted(cached, 'task')} came from the cache, so the times are of no one run")
        for own in attempts:
            own.job.start = None
        return None
    ends = [own.complete for own in attempts if own.complete is not None]
    starts = [time for own in attempts if (time := own.submit or own.job.start) is not None]
    return max(ends) - min(starts) if ends and starts else None


def _note_start_up(draft: Draft, attempts: list[Attempt]) -> None:
    """The most that a task can have held its room beyond its run time."""
    spare = [
        own.complete - own.submit - own.job.seconds
        for own in attempts
        if own.submit is not None and own.complete is not None
    ]
    if spare:
        draft.attributes["most_overhead"] = round(
            min(max(0, statistics.median(spare)), LONGEST_START_UP), 3
        )


FORMAT = GraphFormat("nextflow", (), _recognises, _read)
