"""Define a schedule, which gives each task a processor and times, and its measures."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taskschedule.errors import InputError, InvalidScheduleError
from taskschedule.model.arrays import Array, Floats, Ints, first_true_index
from taskschedule.model.goal import COST, MAKESPAN, ROUNDING, total_names
from taskschedule.model.graph import TaskGraph
from taskschedule.model.ids import TaskId
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.recording import has_inferred_edges
from taskschedule.model.supply import supply_edges
from taskschedule.model.variants import with_clones
from taskschedule.text import quoted


class MalformedScheduleError(InputError, InvalidScheduleError):
    """An error for arrays that are no schedule of their problem, from a user or a scheduler."""


class Score(NamedTuple):
    """The measure by which schedules are compared, as tuples: the smaller score is the better.

    The violation of deadlines and budgets counts first, then the objective, then the makespan.
    """

    violation: float
    objective: float
    makespan: float

    @classmethod
    def of(cls, makespan: float) -> "Score":
        """Return the score of a feasible schedule whose objective is this makespan."""
        return cls(0.0, float(makespan), float(makespan)) if makespan < math.inf else NO_SCORE


# This is the score of a schedule that missing links have blocked. No score is worse.
NO_SCORE = Score(math.inf, math.inf, math.inf)


class Runs(NamedTuple):
    """Runs of tasks, as arrays: each has a task's number, a processor, a start and a finish."""

    task: Ints
    proc: Ints
    start: Floats
    finish: Floats

    def at(self, rows: Array | slice) -> "Runs":
        """Return the runs that `rows` selects."""
        return Runs(self.task[rows], self.proc[rows], self.start[rows], self.finish[rows])


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A processor, a start and a finish for each task. Every array is in task order.

    Making one checks only that there are three numbers for each task. `check` does the rest.

    Parameters:
        problem: The graph and the machine.
        proc: Each task's processor, counted from 0.
        start: Each task's start.
        finish: Each task's finish.
        lower_bound: A makespan, or a minimised total, that no schedule can beat.
        transfer_start: Where links are ports, the start of each edge's transfer. It is NaN within a
            processor.
        copies: Where tasks run more than once, the `task`, `proc`, `start` and `finish` of all but
            the run that ends first, as four arrays. It is None if there are none.

    Attributes:
        graph: The problem's graph, with the modes and cores that were chosen.
        machine: The problem's machine.
        procs: The number of processors.
        procs_used: The number of processors that run a task.
        makespan: The last finish.
        objective: What is minimised, which is the makespan or a total.
        gap: The objective over the lower bound, less 1.
        optimal: Whether the objective is proven to be the least.
        nsl: The makespan over the critical path without transfers.
        speedup: The time on the best single processor, over the makespan.
        efficiency: The speedup for each processor or core.
        totals: The cost, and all that the tasks use up, by name.
        feasible: Whether every deadline and budget is kept.
        late: The ids of the tasks that miss their deadlines, the latest first.

    Raises:
        InputError: If an array has the wrong length, or holds something else than numbers.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3}, [("a", "b", 4)])
        >>> schedule = ts.Schedule(ts.Problem(graph, ts.Machine(2)), [0, 1], [0, 6], [2, 9])
        >>> schedule.makespan, ts.check(graph, schedule)
        (9.0, [])
    """

    problem: Problem
    proc: Ints
    start: Floats
    finish: Floats
    lower_bound: float = 0.0
    transfer_start: Floats | None = field(default=None, kw_only=True)
    copies: Runs | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem):
            raise MalformedScheduleError(
                "a Schedule takes a Problem, as in Problem(graph, machine)"
            )
        tasks, edges = len(self.graph), self.graph.edges
        self.__dict__["proc"] = _processor_numbers(self.proc, tasks)
        self.__dict__["start"] = _numbers(self.start, "a start", tasks, "task")
        self.__dict__["finish"] = _numbers(self.finish, "a finish", tasks, "task")
        if self.transfer_start is not None:
            starts = _numbers(self.transfer_start, "a transfer_start", edges, "edge")
            self.__dict__["transfer_start"] = starts
        if self.copies is not None:
            self.__dict__["copies"] = _checked_copies(self.copies, tasks)

    @cached_property
    def runs(self) -> Runs:
        """Every run of a task: first one for each task, in task order, and then the copies."""
        firsts = Runs(
            np.arange(len(self.graph), dtype=np.int32), self.proc, self.start, self.finish
        )
        if self.copies is None:
            return firsts
        return Runs(
            np.append(firsts.task, self.copies.task),
            np.append(firsts.proc, self.copies.proc),
            np.append(firsts.start, self.copies.start),
            np.append(firsts.finish, self.copies.finish),
        )

    @cached_property
    def cloned(self) -> "Schedule":
        """The same schedule, of a graph in which each copy is a task. Without copies it is itself.

        Each run there has its inputs from the runs that get them to it first.
        """
        if self.copies is None:
            return self
        _ = self._checked_proc
        runs = self.runs
        problem = with_clones(
            self.problem, runs.task, *supply_edges(self.problem, runs.task, runs.proc, runs.finish)
        )
        return ClonedSchedule(problem, *runs[1:], self.lower_bound, source=self)

    @cached_property
    def is_copy(self) -> Array:
        """A flag for each task that is a clone, which only a `cloned` schedule has."""
        return np.zeros(len(self.graph), bool)

    @cached_property
    def _checked_proc(self) -> Ints:
        """The array of each task's processor, checked to name only processors of the machine."""
        tasks, proc = self.runs[:2]
        if proc.min() < 0 or proc.max() >= self.procs:
            run = first_true_index((proc < 0) | (proc >= self.procs)) or 0
            raise MalformedScheduleError(
                f"{self.graph.task_name(tasks[run])} is on processor {proc[run]}, "
                f"but the processors are 0 to {self.procs - 1}"
            )
        return self.proc

    @property
    def graph(self) -> TaskGraph:
        """The problem's graph, with the modes and cores that were chosen."""
        return self.problem.graph

    @property
    def machine(self) -> Machine:
        return self.problem.machine

    @property
    def procs(self) -> int:
        return self.machine.procs

    @property
    def procs_used(self) -> int:
        """The number of processors that run a task."""
        return len(np.unique(self.runs.proc))

    @cached_property
    def makespan(self) -> float:
        """The time at which the last task ends."""
        return float(self.runs.finish.max())

    @cached_property
    def score(self) -> Score:
        """The score by which this schedule is compared with others.

        Each deadline or budget adds to the violation the share by which it is exceeded.
        """
        goal = self.problem.goal
        deadlines = self.graph.deadline
        if self.makespan == math.inf:
            return NO_SCORE
        pairs = [(self.totals[name], most) for name, most in goal.budgets.items()]
        pairs.append((self.makespan, goal.deadline))
        violation = sum(max(0.0, value - most * ROUNDING) / (most or 1) for value, most in pairs)
        if deadlines is not None:
            lateness = np.fmax(self.finish - deadlines * ROUNDING, 0).sum()
            violation += float(lateness / (np.nanmax(deadlines) or 1))
        return Score(violation, self.objective, self.makespan)

    @cached_property
    def totals(self) -> dict[str, float]:
        """The totals by name: the cost, if processors have prices, and all that tasks use up."""
        problem = self.problem
        totals = dict.fromkeys(total_names(problem.given_graph, self.machine), 0.0)
        tasks, proc = self.runs[:2]
        totals |= {name: math.fsum(amounts[tasks]) for name, amounts in self.graph.uses.items()}
        if self.machine.prices is not None:
            _ = self._checked_proc
            held = problem.cores_held[tasks] * problem.run_times(proc, tasks)
            totals[COST] += math.fsum(problem.core_prices[proc] * held)
        return totals

    @property
    def objective(self) -> float:
        """The value that is minimised, which is the makespan or a total."""
        name = self.problem.goal.minimize
        return self.makespan if name == MAKESPAN else self.totals[name]

    @property
    def feasible(self) -> bool:
        """Whether the schedule keeps every deadline and budget."""
        return self.score.violation == 0

    @property
    def deadlines(self) -> Floats:
        """Each task's latest finish: the sooner of its deadline and the overall one, or inf."""
        return np.fmin(self.graph.values("deadline"), self.problem.goal.deadline)

    @property
    def late(self) -> list[TaskId]:
        """The ids of the tasks that miss their deadlines, the latest first."""
        lateness = self.finish - self.deadlines * ROUNDING
        tasks = np.flatnonzero(lateness > 0)
        return [self.graph.ids[task] for task in tasks[np.argsort(-lateness[tasks], kind="stable")]]

    @cached_property
    def transfer_times(self) -> Floats:
        """How long each edge's transfer takes once it has begun."""
        if self.copies is not None:
            return self.cloned.transfer_times[: self.graph.edges]
        graph, proc = self.graph, self._checked_proc
        ends = proc[graph.sources], proc[graph.targets]
        return self.problem.transfer_times(graph.edge_weights, *ends)

    @cached_property
    def departures(self) -> Floats:
        """The time at which each edge's data leaves its parent's processor.

        That is the parent's finish plus the lag, or on ports the transfer's planned start.
        """
        if self.copies is not None:
            return self.cloned.departures[: self.graph.edges]
        ready = self.finish[self.graph.sources] + self.graph.values("lag")
        return ready if self.transfer_start is None else np.fmax(ready, self.transfer_start)

    @property
    def arrivals(self) -> Floats:
        """The time at which each edge's data reaches its child's processor."""
        return self.departures + self.transfer_times

    @property
    def nsl(self) -> float:
        """The normalised schedule length: the makespan over the critical path without transfers."""
        return ratio(self.makespan, self.problem.critical_path)

    @property
    def speedup(self) -> float:
        """The time of all tasks in turn on the best single processor, over the makespan."""
        return ratio(self.problem.serial_time, self.makespan)

    @property
    def efficiency(self) -> float:
        """The speedup for each core, times the cores that a task holds on average."""
        problem = self.problem
        mean_cores = 1.0
        if self.graph.cores is not None and problem.least_run.any():
            mean_cores = float(np.average(problem.cores_held, weights=problem.least_run))
        return self.speedup * mean_cores / (self.machine.total_cores or 1)

    @property
    def gap(self) -> float:
        """How far the objective is above the lower bound, as a share of the bound."""
        return ratio(self.objective, self.lower_bound) - 1

    @property
    def optimal(self) -> bool:
        """Whether the schedule is proven optimal, because its objective meets the lower bound."""
        is_met = self.feasible and self.objective <= self.lower_bound
        return is_met and not has_inferred_edges(self.graph)

    @property
    def label(self) -> str:
        """The name that a chart gives this schedule."""
        return self.graph.name

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: makespan {self.makespan:g} on {self.machine.describe()}>"


@dataclass(frozen=True, eq=False, repr=False)
class ClonedSchedule(Schedule):
    """A schedule with copies, as an ordinary one of a graph that has a task for each run."""

    source: Schedule = field(kw_only=True)

    @cached_property
    def is_copy(self) -> Array:
        return np.arange(len(self.graph)) >= len(self.source.graph)

    @property
    def label(self) -> str:
        return self.source.label


def schedule_of_runs(problem: Problem, runs: Runs) -> Schedule:
    """Return the schedule of runs in any order, which must include one of each task."""
    runs = runs.at(np.lexsort((runs.proc, runs.start, runs.finish, runs.task)))
    is_first = np.diff(runs.task, prepend=-1) > 0
    return Schedule(problem, *runs.at(is_first)[1:], copies=runs.at(~is_first))


def _checked_copies(copies: object, tasks: int) -> Runs | None:
    """Convert four arrays of copies to `Runs`, or to None if they are empty."""
    if not (isinstance(copies, tuple | list) and len(copies) == 4 and np.ndim(copies[0]) == 1):
        raise MalformedScheduleError("copies must be four arrays: task, proc, start and finish")
    count = len(copies[0])
    task, proc = (_processor_numbers(numbers, count) for numbers in copies[:2])
    if ((task < 0) | (task >= tasks)).any():
        raise MalformedScheduleError(f"a copy's task must be a number from 0 to {tasks - 1}")
    start, finish = (_numbers(times, "two times", count, "copy task") for times in copies[2:])
    return Runs(task, proc, start, finish) if count else None


def _numbers(values: ArrayLike, what: str, count: int, owner: str) -> Floats:
    """Convert `values` to an array of `count` floats, or raise `MalformedScheduleError`.

    `what` and `owner` word the message, as in "a start" for each "task".
    """
    wanted = f"a schedule needs {what} for each of its {count:,} {owner}s"
    try:
        array = np.asarray(values, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise MalformedScheduleError(f"{wanted}, as a number") from None
    if array.shape != (count,):
        raise MalformedScheduleError(f"{wanted}, not an array of the shape {array.shape}")
    return array


def _processor_numbers(values: ArrayLike, tasks: int) -> Array:
    """Convert `values` to a whole number for each task, or raise `MalformedScheduleError`."""
    if isinstance(values, np.ndarray) and values.dtype == np.int32 and values.shape == (tasks,):
        return values
    numbers = _numbers(values, "a processor", tasks, "task")
    is_whole = (numbers == np.floor(numbers)) & (np.abs(numbers) < 2**31)
    if (task := first_true_index(~is_whole)) is not None:
        raise MalformedScheduleError(
            f"a processor must be a whole number from 0, not {quoted(numbers[task].item())}"
        )
    return numbers.astype(np.int32)


def drawable(schedule: object) -> Schedule:
    """Return a schedule with its copies as tasks. Refuse unknown processors and infinite times."""
    if not isinstance(schedule, Schedule):
        raise MalformedScheduleError(f"this takes a schedule, not {quoted(schedule)}")
    _ = schedule._checked_proc
    is_timed = np.isfinite(schedule.runs.start) & np.isfinite(schedule.runs.finish)
    if (run := first_true_index(~is_timed)) is not None:
        raise MalformedScheduleError(
            f"{schedule.graph.task_name(schedule.runs.task[run])} has a time that is not finite"
        )
    return schedule.cloned


def as_schedule_of(schedule: Schedule, problem: Problem) -> Schedule:
    """Turn a schedule of a variant of `problem` into a schedule of `problem` itself.

    The schedule keeps its chosen modes and cores.
    """
    variant = schedule.problem
    if variant is problem or (problem.is_open and problem.is_same_but_for_choices(variant)):
        return schedule
    if problem.is_open and variant.choice is not None:
        problem = problem.chosen(variant.choice)
    return replace(schedule, problem=problem)


def on_first_processors(schedule: Schedule) -> Schedule:
    """Renumber identical processors, if need be, so that all are below the number of tasks.

    Searches keep no more identical processors than there are tasks.
    """
    is_in_range = schedule.proc.max() < len(schedule.graph) or schedule.copies is not None
    if is_in_range or not schedule.problem.identical:
        return schedule
    renumbered = np.unique(schedule.proc, return_inverse=True)[1].astype(np.int32)
    return replace(schedule, proc=renumbered)


def ratio(numerator: float, denominator: float) -> float:
    """Divide two numbers, where 0 / 0 is 1 and anything else over 0 is infinite.

    By that rule a graph of empty tasks is scheduled perfectly.
    """
    if denominator == 0:
        return 1.0 if numerator == 0 else math.inf
    return numerator / denominator
