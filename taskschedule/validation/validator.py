"""The validator, which lists the constraints and goals that a schedule breaks.

It works from the problem as stated, and shares no code with placement. Throughout, `leeway` is the
error that is allowed in the times of each of `schedule.runs`. Without copies, run k is task k.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taskschedule.errors import InvalidScheduleError
from taskschedule.model.arrays import Array, Floats, true_indices
from taskschedule.model.features import (
    CHOICES,
    GOALS,
    PLAIN,
    SHARING,
    WAITS,
    Feature,
    check_support,
)
from taskschedule.model.goal import ROUNDING
from taskschedule.model.schedule import Schedule
from taskschedule.model.sizes import show_amount
from taskschedule.text import listed, plain_number, printable, quoted
from taskschedule.validation.copies import copy_faults
from taskschedule.validation.demands import demands_of, run_times, total, transfer_times
from taskschedule.validation.ports import port_faults

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# Edges are checked in batches of this size, so that their arrays stay in the cache.
EDGES_AT_ONCE = 8192
# Fractional amounts may exceed a capacity by this factor, so that ten tenths fit on one core
# whatever their sum comes to in floating point.
FRACTION_MARGIN = 1 + 1e-10


class HeldResource(NamedTuple):
    """A resource that tasks hold while they run, with the processors' capacities for it."""

    name: str
    amount: Floats  # Each run holds this much.
    capacity: Floats  # Each processor has this much.


def violations(schedule: Schedule, tolerance: float = 0.0) -> Iterator[str]:
    """Yield a message for each constraint that the schedule breaks.

    Times may be off by floating-point rounding, plus `tolerance`.
    """
    if faults := list(_malformed(schedule)):
        yield from faults
        return
    leeway = tolerance + _rounding_error(schedule.runs.finish)
    demands = demands_of(schedule.problem)
    machine = schedule.machine
    yield from _wrong_lengths(schedule, demands.weight, leeway)
    yield from _broken_pins(schedule)
    yield from _release_faults(schedule, leeway)
    if schedule.copies is None:
        yield from _precedence_faults(schedule, leeway)
    else:
        yield from copy_faults(schedule, leeway)
    if machine.links == "port":
        yield from port_faults(schedule, leeway)
    capacities = machine.capacities
    tasks = schedule.runs.task
    cores = demands.holds["cores"][tasks]
    if machine.cores is None or ((machine.cores == 1).all() and np.isin(cores, (0, 1)).all()):
        capacities.pop("cores", None)
        yield from _overlaps(schedule, cores > 0, leeway)
    for name, capacity in capacities.items():
        if name in demands.holds and demands.holds[name].any():
            yield from _overfull_moments(
                schedule, HeldResource(name, demands.holds[name][tasks], capacity), leeway
            )


def validated(schedule: Schedule, maker: str) -> Schedule:
    """Return a schedule that `maker` made, or raise `InvalidScheduleError` at its first fault."""
    check_support("the validator", SUPPORTS, schedule.problem.features)
    if fault := next(violations(schedule), None):
        raise InvalidScheduleError(f"{maker} gave an invalid schedule: {fault}")
    if schedule.feasible and (fault := next(missed_goals(schedule), None)):
        raise InvalidScheduleError(f"{maker} took a schedule for feasible that is not: {fault}")
    return schedule


def unknown_processor_message(task: object, proc: int, procs: int) -> str:
    """Return the message for a task on a processor number that the machine does not have."""
    return f"task {quoted(task)} is on processor {proc}, but the processors are 0 to {procs - 1}"


def _rounding_error(times: Floats) -> Floats:
    """Return the floating-point error that is allowed in each of `times`."""
    size = np.abs(times)
    return np.minimum(1e-9 * size, 1e-6) + 1e-15 * size


def _name(schedule: Schedule, run: int) -> str:
    name = f"task {quoted(schedule.graph.ids[schedule.runs.task[run]])}"
    return name if run < len(schedule.graph) else f"a copy of {name}"


def _timed_name(schedule: Schedule, run: int) -> str:
    start, finish = plain_number(schedule.runs.start[run]), plain_number(schedule.runs.finish[run])
    return f"{_name(schedule, run)} ({start} to {finish})"


def _malformed(schedule: Schedule) -> Iterator[str]:
    """Yield a message for each unknown processor, and each time that is not finite."""
    tasks, proc, start, finish = schedule.runs
    for run in true_indices((proc < 0) | (proc >= schedule.procs)):
        yield unknown_processor_message(schedule.graph.ids[tasks[run]], proc[run], schedule.procs)
    for run in true_indices(~(np.isfinite(start) & np.isfinite(finish))):
        yield f"{_timed_name(schedule, run)} has a time that is not finite"


def _wrong_lengths(schedule: Schedule, weight: Floats, leeway: Floats) -> Iterator[str]:
    """Yield a message for each run that starts before 0, or does not last its run time.

    A run on a processor from which the cost table bars its task is reported too.
    """
    tasks, proc, start, finish = schedule.runs
    length = run_times(schedule.problem, proc, weight, tasks)
    for run in true_indices(start < -leeway):
        yield f"{_timed_name(schedule, run)} starts before time 0"
    for run in true_indices(np.abs(start + length - finish) > leeway):
        if np.isinf(length[run]):
            yield f"{_name(schedule, run)} may not run on processor {proc[run]}"
        else:
            right = plain_number(length[run])
            yield f"wrong length: {_timed_name(schedule, run)} should take {right}"


def _broken_pins(schedule: Schedule) -> Iterator[str]:
    """Yield a message for each run of a pinned task on another processor than its pin names."""
    names = schedule.machine.names or ()
    pins = schedule.graph.pin or ()
    proc_by_pin = {
        pin: names.index(pin) if pin in names else int(str(pin).removeprefix("P"))
        for pin in set(pins) - {None}
    }
    runs = schedule.runs
    for run, task in enumerate(runs.task.tolist() if pins else ()):
        if pins[task] is not None and (proc := proc_by_pin[pins[task]]) != runs.proc[run]:
            yield (
                f"pin: {_name(schedule, run)} is on processor {runs.proc[run]}, but pinned "
                f"to processor {proc} ({printable(schedule.machine.proc_name(proc))})"
            )


def _release_faults(schedule: Schedule, leeway: Floats) -> Iterator[str]:
    """Yield a message for each run that starts before its task's release time.

    In a replan, a task that has already started must not be moved later either.
    """
    release = schedule.graph.release
    if release is not None:
        release = release[schedule.runs.task]
        for run in true_indices((schedule.runs.start + leeway < release) & (release > 0)):
            time = plain_number(release[run])
            yield f"release: {_timed_name(schedule, run)} starts before its release at {time}"
    started = schedule.problem.started
    began = 0.0 if release is None else release[started]
    for task in started[schedule.start[started] - leeway[started] > began]:
        yield f"{_timed_name(schedule, task)} is not at the time at which it really started"


def _precedence_faults(schedule: Schedule, leeway: Floats) -> Iterator[str]:
    """Yield a message for each edge whose child starts before the parent's data can arrive."""
    latest = schedule.start + leeway
    for first in range(0, schedule.graph.edges, EDGES_AT_ONCE):
        yield from _precedence_faults_in(schedule, latest, slice(first, first + EDGES_AT_ONCE))


def _precedence_faults_in(schedule: Schedule, latest: Floats, edges: slice) -> Iterator[str]:
    """Yield a message for each of `edges` that lacks a link, or whose data arrives too late.

    `latest` is each task's start plus the error that is allowed in it.
    """
    graph = schedule.graph
    parents, children = graph.sources[edges].astype(np.intp), graph.targets[edges].astype(np.intp)
    transfer = transfer_times(schedule, edges)
    sent = schedule.finish[parents]
    arrival = (sent if graph.lag is None else sent + graph.lag[edges]) + transfer
    for edge in true_indices(~(arrival <= latest[children])):
        parent, child = parents[edge], children[edge]
        number = edges.start + edge
        if not np.isfinite(arrival[edge]):
            yield (
                f"{graph.edge_name(number)} needs a link from processor {schedule.proc[parent]} "
                f"to processor {schedule.proc[child]}, and there is none"
            )
            continue
        event = "its data arrives from" if transfer[edge] else "the end of"
        if graph.lag is not None and graph.lag[number]:
            also = " and its transfer" if transfer[edge] else ""
            event = f"the end of its lag of {plain_number(graph.lag[number])}{also} from"
        yield (
            f"precedence: {_name(schedule, child)} starts at "
            f"{plain_number(schedule.start[child])}, before {event} its parent "
            f"{_name(schedule, parent)} at {plain_number(arrival[edge])}"
        )


def _overlaps(schedule: Schedule, holds_core: Array, leeway: Floats) -> Iterator[str]:
    """Yield a message for each overlap of two tasks on a processor that runs one at a time.

    Only the tasks marked in `holds_core` count. A task of zero length needs its processor too: it
    may touch another task, but not split it.
    """
    _, proc, start, finish = schedule.runs
    # Tasks that do not overlap are in the order of their midpoints, which are quick to sort.
    order = np.argsort(start + finish)
    order = order[np.argsort(proc[order].astype(np.min_scalar_type(proc.max())), kind="stable")]
    order = order[holds_core[order]]
    earlier, later = order[:-1], order[1:]
    suspect = (proc[earlier] == proc[later]) & (finish[earlier] > start[later])
    for crowded in np.unique(proc[later[suspect]]):
        tasks = np.flatnonzero((proc == crowded) & holds_core)
        holder, *others = tasks[np.lexsort((finish[tasks], start[tasks]))]
        for task in others:
            shared = min(finish[holder] - start[task], finish[task] - start[holder])
            if shared > leeway[task]:
                yield (
                    f"overlap on processor {crowded}: "
                    f"{_timed_name(schedule, holder)} and {_timed_name(schedule, task)}"
                )
            if finish[task] > finish[holder]:
                holder = task


def _overfull_moments(schedule: Schedule, resource: HeldResource, leeway: Floats) -> Iterator[str]:
    """Yield a message for each moment at which a processor's tasks exceed its `resource` capacity.

    A task of zero length holds nothing, but must be where it fits, if it fits anywhere.
    """
    _, proc, start, stated_finish = schedule.runs
    finish = stated_finish - leeway
    limit = resource.capacity * (FRACTION_MARGIN if (resource.amount % 1).any() else 1)
    has_length = finish > start
    fits_nowhere = (stated_finish == start) & (resource.amount > limit.max())
    for task in true_indices(~has_length & ~fits_nowhere & (resource.amount > limit[proc])):
        yield _overfull_message(schedule, resource, start[task], [task])
    tasks = np.flatnonzero(has_length & (resource.amount > 0))
    if not len(tasks):
        return
    tasks = tasks[np.argsort(proc[tasks], kind="stable")]
    for proc_tasks in np.split(tasks, np.flatnonzero(np.diff(proc[tasks])) + 1):
        by_start = proc_tasks[np.argsort(start[proc_tasks])]
        by_finish = proc_tasks[np.argsort(finish[proc_tasks])]
        taken = np.cumsum(np.append(0, resource.amount[by_start]))
        freed = np.cumsum(np.append(0, resource.amount[by_finish]))
        moments = np.unique(start[proc_tasks])
        held = taken[np.searchsorted(start[by_start], moments, "right")]
        held -= freed[np.searchsorted(finish[by_finish], moments, "right")]
        # Long sums are not exact, so they only tell which moments to add up with care.
        is_exact = taken[-1] < 2**53 and (resource.amount[proc_tasks] % 1 == 0).all()
        sum_error = 0 if is_exact else 2**-52 * len(proc_tasks) * taken[-1]
        proc_limit = limit[proc[proc_tasks[0]]]
        suspects = moments[held > proc_limit - sum_error]
        allowed = proc_limit if is_exact else proc_limit * (1 + 1e-13)
        for moment, holders in _running_at(suspects, by_start, start, finish):
            if math.fsum(resource.amount[holders]) > allowed:
                yield _overfull_message(schedule, resource, moment, sorted(holders))


def _running_at(
    moments: Floats, by_start: Array, start: Floats, finish: Floats
) -> Iterator[tuple[float, list[int]]]:
    """Yield each of the ascending `moments` with the tasks that are running then.

    `by_start` lists the tasks to consider, in order of start.
    """
    running = by_start[:0]
    begun = 0
    counts = np.searchsorted(start[by_start], moments, "right")
    for moment, count in zip(moments, counts, strict=True):
        running = np.append(running, by_start[begun:count])
        begun = count
        running = running[finish[running] > moment]
        yield moment, running.tolist()


def _overfull_message(
    schedule: Schedule, resource: HeldResource, moment: float, tasks: list[int]
) -> str:
    """Return the message that `tasks` hold more of a resource than their processor has."""
    proc = schedule.runs.proc[tasks[0]]
    held = math.fsum(resource.amount[tasks])
    capacity = float(resource.capacity[proc])
    names = listed([schedule.graph.ids[task] for task in schedule.runs.task[tasks]], most=40)
    verb = "holds" if len(tasks) == 1 else "hold"
    return printable(
        f"processor {proc} is overfull at {plain_number(moment)}: {names} "
        f"{verb} {show_amount(resource.name, held)}, "
        f"and it has {show_amount(resource.name, capacity)}"
    )


def missed_goals(schedule: Schedule, tolerance: float = 0.0) -> Iterator[str]:
    """Yield a message for each deadline or budget that the schedule does not keep."""
    deadlines = schedule.deadlines
    for task in true_indices(schedule.finish > deadlines * ROUNDING + tolerance):
        yield f"deadline: {_timed_name(schedule, task)} ends after {plain_number(deadlines[task])}"
    for name, budget in schedule.problem.goal.budgets.items():
        if (used := total(schedule, name)) > budget * ROUNDING:
            yield f"budget: {quoted(name)} totals {plain_number(used)}, over {plain_number(budget)}"
