"""Large neighbourhood search, which frees the tasks of a window of time and places them again.

The freed tasks pay a price for their transfers, so that they stay near their neighbours. A worse
schedule is accepted as in simulated annealing.
"""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.features import PLAIN, SHARING, WAITS, Feature
from taskschedule.model.schedule import Schedule, Score
from taskschedule.placement.decoder import Decoder, decode
from taskschedule.placement.instance import FREE, Instance, Placement
from taskschedule.placement.transfers import schedule_with
from taskschedule.schedulers.auto.annealing.search import SimulatedAnnealing
from taskschedule.schedulers.auto.randomness import draw
from taskschedule.schedulers.auto.search import (
    Budget,
    Context,
    Search,
    crowding,
    starts_for_members,
)

STATUS = np.dtype(
    [
        ("random", np.uint64),
        *((name, np.float64) for name in ("makespan", "best", "work")),
        ("padding", np.uint64, 12),  # keeps two searches off one cache line
    ]
)
# At 100 tasks, the first temperature is this share of the makespan.
TEMPERATURE = 0.01
# The last temperature is this share of the first.
COOLING = 0.1
# In this share of moves, the tasks are first placed with time running backwards.
JUSTIFIED = 0.4
# A move draws its price for a unit of transfer from one of these ranges.
PORT_PRICES = 0.2, 4.0
FREE_LINK_PRICES = 0.01, 1.0
# A move draws the noise on freed tasks' ranks from this range, times the makespan over the tasks.
RANK_NOISE = 0.1, 10.0


class State(NamedTuple):
    """The current and best schedules of one large neighbourhood search, with its work arrays."""

    status: Annotated[Array, STATUS]
    decoder: Decoder
    ranks: Floats
    now: Placement
    best: Placement
    best_sends: Floats  # when each transfer of the best schedule starts; empty without ports

    @classmethod
    def of(cls, instance: Instance, start: Schedule, seed: int) -> "State":
        """Return the state of a search that begins at the schedule `start`."""
        status = np.zeros(1, STATUS)
        status["random"] = seed
        status["makespan"] = start.makespan
        status["best"] = np.inf
        decoder = Decoder.of(start.problem, instance, pins=start.proc)
        now = Placement(start.proc.astype(np.int32), start.start.copy(), start.finish.copy())
        best = Placement.empty(instance.tasks)
        return cls(status, decoder, np.zeros(instance.tasks), now, best, decoder.ports.sends.copy())


class LargeNeighbourhoodSearch(Search):
    """A search that repeatedly frees the tasks of a window of time and places them again.

    One step of its work is the trial of one task on one processor.
    """

    name = "large neighbourhood search"
    supports = PLAIN | WAITS | SHARING | Feature.PORTS

    def __init__(self, context: Context, starts: Sequence[Schedule], budget: Budget) -> None:
        super().__init__(context, starts, budget)
        pairs = zip(
            starts_for_members(starts, self.members), context.new_seeds(self.members), strict=True
        )
        self.states = [State.of(context.forward, start, seed) for start, seed in pairs]
        self.temperature = TEMPERATURE * starts[0].makespan * math.sqrt(100 / context.forward.tasks)

    @classmethod
    def suits(cls, context: Context) -> bool:
        # Where annealing can run, this search adds nothing.
        is_beyond_annealing = context.problem.features not in SimulatedAnnealing.supports
        return context.forward.procs > 1 and is_beyond_annealing

    @property
    def step_seconds(self) -> float:
        context = self.context
        if context.problem.has_ports:
            return 1e-9 * (100 + 60 * context.degree) * crowding(context.forward)
        return context.placing_seconds / 2

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        state = self.states[member]
        context = self.context
        before = float(state.status["work"][0])
        temperature = self.temperature * COOLING**share
        moves_made = destroy_and_repair(
            context.forward, context.backward, state, temperature, steps, moves
        )
        return int(state.status["work"][0] - before), moves_made

    def score_of(self, member: int) -> Score:
        return Score.of(self.states[member].status["best"][0])

    def schedule_of(self, member: int) -> Schedule:
        state = self.states[member]
        return schedule_with(self.context.problem, state.best, state.best_sends)


@kernel
def destroy_and_repair(
    forward: Instance, backward: Instance, state: State, temperature: float, steps: int, moves: int
) -> int:
    """Free and re-place windows of tasks, and accept each result by the annealing rule.

    Stop after `steps` of work or after `moves` moves, and return the number of moves made.
    """
    status = state.status[0]
    moves_made = 0
    work_limit = status.work + steps
    while status.work < work_limit and moves_made < moves:
        limit = status.makespan - temperature * math.log(1 - draw(state.status))
        is_justified = draw(state.status) < JUSTIFIED
        _destroy(forward, state, is_justified)
        makespan = np.inf
        for is_back in range(is_justified, -1, -1):
            instance = backward if is_back else forward
            makespan = decode(instance, state.ranks, state.decoder, np.inf if is_back else limit)
            status.work += forward.tasks
            if makespan == np.inf:
                break
            _pin_in_reverse(state)
        if makespan <= limit:
            _accept(state, makespan)
        moves_made += 1
    return moves_made


@inline
def _log_uniform(state: State, low: float, high: float) -> float:
    """Return a random number between `low` and `high` whose logarithm is uniform."""
    return low * (high / low) ** draw(state.status)


@inline
def _destroy(instance: Instance, state: State, is_back: bool) -> None:
    """Unpin the tasks of a random window of time, and add noise to their ranks.

    The window holds from one task to all. `is_back` ranks the tasks for time running backwards.
    """
    status = state.status[0]
    now = state.now
    preferences = state.decoder.preferences
    width = status.makespan * _log_uniform(state, 1 / instance.tasks, 1.0)
    middle = now.start[as_int(draw(state.status) * instance.tasks)]
    low, high = PORT_PRICES if len(state.best_sends) else FREE_LINK_PRICES
    preferences.prices[0] = preferences.prices[1] = _log_uniform(state, low, high)
    noise = status.makespan / instance.tasks * _log_uniform(state, RANK_NOISE[0], RANK_NOISE[1])
    for task in range(instance.tasks):
        is_free = abs(now.start[task] - middle) <= width
        state.ranks[task] = now.finish[task] if is_back else -now.start[task]
        state.ranks[task] += noise * (draw(state.status) - 0.5) * is_free
        preferences.favourites[task] = now.proc[task]
        preferences.pins[task] = FREE if is_free else now.proc[task]
        status.work += is_free * min(instance.procs, 32)


@inline
def _pin_in_reverse(state: State) -> None:
    """Pin each task where it was just placed, and rank it for a pass in the opposite direction."""
    placed = state.decoder.partial.placed
    pins = state.decoder.preferences.pins
    for task in range(len(state.ranks)):
        state.ranks[task] = placed.finish[task]
        pins[task] = placed.proc[task]


@inline
def _accept(state: State, makespan: float) -> None:
    """Make the schedule that was just placed the current one, and the best if it is shorter."""
    status = state.status[0]
    placed = state.decoder.partial.placed
    status.makespan = makespan
    _copy(placed, state.now)
    if makespan < status.best:
        status.best = makespan
        _copy(placed, state.best)
        for edge in range(len(state.best_sends)):
            state.best_sends[edge] = state.decoder.ports.sends[edge]


@inline
def _copy(source: Placement, target: Placement) -> None:
    for task in range(len(source.proc)):
        target.proc[task] = source.proc[task]
        target.start[task] = source.start[task]
        target.finish[task] = source.finish[task]
