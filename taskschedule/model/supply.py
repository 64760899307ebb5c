"""The edges between the runs of a schedule with copies: which run supplies which."""

import numpy as np

from taskschedule.model.arrays import Array, Floats
from taskschedule.model.problem import Problem


def supply_edges(
    problem: Problem, task: Array, proc: Array, finish: Floats
) -> tuple[Array, tuple[Array, Array]]:
    """Give each run, for each of its inputs, the run of the parent that gets it there first.

    The first runs must be one of each task, in task order. Return the graph's edge behind each new
    one, and the new edges' sending and receiving runs. Edges into first runs keep their numbers.
    """
    graph, count = problem.graph, len(problem.graph)
    by_target = np.argsort(graph.targets, kind="stable")
    copies, slots = _members(graph.parents.first, task[count:])
    edges = np.append(np.arange(graph.edges), by_target[slots])
    receivers = np.append(graph.targets, count + copies).astype(int)
    senders = graph.sources[edges].astype(int)

    def arrivals(of: Array, runs: Array) -> Floats:
        weights = graph.edge_weights[edges[of]]
        return finish[runs] + problem.transfer_times(weights, proc[runs], proc[receivers[of]])

    # Each round offers every edge that is still waiting the next run of its parent.
    by_task = np.argsort(task, kind="stable")
    first = np.append(0, np.bincount(task).cumsum())
    parents = senders.copy()
    waiting = np.arange(len(edges))
    soonest = arrivals(waiting, senders)
    for number in range(1, int(np.diff(first).max())):
        waiting = waiting[first[parents[waiting]] + number < first[parents[waiting] + 1]]
        offered = by_task[first[parents[waiting]] + number]
        times = arrivals(waiting, offered)
        is_local = proc[offered] == proc[receivers[waiting]]
        is_sooner = (times < soonest[waiting]) | ((times == soonest[waiting]) & is_local)
        senders[waiting[is_sooner]] = offered[is_sooner]
        soonest[waiting[is_sooner]] = times[is_sooner]
    return edges, (senders, receivers)


def _members(first: Array, owners: Array) -> tuple[Array, Array]:
    """Return each slot of the owners' compressed lists, after its owner's place in `owners`."""
    begins = first[owners].astype(int)
    sizes = first[owners + 1] - begins
    places = np.repeat(np.arange(len(owners)), sizes)
    return places, np.arange(sizes.sum()) + (begins - (sizes.cumsum() - sizes))[places]
