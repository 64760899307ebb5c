"""Every order and every processor, by the timing formula alone: no code of the library's."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

import taskschedule as ts


class Rules(NamedTuple):
    run: NDArray  # by task and processor
    transfer: NDArray  # by child, parent, sender and receiver; -inf with no edge
    lag: NDArray  # by child and parent
    release: NDArray
    amount: NDArray  # by task and resource
    capacity: NDArray  # by processor and resource


def brute_force(problem: ts.Problem, steps: int) -> tuple[float, bool]:
    """The least makespan met within `steps`, and whether every schedule was covered.

    Run times must be above 0, and pins numbers.
    """
    tasks, budget = len(problem.graph), np.array([steps])
    rules = _rules(problem.graph, problem.machine)
    return _extend(rules, np.full(tasks, -1), np.zeros(tasks), 0.0, np.inf, budget), budget[0] > 0


def _rules(graph: ts.TaskGraph, machine: ts.Machine) -> Rules:
    tasks, procs = len(graph), machine.procs
    speeds = np.ones(procs) if machine.speeds is None else machine.speeds
    run = graph.weights[:, None] / speeds if machine.costs is None else machine.costs
    run = run + machine.overhead
    for task, pin in enumerate(graph.pin or ()):
        run[task, [pin not in (None, proc) for proc in range(procs)]] = np.inf
    bandwidth = np.broadcast_to(machine.bandwidth, (procs, procs))
    transfer, lag = np.full((tasks, tasks, procs, procs), -np.inf), np.zeros((tasks, tasks))
    for parent, child, size in zip(graph.sources, graph.targets, graph.edge_weights, strict=True):
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.where(bandwidth > 0, machine.latency + size / bandwidth, np.inf)
        transfer[child, parent] = np.where(np.eye(procs), 0, times)
    lag[graph.targets, graph.sources] = 0 if graph.lag is None else graph.lag
    release = np.zeros(tasks) if graph.release is None else graph.release.copy()
    cores = np.ones(tasks) if graph.cores is None else graph.cores
    rooms = [(1.0 * (cores > 0), np.ones(procs))]
    if machine.cores is not None:
        rooms = [(cores, machine.cores + 1e-12)]
    rooms += [(graph.memory, machine.memory)]
    rooms += [(graph.needs.get(name), most) for name, most in machine.resources.items()]
    stated = [room for room in rooms if room[0] is not None and room[1] is not None]
    return Rules(run, transfer, lag, release, *map(np.column_stack, zip(*stated, strict=True)))


@numba.njit
def _extend(
    rules: Rules, proc: NDArray, finish: NDArray, now: float, best: float, budget: NDArray
) -> float:
    """Tasks are placed in order of start, so none starts before `now`."""
    if proc.min() >= 0:
        return finish.max()
    for task in range(len(proc)):
        for place in range(len(rules.capacity) if proc[task] < 0 else 0):
            start = _earliest(rules, task, place, proc, finish)
            ends = start + rules.run[task, place]
            if start >= now and max(ends, finish.max()) < best and budget[0] > 0:
                budget[0] -= 1
                proc[task], finish[task] = place, ends
                best = min(best, _extend(rules, proc, finish, start, best, budget))
                proc[task], finish[task] = -1, 0.0
    return best


@numba.njit
def _earliest(rules: Rules, task: int, place: int, proc: NDArray, finish: NDArray) -> float:
    start = rules.release[task]
    for parent in range(len(proc)):
        if rules.transfer[task, parent, 0, 0] == 0:
            if proc[parent] < 0:
                return np.inf
            sent = finish[parent] + rules.lag[task, parent]
            start = max(start, sent + rules.transfer[task, parent, proc[parent], place])
    for resource in range(rules.amount.shape[1]):
        while start < np.inf:
            held, next_end = rules.amount[task, resource], np.inf
            for other in range(len(proc)):
                if proc[other] == place and finish[other] > start:
                    held += rules.amount[other, resource]
                    next_end = min(next_end, finish[other])
            if held <= rules.capacity[place, resource]:
                break
            start = next_end
    return start
