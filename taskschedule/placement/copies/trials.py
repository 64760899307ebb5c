"""Two ways to find the ancestors that are worth copying to a processor before a task.

Neither books anything. Each leaves its copies in a `Trial`, and returns the task's start.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Floats, Ints
from taskschedule.placement.copies.bookings import Bookings, first_start_from, latest_input
from taskschedule.placement.instance import Instance, run_time
from taskschedule.placement.simd import larger
from taskschedule.placement.timelines import NONE

# The recursion gives up copying after this many steps for one task and processor.
MOST_RECURSIVE_STEPS = 20_000


class Trial(NamedTuple):
    """The copies that are tried on one processor, and the work arrays for finding them."""

    size: Ints  # one number: how many copies there are
    task: Ints
    start: Floats
    stack: Ints  # the copies in the order in which they were added, or the recursion's tasks
    stack_start: Floats  # by level of the recursion, as is the next
    stack_count: Ints  # the number of copies before the level's latest attempt

    @classmethod
    def empty(cls, tasks: int) -> "Trial":
        task, stack, stack_count = np.zeros((3, tasks + 1), np.int32)
        start, stack_start = np.zeros((2, tasks + 1))

        return cls(np.zeros(1, np.int32), task, start, stack, stack_start, stack_count)


class Greed(NamedTuple):
    """How readily ancestors are copied."""

    price: float  # the time that a copy must save for each unit of its own
    patience: int  # how many copies in a row may gain nothing
    most_copies: int


@inline
def forget_copies(bookings: Bookings, trial: Trial, count: int) -> None:
    """Drop all but the first `count` copies of a trial."""
    for place in range(count, trial.size[0]):
        bookings.trial_finish[trial.task[place]] = np.inf
    trial.size[0] = count


@inline
def grow_copies(
    instance: Instance, bookings: Bookings, trial: Trial, greed: Greed, task: int, proc: int
) -> float:
    """Copy one sender after another, each the one that holds the task back, and keep the best set.

    The copies run one after another, in the order in which their first runs start.
    """
    best_count, best_rating = 0, np.inf
    count, work, start = 0, 0.0, np.inf
    is_final = False
    while True:
        start, wanted = _time_in_sequence(instance, bookings, trial, count, task, proc)
        if is_final:
            return start
        if start + greed.price * work < best_rating:
            best_count, best_rating = count, start + greed.price * work
        if wanted != NONE and count - best_count <= greed.patience and count < greed.most_copies:
            trial.stack[count] = wanted
            work += run_time(instance, wanted, proc)
            count += 1
        elif count == best_count:
            return start
        else:
            count, is_final = best_count, True


@inline
def _time_in_sequence(
    instance: Instance, bookings: Bookings, trial: Trial, count: int, task: int, proc: int
) -> tuple[float, int]:
    """Time the first `count` copies of the stack and then `task`, one after another on `proc`.

    Return the task's start, and the sender that holds the sequence back, or NONE.
    """
    _sort_copies(bookings, trial, count)
    finish, start, wanted = 0.0, 0.0, as_int(NONE)
    for place in range(count + 1):
        member = as_int(trial.task[place]) if place < count else task
        ready, awaited = latest_input(instance, bookings, member, proc)
        if ready > finish:
            wanted = awaited
        ready = larger(ready, finish)
        start = first_start_from(instance, bookings, member, proc, ready)
        if start > ready or start == np.inf:
            wanted = wanted if ready == np.inf else as_int(NONE)
        if start == np.inf:
            break
        finish = start + run_time(instance, member, proc)
        if place < count:
            trial.start[place], bookings.trial_finish[member] = start, finish
    for place in range(count):  # A parent that comes later in the sequence can't be added again.
        wanted = as_int(NONE) if trial.task[place] == wanted else wanted
    return start, wanted


@inline
def _sort_copies(bookings: Bookings, trial: Trial, count: int) -> None:
    """Make the first `count` tasks of the stack the trial's copies, untimed and by first start."""
    forget_copies(bookings, trial, as_int(0))
    for place in range(count):
        task, hole = trial.stack[count - 1 - place], place
        while hole > 0 and bookings.first_start[trial.task[hole - 1]] > bookings.first_start[task]:
            trial.task[hole] = trial.task[hole - 1]
            hole -= 1
        trial.task[hole] = task
    trial.size[0] = count


@inline
def copy_recursively(
    instance: Instance, bookings: Bookings, trial: Trial, most_copies: int, task: int, proc: int
) -> float:
    """Copy the parent whose data comes last into an idle slot, for as long as the task gains.

    That parent's own start is first brought forward in the same way. This is CPFD's procedure.
    """
    forget_copies(bookings, trial, as_int(0))
    level, is_new = 0, True
    trial.stack[0] = task
    for steps in range(2**62):
        member = as_int(trial.stack[level])
        ready, awaited = latest_input(instance, bookings, member, proc)
        start = _start_beside_copies(instance, bookings, trial, member, proc, ready)
        has_failed = not is_new and start >= trial.stack_start[level]
        if has_failed:
            forget_copies(bookings, trial, as_int(trial.stack_count[level]))
        else:
            trial.stack_start[level] = start
        has_room = trial.size[0] + level < most_copies and steps < MOST_RECURSIVE_STEPS
        is_new = awaited != NONE and has_room and not has_failed
        if is_new:  # The copy needs an idle slot before the task's present start.
            soonest = _start_beside_copies(instance, bookings, trial, awaited, proc, 0.0)
            is_new = soonest + run_time(instance, awaited, proc) < start
        if is_new:
            trial.stack_count[level] = trial.size[0]
            level += 1
            trial.stack[level] = awaited
        elif level == 0:
            break
        else:
            place = trial.size[0]
            trial.task[place], trial.start[place] = member, trial.stack_start[level]
            bookings.trial_finish[member] = trial.start[place] + run_time(instance, member, proc)
            trial.size[0] += 1
            level -= 1
    return trial.stack_start[0]


@inline
def _start_beside_copies(
    instance: Instance, bookings: Bookings, trial: Trial, task: int, proc: int, ready: float
) -> float:
    """Return the first start from `ready` on that clashes with no booked run and no tried copy."""
    run = run_time(instance, task, proc)
    while True:
        start = ready = first_start_from(instance, bookings, task, proc, ready)
        for place in range(trial.size[0]):
            finish = bookings.trial_finish[trial.task[place]]
            if trial.start[place] < ready + run and ready < finish:
                ready = finish
        bookings.status[0].work += trial.size[0] // 4
        if ready == start:
            return start
