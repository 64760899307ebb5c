"""Find the changes by which a user could shorten a run, and what each would save."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from taskschedule.api.result import Result
from taskschedule.errors import InputError
from taskschedule.explanation.what_if import Saving, Scaling, quick_solve, time_saved
from taskschedule.model.features import GOALS, WITH_COPIES
from taskschedule.model.recording import ran_on_shared_cluster
from taskschedule.model.variants import with_task_split
from taskschedule.pipelines.tune import is_measured, tune_graphs

# An action is offered only if it saves this share of the makespan.
LEAST_GAIN = 0.02
# At most this many tasks are tried as two halves that run side by side.
SPLITS_TRIED = 3
# A trial of `tune` gets this share of its usual effort.
TUNING_EFFORT = 0.3
# A trial with copies gets this share.
COPIES_EFFORT = 0.1


class Action(NamedTuple):
    """A change that a user could make, with the time and the share of the makespan that it saves.

    `subject` is the number of steps to tune, the size to grow to, the task to split, or the number
    of copies.
    """

    kind: Literal["tune", "grow", "split", "duplicate"]
    subject: int
    saved: float
    share: float


def best_actions(result: Result, savings: list[Saving], scaling: Scaling | None) -> list[Action]:
    """List the actions that would save at least 2% of the makespan, the best first."""
    actions = [*_tuning(result), *_growing(result, scaling), *_splitting(result, savings)]
    actions += _duplicating(result)
    worthwhile = [action for action in actions if action.share >= LEAST_GAIN]
    return sorted(worthwhile, key=lambda action: -action.share)


def _tuning(result: Result) -> Iterator[Action]:
    """Yield the action of tuning a measured run's resource requests, if `tune` changes any.

    The saving is the difference between two replays of the workflow engine.
    """
    graph = result.problem.given_graph
    if not is_measured(graph) or result.problem.features & GOALS:  # A replay keeps no goal.
        return
    if ran_on_shared_cluster(graph):  # There, `tune` promises no time.
        return
    try:
        tuning = tune_graphs([graph], result.machine, {}, None, result.seed, effort=TUNING_EFFORT)
    except InputError:  # The problem has something that an engine's replay lacks.
        return
    if changes := tuning._settings:
        saved = tuning.replayed - tuning.tuned
        yield Action("tune", len(changes), saved, saved / (tuning.replayed or 1))


def _growing(result: Result, scaling: Scaling | None) -> Iterator[Action]:
    """Yield the action of moving to a larger machine, if one was tried.

    The size is the largest tried that exceeds neither twice the present size nor `scaling.enough`.
    """
    if scaling is not None:
        most = min(scaling.enough, 2 * scaling.now)
        size = max((size for size in scaling.makespans if size <= most), default=0)
        if size > scaling.now:
            yield _action("grow", size, result, result.makespan - scaling.makespans[size])


def _splitting(result: Result, savings: list[Saving]) -> Iterator[Action]:
    """Yield an action of splitting a task in two, for each task whose halving saves most.

    Other tasks are not tried, since a split can save no more than a halving.
    """
    least = LEAST_GAIN * result.makespan
    tasks = [
        int(saving.tasks[0]) for saving in savings if not saving.kind and saving.saved >= least
    ]
    for task in tasks[:SPLITS_TRIED]:
        trial = quick_solve(with_task_split(result.problem.opened, task), result.seed)
        yield _action("split", task, result, time_saved(result, trial))


def _duplicating(result: Result) -> Iterator[Action]:
    """Yield the action of allowing copies, if there are transfers that they could spare."""
    problem = result.problem.opened
    has_transfers = problem.machine.procs > 1 and problem.mean_parents.cost.any()
    if problem.features in WITH_COPIES and has_transfers:
        problem = problem.with_goal(problem.goal.to_dict() | {"duplicate": True})
        trial = quick_solve(problem, result.seed, result, COPIES_EFFORT)
        if trial.copies is not None:
            yield _action("duplicate", len(trial.copies.task), result, time_saved(result, trial))


def _action(
    kind: Literal["grow", "split", "duplicate"], subject: int, plan: Result, saved: float
) -> Action:
    return Action(kind, subject, saved, saved / (plan.makespan or 1))
