"""The portfolio of searches. Each suitable search gets a trial, and the winner gets most time."""

import itertools
import math

from taskschedule.bounds.one_place.bound import OnePlaceBound, can_gain
from taskschedule.model.schedule import Schedule, Score
from taskschedule.model.variants import on_fewer_processors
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
# The last share of a budget goes to improving the best schedule, in so many turns.
POLISH_TURNS = 6
# A long budget begins with ever longer rounds of trials, so that an easy problem ends early.
# Each round is GROWTH times as long as the one before, and has at least this much work a task.
GROWTH = 16
LEAST_WORK_A_TASK = 1.5e-3
# A search can't stop within a round, so on a huge problem it spends more than its share. The others
# are left out once this many times the whole budget is spent.
MOST_OVERRUN = 1.25
# One evaluation takes about this much work for each task.
WORK_AN_EVALUATION = 2e-8


class Portfolio:
    """The searches that suit a problem, which compete for a budget of work or time.

    Work is measured in seconds of a typical core. The trials use the processors of the `starts`,
    which may be fewer than the run's.
    """

    def __init__(self, run: Run, starts: list[Schedule]) -> None:
        self.run = run
        self.starts = starts
        self.context = Context(run)
        is_narrowed = starts[0].procs < run.problem.machine.procs
        self.problem = starts[0].problem if is_narrowed else run.problem
        self.context.turn_to(self.problem, starts[0])
        # This is the best schedule on the processors of the trials.
        self.leader = self.context.best
        self.ends = math.inf
        # This much work goes into the short search before a proof is tried.
        self.short_work = 3e-4 * max(len(run.problem.graph), 16) ** 2
        usable = [search for search in SEARCHES if run.problem.features in search.supports]
        self.searches = [search for search in usable if search.suits(self.context)] or usable[:1]
        self.bound: OnePlaceBound | None = None
        if can_gain(run.problem, run.bounds):
            self.bound = OnePlaceBound(run.problem, run.bounds, self._to_beat, run.threads)

    def _to_beat(self) -> float:
        assert self.run.best is not None
        return self.run.best.makespan

    def tighten_bound(self, budget: Budget) -> float:
        """Work on the bound by one place within `budget`, and return the work that was spent."""
        run = self.run
        if self.bound is None or run.is_proven():
            return 0.0
        ends = run.seconds() + budget.seconds
        most_work = min(budget.work, budget.moves * len(run.problem.graph) * WORK_AN_EVALUATION)

        def has_time() -> bool:
            run.progress(self.context.work_done / self.context.planned_work)
            return run.seconds() < ends

        work = self.bound.advance(most_work, has_time)
        run.adopt_bounds(self.bound.bounds().raised_to(run.bounds.value))
        if self.bound.is_exhausted:
            self.bound = None
        self.context.work_done += work
        return work

    def search(self, work: float, seconds: float) -> None:
        """Improve the run's best schedule until `work`, `seconds` or the evaluations run out."""
        run = self.run
        tasks = len(self.run.problem.graph)
        self.ends = run.seconds() + seconds
        self.context.most_work = self.context.work_done + MOST_OVERRUN * work
        moves = run.evaluations_left()
        expected_work = min(work, seconds * run.threads, moves * tasks * WORK_AN_EVALUATION)
        least_work = LEAST_WORK_A_TASK * max(512, tasks)
        short_rounds = int(math.log(max(expected_work / least_work, 1), GROWTH))
        for power in range(short_rounds, 0, -1):
            self._compete(Budget(work, seconds, moves).part(GROWTH**-power))
        self._compete(Budget(work, self.ends - run.seconds(), run.evaluations_left()))

    def _compete(self, budget: Budget) -> None:
        """Give each search a trial, let the winner go on, and then polish the best schedule."""
        ends = self.run.seconds() + budget.seconds
        self.context.turn_to(self.problem, self.leader)
        share_left = 1.0
        trials = []
        for search in self.searches:
            share = search.trial_share(self.context, budget) if len(self.searches) > 1 else 1
            if share and not self._is_over():
                schedule = self._improve(search, self.starts, budget.part(share))
                trials.append((schedule, search, share))
                share_left -= share
        if trials and not self._is_over():
            schedule, winner, share = min(trials, key=lambda trial: self._prospect(*trial[:2]))
            if share_left - winner.polish_share > share:
                self._improve(winner, [schedule], budget.part(share_left - winner.polish_share))
                share_left = winner.polish_share
        self.leader = self.context.best
        self._widen()
        if share_left > 0:
            self._polish(budget.part(share_left / POLISH_TURNS), ends)

    def _prospect(self, trial: Schedule, search: type[Search]) -> Score:
        """Return the score that a long run of a search promises, from the schedule of its trial."""
        gap = trial.makespan - self.run.bounds.value
        return trial.score._replace(objective=trial.objective - search.promise(self.context) * gap)

    def _widen(self) -> None:
        """Turn to the run's best schedule, with twice the processors of the trials or more."""
        problem, best = self.run.problem, self.run.best
        assert best is not None
        count = max(2 * self.problem.machine.procs, int(best.proc.max()) + 1)
        if count < problem.machine.procs:
            problem = on_fewer_processors(problem, count)
        self.context.turn_to(problem, best)

    def _polish(self, turn: Budget, ends: float) -> None:
        """Improve the best schedule in several short turns, which are over by the time `ends`.

        Each search has one turn, and further turns go to the search that gained most. After a turn
        that gained nothing, the bound has one.
        """
        polishers: list[type[Search]] = [search for search in self.searches if search.polishes]
        if not polishers:
            return
        rotation = itertools.cycle(polishers)
        gains: dict[type[Search], tuple[float, float]] = {}
        has_stalled = False
        for turns_left in range(POLISH_TURNS, 0, -1):
            if self._is_over():
                return
            turn = turn._replace(seconds=max(0, ends - self.run.seconds()) / turns_left)
            if has_stalled and self.bound:
                self.tighten_bound(turn)
                has_stalled = False
                continue
            if len(gains) < len(polishers) or max(gains.values()) <= (0, 0):
                search = next(rotation)
            else:
                search = max(gains, key=gains.__getitem__)
            before = self.context.best
            after = self._improve(search, [before], turn).score
            has_stalled = after >= before.score
            gains[search] = before.score[0] - after[0], before.score[1] - after[1]

    def _improve(self, search: type[Search], starts: list[Schedule], budget: Budget) -> Schedule:
        """Run one search from `starts`, within both `budget` and the portfolio's time limit."""
        seconds = min(budget.seconds, self.ends - self.run.seconds())
        return search.improve(self.context, starts, budget._replace(seconds=seconds))

    def _is_over(self) -> bool:
        return not self.context.can_start_search_before(self.ends)
