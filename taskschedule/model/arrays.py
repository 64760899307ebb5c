"""The compressed adjacency lists that kernels walk, and the sweeps over them."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taskschedule.jit import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
# Unsigned, so that indexing by them needs no test for a negative index.
Indices = NDArray[np.uint32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Array = NDArray[Any]
# A kernel takes an array to be flat, unless its annotation gives another rank.
Table = Annotated[Floats, 2]
IntTable = Annotated[Ints, 2]


class Adjacency(NamedTuple):
    """Task t's neighbours are `task[first[t]:first[t + 1]]`, over edges that weigh `cost`."""

    first: Indices
    task: Indices
    cost: Floats

    def ends(self) -> Array:
        """The tasks without a neighbour: entries among parents, exits among children."""
        return np.flatnonzero(np.diff(self.first) == 0)

    def with_cost(self, cost: Floats) -> "Adjacency":
        return Adjacency(self.first, self.task, frozen(cost))


def frozen(values: Any, dtype: Any = np.float64) -> Array:
    """A read-only, contiguous view of `values`."""
    array = np.ascontiguousarray(values, dtype=dtype).view()
    array.flags.writeable = False
    return array


def places(flags: Any) -> list[int]:
    return list(np.flatnonzero(flags).tolist())


def first_place(flags: Array) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def adjacency(count: int, owners: Indices, others: Indices, costs: Floats) -> Adjacency:
    first = np.zeros(count + 1, np.uint32)
    np.cumsum(np.bincount(owners, minlength=count), out=first[1:])
    lists = Adjacency(first[:-1].copy(), np.empty_like(others), np.empty_like(costs))
    _fill_lists(owners, others, costs, lists)
    return Adjacency(frozen(first, np.uint32), frozen(lists.task, np.uint32), frozen(lists.cost))


def renumbered(edges: Adjacency, number: Array) -> Adjacency:
    """With `number[task]` in the place of each task."""
    owners, others = np.repeat(number, np.diff(edges.first)), number[edges.task]
    return adjacency(len(number), frozen(owners, np.uint32), frozen(others, np.uint32), edges.cost)


@kernel
def _fill_lists(owners: Indices, others: Indices, costs: Floats, lists: Adjacency) -> None:
    for edge in range(len(owners)):
        slot = lists.first[owners[edge]]
        lists.first[owners[edge]] += 1
        lists.task[slot] = others[edge]
        lists.cost[slot] = costs[edge]


def topological_order(parents: Adjacency, children: Adjacency) -> Indices:
    """Parents before children. Tasks on or after a cycle are left out."""
    waiting = np.diff(parents.first)
    order = np.empty_like(waiting)
    entries = np.flatnonzero(waiting == 0)
    order[: len(entries)] = entries
    return frozen(order[: _release_all(children, waiting, order, len(entries))], np.uint32)


@kernel
def _release_all(children: Adjacency, waiting: Indices, order: Indices, count: int) -> int:
    done = 0
    while done < count:
        task = order[done]
        done += 1
        for edge in range(children.first[task], children.first[task + 1]):
            child = children.task[edge]
            waiting[child] -= 1
            if waiting[child] == 0:
                order[count] = child
                count += 1
    return count


def longest_paths(
    order: Indices, before: Adjacency, weights: Floats, transfers: bool, least: Floats | None = None
) -> Floats:
    """The longest path up to each task, its own weight left out, and at least `least`."""
    lengths = np.zeros(len(weights)) if least is None else least.copy()
    _sweep(frozen(order, np.uint32), before, frozen(weights), float(transfers), lengths)
    return lengths


@kernel
def _sweep(order: Indices, before: Adjacency, weights: Floats, share: float, out: Floats) -> None:
    for task in order:
        longest = out[task]
        for edge in range(before.first[task], before.first[task + 1]):
            other = before.task[edge]
            longest = max(longest, out[other] + weights[other] + share * before.cost[edge])
        out[task] = longest
