"""Pose a problem from the caller's arguments, and have a scheduler solve it."""

import math
from collections.abc import Callable, Mapping
from typing import TypedDict

from taskschedule.api.check import ScheduleLike, as_timetable, valid_schedule
from taskschedule.api.problems import problem_from
from taskschedule.api.replan import replan_problem
from taskschedule.api.result import Result
from taskschedule.api.scheduling import run_scheduler, with_conflict
from taskschedule.caller import option
from taskschedule.clock import clock
from taskschedule.errors import InputError, warn
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.model.goal import GoalKeys
from taskschedule.model.machine import Machine
from taskschedule.options import real_number, whole_number
from taskschedule.placement.threads import thread_count
from taskschedule.schedulers.registry import Scheduler, find
from taskschedule.schedulers.run import Run
from taskschedule.text import quoted

# A search needs time to end its step and be validated. It may pass its time limit by this share
# of the limit plus these seconds without a warning.
GRACE_SHARE = 0.2
GRACE_SECONDS = 0.1


class Limits(TypedDict):
    """The seconds and the evaluations that a search may spend. None is no limit."""

    time_limit: float | None
    max_evals: int | None


def solve(
    graph: GraphLike,
    procs: int | Machine | None = None,
    algorithm: str | Scheduler = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    *,
    max_evals: int | None = None,
    machine: Machine | None = None,
    options: Mapping[str, object] | None = None,
    initial: ScheduleLike | None = None,
    threads: int | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: Callable[[float], None] | None = None,
    so_far: ScheduleLike | None = None,
    now: float | str | None = None,
    deadline: float | str | None = None,
    budget: Mapping[str, float | str] | None = None,
    minimize: str | None = None,
    duplicate: bool = False,
) -> Result:
    """Find a short, valid schedule for a graph.

    Parameters:
        graph: A `TaskGraph`, or a `networkx.DiGraph` with `weight` attributes.
        procs: The number of identical processors, or a `Machine`.
        algorithm: A name that `algorithms` lists.
        seed: The random seed. Without a time limit, a seed gives the same schedule on any number of
            cores.
        time_limit: The seconds that a search may take. A heuristic always runs to its end.
        max_evals: The evaluations that a search may make.
        machine: The processors and their links. By default it is the graph's own.
        options: The algorithm's parameters, as in `{"population": 30}`.
        initial: A schedule, or its file, from which a search goes on.
        threads: How many threads may work. By default there is one for each core.
        callback: A function that is called with a validated `Result` at each improvement.
        progress: A function that is called with the share of the work that is done.
        so_far: The real times of the tasks of `initial` that have started, as a file or as rows
            with `task`, `start` and any `finish`. Those tasks stay, and the others are planned
            anew.
        now: With `so_far`, the present time. By default it is the latest time there.
        deadline: The time by which every task must end, as a number or as text such as `"8h"`.
        budget: Limits on totals, as in `{"cost": 50}`. A total is `cost`, or a name in `uses`.
        minimize: A total to minimise in place of the makespan.
        duplicate: Whether a task may run on several processors, to save sending its data.

    Returns:
        The best schedule found, with its lower bound. If none keeps every deadline and budget, it
        is the least bad one, and its `feasible` is false.

    Raises:
        InputError: If an argument can't be used, or the algorithm does not support the problem.
        InvalidScheduleError: If the algorithm breaks a constraint.
        Interrupted: On Ctrl-C, with the best schedule so far.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> result = ts.solve(graph, procs=2)
        >>> result.makespan, result.optimal
        (5.0, True)
    """
    began = clock()
    scheduler = find(algorithm)
    parameters = scheduler.settle(options or {})
    for name, function in (("callback", callback), ("progress", progress)):
        if not (function is None or callable(function)):
            raise InputError(f"{name} must be a function, not {quoted(function)}")
    goal = GoalKeys(deadline=deadline, budget=budget, minimize=minimize, duplicate=duplicate)
    plan = None if initial is None else as_timetable(initial)
    if plan is not None and (so_far is not None or plan.recorded_progress()):
        problem, start = replan_problem(graph, procs, machine, goal, plan, so_far, now)
    elif so_far is not None:
        raise InputError(
            f"{option('so_far')} needs the plan that is running: give it with {option('initial')}"
        )
    elif now is not None:
        raise InputError(
            f"{option('now')} needs {option('so_far')}, which says what has run so far"
        )
    else:
        problem = problem_from(graph, procs, machine, goal=goal)
        start = None
        if plan is not None and scheduler.kind == "heuristic":
            raise InputError(f"{scheduler.name} can't go on from a schedule. Use auto")
        if plan is not None:
            start = valid_schedule(problem, plan)
    run = Run(
        problem,
        seed=whole_number("seed", seed),
        **checked_limits(time_limit, max_evals),
        threads=thread_count(threads),
        initial=None if scheduler.kind == "heuristic" else start,
        on_progress=progress,
        began=began,
    )
    result = with_conflict(run_scheduler(scheduler, parameters, run, callback), run)
    _warn_of_overrun(scheduler, result)
    return result


def _warn_of_overrun(scheduler: Scheduler, result: Result) -> None:
    """Warn if the scheduler went past its limit on time or on evaluations."""
    limit = result.time_limit or math.inf
    seconds = result.seconds
    if seconds > limit * (1 + GRACE_SHARE) + GRACE_SECONDS:
        reason = ": a heuristic always runs to its end" if scheduler.kind == "heuristic" else ""
        warn(f"{scheduler.name} took {seconds:.2f} s, past the time limit of {limit:g} s{reason}")
    if result.evaluations > (result.max_evals or math.inf):
        warn(
            f"{scheduler.name} made {result.evaluations:,} evaluations, "
            f"past the limit of {result.max_evals:,}"
        )


def checked_limits(time_limit: float | None, max_evals: int | None) -> Limits:
    """Check the limits on a search, and return them as keywords of `Run`."""
    return {
        "time_limit": None if time_limit is None else real_number("time_limit", time_limit, 1e-300),
        "max_evals": None if max_evals is None else whole_number("max_evals", max_evals, 1),
    }
