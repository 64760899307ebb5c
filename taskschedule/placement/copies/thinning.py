"""The removal of the copies that do not help a schedule.

A sweep backwards in time gives each run its latest finish. It keeps a run only if some later run
can get an input in time from no other. The runs that stay are then placed as early as they can be.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Flags, Floats, Indices, frozen
from taskschedule.model.goal import MAKESPAN
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Runs, Schedule, schedule_of_runs
from taskschedule.placement.copies.bookings import Bookings, book_run, clear_bookings, latest_input
from taskschedule.placement.instance import Instance, or_zero, transfer_time
from taskschedule.placement.simd import larger, smaller

# Times that differ by less than this share of the makespan count as equal.
ROUNDING = 1e-13


class Sweep(NamedTuple):
    """The runs of a schedule in order of time, with what the backward sweep finds out."""

    runs: Runs
    first: Indices  # by task: where its runs begin in `by_task`
    by_task: Indices
    is_due: Flags  # by run, as are the next two: whether it must stay for its task's deadline
    is_kept: Flags
    latest: Floats  # the latest finish
    next_start: Floats  # by processor: the latest start of the run that follows
    tolerance: float


def thinned(schedule: Schedule, instance: Instance) -> Schedule:
    """Return a schedule that scores no worse, and has no copy that could simply be dropped."""
    # Runs that share a processor keep their times, as do all if rounding spoils the other way.
    for may_wait in (not schedule.problem.shares_processors, False):
        while schedule.copies is not None:
            trial = _swept(schedule, instance, may_wait)
            if trial.score > schedule.score:
                break
            has_gained = len(trial.runs.task) < len(schedule.runs.task)
            schedule = trial
            if not has_gained:
                return schedule
    return schedule


def in_order_of_time(problem: Problem, runs: Runs) -> Runs:
    """Return the runs by start, with parents before children where those take no time."""
    depth = np.argsort(problem.graph.order)[runs.task]
    return runs.at(np.lexsort((depth, runs.finish, runs.start)))


def retimed(problem: Problem, instance: Instance, runs: Runs) -> Schedule:
    """Return the schedule in which each run, in the order given, starts as early as it can."""
    bookings = Bookings.empty(problem, instance, len(runs.task), insertion=True)
    _book_all(instance, bookings, runs)
    return schedule_of_runs(problem, bookings.runs())


@kernel
def _book_all(instance: Instance, bookings: Bookings, runs: Runs) -> None:
    """Book each run in turn on its processor, at the first time at which it has its inputs."""
    clear_bookings(bookings)
    for run in range(len(runs.task)):
        task, proc = as_int(runs.task[run]), as_int(runs.proc[run])
        book_run(instance, bookings, task, proc, latest_input(instance, bookings, task, proc)[0])


def _swept(schedule: Schedule, instance: Instance, may_wait: bool) -> Schedule:
    """Drop the needless copies. If runs `may_wait`, they may end later than they do."""
    problem = schedule.problem
    runs = in_order_of_time(problem, schedule.runs)
    horizon = schedule.makespan
    if problem.goal.minimize != MAKESPAN:  # Any copy that the deadline can spare adds to the total.
        horizon = max(horizon, min(problem.goal.deadline, 1000 * horizon))
    deadlines = problem.graph.values("deadline")[runs.task]
    is_due = (runs.finish == schedule.finish[runs.task]) & ~np.isnan(deadlines)
    latest = np.where(is_due, np.minimum(np.fmax(deadlines, runs.finish), horizon), horizon)
    sweep = Sweep(
        runs=runs,
        first=frozen(np.append(0, np.bincount(runs.task).cumsum()), np.uint32),
        by_task=frozen(np.argsort(runs.task, kind="stable"), np.uint32),
        is_due=is_due,
        is_kept=np.zeros(len(runs.task), bool),
        latest=latest if may_wait else runs.finish.copy(),
        next_start=np.full(instance.procs, np.inf),
        tolerance=ROUNDING * horizon,
    )
    _sweep_backwards(instance, sweep)
    return retimed(problem, instance, runs.at(sweep.is_kept))


@kernel
def _sweep_backwards(instance: Instance, sweep: Sweep) -> None:
    """Decide for each run, from the last to the first, whether it stays and when it must end."""
    runs = sweep.runs
    for run in range(len(runs.task) - 1, -1, -1):
        task, proc = runs.task[run], runs.proc[run]
        needed_by = _needed_by(instance, sweep, run)
        is_last_chance = sweep.by_task[sweep.first[task]] == run
        for slot in range(sweep.first[task], sweep.first[task + 1]):
            is_last_chance &= not sweep.is_kept[sweep.by_task[slot]]
        if needed_by < np.inf or is_last_chance or sweep.is_due[run]:
            latest = smaller(sweep.latest[run], smaller(needed_by, sweep.next_start[proc]))
            sweep.latest[run] = larger(latest, runs.finish[run])
            sweep.next_start[proc] = _latest_start(sweep, run)
            sweep.is_kept[run] = True


@inline
def _latest_start(sweep: Sweep, run: int) -> float:
    return sweep.runs.start[run] + (sweep.latest[run] - sweep.runs.finish[run])


@inline
def _needed_by(instance: Instance, sweep: Sweep, run: int) -> float:
    """Return when `run` must end for the kept runs that no other can supply, or inf for none."""
    children = instance.children
    task = sweep.runs.task[run]
    needed_by = np.inf
    for edge in range(children.first[task], children.first[task + 1]):
        child = children.task[edge]
        for child_slot in range(sweep.first[child], sweep.first[child + 1]):
            receiver = as_int(sweep.by_task[child_slot])
            if not sweep.is_kept[receiver]:
                continue
            due = _due(instance, sweep, as_int(edge), run, receiver)
            is_needed = sweep.runs.finish[run] <= due + sweep.tolerance
            slot = sweep.first[task]
            while is_needed and slot < sweep.first[task + 1]:
                other = as_int(sweep.by_task[slot])
                # An earlier run can still be held to its finish, and a later one has its latest.
                finish = sweep.runs.finish[other] if other < run else sweep.latest[other]
                if other < run or sweep.is_kept[other]:
                    is_needed = (
                        finish
                        > _due(instance, sweep, as_int(edge), other, receiver) + sweep.tolerance
                    )
                slot += 1
            if is_needed:
                needed_by = smaller(needed_by, due)
    return needed_by


@inline
def _due(instance: Instance, sweep: Sweep, edge: int, sender: int, receiver: int) -> float:
    """Return when one run must end, to get the data of a child edge to another run in time."""
    proc = sweep.runs.proc
    transfer = transfer_time(instance, instance.children.cost[edge], proc[sender], proc[receiver])
    return _latest_start(sweep, receiver) - transfer - or_zero(instance.child_lags, edge)
