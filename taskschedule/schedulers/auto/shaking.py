"""A team that blurs a schedule's order, and packs it again backwards and forwards.

That closes the last gaps where transfers are cheap and processors are full.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.evaluate.instance import FREE, NO_TABLE, Instance, Placement
from taskschedule.evaluate.listing import place_in_order
from taskschedule.evaluate.ordering import OrderWork, order_by_heap
from taskschedule.evaluate.retiming import order_in_time
from taskschedule.evaluate.simd import larger
from taskschedule.evaluate.timelines import Timelines, clear_lines
from taskschedule.jit import inline, kernel
from taskschedule.model.arrays import Array, Floats, Indices, Ints, Table, frozen
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.randomness import draw
from taskschedule.schedulers.auto.teams import Ground, Team, dealt

PASSES = 4
LEAST_BLUR, MOST_BLUR = 0.1, 3.0  # mean tasks
STATUS = np.dtype([("random", np.uint64), ("makespan", np.float64), ("room", np.uint64, 14)])


class Shaker(NamedTuple):
    status: Annotated[Array, STATUS]
    kept: Placement
    trial: Placement
    ranks: Floats
    ordering: OrderWork
    order: Indices
    pins: Ints
    bias: Table
    lines: Timelines
    ready: Floats

    @classmethod
    def of(cls, instance: Instance, start: Schedule, seed: int) -> "Shaker":
        status, tasks, procs = np.zeros(1, STATUS), instance.tasks, instance.procs
        status["random"], status["makespan"] = seed, start.makespan
        kept = Placement(start.proc.astype(np.int32), start.start.copy(), start.finish.copy())
        trial = Placement.empty(tasks), np.zeros(tasks)
        ordering = OrderWork.empty(tasks), np.zeros(tasks, np.uint32)
        choices = frozen(np.full(tasks, FREE), np.int32), NO_TABLE
        lines = Timelines.empty(tasks, procs), np.zeros(procs + 16)[:procs]
        return cls(status, kept, *trial, *ordering, *choices, *lines)


class Shakers(Team):
    """A step is the placing of one task."""

    def __init__(self, ground: Ground, starts: Sequence[Schedule]) -> None:
        super().__init__(ground)
        pairs = zip(dealt(starts, ground.members), ground.new_seeds(), strict=True)
        self.shakers = [Shaker.of(ground.forward, start, seed) for start, seed in pairs]

    @property
    def step_seconds(self) -> float:
        instance, degree = self.ground.forward, self.ground.degree
        links = degree * instance.procs * bool(len(instance.bandwidth))
        return 1e-9 * (130 + 15 * instance.procs + 6 * degree + links)

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        forward, backward = self.ground.forward, self.ground.backward
        count = min(moves, max(1, steps // forward.tasks // PASSES))
        shake(forward, backward, self.shakers[member], float(forward.run.mean()), count)
        return count * PASSES * forward.tasks, count

    def makespan_of(self, member: int) -> float:
        return float(self.shakers[member].status["makespan"][0])

    def schedule_of(self, member: int) -> Schedule:
        kept = self.shakers[member].kept
        return self.ground.timed(
            order_in_time(self.run.problem.graph, kept.start, kept.finish), kept.proc
        )


@kernel
def shake(forward: Instance, backward: Instance, shaker: Shaker, unit: float, count: int) -> None:
    kept, trial = shaker.kept, shaker.trial
    for _ in range(count):
        blur = unit * LEAST_BLUR * (MOST_BLUR / LEAST_BLUR) ** draw(shaker.status)
        for task in range(forward.tasks):
            shaker.ranks[task] = kept.finish[task] + blur * draw(shaker.status)
        for number in range(PASSES):
            makespan = _pack(forward if number % 2 else backward, shaker)
        if makespan <= shaker.status[0].makespan:
            shaker.status[0].makespan = makespan
            for task in range(forward.tasks):
                kept.proc[task], kept.start[task] = trial.proc[task], trial.start[task]
                kept.finish[task] = trial.finish[task]


@inline
def _pack(instance: Instance, shaker: Shaker) -> float:
    """Place the tasks by rank, and make their finishes the next pass's ranks."""
    order, lines, makespan = shaker.order, shaker.lines, 0.0
    order_by_heap(instance.parents, instance.children, shaker.ranks, shaker.ordering, order)
    clear_lines(lines)
    place_in_order(instance, order, shaker.pins, shaker.bias, lines, shaker.ready, shaker.trial)
    for task in range(instance.tasks):
        shaker.ranks[task] = shaker.trial.finish[task]
        makespan = larger(makespan, shaker.ranks[task])
    return makespan
