"""Forbidden sets and no-goods, which settle near ties where `nogoods.chain_of` does not apply.

The model has a flag for some pairs of tasks, which says that one ends before the other starts. A
solution's flags are timed with the real values. Tasks that then overfill a processor get flags, of
which one must hold, and the flags along the longest path must not all hold again.
"""

import graphlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taskschedule.model.arrays import Array, Floats
from taskschedule.model.problem import Problem
from taskschedule.schedulers.proof.nogoods import Chain

Pair = tuple[int, int]


class ForbiddenSet(NamedTuple):
    """Tasks that can't all run at once on this processor."""

    tasks: tuple[int, ...]
    proc: int


class Timing:
    """The earliest real times on `proc`, with the first of each pair before the second."""

    def __init__(self, problem: Problem, proc: Array, pairs: list[Pair]) -> None:
        self.problem, self.proc, graph = problem, proc, problem.graph
        self.run = problem.run_times(proc)
        self.start = graph.values("release").copy()
        self.cause: dict[int, tuple[int, int | None]] = {}  # a task, and its edge if it has one
        self.transfer = problem.transfer_times(
            graph.edge_weights, proc[graph.sources], proc[graph.targets]
        )
        arcs: dict[int, dict[int, int | None]] = {task: {} for task in range(len(graph))}
        for first, second in pairs:
            arcs[second][first] = None
        for edge, (parent, child) in enumerate(zip(graph.sources, graph.targets, strict=True)):
            arcs[int(child)][int(parent)] = edge
        for task in graphlib.TopologicalSorter(arcs).static_order():
            for other, own_edge in arcs[task].items():
                if (time := self._arrival(other, own_edge)) > self.start[task]:
                    self.start[task], self.cause[task] = time, (other, own_edge)
        self.finish = self.start + self.run

    def _arrival(self, task: int, edge: int | None) -> float:
        finish, lag = self.start[task] + self.run[task], self.problem.graph.lag
        if edge is None:
            return float(finish)
        return float((finish if lag is None else finish + lag[edge]) + self.transfer[edge])

    def chain(self) -> Chain:
        tasks, apart, flagged = [int(self.finish.argmax())], set(), set()
        while (task := tasks[-1]) in self.cause:
            before, edge = self.cause[task]
            if edge is None:
                flagged.add((before, task))
            elif self.transfer[edge]:
                apart.add((before, task))
            tasks.append(before)
        if self.problem.identical:
            return Chain(apart=frozenset(apart), flagged=frozenset(flagged))
        placed = frozenset((task, int(self.proc[task])) for task in tasks)
        return Chain(placed, flagged=frozenset(flagged))

    def forbidden_sets(self) -> Iterator[ForbiddenSet]:
        problem, start, finish = self.problem, self.start, self.finish
        for task, proc in enumerate(self.proc.tolist()):
            here = self.proc == proc
            if problem.one_at_a_time and problem.cores_held[task]:
                rivals = (
                    here
                    & (problem.cores_held > 0)
                    & (start < finish[task])
                    & (start[task] < finish)
                )
                yield from (
                    ForbiddenSet((int(o), task), proc) for o in np.flatnonzero(rivals[:task])
                )
            running = np.flatnonzero(here & (start <= start[task]) & (start[task] < finish))
            for resource in problem.resources:
                if tasks := _fewest_over(running, resource.amount, resource.limit[proc]):
                    yield ForbiddenSet(tasks, proc)


def _fewest_over(tasks: Array, amount: Floats, limit: float) -> tuple[int, ...]:
    tasks = tasks[np.argsort(-amount[tasks], kind="stable")]
    for count in range(1, len(tasks) + 1):
        if math.fsum(amount[tasks[:count]]) > limit:
            return tuple(sorted(tasks[:count].tolist()))
    return ()
