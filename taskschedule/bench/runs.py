"""This module makes one run of a scheduling study, as a worker does."""

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from taskschedule.api.info import info
from taskschedule.api.pareto import pareto
from taskschedule.api.result import Result
from taskschedule.api.solve import solve
from taskschedule.api.summary import describe_infeasibility
from taskschedule.errors import InputError, InputWarning
from taskschedule.model.features import Feature
from taskschedule.model.front import Point
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.schedulers.registry import Scheduler

# The columns of the results are those that tell runs apart, then the run's, then the graph's.
KEY = ("graph", "procs", "algorithm", "seed")
MEASURES = ("makespan", "nsl", "speedup", "lower_bound", "evaluations", "seconds")
TRAITS = ("tasks", "edges", "ccr", "parallelism")
# Studies also record these traits, which a report shows where they vary.
FURTHER_TRAITS = ("family", "heterogeneity")
# The column of each total is named by this, and then the total's name.
TOTAL_PREFIX = "total_"
# A study that minimises a total adds these columns, for the total's name and value.
OBJECTIVE = ("minimize", "objective")

WARM_UP_SECONDS = 1.0  # This is the time limit of the untimed run that precedes the timed ones.

# This holds the schedulers that have had an untimed run, by study, label and kind of problem.
# A plug-in arrives as a new copy with every run, so the copy that paid for its first call is kept.
_warmed_up: dict[tuple[str, str, Feature, bool], Scheduler] = {}


@dataclass(frozen=True)
class Entry:
    """An entry is an algorithm, with its settings, as it takes part in the study of id `study`.

    `goal` holds those of `solve`'s keywords that say what to keep to and what to minimise. With a
    `front_total`, each run finds the front of makespan against that total.
    """

    study: str
    label: str
    scheduler: Scheduler
    options: Mapping[str, object]
    time_limit: float | None
    max_evals: int | None
    goal: Mapping[str, Any]
    front_total: str | None = None


@dataclass(frozen=True)
class StudyRun:
    """A study run is one algorithm solving one graph on one machine, with one seed."""

    name: str
    graph: TaskGraph
    machine: Machine
    entry: Entry
    seed: int

    @property
    def key(self) -> tuple[str, int, str, int]:
        return self.name, self.machine.procs, self.entry.label, self.seed

    def run(self) -> dict[str, object]:
        """Solve the graph and return the row of results, or raise if the result is infeasible."""
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            results = self._solve(self._warmed_up_scheduler(), self.entry.time_limit)
        if not results:
            raise InputError("No schedule was found that keeps every deadline and budget.")
        result = results[0]
        if not result.feasible:  # Its makespan can't be compared with those of other runs.
            raise InputError(" ".join(describe_infeasibility(result)))
        values = *self.key, result.problem.goal.minimize, result.objective
        cells = dict(zip((*KEY, *OBJECTIVE), values, strict=True))
        cells |= {TOTAL_PREFIX + name: total for name, total in result.totals.items()}
        if self.entry.front_total:
            # The other cells are those of the front's shortest schedule.
            cells["front"] = " ".join(f"{each.makespan!r}:{each.objective!r}" for each in results)
        return result.measures() | cells | _traits(self.graph) | _further_traits(result.problem)

    def _warmed_up_scheduler(self) -> Scheduler:
        """Return the scheduler, after one untimed run on this kind of problem in this process.

        The untimed run keeps importing and compiling out of every row's seconds.
        """
        entry = self.entry
        problem = Problem(self.graph, self.machine)
        kind = entry.study, entry.label, problem.features, problem.identical
        if kind not in _warmed_up:
            for earlier in [key for key in _warmed_up if key[0] != entry.study]:
                _warmed_up.pop(earlier, None)  # A cluster's worker outlives a study.
            with contextlib.suppress(Exception):  # The timed run will report any error.
                self._solve(entry.scheduler, WARM_UP_SECONDS)
            _warmed_up[kind] = entry.scheduler
        return _warmed_up.get(kind, entry.scheduler)

    def _solve(self, scheduler: Scheduler, time_limit: float | None) -> list[Result]:
        """Return the one result of a run, or all those of its front."""
        entry = self.entry
        keywords = {"seed": self.seed, "time_limit": time_limit, "max_evals": entry.max_evals}
        settings = {"options": entry.options, "threads": 1, **keywords, **entry.goal}
        if entry.front_total:
            return pareto(self.graph, self.machine, scheduler, total=entry.front_total, **settings)
        return [solve(self.graph, self.machine, scheduler, **settings)]


def points_of(cell: str) -> list[Point]:
    """Parse the cell of a front, which lists each schedule as `makespan:total`."""
    pairs = (point.split(":") for point in cell.split(" "))
    return [(float(makespan), float(total)) for makespan, total in pairs]


def _further_traits(problem: Problem) -> dict[str, object]:
    """Return a problem's graph family and its heterogeneity.

    The family is the graph's attribute `family`, or else its generator. The heterogeneity of a cost
    table is the attribute of that name. Any other is estimated, to the nearest quarter.
    """
    attributes = problem.graph.attributes
    family = str(attributes.get("family", attributes.get("generator", "other")))
    heterogeneity = attributes.get("heterogeneity")
    if type(heterogeneity) not in (int, float) or problem.machine.costs is None:
        heterogeneity = round(4 * _relative_range(problem.opened)) / 4
    return {"family": family, "heterogeneity": heterogeneity}


def _relative_range(problem: Problem) -> float:
    """Estimate the width of the range that a task's run times are drawn from, over their mean."""
    table, procs = problem.run_by_class, problem.machine.procs
    if table is None or procs == 1:
        return 0.0
    ranges = table.max(axis=1, where=table < np.inf, initial=0) - problem.least_run
    shares = ranges / np.where(problem.mean_run > 0, problem.mean_run, 1)
    # A few uniform draws span less than the whole of their range.
    return float(shares.mean() * (procs + 1) / (procs - 1))


def _traits(graph: TaskGraph) -> dict[str, object]:
    """Return a graph's numbers of tasks and edges, its CCR and its parallelism.

    A generated graph gives the CCR and parallelism that were asked for, and any other those
    measured.
    """
    measured = info(graph)
    asked = graph.attributes if "generator" in graph.attributes else {}
    rounded = {key: round(measured[key] or 0, 4) for key in TRAITS}
    keys = [key for key in ("ccr", "parallelism") if type(asked.get(key)) in (int, float)]
    return rounded | {key: asked[key] for key in keys}
