"""The CP-SAT prover, which improves a run's best schedule or proves that none is better."""

import contextlib
import graphlib
import math
import sys
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from taskschedule.model.features import CHOICES, GOALS, PLAIN, SHARING, WAITS, Feature
from taskschedule.model.goal import MAKESPAN
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.instance import Instance, instance_of
from taskschedule.placement.list_scheduling import left_shifted
from taskschedule.placement.pruning import pruned
from taskschedule.schedulers.proof import nogoods
from taskschedule.schedulers.proof.forbidden_sets import ForbiddenSet, Timing
from taskschedule.schedulers.proof.nogoods import Chain, chain_of
from taskschedule.schedulers.proof.scaling import Scale, link_times
from taskschedule.schedulers.run import OutOfTime, Run

if TYPE_CHECKING:
    from taskschedule.schedulers.proof.cp_sat_model import BetterSchedule

SUPPORTS = PLAIN | WAITS | SHARING | CHOICES | GOALS | Feature.COPIES
# With these features, one solve gives the bound, and rounded times are not refined by no-goods.
SOLVED_ONCE = CHOICES | GOALS | Feature.COPIES
# Each stage has a share of the budget and a linearisation level for CP-SAT. Clauses alone settle
# most graphs fastest; the linear relaxation settles those that are about load.
STAGES = ((0.4, 0), (0.6, 2))
# Each start of CP-SAT is charged this much work, which it does not count itself.
ROUND_WORK = 0.001
# Loading OR-Tools takes about this long, and can't be cut short.
IMPORT_SECONDS = 0.6


def most_seconds(work: float) -> float:
    """Return the wall-clock limit for a CP-SAT solve of `work` deterministic seconds.

    CP-SAT does not count all that it does: moving a bound tick by tick can take it minutes that
    count as nothing. Its clock does stop it. The limit is far above the usual time, so that runs
    repeat.
    """
    return 2 + 40 * work


def model_size(problem: Problem) -> int:
    """Estimate the number of terms in the problem's CP-SAT model."""
    instance = instance_of(problem)
    edges = problem.graph.edges
    per_edge = instance.procs ** (1 if problem.machine.equal_links else 2)
    return len(instance.run) * instance.procs + edges * per_edge


def prove(run: Run, work: float, seconds: float, workers: int = 1) -> None:
    """Use CP-SAT to improve the run's best schedule and lower bound, until they meet if possible.

    It spends at most `work` of CP-SAT's deterministic seconds, and `seconds` on the clock.
    """
    if "ortools.sat.python.cp_model" not in sys.modules and run.time_left() < IMPORT_SECONDS:
        return
    stop_time = run.seconds()
    prover = _Prover(run, workers)
    seconds = min(seconds, most_seconds(work) + IMPORT_SECONDS)
    for share, linearization in STAGES:
        stop_time += share * seconds
        if not (run.is_proven() or run.proof_failed or run.is_impossible):
            with contextlib.suppress(OutOfTime):
                prover.attempt(share * work, stop_time, linearization)


class _Prover:
    """The state of one run's proof by CP-SAT, which keeps the no-goods between attempts."""

    def __init__(self, run: Run, workers: int) -> None:
        self.run, self.workers = run, workers
        # A dict keeps the no-goods in the order found, so that a run repeats.
        self.nogoods: dict[Chain | ForbiddenSet, None] = {}

    @property
    def best(self) -> Schedule:
        assert self.run.best is not None
        return self.run.best

    def attempt(self, work: float, stop_time: float, linearization: int) -> None:
        """Solve the model again and again with new no-goods, until a proof or the budget's end.

        The budget is `work` deterministic seconds, and lasts until the run's clock reads
        `stop_time`.
        """
        # OR-Tools takes half a second to load, and most runs never need it.
        from taskschedule.schedulers.proof.cp_sat_solver import solve_model

        run = self.run
        nogoods_added = 0
        better = self._model(stop_time)
        if not better.is_exact and run.problem.features in nogoods.SUPPORTS:
            self.nogoods[chain_of(left_shifted(self.best))] = None
        while work > 0 and run.seconds() < stop_time:
            for nogood in list(self.nogoods)[nogoods_added:]:
                if isinstance(nogood, Chain):
                    better.forbid(nogood)
                else:
                    better.forbid_set(nogood)
            nogoods_added = len(self.nogoods)
            most_ticks = better.scale.below(self.best.makespan)
            to_beat = run.to_beat
            outcome = solve_model(
                better.model,
                partial(self._offer, better),
                partial(run.progress, 0.0),
                max_deterministic_time=work,
                max_time_in_seconds=max(0.0, stop_time - run.seconds()),
                linearization_level=linearization,
                num_workers=self.workers,
                random_seed=run.seed % 2**31,
            )
            if run.problem.features & SOLVED_ONCE:
                return self._note_general_bound(better, outcome.bound, to_beat)
            self._note_bound(better.scale, outcome.bound, most_ticks)
            if run.is_proven() or not outcome.is_final or len(self.nogoods) == nogoods_added:
                return
            better.narrow(int(outcome.bound), self.best.makespan)
            work -= outcome.work + ROUND_WORK

    def _model(self, stop_time: float) -> "BetterSchedule":
        """Build the model of a better schedule, or raise `OutOfTime` at `stop_time`."""
        from taskschedule.schedulers.proof.cp_sat_copies import BetterWithCopies
        from taskschedule.schedulers.proof.cp_sat_model import BetterSchedule

        def checkpoint() -> None:
            if self.run.seconds() >= stop_time:
                raise OutOfTime

        checkpoint()
        instance = pruned(self.run.problem)[0]
        scale = Scale.of(instance, self._horizon(instance))
        problem = self.run.problem
        model = BetterWithCopies if problem.goal.duplicate else BetterSchedule
        return model(instance, self.run.bounds, scale, problem, self.best, checkpoint)

    def _horizon(self, instance: Instance) -> float:
        """Return a time by which some optimal schedule ends: at worst, one task after another."""
        problem = self.run.problem
        table = instance.run_by_class
        if self.best.feasible and problem.goal.minimize == MAKESPAN:
            return self.best.makespan
        runs = np.nan_to_num(table, posinf=0).max(axis=1) if len(table) else instance.run
        transfers = instance.parents.cost
        if len(instance.bandwidth):
            transfers = np.nan_to_num(link_times(instance, transfers), posinf=0).max(axis=(1, 2))
        waits = transfers.sum() + instance.parent_lags.sum() + instance.release.max(initial=0)
        serial = waits - problem.alternatives.least(-runs).sum()
        serial *= instance.procs if problem.goal.duplicate else 1
        return float(min(serial * (1 + 1e-9), problem.goal.deadline)) or 1.0

    def _note_general_bound(self, better: "BetterSchedule", units: float, to_beat: float) -> None:
        """Raise the run's bound to the `units` that CP-SAT proved, for a model that is solved once.

        The model left out no feasible schedule that is better than `to_beat`.
        """
        if self.run.problem.alternatives.is_complete:
            margin = 1.0 if better.is_exact else 1 - 1e-13
            value = units * better.unit * margin
            best = self.run.to_beat
            is_met = better.is_exact and abs(value - best) <= 1e-12 * best < math.inf
            self.run.raise_bound(best if is_met else min(value, to_beat))

    def _note_bound(self, scale: Scale, ticks: float, most_ticks: int) -> None:
        """Raise the run's lower bound on the makespan to the `ticks` that CP-SAT proved.

        The model had no schedule of over `most_ticks`, and left out none that beats the best.
        """
        shortest = self.best.makespan
        is_met = ticks == math.inf or (scale.exact and ticks == scale.below(shortest) + 1)
        self.run.raise_bound(shortest if is_met else min(ticks, most_ticks) * scale.tick)

    def _offer(self, better: "BetterSchedule", values: list[int]) -> None:
        """Turn a CP-SAT solution into a schedule in real times, and offer it to the run.

        If the model's times are rounded, also record no-goods that rule the solution out.
        """
        problem = self.run.problem
        schedule = better.schedule_of(values)
        self.run.offer(schedule)
        if better.is_exact or schedule.makespan == math.inf or problem.features & SOLVED_ONCE:
            return
        if problem.features in nogoods.SUPPORTS:
            self.nogoods[chain_of(schedule)] = None
            return
        with contextlib.suppress(graphlib.CycleError):  # among tasks of less than a tick
            pairs = [pair for pair, flag in better.flags.items() if values[flag.index]]
            self._learn(Timing(problem, better.processors_in(values), pairs))

    def _learn(self, timing: Timing) -> None:
        """Record the no-goods that a solution's real times reveal, and offer it if it is valid."""
        forbidden_sets = list(timing.forbidden_sets())
        self.nogoods.update(dict.fromkeys(forbidden_sets))
        if not forbidden_sets:
            problem = self.run.problem
            self.run.offer(
                left_shifted(Schedule(problem, timing.proc, timing.start, timing.finish))
            )
        if timing.finish.max() >= self.best.makespan * (1 - self.run.bounds.rounding / 2):
            self.nogoods[timing.chain()] = None
