"""Save a schedule as JSON, CSV, DOT or Chrome's trace events, and read back its problem.

Only JSON holds the whole problem beside the schedule.
"""

import itertools
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from taskschedule.analysis.bottlenecks import Analysis
from taskschedule.analysis.usage import by_processor, usage_profile
from taskschedule.caller import cli_or_python
from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike, write_text
from taskschedule.formats.graphs import dot
from taskschedule.formats.graphs.task_list import csv_safe_name
from taskschedule.formats.output_columns import as_lists
from taskschedule.formats.parsing.json_text import id_texts, json_lines, plain_numbers
from taskschedule.formats.parsing.records import Record, spelling
from taskschedule.formats.parsing.sheets import csv_lines
from taskschedule.formats.parsing.text_ids import text_ids
from taskschedule.formats.schedules.timetable import (
    CONSTRAINED,
    COPY_OF,
    PLAIN,
    REPLANNED,
    WITH_COPIES,
    WITH_GOALS,
    Timetable,
)
from taskschedule.formats.schedules.trace import save_trace
from taskschedule.model import features
from taskschedule.model.features import CHOICES, GOALS, SHARING, WAITS, Feature, check_support
from taskschedule.model.fields import FIELDS
from taskschedule.model.graph import TaskGraph, given_fields
from taskschedule.model.graph_variants import with_task_extras
from taskschedule.model.ids import TaskId
from taskschedule.model.machine import Machine
from taskschedule.model.modes import moldable
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.text import guard_formula, plain_number

SUPPORTS = features.PLAIN | WAITS | SHARING | Feature.PORTS | CHOICES | GOALS | Feature.COPIES
# The first ending that matches decides the format, so ".trace.json" comes before ".json".
ENDINGS = (".trace.json", ".json", ".csv", ".dot", ".gv")


def ending_of(path: PathLike) -> str:
    """Return the ending that decides a saved schedule's format, and refuse an unknown one.

    Standard output, and a name without an ending, get JSON.
    """
    for ending in ENDINGS:
        if Path(path).name.lower().endswith(ending):
            return ending
    if path == "-" or not Path(path).suffix:
        return ".json"
    raise InputError(
        f"can't save a schedule as {Path(path).suffix}. End the name with {', '.join(ENDINGS)}, "
        f"or use {cli_or_python('--gantt', 'save_gantt')} for a chart"
    )


def save(schedule: Schedule, header: dict[str, Any], path: PathLike, slack: bool = False) -> None:
    """Write a schedule in the format that the path's ending names. JSON begins with `header`."""
    ending = ending_of(path)
    if ending in (".csv", ".dot", ".gv") and transfers_dict(schedule).get("transfers"):
        warn(f"{ending} has no place for the times of the transfers. Save .json to keep them")
    if ending == ".json":
        write_text(path, _json(schedule, header, slack))
    elif ending == ".csv":
        write_text(path, _csv(schedule, slack))
    elif ending == ".trace.json":
        save_trace(schedule, path)
    else:
        write_text(path, dot.write(_graph_for_dot(schedule), schedule.cloned))


def _graph_for_dot(schedule: Schedule) -> TaskGraph:
    """Return the graph with a task for each run, which has its chosen cores.

    Extra fields give a task's chosen mode, and the task that a copy is of.
    """
    if schedule.copies is not None:
        names = dot.node_names(schedule.cloned.graph)
        copies = enumerate(schedule.copies.task.tolist(), len(schedule.graph))
        cells = {run: names[task] for run, task in copies}
        return with_task_extras(schedule.cloned.graph, {COPY_OF: cells})
    if (modes := choice_columns(schedule).get("mode")) is None:
        return schedule.graph
    cells = {task: mode for task, mode in enumerate(modes) if mode is not None}
    return with_task_extras(schedule.graph, {"mode": cells})


def version_for(problem: Problem) -> int:
    """Return the oldest version of the result format that can hold this problem."""
    graph, machine = problem.graph, problem.machine
    if problem.goal.duplicate or graph.duplicable is not None:
        return WITH_COPIES
    if problem.stated or problem.features & GOALS or graph.uses or machine.prices is not None:
        return WITH_GOALS
    if problem.progress:
        return REPLANNED
    if graph.pin or machine.capacities or machine.overhead or machine.links != "free":
        return CONSTRAINED
    return PLAIN if problem.is_plain else CONSTRAINED


def rows_of(
    schedule: Schedule, ids: Iterable[TaskId]
) -> Iterator[tuple[TaskId, int, float, float]]:
    """Return each run's id from the tasks' `ids`, with its processor, start and finish."""
    tasks, proc, start, finish = schedule.runs
    if schedule.copies is not None:
        ids = map(list(ids).__getitem__, tasks.tolist())
    return zip(ids, proc.tolist(), plain_numbers(start), plain_numbers(finish), strict=True)


def transfers_dict(schedule: Schedule) -> dict[str, list[dict[str, object]]]:
    """Return the "transfers" entry of a saved result: each transfer's ends and times, by start.

    The dict is empty unless links are ports.
    """
    if schedule.machine.links != "port":
        return {}
    if schedule.transfer_start is None:
        return {"transfers": []}
    graph = schedule.graph
    edges = np.flatnonzero(np.isfinite(schedule.transfer_start))
    edges = edges[np.argsort(schedule.transfer_start[edges], kind="stable")]
    sources = [graph.ids[task] for task in graph.sources[edges]]
    targets = [graph.ids[task] for task in graph.targets[edges]]
    start = schedule.transfer_start[edges]
    finish = start + schedule.transfer_times[edges]
    rows = zip(sources, targets, plain_numbers(start), plain_numbers(finish), strict=True)
    keys = "source", "target", "start", "finish"
    return {"transfers": [dict(zip(keys, row, strict=True)) for row in rows]}


def choice_columns(schedule: Schedule) -> dict[str, list[float | None]]:
    """Return the columns "mode" and "cores", which hold what was chosen for each task.

    A task that had no choice has None, and a column is left out if no task had one.
    """
    graph, choice = schedule.problem.given_graph, schedule.problem.choice
    if choice is None:
        return {}
    columns: dict[str, list[float | None]] = {}
    if graph.modes:
        columns["mode"] = [
            mode if task_modes else None
            for mode, task_modes in zip(choice.mode.tolist(), graph.modes, strict=True)
        ]
    is_moldable = moldable(graph, schedule.machine)
    if is_moldable.any():
        held = zip(schedule.graph.values("cores").tolist(), is_moldable.tolist(), strict=True)
        columns["cores"] = [int(cores) if had_choice else None for cores, had_choice in held]
    return columns


def _optional_columns(schedule: Schedule, slack: bool) -> dict[str, list[float | None]]:
    """Return the columns that only some schedules have: mode, cores and, if asked for, slack."""
    columns = choice_columns(schedule)
    if slack:
        columns["slack"] = [*plain_numbers(Analysis(schedule.cloned).slack)]
    return columns


def optional_cells(schedule: Schedule, slack: bool) -> list[dict[str, float]]:
    """Return a dict for each run with any mode and cores chosen, and its slack if asked for."""
    columns = _optional_columns(schedule, slack)
    return [
        {key: cell for key, cells in columns.items() if (cell := cells[task]) is not None}
        for task in range(len(schedule.runs.task))
    ]


def goal_dict(problem: Problem) -> dict[str, object]:
    """Return the "goal" entry of a saved problem, or an empty dict if it has the default goal."""
    goal = problem.goal.to_dict()
    return {"goal": goal} if goal else {}


def progress_dict(problem: Problem) -> dict[str, object]:
    """Return the entries that record a replan's time and its started and running tasks.

    Tasks are named by their numbers. The dict is empty unless the problem is a replan's.
    """
    if (progress := problem.progress) is None:
        return {}
    started = problem.started.tolist()
    running = problem.started[progress.is_running].tolist()
    return {"now": plain_number(progress.now), "started": started, "running": running}


def problem_dict(schedule: Schedule) -> dict[str, Any]:
    """Return the schedule's problem as plain data in columns, for a saved result.

    Edges name tasks by their positions in the schedule's list of tasks.
    """
    check_support("a saved result", SUPPORTS, schedule.problem.opened.features)
    graph = schedule.problem.given_graph
    return {
        "name": graph.name,
        "machine": schedule.machine.to_dict(),
        "attributes": dict(graph.attributes),
        "weights": plain_numbers(graph.weights),
        "types": list(graph.types) if graph.types else None,
        **({"labels": list(graph.label)} if graph.label else {}),
        "sources": graph.sources.tolist(),
        "targets": graph.targets.tolist(),
        "edge_weights": plain_numbers(graph.edge_weights),
        **{field.name: as_lists(value) for field, value in given_fields(graph)},
        **progress_dict(schedule.problem),
        **goal_dict(schedule.problem),
    }


def problem_of(table: Timetable) -> Problem:
    """Rebuild the problem that a saved schedule holds.

    A file of bare rows gives tasks without edges, on a machine with enough cores for its rows.
    """
    if (machine := table.recorded_machine()) is None:
        if np.isnan(table.finish).any():
            raise InputError(
                "it has no finish times. "
                + cli_or_python(
                    "Give its graph too, with --graph", "Only check takes it, with its graph"
                )
            )
        graph = TaskGraph.from_columns(table.ids, table.finish - table.start, [], [], [])
        machine = Machine(table.header.get("procs") or table.procs_used())
        problem = Problem(graph, machine)
        rows = Schedule(problem, table.proc_numbers(None), table.start, table.finish)
        return problem.on(machine.replace(cores=_cores_in_use(rows)))
    saved = Record(table.header["problem"], '"problem"')
    lists: dict[str, Any] = {
        key: saved.items(spelling(key)) for key in ("weights", "sources", "targets", "edge_weights")
    }
    if not set(map(type, lists["sources"] + lists["targets"])) <= {int}:
        raise InputError('the edges of its "problem" must be task numbers')
    attributes = saved.get("attributes")
    copies = table.header.get("copies")
    graph = TaskGraph(
        table.ids[: len(table.ids) - len(copies)] if isinstance(copies, list) else table.ids,
        **lists,
        **{name: saved.get(spelling(name)) for name in FIELDS},
        name=str(saved.get("name") or ""),
        types=list(map(str, saved.items("types"))),
        label=list(map(str, saved.items("labels"))) or None,
        attributes=attributes if isinstance(attributes, dict) else {},
    )
    return Problem(graph, machine).with_goal(table.recorded_goal())


def _cores_in_use(rows: Schedule) -> float | None:
    """Return the most tasks that one processor runs at once, or None if tasks never overlap."""
    ones = np.ones(len(rows.proc))
    most = max(usage_profile(rows, tasks, ones).held.max() for _, tasks in by_processor(rows))
    return float(most) if most > 1 else None


def _json(schedule: Schedule, header: dict[str, Any], slack: bool) -> Iterator[str]:
    """Return the text of a result's JSON file in chunks: `header`, the tasks and the problem.

    Each task has a line, which holds its slack too if `slack` is true.
    """
    rows = (
        f'{{"id": {task}, "proc": {proc}, "start": {start}, "finish": {finish}}}'
        for task, proc, start, finish in rows_of(schedule, id_texts(schedule.graph.ids))
    )
    if schedule.problem.choice is not None or slack:
        pairs = zip(rows, optional_cells(schedule, slack), strict=True)
        rows = (_with_cells(row, cells) for row, cells in pairs)
    transfers = {key: map(json.dumps, items) for key, items in transfers_dict(schedule).items()}
    runs = {"tasks": itertools.islice(rows, len(schedule.graph))}
    if schedule.copies is not None:
        runs["copies"] = itertools.islice(rows, None)
    return json_lines({**header, **runs, **transfers, "problem": problem_dict(schedule)})


def _with_cells(row: str, cells: dict[str, float]) -> str:
    """Return the text of the JSON object `row` with `cells` added as further members."""
    return f"{row[:-1]}, {json.dumps(cells)[1:]}" if cells else row


def _csv(schedule: Schedule, slack: bool) -> Iterator[str]:
    """Yield the text of a schedule's CSV file, with a row for each run."""
    ids = schedule.graph.ids
    names = map(guard_formula, text_ids(ids, csv_safe_name))
    optional = {
        key: ["" if cell is None else cell for cell in cells]
        for key, cells in _optional_columns(schedule, slack).items()
    }
    if schedule.copies is not None:
        optional["copy"] = schedule.cloned.is_copy.astype(int).tolist()
    yield from csv_lines([("id", "proc", "start", "finish", *optional)])
    yield from csv_lines(
        (*row, *rest)
        for row, *rest in zip(rows_of(schedule, names), *optional.values(), strict=True)
    )
