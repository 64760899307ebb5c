"""Pose the problem of planning the rest of a run, given what has run so far."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from taskschedule.api.check import ScheduleLike, as_timetable, examine, with_past
from taskschedule.api.problems import problem_for_schedule
from taskschedule.errors import InputError, warn
from taskschedule.formats.graphs.networkx_graphs import GraphLike, as_graph
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.schedules.progress import progress_of, read_progress
from taskschedule.formats.schedules.timetable import Timetable
from taskschedule.model.arrays import Array, Floats, Ints, frozen, true_indices
from taskschedule.model.features import WITH_COPIES, Feature, check_support
from taskschedule.model.goal import GoalKeys
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.list_scheduling import place_by_rank
from taskschedule.text import plain_number, quoted
from taskschedule.validation.demands import run_times
from taskschedule.validation.validator import unknown_processor_message, validated


def replan_problem(
    graph: GraphLike,
    procs: int | Machine | None,
    machine: Machine | None,
    goal: GoalKeys,
    table: Timetable,
    so_far: ScheduleLike | None,
    now: float | str | None,
) -> tuple[Problem, Schedule | None]:
    """Return the problem of the rest of a run, and a schedule that continues the old plan.

    `table` is the old plan. Without `so_far`, that plan is itself a replan, and keeps its started
    tasks and its time. The continued schedule is None if missing links block it.
    """
    graph = as_graph(graph)
    if machine is None and procs is None:
        machine = graph.machine
    problem = problem_for_schedule(graph, table, procs, machine, goal=goal)
    if problem.goal.duplicate:
        check_support("duplication", WITH_COPIES, Feature.STARTED)
    plan, faults, _ = examine(problem, table)
    if plan is None:
        raise InputError(f"the plan does not fit this graph and machine: {faults[0]}")
    _warn_of_old_replan(graph, table)
    if plan.problem.choice is not None:
        problem = problem.chosen(plan.problem.choice)
    if so_far is None and now is None and plan.problem.progress is not None:
        now = plan.problem.progress.now
    if isinstance(so_far, str | os.PathLike):
        with reading(so_far):
            real, is_running, now = _real_times(problem, plan, read_progress(so_far), now)
    else:
        real, is_running, now = _real_times(problem, plan, _progress_rows(so_far), now)
    problem = with_past(real, is_running, now)
    pins = np.unique(real.proc, return_inverse=True)[1] if problem.identical else real.proc
    carried_on = place_by_rank(problem, -plan.start, insertion=True, pins=frozen(pins, np.int32))
    if carried_on.makespan == np.inf:
        return problem.opened, None
    return problem.opened, validated(carried_on, "carrying the plan on")


def _progress_rows(so_far: ScheduleLike | None) -> Timetable:
    """Return the real times of the started tasks as a table, which is empty for None."""
    if isinstance(so_far, Schedule | Timetable):
        return as_timetable(so_far)
    if so_far is None:
        return progress_of([])
    return progress_of(dict(so_far) if isinstance(so_far, Mapping) else so_far)


def _warn_of_old_replan(graph: TaskGraph, table: Timetable) -> None:
    """Warn if the table is a replan of version 0.2.0, which did not save the whole machine."""
    saved = table.header.get("problem")
    has_new_pins = isinstance(saved, dict) and "pin" in saved and not graph.pin
    if has_new_pins and table.header.get("version") == "0.2.0":
        warn(
            "a replan of version 0.2.0 does not hold the machine's overhead and speeds. If it had "
            "any, go on from the first plan instead"
        )


def _real_times(
    problem: Problem, plan: Schedule, table: Timetable, now: float | str | None
) -> tuple[Schedule, Array, float]:
    """Return the run so far as a schedule, flags for the running tasks, and the present time.

    A task that has not started has its planned processor, and NaN for its times.
    """
    graph = problem.graph
    table = table.fitted_to(graph)
    proc, start, finish = _known_times(plan, table)
    latest = float(np.fmax.reduce(np.fmax(start, finish), initial=0))
    stated_now = table.header.get("now") if now is None else now
    now = latest if stated_now is None else graph.time_scale.parse("now", stated_now)
    if now < latest:
        raise InputError(f"it has a time of {plain_number(latest)}, which is later than now")
    if early := true_indices(~np.isnan(start[graph.targets]) & np.isnan(finish[graph.sources])):
        raise InputError(
            f"{graph.task_name(graph.targets[early[0]])} has started, but its parent "
            f"{quoted(graph.ids[graph.sources[early[0]]])} has not finished"
        )
    # A running task ends as planned, or now if it is overdue.
    is_running = ~np.isnan(start) & np.isnan(finish)
    finish = np.where(is_running, np.maximum(start + run_times(problem, proc), now), finish)
    if barred := true_indices(np.isinf(finish)):
        raise InputError(f"{graph.task_name(barred[0])} may not run on processor {proc[barred[0]]}")
    return Schedule(problem, proc, start, finish), is_running, now


def _known_times(plan: Schedule, table: Timetable) -> tuple[Ints, Floats, Floats]:
    """Return each task's processor, and its real start and finish or else NaN.

    The times come from the table, or else from the plan if that is itself a replan.
    """
    graph = plan.graph
    tasks = table.tasks_in(graph)
    if unknown := true_indices(tasks < 0):
        raise InputError(f"task {quoted(table.ids[unknown[0]])} is not in the graph")
    if repeated := true_indices(np.bincount(tasks, minlength=1) > 1):
        raise InputError(f"{graph.task_name(repeated[0])} has two rows. Keep one")
    proc = plan.proc.copy()
    start = np.full(len(graph), np.nan)
    finish = np.full(len(graph), np.nan)
    if progress := plan.problem.progress:
        started = plan.problem.started
        start[started] = plan.start[started]
        finish[started] = np.where(progress.is_running, np.nan, plan.finish[started])
    pairs = zip(table.procs, plan.proc[tasks].tolist(), strict=True)
    procs = [planned if real is None else real for real, planned in pairs]
    proc[tasks] = replace(table, procs=procs, header={"problem": None}).proc_numbers(plan.machine)
    start[tasks], finish[tasks] = table.start, table.finish
    if misplaced := true_indices((proc < 0) | (proc >= plan.procs)):
        raise InputError(
            unknown_processor_message(graph.ids[misplaced[0]], proc[misplaced[0]], plan.procs)
        )
    is_mistimed = (start < 0) | (finish < start) | np.isinf(start) | np.isinf(finish)
    if mistimed := true_indices(is_mistimed):
        name = graph.task_name(mistimed[0])
        raise InputError(f"{name} must start at 0 or later, and end after that")
    return proc, start, finish
