"""The EST evaluator, which turns a priority vector into a task order, a schedule and a makespan."""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taskschedule.errors import InputError
from taskschedule.jit import inline, wide_kernel
from taskschedule.model.arrays import Floats, Indices, Table, frozen
from taskschedule.model.features import PLAIN
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.appending import FreeTimes, append, append_unequal, clear
from taskschedule.placement.decoder import Decoder, decode_rows
from taskschedule.placement.instance import NO_TIMES, Instance, Placement, instance_of
from taskschedule.placement.ordering import (
    OrderWork,
    can_queue_by_rank,
    has_nan,
    order_by_heap,
    queue_entries,
    take_ready,
)
from taskschedule.placement.pruning import pruned
from taskschedule.placement.simd import larger
from taskschedule.placement.threads import core_count, run_all
from taskschedule.placement.transfers import schedule_with

# A thread is worth waking for about this many tasks and edges of work.
LEAST_SHARE = 20_000
# A problem with any feature beyond these goes to the general decoder.
FAST_PATH = PLAIN


class Workspace(NamedTuple):
    """The work arrays with which one thread evaluates priorities on the fast path."""

    ordering: OrderWork
    order: Indices
    free: FreeTimes
    ready: Floats
    placed: Placement

    @classmethod
    def empty(cls, instance: Instance) -> "Workspace":
        return cls(
            ordering=OrderWork.empty(instance.tasks),
            order=np.zeros(instance.tasks, np.uint32),
            free=FreeTimes.empty(instance.procs),
            ready=np.zeros(instance.procs),
            placed=Placement.empty(instance.tasks),
        )

    def schedule(self, problem: Problem) -> Schedule:
        """Return a copy of the schedule that was evaluated last."""
        return schedule_with(problem, self.placed, NO_TIMES)


class PriorityEvaluator:
    """An evaluator that list-schedules one problem by given vectors of task priorities.

    Several threads may share it.
    """

    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        self.problem = problem
        self._threads = threads or core_count()
        self._kernel: Callable[..., None]
        self._new_work: Callable[[], Workspace | Decoder]
        if problem.features in FAST_PATH:
            self._instance, order = pruned(problem)
            kernel = _evaluate_identical if problem.identical else _evaluate_unequal
            self._kernel = partial(kernel, self._instance, order)
            self._new_work = partial(Workspace.empty, self._instance)
        else:
            self._instance = instance_of(problem)
            self._kernel = partial(decode_rows, self._instance)
            self._new_work = partial(Decoder.of, problem, self._instance)
        self._local = threading.local()

    def makespans(self, priorities: ArrayLike) -> Floats:
        """Return the makespan for each row of a (k, tasks) array of priorities.

        It is inf where a missing link keeps a task from being placed.
        """
        rows = checked_priorities(priorities, self._instance.tasks, dimensions=2)
        makespans = np.empty(len(rows))
        work = len(rows) * (self._instance.tasks + len(self._instance.parents.task))
        threads = min(self._threads, len(rows), work // LEAST_SHARE)
        if threads <= 1:
            self._evaluate(rows, makespans)
            return makespans
        # Large batches go in smaller pieces, so that a slow core holds nothing up.
        pieces = min(len(rows), max(threads, work // (25 * LEAST_SHARE) // threads * threads))
        cuts = [len(rows) * piece // pieces for piece in range(pieces + 1)]
        spans = map(slice, cuts, cuts[1:])
        run_all([partial(self._evaluate, rows[span], makespans[span]) for span in spans], threads)
        return makespans

    def schedule(self, priorities: ArrayLike) -> Schedule:
        """Return the schedule that one priority vector gives."""
        row = checked_priorities(priorities, self._instance.tasks, dimensions=1)
        self._evaluate(row[None], np.empty(1))
        return self._local.work.schedule(self.problem)

    def _evaluate(self, rows: Table, makespans: Floats) -> None:
        """Fill `makespans` for the priority vectors in `rows`, using this thread's work arrays."""
        if not hasattr(self._local, "work"):
            self._local.work = self._new_work()
        self._kernel(rows, self._local.work, makespans)
        if math.isnan(makespans.sum()):
            raise InputError("priorities must not be NaN")


def checked_priorities(priorities: ArrayLike, tasks: int, dimensions: int) -> Floats:
    """Return the priorities as a float array, or raise `InputError` if their shape is wrong."""
    try:
        array = frozen(priorities)
    except (TypeError, ValueError):
        raise InputError("priorities must be a rectangular array of numbers") from None
    if array.ndim != dimensions or array.shape[-1] != tasks:
        wanted = f"(k, {tasks})" if dimensions == 2 else f"({tasks},)"
        raise InputError(f"priorities must have the shape {wanted}, not {array.shape}")
    return array


@wide_kernel
def _evaluate_identical(
    instance: Instance, order: Instance, rows: Table, work: Workspace, makespans: Floats
) -> None:
    """Fill `makespans` for each row of priorities, on identical processors."""
    for row in range(len(rows)):
        makespans[row] = _makespan(instance, order, rows[row], work, True)


@wide_kernel
def _evaluate_unequal(
    instance: Instance, order: Instance, rows: Table, work: Workspace, makespans: Floats
) -> None:
    """Fill `makespans` for each row of priorities, where processors or links differ."""
    for row in range(len(rows)):
        makespans[row] = _makespan(instance, order, rows[row], work, False)


@inline
def _makespan(
    instance: Instance, order: Instance, priorities: Floats, work: Workspace, are_identical: bool
) -> float:
    """Append the ready tasks by falling priority, and return the makespan, or NaN for a NaN.

    `order` has the edges that decide which tasks are ready. Choosing a task and placing it are two
    chains of steps that each wait on the last, so in one loop the processor runs them side by side.
    """
    if has_nan(priorities):
        return np.nan
    clear(work.free, instance.procs)
    first_free = 0.0
    if can_queue_by_rank(priorities, work.ordering):
        words = queue_entries(order.parents, work.ordering)
        for _ in range(instance.tasks):
            task, words = take_ready(order.children, work.ordering, words)
            first_free = _append(instance, task, work, first_free, are_identical)
    else:
        order_by_heap(order.parents, order.children, priorities, work.ordering, work.order)
        for task in work.order:
            first_free = _append(instance, task, work, first_free, are_identical)
    makespan = 0.0
    for proc in range(instance.procs):
        makespan = larger(makespan, work.free.proc[proc])
    return makespan


@inline
def _append(
    instance: Instance, task: int, work: Workspace, first_free: float, are_identical: bool
) -> float:
    """Append one task, and return the first time at which an identical processor is free."""
    if are_identical:
        return append(instance, task, work.free, first_free, work.placed)
    append_unequal(instance, task, work.ready, work.free.proc, work.placed)
    return 0.0
