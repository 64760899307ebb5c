"""A load bound for unequal processors, each of which counts with a weight.

Wherever a task runs, it adds at least its least weighted time. Any weights give a true bound, and
the best weights give the bound of the relaxation that splits tasks between processors.
"""

import numpy as np

from taskschedule.bounds.load import window_load
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, WAITS, Feature

SUPPORTS = PLAIN | WAITS | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# The search for weights takes at most this many steps, and reads this many table entries in all.
MOST_STEPS = 300
MOST_ENTRIES = 3e6


def weighted_load(table: Floats, sizes: Array, heads: Floats, tails: Floats) -> float:
    """Return a lower bound on the makespan from the weighted load of unequal processors.

    `table` holds the run times by task and class of processor, and `sizes` each class's number.
    """
    weights = _best_weights(table, sizes)
    least = table.min(axis=1)
    takes_time = least > 0
    if not takes_time.any():
        return 0.0
    amount = (table * weights).min(axis=1)[takes_time] / least[takes_time]
    load = window_load(
        heads[takes_time], least[takes_time], tails[takes_time], float(weights @ sizes), amount
    )
    return load * (1 - (len(weights) + 4) * 2.0**-52)  # for the rounding of the weights


def _best_weights(table: Floats, sizes: Array) -> Floats:
    """Search for the processor weights that give the highest load bound for these run times.

    A class gains weight while it is the cheapest for more than its share of the work.
    """
    tasks, classes = table.shape
    weights = np.ones(classes) / sizes.sum()
    rows = np.arange(tasks)
    best, best_load = weights, 0.0
    for step in range(int(min(MOST_STEPS, max(1, MOST_ENTRIES / table.size)))):
        cheapest = (table * weights).argmin(axis=1)
        loads = np.bincount(cheapest, table[rows, cheapest], classes)
        load = float(loads @ weights)
        if load > best_load:
            best, best_load = weights, load
        if load == 0:
            break
        weights = weights * np.exp(np.minimum(loads / sizes / load - 1, 1) / (step + 2) ** 0.75)
        weights /= (weights * sizes).sum()
    return best
