"""The schedules that the search starts from."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from taskschedule.evaluate.instance import instance_of
from taskschedule.evaluate.listing import list_schedule, place_by_rank
from taskschedule.evaluate.retiming import closed_up, retimed
from taskschedule.evaluate.rooms.instance import room_instance_of
from taskschedule.evaluate.rooms.listing import place_in_rooms
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers import ready_lists, static_lists
from taskschedule.schedulers.dsc import dsc
from taskschedule.schedulers.mcp import mcp
from taskschedule.schedulers.peft import peft
from taskschedule.schedulers.reach import without_dead_ends
from taskschedule.schedulers.run import OutOfTime, Run

Heuristic = Callable[[Problem, Run], Schedule]

NEAR_LINEAR = (
    static_lists.heft,
    dsc,
    peft,
    static_lists.cpop,
    static_lists.hlfet,
    static_lists.mct,
)
QUADRATIC = (
    ready_lists.etf,
    ready_lists.dls,
    mcp,
    ready_lists.ish,
    ready_lists.minmin,
    ready_lists.sufferage,
    ready_lists.maxmin,
)
PASSES = 8
MOST_QUADRATIC_STEPS = 2e8  # tasks x tasks x processors


class Starts:
    """Makes the starts, offers each to the run, and keeps those that are feasible."""

    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, run.problem
        self.instance = instance_of(self.problem)
        self.found: list[Schedule] = []

    def gather(self) -> list[Schedule]:
        """The starts that the budget allows, shortest first."""
        slowest = 0.0
        if self.run.initial is not None:
            self._keep(closed_up(self.run.initial))
        for make in self._recipes():
            if self.found and self._should_stop(slowest):
                break
            began = self.run.seconds()
            self.run.evaluations += 1
            with contextlib.suppress(OutOfTime):
                self._keep(make())
            slowest = max(slowest, self.run.seconds() - began)
        return sorted(self.found, key=lambda schedule: schedule.makespan)

    def _should_stop(self, slowest: float) -> bool:
        spent = self.run.evaluations_left() <= 0
        return spent or self.run.is_proven() or self.run.time_left() < 2 * slowest

    def _keep(self, schedule: Schedule) -> None:
        if schedule.makespan < math.inf:
            self.found.append(schedule)
            self.run.offer(schedule)

    def _recipes(self) -> Iterator[Callable[[], Schedule]]:
        heuristics: tuple[Heuristic, ...] = NEAR_LINEAR
        if self.instance.tasks**2 * self.instance.procs <= MOST_QUADRATIC_STEPS:
            heuristics += QUADRATIC if self.problem.is_plain else (mcp,)
        yield partial(self._forward, heuristics[0])
        yield self._one_processor
        others = [partial(self._forward, heuristic) for heuristic in heuristics[1:]]
        others += [partial(self._backward, heuristic) for heuristic in heuristics]
        yield from itertools.takewhile(lambda _: self.run.time_left() > 0, others)
        if not self.found:  # missing links have blocked them all
            yield partial(self._narrowed, heuristics[0])
        for number in range(PASSES if self.found else 0):
            latest = self.found[-1] if number else min(self.found, key=lambda s: s.makespan)
            yield partial(self._back_and_forth, latest)

    def _watch_clock(self, _: float) -> None:
        if self.found:
            self.run.keep_time()

    def _forward(self, heuristic: Heuristic) -> Schedule:
        return heuristic(self.problem, Run(self.problem, on_progress=self._watch_clock))

    @cached_property
    def _mirrored(self) -> Problem:
        graph, machine = self.problem.graph, self.problem.machine
        if not machine.equal_links:
            links = machine.bandwidth, machine.latency
            bandwidth, latency = (np.transpose(link).tolist() for link in links)
            machine = machine.replace(bandwidth=bandwidth, latency=latency)
        ends = graph.targets, graph.sources
        return Problem(replace(graph, sources=ends[0], targets=ends[1], release=None), machine)

    def _backward(self, heuristic: Heuristic) -> Schedule:
        found = heuristic(self._mirrored, Run(self._mirrored, on_progress=self._watch_clock))
        if found.makespan == math.inf:
            return found
        return closed_up(Schedule(self.problem, found.proc, -found.finish, -found.start))

    def _narrowed(self, heuristic: Heuristic) -> Schedule:
        found = heuristic(narrowed := without_dead_ends(self.problem), Run(narrowed))
        return replace(found, problem=self.problem)

    def _one_processor(self) -> Schedule:
        table = self.problem.run_table
        proc = np.full(self.instance.tasks, 0 if table is None else table.sum(axis=0).argmin())
        if not self.problem.is_plain:
            return place_by_rank(self.problem, self.problem.b_level, insertion=True, pins=proc)
        return retimed(self.instance, self.problem.graph.order, proc).schedule(self.problem)

    def _back_and_forth(self, schedule: Schedule) -> Schedule:
        """Schedule backwards, the latest finish first, and forwards again by the result."""
        if self.problem.is_plain:
            back = list_schedule(self.instance.mirrored(), schedule.finish, insertion=True)
        else:
            back = place_in_rooms(room_instance_of(self.problem).mirrored(), schedule.finish)
        forth = place_by_rank(self.problem, back.finish, insertion=True)
        if back.finish.max() < forth.makespan:
            return closed_up(Schedule(self.problem, back.proc, -back.finish, -back.start))
        return forth
