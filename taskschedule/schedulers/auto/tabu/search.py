"""Tabu search as a member of the portfolio."""

import heapq
from collections.abc import Sequence

import numpy as np

from taskschedule.model.arrays import Array, Indices, Ints
from taskschedule.model.features import PLAIN, WAITS, Feature
from taskschedule.model.schedule import Schedule, Score
from taskschedule.placement.list_scheduling import left_shifted, order_in_time
from taskschedule.schedulers.auto.search import (
    HIGH_CCR,
    Budget,
    Context,
    Search,
    starts_for_members,
)
from taskschedule.schedulers.auto.tabu.iteration import iterate
from taskschedule.schedulers.auto.tabu.neighbourhood import Memory
from taskschedule.schedulers.auto.tabu.sequences import Side

# Where processors have several cores, tabu search is not tried on more cores than this in all.
MOST_CORES = 4096
# This share of a budget is its trial at a high CCR.
SHORT_TRIAL = 0.025


class TabuSearch(Search):
    """A search that moves critical tasks within and between cores, and forbids undoing moves.

    One step of its work is the timing of one task.
    """

    name = "tabu search"
    supports = PLAIN | WAITS | Feature.CORES

    def __init__(self, context: Context, starts: Sequence[Schedule], budget: Budget) -> None:
        super().__init__(context, starts, budget)
        problem = context.problem
        forward = context.forward
        counts = _core_counts(context)
        self.proc_of_core: Ints = np.repeat(np.arange(forward.procs, dtype=np.int32), counts)
        self.sides = [
            Side.both(forward, context.backward, self.proc_of_core) for _ in range(self.members)
        ]
        self.memories = [
            Memory.empty(forward.tasks, len(self.proc_of_core), problem.started, seed)
            for seed in context.new_seeds(self.members)
        ]
        for memory, start in zip(
            self.memories, starts_for_members(starts, self.members), strict=True
        ):
            memory.best_order[:] = order_in_time(problem.graph, start.start, start.finish)
            memory.best_core[:] = _cores_of(start, memory.best_order, counts)

    @classmethod
    def suits(cls, context: Context) -> bool:
        return context.problem.one_at_a_time or _core_counts(context).sum() <= MOST_CORES

    @classmethod
    def trial_share(cls, context: Context, budget: Budget) -> float:
        # Where transfers are long, it stalls early and serves only to polish.
        return SHORT_TRIAL if context.ccr >= HIGH_CCR else super().trial_share(context, budget)

    @property
    def step_seconds(self) -> float:
        return 1e-9 * (11 + self.context.degree * (4 if len(self.context.forward.bandwidth) else 3))

    def advance(self, member: int, share: float, steps: int, moves: int) -> tuple[int, int]:
        memory = self.memories[member]
        before = memory.status[0].copy()
        iterate(*self.sides[member], memory, steps, moves, self.run.bounds.target)
        now = memory.status[0]
        return int(now["work"] - before["work"]), int(now["moves"] - before["moves"])

    def score_of(self, member: int) -> Score:
        return Score.of(self.memories[member].status["best"][0])

    def schedule_of(self, member: int) -> Schedule:
        problem = self.context.problem
        memory = self.memories[member]
        proc, finish = self.proc_of_core[memory.best_core], memory.best_finish
        return left_shifted(Schedule(problem, proc, finish - problem.run_times(proc), finish))


def _core_counts(context: Context) -> Array:
    """Return the number of cores of each processor, capped at the number of tasks."""
    procs = context.forward.procs
    cores = context.problem.machine.cores
    counts = np.ones(procs) if cores is None else np.minimum(cores[:procs], context.forward.tasks)
    return counts.astype(int)


def _cores_of(schedule: Schedule, order: Indices, counts: Array) -> Array:
    """Assign each task of a schedule to a single core, and return the cores' numbers.

    Each task of `order` in turn takes the core of its processor that was free first. `counts` gives
    each processor's number of cores.
    """
    if (counts == 1).all():
        return schedule.proc
    ends = np.cumsum(counts).tolist()
    cores = np.empty(len(order), int)
    free = [
        [(0.0, core) for core in range(end - count, end)]
        for end, count in zip(ends, counts, strict=True)
    ]
    for task, proc, finish in zip(order, schedule.proc[order], schedule.finish[order], strict=True):
        free_since, cores[task] = free[proc][0]
        heapq.heapreplace(free[proc], (max(free_since, finish), cores[task]))
    return cores
