"""Snakemake's jobs as a task graph, with the times of earlier runs.

The plug-in interface gives jobs neither names nor times, so this asks Snakemake's own objects.
"""

import contextlib
import json
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from taskschedule.files import write_text

if TYPE_CHECKING:
    from snakemake.dag import DAG
    from snakemake.jobs import Job


class Task(NamedTuple):
    rule: str
    seconds: float
    is_measured: bool
    needs: dict[str, int]
    parents: list[str]


def name_of(job: "Job") -> str:
    wildcards = ", ".join(f"{key}={value}" for key, value in sorted(job.wildcards_dict.items()))
    return f"{job.rule.name} ({wildcards})" if wildcards else str(job.rule.name)


def limits_in(resources: Mapping[str, int | str]) -> dict[str, int]:
    """Snakemake gives what has no limit as the largest integer, less what is in use."""
    numbers = {name: most for name, most in resources.items() if isinstance(most, int)}
    return {n: most for n, most in numbers.items() if most < sys.maxsize // 2 and n != "_job_count"}


def recorded_span(job: "Job") -> tuple[float, float] | None:
    """When the job last ran, under any scheduler."""
    for output in job.output:
        record = job.dag.workflow.persistence.metadata(output)
        fields = record if isinstance(record, dict) else vars(record) if record else {}
        start, end = fields.get("starttime"), fields.get("endtime")
        if start and end and end >= start:
            return start, end
    return None


class History:
    """A job that never ran takes its rule's median, which a file keeps for new inputs."""

    def __init__(self, dag: "DAG", file: Path) -> None:
        self.file, self.by_rule, self.by_job = file, dict[str, float](), dict[str, float]()
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
            self.by_rule = {rule: abs(float(s)) for rule, s in json.loads(file.read_text()).items()}
        times = defaultdict(list)
        for job in dag.jobs:
            if span := recorded_span(job):
                self.by_job[name_of(job)] = span[1] - span[0]
                times[job.rule.name].append(span[1] - span[0])
        self.by_rule |= {rule: statistics.median(own) for rule, own in times.items()}
        self.usual = statistics.median(self.by_rule.values()) if self.by_rule else 1.0

    def save(self) -> None:
        write_text(self.file, json.dumps(self.by_rule, indent=1))

    def seconds(self, job: "Job") -> tuple[float, bool]:
        """And whether that was measured on this very job."""
        if job.is_norun:
            return 0.0, True
        if (own := self.by_job.get(name_of(job))) is not None:
            return own, True
        return self.by_rule.get(job.rule.name, self.usual), False


def tasks_of(
    dag: "DAG", jobs: Iterable["Job"], history: History, limits: Mapping[str, int]
) -> dict[str, Task]:
    named = {name_of(job): job for job in jobs}
    tasks = {}
    for name in sorted(named):
        job = named[name]
        parents = sorted({name_of(parent) for parent in dag.job_dependencies(job)} & named.keys())
        tasks[name] = Task(job.rule.name, *history.seconds(job), _needs(job, limits), parents)
    return tasks


def _needs(job: "Job", limits: Mapping[str, int]) -> dict[str, int]:
    """Not `scheduler_resources`: that would keep a value which was worked out too early."""
    asked = {"_cores": 1, "_nodes": 1}
    with contextlib.suppress(Exception):  # a function of inputs that are not there yet
        asked |= {name: n for name, n in job.resources.items() if isinstance(n, int)}
    return {name: min(asked[name], most) for name, most in limits.items() if name in asked}


def graph_text(
    tasks: Mapping[str, Task], limits: Mapping[str, int], took: float | None = None
) -> str:
    """As node-link JSON. On a cluster, which limits jobs and not cores, a job is one core."""
    slots = "_cores" if "_cores" in limits else "_nodes"
    others = {name: most for name, most in limits.items() if not name.startswith("_")}
    machine = {"cores": limits.get(slots, len(tasks)), "resources": others}
    nodes = [
        {
            "id": name,
            "weight": round(task.seconds, 3),
            "type": task.rule,
            "cores": task.needs.get(slots, 1),
            "resources": {key: amount for key, amount in task.needs.items() if key in others},
        }
        for name, task in tasks.items()
    ]
    details = {"name": Path.cwd().name, "time_unit": "s", "recorded_machine": json.dumps(machine)}
    edges = [{"source": p, "target": name} for name, task in tasks.items() for p in task.parents]
    graph = {**details, "recorded_makespan": took, "machine": machine}
    return json.dumps({"directed": True, "graph": graph, "nodes": nodes, "edges": edges}, indent=1)
