"""A Snakemake folder after an ordinary run: its last log, its records, and its benchmark files."""

import base64
import contextlib
import csv
import json
import re
import time
from pathlib import Path
from typing import NamedTuple

from taskschedule.caller import option
from taskschedule.errors import InputError, warn
from taskschedule.formats.draft import Draft, GraphFormat
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.runs.job import Job, Limits
from taskschedule.formats.runs.record import add_run
from taskschedule.text import counted

ADVICE = 'Give each rule a line such as benchmark: "benchmarks/RULE.{sample}.tsv", and run it again'
_STAMP = r"^\[(\w{3} \w{3} +\d+ [\d:]{8} \d{4})\]\n"
_BLOCK = re.compile(
    _STAMP + r"( *)(?:local)?(?:rule|checkpoint) (\S+):\n((?:\2 +\S.*\n)*)", re.MULTILINE
)
_FINISH = re.compile(_STAMP + r"Finished job(?:id:)? (\d+)", re.MULTILINE)
_AMOUNT = re.compile(r'(\w+)=(?:Resource\("\w+", )?(\d+)(?=[,)]|$)')
_FLAG = re.compile(r" \([\w ]+\)$")
ROUNDING = 1.5  # seconds, since the log's times are whole
# A benchmark samples its job so often at first, for so long, and then so often: in seconds.
QUICK_SAMPLES, QUICK_SPAN, SLOW_SAMPLES = 0.5, 15, 30


class Entry(NamedTuple):
    job: Job
    inputs: list[str]
    outputs: list[str]


def _read(document: Document, draft: Draft) -> None:
    folder = document.path.parent if document.path.name == ".snakemake" else document.path
    if draft.times:
        raise InputError(f"a run has its own times, so {option('weights')} would go unused")
    logs = sorted((folder / ".snakemake" / "log").glob("*.snakemake.log"), reverse=True)
    texts = (log.read_text("utf-8", "replace") for log in logs)
    if (text := next((own for own in texts if _FINISH.search(own)), None)) is None:
        raise InputError("no log in .snakemake/log has a job that ended. Run it without --quiet")
    limits, records = _limits(text), _records(folder)
    ends = {number: _moment(stamp) for stamp, number in _FINISH.findall(text)}
    entries: dict[str, Entry] = {}
    for stamp, _, rule, body in _BLOCK.findall(text):  # a retry takes its job's place
        fields = dict(re.findall(r"(?m)^ +(\w+): (.*)", body))
        if fields.get("jobid") in ends:
            span = _moment(stamp), ends[fields["jobid"]]
            entries[fields["jobid"]] = _entry(folder, rule, fields, span, records, limits)
    found = list(entries.values())
    if len(found) < len(ends):
        found += _only_recorded(
            found, records, _moment(re.findall(f"(?m){_STAMP}", text)[0]), max(ends.values())
        )
    makers = {file: entry.job for entry in found for file in entry.outputs}
    for job, inputs, _ in found:  # the two ends of a pipe run together
        parents = (makers[file] for file in inputs if file in makers)
        job.parents = [
            own for own in parents if own is not job and own.end <= (job.start or 0) + ROUNDING
        ]
    jobs = [entry.job for entry in found]
    if re.findall(r"(?m)^\d+ of \d+ steps \(([\d.]+)%\) done", text)[-1:] not in ([], ["100"]):
        warn("the last run did not come to its end, so only the jobs that did are read")
    draft.name, draft.attributes["most_overhead"] = folder.resolve().name, 1.0
    took = max(job.end for job in jobs) - min(job.start or 0 for job in jobs) if jobs else None
    add_run(draft, "snakemake", jobs, limits if "cores" in limits else None, took)


def _moment(stamp: str) -> float:
    return time.mktime(time.strptime(stamp))


def _amounts(text: str) -> Limits:
    amounts = {name: float(amount) for name, amount in _AMOUNT.findall(text)}
    if "mem_mb" in amounts or "mem_mib" in amounts:
        amounts["memory"] = amounts.get("mem_mb", 0) * 1e6 or amounts["mem_mib"] * 2**20
    return {name: own for name, own in amounts.items() if name not in ("mem_mb", "mem_mib", "mem")}


def _limits(text: str) -> Limits:
    limits = _amounts(" ".join(re.findall(r"(?m)^Provided resources: (.*)", text)[:1]))
    cores = re.search(r"(?m)^Provided cores: (\d+)", text)
    return limits | ({"cores": float(cores[1])} if cores else {})


def _records(folder: Path) -> dict[str, dict[str, object]]:
    """By output. Its name is in base 64, which a long one spreads over folders."""
    records, top = {}, folder / ".snakemake" / "metadata"
    for path in top.rglob("*"):
        with contextlib.suppress(OSError, ValueError):
            name = "".join(part.lstrip("@") for part in path.relative_to(top).parts)
            if isinstance(record := json.loads(path.read_bytes()), dict):
                records[base64.urlsafe_b64decode(name).decode()] = record
    return records


def _span_of(record: dict[str, object]) -> tuple[float, float]:
    start, end = (
        own if isinstance(own := record.get(key), int | float) else 0
        for key in ("starttime", "endtime")
    )
    return start, end


def _entry(
    folder: Path,
    rule: str,
    fields: dict[str, str],
    span: tuple[float, float],
    records: dict[str, dict[str, object]],
    limits: Limits,
) -> Entry:
    inputs, outputs = (
        [_FLAG.sub("", file) for file in fields.get(key, "").split(", ") if file]
        for key in ("input", "output")
    )
    seconds, load, peak = (
        _benchmark(folder / fields["benchmark"]) if "benchmark" in fields else (None,) * 3
    )
    start, end = _span_of(records.get(outputs[0], {})) if outputs else (0, 0)
    # Some versions, and `run:` rules, record a start that is not this run's.
    if not (
        abs(start - span[0]) < ROUNDING
        and start < end < span[1] + ROUNDING
        and end - start >= (seconds or 0) - 0.5
    ):
        start = span[0] + 0.5
        end = start + (max(0, span[1] - span[0]) if seconds is None else seconds)
    asked = {
        k: v for k, v in _amounts(fields.get("resources", "")).items() if k in (*limits, "memory")
    }
    asked["cores"] = float(fields.get("threads", 1))
    name = f"{rule} ({fields['wildcards']})" if "wildcards" in fields else rule
    return Entry(
        Job(name, rule, round(max(end - start, seconds or 0), 3), start, asked, load, peak),
        inputs,
        outputs,
    )


def _benchmark(path: Path) -> tuple[float | None, float | None, float | None]:
    """Seconds, busy cores and peak bytes. CPU time is as of the last sample."""
    try:
        lines = path.read_text().splitlines()
        row = (
            json.loads(lines[-1])
            if path.suffix == ".jsonl"
            else list(csv.DictReader(lines, delimiter="\t"))[-1]
        )
        seconds = float(row["s"])
    except (OSError, ValueError, LookupError, TypeError):
        return None, None, None
    every, since = (QUICK_SAMPLES, 0) if seconds < QUICK_SPAN else (SLOW_SAMPLES, QUICK_SPAN)
    sampled = seconds - (seconds - since) % every
    with contextlib.suppress(ValueError, LookupError, TypeError):
        if sampled >= 2 * QUICK_SAMPLES:
            return seconds, float(row["cpu_time"]) / sampled, float(row["max_rss"]) * 2**20 or None
    return seconds, None, None


def _only_recorded(
    known: list[Entry], records: dict[str, dict[str, object]], first: float, last: float
) -> list[Entry]:
    """A rule with a `message:` logs nothing else, so its jobs have no threads here."""
    logged, found = {file for entry in known for file in entry.outputs}, dict[object, Entry]()
    for file, record in records.items():
        start, end = _span_of(record)
        if file not in logged and first <= end < last + ROUNDING:
            rule, inputs = str(record.get("rule")), record.get("input")
            job = Job(
                f"{rule} ({file})",
                rule,
                round(end - start, 3) * (first <= start < end),
                max(first, min(start, end)),
            )
            new = Entry(job, list(map(str, inputs)) if isinstance(inputs, list) else [], [])
            found.setdefault(record.get("job_hash", file), new).outputs.append(file)
    warn(f"the log gives no threads for {counted(len(found), 'job')}, so each counts as one")
    return list(found.values())


def _recognises(document: Document, _: object) -> bool:
    return (document.path / ".snakemake").is_dir() or document.path.name == ".snakemake"


FORMAT = GraphFormat("snakemake", (), _recognises, _read)
