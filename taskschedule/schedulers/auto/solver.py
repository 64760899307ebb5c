"""`auto`: starts, a short search, a proof where one is within reach, and the long search."""

import math

from taskschedule.bounds.cliques import clique_bound
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.options import Positive
from taskschedule.schedulers.auto.herds import Herds
from taskschedule.schedulers.auto.islands import Islands, Tuning
from taskschedule.schedulers.auto.precompile import compiling_search
from taskschedule.schedulers.auto.rounds import Rounds
from taskschedule.schedulers.auto.starts import Starts
from taskschedule.schedulers.proof.prover import model_size, prove
from taskschedule.schedulers.run import Run

CORE_SECONDS = 4.5  # of search on a graph of 512 tasks
SET_UP_SECONDS_A_TASK = 5e-6  # with the first round, which can't be cut short
# The most tasks, the largest model, CP-SAT's deterministic seconds, and its share of a time limit.
PROOF_BUDGETS = ((32, 20_000, 0.3, 0.75), (64, 8_000, 0.07, 0.25))


def auto(problem: Problem, run: Run, *, effort: Positive = 1.0, proof: bool = True) -> Schedule:
    """The default. `effort` scales the work where no limit is given; `proof` allows CP-SAT."""
    return search(run, Tuning(), effort, proof)


def search(run: Run, tuning: Tuning, effort: float = 1.0, proof: bool = True) -> Schedule:
    if islands := seeded_islands(run, tuning):
        _improve(run, islands, effort, proof)
    assert run.best is not None
    return run.best


def seeded_islands(run: Run, tuning: Tuning) -> Rounds | None:
    """Offer the run its starts. None if they meet the bound, or leave no time for a search."""
    with compiling_search(run.threads, run.problem.is_plain) as wait_for_compiler:
        starts = Starts(run).gather(tuning.every_heuristic, tuning.passes)
        if not run.problem.is_plain and not run.is_proven():
            longest = clique_bound(run.problem, run.bounds.heads, run.bounds.tails)
            run.raise_bound(run.bounds.with_sum(longest).value)
        if run.is_proven() or run.time_left() <= SET_UP_SECONDS_A_TASK * len(run.problem.graph):
            return None
        wait_for_compiler()
    return Islands(run, starts, tuning) if run.problem.is_plain else Herds(run, starts)


def _improve(run: Run, islands: Rounds, effort: float, proof: bool) -> None:
    work = islands.work_for(effort * CORE_SECONDS * min(4, math.sqrt(len(run.problem.graph) / 512)))
    if run.time_limit is not None or run.max_evals is not None:
        work = math.inf
    islands.planned_work = work
    if proof and (budget := _proof_budget(run)):
        islands.search(min(work, islands.short_work), run.time_left() / 5)
        proof_work = budget[0] * effort if run.time_limit is None else math.inf
        prove(run, proof_work, run.time_left() * budget[1])
    islands.search(work, run.time_left())


def _proof_budget(run: Run) -> tuple[float, float] | None:
    for tasks, size, work, share in PROOF_BUDGETS:
        if len(run.problem.graph) <= tasks and model_size(run.problem) <= size:
            return work, share
    return None
