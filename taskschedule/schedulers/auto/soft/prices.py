"""A soft schedule, and what its broken rules cost. Times are in units of a mean task."""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.evaluate.simd import after, larger, smaller
from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Adjacency, Array, Floats, Indices, Ints, Table

STATUS = np.dtype([("random", np.uint64), ("room", np.uint64, 15)])  # a cache line to itself
PILING = 0.04  # how much dearer a second task in a full place is than the first


class Prices(NamedTuple):
    """A unit of time by which a task starts before its parent's end costs 1."""

    temperature: float
    overlap: float
    transfer: float  # for a unit by which only the data is late
    horizon: float
    cells: float  # of `load`, to a unit of time


class Soft(NamedTuple):
    parents: Adjacency
    children: Adjacency
    run: Floats
    status: Annotated[Array, STATUS]
    proc: Ints
    start: Floats
    load: Table  # by cell of time and processor; above 1, tasks overlap
    by_start: Indices
    leader: Indices  # a forest of clusters
    next_member: Ints
    first_member: Ints
    odds: Floats  # by processor, as are the next two
    partner: Ints
    latest: Ints

    @classmethod
    def of(
        cls, parents: Adjacency, children: Adjacency, run: Floats, procs: int, cells: int, seed: int
    ) -> "Soft":
        tasks, status = len(run), np.zeros(1, STATUS)
        status["random"] = seed
        proc, next_member, first_member = np.zeros((3, tasks), np.int32)
        by_start, leader = np.tile(np.arange(tasks, dtype=np.uint32), (2, 1))
        partner, latest = np.zeros((2, procs + 16), np.int32)[:, :procs]
        times = np.zeros(tasks), np.zeros((cells, procs))
        members, odds = (next_member, first_member), np.zeros(procs + 16)[:procs]
        return cls(
            parents,
            children,
            run,
            status,
            proc,
            *times,
            by_start,
            leader,
            *members,
            odds,
            partner,
            latest,
        )


@inline
def lateness(early: float, transfer: float, prices: Prices) -> float:
    """The price of an edge whose child starts `early` before its parent's end."""
    own = larger(early, 0.0)
    return own + prices.transfer * (larger(early + transfer, 0.0) - own)


@inline
def edges_change(soft: Soft, prices: Prices, task: int, proc: int, start: float) -> float:
    """What the task's edges would cost more there and then."""
    parents, children, change = soft.parents, soft.children, 0.0
    home, shift = soft.proc[task], start - soft.start[task]
    edge, end = parents.first[task], parents.first[task + 1]
    while edge < end:
        other, cost = parents.task[edge], parents.cost[edge]
        early, there = soft.start[other] + soft.run[other] - start, soft.proc[other]
        change += lateness(early, cost * (there != proc), prices)
        change -= lateness(early + shift, cost * (there != home), prices)
        edge = after(edge)
    edge, end = children.first[task], children.first[task + 1]
    while edge < end:
        other, cost = children.task[edge], children.cost[edge]
        early, there = start + soft.run[task] - soft.start[other], soft.proc[other]
        change += lateness(early, cost * (there != proc), prices)
        change -= lateness(early - shift, cost * (there != home), prices)
        edge = after(edge)
    return change


@inline
def crowding(load: float, more: float) -> float:
    """What `more` in a cell adds to its overlap."""
    before, then = larger(load - 1, 0.0), larger(load + more - 1, 0.0)
    return (then - before) * (1 + PILING * (then + before))


@inline
def cells_of(soft: Soft, prices: Prices, task: int, start: float) -> tuple[float, float]:
    return start * prices.cells, (start + soft.run[task]) * prices.cells


@inline
def share_of(cell: int, begin: float, end: float) -> float:
    return smaller(end, cell + 1.0) - larger(begin, cell + 0.0)


@inline
def overlap_at(soft: Soft, prices: Prices, task: int, proc: int, start: float) -> float:
    """The price of putting the task there and then."""
    (begin, end), total = cells_of(soft, prices, task, start), 0.0
    cell = as_int(begin)
    while cell < end:
        total += crowding(soft.load[np.uint64(cell), np.uint64(proc)], share_of(cell, begin, end))
        cell += 1
    return total * prices.overlap / prices.cells


@inline
def add_load(soft: Soft, prices: Prices, task: int, sign: float) -> None:
    (begin, end), proc = cells_of(soft, prices, task, soft.start[task]), np.uint64(soft.proc[task])
    cell = as_int(begin)
    while cell < end:
        soft.load[np.uint64(cell), proc] += sign * share_of(cell, begin, end)
        cell += 1
