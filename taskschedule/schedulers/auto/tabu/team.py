"""A team of tabu walks."""

from collections.abc import Sequence

from taskschedule.evaluate.retiming import order_in_time
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.tabu.choosing import Memory
from taskschedule.schedulers.auto.tabu.sequences import Side
from taskschedule.schedulers.auto.tabu.walking import walk
from taskschedule.schedulers.auto.teams import Ground, Team, dealt


class Walkers(Team):
    """A step is the timing of one task."""

    def __init__(self, ground: Ground, starts: Sequence[Schedule]) -> None:
        super().__init__(ground)
        instance, graph = ground.forward, ground.run.problem.graph
        self.sides = [Side.both(instance, ground.backward) for _ in range(ground.members)]
        self.memories = [
            Memory.empty(instance.tasks, instance.procs, s) for s in ground.new_seeds()
        ]
        for memory, start in zip(self.memories, dealt(starts, ground.members), strict=True):
            memory.best_order[:] = order_in_time(graph, start.start, start.finish)
            memory.best_proc[:] = start.proc

    @property
    def step_seconds(self) -> float:
        return 1e-9 * (11 + self.ground.degree * (4 if len(self.ground.forward.bandwidth) else 3))

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        memory = self.memories[member]
        before = memory.status[0].copy()
        walk(*self.sides[member], memory, steps, moves, self.run.bounds.target)
        now = memory.status[0]
        return int(now["work"] - before["work"]), int(now["moves"] - before["moves"])

    def makespan_of(self, member: int) -> float:
        return float(self.memories[member].status["best"][0])

    def schedule_of(self, member: int) -> Schedule:
        memory = self.memories[member]
        return self.ground.timed(memory.best_order, memory.best_proc)
