"""The frame that every optimiser works in: box, budget, seed, best point and history."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
WORST = np.finfo(np.float64).max


class Finished(Exception):
    """Ends an optimiser from within `Search.evaluate`."""


class Search:
    """An optimiser calls `evaluate` with a population at a time, until that raises Finished.

    `after_batch` may end the search by returning True. `starts` replace the first random points.
    A population of over `most_at_once` points makes several batches.
    """

    def __init__(
        self,
        objective: Callable[[Floats], Floats],
        low: Floats,
        high: Floats,
        max_evals: int,
        seed: int | None,
        after_batch: Callable[["Search"], bool] | None = None,
        starts: Floats | None = None,
        most_at_once: int | None = None,
    ) -> None:
        self.objective, self.after_batch, self.starts = objective, after_batch, starts
        self.dim, self.max_evals = len(low), max_evals
        self.most_at_once = most_at_once or max_evals
        # NumPy is several times faster with one bound for all dimensions.
        is_cube = (low == low[0]).all() and (high == high[0]).all()
        self.low: Any = low[0] if is_cube else low
        self.high: Any = high[0] if is_cube else high
        self.width = self.high - self.low
        self.rng = np.random.Generator(np.random.SFC64(seed))
        self.nfev = 0
        self.best_x, self.best_value = np.array(low), math.nan
        self.history: list[tuple[int, float]] = []

    def run(self, optimiser: Callable[..., None], parameters: dict[str, Any]) -> None:
        with contextlib.suppress(Finished):
            optimiser(self, **parameters)

    def random_points(self, count: int) -> Floats:
        return self.low + self.rng.random((count, self.dim)) * self.width

    def populate(self, count: int) -> tuple[Floats, Floats]:
        """The first population and its values."""
        return self.first_population(self.random_points(count))

    def first_population(self, points: Floats) -> tuple[Floats, Floats]:
        if self.starts is not None:
            points[: len(self.starts)] = self.starts[: len(points)]
        return points, self.evaluate(points)

    def evaluate(self, points: Floats) -> Floats:
        """Clip `points` to the box in place, and return their values. NaN becomes the worst."""
        if not len(points):
            return np.zeros(0)
        np.fmin(np.fmax(points, self.low, out=points), self.high, out=points)
        affordable = points[: self.max_evals - self.nfev]
        pieces = range(0, len(affordable), self.most_at_once)
        values = np.concatenate([self._rate(affordable[k : k + pieces.step]) for k in pieces])
        # Finite, so that operators can take differences of values.
        return np.where(np.isnan(values), WORST / 4, np.clip(values, -WORST / 8, WORST / 8))

    def _rate(self, points: Floats) -> Floats:
        values = self.objective(points)
        self._note_best(points, values)
        self.nfev += len(points)
        stop = self.after_batch is not None and self.after_batch(self)
        if stop or self.nfev >= self.max_evals:
            raise Finished
        return values

    def _note_best(self, points: Floats, values: Floats) -> None:
        least = np.fmin.reduce(values)
        if not np.isnan(least) and not least >= self.best_value:
            row = int((values == least).argmax())
            self.best_x, self.best_value = points[row].copy(), float(least)
            self.history.append((self.nfev + row + 1, self.best_value))

    def generations_left(self, cost: float) -> int:
        """How many generations of `cost` evaluations the budget still allows."""
        return max(1, math.ceil((self.max_evals - self.nfev) / cost))

    def improve(self, points: Floats, values: Floats, trials: Floats) -> None:
        """Evaluate a trial for each point, and put it in that point's place if it is no worse."""
        trial_values = self.evaluate(trials)
        better = trial_values <= values
        points[better], values[better] = trials[better], trial_values[better]

    def others(self, own: Any, count: int) -> Any:
        """For each index in `own`, a different one below `count`."""
        return (own + self.rng.integers(1, count, np.shape(own))) % count


def challenge(points: Floats, values: Floats, hosts: Any, eggs: Floats, scores: Floats) -> None:
    """Each egg takes its host's place if it is no worse. Of eggs with one host, the best counts."""
    order = np.argsort(scores, kind="stable")
    _, first = np.unique(hosts[order], return_index=True)
    winners = order[first]
    winners = winners[scores[winners] <= values[hosts[winners]]]
    points[hosts[winners]], values[hosts[winners]] = eggs[winners], scores[winners]
