"""This module runs a scheduling study: each algorithm and seed, on each graph and machine."""

import contextlib
import functools
import hashlib
import inspect
import os
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from taskschedule.api.compare import share_options
from taskschedule.api.solve import checked_limits
from taskschedule.bench import report
from taskschedule.bench.inputs import open_graphs, with_machines
from taskschedule.bench.jobs import Execution, Progress, run_missing
from taskschedule.bench.labels import label_among, schedulers_by_label
from taskschedule.bench.runs import (
    FURTHER_TRAITS,
    KEY,
    MEASURES,
    OBJECTIVE,
    TOTAL_PREFIX,
    TRAITS,
    Entry,
    StudyRun,
)
from taskschedule.bench.store import FAILURES, open_store
from taskschedule.caller import option
from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike, same_file
from taskschedule.formats.field_choices import FieldNames
from taskschedule.formats.graphs import node_link
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.formats.reading import read
from taskschedule.model.field_checks import parse_flag
from taskschedule.model.goal import MAKESPAN, total_names
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine, MachineKeys, Quantity, Row
from taskschedule.optimize.methods import METHODS
from taskschedule.options import as_list, whole_number
from taskschedule.schedulers.priority_search import shortfall_on
from taskschedule.schedulers.registry import Scheduler, find
from taskschedule.text import counted

# The A-COA paper's study has these processor counts, algorithms and runs of each search.
PAPER_PROCS = (2, 4, 8, 16, 32, 64)
PAPER_ALGORITHMS = ("mcp", "etf", "dls", "aco", "coa", "acoa")
PAPER_RUNS = 10
# Other studies have HEFT too, unless they name their algorithms.
DEFAULT_ALGORITHMS = ("heft", *PAPER_ALGORITHMS)


def run_study(
    graphs: PathLike | Iterable[GraphLike],
    out: PathLike,
    procs: int | Sequence[int] | None = None,
    algorithms: str | Sequence[str] = DEFAULT_ALGORITHMS,
    runs: int | Mapping[str, int] = 1,
    seed: int = 0,
    *,
    machine: Machine | None = None,
    time_limit: float | None = None,
    max_evals: int | None = None,
    options: Mapping[str, Any] | None = None,
    bandwidth: float | str | None = None,
    latency: float | str | None = None,
    cores: Quantity | Row | None = None,
    memory: Quantity | Row | None = None,
    resources: Mapping[str, Quantity | Row] | None = None,
    overhead: Quantity | None = None,
    prices: Quantity | Row | None = None,
    deadline: float | str | None = None,
    budget: Mapping[str, float | str] | None = None,
    minimize: str | None = None,
    duplicate: bool = False,
    pareto: str | None = None,
    format: str | None = None,
    default_weight: float | None = None,
    fields: FieldNames | None = None,
    weights: PathLike | None = None,
    sheet: str | None = None,
    hours_per_day: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    feature: str | None = None,
    paper: bool = False,
) -> list[dict[str, Any]]:
    """Run algorithms on many graphs, and write the rows and a report into a folder.

    If the folder holds part of the same study, only the missing runs are made. A run that fails, or
    misses a deadline or a budget, is listed in `failures.csv`.

    Parameters:
        graphs: A folder of graph files, or graphs with different names.
        out: The study's folder.
        procs: Numbers of identical processors.
        algorithms: Their names. `"LABEL=NAME"` enters one again under that label.
        runs: The number of seeds for each search, or a number by algorithm.
        seed: The first seed.
        machine: The processors and their links. By default each graph runs on its own. Numbers in
            `procs` resize it.
        time_limit: The seconds for each search.
        max_evals: The evaluations for each search.
        options: Parameters, as in `compare`. `"LABEL.key"` is for that label.
        bandwidth: Changes the machine's, as in `Machine`.
        latency: Changes the machine's.
        cores: Changes the machine's.
        memory: Changes the machine's.
        resources: Changes the machine's.
        overhead: Changes the machine's.
        prices: Changes the machine's.
        deadline: The time by which every task must end, as a number or as text such as `"8h"`.
        budget: Limits on totals, as in `{"cost": 50}`. A total is `cost`, or a name in `uses`.
        minimize: A total to minimise and to compare in place of the makespan.
        duplicate: Whether the algorithms that can copy tasks may. The others keep the bounds that
            hold without copies, as does one with the option `"LABEL.duplicate": False`.
        pareto: A total. Each run then finds a front of makespan against it, and fronts are compared
            by hypervolume.
        format: The format's name, such as `"csv"`, where the content does not tell.
        default_weight: The run time of tasks that have none. Without it, such a task is an error.
        fields: What the file's own names mean, as in `{"weight": "minutes", "ignore": ["owner"]}`.
        weights: A file of run times, as in `read`.
        sheet: The sheet of a workbook that holds the tasks.
        hours_per_day: The length of a day. By default it is 8 in a task list, and 24 elsewhere.
        workers: How many runs go on at once. By default there is one for each core.
        cluster: The address of a Dask scheduler to run on.
        progress: A function that is called with the runs done and the runs in all.
        feature: The algorithm that the report's figures single out.
        paper: Whether the report's means of ratios are arithmetic, as in the A-COA paper, and not
            geometric.

    Returns:
        The rows of `results.csv`.

    Raises:
        InputError: If an argument can't be used, the folder holds another study, or no run
            succeeds.

    Examples:
        >>> import taskschedule as ts
        >>> graphs = [ts.random_graph(tasks) for tasks in (16, 32)]
        >>> len(ts.run_study(graphs, "study", procs=[2, 4], algorithms=["heft", "etf"], workers=1))
        8
    """
    if isinstance(graphs, str | os.PathLike) and same_file(graphs, out):
        raise InputError(f"the results would be read as graphs in {out}. Choose another folder")
    schedulers = schedulers_by_label(algorithms)
    shared = share_options(
        {label: _option_names(scheduler) for label, scheduler in schedulers.items()}, options or {}
    )
    seeds = _seeds(schedulers, runs, whole_number("seed", seed))
    counts = None if procs is None else _different_counts(procs)
    machine = machine if isinstance(machine, Machine | None) else Machine.from_dict(machine)
    limits = checked_limits(time_limit, max_evals)
    changes: MachineKeys = {"bandwidth": bandwidth, "latency": latency, "cores": cores}
    changes |= {"memory": memory, "resources": resources, "overhead": overhead}
    if prices is not None:
        changes["prices"] = prices
    goal = _stated_goal(
        deadline=deadline, budget=budget, minimize=minimize, duplicate=duplicate or None
    )
    if pareto and goal.keys() & {"minimize", "duplicate"}:
        raise InputError(f"{option('pareto')} goes with neither {option('minimize')} nor copies")
    study = uuid.uuid4().hex
    entries = [
        _entry(
            Entry(study, label, scheduler, shared[label], goal=goal, front_total=pareto, **limits)
        )
        for label, scheduler in schedulers.items()
    ]
    plans = {entry.label: _plan(entry, seeds[entry.label]) for entry in entries}
    featured = None if feature is None else label_among(feature, list(schedulers))
    reading: dict[str, Any] = {"format": format, "default_weight": default_weight, "fields": fields}
    reading |= {"weights": weights and os.fspath(weights), "sheet": sheet}
    reading |= {"hours_per_day": hours_per_day}
    named, unreadable = open_graphs(graphs, functools.partial(read, **reading))
    _warn_of_small_budgets(entries, named.values())
    jobs = [
        StudyRun(name, graph, run_machine, entry, run_seed)
        for name, (graph, machines) in with_machines(named, counts, machine, changes).items()
        for run_machine in machines
        for entry in entries
        for run_seed in seeds[entry.label]
    ]
    digests = {name: _digest(node_link.write(graph)) for name, graph in named.items()}
    settings = {
        "procs": counts,
        **limits,
        **changes,
        **goal,
        **({"pareto": pareto} if pareto else {}),
        **({"machine": machine.to_dict()} if machine else {}),
        "algorithms": plans,
        "graphs": digests,
    }
    choices = {**reading, "feature": featured, **({"paper": True} if paper else {})}
    columns = [*KEY, *MEASURES, *TRAITS]
    if "minimize" in goal:
        columns += OBJECTIVE
    totals = sorted({name for job in jobs for name in total_names(job.graph, job.machine)})
    columns += [*FURTHER_TRAITS, *(TOTAL_PREFIX + name for name in totals)]
    if pareto:
        columns.append("front")
    with open_store(out, columns, settings, choices) as store:
        for name, reason in unreadable.items():
            store.note_failure(KEY, (name, "", "", ""), reason)
        run_missing(store, KEY, jobs, Execution(workers, cluster, progress))
        if store.failures:
            notice = (
                f"{counted(len(store.failures), 'failure')}, listed in {store.folder / FAILURES}"
            )
            if not store.rows():
                raise InputError(f"nothing succeeded: {notice}. The first: {store.failures[0][-1]}")
            warn(notice)
        report.write_report(out)
        return report.load_results(out)


def _option_names(scheduler: Scheduler) -> list[str]:
    """List the options that a scheduler takes in a study: its parameters, and maybe `duplicate`."""
    names = list(scheduler.parameters())
    return [*names, "duplicate"] if scheduler.makes_copies else names


def _entry(entry: Entry) -> Entry:
    """Return the entry with copies in its goal only if it can make them, and is allowed to."""
    options, goal = dict(entry.options), dict(entry.goal)
    wanted = goal.pop("duplicate", False)
    if "duplicate" not in entry.scheduler.parameters():  # A plug-in may have its own by that name.
        wanted = options.pop("duplicate", wanted)
    if entry.scheduler.makes_copies and parse_flag("duplicate", wanted):
        goal["duplicate"] = True
    return replace(entry, options=options, goal=goal)


def _stated_goal(**keywords: object) -> dict[str, object]:
    """Return the keywords of a goal, leaving out each one that asks only for the default."""
    if keywords["minimize"] == MAKESPAN:
        del keywords["minimize"]
    return {key: value for key, value in keywords.items() if value not in (None, {})}


def _warn_of_small_budgets(entries: Iterable[Entry], graphs: Collection[TaskGraph]) -> None:
    """Warn of each optimiser whose evaluations are too few for some of the graphs."""
    for entry in entries:
        if entry.scheduler.name not in METHODS:
            continue
        parameters = entry.scheduler.settle(entry.options)
        advice = {
            size: shortfall_on(size, entry.scheduler.name, parameters, entry.max_evals)
            for size in set(map(len, graphs))
        }
        if short := [len(graph) for graph in graphs if advice[len(graph)]]:
            others = f" ({len(short):,} graphs fall short)" if len(short) > 1 else ""
            where = f"on {counted(max(short), 'task')}{others}"
            warn(f"{where}, {entry.label} {advice[max(short)]}")


def _different_counts(procs: int | Sequence[int]) -> list[int]:
    """Check the numbers of processors, and return them without repeats."""
    return list(dict.fromkeys(Machine(count).procs for count in as_list(procs)))


def _seeds(
    schedulers: Mapping[str, Scheduler], runs: int | Mapping[str, int], first: int
) -> dict[str, list[int]]:
    """Return each label's seeds, counting from `first`. A scheduler that takes no seed gets one."""
    counts = dict.fromkeys(schedulers, 1)
    asked = runs if isinstance(runs, Mapping) else dict.fromkeys(schedulers, runs)
    for spelled, count in asked.items():
        label = spelled if spelled in schedulers else find(spelled).name
        if label not in schedulers:
            raise InputError(
                f"runs are given for {label}, which is not among the algorithms to run"
            )
        counts[label] = whole_number("runs", count, 1, 10**6)
    return {
        label: list(range(first, first + (counts[label] if scheduler.seeded else 1)))
        for label, scheduler in schedulers.items()
    }


def _plan(entry: Entry, seeds: list[int]) -> dict[str, object]:
    """Return what `study.json` records of an algorithm: its name, parameters and seeds.

    A plug-in also gets a digest of its source, so that an edit of it is noticed.
    """
    scheduler = entry.scheduler
    parameters = scheduler.settle(entry.options)
    plan: dict[str, object] = {"algorithm": scheduler.name, "parameters": parameters}
    if "duplicate" in entry.goal:
        plan["duplicate"] = True
    if callable(scheduler.source):
        plan["insertion"] = scheduler.insertion
        with contextlib.suppress(OSError, TypeError):
            plan["code"] = _digest([inspect.getsource(scheduler.source)])
    return plan | {"seeds": seeds}


def _digest(pieces: Iterable[str]) -> str:
    """Return the SHA-256 digest of the joined pieces of text, in hexadecimal."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece.encode())
    return digest.hexdigest()
