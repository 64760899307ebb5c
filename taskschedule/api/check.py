"""Check a schedule from any source against a graph, and name each constraint that it breaks."""

import os
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from taskschedule.api.problems import problem_for_schedule
from taskschedule.caller import option
from taskschedule.errors import InputError
from taskschedule.files import PathLike
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.formats.schedules.results import (
    choice_columns,
    goal_dict,
    progress_dict,
    transfers_dict,
)
from taskschedule.formats.schedules.timetable import Timetable, read_timetable, timetable_of
from taskschedule.formats.schedules.transfers import with_transfers
from taskschedule.model.arrays import Array, Floats, true_indices
from taskschedule.model.features import check_support
from taskschedule.model.goal import GoalKeys
from taskschedule.model.machine import Machine
from taskschedule.model.modes import Choice, cores_in_mode, mode_counts, moldable
from taskschedule.model.problem import Problem
from taskschedule.model.rest_of_run import rest_of_run
from taskschedule.model.schedule import Runs, Schedule, schedule_of_runs
from taskschedule.model.variants import on_free_links, subproblem
from taskschedule.options import real_number
from taskschedule.text import plain_number, quoted
from taskschedule.validation import validator
from taskschedule.validation.demands import run_times
from taskschedule.validation.validator import missed_goals, unknown_processor_message, violations

ScheduleLike: TypeAlias = (
    Schedule | Timetable | PathLike | Mapping[str, object] | list[dict[str, object]]
)


class Examination(NamedTuple):
    """The outcome of checking a schedule's rows against a problem: the schedule and its faults."""

    schedule: Schedule | None  # It is None unless each task has a row with a real processor.
    faults: list[str]
    missed_goals: list[str]  # A valid schedule may still miss deadlines and budgets.

    @property
    def all_faults(self) -> list[str]:
        """The broken constraints, and then the missed deadlines and budgets."""
        return self.faults + self.missed_goals


def check(
    graph: GraphLike,
    schedule: ScheduleLike,
    procs: int | Machine | None = None,
    *,
    machine: Machine | None = None,
    tolerance: float = 0.0,
    deadline: float | str | None = None,
    budget: Mapping[str, float | str] | None = None,
    duplicate: bool = False,
) -> list[str]:
    """Name each constraint that a schedule breaks.

    The machine, the deadline and the budget default to those that the schedule was made for. If it
    records no machine, the graph's is used, or else as many processors as the schedule names.

    Parameters:
        graph: A `TaskGraph`, or a `networkx.DiGraph` with `weight` attributes.
        schedule: A `Schedule`, the path of any tool's schedule, or data like `Result.to_dict()`.
        procs: The number of identical processors, or a `Machine`.
        machine: The processors and their links.
        tolerance: By how much times may be off, if they were rounded.
        deadline: The time by which every task must end, as a number or as text such as `"8h"`.
        budget: Limits on totals, as in `{"cost": 50}`. A total is `cost`, or a name in `uses`.
        duplicate: Whether a task may have several rows, as copies. A result with copies says so.

    Returns:
        A sentence for each fault. The list is empty if the schedule is valid.

    Raises:
        InputError: If the graph or the schedule can't be read.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> ts.check(graph, ts.solve(graph, procs=2), deadline=4)
        ["deadline: task 'b' (2 to 5) ends after 4"]
    """
    table = as_timetable(schedule)
    goal = GoalKeys(deadline=deadline, budget=budget, duplicate=duplicate)
    problem = problem_for_schedule(graph, table, procs, machine, goal=goal)
    return examine(problem, table, real_number("tolerance", tolerance)).all_faults


def as_timetable(schedule: ScheduleLike) -> Timetable:
    """Return the rows of a schedule that is given as an object, as a file or as plain data."""
    if isinstance(schedule, Timetable):
        return schedule
    if isinstance(schedule, Schedule):
        problem = {"machine": schedule.machine.to_dict(), **progress_dict(schedule.problem)}
        problem |= goal_dict(schedule.problem)
        header = {"problem": problem, **transfers_dict(schedule)}
        tasks, proc, start, finish = schedule.runs
        columns = (
            [schedule.graph.ids[task] for task in tasks.tolist()],
            proc.tolist(),
            start,
            finish,
        )
        return Timetable(*columns, header, choices=choice_columns(schedule))
    if isinstance(schedule, str | os.PathLike):
        return read_timetable(schedule)
    return timetable_of(dict(schedule) if isinstance(schedule, Mapping) else schedule)


def examine(problem: Problem, table: Timetable, tolerance: float = 0.0) -> Examination:
    """Turn a table's rows into a schedule of the problem, and name each broken constraint.

    If the table is a replan, the schedule's problem also records the tasks that had started.
    """
    table = table.fitted_to(problem.graph)
    _ = problem.cost_table, problem.pins  # These refuse bad input.
    rows, faults = _rows_by_task(problem, table)
    proc = table.proc_numbers(problem.machine)
    on_unknown_proc = true_indices((proc < 0) | (proc >= problem.machine.procs))
    faults += [
        unknown_processor_message(table.ids[row], proc[row], problem.machine.procs)
        for row in on_unknown_proc
    ]
    rows[np.isin(rows, on_unknown_proc)] = -1
    if problem.is_open:
        choice, wrong_choices = _choice(problem, table, rows)
        if wrong_choices:
            return Examination(None, faults + wrong_choices, [])
        problem = problem.chosen(choice)
    is_present = rows >= 0
    if not is_present.any():
        return Examination(None, faults, [])
    if len(table.ids) > len(problem.graph) and problem.goal.duplicate:
        return _examine_copies(problem, table, proc, faults, tolerance)
    if not is_present.all():  # Missing tasks must not hide what is wrong among the others.
        part = on_free_links(subproblem(problem, is_present))
        schedule = _schedule(part, table, proc, rows[is_present])
        faults += violations(schedule, tolerance)
        return Examination(None, faults, list(missed_goals(schedule, tolerance)))
    if past := _saved_past(problem, table, proc, rows):
        try:
            problem = with_past(*past)
        except InputError as error:
            return Examination(None, [*faults, str(error)], [])
    schedule = _schedule(problem, table, proc, rows)
    if problem.has_ports and table.header.get("transfers") is not None:
        schedule, transfer_faults = with_transfers(schedule, table.header["transfers"], tolerance)
        faults += transfer_faults
    return _judged(schedule, table, faults, tolerance)


def _judged(
    schedule: Schedule, table: Timetable, faults: list[str], tolerance: float
) -> Examination:
    """Add to the `faults` of a table's rows those of the schedule that they make."""
    faults = [*faults, *violations(schedule, tolerance)]
    faults += _false_makespan(schedule, table.header.get("makespan"), tolerance)
    if not faults:  # Nothing is called valid that has a feature which the validator does not know.
        check_support("check", validator.SUPPORTS, schedule.problem.opened.features)
    return Examination(schedule, faults, list(missed_goals(schedule, tolerance)))


def _examine_copies(
    problem: Problem, table: Timetable, proc: Array, faults: list[str], tolerance: float
) -> Examination:
    """Go on examining a table in which tasks have several rows, after the `faults` of its names."""
    if faults:
        return Examination(None, faults, [])
    tasks = table.tasks_in(problem.graph).astype(np.int32)
    finish = _finishes(table.start, table.finish, run_times(problem, proc, tasks=tasks))
    schedule = schedule_of_runs(problem, Runs(tasks, proc, table.start, finish))
    return _judged(schedule, table, [], tolerance)


def valid_schedule(problem: Problem, table: Timetable) -> Schedule:
    """Turn a table's rows into a schedule, and raise `InputError` if they break a constraint.

    Missed deadlines and budgets are allowed.
    """
    schedule, faults, _ = examine(problem, table)
    if schedule is None or faults:
        raise InputError(f"the schedule is not valid here: {faults[0]}. Run check for all faults")
    return schedule


def with_past(so_far: Schedule, is_running: Array, now: float) -> Problem:
    """Return the problem of planning the rest of a run, in which the started tasks are fixed.

    Raise `InputError` if the tasks that have started in `so_far` break a constraint.
    """
    problem = rest_of_run(so_far, is_running, now)
    has_started = ~np.isnan(so_far.start)
    if has_started.any():
        rows = so_far.proc[has_started], so_far.start[has_started], so_far.finish[has_started]
        past = Schedule(on_free_links(subproblem(problem, has_started)), *rows)
        if fault := next(violations(past), None):
            raise InputError(f"what has run so far does not fit this machine: {fault}")
    return problem


def _false_makespan(schedule: Schedule, claimed: object, tolerance: float) -> list[str]:
    """Return a fault if the makespan that a file claims is not the schedule's, and else none."""
    if not (isinstance(claimed, int | float) and np.isfinite(schedule.makespan)):
        return []
    margin = tolerance + 1e-9 * abs(schedule.makespan)
    if schedule.makespan - margin <= claimed <= schedule.makespan + margin:
        return []
    real = plain_number(schedule.makespan)
    return [f"the makespan is given as {claimed}, but the last task ends at {real}"]


def _rows_by_task(problem: Problem, table: Timetable) -> tuple[Array, list[str]]:
    """Return each task's row, or -1, and a fault for each unknown, missing or repeated task."""
    graph = problem.graph
    if tuple(table.ids) == graph.ids:
        return np.arange(len(graph)), []
    tasks = table.tasks_in(graph)
    known = np.flatnonzero(tasks >= 0)
    counts = np.bincount(tasks[known], minlength=len(graph))
    rows = np.full(len(graph), -1)
    rows[tasks[known]] = known
    faults = [f"task {quoted(table.ids[r])} is not in the graph" for r in true_indices(tasks < 0)]
    advice = f". To allow copies, give {option(duplicate=True)}"
    for task in true_indices(counts == 0 if problem.goal.duplicate else counts != 1):
        fault = f"is scheduled {counts[task]} times" if counts[task] else "is missing"
        # Rows on several processors are likely to be meant as copies.
        if (
            counts[task] > 1
            and advice
            and len({str(table.procs[r]) for r in true_indices(tasks == task)}) > 1
        ):
            fault, advice = fault + advice, ""
        faults.append(f"task {quoted(graph.ids[task])} {fault}")
    return rows, faults


def _choice(problem: Problem, table: Timetable, rows: Array) -> tuple[Choice, list[str]]:
    """Return the modes and cores that the rows name, and a fault for each that is not allowed.

    A row that names no mode or cores has its task's first mode, and that mode's cores.
    """
    graph = problem.given_graph

    def by_task(key: str) -> Array:
        cells = table.choices.get(key, [None] * len(table.ids))
        return np.array([*cells, None], float)[rows]  # A missing task's row of -1 gives NaN.

    mode = np.nan_to_num(by_task("mode"))
    cores = by_task("cores")
    is_unknown = (mode % 1 != 0) | (mode < 0) | (mode >= mode_counts(graph))
    faults = [
        f"{graph.task_name(task)} has no mode {plain_number(mode[task])}"
        for task in true_indices(is_unknown)
    ]
    mode = np.where(is_unknown, 0, mode).astype(int)
    stated = cores_in_mode(graph, np.arange(len(graph)), mode)
    most = graph.values("max_cores")
    is_moldable = moldable(graph, problem.machine) & (stated > 0)
    cores = np.where(np.isnan(cores), np.clip(np.ceil(stated), 1, most), cores)
    faults += [
        f"{graph.task_name(task)} is on {plain_number(cores[task])} cores, "
        f"but may take 1 to {plain_number(most[task])}"
        for task in true_indices(is_moldable & ((cores % 1 != 0) | (cores < 1) | (cores > most)))
    ]
    return Choice(mode, np.where(is_moldable, cores, np.nan)), faults


def _saved_past(
    problem: Problem, table: Timetable, procs: Array, rows: Array
) -> tuple[Schedule, Array, float] | None:
    """Return a saved replan's started tasks as a schedule, its running flags and its time.

    These are the arguments of `with_past`. Return None if the table is not a replan.
    """
    if (progress := table.recorded_progress()) is None:
        return None
    now, started, running = progress
    has_started = np.isin(rows, started)
    start = np.where(has_started, table.start[rows], np.nan)
    finish = np.where(has_started, table.finish[rows], np.nan)
    if not (np.isfinite(start) & np.isfinite(finish))[has_started].all():
        raise InputError("each task that has started must have a start and a finish")
    return Schedule(problem, procs[rows], start, finish), np.isin(rows, running), now


def _schedule(problem: Problem, table: Timetable, procs: Array, rows: Array) -> Schedule:
    """Build a schedule from the table's `rows`. A missing finish follows from the run time."""
    proc, start = procs[rows], table.start[rows]
    finish = _finishes(start, table.finish[rows], run_times(problem, proc))
    return Schedule(problem, proc, start, finish)


def _finishes(start: Floats, stated: Floats, run: Floats) -> Floats:
    """Return the `stated` finishes, with those that are missing worked out from the run times."""
    return np.where(np.isnan(stated), start + np.where(np.isinf(run), 0, run), stated)
