"""The graph of a run's jobs, with what was recorded of them."""

import graphlib
from collections.abc import Mapping

import numpy as np

from taskschedule.errors import InputError
from taskschedule.formats.draft import Draft
from taskschedule.formats.runs.job import Job, Limits
from taskschedule.model.recording import (
    RECORDED_START,
    USED_CORES,
    USED_MEMORY,
    peak_of,
    record_run,
)


def add_run(
    draft: Draft, engine: str, jobs: list[Job], limits: Limits | None, took: float | None
) -> None:
    """Without `limits`, the machine is the least that held the jobs."""
    if not jobs:
        raise InputError("it records no job that ran to its end")
    _make_names_differ(jobs)
    has_starts = _settle_starts(jobs)
    if limits and has_starts:  # rounded times may overlap more than the jobs did
        has_starts = all(_peak(jobs, name) <= most for name, most in limits.items())
    for job in jobs:
        others = {name: own for name, own in job.asked.items() if name not in ("cores", "memory")}
        fields = {
            "cores": job.asked.get("cores"),
            "memory": job.asked.get("memory"),
            "resources": others or None,
        }
        used = {USED_CORES: job.used_cores, USED_MEMORY: job.used_memory}
        draft.add_task(
            job.name, {**fields, **used, RECORDED_START: job.start if has_starts else None}
        )
        draft.weights.append(job.seconds)
        draft.types.append(job.step)
        for parent in dict.fromkeys(job.parents):
            draft.add_edge(parent.name, job.name)
    draft.attributes |= {"time_unit": "s", "engine": engine}
    if has_starts:
        took = max(took or 0, *(job.end for job in jobs))
    machine = _machine_keys(limits) if limits else _least_machine(jobs) if has_starts else None
    record_run(draft.attributes, took and round(took, 3), machine)
    draft.times = None


def _make_names_differ(jobs: list[Job]) -> None:
    taken: set[str] = set()
    for place, job in enumerate(jobs):
        while job.name in taken:
            job.name += f" #{place}"
        taken.add(job.name)


def _settle_starts(jobs: list[Job]) -> bool:
    """From 0, and after their parents' ends, which rounding may have crossed. False without any."""
    if any(job.start is None and job.seconds for job in jobs):
        return False
    began = min((job.start for job in jobs if job.start is not None), default=0.0)
    try:
        for job in graphlib.TopologicalSorter({job: job.parents for job in jobs}).static_order():
            own = 0.0 if job.start is None else round(job.start - began, 3)
            job.start = max([own, *(parent.end for parent in job.parents)])
    except graphlib.CycleError:  # the graph will name it
        return False
    return True


def _peak(jobs: list[Job], name: str) -> float:
    rows = [(job.start, job.end, job.asked.get(name, name == "cores")) for job in jobs]
    start, end, amount = np.array(rows, float).T
    return peak_of(start, end, amount)


def _machine_keys(limits: Mapping[str, float]) -> dict[str, object]:
    others = {name: most for name, most in limits.items() if name not in ("cores", "memory")}
    return {"cores": limits.get("cores"), "memory": limits.get("memory"), "resources": others}


def _least_machine(jobs: list[Job]) -> dict[str, object]:
    """A node for each host, or one for all if none is named."""
    hosts: dict[str | None, list[Job]] = {}
    is_named = all(job.host for job in jobs if job.seconds)
    for job in jobs:
        if job.host or not is_named:
            hosts.setdefault(job.host if is_named else None, []).append(job)
    cores, memory = ([_peak(own, name) for own in hosts.values()] for name in ("cores", "memory"))
    return {"cores": [max(1, own) for own in cores], "memory": memory if all(memory) else None}
