"""Plan a graph, and run the trials that show where its time goes and what would help."""

import warnings
from collections.abc import Callable, Mapping

import numpy as np

from taskschedule.api.problems import problem_from
from taskschedule.api.solve import solve
from taskschedule.errors import InputWarning
from taskschedule.explanation.actions import best_actions
from taskschedule.explanation.recorded_run import (
    likely_machine,
    machine_of_record,
    misfit,
    with_job_limits,
)
from taskschedule.explanation.report import Explanation
from taskschedule.explanation.what_if import MOST_SEARCHED, on_shared_links, savings, scaling
from taskschedule.formats.graphs.networkx_graphs import GraphLike, as_graph
from taskschedule.model.arrays import Array, longest_paths
from taskschedule.model.features import CHOICES, PLAIN, SHARING, WAITS, Feature, check_support
from taskschedule.model.goal import GoalKeys
from taskschedule.model.graph import TaskGraph
from taskschedule.model.graph_variants import as_it_ran
from taskschedule.model.machine import Machine, MachineKeys
from taskschedule.model.machine_choice import choose_machine
from taskschedule.model.problem import Problem

SUPPORTS = PLAIN | WAITS | SHARING | CHOICES | Feature.PORTS | Feature.DEADLINES | Feature.BUDGETS
# The progress bar expects an explanation to take this many solves.
USUAL_SOLVES = 18


def explain(
    graph: GraphLike,
    procs: int | Machine | None = None,
    *,
    machine: Machine | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[float], None] | None = None,
    deadline: float | str | None = None,
    budget: Mapping[str, float | str] | None = None,
) -> Explanation:
    """Say where a graph's time goes, and what would shorten it.

    Every saving that it names keeps the deadlines and budgets. If the graph records an incremental
    run, only the tasks of that run are explained.

    Parameters:
        graph: A `TaskGraph`, or a `networkx.DiGraph` with `weight` attributes.
        procs: The number of identical processors, or a `Machine`.
        machine: The processors and their links. By default it is the graph's own, or else that of
            its recorded run.
        seed: The random seed.
        time_limit: The seconds for the plan. Without it, a graph of over 1,500 tasks gets the best
            of a few heuristics, and no search.
        progress: A function that is called with the share of the work that is done.
        deadline: The time by which every task must end, as a number or as text such as `"8h"`.
        budget: Limits on totals, as in `{"cost": 50}`. A total is `cost`, or a name in `uses`.

    Returns:
        The plan, its critical path, and the actions that would gain most.

    Raises:
        InputError: If an argument can't be used, or no machine is known.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> ts.explain(graph, procs=2).critical_path
        ['a', 'b']
    """
    graph = as_it_ran(as_graph(graph))
    solves = 0

    def count_solve() -> None:
        nonlocal solves
        solves += 1
        if progress is not None:
            progress(min(1, solves / USUAL_SOLVES))

    goal = GoalKeys(deadline=deadline, budget=budget)
    machine = machine_to_explain(graph, procs, machine)
    graph = with_job_limits(graph, machine)
    problem = problem_from(graph, machine, goal=goal)
    check_support("explain", SUPPORTS, problem.features)
    result = solve(
        graph.on(problem.machine),
        seed=seed,
        time_limit=time_limit,
        max_evals=8 if len(graph) > MOST_SEARCHED and time_limit is None else None,
        options={"effort": 0.4},
        deadline=deadline,
        budget=budget,
    )
    path = longest_path(result.problem)
    # Posing the problem above has already given any warnings.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        ran_on = likely_machine(graph)
        if fault := misfit(result, machine_of_record(graph)):
            return Explanation(result, path, [], None, {}, [], ran_on, fault)
        saved = savings(result, path, count_solve)
        sizes = scaling(result, count_solve)
        actions = best_actions(result, saved, sizes)
        return Explanation(result, path, saved, sizes, on_shared_links(result), actions, ran_on)


def machine_to_explain(
    graph: TaskGraph,
    procs: int | Machine | None,
    machine: Machine | None,
    options: MachineKeys | None = None,
) -> Machine:
    """Choose the machine for `explain`: the caller's, the graph's, or else the recorded run's."""
    sizes = [procs, *((options or {}).get(key) for key in ("procs", "speeds", "cores"))]
    if machine is None and graph.machine is None and all(size is None for size in sizes):
        machine = likely_machine(graph)
    return choose_machine(graph, procs, machine, options)


def longest_path(problem: Problem) -> Array:
    """Return the tasks on the longest path of least run times, lags and releases."""
    graph = problem.graph
    run = problem.least_run
    lags = problem.parent_lags
    parents = graph.parents.with_cost(lags if len(lags) else np.zeros(graph.edges))
    starts = longest_paths(graph.order, parents, run, True, graph.release)
    finishes = starts + run
    later_first = graph.order[::-1]
    path = [int(later_first[finishes[later_first].argmax()])]
    while True:
        edges = slice(parents.first[path[-1]], parents.first[path[-1] + 1])
        tight = finishes[parents.task[edges]] + parents.cost[edges] == starts[path[-1]]
        if not tight.any():
            return np.array(path[::-1])
        path.append(int(parents.task[edges][tight.argmax()]))
