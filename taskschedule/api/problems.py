"""Turn the arguments of an entry point into a `Problem`."""

from collections.abc import Mapping

from taskschedule.errors import InputError, warn
from taskschedule.formats.graphs.networkx_graphs import GraphLike, as_graph
from taskschedule.formats.schedules.timetable import Timetable
from taskschedule.model.goal import overridden
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine, MachineKeys
from taskschedule.model.machine_choice import (
    SIZING_KEYS,
    choose_machine,
    completed_machine,
    without_unset,
)
from taskschedule.model.pins import procs_needed_by_pins
from taskschedule.model.problem import Problem
from taskschedule.model.resources import warn_of_unenforced


def problem_from(
    graph: GraphLike,
    procs: int | Machine | None = None,
    machine: Machine | None = None,
    *,
    goal: Mapping[str, object] | None = None,
) -> Problem:
    """Build the problem of a graph, a machine and a goal, as the caller's arguments give them.

    Warn of any resource that tasks need and the machine does not limit.
    """
    graph = as_graph(graph)
    machine = choose_machine(graph, procs, machine)
    warn_of_unenforced(graph, machine)
    problem = Problem(graph, machine)
    return problem.with_goal(goal) if goal else problem


def given_or_posed(
    graph: "GraphLike | Problem", procs: int | Machine | None, machine: Machine | None
) -> Problem:
    """Return the `Problem` that a scheduler's tool was given, or that of a graph and a machine."""
    if not isinstance(graph, Problem):
        return problem_from(graph, procs, machine)
    if procs is not None or machine is not None:
        raise InputError("a Problem has its machine already, so give it alone")
    return graph


def problem_for_schedule(
    graph: GraphLike,
    table: Timetable,
    procs: int | Machine | None = None,
    machine: Machine | None = None,
    options: MachineKeys | None = None,
    goal: Mapping[str, object] | None = None,
) -> Problem:
    """Build the problem against which a saved schedule is checked.

    What the caller leaves unset comes from the machine and the goal that the schedule records.
    """
    graph = as_graph(graph)
    machine = machine_for_schedule(graph, table, procs, machine, options)
    return problem_from(graph, machine, goal=overridden(table.recorded_goal(), goal or {}))


def machine_for_schedule(
    graph: TaskGraph,
    table: Timetable,
    procs: int | Machine | None = None,
    machine: Machine | None = None,
    options: MachineKeys | None = None,
) -> Machine:
    """Choose the machine on which a saved schedule is checked.

    The caller's choice comes first, then the machine that the schedule records, and then the
    graph's. The last resort is as many processors as the schedule names.
    """
    options = without_unset(options or {})
    saved = table.recorded_machine()
    of_graph = graph.machine
    if procs is None and machine is None and not options and saved is not None:
        if of_graph is not None and completed_machine(of_graph, graph).to_dict() != saved.to_dict():
            warn(f"using the schedule's machine ({saved.describe()}), not the graph's")
        procs = saved
    elif machine is None and of_graph is None and not isinstance(procs, Machine):
        machine = saved
        if saved is None and procs is None and not options.keys() & SIZING_KEYS:
            procs = table.header.get("procs", max(table.procs_used(), procs_needed_by_pins(graph)))
    return choose_machine(graph, procs, machine, options)
