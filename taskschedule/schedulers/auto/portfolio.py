"""The portfolio of searches: each that supports the problem gets a trial, and the winner most."""

import itertools
import math
from collections.abc import Collection

from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.annealing.search import SimulatedAnnealing
from taskschedule.schedulers.auto.cluster.search import ClusterSearch
from taskschedule.schedulers.auto.genetic.search import GeneticAlgorithm
from taskschedule.schedulers.auto.lns import LargeNeighbourhoodSearch
from taskschedule.schedulers.auto.search import Budget, Context, Search
from taskschedule.schedulers.auto.tabu.search import TabuSearch
from taskschedule.schedulers.run import Run

SEARCHES = (
    GeneticAlgorithm,
    TabuSearch,
    SimulatedAnnealing,
    LargeNeighbourhoodSearch,
    ClusterSearch,
)
POLISH, POLISHES = 0.3, 6  # a share of the budget, and the turns in it
# A long budget begins with ever longer rounds of trials, so that an easy problem ends early.
GROWTH, LEAST_WORK_A_TASK = 16, 1.5e-3
WORK_AN_EVALUATION = 2e-8  # and a task


class Portfolio:
    """Work is in seconds of a usual core."""

    def __init__(self, run: Run, starts: list[Schedule], without: Collection[str] = ()) -> None:
        self.run, self.starts, self.context, self.ends = run, starts, Context(run), math.inf
        self.short_work = 3e-4 * max(len(run.problem.graph), 16) ** 2
        able = [own for own in SEARCHES if run.problem.features in own.supports]
        able = [own for own in able if own.name not in without]
        self.searches = [own for own in able if own.suits(self.context)] or able[:1]

    def search(self, work: float, seconds: float) -> None:
        run, tasks = self.run, len(self.run.problem.graph)
        self.ends, moves = run.seconds() + seconds, run.evaluations_left()
        size = min(work, seconds * run.threads, moves * tasks * WORK_AN_EVALUATION)
        least = LEAST_WORK_A_TASK * max(512, tasks)
        for times in range(int(math.log(max(size / least, 1), GROWTH)), 0, -1):
            self._compete(Budget(work, seconds, moves).part(GROWTH**-times))
        self._compete(Budget(work, self.ends - run.seconds(), run.evaluations_left()))

    def _compete(self, budget: Budget) -> None:
        ends, left, trials = self.run.seconds() + budget.seconds, 1.0, []
        for search in self.searches:
            share = search.trial_share(self.context, budget) if len(self.searches) > 1 else 1
            if share and not self._is_over():
                trials.append(
                    (self._improve(search, self.starts, budget.part(share)), search, share)
                )
                left -= share
        if trials and not self._is_over():
            found, winner, share = min(trials, key=lambda trial: trial[0].score)
            if left - POLISH > share:
                self._improve(winner, [found], budget.part(left - POLISH))
                left = POLISH
        if left > 0:
            self._polish(budget.part(left / POLISHES), ends)

    def _polish(self, turn: Budget, ends: float) -> None:
        """Each search has a turn on the best schedule, and then the one that gained most."""
        polishers = [search for search in self.searches if search.polishes]
        turns, gains = itertools.cycle(polishers), dict[type[Search], tuple[float, float]]()
        for left in range(POLISHES if polishers else 0, 0, -1):
            if self._is_over():
                return
            is_open = len(gains) < len(polishers) or max(gains.values()) <= (0, 0)
            search = next(turns) if is_open else max(gains, key=gains.__getitem__)
            before, seconds = self.context.best, max(0, ends - self.run.seconds()) / left
            after = self._improve(search, [before], turn._replace(seconds=seconds)).score
            gains[search] = before.score[0] - after[0], before.score[1] - after[1]

    def _improve(self, search: type[Search], starts: list[Schedule], budget: Budget) -> Schedule:
        seconds = min(budget.seconds, self.ends - self.run.seconds())
        return search.improve(self.context, starts, budget._replace(seconds=seconds))

    def _is_over(self) -> bool:
        return not self.context.can_open_before(self.ends)
