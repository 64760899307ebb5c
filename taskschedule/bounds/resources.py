"""The load on each resource, and on the processors that tasks are confined to."""

from collections.abc import Iterator

import numpy as np

from taskschedule.bounds.load import speed_loads, window_load
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, SHARING, WAITS, Feature
from taskschedule.model.problem import Problem
from taskschedule.model.resources import Resource

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS
MOST_PARTS = 3
MOST_SETS = 64


def resource_load(problem: Problem, heads: Floats, tails: Floats) -> float:
    """Tasks that can't go elsewhere must fit into the room that their processors have together."""
    resources = list(problem.resources)
    if problem.one_at_a_time:
        resources.append(Resource("cores", problem.cores_held, np.ones(problem.machine.procs)))
    best = 0.0
    for tasks, procs in _confined(problem):
        for resource in resources:
            for amount, capacity in _ways_to_count(resource, tasks, procs):
                for run, speeds in speed_loads(problem):
                    total, own = float(capacity @ speeds[procs]), tasks[amount > 0]
                    load = window_load(heads[own], run[own], tails[own], total, amount[amount > 0])
                    best = max(best, load)
    return best


def _ways_to_count(
    resource: Resource, tasks: Array, procs: Array
) -> Iterator[tuple[Floats, Floats]]:
    """The amounts themselves, and in parts of the largest room, after Fekete and Schepers.

    No two tasks that each need over half of it can run together, no three that need over a third,
    and so on.
    """
    amount, capacity = resource.amount[tasks], resource.limit[procs]
    if not amount.any() or np.isinf(largest := capacity.max()):
        return
    yield amount, capacity
    for parts in range(1, MOST_PARTS + 1) if (amount % largest).any() else ():
        # A shade less, so that rounding can't lift an exact half into the next part.
        counted = np.maximum(np.ceil(amount / largest * (parts + 1) * (1 - 1e-12)) - 1, 0)
        if counted.sum() / parts > 0.9 * amount.sum() / largest:
            yield counted, np.floor(capacity / largest * (parts + 1) * (1 + 1e-12)).clip(0, parts)


def _confined(problem: Problem) -> Iterator[tuple[Array, Array]]:
    """Tasks, and the processors that they all must run on: first all, then the fullest sets."""
    yield np.arange(len(problem.graph)), np.arange(problem.machine.procs)
    if problem.run_table is None or (allowed := problem.run_table < np.inf).all():
        return
    packed = np.packbits(allowed, axis=1)
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, kind = np.unique(rows, return_index=True, return_inverse=True)
    sets = allowed[first]
    fullest = np.argsort(-np.bincount(kind, problem.least_run) / sets.sum(axis=1), kind="stable")
    for procs in sets[fullest[:MOST_SETS]]:
        if not procs.all():
            yield np.flatnonzero((sets[:, ~procs].sum(axis=1) == 0)[kind]), np.flatnonzero(procs)
