"""Build the tables of an explanation."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from taskschedule.api.compare import describe_gain
from taskschedule.api.result import Result
from taskschedule.caller import option
from taskschedule.explanation.actions import Action
from taskschedule.explanation.what_if import Scaling, grows_memory
from taskschedule.model.arrays import Array
from taskschedule.model.graph import TaskGraph
from taskschedule.model.recording import show_estimate
from taskschedule.model.schedule import ratio
from taskschedule.naming import names_within
from taskschedule.pipelines.changes_table import show_size
from taskschedule.pipelines.steps import steps_of
from taskschedule.text import counted

# A table shows at most this many tasks of the critical path, pipeline steps, or machine sizes.
MOST_ON_PATH = 12
MOST_STEPS = 6
MOST_SIZES = 6
# A name in a table is shortened to this many characters.
NAME_WIDTH = 56


class Section(NamedTuple):
    """One table of an explanation, with a heading above it and a remark below it.

    Each row has a name, a figure and that figure's share, which a web page draws as a bar.
    """

    heading: str
    rows: list[tuple[str, str, float]]
    remark: str = ""


def counts_tasks(result: Result) -> bool:
    """Say whether a plan's cores only count tasks at once, since the record has no requests."""
    return result.graph.attributes.get("requests") == "unknown" and result.machine.cores is not None


def tasks_at_once(count: float) -> str:
    """Name a size of machine by the tasks that it runs, as in "4 tasks at once"."""
    return f"{counted(int(count), 'task')} at once"


def action_section(
    result: Result, actions: list[Action], scaling: Scaling | None, names: Mapping[int, str]
) -> Section:
    """Build the table of the actions that would shorten the run, with what each saves."""

    def text(action: Action) -> str:
        if action.kind == "tune":
            steps = counted(action.subject, "step")
            return f"change the requests of {steps}, as `taskschedule tune` shows"
        if action.kind == "duplicate":
            return f"let tasks run on several processors, with {option(duplicate=True)}"
        if action.kind == "split":
            return f"split {names[action.subject]} into two that run side by side"
        assert scaling is not None
        size = _describe_size(result, scaling, action.subject)
        verb = "run" if counts_tasks(result) else "use"
        return f"{verb} {size} in place of {scaling.now}{_memory_note(result)}"

    if not actions:
        return Section("Nothing that was tried would save 2%.", [])
    rows = [
        (text(action), show_estimate(result.graph, action.saved), action.share)
        for action in actions
    ]
    return Section("What would save most:", rows)


def use_sections(graph: TaskGraph) -> Iterator[Section]:
    """Yield tables that compare the cores and memory that steps used with what they asked for.

    The tables cover the pipeline steps that held their cores longest.
    """
    steps = sorted(steps_of([graph]), key=lambda step: -step.core_time)
    names = names_within([step.name for step in steps], range(len(steps[:MOST_STEPS])), NAME_WIDTH)
    named = list(zip(names, steps, strict=False))
    cores = [
        (name, f"{step.used_cores:.1f} of {step.cores.usual:g}", step.used_cores / step.cores.usual)
        for name, step in named
        if step.cores.usual > 0 and step.used_cores >= 0
    ]
    peaks = ((name, step.peak, graph.values("memory")[step.tasks].max()) for name, step in named)
    memory = [
        (name, f"{show_size(peak)} of {show_size(asked)}", peak / asked)
        for name, peak, asked in peaks
        if asked and peak >= 0
    ]
    if cores:
        yield Section("Busy cores, of those that were asked for:", cores)
    if memory:
        yield Section("Peak memory, of what was asked for:", memory)


def path_section(result: Result, path: Array, names: Mapping[int, str]) -> Section:
    """Build the table of the longest tasks on the critical path, with their shares of it."""
    graph = result.graph
    run = result.problem.least_run[path]
    shown = np.sort(np.argsort(-run, kind="stable")[:MOST_ON_PATH])
    length = float(run.sum())
    times = [(names[path[k]], run[k]) for k in shown]
    if hidden := len(run) - len(shown):
        times.append((f"({counted(hidden, 'shorter task')})", length - run[shown].sum()))
    rows = [(name, show_estimate(graph, time), time / (length or 1)) for name, time in times]
    size = f"{counted(len(run), 'task')}, {show_estimate(graph, length)}"
    is_chosen = result.problem.stated is not None
    more = "more tasks at once" if counts_tasks(result) else "more cores"
    remark = "as the tasks run in this plan" if is_chosen else f"which {more} can't shorten"
    return Section(f"Critical path ({size}), {remark}:", rows)


def scaling_section(result: Result, scaling: Scaling) -> Section:
    """Build the table of the makespan on machines of other sizes."""
    graph = result.graph
    times = scaling.makespans
    sizes = np.array(list(times))
    shown = {scaling.now, 2 * scaling.now}
    for target in np.geomspace(sizes[0], scaling.enough, MOST_SIZES - 2):
        shown.add(sizes[abs(sizes - target).argmin()])
    rows = [
        (_count(result, scaling, size), show_estimate(graph, time), ratio(time, result.makespan))
        for size, time in times.items()
        if size in shown or len(sizes) <= MOST_SIZES
    ]
    enough = _describe_size(result, scaling, scaling.enough)
    remark = describe_gain(graph, enough, times[scaling.enough], scaling.bound)
    unit = "tasks at once" if counts_tasks(result) else scaling.unit
    unit += _per_processor_note(result, scaling)
    return Section(f"With other numbers of {unit}{_memory_note(result)}:", rows, remark)


def _memory_note(result: Result) -> str:
    """Return a phrase that says that memory grows with the cores, or "" if it does not."""
    return ", and memory to match" if grows_memory(result.graph, result.machine) else ""


def _describe_size(result: Result, scaling: Scaling, size: int) -> str:
    """Name a size of machine, as in "4 processors" or "8 cores on each processor"."""
    return _count(result, scaling, size) + _per_processor_note(result, scaling)


def _count(result: Result, scaling: Scaling, size: int) -> str:
    """Return a size of machine with its unit: processors, cores or tasks at once."""
    if counts_tasks(result):
        return tasks_at_once(size)
    return counted(size, scaling.unit.removesuffix("s"))


def _per_processor_note(result: Result, scaling: Scaling) -> str:
    """Return " on each processor" if a size counts the cores of each of several, or else ""."""
    return " on each processor" if scaling.unit == "cores" and result.procs > 1 else ""
