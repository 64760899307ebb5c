"""Run what-if trials, which solve a problem again with one change and all else kept."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taskschedule.api.compare import NEGLIGIBLE_GAIN
from taskschedule.api.result import Result
from taskschedule.api.scheduling import run_scheduler
from taskschedule.model.arrays import Array
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import changed_machine
from taskschedule.model.problem import Problem
from taskschedule.model.recording import has_inferred_edges
from taskschedule.model.schedule import Schedule
from taskschedule.model.variants import with_times_scaled
from taskschedule.placement.threads import core_count
from taskschedule.schedulers.registry import find
from taskschedule.schedulers.run import Run
from taskschedule.simulation.noise import Draws
from taskschedule.simulation.plan_arrays import FAIR_SHARES, LINK_NAMES, PORTS, plan_arrays
from taskschedule.simulation.replays import replay_effort, run_replays

# A replay on shared links is skipped if it would take this many steps.
MOST_STEPS = 2e9
# A graph of more tasks than this gets a few heuristics, and no search.
MOST_SEARCHED = 1500
# One moldable task is tried on at most this many cores.
MOST_CORES = 256
# Halving is tried on this many single tasks, of which the first few come from the critical path.
TASKS_TRIED = 5
FROM_PATH = 3
# Halving is also tried on all tasks of a type, for this many types.
TYPES_TRIED = 4


class Saving(NamedTuple):
    """The time that is saved if one task, or all tasks of the type `kind`, take half as long."""

    kind: str | None
    tasks: Array
    saved: float


class Scaling(NamedTuple):
    """The makespan for each size of machine that was tried, in processors or in cores of each.

    `now` is the plan's size, and `enough` the least that comes within 1% of the largest.
    """

    unit: str
    makespans: dict[int, float]
    now: int
    enough: int
    bound: float  # This bounds the makespan on a machine of any size.


def quick_solve(
    problem: Problem, seed: int, initial: Schedule | None = None, effort: float = 0.03
) -> Result:
    """Solve a problem by a short search, which may choose every task's mode and cores anew."""
    max_evals = 2 + 2 * problem.goal.duplicate if len(problem.graph) > MOST_SEARCHED else None
    run = Run(problem.opened, seed, max_evals, threads=core_count(), initial=initial)
    return run_scheduler(find("auto"), {"effort": effort, "proof": False}, run)


def time_saved(plan: Result, trial: Result) -> float:
    """Return by how much a trial is shorter than the plan, or 0 if it is infeasible or longer."""
    return max(0.0, plan.makespan - trial.makespan) if trial.feasible else 0.0


def savings(result: Result, path: Array, on_solve: Callable[[], None]) -> list[Saving]:
    """Try halving the longest critical tasks and the largest types, and list what each saves."""
    groups: list[tuple[str | None, Array]] = [
        (None, np.array([task])) for task in _longest_critical(result, path)
    ]
    groups += _largest_types(result)
    halvings = []
    for kind, tasks in groups:
        halvings.append(Saving(kind, tasks, time_saved(result, _halved(result, tasks))))
        on_solve()
    return sorted(halvings, key=lambda saving: -saving.saved)


def _longest_critical(result: Result, path: Array) -> list[int]:
    """Return a few of the longest tasks of the critical path and of the plan's critical chain."""
    run = result.finish - result.start
    chain = np.array([result.graph.index[task] for task in result.critical_chain])
    path = path[np.argsort(-run[path], kind="stable")]
    chain = chain[np.argsort(-run[chain], kind="stable")]
    return list(dict.fromkeys([*path[:FROM_PATH], *chain, *path]))[:TASKS_TRIED]


def _largest_types(result: Result) -> list[tuple[str, Array]]:
    """Return the task types that hold the most work, each with its tasks.

    A type of only one task is left out.
    """
    types = result.graph.types
    if not types or len(set(types)) == 1:
        return []
    names, type_of = np.unique(types, return_inverse=True)
    is_several = (np.bincount(type_of) > 1) & (names != "")
    by_work = np.argsort(-np.bincount(type_of, result.finish - result.start), kind="stable")
    largest = [number for number in by_work if is_several[number]][:TYPES_TRIED]
    return [(str(names[number]), np.flatnonzero(type_of == number)) for number in largest]


def _halved(result: Result, tasks: Array) -> Result:
    """Solve again with these tasks at half their time, going on from the plan."""
    factors = np.ones(len(result.graph))
    factors[tasks] = 0.5
    problem = with_times_scaled(result.problem, factors)
    finish = result.start + problem.run_times(result.proc)
    start = replace(result, problem=problem, finish=finish)  # Shorter tasks leave the plan valid.
    return quick_solve(problem, result.seed, start)


def on_shared_links(result: Result) -> dict[str, float]:
    """Return the plan's makespan if transfers share links, as ports and by fair shares.

    The dict is empty if the plan is already made for ports, or has fewer than two transfers.
    """
    if result.problem.has_ports or np.count_nonzero(result.transfer_times) < 2:
        return {}
    plan = plan_arrays(result)
    no_noise = Draws.of(np.zeros(len(result.graph)), 1, 0)
    kinds = [kind for kind in (PORTS, FAIR_SHARES) if replay_effort(plan, kind) < MOST_STEPS]
    return {LINK_NAMES[kind]: run_replays(plan, kind, no_noise)[0].item() for kind in kinds}


def scaling(result: Result, on_solve: Callable[[], None]) -> Scaling | None:
    """Solve again on machines of other sizes, and find the least size that is enough.

    Return None if the plan is infeasible, or if processors are unequal and state no cores, since it
    is then not known what one more would be like.
    """
    machine = result.machine
    if not result.feasible or (machine.cores is None and not result.problem.identical):
        return None
    least, now, most = _sizes(result.problem)
    makespans: dict[int, float] = {}
    bounds: dict[int, float] = {}
    if machine.cores is None or (machine.cores == now).all():
        makespans[now], bounds[now] = result.makespan, result.lower_bound

    def makespan(size: int) -> float:
        """Return the least makespan found on a machine of this size or a smaller one."""
        if size not in makespans:
            resized = result.problem.opened.on(_resized(result.graph, machine, size))
            trial = quick_solve(resized, result.seed)
            makespans[size] = trial.makespan if trial.feasible else math.inf
            bounds[size] = trial.lower_bound
            on_solve()
        return min(time for other, time in makespans.items() if other <= size)

    good_enough = makespan(most) * (1 + NEGLIGIBLE_GAIN)
    if good_enough == math.inf:
        return None
    low, high = least - 1, now
    while makespan(high) > good_enough:
        low, high = high, min(2 * high, most)
    while high - low > max(1, high // 64):
        middle = (low + high) // 2
        if makespan(middle) <= good_enough:
            high = middle
        else:
            low = middle
    shown = {
        size: makespan(size)
        for size in sorted(makespans)
        if size <= max(2 * high, now) and makespan(size) < math.inf
    }
    unit = "processors" if machine.cores is None else "cores"
    return Scaling(unit, shown, now, high, bounds[most])


def _sizes(problem: Problem) -> tuple[int, int, int]:
    """Return three sizes of machine: the least that fits, the present and the largest useful.

    A size counts the cores of each processor, or the processors if the machine states no cores.
    """
    machine = problem.machine
    if machine.cores is None:
        return 1, machine.procs, max(len(problem.graph), machine.procs)
    alternatives = problem.opened.alternatives
    cores = alternatives.graph.values("cores")
    most_listed = -alternatives.least(-cores)
    wanted = np.fmax(most_listed, np.minimum(problem.given_graph.values("max_cores"), MOST_CORES))
    least = max(1, math.ceil(alternatives.least(cores).max()))
    now = max(1, math.ceil(machine.cores.max()))
    return least, now, max(now, math.ceil(wanted.sum()))


def grows_memory(graph: TaskGraph, machine: Machine) -> bool:
    """Say whether trials with more cores must also get more memory.

    They must where the machine was inferred from a trace, which shows only what tasks held.
    """
    return has_inferred_edges(graph) and machine.memory is not None


def _resized(graph: TaskGraph, machine: Machine, size: int) -> Machine:
    """Return the machine with `size` cores on each processor, or else with `size` processors."""
    if machine.cores is not None:
        if machine.memory is not None and grows_memory(graph, machine):
            machine = machine.replace(memory=machine.memory * np.maximum(1, size / machine.cores))
        return machine.replace(cores=size)
    speeds = None if machine.speeds is None else [machine.speeds[0]] * size
    return changed_machine(machine, {"procs": size, "speeds": speeds})
