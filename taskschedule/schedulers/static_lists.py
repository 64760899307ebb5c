"""Heuristics that rank the tasks once and then place them in turn."""

import numpy as np

from taskschedule.model.arrays import Floats
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.instance import FREE
from taskschedule.placement.list_scheduling import place_by_rank
from taskschedule.schedulers.run import Run


def heft(problem: Problem, run: Run) -> Schedule:
    """Schedule by Heterogeneous Earliest Finish Time (Topcuoglu, Hariri and Wu 2002).

    Tasks go in order of falling upward rank, each where it finishes first, with insertion.
    """
    return place_as_heft(problem, problem.b_level)


def place_as_heft(problem: Problem, ranks: Floats) -> Schedule:
    """Place tasks in order of falling rank, each where it finishes first, with insertion."""
    return place_by_rank(problem, with_exact_ties(ranks), insertion=True)


def cpop(problem: Problem, run: Run) -> Schedule:
    """Schedule by Critical Path on a Processor (Topcuoglu, Hariri and Wu 2002).

    Tasks are ranked by t-level plus b-level, and the critical path stays on the processor that is
    best for it.
    """
    ranks = with_exact_ties(problem.t_level + problem.b_level)
    path = critical_path(problem)
    pins = np.full(len(ranks), FREE, np.int32)
    if problem.run_by_class is None:
        pins[path] = 0
    else:
        table = problem.run_by_class[path]
        barred = np.isinf(table)
        best = np.lexsort((table.sum(axis=0, where=~barred), barred.sum(axis=0)))[0]
        pins[path] = np.where(barred[:, best], FREE, problem.classes.first[best])
    return place_by_rank(problem, ranks, insertion=True, pins=pins)


def hlfet(problem: Problem, run: Run) -> Schedule:
    """Schedule by Highest Level First with Estimated Times (Adam, Chandy and Dickson 1974).

    Tasks go in order of falling static level, without insertion.
    """
    levels = with_exact_ties(problem.static_level)
    return place_by_rank(problem, levels, insertion=False)


def mct(problem: Problem, run: Run) -> Schedule:
    """Schedule by Minimum Completion Time (Maheswaran et al. 1999).

    Ready tasks go in the order of the input, each to the processor where it completes first.
    """
    file_order = np.zeros(len(problem.graph))
    return place_by_rank(problem, file_order, insertion=False)


def with_exact_ties(ranks: Floats) -> Floats:
    """Return ranks in the same order, in which those that differed only by rounding are equal.

    The tie rule then decides between such tasks, and rounding does not.
    """
    if (ranks == np.floor(ranks)).all():
        return ranks
    order = np.argsort(ranks)
    ascending = ranks[order].clip(-1e307, 1e307)  # a plug-in's ranks may be infinite
    steps = np.diff(ascending, prepend=ascending[0]) > 1e-13 * np.abs(ascending)
    tied = np.empty(len(ranks))
    tied[order] = np.cumsum(steps)
    return tied


def critical_path(problem: Problem) -> list[int]:
    """Return the tasks of a longest path from an entry to an exit, by mean times with transfers."""
    children = problem.mean_children
    levels = problem.b_level
    entries = problem.graph.parents.ends()
    path = [int(entries[levels[entries].argmax()])]
    while True:
        first, end = children.first[path[-1]], children.first[path[-1] + 1]
        if first == end:
            return path
        tasks = children.task[first:end]
        lengths = children.cost[first:end] + levels[tasks]
        path.append(int(tasks[lengths == lengths.max()].min()))
