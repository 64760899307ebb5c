"""The rules of a schedule with copies, checked on the user's own graph and not on a cloned one."""

from collections.abc import Iterator

import numpy as np

from taskschedule.model.arrays import Array, Floats, true_indices
from taskschedule.model.schedule import Schedule
from taskschedule.text import plain_number
from taskschedule.validation.demands import link_times

# Edges are checked in batches of about this many pairs of a parent's run and a child's.
PAIRS_AT_ONCE = 200_000


def copy_faults(schedule: Schedule, leeway: Floats) -> Iterator[str]:
    """Yield a message for each copy that is not allowed, and each run that lacks an input."""
    graph, runs = schedule.graph, schedule.runs
    counts = np.bincount(runs.task)
    is_allowed = (graph.values("duplicable") > 0) & schedule.problem.goal.duplicate
    for task in true_indices((counts > 1) & ~is_allowed):
        reason = "is not duplicable" if schedule.problem.goal.duplicate else "no task may be copied"
        yield f"copy: {graph.task_name(task)} is scheduled {counts[task]} times, but {reason}"
    for run in true_indices(runs.finish + leeway < schedule.finish[runs.task]):
        yield f"copy: a copy of {graph.task_name(runs.task[run])} ends before its first run"
    pairs = np.cumsum(counts[graph.sources] * counts[graph.targets])
    cuts = np.flatnonzero(np.diff(pairs // PAIRS_AT_ONCE)) + 1
    by_task = np.argsort(runs.task, kind="stable")
    for edges in np.split(np.arange(graph.edges), cuts) if graph.edges else ():
        # A need is one edge and one run of its child. An offer is a need and one run of the parent.
        need_edge, receiver = _each_run(edges, graph.targets[edges], counts, by_task)
        needs = np.arange(len(need_edge))
        need, sender = _each_run(needs, graph.sources[need_edge], counts, by_task)
        weights = graph.edge_weights[need_edge[need]]
        times = link_times(schedule.machine, weights, runs.proc[sender], runs.proc[receiver[need]])
        sent = runs.finish[sender] + (0 if graph.lag is None else graph.lag[need_edge[need]])
        arrival = np.fmin.reduceat(sent + times, np.searchsorted(need, needs))
        for late in true_indices(~(arrival <= (runs.start + leeway)[receiver])):
            yield _late_input_message(schedule, need_edge[late], receiver[late], arrival[late])


def _each_run(rows: Array, tasks: Array, counts: Array, by_task: Array) -> tuple[Array, Array]:
    """Repeat each of `rows` for every run of its task, and return the rows with those runs."""
    repeats = counts[tasks]
    offsets = np.arange(repeats.sum()) - np.repeat(repeats.cumsum() - repeats, repeats)
    first_run = (counts.cumsum() - counts)[tasks]
    return np.repeat(rows, repeats), by_task[np.repeat(first_run, repeats) + offsets]


def _late_input_message(schedule: Schedule, edge: int, run: int, arrival: float) -> str:
    """Return the message that a run starts before any run of a parent can get its data there."""
    graph, runs = schedule.graph, schedule.runs
    child = f"{graph.task_name(runs.task[run])} on processor {runs.proc[run]}"
    parent = f"its parent {graph.task_name(graph.sources[edge])}"
    if not np.isfinite(arrival):
        return f"{child} has no link from any run of {parent}"
    return (
        f"precedence: {child} starts at {plain_number(runs.start[run])}, before the data of "
        f"any run of {parent} is there at {plain_number(arrival)}"
    )
