"""Bounds from the load on each resource, and on the processors that tasks are confined to."""

from collections.abc import Iterator

import numpy as np

from taskschedule.bounds.load import speed_loads, window_load
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, SHARING, WAITS, Feature
from taskschedule.model.problem import Problem
from taskschedule.model.resources import Resource

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# Needs are recounted for up to this many large tasks on one processor.
MOST_PARTS = 3
# At most this many sets of processors are examined.
MOST_SETS = 64


def resource_load(problem: Problem, heads: Floats, tails: Floats) -> float:
    """Return a lower bound on the makespan from the load on each resource.

    Tasks that are confined to a set of processors must fit into the joint capacity of that set.
    """
    resources = list(problem.resources)
    if problem.one_at_a_time:
        resources.append(Resource("cores", problem.cores_held, np.ones(problem.machine.procs)))
    best = 0.0
    for tasks, procs in _confined_sets(problem):
        for resource in resources:
            for amount, capacity in _measures_of_need(resource, tasks, procs):
                holders = tasks[amount > 0]
                held = amount[amount > 0]
                for run, speeds in speed_loads(problem):
                    total = float(capacity @ speeds[procs])
                    load = window_load(heads[holders], run[holders], tails[holders], total, held)
                    best = max(best, load)
    return best


def _measures_of_need(
    resource: Resource, tasks: Array, procs: Array
) -> Iterator[tuple[Floats, Floats]]:
    """Yield pairs of the tasks' needs and the processors' capacities that each give a load bound.

    The first pair is as stated. The others count in whole parts of the largest capacity, after
    Fekete and Schepers: no two tasks that each need over half of it can run together, no three that
    need over a third, and so on.
    """
    amount, capacity = resource.amount[tasks], resource.limit[procs]
    if not amount.any():
        return
    largest = capacity.max()
    if np.isinf(largest):
        return
    yield amount, capacity
    if not (amount % largest).any():
        return
    for parts in range(1, MOST_PARTS + 1):
        # Count slightly less, so that rounding can't lift an exact half into the next part.
        counted = np.maximum(np.ceil(amount / largest * (parts + 1) * (1 - 1e-12)) - 1, 0)
        if counted.sum() / parts > 0.9 * amount.sum() / largest:
            yield counted, np.floor(capacity / largest * (parts + 1) * (1 + 1e-12)).clip(0, parts)


def _confined_sets(problem: Problem) -> Iterator[tuple[Array, Array]]:
    """Yield pairs of a set of tasks and the processors outside which none of them may run.

    All tasks with all processors come first, and then the most heavily loaded sets.
    """
    yield np.arange(len(problem.graph)), np.arange(problem.machine.procs)
    if problem.run_by_class is None:
        return
    allowed = problem.run_by_class < np.inf
    if allowed.all():
        return
    packed = np.packbits(allowed, axis=1)
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, set_of_task = np.unique(rows, return_index=True, return_inverse=True)
    sets = allowed[first]
    fullest = np.argsort(
        -np.bincount(set_of_task, problem.least_run) / (sets @ problem.classes.size), kind="stable"
    )
    for classes in sets[fullest[:MOST_SETS]]:
        if not classes.all():
            is_subset = sets[:, ~classes].sum(axis=1) == 0
            procs = np.flatnonzero(classes[problem.classes.of])
            yield np.flatnonzero(is_subset[set_of_task]), procs
