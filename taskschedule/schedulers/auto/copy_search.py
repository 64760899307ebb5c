"""The search of `auto` for schedules with copies.

List scheduling with copies, under many ranks and prices, decides which tasks are copied. The usual
searches then improve the best such schedule, as one of the graph in which those tasks are cloned.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from taskschedule.model.arrays import Floats, Ints, longest_paths
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import NO_SCORE, Runs, Schedule, schedule_of_runs
from taskschedule.model.variants import without_copies
from taskschedule.placement.copies.list_scheduling import CopyScheduler, Rule
from taskschedule.placement.copies.thinning import thinned
from taskschedule.placement.copies.trials import Greed
from taskschedule.placement.ordering import priority_order
from taskschedule.placement.pruning import pruned
from taskschedule.placement.threads import run_all
from taskschedule.schedulers import duplication
from taskschedule.schedulers.auto.portfolio import Portfolio
from taskschedule.schedulers.run import BlockedByLinks, OutOfTime, Run

# A copy must save this much time for each unit of its own. The likeliest prices come first.
PRICES = 0.3, 0.01, 1.0, 0.1, 0.6, 2.0, 4.0
# Transfers count in a task's rank with these weights.
TRANSFER_WEIGHTS = 0.3, 0.0, 1.0
PATIENCE, MOST_COPIES, MOST_CANDIDATES = 8, 40, 10
# So many list schedules are made side by side, whatever the number of threads.
BATCH = 4
# Thinning and timing a schedule counts as this many seconds of a typical core, and more by the run.
THINNING_SECONDS, THINNING_SECONDS_A_RUN = 1e-3, 3e-6
# List scheduling gets this share of the budget. The rest goes to so many searches on clones.
LISTING_SHARE, CLONE_ROUNDS = 0.55, 2
# DSH and CPFD try every processor, and are starts only while tasks x edges x processors is small.
MOST_PUBLISHED_STEPS = 2e7
# A rank is disturbed by a share of a mean task from this range.
RANK_NOISE = 0.2, 4.0


class Recipe(NamedTuple):
    """The inputs of one list schedule with copies."""

    ranks: Floats
    price: float
    pins: Ints | None = None


class CopySearch:
    """A search with copies, which goes on from the run's best schedule."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.problem = run.problem
        self.instance = pruned(without_copies(run.problem))[0]
        self.random = np.random.default_rng(run.seed)
        rule = Rule(Greed(0.0, PATIENCE, MOST_COPIES), MOST_CANDIDATES)
        self.schedulers = [CopyScheduler(self.problem, self.instance, rule) for _ in range(BATCH)]
        self.thinning_seconds = 0.0
        self.leader: Schedule | None = None  # the best schedule that this search has made
        self.recipe: Recipe | None = None  # the best list schedule's

    def search(self, work: float, seconds: float) -> None:
        """Search until `work` seconds of a typical core, `seconds` or the evaluations run out."""
        run = self.run
        ends = run.seconds() + seconds
        evaluations = run.evaluations + LISTING_SHARE * run.evaluations_left()
        with contextlib.suppress(OutOfTime):
            self._list(LISTING_SHARE * work, run.seconds() + LISTING_SHARE * seconds, evaluations)
        for rounds_left in range(CLONE_ROUNDS, 0, -1):
            if self.leader and not run.is_proven():
                share = (1 - LISTING_SHARE) / CLONE_ROUNDS
                self._search_clones(self.leader, share * work, (ends - run.seconds()) / rounds_left)

    def keep(self, schedule: Schedule) -> Schedule:
        """Drop a schedule's needless copies, offer it to the run, and return it."""
        schedule = thinned(schedule, self.instance)
        self.run.offer(schedule)
        if self.leader is None or schedule.score <= self.leader.score:
            self.leader = schedule
        return schedule

    def _list(self, work: float, ends: float, evaluations: float) -> None:
        """Make list schedules in batches: first the usual ones, and then variations of the best."""
        run = self.run
        if run.initial is not None and run.initial.runs.proc.max() < self.instance.procs:
            self.keep(run.initial)
        recipes = itertools.chain(self._first_recipes(), self._variations())
        best = NO_SCORE
        for number in itertools.count():
            began = run.seconds()
            batch = list(itertools.islice(recipes, int(min(BATCH, run.evaluations_left()))))
            for recipe, schedule in self._made(batch):
                if schedule.score <= best:
                    best, self.recipe = schedule.score, recipe
            if number == 0:
                self._make_published_starts()
            spent = self.thinning_seconds + sum(each.seconds for each in self.schedulers)
            run.progress(0.0)
            is_late = 2 * run.seconds() - began >= ends
            if spent >= work or is_late or run.evaluations >= evaluations or run.is_proven():
                return

    def _made(self, batch: list[Recipe]) -> Iterator[tuple[Recipe, Schedule]]:
        """Make the list schedules of a batch side by side, and yield the two shortest, thinned."""
        graph = self.problem.graph
        made: dict[int, Runs] = {}

        def make(member: int) -> None:
            scheduler, recipe = self.schedulers[member], batch[member]
            scheduler.rule = scheduler.rule._replace(
                greed=Greed(recipe.price, PATIENCE, MOST_COPIES)
            )
            order = priority_order(graph.parents, graph.children, recipe.ranks)
            with contextlib.suppress(OutOfTime):
                if runs := scheduler.place(order, self.run.keep_time, recipe.pins):
                    made[member] = runs

        run_all([partial(make, member) for member in range(len(batch))], self.run.threads)
        self.run.evaluations += len(batch)
        by_length = sorted(made, key=lambda member: (made[member].finish.max(), member))
        # A budget or a total may favour a longer schedule.
        for member in by_length if self.problem.goal.totals else by_length[:2]:
            self.thinning_seconds += THINNING_SECONDS + THINNING_SECONDS_A_RUN * len(
                made[member].task
            )
            yield batch[member], self.keep(schedule_of_runs(self.problem, made[member]))
            self.run.keep_time()

    def _make_published_starts(self) -> None:
        """Run DSH and CPFD, if the problem is small enough for them."""
        graph, run = self.problem.graph, self.run
        if len(graph) * graph.edges * self.instance.procs > MOST_PUBLISHED_STEPS:
            return
        for heuristic in (duplication.dsh, duplication.cpfd):
            if run.evaluations_left() >= 1:
                run.evaluations += 1
                timed = Run(self.problem, on_progress=lambda _: run.keep_time())
                with contextlib.suppress(BlockedByLinks):
                    self.keep(heuristic(self.problem, timed))

    def _first_recipes(self) -> Iterator[Recipe]:
        """Yield recipes by b-levels, and by the order and processors of the best without copies."""
        best = self.run.best
        assert best is not None
        levels = [_levels(self.problem, weight) for weight in TRANSFER_WEIGHTS]
        has_processors = best.proc.max() < self.instance.procs
        for price in PRICES:
            yield from (Recipe(ranks, price) for ranks in levels)
            yield Recipe(-best.start, price, best.proc if has_processors else None)

    def _variations(self) -> Iterator[Recipe]:
        """Yield recipes like the best one, with other ranks in a span of the order."""
        problem, random = self.problem, self.random
        while True:
            ranks, price, pins = self.recipe or Recipe(problem.static_level, PRICES[0])
            if self.leader and random.random() < 0.25:
                ranks = -self.leader.start
            place = np.argsort(np.argsort(ranks)) / len(ranks)
            is_near = np.abs(place - random.random()) <= 2 ** random.uniform(-4, 0)
            noise = problem.mean_run.mean() * math.exp(random.uniform(*np.log(RANK_NOISE)))
            ranks = ranks + noise * random.standard_normal(len(ranks)) * is_near
            if random.random() < 0.3:
                price *= 2 ** random.uniform(-1, 1)
            yield Recipe(ranks, price, None if pins is None else np.where(is_near, -1, pins))

    def _search_clones(self, schedule: Schedule, work: float, seconds: float) -> None:
        """Give the usual searches a schedule with copies, as one of a graph with clones."""
        run = self.run
        if run.evaluations_left() < 1 or seconds < 30 * THINNING_SECONDS_A_RUN * len(
            schedule.runs.task
        ):
            return
        cloned, tasks = schedule.cloned, schedule.runs.task

        def with_copies(found: Schedule) -> Schedule:
            return schedule_of_runs(self.problem, found.runs._replace(task=tasks))

        start = Schedule(without_copies(cloned.problem), cloned.proc, cloned.start, cloned.finish)
        with run.on_variant(start.problem, lambda found: run.offer(with_copies(found))) as inner:
            inner.offer(start)
            portfolio = Portfolio(inner, [start])
            portfolio.bound = None  # No bound on the clones holds for other copies.
            portfolio.search(work, seconds)
        assert inner.best is not None
        self.keep(with_copies(inner.best))


def _levels(problem: Problem, transfer_weight: float) -> Floats:
    """Return the b-levels for which transfers take this share of their time."""
    children = problem.mean_children
    waits = transfer_weight * np.minimum(children.cost, 1e300)
    if len(problem.child_lags):
        waits += problem.child_lags
    run = problem.mean_run
    return longest_paths(problem.graph.order[::-1], children.with_cost(waits), run, True) + run
