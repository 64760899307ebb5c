"""`auto` where links are ports: starts at several prices of a transfer, and the search."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from taskschedule.evaluate.instance import Instance, instance_of
from taskschedule.evaluate.ports.placing import PortWork, evaluate_on_ports
from taskschedule.model.arrays import frozen
from taskschedule.model.schedule import Schedule
from taskschedule.replay.porting import run_on_ports
from taskschedule.schedulers.auto.rerouting import Routers
from taskschedule.schedulers.auto.teams import Budget, Ground
from taskschedule.schedulers.run import Run
from taskschedule.schedulers.static_lists import heft

PRICES = (1.0, 0.3, 3.0)
STARTS_SHARE, TRIAL = 0.2, 0.1
TRIED = 4  # starts, of different numbers of processors


def port_starts(run: Run) -> list[Schedule]:
    """The best for each number of processors, shortest first."""
    found: dict[int, Schedule] = {}
    if run.initial is not None:
        found[-1] = run.initial
    ends = run.seconds() + STARTS_SHARE * run.time_left()
    for number, (procs, schedule) in enumerate(_candidates(run)):
        run.evaluations += 1
        if schedule.makespan < (found[procs].makespan if procs in found else math.inf):
            found[procs] = schedule
            run.offer(schedule)
        if found and (run.is_proven() or run.evaluations_left() <= 0):
            break
        if found and (run.time_left() <= 0 or (number >= 2 and run.seconds() >= ends)):
            break
    return sorted(found.values(), key=lambda schedule: schedule.makespan)


def _candidates(run: Run) -> Iterator[tuple[int, Schedule]]:
    problem, instance = run.problem, instance_of(run.problem)
    table = problem.run_table
    alone = np.full(instance.tasks, 0 if table is None else table.sum(axis=0).argmin())
    yield 1, _placed(run, instance, PortWork.empty(instance, alone))
    yield instance.procs, heft(problem, run)
    free = heft(replace(problem, machine=problem.machine.replace(links=None)), run)
    if free.makespan < math.inf:
        yield instance.procs, run_on_ports(free, problem)
    counts = {instance.procs}
    if problem.identical:
        counts |= {k for k in (2, 3, 4, 6, 8, 12, 16, 24, 32, 64) if k < instance.procs}
    for price, procs in itertools.product(PRICES, sorted(counts, reverse=True)):
        work = PortWork.empty(fewer := instance._replace(procs=procs))
        work.choices.prices[0] = price
        yield procs, _placed(run, fewer, work)


def _placed(run: Run, instance: Instance, work: PortWork) -> Schedule:
    evaluate_on_ports(instance, frozen(run.problem.b_level[None]), work, np.empty(1))
    return work.schedule(run.problem)


class PortSearch:
    """A few starts get a trial, and the winner the rest."""

    short_work = 0.0

    def __init__(self, run: Run, starts: list[Schedule]) -> None:
        self.run, self.starts, self.ground = run, starts, Ground(run)

    def plan_for(self, work: float) -> None:
        self.ground.planned_work = work

    def search(self, work: float, seconds: float) -> None:
        run, tried = self.run, []
        budget = Budget(work, seconds, run.evaluations_left())
        for start in self.starts[:TRIED] if len(self.starts) > 1 else ():
            if self.ground.can_open_before(run.seconds() + run.time_left()):
                tried.append(Routers(self.ground, [start]).search(budget.part(TRIAL)))
        if self.ground.can_open_before(run.seconds() + run.time_left()):
            rest = Budget(work * (1 - TRIAL * len(tried)), run.time_left(), run.evaluations_left())
            Routers(self.ground, [min(tried or self.starts, key=lambda s: s.makespan)]).search(rest)
