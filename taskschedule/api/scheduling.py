"""Run one scheduler on a problem, and turn its best schedule into a validated `Result`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from taskschedule.api.result import Result
from taskschedule.bounds.combined import is_impossible
from taskschedule.errors import InputError, InvalidScheduleError, is_interrupt, warn
from taskschedule.model.arrays import frozen
from taskschedule.model.features import AIMS
from taskschedule.model.problem import Problem
from taskschedule.model.recording import has_inferred_edges
from taskschedule.model.schedule import Schedule, as_schedule_of, on_first_processors
from taskschedule.model.variants import without_aims, without_idle_deadline
from taskschedule.placement import decoder
from taskschedule.placement.evaluator import PriorityEvaluator, checked_priorities
from taskschedule.schedulers.registry import Scheduler
from taskschedule.schedulers.run import BlockedByLinks, Run
from taskschedule.schedulers.static_lists import place_as_heft
from taskschedule.validation.validator import validated

Parameters = Mapping[str, object]


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises on Ctrl-C.

    For the same on SIGTERM, call `signal.signal(signal.SIGTERM, signal.default_int_handler)`.

    Parameters:
        result: The best schedule so far. It is kept as the attribute `result`.

    Examples:
        >>> import taskschedule as ts
        >>> def stop(result):
        ...     raise KeyboardInterrupt
        >>> try:
        ...     ts.solve(ts.random_graph(20), procs=2, callback=stop)
        ... except ts.Interrupted as interruption:
        ...     print(interruption.result.interrupted)
        True
    """

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def run_scheduler(
    scheduler: Scheduler,
    parameters: Parameters,
    run: Run,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Run a scheduler on the problem of a fresh `Run`, and return the validated best schedule.

    `callback` gets a validated result at each improvement.
    """
    problem = run.problem
    scheduler.check_support(problem.features)
    run.problem = without_idle_deadline(problem)
    if run.initial is not None:
        run.initial = on_first_processors(as_schedule_of(run.initial, run.problem))

    def result_of(schedule: Schedule) -> Result:
        return validated_result(as_schedule_of(schedule, problem), run, scheduler.name, parameters)

    if callback is not None:
        run.on_improvement = lambda schedule: callback(result_of(schedule))
    try:
        return result_of(best_schedule(scheduler, run, parameters))
    except (KeyboardInterrupt, Exception) as error:
        if run.best is None or not is_interrupt(error):
            raise
        raise Interrupted(replace(result_of(run.best), interrupted=True)) from None


def with_conflict(result: Result, run: Run) -> Result:
    """Add to an infeasible result the constraints that clash, if the run can prove that some do."""
    if result.feasible or run.proof_failed or has_inferred_edges(result.graph):
        return result
    from taskschedule.schedulers.proof.conflict import conflict_in

    problem = result.problem.opened
    conflict = None
    if run.is_impossible or is_impossible(problem, run.bounds):
        conflict = conflict_in(problem, run.time_left)
    return replace(result, conflict=conflict, seconds=run.seconds())


def bare_makespan(
    scheduler: Scheduler, problem: Problem, parameters: Parameters, seed: int, max_evals: int | None
) -> float:
    """Return the makespan that `solve` would find on equal links, without bounds or validation."""
    run = Run(problem, seed, max_evals)
    schedule = _schedule_by(scheduler, run, parameters)
    return min(schedule.makespan, run.best.makespan if run.best else math.inf)


def best_schedule(scheduler: Scheduler, run: Run, parameters: Parameters) -> Schedule:
    """Call the scheduler, and again on fewer processors if missing links have blocked it."""
    _ = run.bounds  # They are worked out now, so that their time counts against the limit.
    if run.initial is not None:
        run.offer(run.initial)
    if not _attempt(scheduler, run, parameters):
        from taskschedule.schedulers.missing_links import without_dead_ends

        if run.problem.machine.equal_links:
            raise InvalidScheduleError(f"{scheduler.name} gave a schedule that never ends")
        narrowed = replace(run, problem=without_dead_ends(run.problem), on_improvement=run.offer)
        warn(
            f"{scheduler.name} reached a task that missing links cut off, so it ran again with "
            "each task kept to processors that its neighbours can always reach"
        )
        _attempt(scheduler, narrowed, parameters)
        run.evaluations = narrowed.evaluations
    assert run.best is not None
    return run.best


def _attempt(scheduler: Scheduler, run: Run, parameters: Parameters) -> bool:
    """Call the scheduler once, and say whether the run then has a schedule."""
    try:
        schedule = _schedule_by(scheduler, run, parameters)
    except BlockedByLinks:
        return False
    run.evaluations = run.evaluations or 1
    run.offer(schedule)
    return run.best is not None


def _schedule_by(scheduler: Scheduler, run: Run, parameters: Parameters) -> Schedule:
    """Return the schedule that the scheduler gives, or that of the priorities that it gives."""
    if ignored := run.problem.goal.features & AIMS & ~scheduler.supports:
        # It has a run of its own, since what it proves there is no bound on this problem.
        with run.on_variant(without_aims(run.problem, ignored), run.offer) as inner:
            if run.initial is not None and run.initial.copies is None:
                inner.initial = as_schedule_of(run.initial, inner.problem)
                inner.offer(inner.initial)
            return _schedule_by(scheduler, inner, parameters)
    answer = scheduler.load()(run.problem, run, **parameters)
    if answer is None:
        raise InvalidScheduleError(f"{scheduler.name} returned neither a schedule nor priorities")
    schedule = answer if isinstance(answer, Schedule) else _placed(scheduler, run, answer)
    if math.isnan(schedule.makespan):
        raise InvalidScheduleError(f"{scheduler.name} gave a time that is not a number")
    return schedule


def _placed(scheduler: Scheduler, run: Run, priorities: ArrayLike) -> Schedule:
    """Build a schedule from a scheduler's priorities, with insertion if it asked for that."""
    problem = without_aims(run.problem, AIMS & ~decoder.SUPPORTS)
    if not scheduler.insertion:
        return PriorityEvaluator(problem, run.threads).schedule(priorities)
    ranks = checked_priorities(priorities, len(run.problem.graph), dimensions=1)
    if np.isnan(ranks).any():
        raise InputError("priorities must not be NaN")
    return place_as_heft(problem, ranks)


def validated_result(
    schedule: Schedule, run: Run, algorithm: str, parameters: Parameters
) -> Result:
    """Validate a schedule, and make it a `Result` with the run's lower bound and statistics."""
    schedule = validated(schedule, algorithm)
    bounds = run.objective_bounds
    # The bounds hold for feasible schedules, so an infeasible one may be below them.
    is_below = not schedule.feasible and bounds.value > schedule.objective
    return Result(
        schedule.problem,
        frozen(schedule.proc, np.int32),
        frozen(schedule.start),
        frozen(schedule.finish),
        transfer_start=schedule.transfer_start,
        copies=schedule.copies,
        lower_bound=0.0 if is_below else bounds.reported_with(schedule.objective),
        algorithm=algorithm,
        seed=run.seed,
        parameters=dict(parameters),
        evaluations=run.evaluations,
        seconds=run.seconds(),
        max_evals=run.max_evals,
        time_limit=run.time_limit,
    )
