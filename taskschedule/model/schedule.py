"""A processor and a start time for each task, and the measures of the whole."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from taskschedule.model.arrays import Floats, Ints
from taskschedule.model.goal import COST, MAKESPAN, ROUNDING, total_names
from taskschedule.model.graph import TaskGraph
from taskschedule.model.ids import TaskId
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.recording import has_inferred_edges


class Score(NamedTuple):
    """The one measure of better: the less, the better, and the violation counts first."""

    violation: float
    objective: float
    makespan: float

    @classmethod
    def of(cls, makespan: float) -> "Score":
        return cls(0.0, float(makespan), float(makespan)) if makespan < math.inf else NO_SCORE


NO_SCORE = Score(math.inf, math.inf, math.inf)  # of a schedule that missing links have blocked


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A processor, a start and a finish for each task. Every array is in task order.

    Making one checks nothing; `check` does.

    Parameters:
        problem: The graph and the machine.
        proc: Each task's processor, counted from 0.
        start: Each task's start.
        finish: Each task's finish.
        lower_bound: A makespan, or a minimised total, that no schedule can beat.
        transfer_start: Where links are ports, the start of each edge's transfer. It is NaN within a
            processor.

    Attributes:
        graph: The problem's graph, with the modes and cores that were chosen.
        machine: The problem's machine.
        procs: The number of processors.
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

    def __post_init__(self) -> None:
        for name, dtype in (("proc", None), ("start", np.float64), ("finish", np.float64)):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype))

    @property
    def graph(self) -> TaskGraph:
        return self.problem.graph

    @property
    def machine(self) -> Machine:
        return self.problem.machine

    @property
    def procs(self) -> int:
        return self.machine.procs

    @cached_property
    def makespan(self) -> float:
        return float(self.finish.max())

    @cached_property
    def score(self) -> Score:
        """A deadline or a budget counts by the share by which it is passed."""
        goal, deadlines = self.problem.goal, self.graph.deadline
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
        """The cost, if processors have prices, and all that the tasks use up."""
        problem = self.problem
        totals = dict.fromkeys(total_names(problem.given_graph, self.machine), 0.0)
        totals |= {name: math.fsum(amounts) for name, amounts in self.graph.uses.items()}
        if self.machine.prices is not None:
            held = problem.cores_held * problem.run_times(self.proc)
            totals[COST] += math.fsum(problem.core_prices[self.proc] * held)
        return totals

    @property
    def objective(self) -> float:
        """What is minimised: the makespan, or a total."""
        name = self.problem.goal.minimize
        return self.makespan if name == MAKESPAN else self.totals[name]

    @property
    def feasible(self) -> bool:
        """Whether it keeps every deadline and budget."""
        return self.score.violation == 0

    @property
    def deadlines(self) -> Floats:
        """Each task's own or that of all, whichever is sooner; inf for none."""
        return np.fmin(self.graph.values("deadline"), self.problem.goal.deadline)

    @property
    def late(self) -> list[TaskId]:
        """The tasks that miss their deadlines, the latest first."""
        lateness = self.finish - self.deadlines * ROUNDING
        tasks = np.flatnonzero(lateness > 0)
        return [self.graph.ids[task] for task in tasks[np.argsort(-lateness[tasks], kind="stable")]]

    @cached_property
    def transfer_times(self) -> Floats:
        """How long each edge's transfer takes once it has begun."""
        graph = self.graph
        ends = self.proc[graph.sources], self.proc[graph.targets]
        return self.problem.transfer_times(graph.edge_weights, *ends)

    @property
    def nsl(self) -> float:
        """Normalised schedule length: makespan over the critical path without transfers."""
        return ratio(self.makespan, self.problem.critical_path)

    @property
    def speedup(self) -> float:
        return ratio(self.problem.serial_time, self.makespan)

    @property
    def efficiency(self) -> float:
        """Speedup for each core, times the cores that a task holds on average."""
        problem, held = self.problem, 1.0
        if self.graph.cores is not None and problem.least_run.any():
            held = float(np.average(problem.cores_held, weights=problem.least_run))
        return self.speedup * held / (self.machine.total_cores or 1)

    @property
    def gap(self) -> float:
        """How far the objective is above the lower bound, as a share of the bound."""
        return ratio(self.objective, self.lower_bound) - 1

    @property
    def optimal(self) -> bool:
        """True only when proven: the objective meets the lower bound."""
        is_met = self.feasible and self.objective <= self.lower_bound
        return is_met and not has_inferred_edges(self.graph)

    @property
    def label(self) -> str:
        """What a chart calls this schedule."""
        return self.graph.name

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: makespan {self.makespan:g} on {self.machine.describe()}>"


def restored(schedule: Schedule, problem: Problem) -> Schedule:
    """A schedule of a variant of `problem` as one of `problem` itself, with the same choices."""
    if problem.is_open and (choice := schedule.problem.choice) is not None:
        problem = problem.chosen(choice)
    return replace(schedule, problem=problem)


def ratio(above: float, below: float) -> float:
    """`above / below`, where 0 / 0 is 1: a graph of empty tasks is scheduled perfectly."""
    if below == 0:
        return 1.0 if above == 0 else math.inf
    return above / below
