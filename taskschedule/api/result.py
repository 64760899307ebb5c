"""Define `Result`, a validated schedule with how it was found, and read a saved one back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from taskschedule.analysis.bottlenecks import Analysis
from taskschedule.api.check import valid_schedule
from taskschedule.api.summary import describe_result
from taskschedule.bounds.combined import bounds_of
from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.schedules import results
from taskschedule.formats.schedules.timetable import read_timetable
from taskschedule.model.arrays import Floats
from taskschedule.model.ids import TaskId
from taskschedule.model.schedule import Schedule
from taskschedule.options import real_number, whole_number
from taskschedule.text import plain_number
from taskschedule.version import VERSION

# Version 0.1.0 wrote no "version". Its proofs hold for whole times up to this makespan x tasks.
SAFE_IN_FIRST_RELEASE = 2**29


@dataclass(frozen=True, eq=False, repr=False)
class Result(Schedule):
    """The `Schedule` that `solve` returns, with how it was found.

    Printed, it is a summary. In a notebook it also shows its chart.

    Attributes:
        algorithm: The name of the scheduler.
        seed: The seed that it was given.
        parameters: Its parameters, defaults included.
        evaluations: How many evaluations it made.
        seconds: How long it took, with bounds and validation.
        max_evals: The limit on evaluations, if there was one.
        time_limit: The limit on seconds, if there was one.
        interrupted: Whether Ctrl-C ended the search.
        conflict: A few constraints that can't all be kept, if that was proven.
        critical_chain: The ids of the last task, of what that waited for, and so on, first to last.
        slack: How much later each task could end, at the same makespan and in the same order.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> ts.solve(graph, procs=2).critical_chain
        ['a', 'b']
    """

    algorithm: str = ""
    seed: int = 0
    parameters: dict[str, Any] = field(default_factory=dict)
    evaluations: int = 0
    seconds: float = 0.0
    max_evals: int | None = None
    time_limit: float | None = None
    interrupted: bool = False
    conflict: list[str] | None = None

    @property
    def label(self) -> str:
        """The name that a chart gives this result, made of the graph's name and the algorithm."""
        return " · ".join(filter(None, [self.graph.name, self.algorithm]))

    def measures(self) -> dict[str, Any]:
        """Give the figures as plain data.

        Returns:
            `to_dict()` without the tasks and the problem. A ratio that is infinite is None.
        """
        numbers = ("makespan", "nsl", "speedup", "efficiency", "lower_bound", "gap")
        values = {name: getattr(self, name) for name in numbers}
        return {
            "format_version": results.version_for(self.problem),
            "version": VERSION,
            "algorithm": self.algorithm,
            "procs": self.procs,
            **({} if self.machine.cores is None else {"cores": self.machine.to_dict()["cores"]}),
            "seed": self.seed,
            **{name: value if math.isfinite(value) else None for name, value in values.items()},
            "makespan": plain_number(self.makespan),
            "lower_bound": plain_number(self.lower_bound),
            "optimal": self.optimal,
            "feasible": self.feasible,
            "totals": {name: plain_number(total) for name, total in self.totals.items()},
            **({} if self.feasible else {"late": self.late, "conflict": self.conflict}),
            "evaluations": self.evaluations,
            "seconds": round(self.seconds, 6),
            "parameters": dict(self.parameters),
            "max_evals": self.max_evals,
            "time_limit": self.time_limit,
            "interrupted": self.interrupted,
        }

    @cached_property
    def slack(self) -> Floats:
        """How much later each task could end, at the same makespan and in the same order."""
        return Analysis(self.cloned).slack[: len(self.graph)]

    def to_dict(self, slack: bool = False) -> dict[str, Any]:
        """Give the schedule and its problem as plain data.

        Parameters:
            slack: Whether each task's row also holds its slack.

        Returns:
            What `solve --json` prints.
        """
        keys = ("id", "proc", "start", "finish")
        tasks = [dict(zip(keys, row, strict=True)) for row in results.rows_of(self, self.graph.ids)]
        if self.problem.choice is not None or slack:
            for row, cells in zip(tasks, results.optional_cells(self, slack), strict=True):
                row.update(cells)
        return {
            **self.measures(),
            "tasks": tasks[: len(self.graph)],
            **({} if self.copies is None else {"copies": tasks[len(self.graph) :]}),
            **results.transfers_dict(self),
            "problem": results.problem_dict(self),
        }

    def save(self, path: PathLike, slack: bool = False) -> None:
        """Write the schedule to a file.

        Parameters:
            path: A `.json`, `.csv` or `.dot` file, or a `.trace.json` file for Perfetto.
            slack: Whether JSON and CSV also hold each task's slack.

        Raises:
            InputError: If the file can't be written.
        """
        results.save(self, self.measures(), path, slack)

    def explain(self) -> str:
        """Say what limits the schedule.

        Returns:
            A sentence on its critical chain, the load, or a resource.
        """
        return Analysis(self.cloned).explanation()

    @cached_property
    def critical_chain(self) -> list[TaskId]:
        """The ids of the tasks on the critical chain, first to last.

        Each task is what the next one waited for, as its parent or to free capacity.
        """
        return [self.graph.ids[task] for task in self.runs.task[Analysis(self.cloned).chain]]

    def __str__(self) -> str:
        return describe_result(self)

    def _repr_html_(self) -> str:
        from taskschedule.plot.notebook import summary_and_chart

        return summary_and_chart(self)


def read_result(path: PathLike) -> Result:
    """Open a saved schedule.

    Parameters:
        path: A file that `Result.save` wrote. Another tool's schedule opens too, without its edges.

    Returns:
        The result, which has been validated again.

    Raises:
        InputError: If the file can't be read, or its schedule is not valid.

    Examples:
        >>> import taskschedule as ts
        >>> result = ts.solve(ts.random_graph(20), procs=2, algorithm="heft")
        >>> result.save("schedule.json")
        >>> ts.read_result("schedule.json").makespan == result.makespan
        True
    """
    table = read_timetable(path)
    with reading(path):
        schedule = valid_schedule(results.problem_of(table), table)
        saved = table.header if "problem" in table.header else {}
        parameters = saved.get("parameters", {})
        if not isinstance(parameters, dict):
            raise InputError('its "parameters" must be an object')
        conflict = saved.get("conflict")
        return Result(
            schedule.problem,
            schedule.proc,
            schedule.start,
            schedule.finish,
            transfer_start=schedule.transfer_start,
            copies=schedule.copies,
            lower_bound=_saved_bound(schedule, saved),
            algorithm=str(table.header.get("algorithm", "")),
            seed=whole_number("seed", saved.get("seed", 0)),
            parameters=parameters,
            evaluations=whole_number("evaluations", saved.get("evaluations", 0)),
            seconds=real_number("seconds", saved.get("seconds", 0)),
            max_evals=saved.get("max_evals"),
            time_limit=saved.get("time_limit"),
            interrupted=bool(saved.get("interrupted")),
            conflict=list(map(str, conflict)) if isinstance(conflict, list) else None,
        )


def _saved_bound(schedule: Schedule, saved: Mapping[str, object]) -> float:
    """Return the lower bound that a file states, or 0 if its schedule contradicts that bound.

    Warn if the bound comes from a release that could prove a false one for such a problem.
    """
    bound = real_number("lower_bound", saved.get("lower_bound", 0))
    makespan = schedule.objective
    if bound > makespan:
        warn(f"its schedule contradicts its lower bound of {plain_number(bound)}, which is dropped")
        return 0.0
    if bound and "version" not in saved:
        bounds = bounds_of(schedule.problem)
        is_safe = bounds.whole and makespan * len(schedule.graph) <= SAFE_IN_FIRST_RELEASE
        if not is_safe and bound > bounds.reported_with(makespan) * (1 + bounds.rounding):
            warn("its bound was proven by version 0.1.0, and may be false. Solve it again")
    problem = schedule.problem
    had_false_load = problem.progress and problem.stated and problem.machine.speeds is not None
    if bound and had_false_load and saved.get("version") == "0.3.0":
        warn("its bound was proven by a replan of version 0.3.0, and may be false. Solve it again")
    return bound
