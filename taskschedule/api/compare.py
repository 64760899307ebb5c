"""Compare several algorithms and machine sizes on one graph."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from taskschedule.api.problems import problem_from
from taskschedule.api.result import Result
from taskschedule.api.solve import solve
from taskschedule.bounds.combined import bounds_of
from taskschedule.errors import InputError, unknown_name
from taskschedule.formats.graphs.networkx_graphs import GraphLike, as_graph
from taskschedule.model.goal import COST, GoalKeys
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import changed_machine
from taskschedule.model.problem import Problem
from taskschedule.model.recording import has_inferred_edges
from taskschedule.options import as_list
from taskschedule.schedulers.registry import find
from taskschedule.text import listed

# These algorithms are compared unless the caller names others.
DEFAULT_ALGORITHMS = ("heft", "mcp", "etf", "dls", "acoa", "auto")
WITH_COPIES = ("dsh", "cpfd")
# A larger machine is not worth having if it shortens the makespan by no more than this share.
NEGLIGIBLE_GAIN = 0.01


def compare(
    graph: GraphLike,
    procs: int | Machine | Iterable[int | Machine] | None = None,
    algorithms: str | Sequence[str] = DEFAULT_ALGORITHMS,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    machine: Machine | None = None,
    max_evals: int | None = None,
    options: Mapping[str, object] | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    deadline: float | str | Sequence[float | str] | None = None,
    budget: Mapping[str, float | str] | None = None,
    minimize: str | None = None,
    duplicate: bool = False,
) -> list[Result]:
    """Solve one graph with several algorithms, on several machines.

    Parameters:
        graph: A `TaskGraph`, or a `networkx.DiGraph` with `weight` attributes.
        procs: A number of processors or a `Machine`, or a list of them.
        algorithms: Their names. Of the default ones, those that do not support the problem are left
            out.
        seed: The random seed.
        time_limit: The seconds for each search.
        machine: The processors and their links. By default it is the graph's own. Numbers in
            `procs` resize it.
        max_evals: The evaluations for each search.
        options: Parameters. `"population"` goes to every algorithm that has it, and
            `"acoa.population"` to that one.
        threads: How many threads may work. By default there is one for each core.
        progress: A function that is called with the share of the work that is done.
        deadline: The time by which every task must end, or a list of such times.
        budget: Limits on totals, as in `{"cost": 50}`. A total is `cost`, or a name in `uses`.
        minimize: A total to minimise. With several deadlines, the default is the cost.
        duplicate: Whether a task may run on several processors, to save sending its data. DSH and
            CPFD then join the default algorithms.

    Returns:
        A result for each machine, deadline and algorithm, in that order.

    Raises:
        InputError: If an argument can't be used, or a named algorithm does not support the problem.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> [result.makespan for result in ts.compare(graph, [1, 2], "heft")]
        [8.0, 5.0]
    """
    graph = as_graph(graph)
    schedulers = [find(name) for name in as_list(algorithms)]
    deadlines = as_list(deadline)
    if len(deadlines) > 1:
        minimize = minimize or COST
    goal = GoalKeys(budget=budget, minimize=minimize, duplicate=duplicate)
    goals = [goal | {"deadline": time} for time in deadlines]
    by_machine = [problem_from(graph, size, machine) for size in as_list(procs)]
    problems = [problem.with_goal(goal) for problem in by_machine for goal in goals]
    if algorithms is DEFAULT_ALGORITHMS:
        if duplicate:
            schedulers[-1:-1] = map(find, WITH_COPIES)
        for problem in problems:
            schedulers = [s for s in schedulers if s.suits(problem.features)]
    for problem in problems:  # A refusal must come before the work, and not lose it.
        for scheduler in schedulers:
            scheduler.check_support(problem.features)
    shared = share_options({s.name: s.parameters() for s in schedulers}, options or {})
    for scheduler in schedulers:
        scheduler.settle(shared[scheduler.name])
    results: list[Result] = []

    def report_progress(share: float) -> None:
        if progress is not None:
            progress((len(results) + share) / (len(problems) * len(schedulers)))

    for problem in problems:
        for scheduler in schedulers:
            result = solve(
                graph.on(None),
                problem.machine,
                scheduler,
                seed,
                time_limit,
                max_evals=max_evals,
                options=shared[scheduler.name],
                threads=threads,
                progress=report_progress,
                **problem.goal.to_dict(),
            )
            results.append(result)
            report_progress(0)
    return results


def share_options(
    parameters: Mapping[str, Iterable[str]], options: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Split the options into a dict for each algorithm, given the names of its parameters.

    An option `"name"` goes to every algorithm that has that parameter. `"algorithm.name"` goes to
    one algorithm, and takes precedence.
    """
    shared: dict[str, dict[str, Any]] = {name: {} for name in parameters}
    for key, value in sorted(options.items(), key=lambda item: "." in item[0]):
        owner, _, name = key.rpartition(".")
        if owner and owner not in shared:
            to_run = listed([*shared])
            raise InputError(
                f"{key} is for {owner}, which is not among the algorithms to run: {to_run}"
            )
        if owner:
            recipients = [owner]
        else:
            recipients = [algorithm for algorithm, names in parameters.items() if name in names]
        if not recipients:
            raise unknown_name(
                "parameter", name, sorted({p for names in parameters.values() for p in names})
            )
        for algorithm in recipients:
            shared[algorithm][name] = value
    return shared


def enough_processors(results: Iterable[Result]) -> Result:
    """Pick the smallest machine that comes within 1% of the shortest makespan.

    Results that miss a deadline or a budget are passed over, unless all do.

    Parameters:
        results: What `compare` returned.

    Returns:
        The best result on the fewest processors or cores that are enough.

    Raises:
        InputError: If there are no results.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> ts.enough_processors(ts.compare(graph, [1, 2, 4], "heft")).procs
        2
    """
    ranked = sorted(results, key=lambda result: (result.machine.total_cores, result.makespan))
    if not ranked:
        raise InputError("there are no results to choose from")
    ranked = [result for result in ranked if result.feasible] or ranked
    shortest = min(result.makespan for result in ranked)
    return next(r for r in ranked if r.makespan <= shortest * (1 + NEGLIGIBLE_GAIN))


def describe_gain(graph: TaskGraph, size: str, makespan: float, bound: float) -> str:
    """Say what a machine larger than `size` would gain, given a `bound` that holds for any size."""
    if has_inferred_edges(graph):
        return f"Beyond {size}, no gain of more than 1% was found."
    if makespan <= bound * (1 + NEGLIGIBLE_GAIN):
        return f"Beyond {size}, the gain is at most 1%."
    return (
        f"Beyond {size}, no gain of more than 1% was found. The lower bound leaves room for "
        f"{math.ceil(100 * (1 - bound / makespan))}%."
    )


def bound_on_any_size(problem: Problem) -> float:
    """Return a lower bound on the makespan that holds for any number of processors or cores."""
    problem, machine = problem.opened, problem.machine
    graph = problem.given_graph
    has_unit_processors = machine.cores is None and machine.speeds is None
    if problem.is_open and machine.cores is not None:
        most_cores = np.nanmax([*graph.values("max_cores"), *machine.cores])
        problem = problem.on(machine.replace(cores=most_cores))
    elif not problem.is_open and problem.identical and has_unit_processors:
        one_for_each_task = changed_machine(machine, {"procs": max(machine.procs, len(graph))})
        return bounds_of(problem.on(one_for_each_task)).value
    levels = problem.levels(problem.least_run, transfers=False)
    return float((graph.values("release") + levels).max())
