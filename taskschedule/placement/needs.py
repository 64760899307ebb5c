"""The tasks' needs of the resources that can run out, as the arrays that kernels read."""

import heapq
from typing import NamedTuple

import numpy as np

from taskschedule.model.arrays import Array, Floats, Ints, Table, frozen
from taskschedule.model.problem import Problem
from taskschedule.model.resources import Resource
from taskschedule.placement.instance import NO_TABLE, NO_TIMES

# Alternatives are grouped into at most this many shapes.
MOST_SHAPES = 32
# With fewer tasks than this, walking the profiles is faster than keeping an index of openings.
FEWEST_INDEXED = 1000


class Needs(NamedTuple):
    """The resource needs of each alternative and the capacities of each processor, as arrays.

    Alternatives with similar needs share a shape, which needs no more than any of them.
    """

    amount: Table  # by alternative and resource
    capacity: Table  # by processor and resource
    shape: Ints  # by alternative
    shape_amount: Table  # by shape and resource
    shortest: Floats  # by shape: the least run time of its tasks


NO_NEEDS = Needs(NO_TABLE, NO_TABLE, frozen([], np.int32), NO_TABLE, NO_TIMES)


def scarce_resources(problem: Problem) -> list[Resource]:
    """Return the resources that tasks could exhaust by running together on one processor."""
    if not problem.shares_processors:
        return []
    return [
        resource
        for resource in problem.resources
        if resource.amount.sum() > _least_positive_capacity(resource)
    ]


def _least_positive_capacity(resource: Resource) -> float:
    return float(resource.capacity.min(initial=np.inf, where=resource.capacity > 0))


def needs_of(problem: Problem, procs: int) -> Needs:
    """Return the needs and capacities of the scarce resources, on the first `procs` processors."""
    resources = scarce_resources(problem.by_alternative)
    if not resources:
        return NO_NEEDS
    amount = np.column_stack([resource.amount for resource in resources])
    capacity = np.column_stack([resource.limit[:procs] for resource in resources])
    scales = [
        resource.capacity.max(initial=1e-9, where=resource.capacity < np.inf)
        for resource in resources
    ]
    shape, shape_amount = _shapes(amount, np.array(scales), len(problem.graph))
    shortest = np.full(len(shape_amount), np.inf)
    if len(shortest):
        np.minimum.at(shortest, shape, problem.by_alternative.least_run)
    return Needs(frozen(amount), frozen(capacity), shape, frozen(shape_amount), shortest)


class _Group(NamedTuple):
    """A set of tasks with similar needs. The group whose needs differ most sorts first."""

    negated_excess: float  # the scaled sum of the needs above the least, in `resource`
    first_task: int  # breaks ties
    resource: int  # the one in which the needs differ most
    least: Floats  # the least need of each resource
    tasks: Array


def _shapes(amount: Table, scales: Floats, task_count: int) -> tuple[Array, Floats]:
    """Group rows of similar needs, and return each row's group and each group's least needs.

    The group whose needs differ most, in units of `scales`, is split again and again. A small graph
    gets no groups.
    """
    shape = np.zeros(len(amount), np.int32)
    if task_count < FEWEST_INDEXED or not amount.size:
        return shape, amount[:0]
    columns = np.ascontiguousarray(amount.T)

    def group_of(tasks: Array) -> _Group:
        """Return these tasks as a group, with the resource in which their needs differ most."""
        needs = columns.take(tasks, axis=1)
        least = needs.min(axis=1)
        varies = needs.max(axis=1) > least
        excess = (needs.sum(axis=1) - len(tasks) * least) / scales * varies
        return _Group(-float(excess.max()), int(tasks[0]), int(excess.argmax()), least, tasks)

    groups = [group_of(np.arange(len(amount)))]
    while len(groups) < MOST_SHAPES and groups[0].negated_excess < 0:
        group = heapq.heappop(groups)
        values = columns[group.resource].take(group.tasks)
        above_least = np.nextafter(group.least[group.resource], np.inf)
        is_high = values >= np.clip(values.mean(), above_least, values.max())
        for part in (group.tasks[is_high], group.tasks[~is_high]):
            heapq.heappush(groups, group_of(part))
    for number, group in enumerate(groups):
        shape[group.tasks] = number
    return shape, np.array([group.least for group in groups])
