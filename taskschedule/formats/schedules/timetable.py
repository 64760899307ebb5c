"""Reading of schedules from any tool, as rows that each have a task, a processor and a start."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from taskschedule.caller import cli_or_python
from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike
from taskschedule.formats import spellings
from taskschedule.formats.graphs.dot import is_dot
from taskschedule.formats.graphs.node_link import columns_of
from taskschedule.formats.graphs.task_list import csv_safe_name
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.graphviz import parse_dot
from taskschedule.formats.parsing.records import Record
from taskschedule.formats.parsing.sheets import Sheet, find_sheet
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.parsing.text_ids import EXACT_ID, restored_id, text_ids
from taskschedule.formats.spellings import FINISH, PROC, START
from taskschedule.model.arrays import Array, Floats, true_indices
from taskschedule.model.durations import unit_in
from taskschedule.model.goal import GoalKeys
from taskschedule.model.graph import TaskGraph
from taskschedule.model.ids import task_numbers
from taskschedule.model.machine import Machine
from taskschedule.model.time_scale import TimeScale
from taskschedule.numerals import number, numbers
from taskschedule.options import real_number, whole_number
from taskschedule.text import quoted, unguard_formula

# Each version adds what a reader of the one before would drop: first constraints, then a run's
# past, then choices and goals, and then copies.
FORMAT_VERSIONS = PLAIN, CONSTRAINED, REPLANNED, WITH_GOALS, WITH_COPIES = 1, 2, 3, 4, 5
# In DOT, a copy is a node of its own, and this attribute names its task.
COPY_OF = "CopyOf"
# These columns say which alternative a task runs in.
CHOICES = "mode", "cores"
# A task's id may go by these names, none of which can also mean a processor.
ID = tuple(name for name in spellings.ID if name not in PROC)
# SAGA adds these dummy tasks to a graph that has several entries or exits.
_SAGA_DUMMY_TASKS = ("__super_source__", "__super_sink__")
_NUMBERED = re.compile(r"\s*([Pp]*[-+]?[\d.]+)?\s*")


@dataclass
class Timetable:
    """The rows of a schedule file as they were written, before they are matched to a graph.

    A finish that was left out is NaN. `header` holds the top-level keys of a JSON file.
    """

    ids: list[Any]
    procs: list[Any]
    start: Floats
    finish: Floats
    header: dict[str, Any] = field(default_factory=dict)
    syntax: str = "json"
    # A sheet's headings may give the time units of the starts and of the finishes.
    units: Sequence[str | None] = (None, None)
    # This maps "mode" and "cores", where the schedule has them, to a value for each row.
    choices: Mapping[str, Sequence[float | None]] = field(default_factory=dict)

    def recorded_machine(self) -> Machine | None:
        """Return the machine that was saved with the schedule, or None if there is none."""
        problem = self.header.get("problem")
        if isinstance(problem, dict) and "machine" in problem:
            return Machine.from_dict(problem["machine"])
        return None

    def recorded_goal(self) -> dict[str, object]:
        """Return the saved goal as keyword arguments of `solve`."""
        problem = self.header.get("problem")
        goal = problem.get("goal") if isinstance(problem, dict) else None
        keys = GoalKeys.__annotations__
        return {key: goal[key] for key in keys if key in goal} if isinstance(goal, dict) else {}

    def recorded_progress(self) -> tuple[float, list[int], list[int]] | None:
        """Return the time of a saved replan, the rows started by then, and the rows still running.

        Return None if the schedule is not a replan.
        """
        problem = self.header.get("problem")
        if not isinstance(problem, dict) or "now" not in problem:
            return None
        saved = Record(problem, '"problem"')
        last = len(self.ids) - 1

        def rows(key: str) -> list[int]:
            return [
                whole_number(f"a row of {quoted(key)}", row, 0, last) for row in saved.items(key)
            ]

        started = rows("started")
        running = rows("running")
        return real_number("now", saved.get("now")), started, running

    def tasks_in(self, graph: TaskGraph) -> Array:
        """Return the number of each row's task in `graph`, or -1 if the graph has no such task."""
        tasks = task_numbers(graph.index, self.ids)
        if self.syntax != "csv":
            return tasks
        # A sheet can't hold every id as it is, so ours has the names that `text_ids` gives.
        written = {name: task for task, name in enumerate(text_ids(graph.ids, csv_safe_name))}
        rows = zip(self.ids, tasks, strict=True)
        return np.array([written.get(name, task) for name, task in rows], int)

    def fitted_to(self, graph: TaskGraph) -> "Timetable":
        """Return the timetable in the graph's unit of time, without SAGA's dummy tasks.

        Raise `InputError` if the schedule was saved for a graph with another unit.
        """
        scale = graph.time_scale
        saved = self.header.get("problem")
        attributes = saved.get("attributes") if isinstance(saved, dict) else None
        unit = TimeScale.of(attributes).unit if isinstance(attributes, dict) else None
        if unit and scale.unit and unit != scale.unit:
            raise InputError(
                f"the schedule's times are in {quoted(unit)}, and the graph's in "
                f"{quoted(scale.unit)}. Read the graph with the options that made the schedule"
            )
        if any(self.units):
            start_unit, finish_unit = self.units
            start = self.start * scale.parse("a time of the schedule", 1, start_unit)
            finish = self.finish * scale.parse("a time of the schedule", 1, finish_unit)
            return replace(self, start=start, finish=finish, units=(None, None)).fitted_to(graph)
        added = [name for name in _SAGA_DUMMY_TASKS if name not in graph.index and name in self.ids]
        if not added:
            return self
        rows = [row for row, task in enumerate(self.ids) if task not in added]
        ids = [self.ids[row] for row in rows]
        procs = [self.procs[row] for row in rows]
        choices = {key: [cells[row] for row in rows] for key, cells in self.choices.items()}
        start, finish = self.start[rows], self.finish[rows]
        return replace(self, ids=ids, procs=procs, start=start, finish=finish, choices=choices)

    def procs_used(self) -> int:
        """Return the number of processors that the rows imply, which is at least 1.

        A DOT file that does not use processor 0 is taken to count from 1.
        """
        procs = self.proc_numbers(None)
        from_one = self.syntax == "dot" and procs.min(initial=1) > 0
        highest = int(procs.max(initial=0))
        return max(1, highest if from_one else highest + 1)

    def proc_numbers(self, machine: Machine | None) -> Array:
        """Return each row's processor as a number from 0.

        Another tool's schedule is taken to count from 1, with a warning, if it does not use 0 and
        its highest number is the machine's number of processors.
        """
        procs = self._written_proc_numbers(machine)
        is_foreign = len(procs) and "problem" not in self.header
        if is_foreign and machine and procs.min() > 0 and procs.max() == machine.procs:
            warn("the schedule numbers its processors from 1. Messages and charts count from 0")
            return procs - 1
        return procs

    def _written_proc_numbers(self, machine: Machine | None) -> Array:
        """Return each row's processor as a number, without correcting a count that starts at 1.

        A processor may be a number, one of the machine's names, or P0, P1 and so on. If the
        processors are alike and unnamed, the schedule's own names are numbered as they appear.
        """
        if set(map(type, self.procs)) <= {int} and max(map(abs, self.procs), default=0) < 2**31:
            return np.array(self.procs, np.int32)
        names = machine.names if machine else None
        are_alike = machine is None or (machine.speeds is None and machine.costs is None)
        if names is None and are_alike:
            texts = [proc for proc in self.procs if isinstance(proc, str)]
            if len(texts) == len(self.procs) and not any(map(_NUMBERED.fullmatch, texts)):
                names = tuple(dict.fromkeys(texts))
        proc_by_name = {name: proc for proc, name in enumerate(names or ())}
        procs = []
        for task, proc in zip(self.ids, self.procs, strict=True):
            if isinstance(proc, str):
                proc = proc_by_name.get(proc, proc.strip().lstrip("Pp"))
            procs.append(whole_number(f"the processor of task {quoted(task)}", proc, -1e9, 1e9))
        return np.array(procs, np.int32)


def read_timetable(path: PathLike) -> Timetable:
    """Read a schedule from JSON, CSV, or DOT with Start and Processor attributes."""
    with reading(path):
        document = Document(path)
        ending = Path(path).suffix.lower()
        if not document.opens_with(r"\s*[{[]") and (table := _from_sheet(document.text)):
            return replace(table, syntax="csv")
        if not document.is_json and (is_dot(document) or ending in (".dot", ".gv")):
            nodes = parse_dot(document.text).nodes
            ids = {name: restored_id(name, fields.get(EXACT_ID)) for name, fields in nodes}
            rows = [
                (ids.get(fields.get(COPY_OF, name), name), Record(fields, "a node"))
                for name, fields in nodes
            ]
            return replace(_from_records(rows, {}), syntax="dot")
        if not document.is_json and ending != ".json":
            raise InputError(
                "a schedule is JSON, DOT, or CSV with the columns task, proc and start"
            )
        return timetable_of(document.json)


def timetable_of(data: Any) -> Timetable:
    """Return the timetable in parsed JSON, which is a saved result or another tool's schedule."""
    top = Record({"tasks": data} if isinstance(data, list) else data, "the schedule")
    header = dict(data) if isinstance(data, dict) else {}
    version = header.get("format_version", PLAIN)
    if "problem" in header and version not in FORMAT_VERSIONS:
        raise InputError(f"it has the format version {quoted(version)}. Upgrade taskschedule")
    if top.get("tasks", "schedule") is None and top.get("nodes") is not None:
        raise InputError(
            "this is a graph. Make a schedule of it with "
            + cli_or_python("solve -o schedule.json", "solve")
        )
    if top.get("tasks", "schedule") is None and isinstance(top.get("mapping"), dict):
        return _from_saga_mapping(top.get("mapping"))
    rows = top.require("tasks", "schedule")
    if isinstance(rows, list) and isinstance(header.get("copies"), list):
        rows = rows + header["copies"]
        top = Record({"tasks": rows}, "the schedule")
    if columns := columns_of(rows, "id", "proc", "start", "finish"):
        return checked_timetable(*columns, header=header)
    if isinstance(rows, dict):
        named = [(task, Record(row, f"task {quoted(task)}")) for task, row in rows.items()]
    else:
        named = [(row.require(*ID), row) for row in top.records("task", "tasks", "schedule")]
    return _from_records(named, header)


def _from_saga_mapping(mapping: dict[str, object]) -> Timetable:
    """Build a timetable from SAGA's format, which maps each processor to a list of its tasks."""
    named = []
    for proc, tasks in mapping.items():
        for row in Record({"tasks": tasks}, f"processor {quoted(proc)}").records("task", "tasks"):
            row.fields.setdefault("node", proc)
            named.append((row.require(*ID), row))
    return _from_records(named, {})


def _from_records(rows: list[tuple[Any, Record]], header: dict[str, Any]) -> Timetable:
    """Build a timetable from pairs of a task id and a record with its processor and times."""
    for task, record in rows:
        record.what = f"task {quoted(task)}"
    procs = [record.require(*PROC) for _, record in rows]
    starts = [record.require(*START) for _, record in rows]
    finishes = [record.get(*FINISH) for _, record in rows]
    table = checked_timetable([task for task, _ in rows], procs, starts, finishes, header=header)
    return _with_choices(table, {key: [record.get(key) for _, record in rows] for key in CHOICES})


def _with_choices(table: Timetable, columns: Mapping[str, Sequence[object]]) -> Timetable:
    """Return the timetable with the numbers in the `mode` and `cores` columns as its choices.

    A cell that is not a number becomes None, because another tool's `mode` may be any text.
    """
    parsed = {
        key: numbers(list(cells), str)
        for key, cells in columns.items()
        if any(cell is not None for cell in cells)
    }
    choices = {
        key: [cell if isinstance(cell, int | float) else None for cell in cells]
        for key, cells in parsed.items()
    }
    return replace(table, choices=choices)


def _from_sheet(text: str) -> Timetable | None:
    """Parse CSV text as a timetable, or return None if it has no task, proc or start column."""
    if (sheet := find_sheet(text, ID, PROC, START)) is None:
        return None
    ids = sheet.cells(sheet.column(ID))
    procs = sheet.cells(sheet.column(PROC))
    times, units = time_columns(sheet, START, FINISH)
    table = checked_timetable(list(map(unguard_formula, ids)), procs, *times, header={})
    choices = {key: sheet.cells(sheet.column((key,))) for key in CHOICES}
    return replace(_with_choices(table, choices), units=units)


def time_columns(
    sheet: Sheet, *names: tuple[str, ...]
) -> tuple[list[list[object]], list[str | None]]:
    """Return a sheet's time columns as numbers, and the unit that each column's heading gives.

    Each of `names` lists the spellings of one column's heading. A heading without a unit takes the
    first that another has.
    """
    columns = [sheet.column(aliases) for aliases in names]
    texts = [sheet.cells(column) for column in columns]
    lines = [f"line {line}" for line, _ in sheet.rows]
    mark = sheet.mark(cell for cells in texts for cell in cells)
    units = [None if column is None else unit_in(sheet.header[column]) for column in columns]
    first_unit = next(filter(None, units), None)
    times: list[list[object]] = [
        [number(cell, mark, line) for cell, line in zip(cells, lines, strict=True)]
        for cells in texts
    ]
    return times, [unit or first_unit for unit in units]


def checked_timetable(*columns: list[Any], header: dict[str, Any]) -> Timetable:
    """Check the times in columns of ids, processors, starts and finishes, and build a timetable."""
    ids, procs, start, finish = columns
    return Timetable(
        ids,
        procs,
        _checked_times(ids, start, "start"),
        _checked_times(ids, finish, "finish"),
        header,
    )


def _checked_times(ids: list[Any], values: list[Any], what: str) -> Floats:
    """Convert the start or finish column, as `what` says, to floats, or raise `InputError`.

    A missing finish becomes NaN. A time that was written as NaN becomes infinity, so that it is not
    taken to be missing.
    """
    times = numbers(values, lambda row: f"task {quoted(ids[row])}")
    allowed = (int, float, type(None)) if what == "finish" else (int, float)
    if not set(map(type, times)) <= set(allowed):
        for task, time in zip(ids, times, strict=True):
            if isinstance(time, bool) or not isinstance(time, allowed):
                raise InputError(
                    f"the {what} of task {quoted(task)} is {quoted(time)}, not a number"
                )
    try:
        array = np.array(times, np.float64)
    except OverflowError:
        raise InputError(f"a {what} time is too large") from None
    for row in true_indices(np.isnan(array)):
        array[row] = math.nan if times[row] is None else math.inf
    return array
