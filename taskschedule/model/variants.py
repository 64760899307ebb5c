"""Variants of a problem: other run times, a split task, a subset, the mirror image and so on.

Each keeps every field of the graph, the machine, the past of a run and the goal, apart from what
its docstring says that it drops. No module outside `model/` builds a changed problem itself.
"""

from collections import Counter
from collections.abc import Collection

import numpy as np

from taskschedule.model.arrays import Array, Floats, frozen
from taskschedule.model.features import Feature
from taskschedule.model.goal import MAKESPAN, NO_GOAL, Goal
from taskschedule.model.graph import TaskGraph
from taskschedule.model.graph_variants import copy_of, reversed_graph, subgraph, with_work_scaled
from taskschedule.model.ids import TaskId
from taskschedule.model.modes import Choice
from taskschedule.model.problem import Problem, Progress


def with_times_scaled(problem: Problem, factors: Floats) -> Problem:
    """Multiply each task's run time by its factor, in every mode and on every processor."""
    return _with_work_scaled(problem, factors, np.ones(len(factors)))


def _with_work_scaled(problem: Problem, of_time: Floats, of_uses: Floats) -> Problem:
    machine = problem.machine
    if problem.stated_costs is not None:
        machine = machine.replace(costs=problem.stated_costs * of_time[:, None])
    graph = with_work_scaled(problem.given_graph, of_time, of_uses)
    return problem._variant(graph=graph, machine=machine)


def with_task_split(problem: Problem, task: int) -> Problem:
    """Put two tasks that can run side by side in the place of one. The second is the last task.

    Each has half the run time and half the uses of the original, and all its edges and constraints.
    """
    graph, second = problem.given_graph, len(problem.graph)
    touching = np.flatnonzero((graph.sources == task) | (graph.targets == task))
    ends = [
        np.append(end, np.where(end[touching] == task, second, end[touching]))
        for end in (graph.sources, graph.targets)
    ]
    tasks, edges = np.append(np.arange(second), task), np.append(np.arange(graph.edges), touching)
    doubled = copy_of(
        graph, tasks, edges, ends, [*graph.ids, _unused_id(graph, f"{graph.ids[task]}'")]
    )
    shares = np.where(tasks == task, 0.5, 1.0)
    return _with_work_scaled(_with_tasks(problem, doubled, tasks), shares, shares)


def without_aims(problem: Problem, aims: Feature) -> Problem:
    """Return the problem without those of its budgets, total and copies that `aims` names.

    A schedule of the result is a valid one of `problem`, if perhaps not a good or a feasible one.
    """
    goal = problem.goal
    if Feature.BUDGETS in aims:
        goal = goal._replace(budgets={})
    if Feature.TOTAL in aims:
        goal = goal._replace(minimize=MAKESPAN)
    if Feature.COPIES in aims:
        goal = goal._replace(duplicate=False)
    return problem if goal == problem.goal else problem._variant(goal=goal)


def without_copies(problem: Problem) -> Problem:
    """Return the problem in which each task runs once."""
    return without_aims(problem, Feature.COPIES)


def with_clones(problem: Problem, tasks: Array, edges: Array, ends: tuple[Array, Array]) -> Problem:
    """Return a problem without copies, in which `tasks` lists each task and then its clones.

    `edges` and `ends` are as in `copy_of`. A clone is named after its task, and has no deadline.
    """
    graph, count = problem.given_graph, len(problem.graph)
    ids, labels, clones = list(graph.ids), list(graph.label or [""] * count), Counter[int]()
    for task in tasks[count:].tolist():
        clones[task] += 1
        ids.append(_unused_id(graph, f"{graph.ids[task]} (copy {clones[task]})"))
        labels.append(f"{graph.names[task]}'")
    cloned = copy_of(graph, tasks, edges, ends, ids)._with(label=tuple(labels))
    if graph.deadline is not None:
        deadlines = np.append(graph.deadline, np.full(len(tasks) - count, np.nan))
        cloned = cloned._with(deadline=frozen(deadlines))
    return _with_tasks(without_copies(problem), cloned, tasks)


def _unused_id(graph: TaskGraph, name: str) -> TaskId:
    while name in graph.index:
        name += "'"
    return name


def subproblem(problem: Problem, is_present: Array) -> Problem:
    """Return the problem of the flagged tasks and the edges between them."""
    graph = subgraph(problem.given_graph, is_present)
    return _with_tasks(problem, graph, np.flatnonzero(is_present))


def _with_tasks(problem: Problem, graph: TaskGraph, tasks: Array) -> Problem:
    """Return the problem on `graph`, whose tasks are copies of the problem's `tasks`.

    All that the problem holds by task, beside its graph, follows the copies.
    """

    def of_copies(choice: Choice | None) -> Choice | None:
        return choice and Choice(choice.mode[tasks], choice.cores[tasks])

    machine, progress = problem.machine, problem.progress
    if problem.stated_costs is not None:
        machine = machine.replace(costs=problem.stated_costs[tasks])
    first_copy = np.full(len(problem.graph), -1)
    first_copy[tasks[::-1]] = np.arange(len(tasks))[::-1]
    stays = first_copy[problem.started] >= 0
    if progress:
        progress = Progress(progress.now, progress.took[stays], progress.is_running[stays])
    return problem._variant(
        graph=graph,
        machine=machine,
        started=frozen(first_copy[problem.started[stays]], np.uint32),
        progress=progress,
        choice=of_copies(problem.choice),
        kept=of_copies(problem.kept),
        allowed=None if problem.allowed is None else problem.allowed[tasks],
    )


def mirrored(problem: Problem) -> Problem:
    """Return the problem with time running backwards, so that edges and links are turned round.

    It drops all that names a moment: releases, deadlines, and the past of a run.
    """
    machine = problem.machine
    if not machine.equal_links:
        machine = machine.replace(
            bandwidth=np.transpose(machine.bandwidth).tolist(),
            latency=np.transpose(machine.latency).tolist(),
        )
    return problem._variant(
        graph=reversed_graph(problem.given_graph),
        machine=machine,
        goal=problem.goal._replace(deadline=NO_GOAL.deadline),
        started=frozen([], np.uint32),
        progress=None,
        kept=None,
    )


def on_free_links(problem: Problem) -> Problem:
    """Return the problem without ports, so that no transfer waits for another."""
    return problem.on(problem.machine.replace(links=None))


def on_fewer_processors(problem: Problem, count: int) -> Problem:
    """Return the problem on the first `count` of its identical processors."""
    machine = problem.machine

    def first(values: Floats | None) -> Floats | None:
        return None if values is None else values[:count]

    return problem.on(
        machine.replace(
            procs=count,
            speeds=first(machine.speeds),
            names=machine.names and machine.names[:count],
            cores=first(machine.cores),
            memory=first(machine.memory),
            resources={name: capacity[:count] for name, capacity in machine.resources.items()},
            prices=first(machine.prices),
        )
    )


def restricted(problem: Problem, allowed: Array) -> Problem:
    """Bar each task from the processors that its row of flags in `allowed` leaves out."""
    return problem._variant(allowed=allowed)


def with_limits_kept(problem: Problem, goal: Goal, due_tasks: Collection[int] = ()) -> Problem:
    """Return the problem with this goal, in which only the `due_tasks` keep their own deadlines."""
    graph, deadlines = problem.given_graph, None
    if len(due_tasks):
        is_due = np.isin(np.arange(len(graph)), list(due_tasks))
        deadlines = frozen(np.where(is_due, graph.values("deadline"), np.nan))
    if deadlines is not None or graph.deadline is not None:
        graph = graph._with(deadline=deadlines)
    return problem._variant(graph=graph, goal=goal._replace(duplicate=problem.goal.duplicate))


def for_makespan_alone(problem: Problem) -> Problem:
    """Return the problem without any deadline, budget or total to minimise."""
    return with_limits_kept(problem, NO_GOAL)


def without_idle_deadline(problem: Problem) -> Problem:
    """Drop a deadline for all tasks if it can't change which schedule is best.

    That is so where the makespan is all that counts. More searches support what is left.
    """
    is_only_limit = not problem.goal.totals and problem.graph.deadline is None
    return (
        for_makespan_alone(problem) if is_only_limit and problem.goal.deadline < np.inf else problem
    )
