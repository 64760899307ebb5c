"""A run that is under way, as a problem in which what has started is fixed."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taskschedule.api.checking import (
    ScheduleLike,
    as_timetable,
    examine,
    partial_problem,
    problem_for,
)
from taskschedule.errors import InputError
from taskschedule.evaluate.listing import place_by_rank
from taskschedule.evaluate.retiming import order_in_time
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.schedules.progress import progress_of, read_progress
from taskschedule.formats.schedules.timetable import Timetable
from taskschedule.model.arrays import Array, Floats, Ints, frozen, places
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.pins import ANY, pinned_procs
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.model.validate import misplaced, run_times, violations
from taskschedule.options import real_number
from taskschedule.text import plain_number, quoted


class _Facts(NamedTuple):
    """By task. One that has not started has its planned processor, and no times."""

    proc: Ints
    start: Floats
    finish: Floats
    now: float

    @property
    def has_started(self) -> Array:
        return ~np.isnan(self.start)


def under_way(
    graph: TaskGraph,
    procs: int | None,
    machine: Machine | None,
    initial: ScheduleLike | None,
    so_far: ScheduleLike,
    now: float | None,
) -> tuple[Problem, Schedule | None]:
    """The problem with the real run times, and the old plan carried on from them."""
    if initial is None:
        raise InputError("--progress needs the plan that is running: give it with --initial")
    table = as_timetable(initial)
    if machine is None and procs is None:
        machine = graph.machine
    plan, faults = examine(problem_for(graph, table, machine, {"procs": procs}), table)
    if plan is None:
        raise InputError(f"the plan does not fit this graph and machine: {faults[0]}")
    if isinstance(so_far, str | os.PathLike):
        with reading(so_far):
            facts = _facts(plan, read_progress(so_far), now)
    elif isinstance(so_far, Schedule):
        facts = _facts(plan, as_timetable(so_far), now)
    else:
        facts = _facts(
            plan, progress_of(dict(so_far) if isinstance(so_far, Mapping) else so_far), now
        )
    problem = _with_facts(plan.problem, facts)
    if problem.has_ports:
        return problem, None
    pins = np.unique(facts.proc, return_inverse=True)[1] if problem.identical else facts.proc
    carried_on = place_by_rank(problem, -plan.start, insertion=True, pins=frozen(pins, np.int32))
    return problem, carried_on if carried_on.makespan < np.inf else None


def _facts(plan: Schedule, table: Timetable, now: float | None) -> _Facts:
    graph, tasks = plan.graph, table.tasks_in(plan.graph)
    for row in places(tasks < 0)[:1]:
        raise InputError(f"task {quoted(table.ids[row])} is not in the graph")
    for task in places(np.bincount(tasks, minlength=1) > 1)[:1]:
        raise InputError(f"{graph.task_name(task)} has two rows. Keep one")
    pairs = zip(table.procs, plan.proc[tasks].tolist(), strict=True)
    where = [planned if real is None else real for real, planned in pairs]
    proc, (start, finish) = plan.proc.copy(), np.full((2, len(graph)), np.nan)
    proc[tasks] = replace(table, procs=where, header={"problem": None}).proc_numbers(plan.machine)
    start[tasks], finish[tasks] = table.start, table.finish
    for task in places((proc < 0) | (proc >= plan.procs))[:1]:
        raise InputError(misplaced(graph.ids[task], proc[task], plan.procs))
    for task in places((start < 0) | (finish < start) | np.isinf(start) | np.isinf(finish))[:1]:
        raise InputError(f"{graph.task_name(task)} must start at 0 or later, and end after that")
    latest = float(np.fmax.reduce(np.fmax(start, finish), initial=0))
    now = table.header.get("now") if now is None else now
    if (now := latest if now is None else real_number("now", now)) < latest:
        raise InputError(f"it has a time of {plain_number(latest)}, which is later than now")
    for edge in places(~np.isnan(start[graph.targets]) & np.isnan(finish[graph.sources]))[:1]:
        raise InputError(
            f"{graph.task_name(graph.targets[edge])} has started, but its parent "
            f"{quoted(graph.ids[graph.sources[edge]])} has not finished"
        )
    # A running task ends as planned, or now if it is overdue.
    finish = np.where(
        np.isnan(finish), np.maximum(start + run_times(plan.problem, proc), now), finish
    )
    return _Facts(proc, start, finish, now)


def _with_facts(old: Problem, facts: _Facts) -> Problem:
    graph, has_started = old.graph, facts.has_started
    is_kept = ~has_started[graph.targets] | _were_waited_for(old, facts)
    for edge in places(facts.start[graph.targets] < facts.finish[graph.sources])[:1]:
        raise InputError(f"{graph.edge_name(edge)}: the child started before the parent ended")
    weights, machine = _real_run_times(old, facts)
    pins = pinned_procs(graph, old.machine)
    pins = np.where(has_started, facts.proc, ANY if pins is None else pins)
    releases = np.maximum(facts.now, 0 if graph.release is None else graph.release)
    changed = replace(
        graph,
        weights=weights,
        sources=graph.sources[is_kept],
        targets=graph.targets[is_kept],
        edge_weights=graph.edge_weights[is_kept],
        lag=None if graph.lag is None else graph.lag[is_kept],
        release=np.where(has_started, facts.start, releases),
        pin=[None if pin == ANY else pin for pin in pins.tolist()],
        extras=graph.extras._replace(edges={}),
    )
    times = (np.nan_to_num(own, nan=np.inf) for own in (facts.start, facts.finish))
    order = order_in_time(changed, *times)
    problem = Problem(changed, machine, started=frozen(order[has_started[order]], np.uint32))
    _check_past(problem, facts)
    return problem


def _were_waited_for(old: Problem, facts: _Facts) -> Array:
    """An edge whose child really started sooner than the model allows has to go."""
    graph = old.graph
    ends = facts.proc[graph.sources], facts.proc[graph.targets]
    sent = facts.finish[graph.sources] + (0 if graph.lag is None else graph.lag)
    return sent + old.transfer_times(graph.edge_weights, *ends) <= facts.start[graph.targets]


def _real_run_times(old: Problem, facts: _Facts) -> tuple[Floats, Machine]:
    """The overhead goes into the others' times, since a real run may have had less."""
    machine, has_started, took = old.machine, facts.has_started, facts.finish - facts.start
    # Rounding must not carry a task past its real end, and into the next one's way.
    took = np.where(facts.start + took > facts.finish, np.nextafter(took, 0), took)
    if machine.costs is None and machine.speeds is None:
        weights = np.where(has_started, took, old.graph.weights + machine.overhead)
        return weights, machine.replace(overhead=None)
    costs = np.column_stack([run_times(old, np.full(len(took), p)) for p in range(machine.procs)])
    costs[has_started, facts.proc[has_started]] = took[has_started]
    weights = np.where(has_started, took, old.graph.weights)
    return weights, machine.replace(costs=costs, speeds=None, overhead=None)


def _check_past(problem: Problem, facts: _Facts) -> None:
    if not (present := facts.has_started).any():
        return
    past = partial_problem(problem, present)
    rows = facts.proc[present], facts.start[present], facts.finish[present]
    if fault := next(violations(Schedule(past, *rows)), None):
        raise InputError(f"what has run so far does not fit this machine: {fault}")
