"""Turn priority vectors into makespans and schedules, for searches that users write."""

from functools import partial

from numpy.typing import ArrayLike

from taskschedule.api.problems import problem_from
from taskschedule.errors import InputError
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.model.arrays import Floats
from taskschedule.model.features import check_support
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.model.variants import without_copies
from taskschedule.placement import decoder
from taskschedule.placement.evaluator import PriorityEvaluator
from taskschedule.placement.threads import thread_count
from taskschedule.validation.validator import validated

SUPPORTS = decoder.SUPPORTS


class Evaluator:
    """The earliest-start-time (EST) evaluator, which turns priorities into schedules.

    Of the ready tasks, the one of highest priority is appended to the processor where it starts
    first, or on unequal processors ends first. Ties go to the earlier task, and then to the lower
    processor. If tasks share a processor, or have a release or a lag, a task takes the first gap
    that fits it. A task takes the mode and cores with which it ends first within the budgets.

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
        if not isinstance(graph, Problem):
            problem = problem_from(graph, procs, machine)
        elif procs is None and machine is None:
            problem = graph
        else:
            raise InputError("a Problem has its machine already, so give it alone")
        problem = without_copies(problem)
        check_support("Evaluator", SUPPORTS, problem.features)
        self._threads = threads
        self._evaluator = PriorityEvaluator(problem, thread_count(threads))

    def __reduce__(self) -> tuple[object, ...]:
        # The compiled state is made anew, for as many cores as the other process has.
        return partial(Evaluator, self._evaluator.problem, threads=self._threads), ()

    def makespans(self, priorities: ArrayLike) -> Floats:
        """Evaluate many priority vectors.

        Parameters:
            priorities: An array with a row for each vector, and a column for each task.

        Returns:
            The makespan of each row. It is infinite where a missing link blocks the schedule.

        Raises:
            InputError: If the array has another shape, or holds NaN.
        """
        return self._evaluator.makespans(priorities)

    def schedule(self, priorities: ArrayLike) -> Schedule:
        """Build the schedule of one priority vector.

        Parameters:
            priorities: A number for each task.

        Returns:
            The schedule, which has been validated.

        Raises:
            InputError: If the vector has another length, or holds NaN.
        """
        return validated(self._evaluator.schedule(priorities), "the priority vector")
