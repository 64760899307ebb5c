"""A problem that is not plain, as the flat arrays that kernels read."""

import heapq
from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.instance import Instance, instance_of
from taskschedule.model.arrays import Array, Flags, Floats, Indices, Ints, Table, frozen
from taskschedule.model.problem import Problem
from taskschedule.model.rooms import Room

MOST_SHAPES = 32
FEWEST_INDEXED = 1000  # tasks; shorter timelines are walked faster than their index is kept


class Needs(NamedTuple):
    """A column a resource. A task needs at least what its shape does."""

    amount: Table
    capacity: Table
    shape: Ints
    shape_amount: Table
    shortest: Floats  # by shape: the least run time of its tasks


class RoomInstance(NamedTuple):
    """`alone` marks the tasks that hold a processor which runs one at a time; it may be empty."""

    times: Instance
    needs: Needs
    alone: Flags
    parent_lags: Floats
    child_lags: Floats
    release: Floats
    aftermath: Floats  # must pass after a task: its release, when time runs backwards
    started: Indices  # these are placed first; none when time runs backwards
    has_started: Flags

    def mirrored(self) -> "RoomInstance":
        return self._replace(
            times=self.times.mirrored(),
            parent_lags=self.child_lags,
            child_lags=self.parent_lags,
            release=self.aftermath,
            aftermath=self.release,
            started=self.started[:0],
        )


def scarce_rooms(problem: Problem) -> list[Room]:
    """Those that tasks can fill by running together."""
    if not problem.shares_processors:
        return []
    return [room for room in problem.rooms if room.amount.sum() > _least_in_use(room)]


def _least_in_use(room: Room) -> float:
    return float(room.capacity.min(initial=np.inf, where=room.capacity > 0))


def room_instance_of(problem: Problem) -> RoomInstance:
    times, rooms, graph = instance_of(problem), scarce_rooms(problem), problem.graph
    amount, capacity = np.empty((times.tasks, len(rooms))), np.empty((times.procs, len(rooms)))
    for column, room in enumerate(rooms):
        amount[:, column], capacity[:, column] = room.amount, room.limit[: times.procs]
    scales = np.array(
        [room.capacity.max(initial=1e-9, where=room.capacity < np.inf) for room in rooms]
    )
    shape, shape_amount = _shapes(amount, scales)
    shortest = np.full(len(shape_amount), np.inf)
    if len(shortest):
        np.minimum.at(shortest, shape, times.run)
    shapes = frozen(shape, np.int32), frozen(shape_amount), frozen(shortest)
    needs = Needs(frozen(amount), frozen(capacity), *shapes)
    has_slots = problem.one_at_a_time and problem.cores_held.any()
    alone = problem.cores_held if has_slots else np.zeros(0)
    zeros = frozen(np.zeros(times.tasks))
    release = zeros if graph.release is None else graph.release
    lags = problem.parent_lags, problem.child_lags
    started = problem.started, frozen(np.bincount(problem.started, minlength=times.tasks), bool)
    return RoomInstance(times, needs, frozen(alone, bool), *lags, release, zeros, *started)


def _shapes(amount: Table, scales: Floats) -> tuple[Array, Floats]:
    """Group like tasks, by splitting the group whose needs differ most, and give each its least."""
    shape = np.zeros(len(amount), np.int32)
    if len(amount) < FEWEST_INDEXED or not amount.size:
        return shape, amount[:0]
    columns = np.ascontiguousarray(amount.T)

    def group(tasks: Array) -> tuple[float, int, int, Floats, Array]:
        own = columns.take(tasks, axis=1)
        least = own.min(axis=1)
        excess = (own.sum(axis=1) - len(tasks) * least) / scales * (own.max(axis=1) > least)
        return -float(excess.max()), int(tasks[0]), int(excess.argmax()), least, tasks

    groups = [group(np.arange(len(amount)))]
    while len(groups) < MOST_SHAPES and groups[0][0] < 0:
        _, _, column, least, tasks = heapq.heappop(groups)
        values = columns[column].take(tasks)
        is_high = values >= np.clip(
            values.mean(), np.nextafter(least[column], np.inf), values.max()
        )
        for part in (tasks[is_high], tasks[~is_high]):
            heapq.heappush(groups, group(part))
    for number, entry in enumerate(groups):
        shape[entry[4]] = number
    return shape, np.array([entry[3] for entry in groups])
