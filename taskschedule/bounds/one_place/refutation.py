"""The search that refutes a horizon, by joining or cutting one edge after another.

It is depth-first. In each node it first probes the most critical edges both ways, and branches on
the one whose two choices raise heads and tails most.
"""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.bounds.one_place.propagation import (
    Node,
    Propagator,
    decide,
    delay_of,
    is_undecided,
    propagate,
    set_all_stale,
)
from taskschedule.bounds.one_place.subgraph import BACKWARD, FORWARD, Graph, IndexTable, Subgraph
from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Flags, Table
from taskschedule.placement.heap import Heap, pop, push
from taskschedule.placement.simd import larger

# These are the outcomes of a search: the horizon is impossible, it can't be refuted, or the work
# ran out first.
REFUTED, SURVIVED, UNFINISHED = range(3)
MOST_OPEN_NODES = 48
# A node probes this many edges. The root probes more, since all nodes inherit what it learns.
PROBES, PROBES_AT_ROOT = 20, 80
# Probing finds a contradiction, deductions, an edge to branch on, or no edge that delays a task.
CONTRADICTION, DEDUCED, BRANCHED, SETTLED = range(4)
# These levels above a node hold the two children of the edge that is probed, and of the best edge.
CUT, JOINED, EASIER, HARDER = range(1, 5)


class Refuter(NamedTuple):
    """The state of a refutation, with a stack of the nodes that are still to be refuted."""

    propagator: Propagator
    given: Table  # by side and task: the heads and tails that hold for any horizon
    heads: Table  # two rows for each node of the stack
    cluster: IndexTable
    is_cut: Annotated[Flags, 2]
    candidates: Heap

    @classmethod
    def empty(cls, graph: Graph, most_tasks: int) -> "Refuter":
        """Allocate a refuter for subgraphs of up to `most_tasks` tasks of `graph`."""
        subgraph = Subgraph.empty(graph, most_tasks)
        nodes, edges = MOST_OPEN_NODES + HARDER, len(subgraph.lag)
        return cls(
            propagator=Propagator.of(subgraph),
            given=np.zeros((2, most_tasks)),
            heads=np.zeros((2 * nodes, most_tasks)),
            cluster=np.zeros((nodes, most_tasks), np.uint32),
            is_cut=np.zeros((nodes, edges), bool),
            candidates=Heap.empty(edges),
        )


@inline
def node_at(refuter: Refuter, level: int) -> Node:
    """Return the node at one level of the stack."""
    heads = refuter.heads[2 * level : 2 * level + 2]
    return Node(heads, refuter.cluster[level], refuter.is_cut[level])


@inline
def suppose(refuter: Refuter, horizon: float) -> None:
    """Begin the refutation of `horizon`, with a root in which no edge is decided."""
    propagator = refuter.propagator
    size = propagator.subgraph.size[0]
    status = propagator.status[0]
    status.horizon = horizon
    status.least_excess = np.inf
    root = node_at(refuter, as_int(0))
    for task in range(size.tasks):
        root.cluster[task] = task
        for side in range(2):
            root.heads[side, task] = refuter.given[side, task]
    for edge in range(size.edges):
        root.is_cut[edge] = False
    set_all_stale(propagator, True)
    status.open_nodes = propagate(propagator, root)


@inline
def refute(refuter: Refuter, until_work: int) -> int:
    """Go on with the refutation until the work has reached `until_work`, and return the outcome."""
    status = refuter.propagator.status[0]
    while status.open_nodes > 0:
        if status.work >= until_work:
            return UNFINISHED
        level = status.open_nodes - 1
        finding = _probe(refuter, level)
        if finding == CONTRADICTION:
            status.open_nodes -= 1
        elif finding == SETTLED or status.open_nodes == MOST_OPEN_NODES:
            return SURVIVED
        elif finding == BRANCHED:
            # The child that is likelier to survive goes on top, so a hopeless search ends soon.
            _copy(refuter, level + HARDER, level)
            _copy(refuter, level + EASIER, level + 1)
            status.open_nodes += 1
    return REFUTED


@inline
def _probe(refuter: Refuter, level: int) -> int:
    """Try the most critical edges of a node both ways, and rule out each choice that fails.

    Return what was found. If that is BRANCHED, the two children are at EASIER and HARDER.
    """
    propagator = refuter.propagator
    count = _list_candidates(refuter, node_at(refuter, level))
    best_product = -1.0
    has_deduced = False
    for probed in range(min(count, PROBES if level else PROBES_AT_ROOT)):
        edge = as_int(pop(refuter.candidates, count - probed))
        if not is_undecided(propagator.subgraph, node_at(refuter, level), edge):
            continue
        if_cut, if_joined = _make_children(refuter, level, edge)
        if if_cut == np.inf and if_joined == np.inf:
            return CONTRADICTION
        if if_cut == np.inf or if_joined == np.inf:
            _copy(refuter, level + (JOINED if if_cut == np.inf else CUT), level)
            has_deduced = True
        else:
            product = (if_cut + 1e-3 * if_joined) * (if_joined + 1e-3 * if_cut)
            if product > best_product:
                best_product = product
                easier, harder = (CUT, JOINED) if if_cut < if_joined else (JOINED, CUT)
                _copy(refuter, level + easier, level + EASIER)
                _copy(refuter, level + harder, level + HARDER)
    if has_deduced:
        return DEDUCED
    return BRANCHED if best_product >= 0 else SETTLED


@inline
def _list_candidates(refuter: Refuter, node: Node) -> int:
    """Put the undecided edges that could delay a task on a heap, and return their number.

    An edge ranks by the delay of its transfer, over the slack that the transfer would leave.
    """
    subgraph = refuter.propagator.subgraph
    status = refuter.propagator.status[0]
    count = 0
    for edge in range(subgraph.size[0].edges):
        forward = delay_of(subgraph, node, FORWARD, edge)
        delay = larger(forward, 0.0) + larger(delay_of(subgraph, node, BACKWARD, edge), 0.0)
        if delay > 0 and is_undecided(subgraph, node, edge):
            child = subgraph.ends[BACKWARD, edge]
            length = node.heads[FORWARD, child] + subgraph.run[child] + node.heads[BACKWARD, child]
            slack = larger(status.horizon - length - forward, 0.0)
            push(refuter.candidates, count, delay / (slack + subgraph.run[child] + delay / 8), edge)
            count += 1
    status.work += 8 * subgraph.size[0].edges
    return count


@inline
def _make_children(refuter: Refuter, level: int, edge: int) -> tuple[float, float]:
    """Cut an edge of a node at the level CUT above it, and join the edge at the level JOINED.

    Return for each child the sum by which heads and tails rise, or inf at a contradiction.
    """
    propagator = refuter.propagator
    if_cut = if_joined = 0.0
    for offset in range(CUT, JOINED + 1):
        _copy(refuter, level, level + offset)
        node = node_at(refuter, level + offset)
        propagator.status[0].rise = 0.0
        set_all_stale(propagator, False)
        decide(propagator, node, edge, offset == CUT)
        rise = propagator.status[0].rise if propagate(propagator, node) else np.inf
        if_cut, if_joined = (rise, if_joined) if offset == CUT else (if_cut, rise)
    return if_cut, if_joined


@inline
def _copy(refuter: Refuter, source_level: int, target_level: int) -> None:
    size = refuter.propagator.subgraph.size[0]
    source, target = node_at(refuter, source_level), node_at(refuter, target_level)
    for side in range(2):
        for task in range(size.tasks):
            target.heads[side, task] = source.heads[side, task]
    for task in range(size.tasks):
        target.cluster[task] = source.cluster[task]
    for edge in range(size.edges):
        target.is_cut[edge] = source.is_cut[edge]
    refuter.propagator.status[0].work += size.tasks
