"""One call of a scheduler: its seed and budget, and the best schedule so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from taskschedule.bounds.combined import Bounds, bounds_of
from taskschedule.clock import clock
from taskschedule.errors import warn
from taskschedule.evaluate.listing import left_shifted
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import NO_SCORE, Schedule
from taskschedule.model.validate import violations
from taskschedule.text import plain_number


class OutOfTime(Exception):
    """Abandons a step that the time limit has overtaken."""


class Blocked(Exception):
    """Missing links left a task with no processor in reach."""


@dataclass(eq=False)
class Run:
    """A search keeps to `max_evals` and `time_left()`, counts `evaluations`, and calls `offer`."""

    problem: Problem
    seed: int = 0
    max_evals: int | None = None
    time_limit: float | None = None
    threads: int = 1
    initial: Schedule | None = None
    on_improvement: Callable[[Schedule], object] | None = None
    on_progress: Callable[[float], None] | None = None
    began: float = field(default_factory=clock)
    evaluations: int = field(default=0, init=False)
    best: Schedule | None = field(default=None, init=False)
    proof_failed: bool = field(default=False, init=False)

    @cached_property
    def bounds(self) -> Bounds:
        return bounds_of(self.problem)

    def seconds(self) -> float:
        return clock() - self.began

    def time_left(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit - self.seconds()

    def evaluations_left(self) -> float:
        return (self.max_evals or math.inf) - self.evaluations

    def keep_time(self) -> None:
        if self.time_left() <= 0:
            raise OutOfTime

    def offer(self, schedule: Schedule) -> None:
        """Keep `schedule` if it is the best so far: it is what Ctrl-C gives."""
        if schedule.score < (self.best.score if self.best else NO_SCORE):
            self.best = schedule
            self._audit_bound()
            if self.on_improvement:
                self.on_improvement(schedule)

    def raise_bound(self, value: float) -> None:
        """Note a proof that no schedule is shorter than `value`."""
        if not self.proof_failed:
            self.bounds = self.bounds.raised_to(value)
            self._audit_bound()

    def adopt_bounds(self, bounds: Bounds) -> None:
        """With their heads and tails."""
        if not self.proof_failed:
            self.bounds = bounds
            self._audit_bound()

    def _audit_bound(self) -> None:
        """A valid schedule below the bound shows that its proof was wrong."""
        best = self.best
        if best is None or not self.bounds.contradicted_by(best.makespan):
            return
        if next(violations(best), None):
            return
        makespan = left_shifted(best).makespan  # another tool's times may have been rounded
        if self.bounds.contradicted_by(makespan):
            warn(
                f"a valid schedule of {plain_number(makespan)} contradicts the lower bound "
                f"{plain_number(self.bounds.value)}, so its proof was discarded"
            )
            own, self.proof_failed = bounds_of(self.problem), True
            self.bounds = own._replace(value=0.0) if own.contradicted_by(makespan) else own

    def is_proven(self) -> bool:
        return self.best is not None and self.bounds.met_by(self.best.makespan)

    def progress(self, share: float) -> None:
        """Report the share of the work that is done."""
        if self.on_progress:
            of_time = self.seconds() / (self.time_limit or math.inf)
            of_evaluations = self.evaluations / (self.max_evals or math.inf)
            self.on_progress(min(1.0, max(share, of_time, of_evaluations)))
