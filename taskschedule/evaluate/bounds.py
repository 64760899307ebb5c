"""Makespans that no schedule can beat."""

import math
from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.heap import Heap, pop, push
from taskschedule.evaluate.simd import larger, smaller
from taskschedule.jit import inline, kernel
from taskschedule.model.arrays import Adjacency, Floats, Indices, frozen
from taskschedule.model.machine_choice import existing_links
from taskschedule.model.problem import Problem, timed

# Beyond this many, a task's local parents are bounded by their total work alone.
MOST_SEQUENCED = 32


class Bounds(NamedTuple):
    """`heads` and `tails` are the least time that must pass before and after each task."""

    value: float
    heads: Floats
    tails: Floats
    whole: bool
    rounding: float  # the share by which two sums of the same times may differ

    def met_by(self, makespan: float) -> bool:
        return makespan <= self.target

    def contradicted_by(self, makespan: float) -> bool:
        return self.value > makespan * (1 + self.rounding)

    @property
    def target(self) -> float:
        return self.value * (1 + min(self.rounding / 2, 1e-12))

    def beside(self, makespan: float) -> float:
        """The bound to report with a schedule. Rounding must not lift it above the optimum."""
        if self.met_by(makespan):
            return makespan
        is_exact = self.value < 2**30 and (self.value * 2**10).is_integer()
        return self.value if is_exact else self.value * (1 - self.rounding)

    def raised_to(self, value: float) -> "Bounds":
        return self._replace(
            value=max(self.value, float(math.ceil(value)) if self.whole else value)
        )


def bounds_of(problem: Problem) -> Bounds:
    graph, run = problem.graph, problem.least_run
    link = _fastest_link(problem)
    heads = _earliest_starts(graph.order, timed(graph.parents, *link), run)
    tails = _earliest_starts(graph.order[::-1], timed(graph.children, *link), run)
    capacity = _capacity(problem)
    load = _window_load(heads, run, tails, capacity)
    if problem.run_table is None:
        load = max(load, _load_with_idle_ends(heads, run, tails, problem.machine.procs))
    rounding = (len(graph) + 4) * 2.0**-52
    if whole := all_times_whole(problem):
        load = float(math.ceil(load * (1 - rounding)))
    value = max(float((heads + run + tails).max()), load)
    return Bounds(value, heads, tails, whole, 0.0 if whole else rounding)


def all_times_whole(problem: Problem) -> bool:
    """Whether some best schedule has whole times only, all exact as floats."""
    machine, table = problem.machine, problem.run_table
    runs = problem.least_run if table is None else table[table < np.inf]
    if not _small_and_whole(runs):
        return False
    if machine.equal_links:
        return _small_and_whole(problem.mean_parents.cost)
    links = set(zip(*existing_links(machine), strict=True))
    weights = np.unique(problem.graph.edge_weights)
    return all(_small_and_whole(latency + weights / bandwidth) for bandwidth, latency in links)


def _small_and_whole(times: Floats) -> bool:
    return bool((times == np.floor(times)).all() and times.sum() < 2**52)


def _fastest_link(problem: Problem) -> tuple[float, float]:
    machine = problem.machine
    if machine.equal_links:
        return float(machine.bandwidth), float(machine.latency)
    bandwidths, latencies = existing_links(machine)
    return (bandwidths.max(), latencies.min()) if len(bandwidths) else (1.0, np.inf)


def _capacity(problem: Problem) -> float:
    """How many of its fastest processors the machine is worth."""
    speeds = problem.machine.speeds
    return problem.machine.procs if speeds is None else float(speeds.sum() / speeds.max())


def _window_load(heads: Floats, run: Floats, tails: Floats, capacity: float) -> float:
    """After Fernandez and Bussell: the work that must lie in a window has to fit in it.

    One end of the window is chosen, then the other given that, once from each side.
    """
    best = float(run.sum()) / capacity
    for near, far in ((heads, tails), (tails, heads)):
        opening, _ = _best_cut(near, run, capacity)
        work = np.clip(near + run - opening, 0, run)
        if (inside := work > 0).any():
            best = max(best, opening + _best_cut(far[inside], work[inside], capacity)[1])
    return best


def _best_cut(release: Floats, work: Floats, capacity: float) -> tuple[float, float]:
    """The time t with the greatest t + (work that can't be done by t) / capacity, and that sum."""
    return _scan_cuts(np.sort(release), np.sort(release + work), float(work.sum()), float(capacity))


@kernel
def _scan_cuts(starts: Floats, ends: Floats, left: float, capacity: float) -> tuple[float, float]:
    best, now, ended = (0.0, 0.0), 0.0, 0
    for started in range(len(starts)):
        while ended < started and ends[ended] <= starts[started]:
            left -= (started - ended) * (ends[ended] - now)
            now, ended = ends[ended], ended + 1
        left -= (started - ended) * (starts[started] - now)
        now = starts[started]
        if now + left / capacity > best[1]:
            best = (now, now + left / capacity)
    return best


def _load_with_idle_ends(heads: Floats, run: Floats, tails: Floats, procs: int) -> float:
    """Each processor in use idles for its first task's head and its last task's tail."""
    idle = np.cumsum(np.sort(heads)[:procs] + np.sort(tails)[:procs])
    return float(((run.sum() + idle) / np.arange(1, len(idle) + 1)).min())


def _earliest_starts(order: Indices, parents: Adjacency, run: Floats) -> Floats:
    heads = np.empty(len(run))
    heap, local = Heap.empty(len(run)), np.empty(MOST_SEQUENCED, np.uint32)
    _sweep_heads(frozen(order, np.uint32), parents, run, heap, local, heads)
    return heads


@kernel
def _sweep_heads(
    order: Indices, parents: Adjacency, run: Floats, heap: Heap, local: Indices, heads: Floats
) -> None:
    for task in order:
        edges = range(parents.first[task], parents.first[task + 1])
        finished = 0.0
        for edge in edges:
            finished = larger(finished, heads[parents.task[edge]] + run[parents.task[edge]])
        late = 0
        for edge in edges:
            parent = parents.task[edge]
            arrival = heads[parent] + run[parent] + parents.cost[edge]
            if arrival > finished:
                push(heap, late, arrival, parent)
                late += 1
        heads[task] = larger(finished, _best_split(heap, late, run, heads, local))


@inline
def _best_split(heap: Heap, late: int, run: Floats, heads: Floats, local: Indices) -> float:
    """The least start over all k, if the k latest parents share the task's processor.

    Those run one after another, and the next latest must send its data.
    """
    best = heap.key[0] if late else 0.0
    busy_until, work, first_head = 0.0, 0.0, np.inf
    for count in range(late):
        parent = pop(heap, late - count)
        work, first_head = work + run[parent], smaller(first_head, heads[parent])
        if count < len(local):
            busy_until = _sequence_with(parent, local, count, run, heads)
        busy_until = larger(busy_until, first_head + work)
        if busy_until >= best:
            break
        best = larger(busy_until, heap.key[0] if count + 1 < late else 0.0)
    return best


@inline
def _sequence_with(task: int, local: Indices, count: int, run: Floats, heads: Floats) -> float:
    """Add `task` to those kept in order of head, and return when one processor can end them all."""
    hole = count
    while hole > 0 and heads[local[hole - 1]] > heads[task]:
        local[hole] = local[hole - 1]
        hole -= 1
    local[hole] = task
    time = 0.0
    for place in range(count + 1):
        time = larger(time, heads[local[place]]) + run[local[place]]
    return time
