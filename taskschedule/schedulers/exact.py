"""Solve a problem exactly with CP-SAT, warm-started by a short run of the default search."""

import math

from taskschedule.errors import InputError
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.options import Positive
from taskschedule.schedulers.auto.search import Budget
from taskschedule.schedulers.auto.solver import opening, search_with_copies, tidy_ending
from taskschedule.schedulers.proof.prover import model_size, prove
from taskschedule.schedulers.run import Run

# A problem is refused if its model would have more terms than this.
LARGEST_MODEL = 3_000_000
# The search for a warm start gets at most this much work.
WARM_UP_CORE_SECONDS = 1.0
# With copies, the warm start is `auto`'s at this effort.
WARM_UP_EFFORT = 0.05
# The bound by one place gets at most this share of a time limit.
BOUND_SHARE = 0.3
# Without a time limit CP-SAT gets this many deterministic seconds, a minute or two on the clock.
WORK = 10.0


def exact(problem: Problem, run: Run, *, effort: Positive = 1.0) -> Schedule:
    """Search with CP-SAT until the optimum is proven or the time limit is reached.

    Without a time limit, the search stops after an amount of work in proportion to `effort`.
    """
    if (size := model_size(problem)) > LARGEST_MODEL:
        raise InputError(
            f"the exact model would have {size:,} terms, over the limit of {LARGEST_MODEL:,}. "
            "Use auto"
        )
    if problem.goal.duplicate:
        search_with_copies(run, WARM_UP_EFFORT, False, 0.2)
        _prove(run, effort)
    else:
        with tidy_ending(run):
            _search_and_bound(run, effort)
            _prove(run, effort)
    assert run.best is not None
    return run.best


def _search_and_bound(run: Run, effort: float) -> None:
    """Find a warm start, and raise the bound by one place for as long as it rises."""
    if portfolio := opening(run, effort):
        portfolio.search(min(portfolio.short_work, WARM_UP_CORE_SECONDS), run.time_left() / 5)
        work = effort * WORK if run.time_limit is None else math.inf
        portfolio.tighten_bound(Budget(work, BOUND_SHARE * run.time_left(), math.inf))


def _prove(run: Run, effort: float) -> None:
    """Run CP-SAT until the time limit, or else for work in proportion to `effort`."""
    if run.time_limit is None:
        prove(run, effort * WORK, math.inf)
    else:
        # With few workers CP-SAT's portfolio proves less than its main search does alone.
        prove(run, math.inf, run.time_left(), run.threads if run.threads >= 8 else 1)
