"""Tasks of which no two can run at once must run one after another."""

import numpy as np

from taskschedule.bounds.load import window_load
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.features import CHOICES, GOALS, PLAIN, SHARING, WAITS, Feature
from taskschedule.model.problem import Problem

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# On a graph with more tasks than this, the bound costs too much.
MOST_TASKS = 300


def clique_bound(problem: Problem, heads: Floats, tails: Floats) -> float:
    """Return a lower bound on the makespan from sets of tasks of which no two can overlap.

    One set is grown greedily from each task. On a large graph that costs too much, and the bound is
    0.
    """
    run = problem.least_run
    if len(run) > MOST_TASKS:
        return 0.0
    longest_first = np.argsort(-run, kind="stable")
    apart = _never_together(problem)[np.ix_(longest_first, longest_first)]
    masks = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(apart, 1, "little")]
    distinct = {_greedy_clique(task, masks) for task in range(len(run))}
    cliques = [longest_first[list(members)] for members in distinct]
    return max(window_load(heads[tasks], run[tasks], tails[tasks], 1) for tasks in cliques)


def _greedy_clique(task: int, masks: list[int]) -> tuple[int, ...]:
    """Grow a maximal clique from `task`, where `masks` holds each task's neighbours as bits."""
    members = [task]
    candidates = masks[task]
    while candidates:
        members.append((candidates & -candidates).bit_length() - 1)
        candidates &= masks[members[-1]]
    return tuple(sorted(members))


def _never_together(problem: Problem) -> Array:
    """Return a boolean matrix of the pairs of tasks that can never run at the same time.

    Either one descends from the other, or both are confined to a processor that can't hold both.
    """
    graph = problem.graph
    count = len(problem.graph)
    follows = np.zeros((count, count), bool)
    for task in graph.order:
        parents = graph.parents.task[graph.parents.first[task] : graph.parents.first[task + 1]]
        follows[task] = follows[parents].any(axis=0)
        follows[task, parents] = True
    apart = follows | follows.T
    if problem.run_table is None:
        allowed = np.ones((count, min(2, problem.machine.procs)), bool)
    else:
        allowed = problem.run_table < np.inf
    proc = allowed.argmax(axis=1)
    is_confined = allowed.sum(axis=1) == 1
    same_proc = np.outer(is_confined, is_confined) & (proc[:, None] == proc)
    if problem.one_at_a_time:
        apart |= same_proc & (np.outer(problem.cores_held, problem.cores_held) > 0)
    for resource in problem.resources:
        apart |= same_proc & (resource.amount[:, None] + resource.amount > resource.limit[proc])
    np.fill_diagonal(apart, False)
    return apart
