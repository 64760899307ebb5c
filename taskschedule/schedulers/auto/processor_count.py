"""The choice of how many of a machine's identical processors the searches should use.

Where transfers are long, most processors are of no use, and only give a search more ways to
scatter the graph.
"""

from collections.abc import Iterator

from taskschedule.model.features import CHOICES, GOALS
from taskschedule.model.problem import Problem
from taskschedule.model.variants import on_fewer_processors
from taskschedule.schedulers.run import Run
from taskschedule.schedulers.static_lists import heft

FEWEST = 4
# Processors are enough only if HEFT keeps them busy for at most this share of the time,
MOST_BUSY = 0.45
# and if it loses on them at most this share of its gap to the lower bound.
MOST_LOSS = 0.25


def enough_processors(run: Run) -> Problem:
    """Return the run's problem on the fewest processors from which its search has little to gain.

    The choice is among powers of two, so that a larger machine gives the same search as long as
    its further processors are of no use.
    """
    problem = run.problem
    if not problem.identical or problem.features & (CHOICES | GOALS):
        return problem
    least_capacity = (problem.least_run @ problem.cores_held) / MOST_BUSY
    cores = problem.machine.total_cores / problem.machine.procs
    assert run.best is not None
    trials = {
        fewer: heft(fewer, run).makespan
        for fewer in _smaller_problems(problem)
        if fewer.machine.procs * cores * 2 * run.best.makespan >= least_capacity
    }
    if not trials:
        return problem
    shortest = min(heft(problem, run).makespan, *trials.values())
    tolerated = shortest + MOST_LOSS * (shortest - run.bounds.value)
    for fewer, makespan in trials.items():
        if makespan <= tolerated and fewer.machine.procs * cores * makespan >= least_capacity:
            return fewer
    return problem


def _smaller_problems(problem: Problem) -> Iterator[Problem]:
    """Yield the problem on each power of two of its processors, from FEWEST to fewer than all."""
    count = FEWEST
    while count < min(problem.machine.procs, len(problem.graph)):
        yield on_fewer_processors(problem, count)
        count *= 2
