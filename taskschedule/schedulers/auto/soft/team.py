"""A team of soft schedules that cool, and are made valid from time to time."""

import math
from functools import partial

import numpy as np

from taskschedule.evaluate.instance import Instance
from taskschedule.evaluate.listing import list_schedule
from taskschedule.evaluate.retiming import order_in_time
from taskschedule.evaluate.threads import run_all
from taskschedule.model.arrays import Array, Floats, Ints, frozen, renumbered
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.soft.prices import Prices, Soft
from taskschedule.schedulers.auto.soft.sweeps import sweep
from taskschedule.schedulers.auto.teams import Budget, Ground, Team

# From the first sweep to the last.
TEMPERATURE, OVERLAP, CELLS = (0.55, 0.007), (0.43, 1.1), (1.0, 4.5)
TRANSFERS = 2.0, 20.0  # the most that cutting all of a mean task's edges may cost
TIGHT_HORIZON = 1.03, 1.15  # times the bound
HASTE = 2.0  # that horizon is longer by this share over the root of the number of sweeps
BELOW_BEST = 1.05
MOST_CHECKS, SWEEPS_A_CHECK = 12, 100
MOST_CELLS_A_TASK = 64
MOVES_A_SWEEP = 32  # it costs about as much as so many moves of the other searches


def sweeps_within(ground: Ground, budget: Budget) -> float:
    """About how many each member can make."""
    core_seconds = min(budget.work, budget.seconds * min(ground.run.threads, ground.members))
    return min(core_seconds / _sweep_seconds(ground), budget.moves / MOVES_A_SWEEP) / ground.members


def _sweep_seconds(ground: Ground) -> float:
    procs = ground.forward.procs
    a_task = 250 + 25 * ground.degree + 4 * min(procs, 32) + procs / 2
    return 1e-9 * a_task * ground.forward.tasks


class Softeners(Team):
    """For identical processors. A step is one task's part in a sweep.

    Every other member keeps its horizon near the lower bound. If the optimum is near it too, the
    edges then show which tasks belong together. The others aim a little below the best makespan.
    """

    def __init__(self, ground: Ground, sweeps: float) -> None:
        super().__init__(ground)
        forward, run, count = ground.forward, ground.run, ground.members
        assert run.best is not None
        self.sweeps, self.unit = sweeps, float(forward.run.mean())
        self.least, self.most = run.bounds.value / self.unit, run.best.makespan / self.unit
        self.most_cells = MOST_CELLS_A_TASK * forward.tasks / forward.procs
        self.found = [(run.problem.graph.order, run.best.proc)] * count
        self.makespans, self.checks = [math.inf] * count, [0] * count
        self.horizons = [self._horizon(member, 0.0) for member in range(count)]
        middles, proc = _without_transfers(forward, run.problem.static_level)
        by_time = np.argsort(middles, kind="stable")  # so that neighbours are near in memory too
        self.place = np.argsort(by_time)
        self.softs = [self._blank(by_time, seed) for seed in ground.new_seeds()]
        for soft, horizon in zip(self.softs, self.horizons, strict=True):
            soft.proc[:] = proc[by_time]
            _stretch(soft, middles[by_time], horizon)
        self.stake = _stake(self.softs[0])

    def _blank(self, by_time: Array, seed: int) -> Soft:
        forward = self.ground.forward
        parents, children = (
            renumbered(edges.with_cost(edges.cost / self.unit), self.place)
            for edges in (forward.parents, forward.children)
        )
        cells = int(min(self.most_cells, max(self.least, self.most) * CELLS[1])) + 3
        run = frozen(forward.run[by_time] / self.unit)
        return Soft.of(parents, children, run, forward.procs, cells, seed)

    @property
    def step_seconds(self) -> float:
        return _sweep_seconds(self.ground) / self.ground.forward.tasks

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        soft, tasks = self.softs[member], self.ground.forward.tasks
        if (due := int(share * min(MOST_CHECKS, self.sweeps / SWEEPS_A_CHECK))) > self.checks[
            member
        ]:
            self.checks[member] = due
            self._make_valid(member, passes=2)
        before, self.horizons[member] = self.horizons[member], self._horizon(member, share)
        _stretch(soft, (soft.start + soft.run / 2) / before, self.horizons[member])
        count = min(max(1, steps // tasks), -(-moves // MOVES_A_SWEEP))
        sweep(soft, self._prices(share, self.horizons[member]), count)
        return count * tasks, min(moves, count * MOVES_A_SWEEP)

    def makespan_of(self, member: int) -> float:
        return self.makespans[member]

    def schedule_of(self, member: int) -> Schedule:
        return self.ground.timed(*self.found[member])

    def finish(self) -> None:
        members, passes = range(self.ground.members), 8 if self.sweeps > 500 else 3
        run_all([partial(self._make_valid, member, passes) for member in members], self.run.threads)

    def _prices(self, share: float, horizon: float) -> Prices:
        return Prices(
            temperature=_between(TEMPERATURE, share**1.5),
            overlap=_between(OVERLAP, share),
            transfer=min(1.0, _between(TRANSFERS, min(1.0, 1.4 * share)) / self.stake),
            horizon=horizon,
            cells=min(_between(CELLS, share), self.most_cells / horizon),
        )

    def _horizon(self, member: int, share: float) -> float:
        aim = min(self.makespans[member] / self.unit, self.most) / BELOW_BEST
        if member % 2 == 0:
            above = _between(TIGHT_HORIZON, share**3) + HASTE / math.sqrt(self.sweeps)
            aim = min(aim, self.least * above)
        return max(self.least, aim)

    def _make_valid(self, member: int, passes: int) -> None:
        """Keep the processors, and place the tasks forwards and backwards by turns."""
        soft, ground = self.softs[member], self.ground
        ranks, pins = -(soft.start + soft.run / 2)[self.place], soft.proc[self.place]
        for number in range(passes):
            instance = ground.backward if number % 2 else ground.forward
            placed = list_schedule(instance, ranks, insertion=True, pins=pins)
            ranks = placed.finish
            if (makespan := float(ranks.max())) < self.makespans[member]:
                times = (-placed.finish, -placed.start) if number % 2 else placed[1:]
                order = order_in_time(self.run.problem.graph, *times)
                self.makespans[member], self.found[member] = makespan, (order, placed.proc)


def _without_transfers(instance: Instance, levels: Floats) -> tuple[Floats, Ints]:
    """Each task's middle, as a share of a schedule in which transfers are free; its processor."""
    free = instance._replace(
        parents=instance.parents.with_cost(0 * instance.parents.cost),
        children=instance.children.with_cost(0 * instance.children.cost),
    )
    early = list_schedule(free, levels, insertion=True)
    late = list_schedule(free.mirrored(), early.finish, insertion=True)
    there, back = ((own.finish - instance.run / 2) / own.finish.max() for own in (early, late))
    return (there + 1 - back) / 2, early.proc


def _between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** share)


def _stretch(soft: Soft, middles: Floats, horizon: float) -> None:
    soft.start[:] = np.maximum(0, np.minimum(middles * horizon - soft.run / 2, horizon - soft.run))


def _stake(soft: Soft) -> float:
    """By how much a mean task's data would be late, all told, if it had a processor to itself."""
    parents = soft.parents
    early = (soft.start + soft.run)[parents.task] - np.repeat(soft.start, np.diff(parents.first))
    late = np.maximum(early + parents.cost, 0) - np.maximum(early, 0)
    return max(1e-9, float(late.sum()) / len(soft.run))
