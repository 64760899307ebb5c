"""The cluster search's cooling schedule, and the repair that makes a relaxed schedule valid."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from taskschedule.bounds.load import processor_load
from taskschedule.model.arrays import Floats, Ints
from taskschedule.model.features import PLAIN, SHARING, WAITS, Feature
from taskschedule.model.schedule import NO_SCORE, Schedule, Score
from taskschedule.placement.decoder import Decoder
from taskschedule.placement.instance import NO_TABLE
from taskschedule.placement.threads import run_all
from taskschedule.schedulers.auto.annealing.search import SimulatedAnnealing
from taskschedule.schedulers.auto.cluster.moves import sweep
from taskschedule.schedulers.auto.cluster.penalties import Model, Prices, RelaxedSchedule
from taskschedule.schedulers.auto.cluster.relaxation import model_of
from taskschedule.schedulers.auto.search import Budget, Context, Search
from taskschedule.schedulers.auto.tabu.search import TabuSearch

# Each pair below gives a value at the first sweep and at the last. These three fill `Prices`.
TEMPERATURE = 0.55, 0.007
OVERLAP = 0.43, 1.1
CELLS = 1.0, 4.5
# Cutting all of a mean task's edges may cost at most this.
TRANSFERS = 2.0, 20.0
# A tight horizon is this many times the lower bound.
TIGHT_HORIZON = 1.03, 1.15

# A tight horizon is longer by this share over the root of the number of sweeps.
SHORT_RUN_SLACK = 2.0
# No horizon is longer than the best makespan over this, unless the lower bound is.
BELOW_BEST = 1.05
# While it cools, a member repairs its schedule up to MOST_CHECKS times, SWEEPS_A_CHECK or more
# sweeps apart.
MOST_CHECKS = 12
SWEEPS_A_CHECK = 100
# These are the weights of squared overlap on equal and on unequal processors. On unequal ones, a
# dense graph would collapse onto a fast processor at the lower weight.
SQUARED_OVERLAP = 0.04
SQUARED_OVERLAP_IF_UNEQUAL = 1.0
# The table of loads has at most this many cells for each task.
MOST_CELLS_A_TASK = 64
# A sweep costs about as much as this many moves of the other searches.
MOVES_A_SWEEP = 32
# The search is not tried below this CCR.
LEAST_CCR = 0.3
# Its trial takes between these shares of a budget.
LEAST_TRIAL = 0.1
MOST_TRIAL = 0.75
# The tabu search that follows it takes this share of its budget.
TABU_SHARE = 0.12
# A trial needs FEWEST_SWEEPS and aims for TRIAL_SWEEPS. A shorter one would not show its worth.
FEWEST_SWEEPS = 100
TRIAL_SWEEPS = 600
# If the best makespan is within this factor of the bound, the search gets only its least trial.
NEAR_BOUND = 1.05
# It gets none if the load is below this share of the bound, where annealing does better.
FULL_LOAD = 0.85


class ClusterSearch(Search):
    """A search that anneals a relaxed schedule by moving tasks and clusters, and then repairs it.

    One step of work is one task's part in a sweep. Every other member keeps its horizon near the
    lower bound. If the optimum is near the bound too, the edges then show which tasks belong
    together. The other members aim a little below the best makespan.
    """

    name = "cluster search"
    supports = PLAIN | WAITS | SHARING | Feature.PORTS
    polishes = False

    def __init__(self, context: Context, starts: Sequence[Schedule], budget: Budget) -> None:
        super().__init__(context, starts, budget)
        forward = context.forward
        count = self.members
        middles, proc = _without_transfers(context)
        run = context.problem.run_times(proc)
        self.sweeps = max(1, _sweeps_within(context, budget))
        self.unit = float(run.mean())
        self.lower_bound = self.run.bounds.value / self.unit
        self.upper_bound = context.best.makespan / self.unit
        self.most_cells = MOST_CELLS_A_TASK * forward.tasks / forward.procs
        self.repaired: list[Schedule | None] = [None] * count
        self.checks = [0] * count
        self.horizons = [self._horizon(member, 0.0) for member in range(count)]
        order = np.argsort(middles, kind="stable")
        self.place = np.argsort(order)
        self.model = model_of(context.problem, forward, order, self.unit)
        cells = int(min(self.most_cells, max(self.lower_bound, self.upper_bound) * CELLS[1])) + 3
        seeds = context.new_seeds(count)
        self.states = [
            RelaxedSchedule.empty(forward.tasks, forward.procs, cells, seed) for seed in seeds
        ]
        for state, horizon in zip(self.states, self.horizons, strict=True):
            state.proc[:] = proc[order]
            state.run[:] = run[order] / self.unit
            state.start[:] = middles[order] * horizon - state.run / 2
        self.transfer_delay = _mean_transfer_delay(self.model, self.states[0])

    @classmethod
    def suits(cls, context: Context) -> bool:
        return context.ccr >= LEAST_CCR and bool(context.problem.least_run.any())

    @classmethod
    def trial_share(cls, context: Context, budget: Budget) -> float:
        sweeps = _sweeps_within(context, budget)
        is_far = context.best.makespan > NEAR_BOUND * context.run.bounds.value
        most_share = MOST_TRIAL if is_far else LEAST_TRIAL
        if sweeps * most_share < FEWEST_SWEEPS or _is_bound_by_paths(context):
            return 0.0
        share = max(LEAST_TRIAL, TRIAL_SWEEPS / sweeps)
        # A larger trial takes all that it may, since no longer run could follow it.
        return share if share < most_share / 3 else most_share

    @classmethod
    def improve(cls, context: Context, starts: Sequence[Schedule], budget: Budget) -> Schedule:
        """Run the cluster search afresh, without using `starts`, and return its best schedule.

        Where it can, a short tabu search then takes out the delays that the repair has left.
        """
        if context.problem.features not in TabuSearch.supports or not TabuSearch.suits(context):
            return super().improve(context, starts, budget)
        ends = context.run.seconds() + budget.seconds
        schedule = super().improve(context, starts, budget.part(1 - TABU_SHARE))
        if context.can_start_search_before(ends):
            return TabuSearch.improve(context, [schedule], budget.part(TABU_SHARE))
        return schedule

    @property
    def step_seconds(self) -> float:
        return _step_seconds(self.context)

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        state = self.states[member]
        tasks = self.context.forward.tasks
        checks_due = int(share * min(MOST_CHECKS, self.sweeps / SWEEPS_A_CHECK))
        if checks_due > self.checks[member]:
            self.checks[member] = checks_due
            self._repair(member, passes=1)
        old_horizon = self.horizons[member]
        horizon = self._horizon(member, share)
        self.horizons[member] = horizon
        sweeps_allowed = -(-moves // MOVES_A_SWEEP)  # rounded up
        count = min(max(1, steps // tasks), sweeps_allowed)
        sweep(self.model, state, self._prices(share, horizon), horizon / old_horizon, count)
        return count * tasks, min(moves, count * MOVES_A_SWEEP)

    def after_round(self, share: float, is_last: bool) -> None:
        """Repair every member's relaxed schedule after the last round."""
        if not is_last:
            return
        passes = 4 if self.sweeps > 500 else 1
        repairs = [partial(self._repair, member, passes) for member in range(self.members)]
        run_all(repairs, self.run.threads)

    def score_of(self, member: int) -> Score:
        schedule = self.repaired[member]
        return schedule.score if schedule else NO_SCORE

    def schedule_of(self, member: int) -> Schedule:
        return self.repaired[member] or self.context.best

    def _prices(self, share: float, horizon: float) -> Prices:
        """Return the temperature and penalty weights for when `share` of the budget is spent."""
        is_unequal = self.model.kind.any()
        return Prices(
            temperature=_interpolate(TEMPERATURE, share**1.5),
            overlap=_interpolate(OVERLAP, share),
            transfer=min(1.0, _interpolate(TRANSFERS, min(1.0, 1.4 * share)) / self.transfer_delay),
            horizon=horizon,
            fair_load=self.lower_bound,
            squared_overlap=SQUARED_OVERLAP_IF_UNEQUAL if is_unequal else SQUARED_OVERLAP,
            cells=min(_interpolate(CELLS, share), self.most_cells / horizon),
        )

    def _horizon(self, member: int, share: float) -> float:
        """Return the makespan that a member aims for when `share` of the budget is spent."""
        aim = min(self.score_of(member).objective / self.unit, self.upper_bound) / BELOW_BEST
        if member % 2 == 0:
            above = _interpolate(TIGHT_HORIZON, share**3) + SHORT_RUN_SLACK / math.sqrt(self.sweeps)
            aim = min(aim, self.lower_bound * above)
        return max(self.lower_bound, aim)

    def _repair(self, member: int, passes: int) -> None:
        """Turn a member's relaxed schedule into a valid one, and keep that if it is its best.

        Tasks keep their processors, are placed in order of time, and are justified `passes` times.
        """
        state = self.states[member]
        context = self.context
        decoder = Decoder.of(context.problem, context.forward, pins=state.proc[self.place])
        ranks = -(state.start + state.run / 2)[self.place]
        for number in range(2 * passes + 1):
            is_forward = number % 2 == 0
            instance = context.forward if is_forward else context.backward
            if decoder.run(instance, ranks) == math.inf:
                return
            ranks = decoder.partial.placed.finish.copy()
            if is_forward:
                schedule = decoder.schedule(context.problem)
                if schedule.score < self.score_of(member):
                    self.repaired[member] = schedule


def _is_bound_by_paths(context: Context) -> bool:
    """Return whether annealing can take the problem, and paths limit it rather than the load."""
    problem = context.problem
    if problem.features not in SimulatedAnnealing.supports or not SimulatedAnnealing.suits(context):
        return False
    no_times = np.zeros(len(problem.graph))
    return processor_load(problem, no_times, no_times) < FULL_LOAD * context.run.bounds.value


def _step_seconds(context: Context) -> float:
    """Estimate the time of one task's part in a sweep."""
    procs = context.forward.procs
    return 1e-9 * (250 + 25 * context.degree + 4 * min(procs, 32) + procs / 2)


def _sweeps_within(context: Context, budget: Budget) -> float:
    """Estimate how many sweeps each member of the cluster search can make within `budget`."""
    sweeps = context.core_seconds(budget) / _step_seconds(context) / context.forward.tasks
    return min(sweeps, budget.moves / MOVES_A_SWEEP) / context.members


def _without_transfers(context: Context) -> tuple[Floats, Ints]:
    """Schedule the problem as if transfers were free, and return tasks' midpoints and processors.

    A midpoint is a share of the makespan, averaged over a forward and a backward pass.
    """
    problem = context.problem
    forward = context.forward
    parents = forward.parents.with_cost(0 * forward.parents.cost)
    children = forward.children.with_cost(0 * forward.children.cost)
    free = forward._replace(
        parents=parents, children=children, bandwidth=NO_TABLE, latency=NO_TABLE
    )
    decoder = Decoder.of(problem, free)
    ranks = problem.static_level
    shares = []
    procs = []
    for instance in (free, free.mirrored()):
        length = decoder.run(instance, ranks)
        placed = decoder.schedule(problem)
        ranks = placed.finish
        shares.append((placed.start + placed.finish) / 2 / length)
        procs.append(placed.proc)
    return (shares[0] + 1 - shares[1]) / 2, procs[0]


def _interpolate(ends: tuple[float, float], share: float) -> float:
    """Return the value that lies `share` of the way between two `ends`, on a logarithmic scale."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)


def _mean_transfer_delay(model: Model, state: RelaxedSchedule) -> float:
    """Return how late a mean task's inputs would be in total, if every edge needed a transfer."""
    parents = model.times.parents
    early = (state.start + state.run)[parents.task] - np.repeat(state.start, np.diff(parents.first))
    late = np.maximum(early + parents.cost, 0) - np.maximum(early, 0)
    return max(1e-9, float(late.sum()) / len(state.run))
