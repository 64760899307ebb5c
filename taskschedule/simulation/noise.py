"""The model of run-time noise: lognormal factors with mean 1, from a coefficient of variation."""

from typing import NamedTuple

import numpy as np

from taskschedule.model.arrays import Floats, Table
from taskschedule.model.schedule import Schedule

# A batch of runs holds at most this many factors, unless one run alone has more.
NUMBERS_A_BATCH = 2**16
# Batches are kept small enough to make about this many, so that threads can share them.
FEWEST_BATCHES = 8


class Noise:
    """Independent lognormal factors with mean 1, one for each coefficient of variation."""

    def __init__(self, variation: Floats) -> None:
        # This is the standard deviation of each factor's logarithm.
        self.sigma = np.sqrt(np.log1p(np.minimum(variation, 1e100) ** 2))

    def sample(self, rng: np.random.Generator, runs: int) -> Table:
        """Draw a table of random factors, with a row for each run."""
        shape = runs, len(self.sigma)
        if not self.sigma.any():
            return np.ones(shape)
        factors = rng.standard_normal(shape)
        factors -= self.sigma / 2
        factors *= self.sigma
        return np.exp(factors, out=factors)


class Draws(NamedTuple):
    """The random factors of the tasks' run times in a series of replays.

    Each batch of runs has its own random stream, so the factors are the same on any number of
    threads.
    """

    noise: Noise
    runs: int
    seed: int
    varying: Floats | None = None  # the share of each run time that varies, if not all
    tasks: int | None = None  # If this is set, only so many first tasks get their factors.

    @classmethod
    def of(cls, variation: Floats, runs: int, seed: int, varying: Floats | None = None) -> "Draws":
        """Return the draws for tasks whose run times have the given coefficients of variation."""
        return cls(Noise(variation), runs, seed, varying)

    @property
    def batches(self) -> list[range]:
        """The numbers of the runs, split into ranges that are each drawn and replayed at once."""
        tasks = len(self.noise.sigma)
        size = max(1, min(NUMBERS_A_BATCH // tasks, -(-self.runs // FEWEST_BATCHES)))
        return [range(first, min(first + size, self.runs)) for first in range(0, self.runs, size)]

    def factors(self, batch: range) -> Table:
        """Return the factors that scale the tasks' run times, a row for each run of a batch."""
        factors = self.noise.sample(np.random.default_rng([self.seed, batch.start]), len(batch))
        if self.varying is not None:
            factors = 1 + self.varying * (factors - 1)
        return np.ascontiguousarray(factors[:, : self.tasks])


def variation_of(schedule: Schedule, noise: float) -> tuple[Floats, Floats | None]:
    """Return each task's coefficient of variation, and the share of its run time that varies.

    A task's `spread` overrides `noise`. A spread applies to the weight alone, so the overhead does
    not vary, and nor does work that is already done. The shares are None if no part is fixed.
    """
    problem, graph = schedule.problem, schedule.graph
    variation = np.full(len(graph), noise)
    run = problem.run_times(schedule.proc)
    fixed = np.zeros(len(graph))
    if graph.spread is not None:
        has_spread = ~np.isnan(graph.spread) & (graph.weights > 0)
        variation[has_spread] = graph.spread[has_spread] / graph.weights[has_spread]
        fixed[has_spread] = problem.machine.overhead
    past = problem.started
    if progress := problem.progress:
        fixed[past] = np.maximum(fixed[past], progress.now - schedule.start[past])
        past = past[~progress.is_running]
    variation[past] = 0
    if not fixed.any():
        return variation, None
    return variation, np.divide(run - fixed, run, out=np.zeros(len(run)), where=run > fixed)
