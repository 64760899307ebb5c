"""The CP-SAT model, which asks for a feasible schedule that is better than the best one known."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from taskschedule.bounds.combined import Bounds
from taskschedule.bounds.totals import uses_table
from taskschedule.model.arrays import Array, true_indices
from taskschedule.model.goal import MAKESPAN, ROUNDING
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.instance import Instance
from taskschedule.placement.list_scheduling import left_shifted
from taskschedule.placement.needs import scarce_resources
from taskschedule.schedulers.proof.forbidden_sets import ForbiddenSet
from taskschedule.schedulers.proof.nogoods import Chain
from taskschedule.schedulers.proof.scaling import (
    LARGEST_SUM,
    Scale,
    common_unit,
    link_times,
    scaled_resource,
)

Variable: TypeAlias = cp_model.IntVar
Literal: TypeAlias = cp_model.LiteralT
Sum: TypeAlias = cp_model.LinearExpr

# A task with this many parents, or children, gets constraints that make joins and forks provable.
FAN_SIZES = range(3, 41)


class Neighbour(NamedTuple):
    """A parent or child of a task, with the transfer time of their edge in ticks."""

    task: int
    transfer: int
    together: Variable  # true if the two share a processor


class BetterSchedule:
    """A CP-SAT model whose solutions are the feasible schedules that may beat a known one.

    All times are in whole ticks. `checkpoint` is called while the model is built, and may raise to
    give up.
    """

    def __init__(
        self,
        instance: Instance,
        bounds: Bounds,
        scale: Scale,
        problem: Problem,
        known: Schedule,
        checkpoint: Callable[[], None],
    ) -> None:
        self.instance = instance
        self.scale = scale
        self.model = cp_model.CpModel()
        self.checkpoint = checkpoint
        self.problem = problem
        self.resources = [
            scaled_resource(resource) for resource in scarce_resources(problem.by_alternative)
        ]
        self.is_exact = scale.exact and all(exact for _, _, exact in self.resources)
        self.lags = scale.of_times(instance.parent_lags).tolist()
        self.flags: dict[tuple[int, int], Variable] = {}
        tasks = range(instance.tasks)
        self.procs = range(instance.procs)
        table = instance.run_table() if len(instance.run_by_class) else instance.run[:, None]
        self.run = scale.of_times(np.broadcast_to(table, (len(table), len(self.procs)))).tolist()
        self.alternatives = [
            range(*ends) for ends in itertools.pairwise(problem.alternatives.first.tolist())
        ]
        self.least_run = [
            min(min(self.run[alternative]) for alternative in alternatives)
            for alternatives in self.alternatives
        ]
        self.heads = scale.of_bounds(bounds.heads).tolist()
        if (release := self.problem.graph.release) is not None:
            self.heads = np.maximum(self.heads, scale.of_times(release)).tolist()
        self.tails = scale.of_bounds(bounds.tails).tolist()
        if known.feasible and problem.goal.minimize == MAKESPAN:
            self.longest = max(0, scale.below(known.makespan))
        else:
            self.longest = scale.within(scale.horizon)
        self.makespan = self.model.new_int_var(0, self.longest, "")
        self.model.add(self.makespan >= int(scale.of_bounds(bounds.value)))
        self.on: list[list[Variable]] = []  # by task and processor
        self.alternative_on: list[list[Variable]] = []  # by alternative and processor
        self.start: list[Variable] = []
        self.start_on: list[list[Variable]] = []  # by task and processor
        self.end: list[Sum] = []
        self._pairs: dict[tuple[int, int], Variable] = {}
        for task in self._each_task():
            self._add_task(task)
        if scale.exact:
            for task in self.problem.started.tolist():
                self.model.add(self.start[task] <= self.heads[task])
        self.parents: list[list[Neighbour]] = [[] for _ in tasks]
        self.children: list[list[Neighbour]] = [[] for _ in tasks]
        for task in tasks:
            self._add_edges_into(task)
        for proc in self.procs:
            self._add_processor(proc)
        hinted = known.proc.tolist()
        if problem.identical:
            self._add_capacity()
            if not problem.by_alternative.shares_processors:
                for task in self._each_task():
                    time_after = self.makespan - self.end[task]
                    self._add_fan(task, self.parents[task], self.heads, self.start[task])
                    self._add_fan(task, self.children[task], self.tails, time_after)
            hinted = self._break_symmetry(hinted)
        for task in self._each_task():
            self.model.add_hint(self.on[task][hinted[task]], True)
        self._add_deadlines()
        self.objective, self.unit = self.makespan, scale.tick
        for name in problem.goal.totals:
            self._add_total(name, known)
        self.model.minimize(self.objective)

    def _add_deadlines(self) -> None:
        """Require each task to end by its deadline and by the overall one."""
        deadlines = np.fmin(self.problem.graph.values("deadline"), self.problem.goal.deadline)
        for task in true_indices(deadlines < self.scale.horizon):
            self.model.add(self.end[task] <= self.scale.within(deadlines[task]))

    def _add_total(self, name: str, known: Schedule) -> None:
        """Keep the total `name` within its budget, and make it the objective if it is minimised.

        Amounts without a common unit are rounded down, which rules out no real schedule.
        """
        goal = self.problem.goal
        is_objective = name == self.problem.goal.minimize
        classes = self.problem.classes.of[: len(self.procs)]
        uses = uses_table(self.problem, name)[:, classes].ravel()
        uses = np.where(uses < np.inf, uses, 0)
        most = min(goal.budgets.get(name, np.inf) * ROUNDING, uses.sum())
        if is_objective and known.feasible:
            most = min(most, known.objective)
        finest = max(float(uses.sum()) / LARGEST_SUM, 2.0**-1000)
        unit = common_unit(uses, finest)
        amounts = np.rint(uses / unit) if unit else np.floor(uses / finest)
        total = self.model.new_int_var(0, int(most / (unit or finest) * (1 + 1e-12)), "")
        is_chosen = list(itertools.chain(*self.alternative_on))
        self.model.add(total == _weighted_sum(is_chosen, amounts.astype(int).tolist()))
        self.is_exact &= bool(unit)
        if is_objective:
            self.objective, self.unit = total, unit or finest

    def schedule_of(self, values: list[int]) -> Schedule:
        """Turn the variables' values in a solution into a schedule in real times."""
        problem = self.problem
        alternative, proc = np.nonzero(
            [[values[flag.index] for flag in row] for row in self.alternative_on]
        )
        start = np.array([values[variable.index] for variable in self.start])
        finish = start + np.array(self.run)[alternative, proc]
        if problem.is_open:
            problem = problem.chosen(problem.alternatives.choice_of(alternative))
        return left_shifted(Schedule(problem, proc.astype(np.int32), start, finish))

    def processors_in(self, values: list[int]) -> Array:
        """Return each task's processor in a solution."""
        return np.argmax([[values[flag.index] for flag in row] for row in self.on], axis=1)

    def narrow(self, least: int, makespan: float) -> None:
        """Allow only schedules that take at least `least` ticks and may beat `makespan`."""
        self.model.add_linear_constraint(self.makespan, least, self.scale.below(makespan))

    def forbid(self, chain: Chain) -> None:
        """Require that at least one of the chain's decisions does not hold."""
        clause: list[Literal] = [~self.on[task][proc] for task, proc in sorted(chain.placed)]
        clause += [~self._together(*pair) for pair in sorted(chain.together)]
        clause += [self._together(*pair) for pair in sorted(chain.apart)]
        clause += [~self._flag(*pair) for pair in sorted(chain.flagged)]
        for first, second in sorted(chain.ordered):
            swapped = self.model.new_bool_var("")
            clause.append(swapped)
            self._require(self.end[second] <= self.start[first], swapped)
        self.model.add_bool_or(clause)

    def forbid_set(self, forbidden: ForbiddenSet) -> None:
        """Require that the set's tasks do not all run at once on its processor."""
        clause: list[Literal] = [
            self._flag(*pair) for pair in itertools.permutations(forbidden.tasks, 2)
        ]
        if self.problem.identical:
            clause += [~self._together(*pair) for pair in itertools.pairwise(forbidden.tasks)]
        else:
            clause += [~self.on[task][forbidden.proc] for task in forbidden.tasks]
        self.model.add_bool_or(clause)

    def _flag(self, first: int, second: int) -> Variable:
        """Return a Boolean variable that, if true, makes `first` end before `second` starts."""
        if (first, second) not in self.flags:
            flag = self.flags[first, second] = self.model.new_bool_var("")
            self._require(self.end[first] <= self.start[second], flag)
        return self.flags[first, second]

    def _each_task(self) -> Iterator[int]:
        """Yield each task's number, calling the checkpoint before each."""
        for task in range(self.instance.tasks):
            self.checkpoint()
            yield task

    def _add_task(self, task: int) -> None:
        """Add the variables for a task's processor, alternative, start and end."""
        self.on.append([self.model.new_bool_var("") for _ in self.procs])
        self.start.append(self.model.new_int_var(0, self.longest, ""))
        self.start_on.append([self.start[task]] * len(self.procs))
        self.model.add_exactly_one(self.on[task])
        alternatives = self.alternatives[task]
        end = self.start[task] + self.least_run[task]
        if len(alternatives) == 1:
            self.alternative_on.append(self.on[task])
        else:
            self.alternative_on += [
                [self.model.new_bool_var("") for _ in self.procs] for _ in alternatives
            ]
            for proc, is_there in enumerate(self.on[task]):
                self.model.add_exactly_one(
                    ~is_there,
                    *(self.alternative_on[alternative][proc] for alternative in alternatives),
                )
        if len(self.instance.run_by_class) or len(alternatives) > 1:
            end = self.model.new_int_var(0, self.longest, "")
            runs = sum(
                _weighted_sum(self.alternative_on[alternative], self.run[alternative])
                for alternative in alternatives
            )
            self.model.add(end == self.start[task] + runs)
            self.model.add(end >= self.start[task] + self.least_run[task])
        self.model.add(self.start[task] >= self.heads[task])
        self.model.add(self.makespan >= end + self.tails[task])
        self.end.append(end)

    def _add_edges_into(self, task: int) -> None:
        """Require `task` to start after each parent's end, lag and transfer."""
        parents = self.instance.parents
        for edge in range(parents.first[task], parents.first[task + 1]):
            self.checkpoint()
            parent = int(parents.task[edge])
            cost = parents.cost[edge]
            sent = self.end[parent] + (self.lags[edge] if self.lags else 0)
            self.model.add(self.start[task] >= sent)
            if len(self.instance.bandwidth):
                times = self.scale.of_times(link_times(self.instance, cost)).tolist()
                for sender in self.procs:
                    arrival = sent + _weighted_sum(self.on[task], times[sender])
                    self._require(self.start[task] >= arrival, self.on[parent][sender])
            elif transfer := int(self.scale.of_times(cost)):
                together = self._together(parent, task)
                self._require(self.start[task] >= sent + transfer, ~together)
                self.parents[task].append(Neighbour(parent, transfer, together))
                self.children[parent].append(Neighbour(task, transfer, together))

    def _require(
        self, constraint: cp_model.BoundedLinearExpression | bool, *conditions: Literal
    ) -> None:
        """Add a constraint that is enforced only if all of `conditions` are true."""
        self.model.add(constraint).only_enforce_if(conditions)

    def _together(self, one: int, other: int) -> Variable:
        """Return a Boolean variable that is true exactly if two tasks share a processor."""
        if (one, other) in self._pairs:
            return self._pairs[one, other]
        together = self._pairs[one, other] = self.model.new_bool_var("")
        for first, second in zip(self.on[one], self.on[other], strict=True):
            self.model.add_bool_or(~together, ~first, second)
            self.model.add_bool_or(~together, first, ~second)
            self.model.add_bool_or(together, ~first, ~second)
        return together

    def _add_processor(self, proc: int) -> None:
        """Keep the tasks on `proc` within its capacities, and apart if it runs one at a time."""
        present = [row[proc] for row in self.alternative_on]
        runs = [row[proc] for row in self.run]
        intervals = [
            self.model.new_optional_fixed_size_interval_var(
                self.start_on[task][proc], runs[alternative], present[alternative], ""
            )
            for task in self._each_task()
            for alternative in self.alternatives[task]
        ]
        for amount, capacity, _ in self.resources:
            self._add_cumulative(intervals, amount.tolist(), int(capacity[proc]))
        alternatives = self.problem.by_alternative
        if alternatives.one_at_a_time and (holders := true_indices(alternatives.cores_held)):
            self.model.add_no_overlap(intervals[task] for task in holders)
            load = _weighted_sum([present[t] for t in holders], [runs[t] for t in holders])
            self.model.add(load + min(self.heads) + min(self.tails) <= self.makespan)

    def _add_cumulative(
        self, intervals: list[cp_model.IntervalVar], amounts: list[int], most: int
    ) -> None:
        """Require the amounts of overlapping intervals to sum to at most `most` at all times."""
        if sum(amounts) > most:
            holders = [task for task, amount in enumerate(amounts) if amount]
            self.model.add_cumulative(
                [intervals[task] for task in holders], [amounts[task] for task in holders], most
            )

    def _add_capacity(self) -> None:
        """Limit the load on all identical processors together, by cumulative constraints.

        These are redundant, but propagate sooner than the constraints of single processors.
        """
        procs = len(self.procs)
        intervals = [
            self.model.new_fixed_size_interval_var(self.start[task], self.least_run[task], "")
            for task in self._each_task()
        ]
        if not self.problem.by_alternative.shares_processors:
            self.model.add_cumulative(intervals, [1] * len(intervals), procs)
        elif self.problem.is_open:
            return
        elif self.problem.one_at_a_time:
            self._add_cumulative(intervals, self.problem.cores_held.astype(int).tolist(), procs)
        if procs > 1:
            for amount, capacity, _ in self.resources:
                self._add_cumulative(intervals, amount.tolist(), procs * int(capacity[0]))

    def _add_fan(self, hub: int, fan: list[Neighbour], beyond: list[int], span_left: Sum) -> None:
        """Add redundant constraints that fit a task's parents before it, or its children after it.

        `fan` holds those neighbours of the task `hub`, and `span_left` is the time on their side of
        it. `beyond` holds the heads for parents, or the tails for children.
        """
        if len(fan) not in FAN_SIZES:
            return
        local = sum(self.least_run[other.task] * other.together for other in fan)
        self.model.add(span_left >= min(beyond[other.task] for other in fan) + local)
        for neighbour in fan:
            slower = [other for other in fan if other.transfer >= neighbour.transfer]
            runs = [self.least_run[other.task] for other in slower]
            span = span_left - neighbour.transfer - min(beyond[other.task] for other in slower)
            remote = sum(runs) - _weighted_sum([other.together for other in slower], runs)
            self._require((len(self.procs) - 1) * span >= remote, ~neighbour.together)
            if len(slower) < len(self.procs):
                continue
            for proc in self.procs:
                load = _weighted_sum([self.on[other.task][proc] for other in slower], runs)
                self._require(span >= load, self.on[neighbour.task][proc], ~self.on[hub][proc])

    def _break_symmetry(self, known: list[int]) -> list[int]:
        """Require identical processors to be numbered by first use, best-connected tasks first.

        Return the assignment `known` of tasks to processors, renumbered by the same rule.
        """
        order = sorted(
            range(len(known)),
            key=lambda t: (-len(self.parents[t]) - len(self.children[t]), -self.least_run[t]),
        )
        for place, task in enumerate(order[:64]):
            self.checkpoint()
            for proc in self.procs[1:]:
                opened = [self.on[earlier][proc - 1] for earlier in order[:place]]
                self.model.add_bool_or(~self.on[task][proc], *opened)
        renumbered: dict[int, int] = {}
        for task in order:
            renumbered.setdefault(known[task], len(renumbered))
        return [renumbered[proc] for proc in known]


def _weighted_sum(variables: list[Variable], weights: list[int]) -> Sum:
    return cp_model.LinearExpr.weighted_sum(variables, weights)
