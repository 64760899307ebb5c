"""No search is best on every graph. So each gets a trial, and the winner most of the rest."""

import itertools
import math
from collections.abc import Callable, Collection, Sequence

from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.annealing.team import HOT, WARM, Annealers
from taskschedule.schedulers.auto.shaking import Shakers
from taskschedule.schedulers.auto.soft.team import Softeners, sweeps_within
from taskschedule.schedulers.auto.tabu.team import Walkers
from taskschedule.schedulers.auto.teams import Budget, Ground
from taskschedule.schedulers.run import Run

Search = Callable[[Sequence[Schedule], Budget], Schedule]

# Shares of a budget.
TRIAL, POLISH, SOFT_TRIAL, MOST_SOFT = 0.07, 0.3, 0.1, 0.75
POLISHES = 6
FEWEST_SWEEPS, TELLING_SWEEPS = 100, 600  # a shorter trial would not show what it can do
SOFT_GAP = 1.05  # nearer to the bound, it gets no more than its usual trial
MOST_HEATED, MOST_REHEATED = 1500, 200  # tasks; there is no time to rebuild a larger schedule
DEAR, VERY_DEAR = 0.3, 2  # a mean transfer, in mean tasks
# A long budget begins with ever longer contests, so that an easy problem ends early.
GROWTH, LEAST_WORK_A_TASK = 16, 1.5e-3
WORK_AN_EVALUATION = 2e-8  # and a task


class Contest:
    """The search for a plain problem. Work is in seconds of a usual core."""

    def __init__(self, run: Run, starts: list[Schedule], without: Collection[str] = ()) -> None:
        self.run, self.starts, self.ground, self.ends = run, starts, Ground(run), math.inf
        problem, tasks = run.problem, len(run.problem.graph)
        self.short_work = 3e-4 * max(tasks, 16) ** 2
        transfers = problem.mean_parents.cost
        ccr = transfers.mean() / (problem.mean_run.mean() or 1) if len(transfers) else 0
        searches: dict[str, tuple[Search, bool, bool]] = {  # whether it is tried, and polishes
            "shaking": (self._shake, ccr < VERY_DEAR, ccr < VERY_DEAR),
            "tabu search": (self._walk, True, True),
            "warm annealing": (self._anneal_warm, False, True),
            "hot annealing": (self._anneal_hot, tasks <= MOST_HEATED, tasks <= MOST_REHEATED),
            "soft schedules": (self._soften, problem.identical and ccr >= DEAR, False),
        }
        allowed = [entry for name, entry in searches.items() if name not in without]
        self.contenders = [search for search, is_tried, _ in allowed if is_tried]
        self.polishers = [search for search, _, polishes in allowed if polishes]

    def plan_for(self, work: float) -> None:
        self.ground.planned_work = work

    def search(self, work: float, seconds: float) -> None:
        run, tasks = self.run, len(self.run.problem.graph)
        self.ends, moves = run.seconds() + seconds, run.evaluations_left()
        size = min(work, seconds * run.threads, moves * tasks * WORK_AN_EVALUATION)
        least = LEAST_WORK_A_TASK * max(512, tasks)
        for times in range(int(math.log(max(size / least, 1), GROWTH)), 0, -1):
            self._hold(Budget(work, seconds, moves).part(GROWTH**-times))
        self._hold(Budget(work, self.ends - run.seconds(), run.evaluations_left()))

    def _hold(self, budget: Budget) -> None:
        began, left = self.run.seconds(), 1.0
        results: list[tuple[Schedule, Search, float]] = []
        for search in self.contenders:
            share = self._soft_share(budget) if search == self._soften else TRIAL
            if share and not self._is_over():
                results.append(
                    (search(self.starts, self._in_time(budget.part(share))), search, share)
                )
                left -= share
        if results and not self._is_over():
            found, winner, share = min(results, key=lambda result: result[0].makespan)
            if left - POLISH > share:
                winner([found], self._in_time(budget.part(left - POLISH)))
                left = POLISH
        self._polish(
            budget.part(left)._replace(seconds=began + budget.seconds - self.run.seconds())
        )

    def _soft_share(self, budget: Budget) -> float:
        sweeps = sweeps_within(self.ground, budget)
        is_far = self._best().makespan > SOFT_GAP * self.run.bounds.value
        most = MOST_SOFT if is_far else SOFT_TRIAL
        if sweeps * most < FEWEST_SWEEPS:
            return 0.0
        share = max(SOFT_TRIAL, TELLING_SWEEPS / sweeps)
        return share if share < most / 3 else most  # or no longer run could follow

    def _polish(self, budget: Budget) -> None:
        """Each polisher has a turn on the best schedule, and then the one that gained most."""
        run, turns, ends = (
            self.run,
            itertools.cycle(self.polishers),
            self.run.seconds() + budget.seconds,
        )
        search, gains = next(turns), dict[Search, float]()
        for left in range(POLISHES, 0, -1):
            if self._is_over():
                return
            before, part = self._best(), budget.part(1 / POLISHES)
            found = search([before], part._replace(seconds=max(0, ends - run.seconds()) / left))
            gains[search] = before.makespan - found.makespan
            is_open = len(gains) < len(self.polishers) or max(gains.values()) <= 0
            search = next(turns) if is_open else max(gains, key=gains.__getitem__)

    def _best(self) -> Schedule:
        assert self.run.best is not None
        return self.run.best

    def _in_time(self, budget: Budget) -> Budget:
        return budget._replace(seconds=min(budget.seconds, self.ends - self.run.seconds()))

    def _is_over(self) -> bool:
        return not self.ground.can_open_before(self.ends)

    def _shake(self, starts: Sequence[Schedule], budget: Budget) -> Schedule:
        return Shakers(self.ground, starts).search(budget)

    def _walk(self, starts: Sequence[Schedule], budget: Budget) -> Schedule:
        return Walkers(self.ground, starts).search(budget)

    def _anneal_hot(self, starts: Sequence[Schedule], budget: Budget) -> Schedule:
        return Annealers(self.ground, starts, HOT).search(budget)

    def _anneal_warm(self, starts: Sequence[Schedule], budget: Budget) -> Schedule:
        return Annealers(self.ground, starts, WARM).search(budget)

    def _soften(self, _: Sequence[Schedule], budget: Budget) -> Schedule:
        """It starts afresh. A short walk takes out the delays that making it valid has left."""
        cooling = budget.part(0.88)
        found = Softeners(self.ground, max(1, sweeps_within(self.ground, cooling))).search(cooling)
        return found if self._is_over() else self._walk([found], self._in_time(budget.part(0.12)))
