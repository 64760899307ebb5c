"""Describe a result in words: its graph, its measures, and what makes it infeasible."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from taskschedule.model.goal import MAKESPAN, ROUNDING
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine_choice import describe_machine
from taskschedule.model.modes import moldable
from taskschedule.model.problem import Problem
from taskschedule.model.recording import has_inferred_edges, show_time
from taskschedule.model.resources import amounts_of
from taskschedule.model.schedule import Schedule, ratio
from taskschedule.text import counted, listed, printable, show_number

if TYPE_CHECKING:
    from taskschedule.api.result import Result

# Of the constraints that conflict, at most this many are named.
MAX_CONFLICTS_NAMED = 8


def describe_result(result: "Result") -> str:
    """Return the summary that a result prints as: a table of figures, and what limits it."""
    holds_cores = result.problem.cores_held.any()
    efficiency = f" (efficiency {result.efficiency:.0%})" if holds_cores else ""
    figures = {
        "graph": describe_graph(result.problem),
        "machine": _describe_machine_in_use(result),
        **describe_measures(result),
        **describe_copies(result),
        "NSL": f"{result.nsl:.3f}",
        "speedup": f"{result.speedup:.3f}{efficiency}",
        "algorithm": f"{printable(result.algorithm)}, {counted(result.evaluations, 'evaluation')}",
        "time": f"{result.seconds:.2f} s",
    }
    table = [f"{name:<12} {text}" for name, text in figures.items()]
    return "\n".join([*table, result.explain(), *describe_infeasibility(result)])


def _describe_machine_in_use(schedule: Schedule) -> str:
    """Describe a schedule's machine in one line, which says how many processors it leaves idle."""
    machine = describe_machine(schedule.machine, schedule.graph)
    idle = schedule.procs - schedule.procs_used
    return f"{machine}; {idle:,} left idle" if idle else machine


def describe_copies(schedule: Schedule) -> dict[str, str]:
    """Return the summary's line on the number of copies and their work, if copies are allowed."""
    if schedule.copies is None:
        return {"copies": "none"} if schedule.problem.goal.duplicate else {}
    tasks, _, start, finish = schedule.runs
    work = (finish - start) * schedule.problem.cores_held[tasks]
    count = len(schedule.graph)
    extra = ratio(work.sum(), work[:count].sum()) - 1
    copied = counted(len(np.unique(tasks[count:])), "task")
    return {"copies": f"{len(tasks) - count:,} of {copied}, which add {extra:.0%} to the work"}


def describe_graph(problem: Problem) -> str:
    """Describe a problem's graph in one line: its name, its size and its constraints."""
    graph = problem.graph
    size = f"{counted(len(graph), 'task')}, {counted(graph.edges, 'edge')}"
    if constraints := ", ".join(_constraints(problem)):
        size += f"; {constraints}"
    return f"{printable(graph.name, 60)}: {size}" if graph.name else size


def _constraints(problem: Problem) -> Iterator[str]:
    """Yield a phrase such as "3 pins" for each kind of constraint that the problem has.

    The pins and releases that only stand for the past of a replan are not counted.
    """
    graph = problem.given_graph
    waiting = np.ones(len(graph), bool)
    waiting[problem.started] = False
    now = problem.progress.now if problem.progress else 0
    counts = {
        "started task": len(problem.started),
        "release": 0 if graph.release is None else np.count_nonzero(graph.release[waiting] > now),
        "pin": sum(pin is not None for pin in compress(graph.pin or (), waiting)),
        "lag": 0 if graph.lag is None else np.count_nonzero(graph.lag),
        "deadline": np.count_nonzero(graph.values("deadline") >= 0),
        "moldable task": np.count_nonzero(moldable(graph, problem.machine)),
        "mode": sum(len(modes or ()) for modes in graph.modes or ()),
    }
    yield from (counted(int(count), noun) for noun, count in counts.items() if count)
    if needs := [name for name in amounts_of(graph) if name != "cores" or graph.cores is not None]:
        yield f"needs of {printable(', '.join(needs), 60)}"


def describe_measures(
    schedule: Schedule, show_makespan: Callable[[TaskGraph, float], str] = show_time
) -> dict[str, str]:
    """Return the text of the makespan, each total and the lower bound, by name and in that order.

    A measure is followed by its deadline or budget, and the minimised one by its gap. An
    infeasible schedule gets no lower bound.
    """
    goal = schedule.problem.goal
    lines = {}
    for name, value in {MAKESPAN: schedule.makespan, **schedule.totals}.items():
        show = partial(show_makespan, schedule.graph) if name == MAKESPAN else show_number
        notes = []
        if name == goal.minimize:
            notes.append(describe_gap(schedule))
            bound = show(schedule.lower_bound)
        if name == MAKESPAN:
            if goal.deadline < math.inf:
                notes.append(f"deadline {show(goal.deadline)}")
        elif goal.budgets.get(name, math.inf) < math.inf:
            notes.append(f"budget {show(goal.budgets[name])}")
        text = show(value)
        if notes:
            text += f" ({'; '.join(notes)})"
        lines[printable(name, 40)] = text
    if schedule.feasible:
        lines["lower bound"] = bound
    return lines


def describe_infeasibility(result: "Result") -> list[str]:
    """Return sentences on the deadlines and budgets that a result misses, if it misses any.

    The first sentence says whether keeping them all was proven impossible.
    """
    if result.feasible:
        return []
    sentences = [_describe_conflict(result.conflict)]
    if result.late:
        sentences.append(f"Late: {listed(result.late)}.")
    budgets = result.problem.goal.budgets
    exceeded = [name for name, most in budgets.items() if result.totals[name] > most * ROUNDING]
    if exceeded:
        sentences.append(f"Over budget: {listed(exceeded)}.")
    return sentences


def _describe_conflict(conflict: list[str] | None) -> str:
    """Say which constraints can't all be kept, or that no conflict was proven."""
    if not conflict:
        return "No schedule was found that keeps every deadline and budget, but there may be one."
    named = conflict[:MAX_CONFLICTS_NAMED]
    if len(conflict) > MAX_CONFLICTS_NAMED:
        named.append(f"{len(conflict) - MAX_CONFLICTS_NAMED:,} more")
    together = " together" if len(conflict) > 1 else ""
    return f"It is impossible to keep {' and '.join(named)}{together}."


def describe_gap(schedule: Schedule) -> str:
    """Say how near a schedule is to the optimum, as in "at most 2.5% above optimal"."""
    if not schedule.feasible:
        return "infeasible"
    if has_inferred_edges(schedule.graph):
        return f"{max(0, schedule.gap):.1%} above the bound, by edges that are inferred"
    if schedule.optimal:
        return "proven optimal"
    return f"at most {_percent_rounded_up(schedule.gap)} above optimal"


def _percent_rounded_up(share: float) -> str:
    """Format a share as a percentage, rounded up to a tenth so that "at most" stays true."""
    if not math.isfinite(share):
        return "∞"
    percent = math.ceil(share * 1000 - 1e-9) / 10
    return f"{percent or 0.1:.1f}%"
