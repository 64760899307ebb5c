"""MOHEFT, which carries several partial schedules along HEFT's order of the tasks."""

import math

import numpy as np

from taskschedule.bounds.totals import uses_table
from taskschedule.model.arrays import Table
from taskschedule.model.front import Point, non_dominated
from taskschedule.model.goal import MAKESPAN, total_names
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.options import Count
from taskschedule.placement.instance import FREE
from taskschedule.placement.ordering import priority_order
from taskschedule.placement.stepwise import Stepper
from taskschedule.schedulers.run import BlockedByLinks, Run
from taskschedule.schedulers.static_lists import with_exact_ties


def moheft(problem: Problem, run: Run, *, solutions: Count = 10) -> Schedule:
    """Schedule by Multi-Objective HEFT (Durillo and Prodan 2014).

    Each task extends every partial schedule on every processor. Of the extensions that are not
    dominated in makespan and total, the `solutions` of greatest crowding distance go on.
    """
    graph = problem.graph
    uses = _uses(problem)
    start = Stepper(problem)
    for task in problem.started.tolist():
        start.place(task, FREE)
    order = priority_order(graph.parents, graph.children, with_exact_ties(problem.b_level))
    kept = [(start, 0.0)]
    for task in order[~np.isin(order, problem.started)].tolist():
        totals = uses[task, problem.classes.of].tolist()
        # Of extensions with equal values, the one in which the task ends first stands for all.
        extensions: dict[Point, tuple[float, int, int]] = {}
        for number, (partial, total) in enumerate(kept):
            for proc, finish in enumerate(partial.finishes(task).tolist()):
                point = max(finish, partial.makespan), total + totals[proc]
                if finish < extensions.get(point, (math.inf,))[0]:
                    extensions[point] = finish, number, proc
        if not extensions:
            raise BlockedByLinks
        parents, kept = kept, []
        for point in _least_crowded(non_dominated(extensions), solutions):
            _, number, proc = extensions[point]
            kept.append((parents[number][0].copy(), point[1]))
            kept[-1][0].place(task, proc)
        run.progress(len(kept[0][0].steps) / len(graph))
    for partial, _ in kept:
        run.offer(partial.schedule())
    assert run.best is not None
    return run.best


def _uses(problem: Problem) -> Table:
    """Return what each task adds on each class of processor to the total that is traded for time.

    That is the total to minimise, or else the first with a budget, or the first that there is.
    """
    goal = problem.goal
    names = [goal.minimize, *goal.budgets, *total_names(problem.graph, problem.machine), ""]
    return uses_table(problem, next(name for name in names if name != MAKESPAN))


def _least_crowded(front: list[Point], count: int) -> list[Point]:
    """Return the `count` points of a sorted front with the greatest crowding distance."""
    if len(front) <= count:
        return front
    values = np.array(front)
    distance = np.full(len(front), np.inf)
    distance[1:-1] = (np.abs(values[2:] - values[:-2]) / np.ptp(values, axis=0)).sum(axis=1)
    return [front[place] for place in np.sort(np.argsort(-distance, kind="stable")[:count])]
