"""Several annealing chains that cool together and pass on their best."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from taskschedule.evaluate.instance import Instance, instance_of
from taskschedule.evaluate.pruning import pruned
from taskschedule.evaluate.retiming import order_in_time, retimed
from taskschedule.evaluate.threads import run_all
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.annealing import Settings, anneal
from taskschedule.schedulers.auto.chain import Chain
from taskschedule.schedulers.auto.rounds import ROUND_SECONDS, Rounds
from taskschedule.schedulers.run import Run


@dataclass(frozen=True)
class Tuning:
    """Times are in units of a mean task plus a mean transfer. benchmarks/parts.py varies these."""

    islands: int = 4
    hottest: float = 0.1
    coldest: float = 0.003
    fits_heat: bool = True
    doubt: float = 1.0
    critical_share: float = 0.3
    turns_round: bool = True
    trades: int = 20  # in one cooling
    cooling_work: float = 1000  # times tasks squared; then the search heats up again
    every_heuristic: bool = True
    passes: int = 8


class Islands(Rounds):
    """A step is the placing of one task, and a cycle is one cooling."""

    def __init__(self, run: Run, starts: list[Schedule], tuning: Tuning) -> None:
        self.tuning, problem = tuning, run.problem
        self.whole = instance_of(problem)
        self.forward = pruned(self.whole, problem.graph.order)[0]
        self.backward = self.forward.mirrored()
        self.unit = _time_unit(problem)
        gain = 1 - run.bounds.value / starts[0].makespan
        damping = _damping(len(problem.graph), gain) if tuning.fits_heat else 1
        self.heat = self.unit * tuning.hottest * damping
        count = tuning.islands if run.time_limit is None else max(tuning.islands, run.threads)
        cooling_work = tuning.cooling_work * max(len(problem.graph), 16) ** 2
        super().__init__(run, count, _step_seconds(self.forward), cooling_work)
        seeds = np.random.SeedSequence(run.seed).generate_state(count, np.uint64)
        self.chains = [Chain.empty(self.forward, seed) for seed in seeds]
        different = list({start.makespan: start for start in starts}.values())
        for number, chain in enumerate(self.chains):
            start = different[number % len(different)]
            chain.restart(order_in_time(problem.graph, start.start, start.finish), start.proc)

    def work_done(self) -> float:
        return sum(chain.read("work") for chain in self.chains) / len(self.chains)

    def is_over(self, ends: float) -> bool:
        # A chain stops at the target by its own sums, which rounding may set apart from the run's.
        stopped = any(chain.read("best") <= self.run.bounds.target for chain in self.chains)
        return stopped or super().is_over(ends)

    def cycle(self, work: float, ends: float) -> None:
        run = self.run
        first_work, began, moves = self.work_done(), run.seconds(), self.run.evaluations_left()
        round_work = max(min(work / 50, ROUND_SECONDS / self.step_seconds), 8 * self.forward.tasks)
        share, trades = 0.0, 0
        while share < 1 and not self.is_over(ends):
            self._round(
                share, int(round_work), min(self.run.evaluations_left(), max(moves / 50, 400))
            )
            share = max(
                (self.work_done() - first_work) / work,
                (run.seconds() - began) / (ends - began),
                1 - self.run.evaluations_left() / moves if moves < math.inf else 0,
            )
            run.progress(self.work_done() / self.planned_work)
            if share < 1 and int(share * self.tuning.trades) > trades:
                trades = int(share * self.tuning.trades)
                self._trade()

    def _round(self, share: float, work: int, moves: float) -> None:
        tuning, count, began = self.tuning, len(self.chains), self.run.seconds()
        settings = Settings(
            temperature=self.heat * (tuning.coldest / tuning.hottest) ** share,
            doubt=self.unit * tuning.doubt,
            critical_share=float(tuning.critical_share),
            turns_round=tuning.turns_round,
            target=self.run.bounds.target,
        )
        allowed = int(min(moves, 2**60))
        before = sum(chain.read("moves") for chain in self.chains)
        step = partial(anneal, self.forward, self.backward)
        jobs = [
            partial(step, chain, settings, work, (allowed + number) // count)
            for number, chain in enumerate(self.chains)
        ]
        run_all(jobs, self.run.threads)
        self.run.evaluations += sum(chain.read("moves") for chain in self.chains) - before
        self._offer_best()
        self.round_seconds = self.run.seconds() - began

    def _offer_best(self) -> None:
        chain = min(self.chains, key=lambda chain: chain.read("best"))
        assert self.run.best is not None
        if chain.read("best") < self.run.best.makespan * (1 - min(self.run.bounds.rounding, 1e-14)):
            order = chain.best_order[::-1] if chain.read("best_mirrored") else chain.best_order
            self.run.offer(retimed(self.whole, order, chain.best_proc).schedule(self.run.problem))

    def _trade(self) -> None:
        """The leading chain lays its solution in the nest of the last."""
        ranked = sorted(self.chains, key=lambda chain: chain.read("makespan"))
        ranked[-1].restart(ranked[0].order, ranked[0].now.proc, ranked[0].read("mirrored"))


def _time_unit(problem: Problem) -> float:
    transfers = problem.mean_parents.cost
    return float(problem.least_run.mean() + (transfers.mean() if len(transfers) else 0))


def _damping(tasks: int, possible_gain: float) -> float:
    """Heat wrecks a good start. That pays if much can be gained, or the graph is soon rebuilt."""
    return min(1, max(possible_gain / 0.4, (32 / tasks) ** 1.5)) * min(1, 512 / tasks)


def _step_seconds(instance: Instance) -> float:
    """About what placing one task costs. It sizes the default budget, and must not be timed."""
    degree, procs = len(instance.parents.task) / instance.tasks, instance.procs
    if len(instance.bandwidth):
        return 1e-9 * (35 + procs + degree * (3 + 0.6 * procs))
    if len(instance.run_table):
        return 1e-9 * (35 + 0.5 * procs + 2 * degree)
    return 1e-9 * (32 + 1.5 * degree)
