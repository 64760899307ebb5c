"""Shortening a run's best schedule, or proving that nothing can."""

import contextlib
import graphlib
import math
import sys
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from taskschedule.evaluate.instance import instance_of
from taskschedule.evaluate.listing import left_shifted
from taskschedule.evaluate.pruning import pruned
from taskschedule.model.features import PLAIN, SHARING, WAITS
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.proof import nogoods
from taskschedule.schedulers.proof.forbidden_sets import ForbiddenSet, Timing
from taskschedule.schedulers.proof.nogoods import Chain, chain_of
from taskschedule.schedulers.proof.scaling import Scale
from taskschedule.schedulers.run import OutOfTime, Run

if TYPE_CHECKING:
    from taskschedule.schedulers.proof.model import ShorterSchedule

SUPPORTS = PLAIN | WAITS | SHARING
# Share of the budget, and CP-SAT's linearisation level. Clauses alone settle most graphs fastest;
# the linear relaxation settles those that are about load.
STAGES = ((0.4, 0), (0.6, 2))
ROUND_WORK = 0.001  # what starting CP-SAT costs, which it does not count
IMPORT_SECONDS = 0.6  # loading OR-Tools can't be cut short


def most_seconds(work: float) -> float:
    """On the clock, for so many deterministic seconds.

    CP-SAT does not count all that it does: moving a bound tick by tick can take it minutes that
    count as nothing. Its clock does stop it. This is far above the usual time, so that runs repeat.
    """
    return 2 + 40 * work


def model_size(problem: Problem) -> int:
    """About how many terms the model has."""
    instance, edges = instance_of(problem), problem.graph.edges
    per_edge = instance.procs ** (1 if problem.machine.equal_links else 2)
    return instance.tasks * instance.procs + edges * per_edge


def prove(run: Run, work: float, seconds: float, workers: int = 1) -> None:
    """Spend up to `work` of CP-SAT's deterministic seconds, and `seconds` on the clock."""
    if "ortools.sat.python.cp_model" not in sys.modules and run.time_left() < IMPORT_SECONDS:
        return
    ends, prover = run.seconds(), _Prover(run, workers)
    seconds = min(seconds, most_seconds(work) + IMPORT_SECONDS)
    for share, linearization in STAGES:
        ends += share * seconds
        if not run.is_proven() and not run.proof_failed:
            with contextlib.suppress(OutOfTime):
                prover.attempt(share * work, ends, linearization)


class _Prover:
    def __init__(self, run: Run, workers: int) -> None:
        self.run, self.workers = run, workers
        self.nogoods: dict[
            Chain | ForbiddenSet, None
        ] = {}  # in the order found, so that a run repeats

    @property
    def best(self) -> Schedule:
        assert self.run.best is not None
        return self.run.best

    def attempt(self, work: float, ends: float, linearization: int) -> None:
        # OR-Tools takes half a second to load, and most runs never need it.
        from taskschedule.schedulers.proof.solving import solve_model

        run, forbidden = self.run, 0
        shorter = self._model(ends)
        if not shorter.is_exact and run.problem.features in nogoods.SUPPORTS:
            self.nogoods[chain_of(left_shifted(self.best))] = None
        while work > 0 and run.seconds() < ends:
            for nogood in list(self.nogoods)[forbidden:]:
                if isinstance(nogood, Chain):
                    shorter.forbid(nogood)
                else:
                    shorter.forbid_set(nogood)
            forbidden = len(self.nogoods)
            most = shorter.scale.below(self.best.makespan)
            outcome = solve_model(
                shorter.model,
                partial(self._offer, shorter),
                partial(run.progress, 0.0),
                max_deterministic_time=work,
                max_time_in_seconds=max(0.0, ends - run.seconds()),
                linearization_level=linearization,
                num_workers=self.workers,
                random_seed=run.seed % 2**31,
            )
            self._note_bound(shorter.scale, outcome.bound, most)
            if run.is_proven() or not outcome.is_final or len(self.nogoods) == forbidden:
                return
            shorter.narrow(int(outcome.bound), self.best.makespan)
            work -= outcome.work + ROUND_WORK

    def _model(self, ends: float) -> "ShorterSchedule":
        from taskschedule.schedulers.proof.model import ShorterSchedule

        def checkpoint() -> None:
            if self.run.seconds() >= ends:
                raise OutOfTime

        checkpoint()
        instance = pruned(self.run.problem)[0]
        scale = Scale.of(instance, self.best.makespan)
        return ShorterSchedule(instance, self.run.bounds, scale, self.best, checkpoint)

    def _note_bound(self, scale: Scale, ticks: float, most: int) -> None:
        """The model had no schedule of over `most` ticks, and left out none that beats the best."""
        shortest = self.best.makespan
        is_met = ticks == math.inf or (scale.exact and ticks == scale.below(shortest) + 1)
        self.run.raise_bound(shortest if is_met else min(ticks, most) * scale.tick)

    def _offer(self, shorter: "ShorterSchedule", values: list[int]) -> None:
        problem = self.run.problem
        proc = np.array([[values[flag.index] for flag in row] for row in shorter.on]).argmax(axis=1)
        start = np.array([values[variable.index] for variable in shorter.start])
        finish = start + np.array(shorter.run)[np.arange(len(proc)), proc]
        found = left_shifted(Schedule(problem, proc, start, finish))
        self.run.offer(found)
        if shorter.is_exact or found.makespan == math.inf:
            return
        if problem.features in nogoods.SUPPORTS:
            self.nogoods[chain_of(found)] = None
            return
        with contextlib.suppress(graphlib.CycleError):  # among tasks of less than a tick
            pairs = [pair for pair, flag in shorter.flags.items() if values[flag.index]]
            self._learn(Timing(problem, proc, pairs))

    def _learn(self, timing: Timing) -> None:
        self.nogoods.update(dict.fromkeys(forbidden_sets := list(timing.forbidden_sets())))
        if not forbidden_sets:
            problem = self.run.problem
            self.run.offer(
                left_shifted(Schedule(problem, timing.proc, timing.start, timing.finish))
            )
        if timing.finish.max() >= self.best.makespan * (1 - self.run.bounds.rounding / 2):
            self.nogoods[timing.chain()] = None
