"""The part of a task graph on which a horizon is refuted."""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Adjacency, Array, Flags, Floats, Indices, Ints, Table
from taskschedule.placement.instance import or_zero

# A side is a direction of time. On the backward side, children are parents and tails are heads.
FORWARD, BACKWARD = 0, 1
# Edges beyond this many are left out of a subgraph, which can only weaken the bound.
MOST_EDGES = 8192
ABSENT = -1

SIZE = np.dtype([("tasks", np.int64), ("edges", np.int64)])
IndexTable = Annotated[Indices, 2]


class Graph(NamedTuple):
    """A whole task graph with its least times. Tasks are numbered in a topological order."""

    parents: Adjacency
    lags: Floats
    run: Floats
    heads: Floats
    tails: Floats


class Subgraph(NamedTuple):
    """Some tasks of a graph and the edges between them, numbered anew in the same order."""

    size: Annotated[Array, SIZE]
    members: Indices  # each task's number in the whole graph
    number: Ints  # by task of the whole graph: its number here, or ABSENT
    run: Floats
    ends: IndexTable  # by side and edge: the task that comes first on that side
    lag: Floats
    transfer: Floats
    first: IndexTable  # by side and task: where its edges begin in `incoming`
    incoming: IndexTable  # by side: the edges into each task
    descends: Annotated[Flags, 2]  # whether the task of the row descends from that of the column

    @classmethod
    def empty(cls, graph: Graph, most_tasks: int) -> "Subgraph":
        """Allocate a subgraph for up to `most_tasks` tasks of `graph`."""
        edges = min(len(graph.parents.task), MOST_EDGES)
        return cls(
            size=np.zeros(1, SIZE),
            members=np.zeros(most_tasks, np.uint32),
            number=np.full(len(graph.run), ABSENT, np.int32),
            run=np.zeros(most_tasks),
            ends=np.zeros((2, edges), np.uint32),
            lag=np.zeros(edges),
            transfer=np.zeros(edges),
            first=np.zeros((2, most_tasks + 2), np.uint32),
            incoming=np.zeros((2, edges), np.uint32),
            descends=np.zeros((most_tasks, most_tasks), bool),
        )


@inline
def fill_subgraph(graph: Graph, subgraph: Subgraph, count: int, given: Table) -> None:
    """Make `subgraph` that of its first `count` members, and copy their times into `given`.

    `given` gets the heads in its row FORWARD, and the tails in its row BACKWARD.
    """
    subgraph.size[0].tasks = count
    for task in range(count):
        member = subgraph.members[task]
        subgraph.number[member] = task
        subgraph.run[task] = graph.run[member]
        given[FORWARD, task] = graph.heads[member]
        given[BACKWARD, task] = graph.tails[member]
    _copy_edges(graph, subgraph)
    for side in range(2):
        _list_incoming_edges(subgraph, side)
    _find_ancestors(subgraph)
    for task in range(count):
        subgraph.number[subgraph.members[task]] = ABSENT


@inline
def _copy_edges(graph: Graph, subgraph: Subgraph) -> None:
    """Copy the edges between the members, in the order of their children."""
    parents = graph.parents
    count = 0
    for task in range(subgraph.size[0].tasks):
        member = subgraph.members[task]
        for edge in range(parents.first[member], parents.first[member + 1]):
            parent = subgraph.number[parents.task[edge]]
            if parent != ABSENT and count < len(subgraph.lag):
                subgraph.ends[FORWARD, count] = parent
                subgraph.ends[BACKWARD, count] = task
                subgraph.lag[count] = or_zero(graph.lags, edge)
                subgraph.transfer[count] = parents.cost[edge]
                count += 1
    subgraph.size[0].edges = count


@inline
def _list_incoming_edges(subgraph: Subgraph, side: int) -> None:
    """Group the edges by the task that they lead to on one side, with a counting sort."""
    size = subgraph.size[0]
    first = subgraph.first[side]
    receivers = subgraph.ends[1 - side]
    for task in range(size.tasks + 2):
        first[task] = 0
    for edge in range(size.edges):
        first[receivers[edge] + 2] += 1
    for task in range(size.tasks):
        first[task + 2] += first[task + 1]
    for edge in range(size.edges):
        slot = as_int(receivers[edge]) + 1
        subgraph.incoming[side, first[slot]] = edge
        first[slot] += 1


@inline
def _find_ancestors(subgraph: Subgraph) -> None:
    """Fill `descends`, the transitive closure of the edges."""
    size = subgraph.size[0]
    for task in range(size.tasks):
        row = subgraph.descends[task]
        for other in range(size.tasks):
            row[other] = False
    for edge in range(size.edges):
        parent = subgraph.ends[FORWARD, edge]
        row = subgraph.descends[subgraph.ends[BACKWARD, edge]]
        parents_row = subgraph.descends[parent]
        for other in range(parent):
            row[other] |= parents_row[other]
        row[parent] = True
