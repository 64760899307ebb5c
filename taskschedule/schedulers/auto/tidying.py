"""Of schedules with one score, find one on fewer processors, and then with fewer transfers."""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_index, as_int, inline, kernel
from taskschedule.model.arrays import Floats, Indices, Ints, Table
from taskschedule.model.features import PLAIN, Feature
from taskschedule.model.schedule import Schedule
from taskschedule.placement.arrivals import data_ready, data_ready_on
from taskschedule.placement.decoder import Decoder
from taskschedule.placement.instance import FREE, Instance, instance_of, run_time
from taskschedule.placement.list_scheduling import order_in_time, place_by_rank
from taskschedule.placement.simd import larger

# Tasks are moved to their neighbours only on problems with no other features than these.
GATHERING_SUPPORTS = PLAIN | Feature.RELEASES | Feature.LAGS
GATHERING_SWEEPS = 4
# A task that must leave its processor counts a unit of transfer as this much time.
TRANSFER_PRICE = 0.01
# Tidying takes about as long as this many list schedules.
PASSES = 16


def tidied(schedule: Schedule, is_whole: bool) -> Schedule:
    """Return a schedule that scores no worse, on few processors and with few transfers.

    `is_whole` says that all times are whole numbers, so that a path may just meet the makespan.
    """
    problem = schedule.problem
    steps = [_on_fewest_processors] if problem.identical else []
    if problem.features in GATHERING_SUPPORTS:
        limit = schedule.makespan * (1 if is_whole else 1 - 1e-12)

        def gather(schedule: Schedule) -> Schedule:
            return _gathered(schedule, limit)

        steps = [gather, *steps, gather]
    for step in steps:
        schedule = min(step(schedule), schedule, key=_untidiness)
    return schedule


def _untidiness(schedule: Schedule) -> tuple[object, ...]:
    """Return the schedule's score, the processors that it uses, and its number of transfers."""
    graph, proc = schedule.graph, schedule.proc
    transfers = np.count_nonzero(proc[graph.sources] != proc[graph.targets])
    return schedule.score, schedule.procs_used, transfers


def _on_fewest_processors(schedule: Schedule) -> Schedule:
    """Empty as many of the least loaded processors as the score allows, by bisection.

    The other tasks keep their processors. All are placed anew, the most urgent first.
    """
    problem = schedule.problem
    instance = instance_of(problem)
    work = problem.least_run * problem.cores_held
    used = np.unique(schedule.proc, return_inverse=True)[1]
    by_load = np.argsort(np.argsort(-np.bincount(used, work), kind="stable"))[used]
    capacity = problem.machine.total_cores / problem.machine.procs * schedule.makespan
    too_few, enough = max(0, int(np.ceil(work.sum() / (capacity or 1) - 1e-9)) - 1), used.max() + 1
    if enough - too_few < 2:
        return schedule
    decoder = Decoder.of(problem, instance, pins=by_load)
    decoder.run(instance.mirrored(), schedule.finish)
    urgency = decoder.partial.placed.finish.copy()
    decoder.preferences.prices[0] = TRANSFER_PRICE
    while enough - too_few > 1:
        count = int(too_few + enough + 1) // 2
        decoder.preferences.pins[:] = np.where(by_load < count, by_load, FREE)
        decoder.run(instance._replace(procs=count), urgency)
        trial = decoder.schedule(problem)
        if trial.score <= schedule.score:
            schedule, enough = trial, count
        else:
            too_few = count
    return schedule


class Sweep(NamedTuple):
    """A schedule as an order and processors, with the arrays of one sweep along it.

    Side 0 is the sweep's direction of time, and side 1 the opposite one.
    """

    order: Indices
    proc: Ints
    finish: Table  # by side and task
    following: Floats  # by task: the finish on side 1 of the next task on its processor
    free: Table  # by side and processor, as is the next
    ready: Table
    pull: Floats  # by processor: how much the present task wants to be there
    population: Ints  # by processor: how many tasks it has


def _gathered(schedule: Schedule, limit: float) -> Schedule:
    """Move each task to where most of its neighbours are, if no path then ends after `limit`."""
    problem = schedule.problem
    instance = instance_of(problem)
    tasks, procs = instance.tasks, instance.procs
    order = order_in_time(problem.graph, schedule.start, schedule.finish)
    count = np.bincount(schedule.proc, minlength=procs).astype(np.int32)
    free, ready = np.zeros((2, 2, procs))
    times = np.zeros((2, tasks)), np.zeros(tasks), free, ready, np.zeros(procs)
    sweep = Sweep(order, schedule.proc.copy(), *times, count)
    sides = [instance, instance.mirrored()]
    for _ in range(GATHERING_SWEEPS):
        _gather(sides[0], sides[1], sweep, limit)
        sides.reverse()
        order[:] = order[::-1].copy()
    return place_by_rank(
        problem, -np.argsort(order).astype(float), insertion=False, pins=sweep.proc
    )


@kernel
def _gather(instance: Instance, opposite: Instance, sweep: Sweep, limit: float) -> None:
    """Sweep once along the order, and move each task to its best processor that keeps `limit`."""
    for side in range(2):
        for proc in range(instance.procs):
            sweep.free[side, proc] = 0.0
    for place in range(instance.tasks - 1, -1, -1):
        task = as_int(sweep.order[place])
        proc = as_int(sweep.proc[task])
        sweep.following[task] = sweep.free[1, proc]
        ready = data_ready_on(opposite, sweep.proc, sweep.finish[1], task, proc)
        finish = larger(ready, sweep.free[1, proc]) + run_time(instance, task, proc)
        sweep.finish[1, task] = sweep.free[1, proc] = finish
    for place in range(instance.tasks):
        task = as_int(sweep.order[place])
        sweep.free[1, sweep.proc[task]] = sweep.following[task]
        sweep.population[sweep.proc[task]] -= 1
        for side in range(2):
            edges = opposite if side else instance
            data_ready(edges, sweep.proc, sweep.finish[side], task, sweep.ready[side])
        proc = _most_attractive(instance, sweep, task, limit)
        sweep.proc[task] = proc
        sweep.population[proc] += 1
        start = larger(sweep.ready[0, proc], sweep.free[0, proc])
        sweep.finish[0, task] = sweep.free[0, proc] = start + run_time(instance, task, proc)


@inline
def _most_attractive(instance: Instance, sweep: Sweep, task: int, limit: float) -> int:
    """Return the processor with most of a task's neighbours, of those in use that keep `limit`.

    Ties go to the one with most tasks, so that the others may empty.
    """
    pull = sweep.pull
    for proc in range(instance.procs):
        pull[proc] = sweep.population[proc] / instance.tasks
    for side in range(2):
        edges = instance.children if side else instance.parents
        for edge in range(edges.first[task], edges.first[task + 1]):
            pull[as_index(sweep.proc[edges.task[edge]])] += 1
    best = as_int(sweep.proc[task])
    for proc in range(instance.procs):
        start = larger(sweep.ready[0, proc], sweep.free[0, proc])
        rest = larger(sweep.ready[1, proc], sweep.free[1, proc])
        if pull[proc] > pull[best] and start + run_time(instance, task, proc) + rest <= limit:
            best = proc
    return best
