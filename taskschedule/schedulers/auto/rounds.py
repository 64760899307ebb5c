"""What both searches share: several of a kind run side by side, in cycles of short rounds.

They meet only between rounds of fixed work, so the result does not depend on the thread count.
"""

import math
from abc import ABC, abstractmethod

from taskschedule.schedulers.run import Run

ROUND_SECONDS = 0.01


class Rounds(ABC):
    """Work is that of each of the `count` searches, in steps of about `step_seconds`."""

    def __init__(self, run: Run, count: int, step_seconds: float, cycle_work: float) -> None:
        self.run, self.count = run, count
        self.step_seconds, self.cycle_work = step_seconds, cycle_work
        self.short_work = 2 * cycle_work  # before a proof
        self.planned_work = math.inf  # for the progress bar
        self.round_seconds = 0.0

    @abstractmethod
    def work_done(self) -> float: ...

    @abstractmethod
    def cycle(self, work: float, ends: float) -> None:
        """Search widely at first, and narrowly by the time that `work` is done or `ends` is met."""

    def work_for(self, core_seconds: float) -> float:
        """The work of each that would take all of them about this long on a usual core."""
        return core_seconds / self.step_seconds / self.count

    def search(self, work: float, seconds: float = math.inf) -> None:
        """Make cycles until each has done `work`, or another limit is reached."""
        first, ends = self.work_done(), self.run.seconds() + seconds
        while not self.is_over(ends) and (left := work - (self.work_done() - first)) > 0:
            cycles = max(1, left // self.cycle_work) if left < math.inf else 1
            self.cycle(left / cycles if left < math.inf else self.cycle_work, ends)

    def is_over(self, ends: float) -> bool:
        out_of_time = self.run.seconds() + self.round_seconds / 2 >= ends
        return self.run.is_proven() or out_of_time or self.run.evaluations_left() <= 0
