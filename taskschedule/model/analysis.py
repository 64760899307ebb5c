"""Why a schedule takes as long as it does."""

from functools import cached_property

import numpy as np

from taskschedule.model.arrays import Array, Floats, adjacency, frozen, longest_paths
from taskschedule.model.schedule import Schedule, ratio
from taskschedule.text import counted, short_name

NONE = -1
# Processors this busy on average are what limits the schedule.
FULL_LOAD = 0.9


class Analysis:
    """Arrays are in task order, or in edge order where they say so."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, graph = schedule, schedule.graph
        self.run = schedule.finish - schedule.start
        ends = schedule.proc[graph.sources], schedule.proc[graph.targets]
        self.edge_transfer = schedule.problem.transfer_times(graph.edge_weights, *ends)
        self.edge_arrival = schedule.finish[graph.sources] + self.edge_transfer
        self.data_ready = np.zeros(len(graph))
        np.maximum.at(self.data_ready, graph.targets, self.edge_arrival)
        latest = np.flatnonzero(self.edge_arrival == self.data_ready[graph.targets])
        self.latest_edge = np.full(len(graph), NONE)
        self.latest_edge[graph.targets[latest]] = latest

    @cached_property
    def chain(self) -> Array:
        """The critical chain: the last task, its latest parent, and so on back; first to last."""
        sources = self.schedule.graph.sources
        tasks = [int(self.schedule.finish.argmax())]
        while (edge := self.latest_edge[tasks[-1]]) != NONE:
            tasks.append(int(sources[edge]))
        return np.array(tasks[::-1])

    @property
    def chain_edges(self) -> Array:
        return self.latest_edge[self.chain[1:]]

    @cached_property
    def use(self) -> Floats:
        """The share of the makespan for which each processor is busy."""
        busy = np.bincount(self.schedule.proc, self.run, self.schedule.procs)
        return busy / (self.schedule.makespan or 1)

    @cached_property
    def _in_time_order(self) -> Array:
        order, schedule = self.schedule.graph.order, self.schedule
        return order[np.lexsort((schedule.finish[order], schedule.start[order]))]

    @cached_property
    def previous(self) -> Array:
        """The task before each on its processor."""
        proc = self.schedule.proc
        order = self._in_time_order[np.argsort(proc[self._in_time_order], kind="stable")]
        follows = proc[order[1:]] == proc[order[:-1]]
        previous = np.full(len(order), NONE)
        previous[order[1:][follows]] = order[:-1][follows]
        return previous

    @cached_property
    def slack(self) -> Floats:
        """How much later each task could end, in the same sequences, at the same makespan."""
        graph, later = self.schedule.graph, np.flatnonzero(self.previous != NONE)
        followers = adjacency(
            len(graph),
            frozen(np.concatenate([graph.sources, self.previous[later]]), np.uint32),
            frozen(np.concatenate([graph.targets, later]), np.uint32),
            frozen(np.concatenate([self.edge_transfer, np.zeros(len(later))])),
        )
        tails = longest_paths(self._in_time_order[::-1], followers, self.run, transfers=True)
        slack = self.schedule.makespan - self.schedule.finish - tails
        return np.where(slack > 1e-9 * self.schedule.makespan, slack, 0.0)

    def explanation(self) -> str:
        schedule, used = self.schedule, self.use[self.use > 0]
        if schedule.makespan == 0:
            return "Nothing limits it: every task takes no time."
        if self.use.mean() >= FULL_LOAD:
            who = "the processors are" if schedule.procs > 1 else "the processor is"
            return f"Limited by load: {who} busy {self.use.mean():.0%} of the time."
        compute = ratio(self.run[self.chain].sum(), schedule.makespan)
        transfer = ratio(self.edge_transfer[self.chain_edges].sum(), schedule.makespan)
        names = [short_name(schedule.graph.names[task], 24) for task in self.chain[[0, -1]]]
        ends = names[0] if len(self.chain) == 1 else " to ".join(names)
        text = (
            f"Limited by a chain of {counted(len(self.chain), 'task')} ({ends}): {compute:.0%} "
            f"compute, {transfer:.0%} transfer, {max(0, 1 - compute - transfer):.0%} waiting."
        )
        if len(used) == 1 < schedule.procs and compute < FULL_LOAD:
            text += " All the work is on one processor."
        return text
