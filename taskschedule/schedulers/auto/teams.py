"""What the searches for plain problems share: a team whose members search side by side.

They meet only between rounds of fixed work, so the result does not depend on the thread count.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.instance import Instance, instance_of
from taskschedule.evaluate.pruning import pruned
from taskschedule.evaluate.retiming import retimed
from taskschedule.evaluate.threads import run_all
from taskschedule.model.arrays import Indices, Ints
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.run import Run

ROUND_SECONDS = 0.01
MEMBERS = 8  # unless there is a time limit, and so no promise to repeat


class Budget(NamedTuple):
    """Each may be inf. `work` is in seconds of a usual core, counted in steps and not timed."""

    work: float
    seconds: float
    moves: float

    def part(self, share: float) -> "Budget":
        return Budget(*(amount * share for amount in self))


class Ground:
    """The problem as every team sees it."""

    def __init__(self, run: Run) -> None:
        self.run, self.whole = run, instance_of(run.problem)
        self.members = MEMBERS if run.time_limit is None else max(2, run.threads)
        self.seeds = np.random.SeedSequence(run.seed)
        self.work_done, self.planned_work = 0.0, math.inf
        self.opening_seconds = 0.0  # the most that a team's set-up and first round have taken

    @cached_property
    def forward(self) -> Instance:
        return pruned(self.whole, self.run.problem.graph.order)[0]

    @cached_property
    def backward(self) -> Instance:
        return self.forward.mirrored()

    @property
    def degree(self) -> float:
        return len(self.forward.parents.task) / self.forward.tasks

    def timed(self, order: Indices, proc: Ints) -> Schedule:
        return retimed(self.whole, order, proc).schedule(self.run.problem)

    def can_open_before(self, ends: float) -> bool:
        """Whether another team is wanted, and has time for its first round."""
        run = self.run
        is_late = run.seconds() + self.opening_seconds >= ends
        return not (is_late or run.is_proven() or run.evaluations_left() <= 0)

    def new_seeds(self) -> list[int]:
        return list(self.seeds.spawn(1)[0].generate_state(self.members, np.uint64))


class Team(ABC):
    def __init__(self, ground: Ground) -> None:
        self.ground, self.run, self.began = ground, ground.run, ground.run.seconds()

    @property
    @abstractmethod
    def step_seconds(self) -> float:
        """About what a step costs. It sizes the default budget, and must not be timed."""

    @abstractmethod
    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        """Go on, `share` of the way through, and give the steps and moves made."""

    @abstractmethod
    def makespan_of(self, member: int) -> float: ...

    @abstractmethod
    def schedule_of(self, member: int) -> Schedule: ...

    def finish(self) -> None:  # noqa: B027 - most teams have nothing left to do
        """Called once, after the last round."""

    def search(self, budget: Budget) -> Schedule:
        """Offer the run what is found, and give the team's best, or the run's if it has none."""
        run, ground, spent = self.run, self.ground, Budget(0, 0, 0)
        a_round = min(budget.work / ground.members / 40, budget.seconds / 40, ROUND_SECONDS)
        steps, share = int(max(a_round / self.step_seconds, ground.whole.tasks)), 0.0
        while share < 1:
            at, allowed = run.seconds(), min(run.evaluations_left(), max(budget.moves / 40, 16))
            work, moves = self._round(share, steps, int(min(allowed, 2**60)))
            if not spent.moves:
                ground.opening_seconds = max(ground.opening_seconds, run.seconds() - self.began)
            spent = Budget(spent.work + work, run.seconds() - self.began, spent.moves + moves)
            share = max(used / max(most, 1e-300) for used, most in zip(spent, budget, strict=True))
            if self._is_over(run.seconds() - at):
                break
        self.finish()
        return self._offer(is_wanted=True)

    def _round(self, share: float, steps: int, moves: int) -> tuple[float, int]:
        run, ground, count = self.run, self.ground, self.ground.members
        made = np.zeros((count, 2), np.int64)

        def advance(member: int) -> None:
            made[member] = self.advance(member, share, steps, (moves + member) // count)

        run_all([partial(advance, member) for member in range(count)], run.threads)
        steps, moves = made.sum(axis=0).tolist()
        run.evaluations += moves
        ground.work_done += steps * self.step_seconds
        self._offer()
        run.progress(ground.work_done / ground.planned_work)
        return steps * self.step_seconds, moves

    def _leader(self) -> int:
        return min(range(self.ground.members), key=self.makespan_of)

    def _offer(self, is_wanted: bool = False) -> Schedule:
        run, makespan = self.run, self.makespan_of(self._leader())
        assert run.best is not None
        record = run.best.makespan * (1 - min(run.bounds.rounding, 1e-14))
        if makespan >= (math.inf if is_wanted else record):
            return run.best
        found = self.schedule_of(self._leader())
        run.offer(found)
        return found

    def _is_over(self, round_seconds: float) -> bool:
        # A member stops at the target by its own sums, which rounding may set apart from the run's.
        run = self.run
        is_met = run.is_proven() or self.makespan_of(self._leader()) <= run.bounds.target
        return is_met or run.time_left() <= round_seconds / 2 or run.evaluations_left() <= 0


def dealt(starts: Sequence[Schedule], count: int) -> list[Schedule]:
    """The shortest of different lengths, one for each member."""
    different = list({start.makespan: start for start in starts}.values())
    return [different[member % len(different)] for member in range(count)]
