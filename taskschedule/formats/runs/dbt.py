"""A dbt run: `manifest.json` for the edges, and `run_results.json` for the times."""

from datetime import datetime
from pathlib import Path

from taskschedule.caller import option
from taskschedule.errors import InputError, warn
from taskschedule.formats.draft import Draft, GraphFormat
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.records import Record
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.runs.job import Job
from taskschedule.formats.runs.record import add_run
from taskschedule.options import real_number
from taskschedule.text import counted

MANIFEST, RESULTS = "manifest.json", "run_results.json"


def is_artifact(document: Document, kind: str) -> bool:
    is_json = not (document.path.is_dir() or document.is_zip) and document.is_json
    metadata = document.top.get("metadata") if is_json and "dbt" in document.opening else None
    return isinstance(metadata, dict) and f"/dbt/{kind}" in str(metadata.get("dbt_schema_version"))


def _target(folder: Path) -> Path | None:
    return next((own for own in (folder, folder / "target") if (own / RESULTS).is_file()), None)


def _recognises(document: Document, _: object) -> bool:
    if document.path.is_dir():
        return _target(document.path) is not None
    return is_artifact(document, "manifest") or is_artifact(document, "run-results")


def _read(document: Document, draft: Draft) -> None:
    folder = _target(document.path) or document.path.parent
    manifest = document if is_artifact(document, "manifest") else Document(folder / MANIFEST)
    if draft.times and not draft.times.dbt_results:
        raise InputError(
            f"its times are in {RESULTS}. Give that as {option('weights')}, or the folder"
        )
    if not (draft.times or (folder / RESULTS).is_file()):
        raise InputError(
            f"a dbt manifest has no run times. Give {RESULTS} with {option('weights')}"
        )
    with reading(RESULTS):
        run = Record(
            draft.times.dbt_results if draft.times else Document(folder / RESULTS).json, "it"
        )
        rows = run.records("result", "results")
        jobs = {
            str(row.need("unique_id")): _job(row) for row in rows if row.get("status") != "skipped"
        }
    if len(jobs) < len(rows):
        warn(f"left out {counted(len(rows) - len(jobs), 'node')} that dbt skipped")
    with reading(MANIFEST):
        nodes = manifest.top.need("nodes")
        if not isinstance(nodes, dict) or not any(name in nodes for name in jobs):
            raise InputError(f"it has none of the nodes of {RESULTS}")
        before = {name: _depends_on(node) for name, node in nodes.items()}
    for name, job in jobs.items():
        job.parents = [jobs[own] for own in _nearest(name, before, jobs)]
    arguments = run.get("args") if isinstance(run.get("args"), dict) else {}
    if arguments.get("which") == "build":
        _wait_for_tests(list(jobs.values()))
    threads = {row.get("threadid") for row in rows} - {"main"}
    cores = arguments.get("threads") or max(1, len(threads))
    draft.name = str(manifest.top.need("metadata").get("project_name") or "")
    took = real_number("elapsed_time", run.get("elapsedtime") or 0)
    add_run(draft, "dbt", list(jobs.values()), {"cores": real_number("threads", cores)}, took)


def _job(row: Record) -> Job:
    name, seconds = (
        str(row.need("unique_id")),
        real_number("execution_time", row.need("execution_time")),
    )
    try:
        starts = [
            datetime.fromisoformat(own["started_at"]).timestamp() for own in row.items("timing")
        ]
    except (TypeError, ValueError, LookupError):
        starts = []
    return Job(name, name.partition(".")[0], seconds, min(starts, default=None))


def _depends_on(node: object) -> list[str]:
    return list(
        map(str, Record(Record(node, "a node").get("dependson") or {}, "depends_on").items("nodes"))
    )


def _nearest(name: str, before: dict[str, list[str]], ran: dict[str, Job]) -> list[str]:
    """Past those that did not run, such as ephemeral models."""
    seen = dict.fromkeys(waiting := list(before.get(name, ())))
    while waiting:
        if (other := waiting.pop()) not in ran:
            waiting += (new := [own for own in before.get(other, ()) if own not in seen])
            seen |= dict.fromkeys(new)
    return [own for own in seen if own in ran]


def _wait_for_tests(jobs: list[Job]) -> None:
    """`dbt build` runs a model only after the tests of its parents."""
    tests: dict[Job, list[Job]] = {}
    for test in (job for job in jobs if job.step == "test" and len(job.parents) == 1):
        tests.setdefault(test.parents[0], []).append(test)
    for job in (job for job in jobs if job.step != "test"):
        job.parents += [test for parent in job.parents for test in tests.get(parent, ())]


FORMAT = GraphFormat("dbt", (), _recognises, _read)
