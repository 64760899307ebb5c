"""The search on ports: free some tasks, and place them again with a price on their transfers.

A transfer holds two ports that others need, so the finish alone would choose far too many.
"""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.evaluate.instance import FREE, Instance, Placement
from taskschedule.evaluate.ports.placing import PortWork, place_on_ports, port_schedule
from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.randomness import draw
from taskschedule.schedulers.auto.teams import Ground, Team, dealt

STATUS = np.dtype(
    [
        ("random", np.uint64),
        *((name, np.float64) for name in ("makespan", "best", "work")),
        ("room", np.uint64, 12),  # keeps two searches off one cache line
    ]
)
HEAT, COOLING = 0.01, 0.1  # of the makespan, at 100 tasks
TURNED = 0.4  # of moves, made with time running backwards
PRICES = 0.2, 4.0
BLURS = 0.1, 10.0  # times the makespan over the tasks


class Router(NamedTuple):
    status: Annotated[Array, STATUS]
    work: PortWork
    ranks: Floats
    now: Placement
    best: Placement
    best_sends: Floats

    @classmethod
    def of(cls, instance: Instance, start: Schedule, seed: int) -> "Router":
        status, work = np.zeros(1, STATUS), PortWork.empty(instance)
        status["random"], status["makespan"], status["best"] = seed, start.makespan, np.inf
        now = Placement(start.proc.astype(np.int32), start.start.copy(), start.finish.copy())
        best = Placement.empty(instance.tasks), work.sends.copy()
        return cls(status, work, np.zeros(instance.tasks), now, *best)


class Routers(Team):
    """A step is the trial of one task on one processor."""

    def __init__(self, ground: Ground, starts: Sequence[Schedule]) -> None:
        super().__init__(ground)
        pairs = zip(dealt(starts, ground.members), ground.new_seeds(), strict=True)
        self.routers = [Router.of(ground.whole, start, seed) for start, seed in pairs]
        self.backward, self.scale = ground.whole.mirrored(), starts[0].makespan

    @property
    def step_seconds(self) -> float:
        return 1e-9 * (100 + 60 * self.run.problem.graph.edges / self.ground.whole.tasks)

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        router, whole = self.routers[member], self.ground.whole
        before = float(router.status["work"][0])
        heat = HEAT * COOLING**share * self.scale * math.sqrt(100 / whole.tasks)
        made = reroute(whole, self.backward, router, heat, steps, moves)
        return int(router.status["work"][0] - before), made

    def makespan_of(self, member: int) -> float:
        return float(self.routers[member].status["best"][0])

    def schedule_of(self, member: int) -> Schedule:
        router = self.routers[member]
        return port_schedule(self.run.problem, router.best, router.best_sends)


@kernel
def reroute(
    forward: Instance, backward: Instance, router: Router, heat: float, steps: int, moves: int
) -> int:
    """Spend `steps` or make `moves`, and give the moves made."""
    status, made = router.status[0], 0
    last = status.work + steps
    while status.work < last and made < moves:
        limit = status.makespan - heat * math.log(1 - draw(router.status))
        is_turned = draw(router.status) < TURNED
        _loosen(forward, router, is_turned)
        makespan = np.inf
        for is_back in range(is_turned, -1, -1):
            instance = backward if is_back else forward
            makespan = place_on_ports(
                instance, router.ranks, router.work, np.inf if is_back else limit
            )
            status.work += forward.tasks
            if makespan == np.inf:
                break
            _pin_in_reverse(router)
        if makespan <= limit:
            _keep(router, makespan)
        made += 1
    return made


@inline
def _between(router: Router, low: float, high: float) -> float:
    return low * (high / low) ** draw(router.status)


@inline
def _loosen(instance: Instance, router: Router, is_turned: bool) -> None:
    """Free the tasks of a window of time, from one task to all, and blur their order."""
    status, now, choices = router.status[0], router.now, router.work.choices
    width = status.makespan * _between(router, 1 / instance.tasks, 1.0)
    middle = now.start[as_int(draw(router.status) * instance.tasks)]
    choices.prices[0] = choices.prices[1] = _between(router, PRICES[0], PRICES[1])
    blur = status.makespan / instance.tasks * _between(router, BLURS[0], BLURS[1])
    for task in range(instance.tasks):
        is_free = abs(now.start[task] - middle) <= width
        router.ranks[task] = now.finish[task] if is_turned else -now.start[task]
        router.ranks[task] += blur * (draw(router.status) - 0.5) * is_free
        choices.expected[task] = now.proc[task]
        choices.pins[task] = FREE if is_free else now.proc[task]
        status.work += is_free * min(instance.procs, 32)


@inline
def _pin_in_reverse(router: Router) -> None:
    placed = router.work.placed
    for task in range(len(router.ranks)):
        router.ranks[task], router.work.choices.pins[task] = placed.finish[task], placed.proc[task]


@inline
def _keep(router: Router, makespan: float) -> None:
    status = router.status[0]
    status.makespan = makespan
    _copy(router.work.placed, router.now)
    if makespan < status.best:
        status.best = makespan
        _copy(router.work.placed, router.best)
        for edge in range(len(router.best_sends)):
            router.best_sends[edge] = router.work.sends[edge]


@inline
def _copy(source: Placement, target: Placement) -> None:
    for task in range(len(source.proc)):
        target.proc[task], target.start[task] = source.proc[task], source.start[task]
        target.finish[task] = source.finish[task]
