"""Load bounds: the work that must be done in some span of time has to fit on the processors."""

from collections.abc import Iterator

import numpy as np

from taskschedule.jit import kernel
from taskschedule.model.arrays import Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, WAITS, Feature
from taskschedule.model.problem import Problem
from taskschedule.model.run_times import row_minima

SUPPORTS = PLAIN | WAITS | Feature.CORES | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# A time counts as soon if it is within this share of the latest release.
SOON = 0.15
# Up to this many tasks are all sorted, without first trying to leave out the late ones.
FEW_TASKS = 1000


def processor_load(problem: Problem, heads: Floats, tails: Floats) -> float:
    """Return a lower bound on the makespan from the total work, if each task holds one core."""
    cores = np.floor(problem.machine.capacities.get("cores", np.ones(problem.machine.procs)))
    load = max(
        window_load(heads, run, tails, float(speeds @ cores))
        for run, speeds in speed_loads(problem)
    )
    if problem.run_by_class is None:
        load = max(load, _load_with_idle_ends(heads, problem.least_run, tails, int(cores.sum())))
    return load


def speed_loads(problem: Problem) -> Iterator[tuple[Floats, Floats]]:
    """Yield valid measures of work, each as the tasks' least work and the processors' speeds."""
    speeds, table = problem.machine.speeds, problem.run_by_class
    if speeds is not None and table is not None:
        relative = speeds / speeds.max()
        work = row_minima(table * relative[problem.classes.first])
        yield work, relative
        if (work >= problem.least_run * (1 - 1e-14)).all():
            return
    yield problem.least_run, np.ones(problem.machine.procs)


def window_load(
    heads: Floats, run: Floats, tails: Floats, capacity: float, amount: Floats | None = None
) -> float:
    """Return a lower bound on the makespan from the work that must fit into a window of time.

    This follows Fernandez and Bussell. One end of the window is chosen and then the other, once
    from each side. A task holds its `amount` of the `capacity`, or else 1.
    """
    best = float(run.sum() if amount is None else (run * amount).sum()) / capacity
    for near, far in ((heads, tails), (tails, heads)):
        window_start, _ = _best_cut(near, run, capacity, amount)
        work = np.clip(near + run - window_start, 0, run)
        inside = work > 0
        if inside.any():
            held = None if amount is None else amount[inside]
            best = max(best, window_start + _best_cut(far[inside], work[inside], capacity, held)[1])
    return float(best)


def _best_cut(
    release: Floats, work: Floats, capacity: float, amount: Floats | None
) -> tuple[float, float]:
    """Return the time t that maximises t + (work not doable by t) / capacity, and that maximum."""
    ends = release + work
    if amount is None:
        work_left = work.sum()
        soon = SOON * release.max()
        if len(work) > FEW_TASKS and work @ (ends <= soon) >= capacity * release.max():
            # So much can be done soon that no later time is the best.
            is_early = release <= soon
            release, ends = release[is_early], ends[is_early]
        ones = np.ones(len(release))
        starts = (np.sort(release), ones)
        finishes = (np.sort(ends), ones)
    else:
        by_start = release.argsort()
        by_end = ends.argsort()
        work_left = (work * amount).sum()
        starts = (release[by_start], amount[by_start])
        finishes = (ends[by_end], amount[by_end])
    return _scan_cuts(*starts, *finishes, float(work_left), float(capacity))


@kernel
def _scan_cuts(
    starts: Floats, taken: Floats, ends: Floats, freed: Floats, left: float, capacity: float
) -> tuple[float, float]:
    """Return the start t that maximises t + (work left at t) / capacity, and that maximum.

    `starts` and `ends` are sorted, and `taken` and `freed` are the amounts that tasks take and free
    at those times. `left` is the total work.
    """
    best = (0.0, 0.0)
    now, ended, held = 0.0, 0, 0.0
    for started in range(len(starts)):
        while ended < started and ends[ended] <= starts[started]:
            left -= held * (ends[ended] - now)
            now = ends[ended]
            held = held - freed[ended]
            ended = ended + 1
        held = held if ended < started else 0.0  # so that no rounding is carried across a pause
        left -= held * (starts[started] - now)
        now = starts[started]
        held = held + taken[started]
        if now + left / capacity > best[1]:
            best = (now, now + left / capacity)
    return best


def _load_with_idle_ends(heads: Floats, run: Floats, tails: Floats, procs: int) -> float:
    """Return a lower bound on the makespan from the total work plus unavoidable idle time.

    Each core in use idles for its first task's head and its last task's tail.
    """
    cores = min(procs, len(run))
    least_heads = np.sort(np.partition(heads, cores - 1)[:cores])
    least_tails = np.sort(np.partition(tails, cores - 1)[:cores])
    idle = np.cumsum(least_heads + least_tails)
    return float(((run.sum() + idle) / np.arange(1, len(idle) + 1)).min())
