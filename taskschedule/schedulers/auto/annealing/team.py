"""A team of annealing chains."""

from collections.abc import Sequence

from taskschedule.evaluate.retiming import order_in_time
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.annealing.chain import Chain
from taskschedule.schedulers.auto.annealing.cooling import Settings, anneal
from taskschedule.schedulers.auto.teams import Ground, Team, dealt

# In units of a mean task plus a mean transfer.
HOT, WARM = 0.1, 0.01
COOLING = 0.03


class Annealers(Team):
    """A step is the placing of one task."""

    def __init__(self, ground: Ground, starts: Sequence[Schedule], heat: float) -> None:
        super().__init__(ground)
        problem = ground.run.problem
        self.heat = heat * _time_unit(problem)
        self.chains = [Chain.empty(ground.forward, seed) for seed in ground.new_seeds()]
        for chain, start in zip(self.chains, dealt(starts, ground.members), strict=True):
            chain.restart(order_in_time(problem.graph, start.start, start.finish), start.proc)

    @property
    def step_seconds(self) -> float:
        instance, degree = self.ground.forward, self.ground.degree
        if len(instance.bandwidth):
            return 1e-9 * (35 + instance.procs + degree * (3 + 0.6 * instance.procs))
        if len(instance.run_table):
            return 1e-9 * (35 + 0.5 * instance.procs + 2 * degree)
        return 1e-9 * (32 + 1.5 * degree)

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        chain, ground = self.chains[member], self.ground
        before = chain.read("work"), chain.read("moves")
        settings = Settings(self.heat * COOLING**share, self.run.bounds.target)
        anneal(ground.forward, ground.backward, chain, settings, steps, moves)
        return chain.read("work") - before[0], chain.read("moves") - before[1]

    def makespan_of(self, member: int) -> float:
        return self.chains[member].read("best")

    def schedule_of(self, member: int) -> Schedule:
        chain = self.chains[member]
        order = chain.best_order[::-1] if chain.read("best_mirrored") else chain.best_order
        return self.ground.timed(order, chain.best_proc)


def _time_unit(problem: Problem) -> float:
    transfers = problem.mean_parents.cost
    return float(problem.least_run.mean() + (transfers.mean() if len(transfers) else 0))
