"""The base class, budget and shared data of the searches of `auto`.

A search has members, which work side by side on threads. They meet only between rounds of fixed
work, so the result does not depend on the thread count.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np

from taskschedule.model.arrays import Floats
from taskschedule.model.features import SHARING, Feature
from taskschedule.model.goal import COST
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import NO_SCORE, Schedule, Score, as_schedule_of
from taskschedule.placement.instance import Instance
from taskschedule.placement.pruning import pruned
from taskschedule.placement.threads import run_all
from taskschedule.schedulers.auto.lagrangian import alternative_prices
from taskschedule.schedulers.run import Run

# A member works for about this long in a round, or less if a search would have too few rounds.
ROUND_SECONDS = 0.01
FEWEST_ROUNDS = 40
# A search has this many members. Under a time limit, results need not repeat, and the number of
# threads decides instead.
MEMBERS = 8
# From this CCR on, transfers decide which schedules are short.
HIGH_CCR = 2.0


class Budget(NamedTuple):
    """The limits on a search's work, seconds and moves, any of which may be infinite.

    `work` is in seconds of a typical core. It is counted in steps, and not timed.
    """

    work: float
    seconds: float
    moves: float

    def part(self, share: float) -> "Budget":
        """Return the budget with every limit multiplied by `share`."""
        return Budget(*(amount * share for amount in self))


def placing_seconds(problem: Problem, instance: Instance) -> float:
    """Estimate a typical core's seconds for the decoder to try one alternative of a task.

    The estimate sizes the default budget, so it comes from a formula and not from a clock.
    """
    degree = len(instance.parents.task) / instance.tasks
    nanoseconds = 130 + 15 * instance.procs + 6 * degree
    if len(instance.bandwidth):
        nanoseconds += degree * instance.procs
    if problem.features & SHARING:
        nanoseconds += 70 + min(instance.tasks / 2, 3000)
    if problem.has_ports:
        nanoseconds += 100 * crowding(instance) * degree * instance.procs
    if COST in problem.goal.totals:  # Cheap processors are full, and their gaps are searched.
        nanoseconds += 25 * (crowding(instance) - 1) * instance.procs
    return 1e-9 * nanoseconds


def crowding(instance: Instance) -> float:
    """Estimate how many times as long it takes to find a gap as on a graph of 512 tasks.

    The ports and the full processors of a larger graph have more gaps to search.
    """
    return min(max(instance.tasks / 512, 1), 3.5)


class Context:
    """The data that all searches of a run share: the problem's arrays, seeds and work done.

    `problem` is the run's, or the same on fewer processors, and `best` is its best schedule.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        assert run.best is not None
        self.problem = run.problem
        self.best = run.best
        self.members = MEMBERS if run.time_limit is None else max(2, run.threads)
        self.seeds = np.random.SeedSequence(run.seed)
        self.work_done = 0.0
        self.planned_work = math.inf
        # This is the longest that any search's set-up and first round have taken.
        self.startup_seconds = 0.0
        # No search begins once `work_done` has reached this.
        self.most_work = math.inf

    def turn_to(self, problem: Problem, best: Schedule) -> None:
        """Let the searches work on `problem`, a number of the run's processors, from `best` on."""
        if problem is not self.problem:
            self.problem = problem
            for name in ("forward", "backward"):
                vars(self).pop(name, None)
        self.best = as_schedule_of(best, problem)

    def offer(self, schedule: Schedule) -> None:
        """Keep a schedule if it is the best of `problem` so far, and offer it to the run."""
        self.best = min(self.best, as_schedule_of(schedule, self.problem), key=lambda s: s.score)
        self.run.offer(schedule)

    @cached_property
    def forward(self) -> Instance:
        """The problem as flat arrays, without the edges that can never delay a task."""
        return pruned(self.problem)[0]

    @cached_property
    def backward(self) -> Instance:
        """The problem as flat arrays, with time running backwards."""
        return self.forward.mirrored()

    @cached_property
    def alternative_prices(self) -> tuple[Floats, float]:
        """The Lagrangian prices, in time, of each task alternative and of a unit of cost."""
        return alternative_prices(self.problem)

    @property
    def degree(self) -> float:
        """The mean number of parents of a task, among the edges that searches walk."""
        return len(self.forward.parents.task) / self.forward.tasks

    @cached_property
    def ccr(self) -> float:
        """The mean transfer time over the mean run time, or 0 if nothing is ever transferred."""
        transfers = self.problem.mean_parents.cost
        run = self.problem.mean_run.mean()
        if len(transfers) and self.forward.procs > 1:
            return transfers.mean() / (run or 1)
        return 0.0

    @property
    def placing_seconds(self) -> float:
        """The estimated time that the decoder takes to place a task that is not pinned."""
        instance = self.forward
        # Only some tasks choose again in a pass, and among a few alternatives.
        choosing = 1 + min(len(instance.run) / instance.tasks - 1, 6) / 6
        return placing_seconds(self.problem, instance) * choosing

    def core_seconds(self, budget: Budget) -> float:
        """Return how many seconds of work a budget allows, summed over the threads in use."""
        return min(budget.work, budget.seconds * min(self.run.threads, self.members))

    def can_start_search_before(self, ends: float) -> bool:
        """Return whether another search is useful, and could finish a round by the time `ends`."""
        run = self.run
        is_late = run.seconds() + self.startup_seconds >= ends
        is_spent = self.work_done >= self.most_work or run.evaluations_left() <= 0
        return not (is_late or is_spent or run.is_proven())

    def new_seeds(self, count: int) -> list[int]:
        """Return `count` fresh random seeds, which are derived from the run's seed."""
        return list(self.seeds.spawn(1)[0].generate_state(count, np.uint64))


class Search(ABC):
    """The base class of searches that improve schedules with several members, in rounds.

    A member is an independent chain or population. A move is one evaluation, and a step is the
    subclass's unit of work.
    """

    name: ClassVar[str]
    supports: ClassVar[Feature]
    polishes: ClassVar[bool] = True  # whether it can go on from the best schedule
    polish_share: ClassVar[float] = 0.3  # of a budget, which is left for polishing if it wins

    def __init__(self, context: Context, starts: Sequence[Schedule], budget: Budget) -> None:
        self.context = context
        self.run = context.run
        self.budget = budget
        self.began = context.run.seconds()
        self.members = context.members
        self.offered = NO_SCORE

    @classmethod
    def suits(cls, context: Context) -> bool:
        """Return whether this search is worth a trial on a problem that it supports."""
        return True

    @classmethod
    def trial_share(cls, context: Context, budget: Budget) -> float:
        """Return the share of `budget` that this search's trial should get, or 0 for no trial."""
        return 0.07

    @classmethod
    def promise(cls, context: Context) -> float:
        """Return the share of its trial's gap that a long run closes, beyond what others do."""
        return 0.0

    @classmethod
    def improve(cls, context: Context, starts: Sequence[Schedule], budget: Budget) -> Schedule:
        """Search from `starts` within `budget`, and offer each improvement to the run.

        Return this search's best schedule, or the run's best if the search has found none.
        """
        return cls(context, starts, budget).search()

    @property
    @abstractmethod
    def step_seconds(self) -> float:
        """The estimated time of one step of work.

        The estimate sizes the default budget, so it must come from a formula and not from a clock.
        """

    @abstractmethod
    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        """Let one member search for up to `steps` or `moves`, and return how many of each it made.

        `share` is the part of the whole budget that has been spent.
        """

    @abstractmethod
    def score_of(self, member: int) -> Score:
        """Return the score of the best schedule that a member has found."""

    @abstractmethod
    def schedule_of(self, member: int) -> Schedule:
        """Return the best schedule that a member has found."""

    def after_round(self, share: float, is_last: bool) -> None:  # noqa: B027 - most do nothing
        """Do any work that is due between rounds, such as an exchange between the members."""

    def search(self) -> Schedule:
        """Run rounds until the budget is spent or the bound is met, and return the best found."""
        run = self.run
        context = self.context
        budget = self.budget
        spent = Budget(0, 0, 0)
        round_work = min(budget.work / self.members, budget.seconds) / FEWEST_ROUNDS
        steps = int(max(min(round_work, ROUND_SECONDS) / self.step_seconds, context.forward.tasks))
        share = 0.0
        is_last = False
        while not is_last:
            round_began = run.seconds()
            most_moves = min(run.evaluations_left(), max(budget.moves / FEWEST_ROUNDS, 32), 2**60)
            work, moves = self._round(share, steps, int(most_moves))
            if not spent.moves:
                context.startup_seconds = max(context.startup_seconds, run.seconds() - self.began)
            spent = Budget(spent.work + work, run.seconds() - self.began, spent.moves + moves)
            share = max(used / max(most, 1e-300) for used, most in zip(spent, budget, strict=True))
            is_last = share >= 1 or not moves or self._is_over(run.seconds() - round_began)
            self.after_round(share, is_last)
        return self._offer(even_if_worse=True)

    def _round(self, share: float, steps: int, moves: int) -> tuple[float, int]:
        """Advance all members in parallel, and return the work done and the moves made.

        Each member may take `steps`, and the `moves` are divided among the members.
        """
        run = self.run
        context = self.context
        count = self.members
        made = np.zeros((count, 2), np.int64)

        def advance(member: int) -> None:
            made[member] = self.advance(member, share, steps, (moves + member) // count)

        run_all([partial(advance, member) for member in range(count)], run.threads)
        steps, moves = made.sum(axis=0).tolist()
        run.evaluations += moves
        context.work_done += steps * self.step_seconds
        self._offer()
        run.progress(context.work_done / context.planned_work)
        return steps * self.step_seconds, moves

    def _leader(self) -> int:
        """Return the member with the best score."""
        return min(range(self.members), key=self.score_of)

    def _offer(self, even_if_worse: bool = False) -> Schedule:
        """Offer the best member's schedule to the run and return it, if it sets a record.

        Otherwise return the run's best schedule. With `even_if_worse`, no record is needed.
        """
        best = self.context.best
        leader = self._leader()
        score = self.score_of(leader)
        margin = 1 - min(self.run.bounds.rounding, 1e-14)
        record = best.score._replace(
            objective=best.objective * margin, makespan=best.makespan * margin
        )
        to_beat = NO_SCORE if even_if_worse else min(record, self.offered)
        if score >= to_beat:
            return best
        self.offered = score
        schedule = self.schedule_of(leader)
        self.context.offer(schedule)
        return schedule

    def _is_over(self, round_seconds: float) -> bool:
        """Return whether the bound is met, or no time or evaluation is left for another round."""
        run = self.run
        # A member stops at the target by its own sums, which rounding may set apart from the run's.
        violation_and_objective = self.score_of(self._leader())[:2]
        is_met = run.is_proven() or violation_and_objective <= (0, run.objective_bounds.target)
        return is_met or run.time_left() <= round_seconds / 2 or run.evaluations_left() <= 0


def starts_for_members(starts: Sequence[Schedule], count: int) -> list[Schedule]:
    """Return `count` starting schedules, by cycling through the `starts` of distinct scores.

    `starts` must have the best first, so that the best are the ones that are used.
    """
    distinct = list({start.score: start for start in starts}.values())
    return [distinct[member % len(distinct)] for member in range(count)]
