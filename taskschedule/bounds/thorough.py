"""The bounds that cost too much for a heuristic, and that `auto` and `exact` can afford."""

from collections.abc import Callable, Iterator

import numpy as np

from taskschedule.bounds import ancestors, cliques, resources, trade_off, weighted
from taskschedule.bounds.ancestors import Walk, raise_heads
from taskschedule.bounds.combined import Bounds, bounds_from
from taskschedule.bounds.heads import fastest_link, work_of
from taskschedule.model.arrays import Floats, longest_paths, renumbered
from taskschedule.model.features import PLAIN
from taskschedule.model.problem import Problem, timed

# A walk over a task's ancestors goes back at most this many places in the order.
LONGEST_REACH = 512
# The walks for one test of every task meet at most this many tasks and edges.
MOST_STEPS = 4e7
# The clock is checked after about this many steps.
STEPS_A_CALL = 2e5


def stronger_bounds(
    problem: Problem, bounds: Bounds, has_time: Callable[[], bool]
) -> Iterator[Bounds]:
    """Yield ever stronger lower bounds on the makespan, for as long as `has_time()` holds.

    The caller may stop after any of them.
    """
    features = problem.features
    table = problem.run_by_class
    if features in ancestors.SUPPORTS and has_time() and _transfers_can_bind(problem, bounds.value):
        heads = _raised_heads(problem, bounds.heads, has_time, is_forward=True)
        tails = bounds.tails
        if not problem.goal.duplicate:
            tails = _raised_heads(problem, tails, has_time, is_forward=False)
        bounds = bounds_from(problem, heads, tails).raised_to(bounds.value)
        yield bounds
    if features in trade_off.SUPPORTS and problem.is_open and has_time():
        bounds = bounds.raised_to_sum(trade_off.trade_off_bound(problem))
        yield bounds
    heads, tails = bounds.heads, bounds.tails
    has_confined_tasks = table is not None and np.isinf(table).any()
    if features in resources.SUPPORTS and has_confined_tasks and has_time():
        bounds = bounds.raised_to_sum(resources.resource_load(problem, heads, tails))
        yield bounds
    if features in weighted.SUPPORTS and table is not None and has_time():
        bounds = bounds.raised_to_sum(
            weighted.weighted_load(table, problem.classes.size, heads, tails)
        )
        yield bounds
    # On a plain problem, cliques add nothing to the other bounds.
    if features in cliques.SUPPORTS and features not in PLAIN:
        yield bounds.raised_to_sum(cliques.clique_bound(problem, heads, tails))


def _transfers_can_bind(problem: Problem, bound: float) -> bool:
    """Return whether transfers take time, and the longest path with them is over half `bound`."""
    graph = problem.graph
    run = problem.least_run
    parents = timed(graph.parents, *fastest_link(problem))
    longest = (longest_paths(graph.order, parents, run, True, graph.release) + run).max()
    return bool(parents.cost.any() and longest > bound / 2)


def _raised_heads(
    problem: Problem, heads: Floats, has_time: Callable[[], bool], is_forward: bool
) -> Floats:
    """Return the heads, raised by a walk over each task's ancestors while there is time.

    Unless `is_forward`, the graph is reversed, so that `heads` are the tails.
    """
    graph = problem.graph
    order = graph.order if is_forward else graph.order[::-1]
    order = order[np.argsort(heads[order], kind="stable")]
    place = np.argsort(order)
    parents = timed(graph.parents if is_forward else graph.children, *fastest_link(problem))
    size = len(graph) + graph.edges
    reach = int(min(LONGEST_REACH, MOST_STEPS / size))
    walk = Walk.of(
        renumbered(parents, place),
        problem.least_run[order],
        work_of(problem)[order],
        heads[order],
        problem.goal.duplicate,
        reach,
    )
    tasks_a_call = 1 + int(STEPS_A_CALL * len(graph) / size / max(reach, 1))
    for first in range(0, len(graph), tasks_a_call):
        if has_time():
            raise_heads(walk, first, min(len(graph), first + tasks_a_call))
    return walk.heads[place]
