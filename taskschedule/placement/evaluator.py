"""The EST evaluator, which turns a priority vector into a task order, a schedule and a makespan."""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taskschedule.errors import InputError
from taskschedule.jit import as_int, inline, wide_kernel
from taskschedule.model.arrays import Floats, Indices, Ints, IntTable, frozen
from taskschedule.model.features import PLAIN
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.appending import FreeTimes, append, append_unequal, clear
from taskschedule.placement.decoder import NO_ROWS, Batch, Decoder, decode_rows
from taskschedule.placement.instance import FREE, NO_TIMES, Instance, Placement, instance_of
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

    If it `takes_mappings`, tasks may be given their processors. Several threads may share it.
    """

    def __init__(
        self, problem: Problem, threads: int | None = None, takes_mappings: bool = False
    ) -> None:
        self.problem = problem
        self._threads = threads or core_count()
        self._kernel: Callable[[Batch, Workspace], None] | Callable[[Batch, Decoder], None]
        self._new_work: Callable[[], Workspace | Decoder]
        if problem.features in FAST_PATH:
            instance, order = pruned(problem)
        else:
            instance = order = instance_of(problem)
        # A mapping may name any processor, and not only as many as there are tasks.
        self._instance = (
            instance._replace(procs=problem.machine.procs) if takes_mappings else instance
        )
        if problem.features in FAST_PATH:
            kernel = _evaluate_identical if problem.identical else _evaluate_unequal
            self._kernel = partial(kernel, self._instance, order)
            self._new_work = partial(Workspace.empty, self._instance)
        else:
            self._kernel = partial(decode_rows, self._instance)
            pins = np.full(instance.tasks, FREE) if takes_mappings else None
            self._new_work = partial(Decoder.of, problem, self._instance, pins=pins)
        self._local = threading.local()

    def makespans(self, priorities: ArrayLike) -> Floats:
        """Return the makespan for each row of a (k, tasks) array of priorities.

        It is inf where a missing link keeps a task from being placed.
        """
        return self.evaluate(priorities).makespans

    def evaluate(
        self, priorities: ArrayLike, procs: IntTable = NO_ROWS, keeps_choices: bool = False
    ) -> Batch:
        """Decode each row of priorities, with the checked mapping in that row of `procs` if any.

        With `keeps_choices`, the batch gets each task's alternative, and `procs` is overwritten.
        """
        rows = checked_priorities(priorities, self._instance.tasks, dimensions=2)
        alternatives = np.zeros(rows.shape, np.int32) if keeps_choices else NO_ROWS
        batch = Batch(rows, procs, alternatives, np.empty(len(rows)))
        work = len(rows) * (self._instance.tasks + len(self._instance.parents.task))
        threads = min(self._threads, len(rows), work // LEAST_SHARE)
        if threads <= 1:
            self._evaluate(batch)
            return batch
        # Large batches go in smaller pieces, so that a slow core holds nothing up.
        pieces = min(len(rows), max(threads, work // (25 * LEAST_SHARE) // threads * threads))
        cuts = [len(rows) * piece // pieces for piece in range(pieces + 1)]
        parts = [Batch._make(table[span] for table in batch) for span in map(slice, cuts, cuts[1:])]
        run_all([partial(self._evaluate, part) for part in parts], threads)
        return batch

    def schedule(self, priorities: ArrayLike, procs: IntTable = NO_ROWS) -> Schedule:
        """Return the schedule that one priority vector gives, with one row of `procs` if any."""
        row = checked_priorities(priorities, self._instance.tasks, dimensions=1)
        self._evaluate(Batch(row[None], procs, NO_ROWS, np.empty(1)))
        return self._local.work.schedule(self.problem)

    def _evaluate(self, batch: Batch) -> None:
        """Fill in a batch, using this thread's work arrays."""
        if not hasattr(self._local, "work"):
            self._local.work = self._new_work()
        self._kernel(batch, self._local.work)
        if math.isnan(batch.makespans.sum()):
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
def _evaluate_identical(instance: Instance, order: Instance, batch: Batch, work: Workspace) -> None:
    """Decode each row of a batch, on identical processors."""
    _evaluate_rows(instance, order, batch, work, True)


@wide_kernel
def _evaluate_unequal(instance: Instance, order: Instance, batch: Batch, work: Workspace) -> None:
    """Decode each row of a batch, where processors or links differ."""
    _evaluate_rows(instance, order, batch, work, False)


@inline
def _evaluate_rows(
    instance: Instance, order: Instance, batch: Batch, work: Workspace, are_identical: bool
) -> None:
    for row in range(len(batch.priorities)):
        pins = batch.procs[row] if len(batch.procs) else work.placed.proc[:0]
        priorities = batch.priorities[row]
        batch.makespans[row] = _makespan(instance, order, priorities, pins, work, are_identical)
        for task in range(instance.tasks if len(batch.alternatives) else 0):
            pins[task], batch.alternatives[row, task] = work.placed.proc[task], task


@inline
def _makespan(
    instance: Instance,
    order: Instance,
    priorities: Floats,
    pins: Ints,
    work: Workspace,
    are_identical: bool,
) -> float:
    """Append the ready tasks by falling priority, and return the makespan, or NaN for a NaN.

    `order` has the edges that decide which tasks are ready, and `pins` may be empty. Choosing tasks
    and placing them are two chains of dependent steps, which in one loop run side by side.
    """
    if has_nan(priorities):
        return np.nan
    clear(work.free, instance.procs)
    first_free = 0.0
    if can_queue_by_rank(priorities, work.ordering):
        words = queue_entries(order.parents, work.ordering)
        # A loop of its own spares the case without a mapping a test for each task.
        if len(pins) == 0:
            for _ in range(instance.tasks):
                task, words = take_ready(order.children, work.ordering, words)
                first_free = _append(instance, task, as_int(FREE), work, first_free, are_identical)
        else:
            for _ in range(instance.tasks):
                task, words = take_ready(order.children, work.ordering, words)
                pin = as_int(pins[task])
                first_free = _append(instance, task, pin, work, first_free, are_identical)
    else:
        order_by_heap(order.parents, order.children, priorities, work.ordering, work.order)
        for task in work.order:
            pin = as_int(pins[task] if len(pins) else FREE)
            first_free = _append(instance, task, pin, work, first_free, are_identical)
    makespan = 0.0
    for proc in range(instance.procs):
        makespan = larger(makespan, work.free.proc[proc])
    return makespan


@inline
def _append(
    instance: Instance,
    task: int,
    pin: int,
    work: Workspace,
    first_free: float,
    are_identical: bool,
) -> float:
    """Append one task, and return the first time at which an identical processor is free."""
    if are_identical:
        return append(instance, task, work.free, pin, first_free, work.placed)
    append_unequal(instance, task, pin, work.ready, work.free.proc, work.placed)
    return 0.0
