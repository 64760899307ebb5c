"""A schedule that a user's scheduler builds task by task."""

import copy
from typing import Self

import numpy as np

from taskschedule.api.problems import given_or_posed
from taskschedule.caller import option
from taskschedule.errors import InputError
from taskschedule.formats.graphs.networkx_graphs import GraphLike
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.features import AIMS, Feature, check_support
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule, as_schedule_of
from taskschedule.model.variants import without_aims
from taskschedule.options import index_below
from taskschedule.placement import decoder
from taskschedule.placement.instance import FREE
from taskschedule.placement.stepwise import Stepper
from taskschedule.text import counted
from taskschedule.validation.validator import validated

SUPPORTS = decoder.SUPPORTS | AIMS


class PartialSchedule:
    """A schedule under construction, which works out when each task can run.

    Tasks and processors are indices. A task takes the first gap on its processor that fits it, with
    all its needs, and the mode and cores with which it ends first within the budgets. In a replan,
    the tasks that have started are placed already.

    Parameters:
        graph: A `TaskGraph`, a `networkx.DiGraph` with `weight` attributes, or the `Problem` that a
            scheduler was given.
        procs: The number of identical processors, or a `Machine`.
        machine: The processors and their links. By default it is the graph's own.
        insertion: Whether a task may fill an earlier gap. Where tasks share a processor, or have a
            release or a lag, it always may.
        duplicate: Whether a task may be placed again, as a copy. A `Problem` says so itself.

    Attributes:
        problem: The problem, with the levels by which schedulers rank tasks.
        ready: An array of the tasks that are not placed, but whose parents all are.
        makespan: The last finish so far.

    Raises:
        InputError: If the graph or the machine can't be used.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> partial = ts.PartialSchedule(graph, procs=2)
        >>> while len(partial.ready):
        ...     _ = partial.place(max(partial.ready, key=lambda t: partial.problem.b_level[t]))
        >>> partial.schedule().makespan
        5.0
    """

    def __init__(
        self,
        graph: "GraphLike | Problem",
        procs: int | Machine | None = None,
        *,
        machine: Machine | None = None,
        insertion: bool = True,
        duplicate: bool = False,
    ) -> None:
        problem = given_or_posed(graph, procs, machine)
        if duplicate:
            problem = problem.with_goal(problem.goal.to_dict() | {"duplicate": duplicate})
        check_support("PartialSchedule", SUPPORTS, problem.features)
        self.problem = problem
        self._stepper = Stepper(without_aims(problem, Feature.TOTAL), bool(insertion))
        children = problem.graph.children
        # Plain lists are quicker than arrays for one task at a time.
        self._first_child, self._children = children.first.tolist(), children.task.tolist()
        self._waiting: list[int] = np.diff(problem.graph.parents.first).tolist()
        self._runs = [0] * len(problem.graph)
        self._ready = set(problem.graph.parents.ends().tolist())
        for task in problem.started.tolist():
            self._stepper.place(task, FREE)
            self._count_run(task, 1)

    @property
    def ready(self) -> Array:
        """The tasks that are not placed, but whose parents all are, in rising order."""
        return np.array(sorted(self._ready), int)

    @property
    def makespan(self) -> float:
        """The last finish so far, which is 0 at first."""
        return self._stepper.makespan

    def earliest_finish(self, task: int) -> Floats:
        """Work out when a task would end, without placing it.

        Parameters:
            task: A task that is ready, or with `duplicate` one that is placed.

        Returns:
            Its finish on each processor. That is infinite where it can't run, or runs already.

        Raises:
            InputError: If the task is unknown or can't be placed now.
        """
        return self._stepper.finishes(self._placeable(task))

    def place(self, task: int, proc: int | None = None) -> int:
        """Place a task at the first time at which it fits.

        Parameters:
            task: A task that is ready, or with `duplicate` one that is placed, to add a copy.
            proc: Its processor. By default it is the first of those on which it ends first.

        Returns:
            The processor.

        Raises:
            InputError: If the task can't be placed now, or not there. Nothing has then changed.
        """
        task = self._placeable(task)
        procs = self._stepper.instance.procs
        if not self._stepper.place(
            task, FREE if proc is None else index_below("processor", proc, procs)
        ):
            where = "any processor" if proc is None else f"processor {proc}"
            cause = "it is barred, or lacks a link"
            if self._runs[task]:
                cause = "it runs there already, is barred, or lacks a link"
            raise InputError(f"{self._name(task)} can't run on {where}: {cause}")
        self._count_run(task, 1)
        return self._stepper.steps[-1].proc

    def undo(self) -> int:
        """Take the last `place` back.

        Returns:
            The task that was placed.

        Raises:
            InputError: If there is nothing to take back.
        """
        if len(self._stepper.steps) == len(self.problem.started):
            raise InputError("there is nothing to undo")
        task = self._stepper.undo().task
        self._count_run(task, -1)
        return task

    def copy(self) -> Self:
        """Branch off.

        Returns:
            A partial schedule in the same state, whose changes leave this one alone.
        """
        twin = copy.copy(self)
        twin._stepper = self._stepper.copy()
        twin._waiting, twin._runs = self._waiting.copy(), self._runs.copy()
        twin._ready = self._ready.copy()
        return twin

    def schedule(self) -> Schedule:
        """Give the finished schedule.

        Returns:
            The schedule, which has been validated.

        Raises:
            InputError: If a task is not placed yet.
        """
        if left := self._runs.count(0):
            raise InputError(f"the schedule is not finished: it lacks {counted(left, 'task')}")
        schedule = as_schedule_of(self._stepper.schedule(), self.problem)
        return validated(schedule, "PartialSchedule")

    def __repr__(self) -> str:
        placed = len(self._runs) - self._runs.count(0)
        tasks = counted(len(self._runs), "task")
        return f"<PartialSchedule: {placed:,} of {tasks}, makespan {self.makespan:g}>"

    def _name(self, task: int) -> str:
        return f"{self.problem.graph.task_name(task)} (index {task})"

    def _placeable(self, task: int) -> int:
        """Return a task's index, or raise `InputError` if it can't be placed now."""
        task = index_below("task", task, len(self._runs))
        if self._runs[task] and not self.problem.may_copy[task]:
            reason = f"Copies need {option(duplicate=True)}"
            if self.problem.goal.duplicate:
                reason = "It is not duplicable"
            raise InputError(f"{self._name(task)} is placed already. {reason}")
        if self._waiting[task]:
            parent = next(p for p in self.problem.parents_of(task).tolist() if not self._runs[p])
            raise InputError(f"{self._name(task)} is not ready: it waits for {self._name(parent)}")
        return task

    def _count_run(self, task: int, change: int) -> None:
        """Note that a run of a task was added or removed, and update which tasks are ready."""
        was_placed = self._runs[task] > 0
        self._runs[task] += change
        if was_placed == (self._runs[task] > 0):
            return
        waiting, ready = self._waiting, self._ready
        if change > 0:
            ready.discard(task)
        else:
            ready.add(task)
        for child in self._children[self._first_child[task] : self._first_child[task + 1]]:
            waiting[child] -= change
            if waiting[child] == 0 and not self._runs[child]:
                ready.add(child)
            else:
                ready.discard(child)
