"""Hold the state of one call of a scheduler: its seed, budget, bounds and best schedule."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from taskschedule.bounds.combined import Bounds, bounds_of, total_bounds
from taskschedule.clock import clock
from taskschedule.errors import InputError, InvalidScheduleError, warn
from taskschedule.model.front import Front
from taskschedule.model.goal import MAKESPAN
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import NO_SCORE, Schedule, as_schedule_of
from taskschedule.placement.list_scheduling import left_shifted
from taskschedule.text import plain_number
from taskschedule.validation.validator import violations


class OutOfTime(Exception):
    """An exception that abandons a step of a search once the time limit has passed."""


class BlockedByLinks(Exception):
    """An exception for a task that missing links have left with no processor in reach."""


@dataclass(eq=False)
class Run:
    """The state of one solve, which a scheduler gets as its second argument.

    A search draws its random numbers from `seed`, keeps to `time_left()` and `evaluations_left()`,
    adds to `evaluations`, and calls `offer` with each schedule that it finds.

    Attributes:
        problem: The problem to solve.
        seed: The random seed.
        max_evals: The limit on evaluations, if there is one.
        time_limit: The limit on seconds, if there is one.
        threads: How many threads the search may use.
        initial: The schedule to go on from, if the caller gave one.
        evaluations: How many evaluations have been made so far.
        best: The best schedule that was offered so far.

    Examples:
        >>> import taskschedule as ts
        >>> import numpy as np
        >>> @ts.register("sampling", seeded=True)
        ... def sampling(problem: ts.Problem, run: ts.Run) -> ts.Schedule:
        ...     evaluator = ts.Evaluator(problem)
        ...     rng = np.random.default_rng(run.seed)
        ...     while run.evaluations < (run.max_evals or 100) and run.time_left() > 0:
        ...         run.evaluations += 1
        ...         run.offer(evaluator.schedule(rng.random(len(problem.graph))))
        ...     return run.best
        >>> ts.solve(ts.random_graph(20), 2, "sampling", max_evals=50).evaluations
        50
    """

    problem: Problem
    seed: int = 0
    max_evals: int | None = None
    time_limit: float | None = None
    threads: int = 1
    initial: Schedule | None = None
    on_improvement: Callable[[Schedule], object] | None = None
    on_progress: Callable[[float], None] | None = None
    began: float = field(default_factory=clock)
    # If this is set, it gets every schedule that is offered, and not only the best.
    front: Front | None = None
    evaluations: int = field(default=0, init=False)
    best: Schedule | None = field(default=None, init=False)
    # This is set once a valid schedule has contradicted a proof. Later proofs are then ignored.
    proof_failed: bool = field(default=False, init=False)
    # This is set once it is proven that no schedule keeps every deadline and budget.
    is_impossible: bool = field(default=False, init=False)

    @cached_property
    def bounds(self) -> Bounds:
        """The best lower bounds on the makespan that are known so far."""
        return bounds_of(self.problem)

    @cached_property
    def _total_bounds(self) -> Bounds:
        """The lower bounds on the total that is minimised in place of the makespan."""
        return total_bounds(self.problem, self.bounds)

    @property
    def objective_bounds(self) -> Bounds:
        """The lower bounds on what is minimised, which is the makespan or a total."""
        return self.bounds if self.problem.goal.minimize == MAKESPAN else self._total_bounds

    def _set_objective_bounds(self, bounds: Bounds) -> None:
        if self.problem.goal.minimize == MAKESPAN:
            self.bounds = bounds
        else:
            self._total_bounds = bounds

    @contextmanager
    def on_variant(
        self, problem: Problem, on_improvement: Callable[[Schedule], object], share: float = 1.0
    ) -> Iterator["Run"]:
        """Give a run on another problem, which spends up to `share` of the budget that is left."""
        inner = replace(self, problem=problem, initial=None, on_improvement=on_improvement)
        inner.evaluations = self.evaluations
        if self.time_limit is not None:
            inner.time_limit = self.time_limit - (1 - share) * max(0, self.time_left())
        if self.max_evals is not None:
            inner.max_evals = self.max_evals - int((1 - share) * self.evaluations_left())
        try:
            yield inner
        finally:
            self.evaluations = inner.evaluations

    def seconds(self) -> float:
        """Return the seconds since the run began."""
        return clock() - self.began

    def time_left(self) -> float:
        """Return the time that the search has left.

        Returns:
            The seconds until the time limit, or infinity if there is none.
        """
        return math.inf if self.time_limit is None else self.time_limit - self.seconds()

    def evaluations_left(self) -> float:
        """Return the number of evaluations that the search has left.

        Returns:
            The evaluations that are still allowed, or infinity if there is no limit.
        """
        return (self.max_evals or math.inf) - self.evaluations

    def keep_time(self) -> None:
        """Raise `OutOfTime` if the time limit has passed."""
        if self.time_left() <= 0:
            raise OutOfTime

    def offer(self, schedule: Schedule, *, wins_ties: bool = False) -> None:
        """Keep a schedule if it is the best so far, so that Ctrl-C can give it.

        Parameters:
            schedule: A schedule of `problem`.
            wins_ties: Whether it also replaces a best schedule that is just as good.

        Raises:
            InvalidScheduleError: If the tasks have modes or cores to choose, and it chose none.
        """
        if not isinstance(schedule, Schedule):
            raise InputError("offer takes a Schedule, such as Evaluator.schedule gives")
        # It may be a schedule of a variant, and must be judged by this problem's goal.
        schedule = as_schedule_of(schedule, self.problem)
        if schedule.problem.is_open:
            raise InvalidScheduleError(
                "the scheduler chose no modes or cores. Let it return priorities, "
                "or use Evaluator(problem)"
            )
        if self.front is not None:
            self.front.add(schedule)
        if schedule.score < (self.best.score if self.best else NO_SCORE):
            self.best = schedule
            self._audit_bound()
            if self.on_improvement:
                self.on_improvement(schedule)
        elif wins_ties and self.best and schedule.score == self.best.score:
            self.best = schedule

    def raise_bound(self, value: float) -> None:
        """Record a proof that no feasible schedule has an objective below `value`.

        An infinite `value` means that no feasible schedule exists.
        """
        if self.proof_failed:
            return
        if value == math.inf:
            self.is_impossible = True
        else:
            self._set_objective_bounds(self.objective_bounds.raised_to(value))
        self._audit_bound()

    def adopt_bounds(self, bounds: Bounds) -> None:
        """Replace the makespan's bounds, with their heads and tails, unless a proof has failed."""
        if not self.proof_failed:
            self.bounds = bounds
            self._audit_bound()

    def _audit_bound(self) -> None:
        """Discard the proven bound, with a warning, if the best valid schedule contradicts it."""
        best, bounds = self.best, self.objective_bounds
        if best is None or not best.feasible:
            return
        if not (self.is_impossible or bounds.contradicted_by(best.objective)):
            return
        if next(violations(best), None):
            return
        value = left_shifted(best).objective  # Another tool's times may have been rounded.
        if self.is_impossible or bounds.contradicted_by(value):
            warn(
                f"a valid schedule of {plain_number(value)} contradicts the lower bound "
                f"{plain_number(bounds.value)}, so its proof was discarded"
            )
            self.bounds = bounds_of(self.problem)
            self.proof_failed = True
            self.is_impossible = False
            vars(self).pop("_total_bounds", None)
            if self.objective_bounds.contradicted_by(value):
                self._set_objective_bounds(bounds._replace(value=0.0))

    @property
    def to_beat(self) -> float:
        """The objective of the best feasible schedule so far, or infinity if there is none."""
        return self.best.objective if self.best and self.best.feasible else math.inf

    def is_proven(self) -> bool:
        """Say whether the best schedule so far is feasible and meets the lower bound."""
        return (
            self.best is not None
            and self.best.feasible
            and self.objective_bounds.met_by(self.best.objective)
        )

    def progress(self, share: float) -> None:
        """Move the progress bar.

        Parameters:
            share: The share of the work that is done, from 0 to 1.
        """
        if self.on_progress:
            of_time = self.seconds() / (self.time_limit or math.inf)
            of_evaluations = self.evaluations / (self.max_evals or math.inf)
            self.on_progress(min(1.0, max(share, of_time, of_evaluations)))
