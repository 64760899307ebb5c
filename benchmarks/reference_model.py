"""Small problems as plain data, with a judge and a brute force that share no code with the library.

Tasks and transfers are both activities, which hold shares of resources while they last.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import taskschedule as ts

LEEWAY = 1e-9


@dataclass
class Case:
    """A problem: tasks, edges with transfer and lag, the machine's keys, and `solve`'s goal.

    `past` holds the rows of the tasks that have ended, as in a result. The last finish is now.
    """

    tasks: list[dict]
    edges: list[tuple]
    machine: dict
    goal: dict = field(default_factory=dict)
    past: list[dict] = field(default_factory=list)

    def graph(self) -> ts.TaskGraph:
        keys = {key for task in self.tasks for key in task} - {"weight"}
        return ts.TaskGraph.from_edges(
            {number: task["weight"] for number, task in enumerate(self.tasks)},
            [edge[:3] for edge in self.edges],
            lag=[edge[3] for edge in self.edges],
            machine=ts.Machine(**self.machine),
            **{key: [task.get(key) for task in self.tasks] for key in keys},
        )

    def of_processor(self, key: str, proc: int, default: float) -> float:
        value = self.machine.get(key, default)
        return value[proc] if isinstance(value, list) else value

    def deadline_of(self, task: int) -> float:
        return min(self.tasks[task].get("deadline", math.inf), self.goal.get("deadline", math.inf))

    @property
    def now(self) -> float:
        return max((row["finish"] for row in self.past), default=0)


class Option(NamedTuple):
    """One mode of a task, on one processor and one number of cores."""

    proc: int
    mode: int
    cores: float | None  # None unless they are chosen
    run: float
    shares: dict
    totals: dict

    def is_named_by(self, row: dict) -> bool:
        is_on_cores = self.cores is None or self.cores == row.get("cores", 1)
        return (self.proc, self.mode) == (row["proc"], row.get("mode", 0)) and is_on_cores


class Activity(NamedTuple):
    run: float
    shares: dict  # of each resource
    release: float
    waits: dict  # the time after each earlier activity's end


def options(case: Case, number: int) -> Iterator[Option]:
    task, machine = case.tasks[number], case.machine
    past = [row for row in case.past if row["id"] == number]
    modes = enumerate(task.get("modes", [{}]))
    for (mode, keys), proc in itertools.product(modes, range(machine["procs"])):
        stated = {"cores": 1, "memory": 0, "needs": {}, "uses": {}, **task, **keys}
        has, serial = case.of_processor("cores", proc, 0), task.get("serial_fraction", 0)
        is_moldable = has and "max_cores" in task
        for cores in range(1, task["max_cores"] + 1) if is_moldable else [stated["cores"]]:
            slower = (serial + (1 - serial) / cores) / (serial + (1 - serial) / stated["cores"])
            run = stated["weight"] * slower / case.of_processor("speeds", proc, 1)
            if "costs" in machine:
                run *= machine["costs"][number][proc] / task["weight"]
            run += machine.get("overhead", 0)
            run = past[0]["finish"] - past[0]["start"] if past else run
            shares = {
                ("cores", proc): cores / has if has else 1,
                ("memory", proc): stated["memory"] / case.of_processor("memory", proc, math.inf),
            }
            for name, amount in stated["needs"].items():
                shares[name, proc] = amount / machine["resources"][name]
            cost = case.of_processor("prices", proc, 0) * run * shares["cores", proc]
            totals = {"cost": cost, **stated["uses"]}
            option = Option(proc, mode, cores if is_moldable else None, run, shares, totals)
            is_allowed = option.is_named_by(past[0]) if past else task.get("pin", proc) == proc
            if is_allowed and max(shares.values()) <= 1:
                yield option


def activities(case: Case, chosen: list[Option]) -> dict:
    """Tasks by number, and on ports the transfers by their two tasks."""
    real_starts = {row["id"]: row["start"] for row in case.past}
    found: dict = {}
    for number, option in enumerate(chosen):
        release = real_starts.get(number, max(case.now, case.tasks[number].get("release", 0)))
        found[number] = Activity(option.run, option.shares, release, {})
    for parent, child, size, lag in case.edges:
        sender, receiver = chosen[parent].proc, chosen[child].proc
        bandwidth = case.machine.get("bandwidth", 1)
        if isinstance(bandwidth, list):
            bandwidth = bandwidth[sender][receiver]
        transfer = 0 if sender == receiver else size / bandwidth
        if transfer and case.machine.get("links") == "port":
            ports = {("out", sender): 1, ("in", receiver): 1}
            found[parent, child] = Activity(transfer, ports, 0, {parent: lag})
            found[child].waits[parent, child] = 0
        else:
            found[child].waits[parent] = lag + transfer
    return found


def _overfills(running: list[Activity]) -> bool:
    names = {name for activity in running for name in activity.shares}
    return any(sum(each.shares.get(name, 0) for each in running) > 1 + LEEWAY for name in names)


def _totals(chosen: list[Option]) -> dict:
    names = {"energy", *(name for option in chosen for name in option.totals)}
    return {name: sum(option.totals.get(name, 0) for option in chosen) for name in names}


def _is_over_budget(case: Case, chosen: list[Option]) -> bool:
    totals = _totals(chosen)
    return any(totals[name] > most + LEEWAY for name, most in case.goal.get("budget", {}).items())


def judge(case: Case, result: dict) -> float | None:
    """A result's objective: None if it is not valid, and inf if it misses a deadline or budget."""
    if case.goal.get("duplicate"):
        return _judge_runs(case, result["tasks"] + result.get("copies", []))
    rows, chosen = result["tasks"], []
    for number, row in enumerate(rows):
        chosen += [option for option in options(case, number) if option.is_named_by(row)]
    if len(chosen) < len(case.tasks):
        return None
    work, start = activities(case, chosen), {row["id"]: row["start"] for row in rows}
    start |= {(row["source"], row["target"]): row["start"] for row in result.get("transfers", ())}
    if not work.keys() <= start.keys():
        return None
    finish = {name: start[name] + activity.run for name, activity in work.items()}
    if any(abs(finish[row["id"]] - row["finish"]) > LEEWAY for row in rows):
        return None
    if any(abs(start[row["id"]] - row["start"]) > LEEWAY for row in case.past):
        return None
    for name, activity in work.items():
        ready = [finish[other] + wait for other, wait in activity.waits.items()]
        running = [work[k] for k in work if start[k] <= start[name] < finish[k] - LEEWAY]
        if start[name] + LEEWAY < max([activity.release, *ready]) or _overfills(running):
            return None
    is_late = any(finish[task] > case.deadline_of(task) + LEEWAY for task in range(len(rows)))
    if is_late or _is_over_budget(case, chosen):
        return math.inf
    return _totals(chosen).get(case.goal.get("minimize"), max(finish.values()))


def _least_makespan(case: Case, work: dict, finish: dict, last_start: float, best: float) -> float:
    """Try every order of the remaining starts, each as soon as it can be, for less than `best`."""
    if len(finish) == len(work):
        return max(finish.values())
    for name, activity in work.items():
        if name in finish or not activity.waits.keys() <= finish.keys():
            continue
        ready = [finish[other] + wait for other, wait in activity.waits.items()]
        start = max([last_start, activity.release, *ready])
        while _overfills([activity, *(work[k] for k in finish if finish[k] > start)]):
            start = min(time for time in finish.values() if time > start)
        ends = start + activity.run
        is_late = isinstance(name, int) and ends > case.deadline_of(name) + LEEWAY
        is_moved = any(row["id"] == name and row["start"] != start for row in case.past)
        if ends < best and not (is_late or is_moved):
            best = min(best, _least_makespan(case, work, finish | {name: ends}, start, best))
    return best


def optimum(case: Case) -> float:
    """The least objective, which is inf if no schedule keeps the deadlines and budgets."""
    if case.goal.get("duplicate"):
        return _Copying(case).optimum()
    best, name = math.inf, case.goal.get("minimize")
    for chosen in itertools.product(*(options(case, task) for task in range(len(case.tasks)))):
        total = _totals(chosen).get(name)
        if _is_over_budget(case, chosen) or (total or 0) >= best:
            continue
        work = activities(case, chosen)
        if total is None:
            best = _least_makespan(case, work, {}, 0, best)
        elif _least_makespan(case, work, {}, 0, math.inf) < math.inf:
            best = total
    return best


class Run(NamedTuple):
    """One run of a task, where tasks may have several."""

    task: int
    option: Option
    start: float
    finish: float


def _ready(case: Case, task: int, proc: int, runs: list[Run]) -> float:
    """When a task is released and has each input on `proc`, from any of these runs."""
    ready = case.tasks[task].get("release", 0)
    for parent, child, size, lag in case.edges:
        arrival = math.inf if child == task else 0
        for run in runs if child == task else ():
            bandwidth = case.machine.get("bandwidth", 1)
            if isinstance(bandwidth, list):
                bandwidth = bandwidth[run.option.proc][proc]
            if run.task == parent:
                transfer = 0 if run.option.proc == proc else size / bandwidth
                arrival = min(arrival, run.finish + lag + transfer)
        ready = max(ready, arrival)
    return ready


def _value_of_runs(case: Case, runs: list[Run]) -> float:
    """The objective, or inf. A task's own deadline is for its first run, and all runs count."""
    makespan = max(run.finish for run in runs)
    for task in range(len(case.tasks)):
        if min(run.finish for run in runs if run.task == task) > case.deadline_of(task) + LEEWAY:
            return math.inf
    chosen = [run.option for run in runs]
    if makespan > case.goal.get("deadline", math.inf) + LEEWAY or _is_over_budget(case, chosen):
        return math.inf
    return _totals(chosen).get(case.goal.get("minimize"), makespan)


def _judge_runs(case: Case, rows: list[dict]) -> float | None:
    runs = [
        Run(row["id"], option, row["start"], row["start"] + option.run)
        for row in rows
        for option in options(case, row["id"])
        if option.is_named_by(row) and abs(row["start"] + option.run - row["finish"]) <= LEEWAY
    ]
    for number, task in enumerate(case.tasks):
        count = sum(run.task == number for run in runs)
        if count == 0 or (count > 1 and not task.get("duplicable", True)):
            return None
    for run in runs:
        running = [
            other.option for other in runs if other.start <= run.start < other.finish - LEEWAY
        ]
        if run.start + LEEWAY < _ready(case, run.task, run.option.proc, runs) or _overfills(
            running
        ):
            return None
    return _value_of_runs(case, runs) if len(runs) == len(rows) else None


class _Copying:
    """A search over every sequence of runs in order of start, each as early as it can be."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.options = [list(options(case, task)) for task in range(len(case.tasks))]
        self.total = case.goal.get("minimize")
        self.best = math.inf
        self.tails = [0.0] * len(case.tasks)  # Edges lead to later tasks.
        for parent, child, _, lag in sorted(case.edges, reverse=True):
            after = lag + min(option.run for option in self.options[child]) + self.tails[child]
            self.tails[parent] = max(self.tails[parent], after)

    def optimum(self) -> float:
        self._extend([])
        return self.best

    def _extend(self, runs: list[Run]) -> None:
        case, done = self.case, {run.task for run in runs}
        if len(done) == len(case.tasks):
            self.best = min(self.best, _value_of_runs(case, runs))
            return
        last = runs[-1] if runs else Run(-1, Option(0, 0, None, 0, {}, {}), 0, 0)
        for task, task_options in enumerate(self.options):
            is_useful = self.tails[task] > 0 and case.tasks[task].get("duplicable", True)
            for option in task_options if task not in done or is_useful else ():
                if any((run.task, run.option) == (task, option) for run in runs):
                    continue
                start = max(last.start, _ready(case, task, option.proc, runs))
                while _overfills([option, *(run.option for run in runs if run.finish > start)]):
                    start = min(run.finish for run in runs if run.finish > start)
                run = Run(task, option, start, start + option.run)
                # Runs that start together need be tried in one order only.
                is_in_turn = (start, task, option.proc) > (last.start, last.task, last.option.proc)
                if is_in_turn and self._may_beat_best([*runs, run]):
                    self._extend([*runs, run])

    def _may_beat_best(self, runs: list[Run]) -> bool:
        case, last = self.case, runs[-1]
        waiting = set(range(len(case.tasks))) - {run.task for run in runs}
        ends = [last.start + min(o.run for o in self.options[t]) + self.tails[t] for t in waiting]
        makespan = max([*(run.finish for run in runs), *ends])
        if self.total is None and makespan >= self.best - LEEWAY:
            return False
        if makespan == math.inf or makespan > case.goal.get("deadline", math.inf) + LEEWAY:
            return False
        if any(last.start >= case.deadline_of(task) for task in waiting):
            return False
        chosen = [run.option for run in runs]
        chosen += [min(self.options[t], key=lambda option: option.totals["cost"]) for t in waiting]
        is_cheaper = self.total is None or _totals(chosen)[self.total] < self.best - LEEWAY
        return is_cheaper and not _is_over_budget(case, chosen)


def front(case: Case, name: str) -> list[tuple[float, float]]:
    """Every pair of a makespan and a total that no feasible schedule beats in both."""
    points = []
    for chosen in itertools.product(*(options(case, task) for task in range(len(case.tasks)))):
        if not _is_over_budget(case, chosen):
            makespan = _least_makespan(case, activities(case, chosen), {}, 0, math.inf)
            points.append((round(makespan, 9), round(_totals(chosen)[name], 9)))
    kept: list[tuple[float, float]] = []
    for makespan, total in sorted(points):
        if makespan < math.inf and (not kept or total < kept[-1][1]):
            kept.append((makespan, total))
    return kept
