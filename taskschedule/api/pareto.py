"""Find the front of makespan against one total."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from taskschedule.api.problems import problem_from
from taskschedule.api.result import Result
from taskschedule.api.scheduling import best_schedule, validated_result
from taskschedule.api.solve import checked_limits
from taskschedule.clock import clock
from taskschedule.errors import InputError, is_interrupt, warn
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.model.front import Front
from taskschedule.model.goal import COST, MAKESPAN, GoalKeys
from taskschedule.model.machine import Machine
from taskschedule.model.schedule import as_schedule_of
from taskschedule.options import whole_number
from taskschedule.placement.threads import thread_count
from taskschedule.schedulers.registry import Scheduler, find
from taskschedule.schedulers.run import Run


class ParetoFront(list[Result]):
    """The list that `pareto` returns. Its `exact` says whether it is the proven front."""

    exact = False


def pareto(
    graph: GraphLike,
    procs: int | Machine | None = None,
    algorithm: str | Scheduler = "auto",
    *,
    machine: Machine | None = None,
    total: str = COST,
    seed: int = 0,
    time_limit: float | None = None,
    max_evals: int | None = None,
    options: Mapping[str, object] | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    deadline: float | str | None = None,
    budget: Mapping[str, float | str] | None = None,
) -> ParetoFront:
    """Find the schedules that no other beats in both the makespan and a total, such as the cost.

    `auto` and `exact` search for the whole front, and prove it on small problems. The front of any
    other algorithm is made of the schedules that it offers to its `Run`. Ctrl-C ends the search,
    and gives the front so far with a warning.

    Parameters:
        graph: A `TaskGraph`, or a `networkx.DiGraph` with `weight` attributes.
        procs: The number of identical processors, or a `Machine`.
        algorithm: A name that `algorithms` lists, such as `"moheft"`.
        machine: The processors and their links. By default it is the graph's own.
        total: `"cost"`, or a name in `uses`.
        seed: The random seed.
        time_limit: The seconds for the whole front.
        max_evals: The evaluations for the whole front.
        options: The algorithm's parameters.
        threads: How many threads may work. By default there is one for each core.
        progress: A function that is called with the share of the work that is done.
        deadline: The time by which every schedule must end.
        budget: Limits on totals that every schedule must keep, as in `{"cost": 50}`.

    Returns:
        A list of results by rising makespan, each of which minimises the total with its own
        makespan as the deadline. The list's `exact` says whether it is proven that no point is
        missing. It is empty if no schedule was found that keeps every deadline and budget.

    Raises:
        InputError: If an argument can't be used, or the problem has no such total.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 4, "b": 4})
        >>> front = ts.pareto(graph, machine=ts.Machine(speeds=[1, 2], prices=[1, 4]))
        >>> [(result.makespan, result.totals["cost"]) for result in front], front.exact
        ([(4.0, 12.0), (8.0, 8.0)], True)
    """
    began = clock()
    if total == MAKESPAN:
        raise InputError(
            "the total must be cost or a name in uses, since the makespan is the other"
        )
    scheduler = find(algorithm)
    parameters = scheduler.settle(options or {})
    goal = GoalKeys(deadline=deadline, budget=budget, minimize=total)
    problem = problem_from(graph, procs, machine, goal=goal)
    scheduler.check_support(problem.features)
    front = Front(problem)
    run = Run(
        problem,
        seed=whole_number("seed", seed),
        **checked_limits(time_limit, max_evals),
        threads=thread_count(threads),
        on_progress=progress,
        began=began,
        front=front,
    )
    is_interrupted = _fill(scheduler, parameters, run)
    results = ParetoFront()
    results.exact = front.is_exact
    for schedule in front.schedules:
        by_then = problem.with_goal(goal | {"deadline": schedule.makespan})
        result = validated_result(
            as_schedule_of(schedule, by_then), run, scheduler.name, parameters
        )
        bound = result.objective if front.is_exact else result.lower_bound
        results.append(replace(result, lower_bound=bound, interrupted=is_interrupted))
    return results


def _fill(scheduler: Scheduler, parameters: Mapping[str, object], run: Run) -> bool:
    """Let a scheduler fill the run's front, and return whether Ctrl-C cut that short."""
    from taskschedule.schedulers.fronts import search_front

    try:
        if scheduler.kind == "solver":
            effort, proof = float(str(parameters["effort"])), bool(parameters.get("proof", True))
            search_front(run, effort, proof, is_exact=scheduler.name == "exact")
        else:
            best_schedule(scheduler, run, parameters)
    except (KeyboardInterrupt, Exception) as error:
        if run.best is None or not is_interrupt(error):
            raise
        warn("interrupted: this is the front so far")
        return True
    return False
