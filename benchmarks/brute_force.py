"""Every order and every processor, by the timing formula alone: no code of the library's."""

import numba
import numpy as np
from numpy.typing import NDArray

import taskschedule as ts


def brute_force(problem: ts.Problem, steps: int) -> tuple[float, bool]:
    """The least makespan met within `steps`, and whether every schedule was covered."""
    graph, machine = problem.graph, problem.machine
    tasks, procs = len(graph), machine.procs
    speeds = np.ones(procs) if machine.speeds is None else machine.speeds
    run = graph.weights[:, None] / speeds if machine.costs is None else np.array(machine.costs)
    bandwidth = np.broadcast_to(machine.bandwidth, (procs, procs))
    wait = np.full((tasks, tasks, procs, procs), -np.inf)  # by child, parent, sender, receiver
    for parent, child, size in zip(graph.sources, graph.targets, graph.edge_weights, strict=True):
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.where(bandwidth > 0, machine.latency + size / bandwidth, np.inf)
        wait[child, parent] = np.where(np.eye(procs), 0, times)
    budget, unplaced = np.array([steps]), np.full(tasks, -1)
    best = _extend(run, wait, unplaced, np.zeros(tasks), np.zeros(procs), 0.0, np.inf, budget)
    return best, budget[0] > 0


@numba.njit
def _extend(
    run: NDArray,
    wait: NDArray,
    proc: NDArray,
    finish: NDArray,
    free: NDArray,
    now: float,
    best: float,
    budget: NDArray,
) -> float:
    """Tasks are placed in order of start, so none starts before `now`."""
    if proc.min() >= 0:
        return free.max()
    for task in range(len(proc)):
        for place in range(len(free) if proc[task] < 0 else 0):
            start, was_free = max(free[place], _ready(wait[task], proc, finish, place)), free[place]
            if start >= now and max(start + run[task, place], free.max()) < best and budget[0] > 0:
                budget[0] -= 1
                proc[task] = place
                finish[task] = free[place] = start + run[task, place]
                best = min(best, _extend(run, wait, proc, finish, free, start, best, budget))
                proc[task], free[place] = -1, was_free
    return best


@numba.njit
def _ready(wait: NDArray, proc: NDArray, finish: NDArray, place: int) -> float:
    ready = 0.0
    for parent in range(len(proc)):
        if wait[parent, 0, 0] == 0:
            if proc[parent] < 0:
                return np.inf
            ready = max(ready, finish[parent] + wait[parent, proc[parent], place])
    return ready
