"""Several populations that shrink together and pass on their best."""

import math
from functools import partial

import numpy as np

from taskschedule.evaluate.retiming import closed_up
from taskschedule.evaluate.rooms.instance import RoomInstance, room_instance_of
from taskschedule.evaluate.threads import run_all
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.breeding import Plan, Population, breed
from taskschedule.schedulers.auto.teams import MEMBERS, ROUND_SECONDS
from taskschedule.schedulers.run import Run

HERDS = 4  # under a time limit
TRADES = 10  # in one cycle
FEWEST = 2  # members, at the end of a cycle


class Herds:
    """The search for a problem that is not plain. Each herd's work is counted in placements."""

    def __init__(self, run: Run, starts: list[Schedule]) -> None:
        self.forward = room_instance_of(run.problem)
        self.backward = self.forward.mirrored()
        count, seconds = MEMBERS, _pass_seconds(self.forward)
        if run.time_limit is not None:
            count = max(HERDS if seconds < ROUND_SECONDS else 1, run.threads)
        self.run, self.count, self.step_seconds = run, count, seconds
        self.cycle_work = 100 * max(len(run.problem.graph), 8) ** 1.5
        self.short_work = self.cycle_work / 8 * HERDS * seconds
        self.round_seconds, self.planned_work = 2 * seconds, math.inf
        self.starts = list({start.makespan: start for start in starts}.values())
        self.seeds, self.passes = np.random.SeedSequence(run.seed), 0

    def plan_for(self, core_seconds: float) -> None:
        self.planned_work = self.work_for(core_seconds)

    def search(self, core_seconds: float, seconds: float) -> None:
        work, first = self.work_for(core_seconds), self.work_done()
        ends = self.run.seconds() + seconds
        while not self.is_over(ends) and (left := work - (self.work_done() - first)) > 0:
            cycles = max(1, left // self.cycle_work) if left < math.inf else 1
            self.cycle(left / cycles if left < math.inf else self.cycle_work, ends)

    def is_over(self, ends: float) -> bool:
        out_of_time = self.run.seconds() + self.round_seconds / 2 >= ends
        return self.run.is_proven() or out_of_time or self.run.evaluations_left() <= 0

    def work_for(self, core_seconds: float) -> float:
        return core_seconds / self.step_seconds / self.count

    def work_done(self) -> float:
        return self.passes / self.count

    def cycle(self, work: float, ends: float) -> None:
        """Search widely at first, and narrowly by the time that `work` is done or `ends` is met."""
        run, first, began = self.run, self.work_done(), self.run.seconds()
        work = min(work, run.evaluations_left() / self.count)
        in_time = self.work_for((ends - began) * min(run.threads, self.count))
        largest = self._largest_size(min(work, in_time))
        herds = [self._herd(largest, number) for number in range(self.count)]
        passes = max(1, int(min(max(4, work / 50), ROUND_SECONDS / self.step_seconds)))
        share, trades = 0.0, 0
        while share < 1 and not self.is_over(ends):
            self._round(herds, min(largest, round(largest * (1 - share) + FEWEST * share)), passes)
            share = max((self.work_done() - first) / work, (run.seconds() - began) / (ends - began))
            run.progress(self.work_done() / self.planned_work)
            if int(share * TRADES) > trades:
                trades = int(share * TRADES)
                for giver, taker in zip(herds, [*herds[1:], herds[0]], strict=True):
                    taker.replace_worst(giver, giver.best)

    def _largest_size(self, passes: float) -> int:
        """Where processors are chosen too, members are slow to improve, and fewer do better."""
        times = self.forward.times
        return max(1, int((4 if times.procs == 1 else 1) * math.sqrt(passes / times.tasks)))

    def _herd(self, rows: int, number: int) -> Population:
        seed = self.seeds.spawn(1)[0].generate_state(1, np.uint64)[0]
        return Population.of(self.forward, self.starts[number % len(self.starts)], rows, seed)

    def _round(self, herds: list[Population], size: int, passes: int) -> None:
        run, began, jobs = self.run, self.run.seconds(), []
        allowed = int(min(passes * self.count, run.evaluations_left()))
        before, unit = sum(herd.passes for herd in herds), float(run.problem.least_run.mean())
        for number, herd in enumerate(herds):
            herd.shrink_to(size)
            plan = Plan(size, (allowed + number) // self.count, run.bounds.target, unit)
            jobs.append(partial(breed, self.forward, self.backward, herd, plan))
        run_all(jobs, run.threads)
        made = sum(herd.passes for herd in herds) - before
        run.evaluations, self.passes = run.evaluations + made, self.passes + made
        self._offer_best(min(herds, key=lambda herd: herd.makespan[herd.best]))
        self.round_seconds = run.seconds() - began

    def _offer_best(self, herd: Population) -> None:
        row, run = herd.best, self.run
        assert run.best is not None
        if herd.makespan[row] < run.best.makespan * (1 - run.bounds.rounding / 2):
            found = Schedule(run.problem, herd.proc[row], herd.start[row], herd.finish[row])
            run.offer(closed_up(found))


def _pass_seconds(instance: RoomInstance) -> float:
    """About what one placement costs. It sizes the default budget, and must not be timed."""
    times = instance.times
    a_task = 200 + min(times.tasks / 2, 3000) + 20 * times.procs
    return 1e-9 * (times.tasks * a_task + 4 * len(times.parents.task))
