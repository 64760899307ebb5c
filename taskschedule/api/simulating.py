"""`simulate`: what a schedule takes when run times vary and links are shared."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from taskschedule.errors import InputError, unknown_name
from taskschedule.evaluate.threads import thread_count
from taskschedule.files import PathLike, write_text
from taskschedule.model.arrays import Floats, places
from taskschedule.model.ids import TaskId
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import carries_bytes
from taskschedule.model.problem import Problem
from taskschedule.model.recording import show_time, time_unit
from taskschedule.model.schedule import Schedule, ratio
from taskschedule.model.validate import violations
from taskschedule.naming import names_within
from taskschedule.options import real_number, whole_number
from taskschedule.replay.draws import Draws, replayed, usual_runs, variation_of
from taskschedule.replay.setting import LINK_NAMES, setting_of
from taskschedule.text import counted, plain_number

MOST_NAMED, BINS, BAR = 5, 10, 40
_LINKS = {"free": "free links", "port": "one port in and one out", "fair": "fairly shared links"}


def simulate(
    schedule: Schedule,
    noise: float = 0.0,
    links: str | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    deadline: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Simulation":
    """Replay a schedule, keeping each task's processor and each processor's order of starts.

    Run times are lognormal, with their planned means and the coefficient of variation `noise`, or
    a task's own `spread`. `links` is free, port or fair; by default, what the machine has.

    >>> from taskschedule import TaskGraph, solve
    >>> fork = TaskGraph.from_edges({"a": 1, "b": 9, "c": 7, "d": 7}, [("a", k, 2) for k in "bcd"])
    >>> plan = solve(fork, 3, "heft")
    >>> plan.makespan, simulate(plan, links="port").mean
    (10.0, 12.0)
    """
    if not isinstance(schedule, Schedule):
        raise InputError("simulate takes a result, as in ts.simulate(ts.solve(graph, procs=4))")
    if fault := next(violations(schedule), None):
        raise InputError(f"the schedule is not valid: {fault}")
    return simulate_valid(schedule, noise, links, runs, seed, deadline, threads, progress)


def moved_to(schedule: Schedule, machine: Machine) -> Schedule:
    """The same processors and order on another machine, for a replay: the times are the old."""
    graph = schedule.graph
    if (used := int(schedule.proc.max()) + 1) > machine.procs:
        raise InputError(
            f"the schedule uses {used} processors, and this machine has {machine.procs}"
        )
    moved = replace(schedule, problem=Problem(graph, machine))
    for task in places(np.isinf(moved.problem.run_times(moved.proc)))[:1]:
        raise InputError(f"{graph.task_name(task)} can't run on its processor on this machine")
    for edge in places(np.isinf(moved.transfer_times))[:1]:
        raise InputError(f"{graph.edge_name(edge)} needs a link that this machine lacks")
    return moved


def simulate_valid(
    schedule: Schedule,
    noise: float,
    links: str | None,
    runs: int | None = None,
    seed: int = 0,
    deadline: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Simulation":
    if (links := schedule.machine.links if links is None else links) not in LINK_NAMES:
        raise unknown_name("kind of links", links, LINK_NAMES)
    noise, threads = real_number("noise", noise, 0, 100), thread_count(threads)
    deadline = None if deadline is None else real_number("the deadline", deadline)
    setting, kind = setting_of(schedule), LINK_NAMES.index(links)
    variation = variation_of(schedule.graph, noise)
    variation[schedule.problem.started] = 0
    if runs is None:
        runs = usual_runs(setting, kind) if variation.any() else 1
    draws = Draws.of(variation, whole_number("runs", runs, 1, 10**7), whole_number("seed", seed))
    makespans, counts = replayed(setting, kind, draws, threads, False, progress)
    return Simulation(
        schedule,
        noise,
        links,
        draws.seed,
        deadline,
        makespans,
        counts / draws.runs,
        lambda: replayed(setting, kind, draws, threads, True, progress)[0],
    )


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What `simulate` returns. Printed, it is the report.

    `makespans` has one for each run. `criticality` is, in task order, the share of the runs in
    which a task was on the critical chain.
    """

    schedule: Schedule
    noise: float
    links: str
    seed: int
    deadline: float | None
    makespans: Floats
    criticality: Floats
    _online: Callable[[], Floats] = field(repr=False)

    @cached_property
    def online_makespans(self) -> Floats:
        """Of a scheduler without a plan, on the same run times. inf if missing links stop it."""
        return self._online()

    @property
    def planned(self) -> float:
        return self.schedule.makespan

    @property
    def mean(self) -> float:
        return float(self.makespans.mean())

    @property
    def p05(self) -> float:
        return float(np.quantile(self.makespans, 0.05))

    @property
    def p50(self) -> float:
        return float(np.median(self.makespans))

    @property
    def p95(self) -> float:
        return float(np.quantile(self.makespans, 0.95))

    def to_dict(self) -> dict[str, object]:
        """What `simulate --json` prints."""
        counts, edges = self._histogram()
        ids: list[TaskId] = list(self.schedule.graph.ids)
        return {
            "planned": plain_number(self.planned),
            **self._summary(self.makespans),
            "runs": len(self.makespans),
            "noise": self.noise,
            "links": self.links,
            "seed": self.seed,
            "deadline": self.deadline,
            "time_unit": time_unit(self.schedule.graph) or None,
            "online": self._summary(self.online_makespans) if self._has_online() else None,
            "histogram": {"edges": edges.tolist(), "counts": counts.tolist()},
            "critical": [
                {"id": ids[t], "share": self.criticality[t].item()} for t in self._most_critical()
            ],
        }

    def save(self, path: PathLike) -> None:
        """Write .json, or draw the histogram as .png, .svg or .pdf."""
        if Path(path).suffix.lower() in ("", ".json"):
            write_text(path, json.dumps(self.to_dict(), indent=1) + "\n")
            return
        from taskschedule.plot.spread import save_spread

        series = {"the plan": self.makespans}
        series |= {"online": self.online_makespans} if self._has_online() else {}
        save_spread(self.schedule, series, self._conditions(), self.deadline, path)

    def __str__(self) -> str:
        graph = self.schedule.graph
        figures = {
            "machine": self.schedule.machine.replace(links=None).describe(carries_bytes(graph)),
            "replay": self._conditions(),
            "planned": show_time(graph, self.planned),
            "the plan": self._figures(self.makespans),
            "online": self._figures(self.online_makespans)
            if self._has_online()
            else "cut off by missing links",
        }
        lines = [*(f"{name:<12} {text}" for name, text in figures.items()), self._verdict()]
        return "\n".join([*lines, *self._bars(), *self._critical_lines()])

    def _has_online(self) -> bool:
        return bool(np.isfinite(self.online_makespans).all())

    def _summary(self, makespans: Floats) -> dict[str, float | None]:
        values = makespans.mean(), *np.quantile(makespans, [0.05, 0.5, 0.95])
        named = dict(zip(("mean", "p05", "p50", "p95"), map(plain_number, values), strict=True))
        is_met = None if self.deadline is None else makespans <= self.deadline * (1 + 1e-12)
        return {**named, "meets_deadline": None if is_met is None else float(is_met.mean())}

    def _most_critical(self) -> list[int]:
        run = self.schedule.finish - self.schedule.start
        return [t for t in np.lexsort((-run, -self.criticality)).tolist() if self.criticality[t]]

    def _histogram(self) -> tuple[Floats, Floats]:
        is_flat = np.ptp(self.makespans) <= 1e-9 * self.mean
        if is_flat:
            return np.array([len(self.makespans)]), np.quantile(self.makespans, [0, 1])
        return np.histogram(self.makespans, BINS)

    def _time(self, time: float | None) -> str:
        """To four digits: the times are estimates."""
        time = time or 0
        return show_time(self.schedule.graph, float(f"{time:.4g}") if time < 1000 else round(time))

    def _conditions(self) -> str:
        spread = self.schedule.graph.spread
        own = (
            []
            if spread is None
            else [f"{counted(int(np.isfinite(spread).sum()), 'task')} with a spread"]
        )
        noise = (
            f"noise {self.noise * 100:g}%"
            if self.noise
            else "no other noise"
            if own
            else "no noise"
        )
        return ", ".join([counted(len(self.makespans), "run"), *own, noise, _LINKS[self.links]])

    def _figures(self, makespans: Floats) -> str:
        own = self._summary(makespans)
        text = self._time(own["mean"])
        if own["p05"] != own["p95"]:
            low, high = self._time(own["p05"]), self._time(own["p95"])
            text = f"mean {text}; 90% of runs from {low} to {high}"
        if (chance := own["meets_deadline"]) is not None:
            shown = f"{math.floor(chance * 1000 + 1e-9) / 10:g}%"  # so that 100% means all
            text += f"; {shown} within {show_time(self.schedule.graph, self.deadline or 0)}"
        return text

    def _verdict(self) -> str:
        text = f"The plan takes {ratio(self.mean, self.planned):.2f} times what it promises."
        if not self._has_online():
            return text
        if abs(more := ratio(float(self.online_makespans.mean()), self.mean) - 1) < 0.01:
            return f"{text} Scheduling online does as well."
        return f"{text} Scheduling online takes {abs(more):.0%} {'longer' if more > 0 else 'less'}."

    def _bars(self) -> list[str]:
        counts, edges = self._histogram()
        if len(counts) == 1:
            return []
        starts = [self._time(edge) for edge in edges[:-1]]
        width, bars = max(map(len, starts)), np.ceil(counts / counts.max() * BAR).astype(int)
        rows = zip(starts, counts, bars, strict=True)
        return [
            "",
            "Runs of the plan, from a makespan of:",
            *(f"  {time:>{width}} {n:6,} {'#' * bar}".rstrip() for time, n, bar in rows),
        ]

    def _critical_lines(self) -> list[str]:
        if len(self.makespans) == 1:
            return []
        tasks = self._most_critical()[:MOST_NAMED]
        rows = zip(tasks, names_within(self.schedule.graph.names, tasks, 56), strict=True)
        return [
            "",
            "Most often critical:",
            *(f"  {self.criticality[t]:4.0%}  {name}" for t, name in rows),
        ]
