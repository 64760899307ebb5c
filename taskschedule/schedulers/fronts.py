"""The search of `auto` and `exact` for the whole front of makespan against a total.

Both use the ε-constraint method: each point is the least total that keeps some deadline.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from taskschedule.bounds.totals import uses_table
from taskschedule.model.features import Feature
from taskschedule.model.front import MOST_SCHEDULES, Front
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.model.variants import with_limits_kept, without_aims
from taskschedule.placement.list_scheduling import place_by_rank
from taskschedule.schedulers.auto.portfolio import Portfolio
from taskschedule.schedulers.auto.solver import auto, default_work, has_limit, opening
from taskschedule.schedulers.proof import prover
from taskschedule.schedulers.run import Run

# `auto` tries to prove the front of up to so many tasks, with so much of CP-SAT's work a proof.
MOST_PROVEN_TASKS, PROOF_WORK = 12, 0.1
# Each proof looks for a schedule that is shorter than the last by this share.
SHORTER = 1e-9
# A front gets this many times the work of one search, of which this share is for the makespan.
WORK, MAKESPAN_SHARE = 2.0, 0.15
# List schedules trade time for the total at so many prices, and searches aim at so many deadlines.
PRICES, DEADLINES = 48, 24


def search_front(run: Run, effort: float, proof: bool, is_exact: bool) -> None:
    """Fill `run.front`. If `is_exact`, a proof is tried whatever the size, and gets more work."""
    problem, front = run.problem, run.front
    assert front is not None
    is_small = is_exact or len(problem.graph) <= MOST_PROVEN_TASKS
    if proof and is_small and problem.features in prover.SUPPORTS:
        with _subrun(run, problem, 0.9 if is_exact else 0.5) as inner:
            front.is_exact = _prove_front(inner, effort * (100 if is_exact else 1) * PROOF_WORK)
        if front.is_exact:
            return
    with _subrun(run, without_aims(problem, Feature.TOTAL), MAKESPAN_SHARE) as inner:
        auto(inner.problem, inner, effort=effort * WORK * MAKESPAN_SHARE, proof=False)
    with _subrun(run, problem, 0.05) as inner:
        opening(inner, 0)
    _price_the_total(run)
    usual_work = WORK * (1 - MAKESPAN_SHARE) * default_work(problem, effort)
    work = math.inf if has_limit(run) else usual_work
    for left in range(DEADLINES, 0, -1):
        if run.time_left() > 0 and run.evaluations_left() >= 1 and front.points:
            _search_by(run, _deadline(front, left), work / DEADLINES, 1 / left)
            run.progress(1 - left / DEADLINES)


@contextmanager
def _subrun(run: Run, problem: Problem, share: float) -> Iterator[Run]:
    """Give a run on a variant, with a share of what is left. It adds to the same front."""
    with run.on_variant(problem, run.offer, share) as inner:
        inner.on_progress = run.on_progress and (lambda _: run.progress(0.0))
        yield inner


def _by_deadline(problem: Problem, deadline: float) -> Problem:
    """Return the problem in which all tasks must also end by `deadline`."""
    goal = problem.goal._replace(deadline=min(deadline, problem.goal.deadline))
    return with_limits_kept(
        problem, goal, range(len(problem.graph)) if problem.graph.deadline is not None else ()
    )


def _prove_front(run: Run, work: float) -> bool:
    """Find the front from the cheapest point to the shortest; return whether it is proven."""
    problem, deadline = run.problem, math.inf
    for _ in range(MOST_SCHEDULES):
        limited = _by_deadline(problem, deadline)
        is_proven, cheapest = _proven_best(run, limited, work)
        if not is_proven or cheapest is None:
            return is_proven
        name, budgets = problem.goal.minimize, dict(problem.goal.budgets)
        budgets[name] = min(cheapest.objective, budgets.get(name, math.inf))
        keywords = {"deadline": limited.goal.to_dict().get("deadline"), "budget": budgets}
        is_proven, shortest = _proven_best(run, problem.with_goal(keywords), work, cheapest)
        if not is_proven or shortest is None or shortest.makespan == 0:
            return is_proven
        deadline = shortest.makespan * (1 - SHORTER)
    return False


def _proven_best(
    run: Run, problem: Problem, work: float, known: Schedule | None = None
) -> tuple[bool, Schedule | None]:
    """Solve a variant, and return whether that ended in a proof, and its best feasible schedule."""
    with _subrun(run, problem, 1.0) as inner:
        if known is not None:
            inner.offer(known)
        opening(inner, 1.0)
        if inner.best is not None and not (inner.is_proven() or inner.is_impossible):
            prover.prove(inner, work, inner.time_left())
        is_feasible = inner.best is not None and inner.best.feasible
        return inner.is_proven() or inner.is_impossible, inner.best if is_feasible else None


def _price_the_total(run: Run) -> None:
    """Offer list schedules in which each task minimises its finish plus a price on the total."""
    problem = without_aims(run.problem, Feature.TOTAL)
    uses = uses_table(run.problem, run.problem.goal.minimize)
    if problem.is_open or problem.run_by_class is None:
        return
    extra = np.nan_to_num(uses - uses.min(axis=1, keepdims=True), posinf=0)
    if not extra.any():
        return
    # At the middle price, a task waits for its own length to save what it typically can.
    middle = problem.mean_run.mean() / extra[extra > 0].mean()
    powers = np.linspace(-1.5, math.log10(len(problem.graph)) + 0.5, PRICES)
    for power in np.concatenate([powers[first::4] for first in (0, 2, 1, 3)]):
        if run.time_left() <= 0 or run.evaluations_left() < 1:
            return
        run.evaluations += 1
        bias = extra * middle * 10**power
        run.offer(place_by_rank(problem, problem.b_level, insertion=True, bias=bias))


def _deadline(front: Front, left: int) -> float:
    """Return the deadline for the search that has `left` searches to go, itself included.

    Deadlines rise from the shortest makespan, and lie closer where the total falls faster.
    """
    makespans, totals = np.array(front.points).T
    progress = (makespans - makespans[0]) / (np.ptp(makespans) or 1)
    progress += (totals[0] - totals) / (np.ptp(totals) or 1)
    return float(np.interp(progress[-1] * (1 - left / DEADLINES), progress, makespans))


def _search_by(run: Run, deadline: float, work: float, share: float) -> None:
    """Search for the least total by a deadline, from the front's best schedule that keeps it."""
    assert run.front is not None
    with _subrun(run, _by_deadline(run.problem, deadline), share) as inner:
        inner.offer(run.front.cheapest_by(deadline) or run.front.schedules[0])
        assert inner.best is not None
        portfolio = Portfolio(inner, [inner.best])
        portfolio.bound = None  # It would bound the makespan, which is not minimised here.
        portfolio.context.members = 2
        portfolio.search(work, inner.time_left())
