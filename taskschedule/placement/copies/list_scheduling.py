"""List scheduling in which each task may bring copies of its ancestors to its processor."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Flags, Floats, Indices, Ints, frozen
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Runs
from taskschedule.placement.copies.bookings import (
    Bookings,
    book_run,
    clear_bookings,
    finish_there,
    first_start_from,
    latest_input,
)
from taskschedule.placement.copies.trials import (
    Greed,
    Trial,
    copy_recursively,
    forget_copies,
    grow_copies,
)
from taskschedule.placement.instance import FREE, Instance, run_time

# There is room for this many runs a task, so memory does not grow with the processors.
RUNS_A_TASK = 12
# The caller has control again after about this many steps of work.
STEPS_A_CALL = 5_000_000
# One step takes about this long on a typical core.
STEP_SECONDS = 8e-9
# Besides the processors on which a task would end first, copies are tried on so many idle ones.
IDLEST = 2


class Rule(NamedTuple):
    """The rule by which a list scheduler with copies chooses a task's processor and copies."""

    greed: Greed
    most_candidates: int  # processors on which copies are tried
    is_recursive: bool = False  # whether copies are found by CPFD's recursion
    insertion: bool = True


class Tasks(NamedTuple):
    """The tasks in the order of their placing, and the processors that each may try."""

    order: Indices
    pins: Ints  # by task, as is the next: its only processor, or FREE
    stays_with_parents: Flags  # whether it tries only its parents' processors and an unused one


class Work(NamedTuple):
    """The state of a list scheduler with copies."""

    are_alike: bool  # whether the processors are identical
    bookings: Bookings
    trial: Trial
    rating: Floats  # by processor: how promising it is, of which less is better
    candidates: Ints


class CopyScheduler:
    """A list scheduler with copies, which keeps its arrays from one schedule to the next."""

    def __init__(self, problem: Problem, instance: Instance, rule: Rule, runs: int = 0) -> None:
        self.instance = instance
        self.rule = rule
        runs = runs or instance.tasks * min(RUNS_A_TASK, instance.procs)
        bookings = Bookings.empty(problem, instance, runs, rule.insertion)
        by_processor = np.zeros(instance.procs), np.zeros(instance.procs + 1, np.int32)
        self.work = Work(problem.identical, bookings, Trial.empty(instance.tasks), *by_processor)

    @property
    def seconds(self) -> float:
        """The work that has been done so far, in seconds of a typical core."""
        return float(self.work.bookings.status["work"][0] * STEP_SECONDS)

    def place(
        self,
        order: Indices,
        checkpoint: Callable[[], None],
        pins: Ints | None = None,
        stays_with_parents: Flags | None = None,
    ) -> Runs | None:
        """Place the tasks in `order`, and return the runs, or None if missing links block one.

        `checkpoint` is called now and then, and may raise to give up.
        """
        tasks = Tasks(
            frozen(order, np.uint32),
            frozen(np.full(len(order), FREE) if pins is None else pins, np.int32),
            np.zeros(len(order), bool) if stays_with_parents is None else stays_with_parents,
        )
        done = 0
        while 0 <= done < len(order):
            checkpoint()
            done = _place_from(self.instance, self.work, self.rule, tasks, done)
        return self.work.bookings.runs() if done > 0 else None


@kernel
def _place_from(instance: Instance, work: Work, rule: Rule, tasks: Tasks, first: int) -> int:
    """Place some tasks from the place `first` on; return the next place, or -1 if blocked."""
    bookings = work.bookings
    status = bookings.status[0]
    if first == 0:
        clear_bookings(bookings)
    until_work = status.work + STEPS_A_CALL
    for place in range(first, instance.tasks):
        if status.work >= until_work:
            return place
        task = as_int(tasks.order[place])
        room = len(bookings.task) - status.runs - (instance.tasks - place)
        greed = Greed(rule.greed.price, rule.greed.patience, min(rule.greed.most_copies, room))
        count = _list_candidates(instance, work, rule, tasks, task)
        if not _place_best(instance, work, greed, rule.is_recursive, task, count):
            return -1
    return instance.tasks


@inline
def _list_candidates(instance: Instance, work: Work, rule: Rule, tasks: Tasks, task: int) -> int:
    """Put the processors on which copies are to be tried into `candidates`; return their number."""
    bookings = work.bookings
    if tasks.pins[task] != FREE:
        work.candidates[0] = tasks.pins[task]
        return 1
    count = 0
    has_unused = False
    for proc in range(instance.procs):
        is_unused = work.are_alike and bookings.busy_until[proc] == 0
        is_wanted = not tasks.stays_with_parents[task] or _hosts_parent(instance, work, task, proc)
        if (not has_unused if is_unused else is_wanted) and run_time(instance, task, proc) < np.inf:
            work.candidates[count] = proc
            count += 1
        has_unused |= is_unused
    if count <= rule.most_candidates:
        return count
    for place in range(count):
        proc = as_int(work.candidates[place])
        ready = latest_input(instance, bookings, task, proc)[0]
        start = first_start_from(instance, bookings, task, proc, ready)
        work.rating[proc] = start + run_time(instance, task, proc)
        work.rating[proc] *= 1 - 1e-9 * _hosts_parent(instance, work, task, proc)
    for place in range(rule.most_candidates):
        is_by_idleness = place >= rule.most_candidates - IDLEST
        _move_least(
            work.candidates, bookings.busy_until if is_by_idleness else work.rating, place, count
        )
    return rule.most_candidates


@inline
def _hosts_parent(instance: Instance, work: Work, task: int, proc: int) -> bool:
    parents = instance.parents
    for edge in range(parents.first[task], parents.first[task + 1]):
        if finish_there(work.bookings, as_int(parents.task[edge]), proc) < np.inf:
            return True
    return False


@inline
def _move_least(procs: Ints, keys: Floats, first: int, end: int) -> None:
    """Bring the processor of least key among `procs[first:end]` to the place `first`."""
    least = first
    for place in range(first + 1, end):
        least = place if keys[procs[place]] < keys[procs[least]] else least
    procs[first], procs[least] = procs[least], procs[first]


@inline
def _place_best(
    instance: Instance, work: Work, greed: Greed, is_recursive: bool, task: int, count: int
) -> bool:
    """Book a task and its copies on the best of `count` candidates; return whether one can take it.

    The best has the least finish plus the price of its copies. A last round finds its copies again.
    """
    bookings, trial = work.bookings, work.trial
    best, best_rating, start = as_int(work.candidates[0]), np.inf, np.inf
    for place in range(count if count == 1 else 0, count + 1):
        proc = as_int(work.candidates[place]) if place < count else best
        if is_recursive:
            start = copy_recursively(instance, bookings, trial, greed.most_copies, task, proc)
        else:
            start = grow_copies(instance, bookings, trial, greed, task, proc)
        rating = start + run_time(instance, task, proc)
        for copy in range(trial.size[0]):
            rating += greed.price * run_time(instance, trial.task[copy], proc)
        if rating < best_rating:
            best, best_rating = proc, rating
    copies = trial.size[0]
    forget_copies(bookings, trial, as_int(0))
    if start == np.inf:
        return False
    trial.task[copies], trial.start[copies] = task, start
    for copy in range(copies + 1):
        book_run(instance, bookings, as_int(trial.task[copy]), best, trial.start[copy])
    return True
