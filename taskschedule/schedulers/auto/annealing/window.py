"""A window of a task order as a small problem of its own, and the timing of its tasks.

Each task of the window is pinned to its processor, or else free. A free task that a move delays
goes where it ends first, of the processors from which the rest can still end in time.
"""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.jit import as_index, as_int, inline
from taskschedule.model.arrays import Adjacency, Array, Flags, Floats, Indices, Table
from taskschedule.placement.appending import latest_arrivals
from taskschedule.placement.arrivals import data_ready, data_ready_on
from taskschedule.placement.instance import Instance, Placement, or_zero, transfer_time
from taskschedule.placement.simd import larger, pick, smaller

# A free task's choice of processor counts its tail there with this weight, beside its finish.
TAIL_WEIGHT = 0.17

STATUS = np.dtype(
    [
        ("random", np.uint64),
        ("size", np.int64),
        ("critical", np.int64),
        ("work", np.int64),
        ("moves", np.int64),
        ("padding", np.uint64, 11),  # keeps two windows off one cache line
    ]
)


class Window(NamedTuple):
    """The tasks of a window, numbered from 0 in their first order, and their present schedule."""

    status: Annotated[Array, STATUS]
    members: Indices  # each task's number in the whole graph
    run: Table  # by task and processor, as are the next two
    release: Table  # when the processor and the inputs from before the window are ready
    tail: Table  # the longest path from the task's end through the tasks after the window
    order: Indices
    place: Indices  # each task's index in `order`
    is_pinned: Flags
    now: Placement
    kept: Placement  # the schedule before the move that is being tried
    rest: Floats  # the longest path from each task's end, in the kept schedule
    critical: Indices
    free: Floats  # by processor, as is the next
    ready: Floats

    @classmethod
    def empty(cls, tasks: int, procs: int, seed: int) -> "Window":
        """Return a window with room for so many tasks."""
        status = np.zeros(1, STATUS)
        status["random"] = seed
        members, order, place, critical = np.zeros((4, tasks), np.uint32)
        run, release, tail = np.zeros((3, tasks, procs))
        free, ready = np.zeros((2, procs + 16))[:, :procs]
        return cls(
            status=status,
            members=members,
            run=run,
            release=release,
            tail=tail,
            order=order,
            place=place,
            is_pinned=np.zeros(tasks, bool),
            now=Placement.empty(tasks),
            kept=Placement.empty(tasks),
            rest=np.zeros(tasks),
            critical=critical,
            free=free,
            ready=ready,
        )


def inner_instance(whole: Instance, tasks: int) -> Instance:
    """Return an instance with the links of `whole`, and room for the edges within a window."""
    edges = min(len(whole.parents.task), tasks * (tasks - 1) // 2)

    def lists() -> Adjacency:
        first = np.zeros(tasks + 1, np.uint32)
        return Adjacency(first, np.zeros(edges, np.uint32), np.zeros(edges))

    parent_lags, child_lags = np.zeros((2, edges if len(whole.parent_lags) else 0))
    no_times = np.zeros(0)
    return whole._replace(
        tasks=tasks,
        parents=lists(),
        children=lists(),
        parent_lags=parent_lags,
        child_lags=child_lags,
        release=no_times,
        tail=no_times,
    )


@inline
def clear_free_times(window: Window) -> None:
    for proc in range(len(window.free)):
        window.free[proc] = 0.0


@inline
def finish_on(inner: Instance, window: Window, task: int, proc: int) -> float:
    """Return when `task` ends if it is appended to `proc`."""
    ready = data_ready_on(inner, window.now.proc, window.now.finish, task, as_int(proc))
    start = larger(ready, larger(window.free[proc], window.release[task, proc]))
    return start + window.run[task, proc]


@inline
def free_choice(inner: Instance, window: Window, task: int, limit: float) -> tuple[int, float]:
    """Return the processor and finish of a free task, whose paths must not be over `limit`.

    Of equal choices it stays where it is.
    """
    is_general = len(inner.bandwidth) > 0 or len(inner.parent_lags) > 0
    latest, sender, runner_up = 0.0, 0, 0.0
    if is_general:
        data_ready(inner, window.now.proc, window.now.finish, task, window.ready)
    else:
        latest, sender, runner_up = latest_arrivals(inner.parents, window.now, task)
    present = as_int(window.now.proc[task])
    best, best_rating = present, np.inf
    for number in range(len(window.free)):
        proc = as_index(number)
        ready = window.ready[proc] if is_general else runner_up if proc == sender else latest
        start = larger(ready, larger(window.free[proc], window.release[task, proc]))
        finish = window.ready[proc] = start + window.run[task, proc]
        tail = window.tail[task, proc]
        rating = finish + TAIL_WEIGHT * tail if finish + tail <= limit else np.inf
        rating *= 1 - 1e-12 if number == present else 1.0
        best = pick(rating < best_rating, number, best)
        best_rating = smaller(best_rating, rating)
    return as_index(best), window.ready[as_index(best)]


@inline
def keep(inner: Instance, window: Window) -> float:
    """Make the present schedule the kept one, list its critical tasks, and return its length."""
    status = window.status[0]
    now, children = window.now, inner.children
    clear_free_times(window)
    length = 0.0
    for place in range(status.size - 1, -1, -1):
        task = window.order[place]
        proc = as_index(now.proc[task])
        rest = larger(window.tail[task, proc], window.free[proc])
        for edge in range(children.first[task], children.first[task + 1]):
            child = children.task[edge]
            childs_proc = as_index(now.proc[child])
            wait = transfer_time(inner, children.cost[edge], proc, childs_proc)
            wait += or_zero(inner.child_lags, edge)
            rest = larger(rest, wait + window.run[child, childs_proc] + window.rest[child])
        window.rest[task] = rest
        window.free[proc] = rest + window.run[task, proc]
        window.place[task] = place
        window.kept.proc[task] = now.proc[task]
        window.kept.finish[task] = now.finish[task]
        length = larger(length, now.finish[task] + window.tail[task, proc])
    count = 0
    for task in range(status.size):
        window.critical[count] = task
        count += now.finish[task] + window.rest[task] >= length * (1 - 1e-9)
    status.critical = count
    status.work += status.size
    return length
