"""The genetic algorithm's islands, which shrink as the budget runs out and pass on their best."""

import math
from collections.abc import Sequence

from taskschedule.evaluate.listing import left_shifted
from taskschedule.model.features import PLAIN, SHARING, WAITS
from taskschedule.model.schedule import Schedule, Score
from taskschedule.schedulers.auto.genetic.operators import MOST_PASSES, Population, Settings, evolve
from taskschedule.schedulers.auto.search import ROUND_SECONDS, Budget, Context, Search, dealt

FEWEST_ISLANDS, MIGRATIONS = 4, 10
LAST_SIZE = 2


class GeneticAlgorithm(Search):
    """A member is an island's population, and a step is the placing of one task."""

    name = "genetic algorithm"
    supports = PLAIN | WAITS | SHARING

    def __init__(self, context: Context, starts: Sequence[Schedule], budget: Budget) -> None:
        super().__init__(context, starts, budget)
        forward, self.members = context.forward, _islands(context)
        # Where processors are chosen too, members are slow to improve, and fewer do better.
        scale = 4 if forward.procs == 1 else 1
        self.largest = max(1, int(scale * math.sqrt(_passes(context, budget) / forward.tasks)))
        self.size, self.migrations = self.largest, 0
        self.unit = float(forward.run.mean())
        pairs = zip(dealt(starts, self.members), context.new_seeds(self.members), strict=True)
        self.islands = [Population.of(forward, start, self.largest, seed) for start, seed in pairs]

    @classmethod
    def improve(cls, context: Context, starts: Sequence[Schedule], budget: Budget) -> Schedule:
        """A long budget is spent on several runs, since a population converges."""
        ends = context.run.seconds() + budget.seconds
        runs = max(1, int(_passes(context, budget) / (100 * max(context.forward.tasks, 8) ** 1.5)))
        best = super().improve(context, starts, budget.part(1 / runs))
        for left in range(runs - 1, 0, -1):
            if not context.can_open_before(ends):
                break
            part = budget.part(1 / runs)._replace(seconds=(ends - context.run.seconds()) / left)
            best = min(best, super().improve(context, starts, part), key=lambda own: own.score)
        return best

    @property
    def step_seconds(self) -> float:
        return self.context.placing_seconds

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        context, island, tasks = self.context, self.islands[member], self.context.forward.tasks
        before, passes = island.passes, min(moves, max(MOST_PASSES, steps // tasks))
        island.shrink_to(self.size)
        settings = Settings(self.size, passes, self.run.bounds.target, self.unit)
        evolve(context.forward, context.backward, island, settings)
        return (island.passes - before) * tasks, island.passes - before

    def after_round(self, share: float, is_last: bool) -> None:
        left = max(0.0, 1 - share)
        self.size = min(self.largest, round(self.largest * left + LAST_SIZE * (1 - left)))
        if int(share * MIGRATIONS) > self.migrations:
            self.migrations = int(share * MIGRATIONS)
            for giver, taker in zip(
                self.islands, [*self.islands[1:], self.islands[0]], strict=True
            ):
                taker.replace_worst(giver, giver.best)

    def score_of(self, member: int) -> Score:
        return Score.of(self.islands[member].makespan[self.islands[member].best])

    def schedule_of(self, member: int) -> Schedule:
        island, row = self.islands[member], self.islands[member].best
        times = island.start[row], island.finish[row]
        return left_shifted(Schedule(self.context.problem, island.proc[row], *times))


def _islands(context: Context) -> int:
    is_quick = context.placing_seconds * context.forward.tasks < ROUND_SECONDS
    return max(context.members, FEWEST_ISLANDS * is_quick)


def _passes(context: Context, budget: Budget) -> float:
    """About how many each island can make."""
    passes = context.core_seconds(budget) / context.placing_seconds / context.forward.tasks
    return max(0.0, min(passes, budget.moves)) / _islands(context)
