"""The validator's own calculation of run times, transfer times, resource needs and totals.

It works from the problem as stated. `Problem` gives the schedulers the same facts by other code, so
a fault in that code shows up in validation.
"""

import math
from typing import NamedTuple

import numpy as np

from taskschedule.model.arrays import Array, Floats
from taskschedule.model.field_checks import Mode
from taskschedule.model.ids import task_numbers
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule


class Demands(NamedTuple):
    """Each task's weight and resource amounts, in its chosen mode and on its chosen cores."""

    weight: Floats
    holds: dict[str, Floats]  # A running task holds these: cores, memory, and its needs by name.
    uses: dict[str, Floats]  # A task consumes these, and they count towards budgets.


def demands_of(problem: Problem) -> Demands:
    """Work out each task's weight and resource amounts in its chosen mode and on its cores."""
    choice = problem.choice
    graph = problem.graph if choice is None else problem.given_graph
    weight = graph.weights
    cores = graph.values("cores")
    memory = graph.values("memory")
    needs = dict(graph.needs)
    uses = dict(graph.uses)
    if choice is not None:
        rows = zip(graph.modes or [None] * len(graph), choice.mode.tolist(), strict=True)
        modes: list[Mode] = [listed[number] if listed else {} for listed, number in rows]
        weight = _overridden_numbers(weight, modes, "weight")
        mode_cores = _overridden_numbers(cores, modes, "cores")
        memory = _overridden_numbers(memory, modes, "memory")
        needs = _overridden_amounts(needs, [mode.get("needs") for mode in modes])
        uses = _overridden_amounts(uses, [mode.get("uses") for mode in modes])
        cores = np.where(np.isnan(choice.cores) | (mode_cores == 0), mode_cores, choice.cores)
        # Amdahl's law rescales the weight of a task that runs on other cores than its mode states.
        resized = cores != mode_cores
        serial = graph.values("serial_fraction")[resized]
        chosen_time = serial + (1 - serial) / cores[resized]
        stated_time = serial + (1 - serial) / mode_cores[resized]
        weight[resized] *= chosen_time / stated_time
    if problem.machine.cores is None:
        cores = np.ceil(np.minimum(cores, 1))
    return Demands(weight, {"cores": cores, "memory": memory, **needs}, uses)


def _overridden_numbers(values: Floats, modes: list[Mode], key: str) -> Floats:
    """Return each task's value of `key` in its chosen mode, or in `values` if the mode has none."""
    return np.array(
        [mode.get(key, value) for mode, value in zip(modes, values, strict=True)], float
    )


def _overridden_amounts(columns: dict[str, Floats], by_task: list[object]) -> dict[str, Floats]:
    """Return the amounts by resource, with each task's replaced by its entry in `by_task`.

    An entry is a mode's mapping of amounts, which replaces all of the task's, or None to keep them.
    """
    overrides = {task: amounts for task, amounts in enumerate(by_task) if isinstance(amounts, dict)}
    names = dict.fromkeys([*columns, *(name for amounts in overrides.values() for name in amounts)])
    changed = {name: np.array(columns.get(name, np.zeros(len(by_task)))) for name in names}
    for name, column in changed.items():
        column[list(overrides)] = [amounts.get(name, 0) for amounts in overrides.values()]
    return changed


def run_times(
    problem: Problem, proc: Array, weight: Floats | None = None, tasks: Array | slice = slice(None)
) -> Floats:
    """Return the run time of each of `tasks` on its processor in `proc`, even if it does not fit.

    A task that has already started gets the time that it really took. `weight` may pass in the
    weights from `demands_of`, to save working them out again.
    """
    stated, machine = problem.given_graph, problem.machine
    if weight is None:
        weight = demands_of(problem).weight
    weight, stated_weight = weight[tasks], stated.weights[tasks]
    if machine.costs is None:
        run = weight / (1 if machine.speeds is None else machine.speeds[proc])
    else:
        rows = np.arange(len(stated))
        if machine.cost_ids is not None:
            rows[task_numbers(stated.index, machine.cost_ids)] = rows.copy()
        run = machine.costs[rows[tasks], proc]
        scalable = (stated_weight > 0) & (run < np.inf)
        run[scalable] *= weight[scalable] / stated_weight[scalable]
    run += machine.overhead
    if problem.progress:
        run[problem.started] = problem.progress.took
    return run


def transfer_times(schedule: Schedule, edges: slice = slice(None)) -> Floats:
    """Return the transfer time of each of `edges`, which is not finite where a link is missing."""
    graph = schedule.graph
    sender = schedule.proc.take(graph.sources[edges])
    receiver = schedule.proc.take(graph.targets[edges])
    return link_times(schedule.machine, graph.edge_weights[edges], sender, receiver)


def link_times(machine: Machine, weights: Floats, sender: Array, receiver: Array) -> Floats:
    """Return the time that edges of these weights take from their senders to their receivers."""
    bandwidth, latency = machine.bandwidth, machine.latency
    if not isinstance(bandwidth, float):
        bandwidth = bandwidth[sender, receiver]
    if not isinstance(latency, float):
        latency = latency[sender, receiver]
    with np.errstate(divide="ignore", invalid="ignore"):
        times = weights / bandwidth + latency
    times[sender == receiver] = 0
    return times


def total(schedule: Schedule, name: str) -> float:
    """Return the schedule's total use of the consumable resource `name`.

    The total of `cost` includes the price of the processor time that the tasks take.
    """
    demands = demands_of(schedule.problem)
    machine = schedule.machine
    tasks, proc = schedule.runs[:2]
    used = math.fsum(demands.uses[name][tasks]) if name in demands.uses else 0.0
    if name != "cost" or machine.prices is None:
        return used
    size = np.ones(len(proc)) if machine.cores is None else machine.cores[proc]
    share = np.divide(demands.holds["cores"][tasks], size, out=np.zeros(len(size)), where=size > 0)
    run = run_times(schedule.problem, proc, demands.weight, tasks)
    return used + math.fsum(machine.prices[proc] * share * run)
