"""Estimate how long a schedule takes when run times vary and links are shared."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from taskschedule.errors import InputError, unknown_name
from taskschedule.model.arrays import Floats, first_true_index
from taskschedule.model.features import (
    CHOICES,
    GOALS,
    PLAIN,
    SHARING,
    WAITS,
    Feature,
    check_support,
)
from taskschedule.model.machine import Machine
from taskschedule.model.schedule import Schedule
from taskschedule.options import real_number, whole_number
from taskschedule.placement.threads import thread_count
from taskschedule.simulation.noise import Draws, variation_of
from taskschedule.simulation.plan_arrays import LINK_NAMES, plan_arrays
from taskschedule.simulation.replays import default_runs, run_replays
from taskschedule.simulation.report import Simulation
from taskschedule.validation.validator import violations

# A replay keeps the plan's modes, cores and processors, and so its totals at the planned times.
SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS | Feature.COPIES


def simulate(
    schedule: Schedule,
    noise: float = 0.0,
    links: str | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    deadline: float | str | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Replay a schedule with uncertain run times or shared links.

    Each task keeps its processor, and each processor keeps its order of starts. A copy is
    replayed as a task of its own, which supplies the same runs as in the plan.

    Parameters:
        schedule: The plan to replay.
        noise: The coefficient of variation of run times, which are lognormal. A task's own `spread`
            overrides it.
        links: `"free"`, `"port"` or `"fair"`. By default they are the machine's.
        runs: The number of replays. By default it is 1,000, or fewer if they are slow or all alike.
        seed: The random seed.
        deadline: A time for which to give the chance of ending by then.
        threads: How many threads may work. By default there is one for each core.
        progress: A function that is called with the share of the work that is done.

    Returns:
        The makespan of each replay, beside those of a scheduler without a plan.

    Raises:
        InputError: If the schedule is not valid, or an argument can't be used.

    Examples:
        >>> import taskschedule as ts
        >>> weights = {"a": 1, "b": 9, "c": 7, "d": 7}
        >>> fork = ts.TaskGraph.from_edges(weights, [("a", child, 2) for child in "bcd"])
        >>> plan = ts.solve(fork, 3, "heft")
        >>> plan.makespan, ts.simulate(plan, links="port").mean
        (10.0, 12.0)
    """
    if not isinstance(schedule, Schedule):
        raise InputError("simulate takes a result, as in ts.simulate(ts.solve(graph, procs=4))")
    _ = schedule.problem.least_run  # This refuses a pin or a cost table that does not fit.
    if fault := next(violations(schedule), None):
        raise InputError(f"the schedule is not valid: {fault}")
    return simulate_valid(schedule, noise, links, runs, seed, deadline, threads, progress)


def moved_to(schedule: Schedule, machine: Machine) -> Schedule:
    """Return the schedule on another machine for a replay, with the same processors and order.

    Raise `InputError` if that machine lacks a processor or a link that the schedule needs.
    """
    if (used := int(schedule.runs.proc.max()) + 1) > machine.procs:
        raise InputError(
            f"the schedule uses {used} processors, and this machine has {machine.procs}"
        )
    moved = replace(schedule, problem=schedule.problem.on(machine))
    graph, cloned = moved.cloned.graph, moved.cloned
    if (task := first_true_index(np.isinf(cloned.problem.run_times(cloned.proc)))) is not None:
        raise InputError(f"{graph.task_name(task)} can't run on its processor on this machine")
    if (edge := first_true_index(np.isinf(cloned.transfer_times))) is not None:
        raise InputError(f"{graph.edge_name(edge)} needs a link that this machine lacks")
    return moved


def simulate_valid(
    schedule: Schedule,
    noise: float,
    links: str | None,
    runs: int | None = None,
    seed: int = 0,
    deadline: float | str | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Replay a schedule that is known to be valid. The arguments are those of `simulate`."""
    check_support("simulate", SUPPORTS, schedule.problem.opened.features)
    links = schedule.machine.links if links is None else links
    if links not in LINK_NAMES:
        raise unknown_name("kind of links", links, LINK_NAMES)
    noise = real_number("noise", noise, 0, 100)
    threads = thread_count(threads)
    if deadline is not None:
        deadline = schedule.graph.time_scale.parse("the deadline", deadline)
    elif schedule.problem.goal.deadline < np.inf:
        deadline = schedule.problem.goal.deadline
    first_runs, schedule = replace(schedule, copies=None), schedule.cloned
    plan = plan_arrays(schedule)
    kind = LINK_NAMES.index(links)
    variation, varying = variation_of(schedule, noise)
    if runs is None:
        runs = default_runs(plan, kind) if variation.any() else 1
    runs = whole_number("runs", runs, 1, 10**7)
    seed = whole_number("seed", seed)
    draws = Draws.of(variation, runs, seed, varying)
    makespans, counts = run_replays(plan, kind, draws, threads, False, progress)

    def run_online() -> Floats:
        """Schedule online without copies, which gives each task its first run's noise."""
        online_plan = plan_arrays(first_runs) if schedule.is_copy.any() else plan
        online_draws = draws._replace(tasks=len(first_runs.graph))
        return run_replays(online_plan, kind, online_draws, threads, True, progress)[0]

    return Simulation(
        schedule,
        noise,
        links,
        draws.seed,
        deadline,
        makespans,
        counts[: len(schedule.graph)] / draws.runs,
        run_online,
        counts[len(schedule.graph) :] / draws.runs,
    )
