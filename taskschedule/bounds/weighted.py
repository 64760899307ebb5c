"""The load on unequal processors, each of which counts with a weight.

Wherever a task runs, it adds at least its least weighted time. Any weights give a true bound, and
the best give that of sharing each task out in fractions.
"""

import numpy as np

from taskschedule.bounds.load import window_load
from taskschedule.model.arrays import Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, WAITS, Feature

SUPPORTS = PLAIN | WAITS | Feature.PORTS | CHOICES | GOALS
MOST_STEPS, MOST_ENTRIES = 300, 3e6  # entries of the table, over all steps


def weighted_load(table: Floats, heads: Floats, tails: Floats) -> float:
    weights, least = _best_weights(table), table.min(axis=1)
    if not (lasts := least > 0).any():
        return 0.0
    amount = (table * weights).min(axis=1)[lasts] / least[lasts]
    load = window_load(heads[lasts], least[lasts], tails[lasts], float(weights.sum()), amount)
    return load * (1 - (len(weights) + 4) * 2.0**-52)  # for the rounding of the weights


def _best_weights(table: Floats) -> Floats:
    """A processor gains weight while it is the cheapest for more than its share."""
    tasks, procs = table.shape
    weights, rows = np.ones(procs) / procs, np.arange(tasks)
    best, best_load = weights, 0.0
    for step in range(int(min(MOST_STEPS, max(1, MOST_ENTRIES / table.size)))):
        proc = (table * weights).argmin(axis=1)
        loads = np.bincount(proc, table[rows, proc], procs)
        if (load := float(loads @ weights)) > best_load:
            best, best_load = weights, load
        if load == 0:
            break
        weights = weights * np.exp(np.minimum(loads / load - 1, 1) / (step + 2) ** 0.75)
        weights /= weights.sum()
    return best
