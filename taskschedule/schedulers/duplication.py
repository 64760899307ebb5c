"""The published heuristics that copy tasks: DSH and CPFD."""

import numpy as np

from taskschedule.caller import option
from taskschedule.errors import warn
from taskschedule.model.arrays import Array, Flags, Indices, frozen
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule, schedule_of_runs
from taskschedule.placement.copies.list_scheduling import RUNS_A_TASK, CopyScheduler, Rule
from taskschedule.placement.copies.trials import Greed
from taskschedule.placement.instance import instance_of
from taskschedule.placement.ordering import priority_order
from taskschedule.schedulers.run import BlockedByLinks, Run
from taskschedule.schedulers.static_lists import critical_path, with_exact_ties


def dsh(problem: Problem, run: Run) -> Schedule:
    """Schedule by the Duplication Scheduling Heuristic (Kruatrachue and Lewis 1988).

    Tasks go by falling static level, each to the end of the processor where it starts first. The
    ancestors whose data comes last are copied into the idle time before it, while each copy gains.
    """
    graph = problem.graph
    order = priority_order(graph.parents, graph.children, with_exact_ties(problem.static_level))
    rule = Rule(Greed(0.0, 0, len(graph)), problem.machine.procs, insertion=False)
    return _placed("dsh", problem, run, rule, order, None)


def cpfd(problem: Problem, run: Run) -> Schedule:
    """Schedule by Critical Path Fast Duplication (Ahmad and Kwok 1998).

    The critical path goes first, each task after its ancestors, and then the other tasks. Parents
    are copied recursively into any idle slot, while that lets a task start sooner.
    """
    order, is_out_branch = _cpn_dominant_sequence(problem)
    rule = Rule(Greed(0.0, 0, len(order)), problem.machine.procs, is_recursive=True)
    # The paper has unlimited identical processors, of which it tries the parents' and a new one.
    is_unlimited = problem.identical and problem.machine.procs >= len(order)
    return _placed("cpfd", problem, run, rule, order, ~is_out_branch & is_unlimited)


def _placed(
    name: str, problem: Problem, run: Run, rule: Rule, order: Indices, with_parents: Flags | None
) -> Schedule:
    """Place the tasks by a rule, and again with more room if the copies fill what there is."""
    if not problem.goal.duplicate:
        warn(f"{name} copies no task without {option(duplicate=True)}")
    instance = instance_of(problem)
    room = len(order) * RUNS_A_TASK
    while True:
        scheduler = CopyScheduler(problem, instance, rule, room)
        runs = scheduler.place(order, lambda: run.progress(0.0), None, with_parents)
        if runs is None:
            raise BlockedByLinks
        if len(runs.task) + len(order) <= room:  # No task can have been short of room.
            return schedule_of_runs(problem, runs)
        room *= 4


def _cpn_dominant_sequence(problem: Problem) -> tuple[Indices, Array]:
    """Return CPFD's order of the tasks, and flags for those with no path to the critical path.

    Each task of the critical path comes after its missing ancestors, of which those of greater
    b-level go first, and then those of smaller t-level. The other tasks follow by b-level.
    """
    graph = problem.graph
    parents = graph.parents
    rank = np.argsort(np.lexsort((problem.t_level, -with_exact_ties(problem.b_level)))).tolist()
    sequence: dict[int, None] = {}
    stack = [(task, False) for task in reversed(critical_path(problem))]
    while stack:
        task, has_ancestors = stack.pop()
        if has_ancestors:
            sequence[task] = None
        elif task not in sequence:
            own_parents = parents.task[parents.first[task] : parents.first[task + 1]].tolist()
            stack.append((task, True))
            stack += [(p, False) for p in sorted(own_parents, key=rank.__getitem__, reverse=True)]
    is_out_branch = np.ones(len(graph), bool)
    is_out_branch[list(sequence)] = False
    priorities = -np.array(rank, float) - len(graph)
    priorities[list(sequence)] = -np.arange(len(sequence))
    return priority_order(parents, graph.children, frozen(priorities)), is_out_branch
