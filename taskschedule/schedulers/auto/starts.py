"""The schedules that the search starts from."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from taskschedule.model.arrays import Floats, longest_paths
from taskschedule.model.features import CHOICES, GOALS, Feature
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule, as_schedule_of
from taskschedule.model.variants import mirrored, on_free_links
from taskschedule.placement.allotment import least_uses
from taskschedule.placement.decoder import Decoder
from taskschedule.placement.instance import instance_of
from taskschedule.placement.list_scheduling import left_shifted, place_by_rank
from taskschedule.schedulers import cpa, static_lists
from taskschedule.schedulers.auto.lagrangian import OVERRIDING_WEIGHT, Loads, allotments
from taskschedule.schedulers.auto.search import placing_seconds
from taskschedule.schedulers.missing_links import without_dead_ends
from taskschedule.schedulers.registry import find
from taskschedule.schedulers.run import OutOfTime, Run
from taskschedule.schedulers.static_lists import with_exact_ties
from taskschedule.simulation.replays import run_on_ports

Heuristic = Callable[[Problem, Run], Schedule]
Recipe = Callable[[], Schedule]

NEAR_LINEAR = "heft", "dsc", "peft", "cpop", "hlfet", "mct"
QUADRATIC = "etf", "dls", "mcp", "ish", "minmin", "sufferage", "maxmin"
# The quadratic heuristics run only while tasks x tasks x processors is at most this.
MOST_QUADRATIC_STEPS = 2e8
# One of their steps counts as this many where it must search a resource profile.
PROFILE_STEPS = 20
# CPA runs only while tasks x (tasks + edges) is at most this.
MOST_CPA_STEPS = 1e8
JUSTIFICATIONS = 8
# On ports, starts put these prices on transfers, and try these smaller numbers of processors.
TRANSFER_PRICES = 1.0, 0.3, 3.0
FEWER_PROCESSORS = 64, 32, 24, 16, 12, 8, 6, 4, 3, 2


class Starts:
    """The maker of a run's first schedules, which offers each to the run and keeps them all.

    Without a limit on the run, they may take about `work` seconds of a typical core.
    """

    def __init__(self, run: Run, work: float = math.inf) -> None:
        self.run = run
        self.problem = run.problem
        self.instance = instance_of(self.problem)
        self.schedules: list[Schedule] = []
        self.seconds: list[float] = []  # what each start took
        placing = placing_seconds(self.problem, self.instance)
        self.pass_seconds = placing * self.instance.tasks  # an estimate, for one list schedule
        self.most_passes = int(min(work / self.pass_seconds, 10**6))
        # A published heuristic tries every alternative of every task, and can't be cut short.
        trying_all = placing * len(self.instance.run)
        self.are_heuristics_too_slow = self.problem.is_open and (
            trying_all > min(work, run.time_left()) / 2
        )

    def gather(self) -> list[Schedule]:
        """Make the starts that the budget allows, and return them with the best first."""
        if self.run.initial is not None:
            self._keep(left_shifted(self.run.initial))
        for make in self._recipes():
            if self.schedules and self._should_stop():
                break
            began = self.run.seconds()
            self.run.evaluations += 1
            with contextlib.suppress(OutOfTime):
                self._keep(make())
            self.seconds.append(self.run.seconds() - began)
        return sorted(self.schedules, key=lambda schedule: schedule.score)

    def _should_stop(self) -> bool:
        run = self.run
        is_late = run.time_left() < 2 * max(self.seconds, default=0)
        return is_late or run.evaluations_left() <= 0 or run.is_proven()

    def _keep(self, schedule: Schedule) -> None:
        if schedule.makespan < math.inf:
            self.schedules.append(schedule)
            self.run.offer(schedule)

    def _recipes(self) -> Iterator[Recipe]:
        """Yield a function for each start, in the order in which they are worth making."""
        features = self.problem.features
        heuristics = self._heuristics()
        first: list[Recipe] = [partial(self._forward, heuristics[0]), self._one_processor]
        if self.are_heuristics_too_slow:
            heuristics = []
            first[0] = partial(self._allotted, Loads(self.problem), 1.0, 1.0)
        if Feature.TOTAL in features:
            # Without a deadline, each task's cheapest alternative often is the answer.
            place = 1 if Feature.DEADLINES in features else 0
            first.insert(place, self._cheapest)
        yield from first
        others = list(self._for_goals()) if features & (CHOICES | GOALS) else []
        if self.problem.has_ports:
            others += self._for_ports()
        others += [partial(self._forward, heuristic) for heuristic in heuristics[1:]]
        if not self.problem.is_open:
            others += [partial(self._backward, heuristic) for heuristic in heuristics]
        # Justification takes two passes, and may have half of all.
        justifications = min(JUSTIFICATIONS, max(1, self.most_passes // 4))
        affordable = others[: max(0, self.most_passes - 2 * justifications)]
        yield from itertools.takewhile(lambda _: self.run.time_left() > 0, affordable)
        if not self.schedules:  # Missing links have blocked them all.
            yield self._narrowed
        if self.schedules:
            yield partial(self._justified, min(self.schedules, key=lambda start: start.score))
            for _ in range(justifications - 1):
                yield partial(self._justified, self.schedules[-1])

    def _heuristics(self) -> list[Heuristic]:
        """List the published heuristics that support the problem and are quick enough for it."""
        steps = self.instance.tasks**2 * self.instance.procs
        if self.problem.shares_processors:
            steps *= PROFILE_STEPS
        names = NEAR_LINEAR + QUADRATIC if steps <= MOST_QUADRATIC_STEPS else NEAR_LINEAR
        features = self.problem.features & ~Feature.TOTAL  # Any schedule will do as a start.
        return [find(name).load() for name in names if features in find(name).supports]

    def _watch_clock(self, _: float) -> None:
        """Abandon the current heuristic at the time limit, unless there is no schedule yet."""
        if self.schedules:
            self.run.keep_time()

    def _forward(self, heuristic: Heuristic) -> Schedule:
        return heuristic(self.problem, Run(self.problem, on_progress=self._watch_clock))

    @cached_property
    def _mirrored(self) -> Problem:
        return mirrored(self.problem)

    def _backward(self, heuristic: Heuristic) -> Schedule:
        """Run a heuristic with time running backwards, and turn its schedule round again."""
        backward = heuristic(self._mirrored, Run(self._mirrored, on_progress=self._watch_clock))
        if backward.makespan == math.inf:
            return backward
        return left_shifted(
            Schedule(self.problem, backward.proc, -backward.finish, -backward.start)
        )

    def _narrowed(self) -> Schedule:
        """Run HEFT with each task kept to processors that no missing link can cut off."""
        narrowed = without_dead_ends(self.problem)
        return as_schedule_of(static_lists.heft(narrowed, Run(narrowed)), self.problem)

    def _one_processor(self) -> Schedule:
        """Put every task on the processor that does all the work soonest."""
        table = self.problem.run_by_class
        fastest = 0 if table is None else self.problem.classes.first[table.sum(axis=0).argmin()]
        proc = np.full(self.instance.tasks, fastest)
        return place_by_rank(self.problem, self.problem.b_level, insertion=True, pins=proc)

    def _for_goals(self) -> Iterator[Recipe]:
        """Yield the starts for problems with modes, a choice of cores, deadlines or totals."""
        problem, graph = self.problem, self.problem.graph
        is_small = len(graph) * (len(graph) + graph.edges) <= MOST_CPA_STEPS
        if problem.features in cpa.SUPPORTS and problem.is_open and is_small:
            yield partial(self._forward, cpa.cpa)
        if problem.is_open or problem.goal.totals:
            yield from (partial(self._allotted, *settings) for settings in allotments(problem))
        if Feature.MOLDABLE in problem.features:
            for cores in np.unique(problem.by_alternative.cores_held):
                yield partial(self._on_equal_cores, cores)
        if graph.deadline is not None:
            yield partial(self._placed, Decoder.of(problem, self.instance), problem.least_run)

    def _cheapest(self) -> Schedule:
        """Give each task the alternative and processor that add least to the minimised total."""
        return self._allotted(Loads(self.problem), 1.0, OVERRIDING_WEIGHT)

    def _allotted(self, loads: Loads, path_weight: float, total_weight: float) -> Schedule:
        """Choose every task's mode and cores at once with `Loads.allot`, and list-schedule them.

        The weights say how much the longest path and the minimised total count in that choice. If
        the schedule is infeasible and there are budgets, the tasks choose again as they are placed.
        """
        alternatives, prices, weights = loads.allot(path_weight, total_weight)
        run = self.instance.run[alternatives]
        decoder = Decoder.of(self.problem, self.instance)
        allotment = decoder.allotment
        allotment.alternative[:] = alternatives
        allotment.assigned_proc[:] = least_uses(self.problem, allotment.account)[1][alternatives]
        allotment.is_open[:] = False
        allotment.weights[1] = loads.cost_price(weights)
        schedule = self._placed(decoder, run)
        if schedule.feasible or not self.problem.goal.budgets:
            return schedule
        allotment.is_open[:] = True
        allotment.price[:] = prices
        allotment.weights[0] = 1 / path_weight
        return self._placed(decoder, run)

    def _on_equal_cores(self, count: float) -> Schedule:
        """Give each task the most cores that it may take, up to `count`."""
        cores = self.problem.by_alternative.cores_held
        chosen = self.problem.alternatives.cheapest(np.where(cores <= count, -cores, cores))
        decoder = Decoder.of(self.problem, self.instance)
        decoder.allotment.alternative[:] = chosen
        decoder.allotment.is_open[:] = False
        return self._placed(decoder, self.problem.by_alternative.mean_run[chosen])

    def _placed(self, decoder: Decoder, run: Floats) -> Schedule:
        """Place the tasks by their b-levels for the times in `run`, and sooner if they are due.

        A deadline counts as the time that must be left after its task.
        """
        problem = self.problem
        ranks = problem.levels(run, transfers=True)
        if (deadlines := problem.graph.deadline) is not None:
            horizon = max(np.nanmax(deadlines), self.run.best.makespan if self.run.best else 0)
            least_tails = np.nan_to_num(horizon - deadlines)
            backwards = problem.graph.order[::-1]
            tails = longest_paths(backwards, problem.mean_children, run, True, least_tails)
            ranks = np.maximum(ranks, run + tails)
        decoder.run(self.instance, with_exact_ties(ranks))
        return decoder.schedule(problem)

    def _for_ports(self) -> Iterator[Recipe]:
        """Yield starts with fewer transfers, since each holds two ports that others need."""
        yield self._replayed_on_ports
        counts = [self.instance.procs]
        if self.problem.identical:
            counts += [count for count in FEWER_PROCESSORS if count < self.instance.procs]
        for price, procs in itertools.product(TRANSFER_PRICES, counts):
            yield partial(self._with_priced_transfers, price, procs)

    def _replayed_on_ports(self) -> Schedule:
        """Plan by HEFT for free links, and let that plan's transfers take turns on the ports."""
        free = static_lists.heft(on_free_links(self.problem), self.run)
        if free.makespan == math.inf:
            return free
        return run_on_ports(free, free.problem.on(self.problem.machine))

    def _with_priced_transfers(self, price: float, procs: int) -> Schedule:
        """Place the tasks on the first `procs` processors, with a price on their transfers."""
        decoder = Decoder.of(self.problem, self.instance)
        decoder.preferences.prices[0] = price
        decoder.run(self.instance._replace(procs=procs), self.problem.b_level)
        return decoder.schedule(self.problem)

    def _justified(self, schedule: Schedule) -> Schedule:
        """Place the tasks backwards, the latest finish first, and then forwards in that order.

        This is double justification. The shorter of the two schedules is returned.
        """
        problem = schedule.problem  # Its choices are made.
        instance = instance_of(problem)
        decoder = Decoder.of(problem, instance)
        length = decoder.run(instance.mirrored(), schedule.finish)
        backward = decoder.partial.placed
        forward = place_by_rank(problem, backward.finish, insertion=True)
        if length < forward.makespan:
            return left_shifted(Schedule(problem, backward.proc, -backward.finish, -backward.start))
        return forward
