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

LONGEST_REACH, MOST_STEPS = 512, 4e7  # places; tasks and edges that the walks of one test meet
STEPS_A_CALL = 2e5


def stronger_bounds(
    problem: Problem, bounds: Bounds, has_time: Callable[[], bool]
) -> Iterator[Bounds]:
    """Ever better ones, while there is time. The caller may stop at any."""
    features, table = problem.features, problem.run_table
    if features in ancestors.SUPPORTS and has_time() and _transfers_can_bind(problem, bounds.value):
        heads = _raised(problem, bounds.heads, has_time, is_forward=True)
        tails = _raised(problem, bounds.tails, has_time, is_forward=False)
        yield (bounds := bounds_from(problem, heads, tails).raised_to(bounds.value))
    if features in trade_off.SUPPORTS and problem.is_open and has_time():
        yield (bounds := bounds.with_sum(trade_off.trade_off_bound(problem)))
    heads, tails = bounds.heads, bounds.tails
    if (
        features in resources.SUPPORTS
        and table is not None
        and np.isinf(table).any()
        and has_time()
    ):
        yield (bounds := bounds.with_sum(resources.resource_load(problem, heads, tails)))
    if features in weighted.SUPPORTS and table is not None and has_time():
        yield (bounds := bounds.with_sum(weighted.weighted_load(table, heads, tails)))
    if features in cliques.SUPPORTS and features not in PLAIN:  # there, the others say as much
        yield bounds.with_sum(cliques.clique_bound(problem, heads, tails))


def _transfers_can_bind(problem: Problem, bound: float) -> bool:
    graph, run = problem.graph, problem.least_run
    parents = timed(graph.parents, *fastest_link(problem))
    longest = (longest_paths(graph.order, parents, run, True, graph.release) + run).max()
    return bool(parents.cost.any() and longest > bound / 2)


def _raised(
    problem: Problem, heads: Floats, has_time: Callable[[], bool], is_forward: bool
) -> Floats:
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
        reach,
    )
    tasks_a_call = 1 + int(STEPS_A_CALL * len(graph) / size / max(reach, 1))
    for first in range(0, len(graph), tasks_a_call):
        if has_time():
            raise_heads(walk, first, min(len(graph), first + tasks_a_call))
    return walk.heads[place]
