"""The evaluator's fast path: EST placement, which appends each task to its best processor."""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_index, as_int, inline
from taskschedule.model.arrays import Adjacency, Floats
from taskschedule.placement.arrivals import data_ready, data_ready_on
from taskschedule.placement.instance import FREE, Instance, Placement, run_time
from taskschedule.placement.simd import (
    LANES,
    after,
    first_at_most,
    larger,
    pick,
    set_one_of_eight,
    smaller,
)


class FreeTimes(NamedTuple):
    """The time at which each processor becomes free, in a tree of minima for fast search.

    `eight` holds the least time of each 8 processors, and `block` of each 64. Padding is inf.
    """

    proc: Floats
    eight: Floats
    block: Floats

    @classmethod
    def empty(cls, procs: int) -> "FreeTimes":
        blocks = -(-procs // LANES**2)
        return cls(
            proc=np.full(blocks * LANES**2, np.inf),
            eight=np.full(blocks * LANES, np.inf),
            block=np.full(blocks, np.inf),
        )


@inline
def clear(free: FreeTimes, procs: int) -> None:
    """Mark every processor as free from time 0."""
    for proc in range(procs):
        free.proc[proc] = free.eight[proc // LANES] = free.block[proc // LANES**2] = 0.0


@inline
def first_free_by(free: FreeTimes, procs: int, time: float) -> int:
    """Return the lowest-numbered processor that is free by `time`. There must be one."""
    if procs <= LANES:
        return first_at_most(free.proc, 0, time)
    block = 0
    while procs > LANES**2 and free.block[block] > time:
        block += 1
    eight = block * LANES + first_at_most(free.eight, block * LANES, time)
    return eight * LANES + first_at_most(free.proc, eight * LANES, time)


@inline
def occupy(free: FreeTimes, procs: int, proc: int, until: float) -> float:
    """Mark `proc` as busy up to `until`, and return the first time that any processor is free."""
    if procs <= LANES:
        return set_one_of_eight(free.proc, 0, proc, until)
    eight = proc // LANES
    least = set_one_of_eight(free.proc, eight * LANES, proc % LANES, until)
    if procs <= LANES**2:
        return set_one_of_eight(free.eight, 0, eight, least)
    least = set_one_of_eight(free.eight, eight // LANES * LANES, eight % LANES, least)
    free.block[eight // LANES] = least
    for time in free.block:
        least = smaller(least, time)
    return least


@inline
def latest_arrivals(parents: Adjacency, placed: Placement, task: int) -> tuple[float, int, float]:
    """Return when a task's last input arrives, its sender, and the last arrival from elsewhere.

    The sender is a processor, and the only one on which the task can start before that last input
    would arrive.
    """
    latest, sender, runner_up = 0.0, 0, 0.0
    edge, end = parents.first[task], parents.first[task + 1]
    while edge < end:
        parent = parents.task[edge]
        arrival = placed.finish[parent] + parents.cost[edge]
        proc = placed.proc[parent]
        runner_up = larger(runner_up, smaller(arrival, latest) if proc != sender else 0.0)
        sender = pick(arrival > latest, proc, sender)
        latest = larger(latest, arrival)
        edge = after(edge)
    return latest, sender, runner_up


@inline
def append(
    instance: Instance, task: int, free: FreeTimes, pin: int, first_free: float, placed: Placement
) -> float:
    """Append a task to the identical processor where it starts first, or the first of several.

    A `pin` that is not FREE is the processor to take. `first_free` is the first time at which any
    processor is free, and its new value is returned.
    """
    procs = instance.procs
    latest, sender, runner_up = latest_arrivals(instance.parents, placed, task)
    if pin == FREE:
        elsewhere = larger(latest, first_free)
        at_sender = larger(runner_up, free.proc[as_index(sender)])
        proc = pick(at_sender < elsewhere, sender, first_free_by(free, procs, elsewhere))
        start = smaller(at_sender, elsewhere)
    else:
        proc = pin
        start = larger(larger(runner_up, latest * (pin != sender)), free.proc[as_index(pin)])
    finish = start + instance.run[task]
    placed.proc[task], placed.start[task], placed.finish[task] = proc, start, finish
    return occupy(free, procs, proc, finish)


@inline
def append_unequal(
    instance: Instance, task: int, pin: int, ready: Floats, free: Floats, placed: Placement
) -> None:
    """Append a task to the processor where it ends first, where processors and links may differ.

    `free` holds the time at which each processor is free, and `ready` is a work array. A `pin` that
    is not FREE is the processor to take.
    """
    first, end = (as_int(0), instance.procs) if pin == FREE else (pin, pin + 1)
    if pin == FREE:
        data_ready(instance, placed.proc, placed.finish, task, ready)
    else:
        ready[pin] = data_ready_on(instance, placed.proc, placed.finish, task, pin)
    best, finish = first, np.inf
    for number in range(first, end):
        proc = as_index(number)
        finish_there = larger(ready[proc], free[proc]) + run_time(instance, task, proc)
        if finish_there < finish:
            best, finish = number, finish_there
    proc = as_index(best)
    placed.proc[task], placed.start[task] = proc, larger(ready[proc], free[proc])
    placed.finish[task] = free[proc] = finish
