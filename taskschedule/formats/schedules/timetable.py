"""Schedules from any tool: a task, a processor and a start in each row."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from taskschedule.caller import worded
from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike
from taskschedule.formats import spellings
from taskschedule.formats.graphs.dot import is_dot
from taskschedule.formats.graphs.node_link import columns_of
from taskschedule.formats.graphs.task_list import fit_name
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.graphviz import parse_dot
from taskschedule.formats.parsing.names import EXACT_ID, restored, text_ids
from taskschedule.formats.parsing.records import Record
from taskschedule.formats.parsing.sheets import Sheet, find_sheet
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.spellings import FINISH, PROC, START
from taskschedule.model.arrays import Array, Floats, places
from taskschedule.model.durations import unit_in
from taskschedule.model.graph import TaskGraph
from taskschedule.model.ids import task_numbers
from taskschedule.model.machine import Machine
from taskschedule.model.time_scale import TimeScale
from taskschedule.numerals import number, numbers
from taskschedule.options import real_number, whole_number
from taskschedule.text import quoted, unguard_formula

# Each has what a reader of the one before would drop: constraints, a run's past, choices and goals.
FORMAT_VERSIONS = PLAIN, CONSTRAINED, REPLANNED, WITH_GOALS = 1, 2, 3, 4
CHOICES = "mode", "cores"
ID = tuple(name for name in spellings.ID if name not in PROC)
# SAGA adds these to a graph that has several entries or exits.
_SAGAS_OWN = ("__super_source__", "__super_sink__")
_NUMBERED = re.compile(r"\s*([Pp]*[-+]?[\d.]+)?\s*")


@dataclass
class Timetable:
    """The rows as they were given. A finish that was left out is NaN."""

    ids: list[Any]
    procs: list[Any]
    start: Floats
    finish: Floats
    header: dict[str, Any] = field(default_factory=dict)
    syntax: str = "json"
    units: Sequence[str | None] = (None, None)  # of starts and finishes, by a sheet's headings
    choices: Mapping[str, Sequence[float | None]] = field(default_factory=dict)  # by key and row

    def recorded_machine(self) -> Machine | None:
        problem = self.header.get("problem")
        has_machine = isinstance(problem, dict) and "machine" in problem
        return Machine.from_dict(self.header["problem"]["machine"]) if has_machine else None

    def recorded_goal(self) -> dict[str, object]:
        """As keywords of `solve`."""
        problem = self.header.get("problem")
        goal = problem.get("goal") if isinstance(problem, dict) else None
        keys = "deadline", "budget", "minimize"
        return {key: goal[key] for key in keys if key in goal} if isinstance(goal, dict) else {}

    def recorded_progress(self) -> tuple[float, list[int], list[int]] | None:
        """Of a replan: its time, the rows that had started by then, and those that were running."""
        if not isinstance(problem := self.header.get("problem"), dict) or "now" not in problem:
            return None
        saved, last = Record(problem, '"problem"'), len(self.ids) - 1
        started, running = (
            [whole_number(f"a row of {quoted(key)}", row, 0, last) for row in saved.items(key)]
            for key in ("started", "running")
        )
        return real_number("now", saved.get("now")), started, running

    def tasks_in(self, graph: TaskGraph) -> Array:
        """Each row's task number, or -1."""
        tasks = task_numbers(graph.index, self.ids)
        if self.syntax != "csv":
            return tasks
        # A sheet can't hold every id as it is, so ours has the names that `text_ids` gives.
        written = {name: task for task, name in enumerate(text_ids(graph.ids, fit_name))}
        return np.array([written.get(*row) for row in zip(self.ids, tasks, strict=True)], int)

    def fitted_to(self, graph: TaskGraph) -> "Timetable":
        """In the graph's unit of time, and without the empty tasks that SAGA added."""
        scale, saved = graph.time_scale, self.header.get("problem")
        attributes = saved.get("attributes") if isinstance(saved, dict) else None
        unit = TimeScale.of(attributes).unit if isinstance(attributes, dict) else None
        if unit and scale.unit and unit != scale.unit:
            raise InputError(
                f"the schedule's times are in {quoted(unit)}, and the graph's in "
                f"{quoted(scale.unit)}. Read the graph with the options that made the schedule"
            )
        if any(self.units):
            start, finish = (scale.parse("a time of the schedule", 1, own) for own in self.units)
            times = self.start * start, self.finish * finish
            return replace(self, start=times[0], finish=times[1], units=(None, None)).fitted_to(
                graph
            )
        added = [name for name in _SAGAS_OWN if name not in graph.index and name in self.ids]
        if not added:
            return self
        rows = [row for row, task in enumerate(self.ids) if task not in added]
        ids, procs = ([column[row] for row in rows] for column in (self.ids, self.procs))
        return replace(self, ids=ids, procs=procs, start=self.start[rows], finish=self.finish[rows])

    def procs_used(self) -> int:
        found = self.proc_numbers(None)
        from_one = self.syntax == "dot" and found.min(initial=1) > 0
        return max(1, int(found.max(initial=0)) + (not from_one))

    def proc_numbers(self, machine: Machine | None) -> Array:
        """From 0. Another tool's count from 1 if they use the machine's count, and not 0."""
        found = self._as_given(machine)
        is_foreign = len(found) and "problem" not in self.header
        if is_foreign and machine and found.min() > 0 and found.max() == machine.procs:
            warn("the schedule numbers its processors from 1. Messages and charts count from 0")
            return found - 1
        return found

    def _as_given(self, machine: Machine | None) -> Array:
        """By number, by the machine's names, as P0, P1, ..., or by names of the schedule's own."""
        if set(map(type, self.procs)) <= {int} and max(map(abs, self.procs), default=0) < 2**31:
            return np.array(self.procs, np.int32)
        names = machine.names if machine else None
        if names is None and (machine is None or machine.speeds is machine.costs is None):
            texts = [proc for proc in self.procs if isinstance(proc, str)]
            if len(texts) == len(self.procs) and not any(map(_NUMBERED.fullmatch, texts)):
                names = tuple(dict.fromkeys(texts))
        numbered, found = {name: proc for proc, name in enumerate(names or ())}, []
        for task, proc in zip(self.ids, self.procs, strict=True):
            if isinstance(proc, str):
                proc = numbered.get(proc, proc.strip().lstrip("Pp"))
            found.append(whole_number(f"the processor of task {quoted(task)}", proc, -1e9, 1e9))
        return np.array(found, np.int32)


def read_timetable(path: PathLike) -> Timetable:
    """Read a schedule from JSON, CSV, or DOT with Start and Processor attributes."""
    with reading(path):
        document, ending = Document(path), Path(path).suffix.lower()
        if not document.opens_with(r"\s*[{[]") and (table := _from_sheet(document.text)):
            return replace(table, syntax="csv")
        if not document.is_json and (is_dot(document) or ending in (".dot", ".gv")):
            nodes = parse_dot(document.text).nodes
            rows = [(restored(n, f.get(EXACT_ID)), Record(f, "a node")) for n, f in nodes]
            return replace(_from_records(rows, {}), syntax="dot")
        if not document.is_json and ending != ".json":
            raise InputError(
                "a schedule is JSON, DOT, or CSV with the columns task, proc and start"
            )
        return timetable_of(document.json)


def timetable_of(data: Any) -> Timetable:
    top = Record({"tasks": data} if isinstance(data, list) else data, "the schedule")
    header = dict(data) if isinstance(data, dict) else {}
    version = header.get("format_version", PLAIN)
    if "problem" in header and version not in FORMAT_VERSIONS:
        raise InputError(f"it has the format version {quoted(version)}. Upgrade taskschedule")
    if top.get("tasks", "schedule") is None and top.get("nodes") is not None:
        raise InputError(
            "this is a graph. Make a schedule of it with "
            + worded("solve -o schedule.json", "solve")
        )
    if top.get("tasks", "schedule") is None and isinstance(top.get("mapping"), dict):
        return _from_mapping(top.get("mapping"))
    rows = top.need("tasks", "schedule")
    if columns := columns_of(rows, "id", "proc", "start", "finish"):
        return checked_timetable(*columns, header=header)
    if isinstance(rows, dict):
        named = [(task, Record(row, f"task {quoted(task)}")) for task, row in rows.items()]
    else:
        named = [(row.need(*ID), row) for row in top.records("task", "tasks", "schedule")]
    return _from_records(named, header)


def _from_mapping(mapping: dict[str, object]) -> Timetable:
    """SAGA's: a list of tasks for each processor."""
    named = []
    for proc, tasks in mapping.items():
        for row in Record({"tasks": tasks}, f"processor {quoted(proc)}").records("task", "tasks"):
            row.fields.setdefault("node", proc)
            named.append((row.need(*ID), row))
    return _from_records(named, {})


def _from_records(rows: list[tuple[Any, Record]], header: dict[str, Any]) -> Timetable:
    for task, record in rows:
        record.what = f"task {quoted(task)}"
    procs, starts = ([record.need(*names) for _, record in rows] for names in (PROC, START))
    finishes = [record.get(*FINISH) for _, record in rows]
    table = checked_timetable([task for task, _ in rows], procs, starts, finishes, header=header)
    return _with_choices(table, {key: [record.get(key) for _, record in rows] for key in CHOICES})


def _with_choices(table: Timetable, columns: Mapping[str, Sequence[object]]) -> Timetable:
    """Another tool's `mode` may be any text, and is then none."""
    known = {
        key: numbers(list(cells), str)
        for key, cells in columns.items()
        if any(own is not None for own in cells)
    }
    choices = {
        key: [own if isinstance(own, int | float) else None for own in cells]
        for key, cells in known.items()
    }
    return replace(table, choices=choices)


def _from_sheet(text: str) -> Timetable | None:
    if (sheet := find_sheet(text, ID, PROC, START)) is None:
        return None
    ids, procs = (sheet.cells(sheet.column(names)) for names in (ID, PROC))
    times, units = times_in(sheet, START, FINISH)
    table = checked_timetable(list(map(unguard_formula, ids)), procs, *times, header={})
    choices = {key: sheet.cells(sheet.column((key,))) for key in CHOICES}
    return replace(_with_choices(table, choices), units=units)


def times_in(sheet: Sheet, *names: tuple[str, ...]) -> tuple[list[list[object]], list[str | None]]:
    """The columns of these names, and the units of their headings."""
    columns = [sheet.column(own) for own in names]
    cells, lines = list(map(sheet.cells, columns)), [f"line {line}" for line, _ in sheet.rows]
    mark = sheet.mark(cell for own in cells for cell in own)
    units = [None if column is None else unit_in(sheet.header[column]) for column in columns]
    units = [unit or next(filter(None, units), None) for unit in units]
    return [[number(c, mark, n) for c, n in zip(own, lines, strict=True)] for own in cells], units


def checked_timetable(*columns: list[Any], header: dict[str, Any]) -> Timetable:
    ids, procs, start, finish = columns
    return Timetable(ids, procs, _times(ids, start, "start"), _times(ids, finish, "finish"), header)


def _times(ids: list[Any], values: list[Any], what: str) -> Floats:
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
    for row in places(np.isnan(array)):
        array[row] = math.nan if times[row] is None else math.inf
    return array
