"""This module holds the statistical tests, ranks and intervals that studies report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from taskschedule.model.arrays import Array, Floats

SIGNIFICANCE = 0.05  # Tests are read at this level, and intervals have the matching confidence.
EQUAL_ERRORS = 1e-8  # The CEC competitions count an error below this as none.


def holm(p_values: Sequence[float]) -> list[float]:
    """Return p-values adjusted for multiple comparisons by Holm's method."""
    order = np.argsort(p_values)
    scaled = np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(scaled))
    return list(adjusted.tolist())


def signed_rank_p(differences: Floats) -> float:
    """Return the p-value of Wilcoxon's two-sided signed-rank test on paired differences."""
    return float(stats.wilcoxon(differences[differences != 0]).pvalue) if differences.any() else 1.0


def rank_sum(one: Floats, other: Floats) -> tuple[float, bool]:
    """Return the p-value of Wilcoxon's two-sided rank-sum test, and whether `one` tends lower."""
    if np.ptp(np.concatenate([one, other])) == 0:
        return 1.0, False
    test = stats.mannwhitneyu(one, other)
    return float(test.pvalue), bool(test.statistic < len(one) * len(other) / 2)


def ranks(values: Floats) -> Floats:
    """Rank values along the last axis, with 1 for the lowest. Ties share their mean rank."""
    return np.asarray(stats.rankdata(values, axis=-1))


def with_ties(errors: Floats) -> Floats:
    """Return the errors, with those closer than `EQUAL_ERRORS` all set to the least of them."""
    levels = np.unique(errors)
    lowest = levels[np.diff(levels, prepend=-np.inf) >= EQUAL_ERRORS]
    return lowest[np.searchsorted(lowest, errors, "right") - 1]


def mean_and_margin(values: Floats, groups: Array) -> tuple[Floats, Floats]:
    """Return each column's mean, and half the width of its 95% confidence interval by Student's t.

    `groups` gives each row's group. Rows of one group are not independent, so the groups are the
    sample, and a single group gives a margin of NaN.
    """
    means = values.mean(axis=0)
    _, members = np.unique(groups, return_inverse=True)
    count = members.max() + 1
    if count < 2:
        return means, np.full(len(means), np.nan)
    residuals = np.zeros((count, len(means)))
    np.add.at(residuals, members, values - means)
    error = np.sqrt((residuals**2).sum(axis=0) * count / (count - 1)) / len(values)
    return means, error * stats.t.ppf(1 - SIGNIFICANCE / 2, count - 1)


class Estimate(NamedTuple):
    """Each column's mean, with the ends of its 95% confidence interval, which may be NaN."""

    mean: Floats
    low: Floats
    high: Floats


def estimate(values: Floats, groups: Array, is_geometric: bool, is_paired: bool) -> Estimate:
    """Return each column's arithmetic or geometric mean, and its confidence interval.

    If `is_paired`, what a row has in common is taken out first, by the method of Cousineau and
    Morey. The intervals then show how the columns differ, and not how the rows do.
    """
    scaled = np.log(values) if is_geometric else values
    means, margins = mean_and_margin(scaled, groups)
    columns = values.shape[1]
    if is_paired and columns > 1:
        within = scaled - scaled.mean(axis=1, keepdims=True)
        margins = mean_and_margin(within, groups)[1] * np.sqrt(columns / (columns - 1))
    ends = np.array([means, means - margins, means + margins])
    return Estimate(*(np.exp(ends) if is_geometric else ends))


def median_interval(runs: Floats) -> tuple[Floats, Floats] | None:
    """Return the ends of a 95% confidence interval for the median of each column of `runs`.

    The ends are values of two of the runs. With fewer than six runs, return None.
    """
    outside = int(stats.binom.ppf(SIGNIFICANCE / 2, len(runs), 0.5))
    ordered = np.sort(runs, axis=0)
    return (ordered[outside - 1], ordered[-outside]) if outside else None
