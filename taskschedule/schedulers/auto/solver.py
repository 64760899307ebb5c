"""`auto`, the default solver, which runs starts, bounds, proofs and searches in turn."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from taskschedule.bounds.thorough import stronger_bounds
from taskschedule.model.features import CHOICES, GOALS
from taskschedule.model.goal import COST, MAKESPAN
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule, as_schedule_of
from taskschedule.model.variants import for_makespan_alone, without_copies
from taskschedule.options import Positive
from taskschedule.placement.instance import instance_of
from taskschedule.schedulers.auto import tidying
from taskschedule.schedulers.auto.copy_search import CopySearch
from taskschedule.schedulers.auto.portfolio import Portfolio
from taskschedule.schedulers.auto.processor_count import enough_processors
from taskschedule.schedulers.auto.search import MEMBERS, Budget, placing_seconds
from taskschedule.schedulers.auto.starts import Starts
from taskschedule.schedulers.proof import branch_and_bound, prover
from taskschedule.schedulers.proof.prover import model_size, prove
from taskschedule.schedulers.run import BlockedByLinks, Run

# With choices or goals on several processors, this share of the search has the choices fixed.
FIXED_SHARE = 0.5
# A graph of 512 tasks gets this many seconds of a typical core for its search, and any graph as
# many at most for its starts. Larger graphs get more search, up to MOST_GROWTH times as much.
CORE_SECONDS, MOST_GROWTH = 4.5, 4
# A search's set-up and first round can't be cut short. They take about this long for each task, and
# at least so many times as long as the first start.
SET_UP_SECONDS_A_TASK, STARTS_A_FIRST_ROUND = 5e-6, 3
# A search has no more members than can each place all tasks this many times.
LEAST_PASSES = 8
# The stronger bounds get at most this share of a time limit, less a set-up that grows by the edge.
BOUNDS_SHARE, BOUNDS_SECONDS_AN_EDGE = 0.15, 2e-7
# The bound by one place gets this share of the budget before the search.
ONE_PLACE_SHARE = 0.07
# Choosing the number of processors, and tidying the best schedule, are each left out if they would
# take more than this share of the time. The choice takes about as long as so many starts.
SIDE_SHARE, STARTS_A_CHOICE = 0.1, 10
# With copies, the search without them gets this share of a limit. Without a limit it gets its usual
# work, and the search with copies COPIES_WORK times as much, after so much a task before a proof.
WITHOUT_COPIES_SHARE, COPIES_WORK, SHORT_COPIES_WORK = 0.4, 0.6, 2e-3
# So few tasks are mostly settled by CP-SAT at once, in so many of its deterministic seconds.
FEW_TASKS, FEW_TASKS_WORK = 16, 0.05


class ProofBudget(NamedTuple):
    """What CP-SAT may spend on problems up to a size."""

    most_tasks: int
    largest_model: int
    work: float  # in its deterministic seconds, where the run has no time limit
    time_share: float  # of a time limit


PROOF_BUDGETS = (ProofBudget(32, 20_000, 0.3, 0.9), ProofBudget(64, 8_000, 0.07, 0.25))


def auto(problem: Problem, run: Run, *, effort: Positive = 1.0, proof: bool = True) -> Schedule:
    """Make starts, strengthen the bounds, try for a proof on a small graph, and search.

    `effort` scales the work where the run has no limit, and `proof` allows the proofs.
    """
    if problem.goal.duplicate:
        search_with_copies(run, effort, proof, 1.0)
    else:
        with tidy_ending(run):
            if portfolio := opening(run, effort if proof else 0):
                improve(run, portfolio, effort, proof)
    assert run.best is not None
    return run.best


def search_with_copies(run: Run, effort: float, proof: bool, time_share: float) -> None:
    """Solve without copies, and then search with them, in `time_share` of a time limit."""
    problem = without_copies(run.problem)
    ends = run.seconds() + time_share * run.time_left()
    _strengthen_bounds(run)
    with run.on_variant(problem, run.offer, time_share * WITHOUT_COPIES_SHARE) as inner:
        if run.initial is not None and run.initial.copies is None:
            inner.initial = as_schedule_of(run.initial, problem)
        run.offer(auto(problem, inner, effort=effort, proof=proof), wins_ties=True)
    if run.is_proven() or run.evaluations_left() < 1 or run.time_left() <= 0:
        return
    search = CopySearch(run)
    work = math.inf if has_limit(run) else COPIES_WORK * default_work(problem, effort)
    # With copies, CP-SAT takes seconds just to load a larger problem.
    is_small = run.time_limit is not None or len(problem.graph) <= PROOF_BUDGETS[0].most_tasks
    if proof and is_small and (budget := _proof_budget(run)):
        search.search(min(work, SHORT_COPIES_WORK * len(problem.graph)), (ends - run.seconds()) / 5)
        proof_work = budget.work * effort if run.time_limit is None else math.inf
        prove(run, proof_work, (ends - run.seconds()) * budget.time_share)
    if not run.is_proven():
        search.search(work, (ends - run.seconds()) * (1 - SIDE_SHARE / 2))
    if run.best and run.best.copies is not None and run.best is not search.leader:
        run.offer(search.keep(run.best), wins_ties=True)


def default_work(problem: Problem, effort: float) -> float:
    """Return the seconds of a typical core that a search gets where the run has no limit."""
    return effort * CORE_SECONDS * min(MOST_GROWTH, math.sqrt(len(problem.graph) / 512))


@contextmanager
def tidy_ending(run: Run) -> Iterator[None]:
    """Keep some of the run's time back, and spend it on tidying the best schedule at the end."""
    limit = run.time_limit
    problem = run.problem
    seconds = tidying.PASSES * len(problem.graph) * placing_seconds(problem, instance_of(problem))
    is_affordable = seconds <= SIDE_SHARE * min(run.time_left(), MOST_GROWTH * CORE_SECONDS)
    if limit is not None and is_affordable:
        run.time_limit = limit - seconds
    try:
        yield
    finally:
        run.time_limit = limit
    if run.best is None:
        raise BlockedByLinks
    if is_affordable:
        run.offer(tidying.tidied(run.best, run.bounds.whole), wins_ties=True)


def opening(run: Run, proof_effort: float) -> Portfolio | None:
    """Give the run its starts and bounds, and return the searches that could improve on them.

    Return None if a start meets the bound, or if no time is left for a search.
    """
    problem = run.problem
    maker = Starts(run, math.inf if has_limit(run) else CORE_SECONDS)
    starts = maker.gather()
    _strengthen_bounds(run)
    if proof_effort and run.best and branch_and_bound.can_solve(problem) and not run.is_proven():
        branch_and_bound.solve(run)
    is_few = len(problem.graph) <= FEW_TASKS
    if is_few and proof_effort and _proof_budget(run) and not run.is_proven():
        prove(run, FEW_TASKS_WORK * proof_effort, run.time_left() / 4)
    first_round = max(
        SET_UP_SECONDS_A_TASK * len(problem.graph), STARTS_A_FIRST_ROUND * sum(maker.seconds[:1])
    )
    if run.is_proven() or run.time_left() <= first_round or not starts:
        return None
    seconds = SIDE_SHARE * min(run.time_left(), MOST_GROWTH * CORE_SECONDS)
    if STARTS_A_CHOICE * maker.pass_seconds <= seconds:
        fewer = enough_processors(run)
        if fewer is not problem:
            narrowed = replace(run, problem=fewer, initial=None, on_improvement=run.offer)
            starts = Starts(narrowed, seconds).gather()
    return Portfolio(run, starts)


def has_limit(run: Run) -> bool:
    """Return whether a time limit or a number of evaluations ends the run."""
    return run.time_limit is not None or run.max_evals is not None


def _strengthen_bounds(run: Run) -> None:
    """Give the run ever stronger bounds, until one proves its best schedule or time is up."""
    set_up = BOUNDS_SECONDS_AN_EDGE * (len(run.problem.graph) + run.problem.graph.edges)
    ends = run.seconds() + BOUNDS_SHARE * run.time_left() - set_up
    steps = stronger_bounds(run.problem, run.bounds, lambda: run.seconds() < ends)
    while not run.is_proven() and (bounds := next(steps, None)):
        run.adopt_bounds(bounds)


def improve(run: Run, portfolio: Portfolio, effort: float, proof: bool) -> None:
    """Spend the run's budget on the searches, with a turn for CP-SAT if the problem is small."""
    context, tasks = portfolio.context, len(run.problem.graph)
    work = default_work(run.problem, effort)
    if has_limit(run):
        work = math.inf
    else:  # A small budget must not be spread over too many members.
        affordable = int(work / (LEAST_PASSES * tasks * context.placing_seconds))
        context.members = max(2, min(MEMBERS, round(MEMBERS * effort), affordable))
    context.planned_work = work
    budget = _proof_budget(run) if proof else None
    if budget:
        portfolio.search(min(work, portfolio.short_work), run.time_left() / 5)
    # A long limit must not put off the first search for long.
    most_work = min(work, MOST_GROWTH * default_work(run.problem, effort))
    whole = Budget(most_work, run.time_left(), run.evaluations_left())
    work -= min(portfolio.tighten_bound(whole.part(ONE_PLACE_SHARE)), work / 2)
    if budget:
        proof_work = budget.work * effort if run.time_limit is None else math.inf
        prove(run, proof_work, run.time_left() * budget.time_share)
    if _is_worth_fixing(run.problem):
        portfolio.search(work * (1 - FIXED_SHARE), run.time_left() * (1 - FIXED_SHARE))
        _search_with_choices_fixed(run, work * FIXED_SHARE)
    else:
        portfolio.search(work, run.time_left())


def _is_worth_fixing(problem: Problem) -> bool:
    """Say whether searches that know no choices or goals could gain by moving tasks around."""
    is_for_makespan = problem.goal.minimize == MAKESPAN and COST not in problem.goal.totals
    has_choices_or_goals = bool(problem.features & (CHOICES | GOALS))
    return has_choices_or_goals and is_for_makespan and problem.machine.procs > 1


def _search_with_choices_fixed(run: Run, work: float) -> None:
    """Run the searches that know no choices or goals, on the best schedule's alternatives.

    They see only the makespan, and the run judges what they find by its own goal.
    """
    assert run.best is not None
    if run.is_proven() or run.evaluations_left() < 1 or run.time_left() <= 0:
        return
    fixed = for_makespan_alone(run.best.problem)
    start = as_schedule_of(run.best, fixed)
    with run.on_variant(fixed, run.offer) as inner:
        inner.offer(start)
        Portfolio(inner, [start]).search(work, run.time_left())


def _proof_budget(run: Run) -> ProofBudget | None:
    """Return what CP-SAT may spend on the run's problem, or None if a proof is out of reach."""
    problem = run.problem
    if problem.features not in prover.SUPPORTS:
        return None
    for budget in PROOF_BUDGETS:
        if len(problem.graph) <= budget.most_tasks and model_size(problem) <= budget.largest_model:
            return budget
    return None
