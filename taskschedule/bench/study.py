"""A scheduling study: graphs x processor counts x algorithms x seeds."""

import contextlib
import functools
import hashlib
import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from taskschedule.api.comparing import share_options
from taskschedule.api.describing import info
from taskschedule.api.solving import checked_limits, solve
from taskschedule.bench.running import Crew, Progress, run_missing
from taskschedule.bench.store import FAILURES, open_store
from taskschedule.bench.subjects import open_graphs, with_machines
from taskschedule.errors import InputError, InputWarning, warn
from taskschedule.files import PathLike, same_place
from taskschedule.formats.fields import FieldNames
from taskschedule.formats.graphs import node_link
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.formats.reading import read
from taskschedule.generate.random_graphs import random_graph
from taskschedule.jit import use_compiled
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine, MachineKeys, Quantity, Row
from taskschedule.options import several, whole_number
from taskschedule.schedulers.registry import Scheduler, find
from taskschedule.text import counted

KEY = ("graph", "procs", "algorithm", "seed")
MEASURES = ("makespan", "nsl", "speedup", "lower_bound", "evaluations", "seconds")
TRAITS = ("tasks", "edges", "ccr", "parallelism")

PAPER_PROCS = (2, 4, 8, 16, 32, 64)
PAPER_ALGORITHMS = ("mcp", "etf", "dls", "aco", "coa", "acoa")
PAPER_RUNS = 10


@dataclass(frozen=True)
class _Run:
    name: str
    graph: TaskGraph
    machine: Machine
    scheduler: Scheduler
    seed: int
    arguments: dict[str, Any]

    @property
    def key(self) -> tuple[Any, ...]:
        return self.name, self.machine.procs, self.scheduler.name, self.seed

    def run(self) -> dict[str, Any]:
        if self.scheduler.kind != "user":
            _load_kernels(self.scheduler.name)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            given = {"machine": self.machine, "seed": self.seed, "threads": 1, **self.arguments}
            measures = solve(self.graph, algorithm=self.scheduler, **given).measures()
        return dict(zip(KEY, self.key, strict=True)) | measures | _traits(self.graph)


@functools.cache
def _load_kernels(algorithm: str) -> None:
    """A small run first, so that no row's seconds include loading code."""
    use_compiled()
    solve(random_graph(24, 5, 2), 3, algorithm, max_evals=200, threads=1)


def _traits(graph: TaskGraph) -> dict[str, Any]:
    """A generated graph is filed under the values asked for, any other under those measured."""
    measured = info(graph)
    asked = graph.attributes if "generator" in graph.attributes else {}
    rounded = {key: round(measured[key] or 0, 4) for key in TRAITS}
    keys = [key for key in ("ccr", "parallelism") if type(asked.get(key)) in (int, float)]
    return rounded | {key: asked[key] for key in keys}


def run_study(
    graphs: PathLike | Iterable[GraphLike],
    out: PathLike,
    procs: int | Sequence[int] | None = None,
    algorithms: str | Sequence[str] = PAPER_ALGORITHMS,
    runs: int | Mapping[str, int] = 1,
    seed: int = 0,
    *,
    time_limit: float | None = None,
    max_evals: int | None = None,
    options: Mapping[str, Any] | None = None,
    bandwidth: float | str | None = None,
    latency: float | str | None = None,
    cores: Quantity | Row | None = None,
    memory: Quantity | Row | None = None,
    resources: Mapping[str, Quantity | Row] | None = None,
    overhead: Quantity | None = None,
    format: str | None = None,
    default_weight: float | None = None,
    fields: FieldNames | None = None,
    weights: PathLike | None = None,
    sheet: str | None = None,
    hours_per_day: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Run a study into the folder `out`, or go on with it; write its report; return its rows.

    `graphs` is a folder of files, or graphs with different names. Without `procs` each graph runs
    on its own machine. `runs` may be a number for each algorithm. `progress` gets (done, total).
    """
    # Here, because workers import this module and need no plotting.
    from taskschedule.bench.report import load_results, write_report

    if isinstance(graphs, str | os.PathLike) and same_place(graphs, out):
        raise InputError(f"the results would be read as graphs in {out}. Choose another folder")
    schedulers = list({s.name: s for s in map(find, several(algorithms))}.values())
    shared = share_options({s.name: s.parameters() for s in schedulers}, options or {})
    seeds = _seeds(schedulers, runs, whole_number("seed", seed))
    counts = None if procs is None else _different_counts(procs)
    limits = checked_limits(time_limit, max_evals)
    changes: MachineKeys = {"bandwidth": bandwidth, "latency": latency, "cores": cores}
    changes |= {"memory": memory, "resources": resources, "overhead": overhead}
    plans = {s.name: _plan(s, shared[s.name], seeds[s.name]) for s in schedulers}
    opener = functools.partial(
        read,
        format=format,
        default_weight=default_weight,
        fields=fields,
        weights=weights,
        sheet=sheet,
        hours_per_day=hours_per_day,
    )
    named, unreadable = open_graphs(graphs, opener)
    jobs = [
        _Run(name, graph, machine, s, run_seed, {"options": shared[s.name], **limits})
        for name, (graph, machines) in with_machines(named, counts, changes).items()
        for machine in machines
        for s in schedulers
        for run_seed in seeds[s.name]
    ]
    digests = {name: _digest(node_link.write(graph)) for name, graph in named.items()}
    # As text, since a study may gain keys of a mapping, but no resources.
    machine = {**changes, "resources": resources and repr(sorted(resources.items()))}
    settings = {"procs": counts, **limits, **machine, "algorithms": plans, "graphs": digests}
    with open_store(out, (*KEY, *MEASURES, *TRAITS), settings) as store:
        for name, reason in unreadable.items():
            store.note_failure(KEY, (name, "", "", ""), reason)
        run_missing(store, KEY, jobs, Crew(workers, cluster, progress))
        if store.failures:
            notice = (
                f"{counted(len(store.failures), 'failure')}, listed in {store.folder / FAILURES}"
            )
            if not store.rows():
                raise InputError(f"nothing succeeded: {notice}. The first: {store.failures[0][-1]}")
            warn(notice)
        write_report(out)
        return load_results(out)


def _different_counts(procs: int | Sequence[int]) -> list[int]:
    return list(dict.fromkeys(Machine(count).procs for count in several(procs)))


def _seeds(
    schedulers: list[Scheduler], runs: int | Mapping[str, int], first: int
) -> dict[str, list[int]]:
    names = [scheduler.name for scheduler in schedulers]
    counts = dict.fromkeys(names, 1)
    asked = runs if isinstance(runs, Mapping) else dict.fromkeys(names, runs)
    for spelled, count in asked.items():
        name = spelled if spelled in names else find(spelled).name
        if name not in names:
            raise InputError(f"runs are given for {name}, which is not among the algorithms to run")
        counts[name] = whole_number("runs", count, 1, 10**6)
    return {
        s.name: list(range(first, first + (counts[s.name] if s.seeded else 1))) for s in schedulers
    }


def _plan(scheduler: Scheduler, options: dict[str, Any], seeds: list[int]) -> dict[str, Any]:
    plan = {"parameters": scheduler.settle(options), "seeds": seeds}
    if callable(scheduler.source):
        with contextlib.suppress(OSError, TypeError):
            plan["code"] = _digest([inspect.getsource(scheduler.source)])
    return plan


def _digest(pieces: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece.encode())
    return digest.hexdigest()
