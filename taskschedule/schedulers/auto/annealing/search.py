"""Simulated annealing as a member of the portfolio."""

import math
from collections.abc import Sequence

from taskschedule.model.features import PLAIN, Feature
from taskschedule.model.schedule import Schedule, Score
from taskschedule.placement.list_scheduling import order_in_time, place_by_rank
from taskschedule.schedulers.auto.annealing.chain import SIZE_SPREAD, Chain, Sides, anneal
from taskschedule.schedulers.auto.annealing.iteration import Settings
from taskschedule.schedulers.auto.annealing.window import Window, inner_instance
from taskschedule.schedulers.auto.search import (
    HIGH_CCR,
    Budget,
    Context,
    Search,
    starts_for_members,
)

# The first temperature grows with the budget, in units of a mean task plus a mean transfer. It is
# HOT if each member has STEPS_TO_COOL steps for each task, and so can rebuild the schedule.
WARM, HOT, HOTTEST = 0.004, 0.08, 0.2
STEPS_TO_COOL = 7000
# The last temperature is this share of the first, or of HOT if that is less.
COOLING = 0.2
# A window has this many tasks, times the root of those that run in a unit of time.
WINDOW_FACTOR = 14
SMALLEST_WINDOW, LARGEST_WINDOW = 24, 256
# So many times in a search, this share of the members go on from where the best ones are.
SELECTIONS, REPLACED = 20, 0.25
# From a high CCR on, a long run closes this share of the gap that a trial leaves.
PROMISE = 0.25
# A move tries every processor for each task, so annealing is not tried on more than this many.
MOST_PROCESSORS = 128


class SimulatedAnnealing(Search):
    """A search that anneals the order of the tasks and their processors, window by window.

    A member is one chain, and one step of work is the placing of one task.
    """

    name = "simulated annealing"
    supports = PLAIN | Feature.RELEASES | Feature.LAGS
    polish_share = 0.15

    def __init__(self, context: Context, starts: Sequence[Schedule], budget: Budget) -> None:
        super().__init__(context, starts, budget)
        problem, forward = context.problem, context.forward
        unit = problem.least_run.mean() + context.ccr * problem.mean_run.mean()
        self.unit = float(unit) or 1.0
        size = WINDOW_FACTOR * math.sqrt(forward.tasks * self.unit / starts[0].makespan)
        self.size = int(min(max(size, SMALLEST_WINDOW), LARGEST_WINDOW))
        steps = min(context.core_seconds(budget) / self.step_seconds, budget.moves * self.size / 2)
        heat = steps / self.members / (STEPS_TO_COOL * forward.tasks)
        self.temperature = self.unit * min(max(WARM, HOT * min(heat, math.sqrt(heat))), HOTTEST)
        self.cooling = COOLING * min(1.0, HOT * self.unit / self.temperature)
        self.selections = 0
        room = min(int(self.size * (1 + SIZE_SPREAD)), forward.tasks)
        self.windows = [
            Window.empty(room, forward.procs, seed) for seed in context.new_seeds(self.members)
        ]
        inner = [inner_instance(forward, room) for _ in self.windows]
        self.inner = [Sides(instance, instance.mirrored()) for instance in inner]
        self.chains = [Chain.empty(forward) for _ in self.windows]
        for chain, start in zip(self.chains, starts_for_members(starts, self.members), strict=True):
            chain.order[:] = order_in_time(problem.graph, start.start, start.finish)
            chain.proc[:] = start.proc

    @classmethod
    def suits(cls, context: Context) -> bool:
        return 1 < context.forward.procs <= MOST_PROCESSORS

    @classmethod
    def promise(cls, context: Context) -> float:
        return PROMISE * min(1.0, context.ccr / HIGH_CCR)

    @property
    def step_seconds(self) -> float:
        instance = self.context.forward
        per_processor = 2.0 if len(instance.bandwidth) else 0.8
        return 1e-9 * (36 + per_processor * instance.procs)

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        window = self.windows[member]
        whole = Sides(self.context.forward, self.context.backward)
        before = window.status[0].copy()
        temperature = self.temperature * self.cooling**share
        settings = Settings(self.unit, temperature, self.size, self.run.bounds.target)
        anneal(whole, self.inner[member], self.chains[member], window, settings, steps, moves)
        now = window.status[0]
        return int(now["work"] - before["work"]), int(now["moves"] - before["moves"])

    def after_round(self, share: float, is_last: bool) -> None:
        """Now and then, let the members of the worst mean makespan go on from the best ones."""
        is_due = share * SELECTIONS >= self.selections + 1
        if not is_due or not all(chain.status["sweeps"][0] for chain in self.chains):
            return
        self.selections += 1
        ranked = sorted(
            self.chains, key=lambda chain: chain.status["makespans"][0] / chain.status["sweeps"][0]
        )
        for place in range(math.ceil(REPLACED * len(ranked))):
            ranked[-1 - place].take_over(ranked[place])
        for chain in ranked:
            chain.status["makespans"] = chain.status["sweeps"] = 0

    def score_of(self, member: int) -> Score:
        return Score.of(self.chains[member].status["best"][0])

    def schedule_of(self, member: int) -> Schedule:
        chain = self.chains[member]
        places = chain.best_order.argsort().astype(float)
        ranks = places if chain.status["best_mirrored"][0] else -places
        return place_by_rank(self.context.problem, ranks, insertion=True, pins=chain.best_proc)
