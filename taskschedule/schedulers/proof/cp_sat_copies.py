"""The CP-SAT model of schedules with copies, in which a task may run once on each processor."""

import numpy as np

from taskschedule.model.schedule import Runs, Schedule
from taskschedule.placement.copies.thinning import in_order_of_time, retimed, thinned
from taskschedule.schedulers.proof.cp_sat_model import BetterSchedule, Sum, Variable
from taskschedule.schedulers.proof.scaling import link_times


class BetterWithCopies(BetterSchedule):
    """A model in which `on`, `start` and `end` are those of each task's run that ends first.

    `alternative_on` says on which processors the task has a run, and `start_on` when each starts.
    """

    def _add_task(self, task: int) -> None:
        """Add the variables of a task's first run, and of a run on each other processor."""
        super()._add_task(task)
        children = self.instance.children
        if not self.problem.may_copy[task] or children.first[task] == children.first[task + 1]:
            return
        model = self.model
        self.alternative_on[task] = [model.new_bool_var("") for _ in self.procs]
        self.start_on[task] = [model.new_int_var(0, self.longest, "") for _ in self.procs]
        for proc in self.procs:
            is_first, is_there = self.on[task][proc], self.alternative_on[task][proc]
            start, end = self.start_on[task][proc], self._end_on(task, proc)
            model.add_implication(is_first, is_there)
            self._require(start == self.start[task], is_first)
            self._require(start == 0, ~is_there)
            self._require(start >= self.heads[task], is_there)
            self._require(end >= self.end[task], is_there)
            # A copy may supply only some children, so the task's tail need not follow it.
            self._require(self.makespan >= end, is_there)

    def _end_on(self, task: int, proc: int) -> Sum:
        return self.start_on[task][proc] + self.run[task][proc]

    def _add_edges_into(self, task: int) -> None:
        """Require each run of `task` to have each input from some run of the parent."""
        parents = self.instance.parents
        for edge in range(parents.first[task], parents.first[task + 1]):
            self.checkpoint()
            parent, cost = int(parents.task[edge]), parents.cost[edge]
            lag = self.lags[edge] if self.lags else 0
            self.model.add(self.start[task] >= self.end[parent] + lag)
            for proc in self.procs:
                start = self.start_on[task][proc]
                if len(self.instance.bandwidth):
                    times = self.scale.of_times(link_times(self.instance, cost))[:, proc].tolist()
                    supplies = [
                        self._supply(parent, sender, start - lag - times[sender])
                        for sender in self.procs
                    ]
                else:  # Of the runs elsewhere, the first is the best sender.
                    supplies = [
                        self._supply(parent, proc, start - lag),
                        self.model.new_bool_var(""),
                    ]
                    arrival = self.end[parent] + lag + int(self.scale.of_times(cost))
                    self._require(start >= arrival, supplies[1])
                self.model.add_bool_or(~self.alternative_on[task][proc], *supplies)

    def _supply(self, task: int, proc: int, due: Sum) -> Variable:
        """Return a Boolean variable that, if true, makes a run of `task` on `proc` end by `due`."""
        supplies = self.model.new_bool_var("")
        self.model.add_implication(supplies, self.alternative_on[task][proc])
        self._require(self._end_on(task, proc) <= due, supplies)
        return supplies

    def schedule_of(self, values: list[int]) -> Schedule:
        """Turn a solution into a schedule in real times, without the copies that do not help."""
        task, proc = np.nonzero(
            [[values[flag.index] for flag in row] for row in self.alternative_on]
        )
        start = np.array([[values[time.index] for time in row] for row in self.start_on])[
            task, proc
        ]
        finish = start + np.array(self.run)[task, proc]
        runs = Runs(task.astype(np.int32), proc.astype(np.int32), start + 0.0, finish + 0.0)
        schedule = retimed(self.problem, self.instance, in_order_of_time(self.problem, runs))
        return thinned(schedule, self.instance) if schedule.makespan < np.inf else schedule
