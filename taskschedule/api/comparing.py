"""Several algorithms and processor counts on one graph."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from taskschedule.api.checking import with_goal
from taskschedule.api.result import Result
from taskschedule.api.solving import solve
from taskschedule.bounds.combined import bounds_of
from taskschedule.errors import InputError, unknown_name
from taskschedule.formats.graphs.networkx_graphs import GraphLike, as_graph
from taskschedule.model.goal import COST
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import changed, choose_machine
from taskschedule.model.problem import Problem
from taskschedule.model.recording import has_inferred_edges
from taskschedule.options import several
from taskschedule.schedulers.registry import find
from taskschedule.text import listed

USUAL_RIVALS = ("heft", "mcp", "etf", "dls", "acoa", "auto")
NEGLIGIBLE_GAIN = 0.01


def compare(
    graph: GraphLike,
    procs: int | Machine | Iterable[int | Machine] | None = None,
    algorithms: str | Sequence[str] = USUAL_RIVALS,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    max_evals: int | None = None,
    options: Mapping[str, object] | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    deadline: float | str | Sequence[float | str] | None = None,
    budget: Mapping[str, float | str] | None = None,
    minimize: str | None = None,
) -> list[Result]:
    """A result for each processor count, or Machine, and each algorithm. Limits are for each run.

    An option `"name"` goes to every algorithm that has it, and `"acoa.name"` to that one.
    Several deadlines give a result for each, and then `minimize` is by default the cost.
    """
    graph, schedulers = as_graph(graph), [find(name) for name in several(algorithms)]
    machines = [m if isinstance(m, Machine) else choose_machine(graph, m) for m in several(procs)]
    deadlines = several(deadline)
    goal = {"budget": budget, "minimize": minimize or (COST if len(deadlines) > 1 else None)}
    for machine in machines if algorithms is USUAL_RIVALS else ():
        features = with_goal(Problem(graph, machine), goal | {"deadline": deadlines[0]}).features
        schedulers = [scheduler for scheduler in schedulers if features in scheduler.supports]
    shared = share_options({s.name: s.parameters() for s in schedulers}, options or {})
    for scheduler in schedulers:
        scheduler.settle(shared[scheduler.name])
    bare = graph.on(None)
    results: list[Result] = []

    def overall(share: float) -> None:
        if progress is not None:
            progress((len(results) + share) / (len(machines) * len(deadlines) * len(schedulers)))

    for machine, ends in itertools.product(machines, deadlines):
        for scheduler in schedulers:
            result = solve(
                bare,
                algorithm=scheduler,
                seed=seed,
                time_limit=time_limit,
                max_evals=max_evals,
                machine=machine,
                options=shared[scheduler.name],
                threads=threads,
                progress=overall,
                deadline=ends,
                budget=budget,
                minimize=minimize or (COST if len(deadlines) > 1 else None),
            )
            results.append(result)
            overall(0)
    return results


def share_options(
    parameters: Mapping[str, Iterable[str]], options: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Each algorithm's options, given the names of its parameters."""
    shared: dict[str, dict[str, Any]] = {name: {} for name in parameters}
    for key, value in sorted(options.items(), key=lambda item: "." in item[0]):
        owner, _, name = key.rpartition(".")
        if owner and owner not in shared:
            names = listed([*shared])
            raise InputError(
                f"{key} is for {owner}, which is not among the algorithms to run: {names}"
            )
        takers = [owner] if owner else [a for a, own in parameters.items() if name in own]
        if not takers:
            raise unknown_name(
                "parameter", name, sorted({p for own in parameters.values() for p in own})
            )
        for taker in takers:
            shared[taker][name] = value
    return shared


def enough_processors(results: Iterable[Result]) -> Result:
    """The best result on the fewest processors or cores that come within 1% of the shortest."""
    ranked = sorted(results, key=lambda result: (result.machine.total_cores, result.makespan))
    shortest = min(result.makespan for result in ranked)
    return next(r for r in ranked if r.makespan <= shortest * (1 + NEGLIGIBLE_GAIN))


def describe_gain(graph: TaskGraph, size: str, makespan: float, bound: float) -> str:
    """What more than `size` would gain. `bound` holds for any size, and only it is a promise."""
    if has_inferred_edges(graph):
        return f"Beyond {size}, no gain of more than 1% was found."
    if makespan <= bound * (1 + NEGLIGIBLE_GAIN):
        return f"Beyond {size}, the gain is at most 1%."
    return (
        f"Beyond {size}, no gain of more than 1% was found. The lower bound leaves room for "
        f"{math.ceil(100 * (1 - bound / makespan))}%."
    )


def bound_on_any_size(problem: Problem) -> float:
    """A lower bound that holds however many such processors, or cores, there are."""
    graph, machine = problem.given_graph, problem.machine
    if problem.stated is not None:
        cores = (
            None
            if machine.cores is None
            else np.nanmax([*graph.values("max_cores"), *machine.cores])
        )
        problem = Problem(graph, machine.replace(cores=cores))
    elif problem.identical and machine.cores is None and machine.speeds is None:
        machine = changed(machine, {"procs": max(machine.procs, len(graph))})
        return bounds_of(Problem(graph, machine)).value
    releases = graph.values("release")
    return float((releases + problem.levels(problem.least_run, transfers=False)).max())
