"""Tasks of which no two can run at once must run one after another."""

import numpy as np

from taskschedule.bounds.load import window_load
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, SHARING, WAITS, Feature
from taskschedule.model.problem import Problem

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS
MOST_TASKS = 300


def clique_bound(problem: Problem, heads: Floats, tails: Floats) -> float:
    """The best of one greedy set for each task. On a large graph that costs too much: 0."""
    run = problem.least_run
    if len(run) > MOST_TASKS:
        return 0.0
    longest_first = np.argsort(-run, kind="stable")
    apart = _never_together(problem)[np.ix_(longest_first, longest_first)]
    masks = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(apart, 1, "little")]
    cliques = [longest_first[list(c)] for c in {_grown(task, masks) for task in range(len(run))}]
    return max(window_load(heads[tasks], run[tasks], tails[tasks], 1) for tasks in cliques)


def _grown(task: int, masks: list[int]) -> tuple[int, ...]:
    members, candidates = [task], masks[task]
    while candidates:
        members.append((candidates & -candidates).bit_length() - 1)
        candidates &= masks[members[-1]]
    return tuple(sorted(members))


def _never_together(problem: Problem) -> Array:
    """One follows from the other, or both must use a processor that has room for only one."""
    graph, count = problem.graph, len(problem.graph)
    follows = np.zeros((count, count), bool)
    for task in graph.order:
        parents = graph.parents.task[graph.parents.first[task] : graph.parents.first[task + 1]]
        follows[task] = follows[parents].any(axis=0)
        follows[task, parents] = True
    table, apart = problem.run_table, follows | follows.T
    allowed = (
        np.ones((count, min(2, problem.machine.procs)), bool) if table is None else table < np.inf
    )
    home, is_bound = allowed.argmax(axis=1), allowed.sum(axis=1) == 1
    neighbours = np.outer(is_bound, is_bound) & (home[:, None] == home)
    if problem.one_at_a_time:
        apart |= neighbours & (np.outer(problem.cores_held, problem.cores_held) > 0)
    for resource in problem.resources:
        apart |= neighbours & (resource.amount[:, None] + resource.amount > resource.limit[home])
    np.fill_diagonal(apart, False)
    return apart
