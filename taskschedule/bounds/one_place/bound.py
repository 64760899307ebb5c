"""The bound by one place, which can be worked on in turns and gets stronger with each."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from taskschedule.bounds.combined import Bounds, bounds_from
from taskschedule.bounds.heads import fastest_link
from taskschedule.bounds.one_place.refutation import REFUTED, UNFINISHED, Refuter, refute, suppose
from taskschedule.bounds.one_place.rolling import Effort, roll_heads
from taskschedule.bounds.one_place.subgraph import BACKWARD, FORWARD, Graph, fill_subgraph
from taskschedule.jit import kernel
from taskschedule.model.arrays import Array, Floats, longest_paths, renumbered
from taskschedule.model.features import CHOICES, GOALS, PLAIN, WAITS, Feature
from taskschedule.model.problem import Problem, timed
from taskschedule.placement.pruning import pruned
from taskschedule.placement.threads import run_all

# Tasks that can share a processor at once are left out, since a cluster must run in sequence.
SUPPORTS = PLAIN | WAITS | Feature.PORTS | CHOICES | GOALS
# One step of work counts as this many seconds of a typical core, waits for other threads included.
STEP_SECONDS = 2.6e-9
# The caller has control again after about this many steps.
STEPS_A_CALL = 4_000_000
# In the first round, a head gets this many steps. Each round has GROWTH times as many as the last.
FIRST_STEPS_A_HEAD, GROWTH = 50_000, 6
# A head is bounded on this many tasks in the first round, and on more in later ones.
WINDOWS = 40, 64, 64, 96, 128
# The makespan is bounded on this many of the most critical tasks.
MOST_CRITICAL = 512
# A refutation aims at this share of a mean task and transfer above a head, or of the makespan.
HEAD_STEP, MAKESPAN_STEP = 0.025, 0.01


def can_gain(problem: Problem, bounds: Bounds) -> bool:
    """Return whether the bound supports a problem, and transfers could lift it above `bounds`."""
    if problem.features not in SUPPORTS or problem.machine.procs == 1:
        return False
    graph, run = problem.graph, problem.least_run
    parents = timed(graph.parents, *fastest_link(problem))
    waits = (
        parents.with_cost(parents.cost + problem.parent_lags) if graph.lag is not None else parents
    )
    starts = longest_paths(graph.order, waits, run, True, graph.release)
    return bool(parents.cost.any() and (starts + run).max() > bounds.value)


class OnePlaceBound:
    """A lower bound on the makespan that rises with each call of `advance`.

    Each round raises every head and tail, and then refutes makespans upwards from the bound.
    `to_beat` returns the least makespan known, above which nothing can be refuted.
    """

    def __init__(
        self, problem: Problem, bounds: Bounds, to_beat: Callable[[], float], threads: int
    ) -> None:
        self.problem = problem
        self.to_beat = to_beat
        self.threads = threads
        self.instance = pruned(problem)[0]
        self.value = bounds.value
        self.heads = np.array([bounds.heads, bounds.tails])  # by side
        self.is_exhausted = False  # whether a whole round has failed to raise the bound
        self._spells = self._rounds()

    def advance(self, work: float, has_time: Callable[[], bool]) -> float:
        """Go on for about `work` seconds of a typical core while `has_time()`; return the work."""
        spent = 0.0
        while spent < work and has_time() and not self.is_exhausted:
            spell = next(self._spells, None)
            self.is_exhausted = spell is None
            spent += spell or 0.0
        return spent

    def bounds(self) -> Bounds:
        """Return the bounds that have been proven so far."""
        heads, tails = self.heads.copy()
        return bounds_from(self.problem, heads, tails).raised_to(self.value)

    def _rounds(self) -> Iterator[float]:
        """Work on the bound, and yield after each short spell its seconds of a typical core."""
        transfers = self._graph(FORWARD, self.problem.graph.order).parents.cost
        unit = self.problem.least_run.mean() + np.mean(transfers, where=transfers < np.inf)
        tasks = len(self.problem.graph)
        steps_a_head = FIRST_STEPS_A_HEAD
        for window in (*WINDOWS, *WINDOWS[-1:] * 4):
            before = self.value
            yield from self._roll(Effort(window, steps_a_head, float(HEAD_STEP * unit)))
            self.value = self.bounds().value
            yield from self._refute_makespans(steps_a_head * max(tasks, 256))
            if self.value <= before or self._is_met():
                return
            steps_a_head *= GROWTH

    def _graph(self, side: int, order: Array) -> Graph:
        """Return the graph as it is on one side, with its tasks numbered in `order`."""
        instance = self.instance if side == FORWARD else self.instance.mirrored()
        parents, lags = instance.parents, instance.parent_lags
        if len(instance.bandwidth):
            parents = timed(parents, *fastest_link(self.problem))
        place = np.argsort(order)
        if len(lags):
            lags = renumbered(parents.with_cost(lags), place).cost
        times = self.problem.least_run, self.heads[side], self.heads[1 - side]
        return Graph(renumbered(parents, place), lags, *(values[order] for values in times))

    def _order(self, side: int, times: Floats) -> Array:
        """Return the tasks by rising `times`, but with parents before children on that side."""
        graph = self.problem.graph
        order = graph.order if side == FORWARD else graph.order[::-1]
        parents = graph.parents if side == FORWARD else graph.children
        rising = longest_paths(order, parents, np.zeros(len(graph)), False, times)
        return order[np.argsort(rising[order], kind="stable")]

    def _roll(self, effort: Effort) -> Iterator[float]:
        """Raise all heads and all tails, side by side."""
        sides = FORWARD, BACKWARD
        orders = [self._order(side, self.heads[side]) for side in sides]
        graphs = [self._graph(side, orders[side]) for side in sides]
        refuters = [Refuter.empty(graph, effort.window) for graph in graphs]
        done = [0, 0]

        def advance(side: int) -> None:
            refuters[side].propagator.status["work"] = 0
            done[side] = roll_heads(graphs[side], refuters[side], effort, done[side], STEPS_A_CALL)
            self.heads[side, orders[side]] = graphs[side].heads

        while min(done) < len(self.problem.graph):
            run_all([partial(advance, side) for side in sides], self.threads)
            steps = sum(int(refuter.propagator.status["work"][0]) for refuter in refuters)
            yield steps * STEP_SECONDS

    def _refute_makespans(self, steps: int) -> Iterator[float]:
        """Raise the bound by refutations on the most critical tasks, for about `steps` of work."""
        heads, tails = self.heads
        graph = self._graph(FORWARD, self._order(FORWARD, heads - tails))
        critical = np.argsort(-(graph.heads + graph.run + graph.tails), kind="stable")
        members = np.sort(critical[:MOST_CRITICAL])
        refuter = Refuter.empty(graph, len(members))
        refuter.propagator.subgraph.members[:] = members
        status = refuter.propagator.status
        step = MAKESPAN_STEP * self.value
        outcome = REFUTED
        while status["work"][0] < steps and not self._is_met():
            horizon = min(self.value + step, self.to_beat() * (1 - 1e-9))
            is_new = outcome != UNFINISHED
            before = int(status["work"][0])
            outcome = _refute_horizon(graph, refuter, horizon, is_new, STEPS_A_CALL)
            if outcome == REFUTED:
                proven = float(status["least_excess"][0])
                if not self.value < proven < math.inf:
                    return
                self.value = proven
            # This runs on one core alone, and so counts as if it held up a second.
            yield 2 * (int(status["work"][0]) - before) * STEP_SECONDS
            if outcome not in (REFUTED, UNFINISHED):
                if step < MAKESPAN_STEP * self.value / 8:
                    return
                step /= 4

    def _is_met(self) -> bool:
        """Return whether the bound has reached the least makespan known."""
        return self.value >= self.to_beat() * (1 - 1e-9)


@kernel
def _refute_horizon(graph: Graph, refuter: Refuter, horizon: float, is_new: bool, work: int) -> int:
    """Begin or go on with the refutation of a makespan, for about `work`; return the outcome."""
    status = refuter.propagator.status[0]
    subgraph = refuter.propagator.subgraph
    until_work = status.work + work
    status.most_work = until_work + 10 * work
    if is_new:
        if subgraph.size[0].tasks == 0:
            fill_subgraph(graph, subgraph, len(subgraph.members), refuter.given)
        suppose(refuter, horizon)
    return refute(refuter, until_work)
