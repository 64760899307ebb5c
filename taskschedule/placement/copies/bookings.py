"""The runs that are booked so far, and when their data can be on a processor."""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.jit import as_index, as_int, inline
from taskschedule.model.arrays import Array, Flags, Floats, Ints, Longs
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Runs
from taskschedule.placement.instance import Instance, or_zero, run_time, transfer_time
from taskschedule.placement.occupancy import Occupancy, clear, earliest_spot, take
from taskschedule.placement.simd import larger, smaller
from taskschedule.placement.timelines import NONE

STATUS = np.dtype([("runs", np.int64), ("work", np.int64), ("padding", np.int64, 14)])


class Bookings(NamedTuple):
    """A schedule under construction, whose runs are numbered in the order of their booking."""

    status: Annotated[Array, STATUS]
    may_copy: Flags
    partial: Occupancy  # Its tasks are the runs.
    task: Ints  # by run, as is the next
    next_run: Ints  # another run of the same task, or NONE
    last_run: Ints  # by task, as are the next four: the head of its list of runs
    hosts: Longs  # a bit for each processor with a run, by its number modulo 63
    first_start: Floats
    first_finish: Floats
    trial_finish: Floats  # that of a copy which is only being tried, or inf
    busy_until: Floats  # by processor

    @classmethod
    def empty(cls, problem: Problem, instance: Instance, runs: int, insertion: bool) -> "Bookings":
        """Allocate room for so many runs. A kernel must `clear_bookings` before their first use."""
        tasks = instance.tasks
        return cls(
            status=np.zeros(1, STATUS),
            may_copy=problem.may_copy,
            partial=Occupancy.empty(problem, instance._replace(tasks=runs), insertion, True),
            task=np.zeros(runs, np.int32),
            next_run=np.zeros(runs, np.int32),
            last_run=np.zeros(tasks, np.int32),
            hosts=np.zeros(tasks, np.int64),
            first_start=np.zeros(tasks),
            first_finish=np.zeros(tasks),
            trial_finish=np.full(tasks, np.inf),
            busy_until=np.zeros(instance.procs),
        )

    def runs(self) -> Runs:
        """Return a copy of the runs that are booked."""
        return Runs(self.task, *self.partial.placed).at(np.arange(self.status["runs"][0]))


@inline
def clear_bookings(bookings: Bookings) -> None:
    clear(bookings.partial)
    bookings.status[0].runs = 0
    for task in range(len(bookings.last_run)):
        bookings.last_run[task], bookings.hosts[task] = NONE, 0
        bookings.first_start[task] = bookings.first_finish[task] = np.inf
    for proc in range(len(bookings.busy_until)):
        bookings.busy_until[proc] = 0.0


@inline
def first_start_from(
    instance: Instance, bookings: Bookings, task: int, proc: int, ready: float
) -> float:
    """Return the first time from `ready` on at which `task` fits on `proc`, or inf if never."""
    run = run_time(instance, task, proc)
    if run == np.inf:
        return np.inf
    bookings.status[0].work += 8
    return earliest_spot(bookings.partial, task, proc, ready, run, np.inf).start


@inline
def book_run(instance: Instance, bookings: Bookings, task: int, proc: int, ready: float) -> float:
    """Book a run of `task` on `proc` at the first time from `ready` on, and return its finish."""
    number = as_int(bookings.status[0].runs)
    run = run_time(instance, task, proc)
    spot = earliest_spot(bookings.partial, task, proc, ready, run, np.inf)
    finish = spot.start + run
    take(bookings.partial, number, task, spot, finish)
    bookings.status[0].runs += 1
    bookings.status[0].work += 40
    bookings.task[number], bookings.next_run[number] = task, bookings.last_run[task]
    bookings.last_run[task] = number
    bookings.hosts[task] |= 1 << proc % 63
    bookings.first_start[task] = smaller(bookings.first_start[task], spot.start)
    bookings.first_finish[task] = smaller(bookings.first_finish[task], finish)
    bookings.busy_until[proc] = larger(bookings.busy_until[proc], finish)
    return finish


@inline
def finish_there(bookings: Bookings, task: int, proc: int) -> float:
    """Return the finish of a task's booked or tried run on `proc`, or inf if it has none there."""
    finish = bookings.trial_finish[as_index(task)]
    placed = bookings.partial.placed
    if bookings.hosts[as_index(task)] >> proc % 63 & 1:
        run = bookings.last_run[as_index(task)]
        while run != NONE:
            if placed.proc[as_index(run)] == proc:
                finish = smaller(finish, placed.finish[as_index(run)])
            run = bookings.next_run[as_index(run)]
    return finish


@inline
def latest_input(instance: Instance, bookings: Bookings, task: int, proc: int) -> tuple[float, int]:
    """Return when `task` is released and has its inputs on `proc`, each from its soonest run.

    The second value is the parent that it waits for, if a copy of that could go on `proc`, or NONE.
    """
    parents = instance.parents
    ready, awaited = or_zero(instance.release, task), as_int(NONE)
    for edge in range(parents.first[task], parents.first[task + 1]):
        parent, lag = as_int(parents.task[edge]), or_zero(instance.parent_lags, edge)
        arrival = _remote_arrival(instance, bookings, parent, lag, parents.cost[edge], proc)
        bookings.status[0].work += 1
        if arrival > ready:
            local = finish_there(bookings, parent, proc) + lag
            if local > ready:
                ready = smaller(arrival, local)
                awaited = parent if local == np.inf and bookings.may_copy[parent] else as_int(NONE)
    if awaited != NONE and run_time(instance, awaited, proc) == np.inf:
        awaited = as_int(NONE)
    return ready, awaited


@inline
def _remote_arrival(
    instance: Instance, bookings: Bookings, parent: int, lag: float, cost: float, proc: int
) -> float:
    """Return the soonest time at which a booked run of `parent` can send its data to `proc`."""
    if not len(instance.bandwidth):
        return bookings.first_finish[as_index(parent)] + lag + cost
    placed = bookings.partial.placed
    arrival = np.inf
    run = bookings.last_run[parent]
    while run != NONE:
        transfer = transfer_time(instance, cost, placed.proc[run], proc)
        arrival = smaller(arrival, placed.finish[run] + lag + transfer)
        run = bookings.next_run[run]
        bookings.status[0].work += 1
    return arrival
