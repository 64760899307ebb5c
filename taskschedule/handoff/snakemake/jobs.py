"""Snakemake's jobs as a task graph.

The plug-in interface gives jobs neither names nor edges, so this asks Snakemake's own objects.
"""

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from snakemake.dag import DAG
    from snakemake.jobs import Job


class Task(NamedTuple):
    """A job, or a group of jobs that Snakemake starts as one, such as the two ends of a pipe."""

    rule: str
    seconds: float
    is_measured: bool
    needs: dict[str, int]
    parents: list[str]
    start: float | None = None  # in a recorded run


def members(job: "Job") -> list["Job"]:
    return list(job) if job.is_group() else [job]


def as_started(dag: "DAG", job: "Job") -> "Job":
    """Its group, if it has one."""
    return job if job.is_group() else dag.get_job_group(job) or job


def name_of(job: "Job") -> str:
    if job.is_group():
        return " + ".join(sorted(map(name_of, job)))
    wildcards = ", ".join(f"{key}={value}" for key, value in sorted(job.wildcards_dict.items()))
    return f"{job.rule.name} ({wildcards})" if wildcards else str(job.rule.name)


def rule_of(job: "Job") -> str:
    return " + ".join(sorted({str(member.rule.name) for member in members(job)}))


def parents_of(dag: "DAG", job: "Job") -> set["Job"]:
    own = members(job)
    return {parent for member in own for parent in dag.job_dependencies(member)}.difference(own)


def limits_in(resources: Mapping[str, int | str]) -> dict[str, int]:
    """Snakemake gives what has no limit as the largest integer, less what is in use."""
    numbers = {name: most for name, most in resources.items() if isinstance(most, int)}
    return {n: most for n, most in numbers.items() if most < sys.maxsize // 2 and n != "_job_count"}


def tasks_of(
    dag: "DAG",
    jobs: Iterable["Job"],
    seconds: Callable[["Job"], tuple[float, bool]],
    limits: Mapping[str, int],
) -> dict[str, Task]:
    """`seconds` gives a job's time, and whether that was measured."""
    started = {job: as_started(dag, job) for job in jobs}
    names = {unit: name_of(unit) for unit in set(started.values())}
    tasks = {}
    for job, name in sorted(names.items(), key=lambda pair: pair[1]):
        parents = sorted({names[started[own]] for own in parents_of(dag, job) if own in started})
        tasks[name] = Task(rule_of(job), *seconds(job), _needs(job, limits), parents)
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
            **({} if task.is_measured else {"guessed": True}),
            **({} if task.start is None else {"recorded_start": round(task.start, 3)}),
        }
        for name, task in tasks.items()
    ]
    details = {"name": Path.cwd().name, "time_unit": "s", "recorded_machine": json.dumps(machine)}
    edges = [{"source": p, "target": name} for name, task in tasks.items() for p in task.parents]
    graph = {**details, "recorded_makespan": took, "machine": machine}
    return json.dumps({"directed": True, "graph": graph, "nodes": nodes, "edges": edges}, indent=1)
