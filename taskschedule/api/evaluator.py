"""Turn priority vectors into makespans and schedules, for searches that users write."""

from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from taskschedule.api.problems import given_or_posed
from taskschedule.bounds.totals import uses_table
from taskschedule.errors import InputError
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.model.arrays import Floats, IntTable, Table
from taskschedule.model.features import AIMS, check_support
from taskschedule.model.goal import MAKESPAN, total_names
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule, as_schedule_of
from taskschedule.model.variants import without_aims
from taskschedule.placement import decoder
from taskschedule.placement.evaluator import PriorityEvaluator, checked_priorities
from taskschedule.placement.instance import FREE
from taskschedule.placement.threads import thread_count
from taskschedule.validation.validator import validated

SUPPORTS = decoder.SUPPORTS | AIMS


class Evaluator:
    """The earliest-start-time (EST) evaluator, which turns priorities into schedules.

    Of the ready tasks, the one of highest priority is appended to the processor where it starts
    first, or on unequal processors ends first. Ties go to the earlier task, and then to the lower
    processor. If tasks share a processor, or have a release or a lag, a task takes the first gap
    that fits it. A task takes the mode and cores with which it ends first within the budgets.

    A mapping may give any task its processor. The evaluator makes no copies.

    `makespans` does not say whether deadlines and budgets are kept, and a schedule's `feasible`
    does. An evaluator can be pickled, and several threads may share one.

    Parameters:
        graph: A `TaskGraph`, a `networkx.DiGraph` with `weight` attributes, or the `Problem` that a
            scheduler was given.
        procs: The number of identical processors, or a `Machine`.
        machine: The processors and their links. By default it is the graph's own.
        threads: How many threads may work. By default there is one for each core.

    Raises:
        InputError: If the graph or the machine can't be used.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 1, "b": 1, "c": 2})
        >>> ts.Evaluator(graph, procs=2).makespans([[3, 2, 1], [1, 2, 3]]).tolist()
        [3.0, 2.0]
    """

    def __init__(
        self,
        graph: "GraphLike | Problem",
        procs: int | Machine | None = None,
        *,
        machine: Machine | None = None,
        threads: int | None = None,
    ) -> None:
        self._problem = given_or_posed(graph, procs, machine)
        self._decoded = without_aims(self._problem, AIMS & ~decoder.SUPPORTS)
        check_support("Evaluator", SUPPORTS, self._problem.features)
        self._threads = threads
        self._evaluator = PriorityEvaluator(self._decoded, thread_count(threads))

    def __reduce__(self) -> tuple[object, ...]:
        # The compiled state is made anew, for as many cores as the other process has.
        return partial(Evaluator, self._problem, threads=self._threads), ()

    @cached_property
    def _with_mappings(self) -> PriorityEvaluator:
        return PriorityEvaluator(self._decoded, thread_count(self._threads), takes_mappings=True)

    @cached_property
    def _uses(self) -> dict[str, Table]:
        """What each alternative adds to each total, on each class of processor."""
        problem = self._problem
        names = total_names(problem.given_graph, problem.machine)
        return {name: uses_table(problem, name) for name in names}

    def makespans(self, priorities: ArrayLike, procs: ArrayLike | None = None) -> Floats:
        """Evaluate many priority vectors.

        Parameters:
            priorities: An array with a row for each vector, and a column for each task.
            procs: Each task's processor, in an array of the same shape. With -1 a task is free.

        Returns:
            The makespan of each row. It is infinite where a missing link blocks the schedule, or
            where a task may not run on its processor.

        Raises:
            InputError: If an array has another shape, or holds NaN or an unknown processor.
        """
        if procs is None:
            return self._evaluator.makespans(priorities)
        rows = checked_priorities(priorities, len(self._problem.graph), dimensions=2)
        return self._with_mappings.evaluate(rows, self._mapping(procs, rows.shape)).makespans

    def totals(self, priorities: ArrayLike, procs: ArrayLike | None = None) -> dict[str, Floats]:
        """Evaluate many priority vectors, and add up what each schedule costs and uses.

        Parameters:
            priorities: An array with a row for each vector, and a column for each task.
            procs: Each task's processor, in an array of the same shape. With -1 a task is free.

        Returns:
            An array for `makespan`, for `cost` if there are prices, and for each name in `uses`.
            All are infinite where the makespan is.

        Raises:
            InputError: If an array has another shape, or holds NaN or an unknown processor.
        """
        rows = checked_priorities(priorities, len(self._problem.graph), dimensions=2)
        mapping = self._mapping(np.full(rows.shape, FREE) if procs is None else procs, rows.shape)
        batch = self._with_mappings.evaluate(rows, mapping, keeps_choices=True)
        classes = self._problem.classes.of.take(batch.procs)
        totals = {MAKESPAN: batch.makespans}
        for name, uses in self._uses.items():
            sums = uses.take(batch.alternatives * uses.shape[1] + classes).sum(axis=1)
            totals[name] = np.where(batch.makespans < np.inf, sums, np.inf)
        return totals

    def schedule(self, priorities: ArrayLike, procs: ArrayLike | None = None) -> Schedule:
        """Build the schedule of one priority vector.

        Parameters:
            priorities: A number for each task.
            procs: A processor for each task, or -1 to leave it free.

        Returns:
            The schedule, which has been validated.

        Raises:
            InputError: If a vector has another length or holds NaN, or the mapping can't be kept.
        """
        if procs is None:
            schedule = self._evaluator.schedule(priorities)
        else:
            mapping = self._mapping(procs, (len(self._problem.graph),))
            schedule = self._with_mappings.schedule(priorities, mapping[None])
            if schedule.makespan == np.inf:
                raise InputError("with these processors, a task is barred or lacks a link")
        return validated(as_schedule_of(schedule, self._problem), "the priority vector")

    def _mapping(self, procs: ArrayLike, shape: tuple[int, ...]) -> IntTable:
        """Return a checked copy of the tasks' processors, which must have the given shape."""
        count = self._problem.machine.procs
        wanted = f"procs must be whole numbers from -1 to {count - 1}"
        try:
            array = np.asarray(procs)
        except ValueError:
            raise InputError(f"{wanted}, in a rectangular array") from None
        if array.shape != shape:
            raise InputError(f"procs must have the priorities' shape {shape}, not {array.shape}")
        is_whole = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array % 1 == 0).all())
        if not is_whole or (array.size and not FREE <= array.min() <= array.max() < count):
            raise InputError(wanted)
        return array.astype(np.int32, order="C")
