"""What follows from a horizon, and from the edges that are known to be joined or cut.

An edge whose transfer would pass the horizon is joined. The tasks of a cluster run one after
another, which raises heads and tails, and so joins more edges.
"""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.bounds.one_place.subgraph import BACKWARD, FORWARD, Subgraph
from taskschedule.jit import as_index, as_int, inline
from taskschedule.model.arrays import Array, Flags, Indices, Table
from taskschedule.placement.heap import Heap, pop, push
from taskschedule.placement.simd import larger, smaller

# The tasks that precede a task on its processor are sought this many places before it, and half
# as many after it.
REACH = 96

STATUS = np.dtype(
    [
        ("horizon", np.float64),
        # This is the least time that was found to pass the horizon. Every deduction would also be
        # made for a horizon just below it, so it is the bound that a refutation proves.
        ("least_excess", np.float64),
        ("rise", np.float64),  # the sum by which heads and tails have risen
        ("work", np.int64),
        ("most_work", np.int64),
        ("open_nodes", np.int64),
    ]
)


class Node(NamedTuple):
    """What is known in one node of the search."""

    heads: Table  # by side and task
    cluster: Indices  # by task: a number that it shares with those on its processor
    is_cut: Flags  # by edge


class Propagator(NamedTuple):
    """A subgraph with a horizon, and the work arrays for drawing conclusions from them."""

    status: Annotated[Array, STATUS]
    subgraph: Subgraph
    is_stale: Annotated[Flags, 2]  # by side and task: whether its head may be able to rise
    is_marked: Flags  # by cluster; all are false between uses
    late: Heap  # edges whose data would come after a task's head, by arrival

    @classmethod
    def of(cls, subgraph: Subgraph) -> "Propagator":
        """Return a propagator with new work arrays for `subgraph`."""
        tasks = len(subgraph.run)
        flags = np.zeros((2, tasks), bool), np.zeros(tasks, bool)
        return cls(np.zeros(1, STATUS), subgraph, *flags, Heap.empty(tasks))


@inline
def propagate(propagator: Propagator, node: Node) -> bool:
    """Raise the stale heads and tails until none rises; return False at a contradiction.

    It also stops when the work runs out, since tiny tasks could push each other for very long.
    """
    status = propagator.status[0]
    tasks = propagator.subgraph.size[0].tasks
    is_changing = True
    while is_changing and status.work < status.most_work:
        is_changing = False
        status.work += tasks
        for side in range(2):
            for step in range(tasks):
                task = step if side == FORWARD else tasks - 1 - step
                if propagator.is_stale[side, as_index(task)]:
                    propagator.is_stale[side, as_index(task)] = False
                    is_changing = True
                    if not _raise_head(propagator, node, side, task):
                        return False
    return True


@inline
def set_all_stale(propagator: Propagator, is_stale: bool) -> None:
    """Mark every head and tail as one that may be able to rise, or none."""
    for side in range(2):
        for task in range(propagator.subgraph.size[0].tasks):
            propagator.is_stale[side, task] = is_stale


@inline
def is_undecided(subgraph: Subgraph, node: Node, edge: int) -> bool:
    """Return whether an edge is neither cut nor within a cluster."""
    parent, child = subgraph.ends[FORWARD, edge], subgraph.ends[BACKWARD, edge]
    return not node.is_cut[edge] and node.cluster[parent] != node.cluster[child]


@inline
def decide(propagator: Propagator, node: Node, edge: int, is_cut: bool) -> None:
    """Cut an undecided edge, or else join the clusters of its two tasks."""
    subgraph = propagator.subgraph
    parent, child = subgraph.ends[FORWARD, edge], subgraph.ends[BACKWARD, edge]
    kept, absorbed = node.cluster[parent], node.cluster[child]
    if is_cut:
        node.is_cut[edge] = True
        propagator.is_stale[FORWARD, child] = propagator.is_stale[BACKWARD, parent] = True
    else:
        for task in range(subgraph.size[0].tasks):
            node.cluster[task] = kept if node.cluster[task] == absorbed else node.cluster[task]
    _spread_cuts(propagator, node, as_int(kept), not is_cut)


@inline
def _spread_cuts(propagator: Propagator, node: Node, cluster: int, has_grown: bool) -> None:
    """Cut every edge between `cluster` and any cluster that one cut edge already parts from it.

    So an undecided edge can always be joined. If the cluster `has_grown`, its tasks and their
    neighbours become stale.
    """
    subgraph = propagator.subgraph
    is_parted = propagator.is_marked
    for is_spreading in range(2):
        for task in range(subgraph.size[0].tasks):
            if node.cluster[task] != cluster:
                continue
            for side in range(2):
                propagator.is_stale[side, task] |= has_grown
                for slot in range(subgraph.first[side, task], subgraph.first[side, task + 1]):
                    edge = subgraph.incoming[side, slot]
                    other = subgraph.ends[side, edge]
                    propagator.status[0].work += 2
                    if not is_spreading:
                        is_parted[node.cluster[other]] |= node.is_cut[edge]
                    elif is_parted[node.cluster[other]] and not node.is_cut[edge]:
                        node.is_cut[edge] = True
                        propagator.is_stale[side, task] = True
                        propagator.is_stale[1 - side, other] = True
                    elif has_grown and delay_of(subgraph, node, 1 - side, edge) > 0:
                        propagator.is_stale[1 - side, other] = True
    for task in range(subgraph.size[0].tasks):
        is_parted[task] = False
    propagator.status[0].work += 2 * subgraph.size[0].tasks


@inline
def _sent_at(subgraph: Subgraph, node: Node, side: int, edge: int) -> float:
    """Return the earliest time at which an edge's data can be sent, on one side."""
    sender = subgraph.ends[side, edge]
    return node.heads[side, sender] + subgraph.run[sender] + subgraph.lag[edge]


@inline
def delay_of(subgraph: Subgraph, node: Node, side: int, edge: int) -> float:
    """Return by how much cutting an edge would raise the head of its receiver on one side."""
    arrival = _sent_at(subgraph, node, side, edge) + subgraph.transfer[edge]
    return arrival - node.heads[side, subgraph.ends[1 - side, edge]]


@inline
def _passes_horizon(propagator: Propagator, length: float) -> bool:
    """Return whether `length` is beyond the horizon, and note it if it is the least such."""
    status = propagator.status[0]
    if length <= status.horizon:
        return False
    status.least_excess = smaller(status.least_excess, length)
    return True


@inline
def _raise_head(propagator: Propagator, node: Node, side: int, task: int) -> bool:
    """Raise a task's head on one side; return False if it then can't meet the horizon."""
    subgraph = propagator.subgraph
    rest = subgraph.run[task] + node.heads[1 - side, task]
    head = node.heads[side, task]
    late_edges = 0
    for slot in range(subgraph.first[side, task], subgraph.first[side, task + 1]):
        edge = as_int(subgraph.incoming[side, slot])
        sent = _sent_at(subgraph, node, side, edge)
        arrival = sent + subgraph.transfer[edge]
        head = larger(head, arrival if node.is_cut[edge] else sent)
        propagator.status[0].work += 8
        if arrival > head and is_undecided(subgraph, node, edge):
            if _passes_horizon(propagator, arrival + rest):
                decide(propagator, node, edge, False)
            else:
                push(propagator.late, late_edges, arrival, subgraph.ends[side, edge])
                late_edges += 1
    head = _best_split(propagator, node, side, task, head, late_edges)
    if _passes_horizon(propagator, head + rest):
        return False
    if head > node.heads[side, task]:
        propagator.status[0].rise += head - node.heads[side, task]
        node.heads[side, task] = head
        _mark_dependants(propagator, node, side, task)
    return True


@inline
def _best_split(
    propagator: Propagator, node: Node, side: int, task: int, head: float, late_edges: int
) -> float:
    """Return a task's earliest start from `head` on, whichever late parents share its processor.

    If the k latest do, their clusters do too, and the next latest must send its data.
    """
    is_local = propagator.is_marked
    late = propagator.late
    is_local[node.cluster[task]] = True
    best = np.inf
    while True:
        head = larger(head, _local_finish(propagator, node, side, task))
        while late_edges > 0 and is_local[node.cluster[late.task[0]]]:
            pop(late, late_edges)
            late_edges -= 1
        arrival = late.key[0] if late_edges > 0 else 0.0
        best = smaller(best, larger(head, arrival))
        if head >= best:
            break
        is_local[node.cluster[late.task[0]]] = True
    for cluster in range(propagator.subgraph.size[0].tasks):
        is_local[cluster] = False
    return best


@inline
def _local_finish(propagator: Propagator, node: Node, side: int, task: int) -> float:
    """Return the earliest end of the tasks in the marked clusters that must precede `task`.

    Those are its ancestors, and the tasks that would pass the horizon if they followed it.
    """
    subgraph = propagator.subgraph
    heads, tails = node.heads[side], node.heads[1 - side]
    finish = heads[task] + subgraph.run[task]
    before, beyond = (REACH, REACH // 2) if side == FORWARD else (REACH // 2, REACH)
    first, end = max(0, task - before), min(subgraph.size[0].tasks, task + beyond + 1)
    propagator.status[0].work += 16 + end - first
    latest, work, least_head = 0.0, 0.0, np.inf
    for step in range(end - first):
        other = as_index(end - 1 - step if side == FORWARD else first + step)
        if not propagator.is_marked[node.cluster[other]] or other == task:
            continue
        later, earlier = (as_index(task), other) if side == FORWARD else (other, as_index(task))
        length = finish + subgraph.run[other] + tails[other]
        if subgraph.descends[later, earlier] or _passes_horizon(propagator, length):
            work += subgraph.run[other]
            least_head = smaller(least_head, heads[other])
            latest = larger(latest, least_head + work)
    return latest


@inline
def _mark_dependants(propagator: Propagator, node: Node, side: int, task: int) -> None:
    """Mark as stale what a rise of a task's head on one side may raise in turn."""
    subgraph = propagator.subgraph
    opposite = 1 - side
    for slot in range(subgraph.first[opposite, task], subgraph.first[opposite, task + 1]):
        edge = as_int(subgraph.incoming[opposite, slot])
        child = subgraph.ends[opposite, edge]
        propagator.is_stale[side, child] |= delay_of(subgraph, node, side, edge) > 0
    cluster = node.cluster[task]
    for other in range(max(0, task - REACH), min(subgraph.size[0].tasks, task + REACH + 1)):
        is_mate = node.cluster[as_index(other)] == cluster
        propagator.is_stale[opposite, as_index(other)] |= is_mate
        propagator.is_stale[side, as_index(other)] |= is_mate and other != task
    propagator.status[0].work += 32
