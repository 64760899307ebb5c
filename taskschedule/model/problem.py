"""A graph on a machine: run times, transfer times, levels and the yardsticks for a makespan."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from taskschedule.errors import InputError
from taskschedule.model import limits
from taskschedule.model.arrays import Adjacency, Floats, frozen, longest_paths, places
from taskschedule.model.graph import TaskGraph
from taskschedule.model.ids import task_numbers
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import mean_link
from taskschedule.text import counted, listed, quoted


@dataclass(frozen=True, eq=False)
class Problem:
    """What a scheduler is given. Levels use mean run and transfer times, in task order."""

    graph: TaskGraph
    machine: Machine

    @cached_property
    def run_table(self) -> Floats | None:
        """Run times by task and processor, inf where barred. None if processors are alike."""
        speeds = self.machine.speeds
        if self.machine.costs is not None:
            return _aligned_costs(self.graph, self.machine, self.machine.costs)
        if speeds is None or (speeds == speeds[0]).all():
            return None
        size = 8 * len(self.graph) * len(speeds)
        limits.check_memory("the table of run times", size, "Use fewer or identical processors")
        return frozen(self.graph.weights[:, None] / speeds)

    @cached_property
    def least_run(self) -> Floats:
        if self.run_table is not None:
            return frozen(self.run_table.min(axis=1))
        speeds = self.machine.speeds
        return self.graph.weights if speeds is None else frozen(self.graph.weights / speeds[0])

    @cached_property
    def mean_run(self) -> Floats:
        table = self.run_table
        return self.least_run if table is None else frozen(table.mean(1, where=table < np.inf))

    @property
    def identical(self) -> bool:
        """Whether any two processors can be exchanged."""
        return self.run_table is None and self.machine.equal_links

    def run_times(self, proc: Any) -> Floats:
        """Each task's run time on its processor in `proc`."""
        table = self.run_table
        return self.least_run if table is None else table[np.arange(len(table)), proc]

    def transfer_times(self, weights: Floats, sender: Any, receiver: Any) -> Floats:
        """The time that edges of these weights take between processors; inf with no link."""
        shape = (self.machine.procs,) * 2
        bandwidth, latency = self.machine.bandwidth, self.machine.latency
        if not self.machine.equal_links:
            bandwidth = np.broadcast_to(bandwidth, shape)[sender, receiver]
            latency = np.broadcast_to(latency, shape)[sender, receiver]
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.where(bandwidth > 0, latency + weights / bandwidth, np.inf)
        return np.where(sender == receiver, 0.0, times)

    @cached_property
    def mean_parents(self) -> Adjacency:
        return timed(self.graph.parents, *mean_link(self.machine))

    @cached_property
    def mean_children(self) -> Adjacency:
        return timed(self.graph.children, *mean_link(self.machine))

    @cached_property
    def t_level(self) -> Floats:
        """The longest path from an entry up to each task, transfers included."""
        return frozen(longest_paths(self.graph.order, self.mean_parents, self.mean_run, True))

    @cached_property
    def b_level(self) -> Floats:
        """The longest path from each task to an exit, itself and transfers included."""
        return self.levels(self.mean_run, transfers=True)

    @cached_property
    def static_level(self) -> Floats:
        """The b-level without transfers."""
        return self.levels(self.mean_run, transfers=False)

    @cached_property
    def alap(self) -> Floats:
        """The latest start that does not lengthen the longest path."""
        return frozen(self.b_level.max() - self.b_level)

    def levels(self, run: Floats, transfers: bool) -> Floats:
        after = longest_paths(self.graph.order[::-1], self.mean_children, run, transfers)
        return frozen(after + run)

    @cached_property
    def critical_path(self) -> float:
        """The longest path of least run times, transfers left out: what NSL divides by."""
        return float(self.levels(self.least_run, transfers=False).max())

    @cached_property
    def serial_time(self) -> float:
        """The time on the best single processor; of least run times if none may run every task."""
        best = np.inf if self.run_table is None else self.run_table.sum(axis=0).min()
        return float(best if best < np.inf else self.least_run.sum())


def timed(edges: Adjacency, bandwidth: float, latency: float) -> Adjacency:
    """`edges` with transfer times in place of weights."""
    if bandwidth == 1 and latency == 0:
        return edges
    return edges.with_cost(latency + edges.cost / bandwidth)


def _aligned_costs(graph: TaskGraph, machine: Machine, table: Floats) -> Floats:
    if machine.cost_ids is not None:
        tasks = task_numbers(graph.index, machine.cost_ids)
        for row in places(tasks < 0)[:1]:
            raise InputError(
                f"the cost table names the unknown task {quoted(machine.cost_ids[row])}"
            )
        for task in places(np.bincount(tasks, minlength=len(graph)) == 0)[:1]:
            raise InputError(f"the cost table has no row for task {quoted(graph.ids[task])}")
        table = table[np.argsort(tasks)]
    if len(table) != len(graph):
        raise InputError(
            f"the cost table has {counted(len(table), 'row')}, "
            f"but the graph has {counted(len(graph), 'task')}"
        )
    if len(homeless := places(np.isinf(table).all(axis=1))):
        raise InputError(
            f"no processor may run task {listed([graph.ids[task] for task in homeless])}. "
            "Give it a cost on at least one"
        )
    return frozen(table)
