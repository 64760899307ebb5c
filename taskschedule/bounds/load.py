"""The work that must be done in some span of time has to fit on the processors."""

from collections.abc import Iterator

import numpy as np

from taskschedule.jit import kernel
from taskschedule.model.arrays import Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, WAITS, Feature
from taskschedule.model.problem import Problem

SUPPORTS = PLAIN | WAITS | Feature.CORES | Feature.PORTS | CHOICES | GOALS
SOON, FEW_TASKS = 0.15, 1000  # of the latest release; so few are sorted at once


def processor_load(problem: Problem, heads: Floats, tails: Floats) -> float:
    """Each task holds one core."""
    cores = np.floor(problem.machine.capacities.get("cores", np.ones(problem.machine.procs)))
    load = max(
        window_load(heads, run, tails, float(speeds @ cores))
        for run, speeds in speed_loads(problem)
    )
    if problem.run_table is None:
        load = max(load, _load_with_idle_ends(heads, problem.least_run, tails, int(cores.sum())))
    return load


def speed_loads(problem: Problem) -> Iterator[tuple[Floats, Floats]]:
    """Ways to count work: what each task has at least, and how fast each processor does it."""
    machine, weights = problem.machine, problem.graph.weights
    if (speeds := machine.speeds) is not None and problem.run_table is not None:
        fastest = (weights + machine.overhead * speeds.min()) / speeds.max()
        yield fastest, speeds / speeds.max()
        if (fastest == problem.least_run).all():
            return
    yield problem.least_run, np.ones(machine.procs)


def window_load(
    heads: Floats, run: Floats, tails: Floats, capacity: float, amount: Floats | None = None
) -> float:
    """After Fernandez and Bussell: the work that must lie in a window has to fit in it.

    One end of the window is chosen, then the other given that, once from each side. A task holds
    `amount` of the `capacity`, or else 1.
    """
    best = float(run.sum() if amount is None else (run * amount).sum()) / capacity
    for near, far in ((heads, tails), (tails, heads)):
        opening, _ = _best_cut(near, run, capacity, amount)
        work = np.clip(near + run - opening, 0, run)
        if (inside := work > 0).any():
            held = None if amount is None else amount[inside]
            best = max(best, opening + _best_cut(far[inside], work[inside], capacity, held)[1])
    return float(best)


def _best_cut(
    release: Floats, work: Floats, capacity: float, amount: Floats | None
) -> tuple[float, float]:
    """The time t with the greatest t + (work that can't be done by t) / capacity, and that sum."""
    ends = release + work
    if amount is None:
        left, soon = work.sum(), SOON * release.max()
        if len(work) > FEW_TASKS and work @ (ends <= soon) >= capacity * release.max():
            # So much can be done soon that no later time is the best.
            is_early = release <= soon
            release, ends = release[is_early], ends[is_early]
        ones = np.ones(len(release))
        starts, finishes = (np.sort(release), ones), (np.sort(ends), ones)
    else:
        by_start, by_end, left = release.argsort(), ends.argsort(), (work * amount).sum()
        starts, finishes = (release[by_start], amount[by_start]), (ends[by_end], amount[by_end])
    return _scan_cuts(*starts, *finishes, float(left), float(capacity))


@kernel
def _scan_cuts(
    starts: Floats, taken: Floats, ends: Floats, freed: Floats, left: float, capacity: float
) -> tuple[float, float]:
    best, now, ended, held = (0.0, 0.0), 0.0, 0, 0.0
    for started in range(len(starts)):
        while ended < started and ends[ended] <= starts[started]:
            left -= held * (ends[ended] - now)
            now, ended, held = ends[ended], ended + 1, held - freed[ended]
        held = held if ended < started else 0.0  # so that no rounding is carried across a pause
        left -= held * (starts[started] - now)
        now, held = starts[started], held + taken[started]
        if now + left / capacity > best[1]:
            best = (now, now + left / capacity)
    return best


def _load_with_idle_ends(heads: Floats, run: Floats, tails: Floats, procs: int) -> float:
    """Each core in use idles for its first task's head and its last task's tail."""
    last = min(procs, len(run)) - 1
    idle = np.cumsum(sum(np.sort(np.partition(own, last)[: last + 1]) for own in (heads, tails)))
    return float(((run.sum() + idle) / np.arange(1, len(idle) + 1)).min())
