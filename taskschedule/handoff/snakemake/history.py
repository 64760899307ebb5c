"""How long Snakemake's jobs took in earlier runs."""

import bisect
import contextlib
import json
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from taskschedule.files import write_text
from taskschedule.handoff.snakemake.jobs import as_started, members, name_of, rule_of

if TYPE_CHECKING:
    from snakemake.dag import DAG
    from snakemake.jobs import Job

BY_RULE, BY_JOB = "times.json", "jobs.json"
SAME_END = 1.0  # seconds by which Snakemake's record of a run may differ from ours
_DAMAGE = (OSError, ValueError, TypeError, AttributeError)


class Span(NamedTuple):
    start: float
    end: float


class History:
    """A job has the time of its last run: as we measured it, or as Snakemake recorded it.

    One that never ran takes its rule's median, which a file keeps for new inputs.
    """

    def __init__(self, dag: "DAG", folder: Path) -> None:
        self.folder, self.by_rule, self.by_job = folder, dict[str, float](), dict[str, Span]()
        with contextlib.suppress(*_DAMAGE):
            saved = json.loads((folder / BY_RULE).read_text())
            self.by_rule = {rule: abs(float(seconds)) for rule, seconds in saved.items()}
        with contextlib.suppress(*_DAMAGE):
            saved = json.loads((folder / BY_JOB).read_text())
            self.by_job = {name: Span(*map(float, span)) for name, span in saved.items()}
        run_starts, rules = sorted(_run_starts(folder.parent / "log")), {}
        for job in {as_started(dag, job) for job in dag.jobs}:
            rules[name := name_of(job)] = rule_of(job)
            span, ours = _recorded_span(job, run_starts), self.by_job.get(name)
            if span and (ours is None or span.end > ours.end + SAME_END):
                self.by_job[name] = span
        self._take_medians(rules)

    def _take_medians(self, rules: Mapping[str, str]) -> None:
        times = defaultdict(list)
        for name in rules.keys() & self.by_job.keys():
            times[rules[name]].append(self.by_job[name].end - self.by_job[name].start)
        self.by_rule |= {rule: statistics.median(own) for rule, own in times.items()}
        self.usual = statistics.median(self.by_rule.values()) if self.by_rule else 1.0

    def save(self, spans: Mapping[str, Span], rules: Mapping[str, str]) -> None:
        """With the jobs of the run that has just ended."""
        self.by_job |= spans
        self._take_medians(rules)
        write_text(self.folder / BY_RULE, json.dumps(self.by_rule, indent=1))
        write_text(self.folder / BY_JOB, json.dumps(self.by_job))

    def seconds(self, job: "Job") -> tuple[float, bool]:
        """And whether that was measured on this very job."""
        if not job.is_group() and job.is_norun:
            return 0.0, True
        if span := self.by_job.get(name_of(job)):
            return max(0.0, span.end - span.start), True
        return self.by_rule.get(rule_of(job), self.usual), False


def _run_starts(logs: Path) -> Iterator[float]:
    """Snakemake names each run's log for the time at which it began."""
    for log in logs.glob("*.snakemake.log"):
        with contextlib.suppress(ValueError):
            yield datetime.strptime(log.name, "%Y-%m-%dT%H%M%S.%f.snakemake.log").timestamp()


def _recorded_span(job: "Job", run_starts: list[float]) -> Span | None:
    """For a job that ran in a Snakemake of its own, as `run:` rules and cluster jobs do, the
    recorded start is that of the first time ever. So a span within which a run began is false.
    """
    spans = []
    for member in members(job):
        if not member.output or member.is_run:
            return None
        record = member.dag.workflow.persistence.metadata(member.output[0])
        fields = record if isinstance(record, dict) else vars(record) if record else {}
        spans.append((fields.get("starttime") or 0, fields.get("endtime") or 0))
    start, end = min(start for start, _ in spans), max(end for _, end in spans)
    is_one_run = bisect.bisect(run_starts, start) == bisect.bisect(run_starts, end)
    return Span(start, end) if 0 < start < end and is_one_run else None
