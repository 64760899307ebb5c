"""A task list from a spreadsheet: task, duration, predecessors and optional transfer costs."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from taskschedule.errors import InputError, warn
from taskschedule.formats.columns import Columns
from taskschedule.formats.draft import Dialect, Draft, GraphFormat
from taskschedule.formats.fields import Fields
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.json_text import plain_numbers
from taskschedule.formats.parsing.numerals import number, readings
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import Sheet, clean, csv_lines, find_header, find_sheet
from taskschedule.formats.spellings import PARENTS, TRANSFER
from taskschedule.formats.written import Written, as_text, written
from taskschedule.model.graph import TaskGraph
from taskschedule.text import guard_formula, printable, quoted, unguard_formula

_NOTHING = {"", "-", "–", "—", "none", "n/a", "na", "null"}
_TOTALS = {"total", "totals", "sum", "grand total"}
_ESCAPED_ITEM = re.compile(r"(?:\\[\\;]|[^;])+")
_LINK = re.compile(r"(.+?)\s*(FS|SS|FF|SF)\s*([+-].*)?", re.IGNORECASE)
_LINK_ENDS = {"f": "finish", "s": "start"}


def _needed(fields: Fields) -> tuple[tuple[str, ...], ...]:
    return fields.spellings("id"), (*fields.spellings("weight"), *fields.spellings("parents"))


def _recognises(document: Document, fields: Fields) -> bool:
    opening = document.opening[: 2**12]
    lines = opening.rpartition("\n")[0] or opening
    return any(find_header(lines, *_needed(names)) for names in (fields, Fields()))


def _find_sheet(text: str, fields: Fields) -> Sheet:
    """Failing the expected header, one whose names a later message can offer."""
    sheet = find_sheet(text, *_needed(fields)) or find_sheet(text, *_needed(Fields()))
    if sheet := sheet or find_sheet(text, fields.spellings("id"), titles=0):
        fields.check_found([name for name in sheet.header if name])
        return sheet
    raise InputError(
        "no header row was found. Name the columns task, duration and predecessors, "
        "or give their names, as in --field id=Step --field weight=Minutes"
    )


def _columns(sheet: Sheet, draft: Draft, meaning: str) -> list[int]:
    names = [name for name in draft.task_names(meaning) if name in sheet.header]
    for name in names:
        if sum(spelling(other) == spelling(name) for other in names) + sheet.header.count(name) > 2:
            raise InputError(f"two columns are called {quoted(spelling(name))}. Rename one")
    return [sheet.header.index(name) for name in names]


def _hand_over(sheet: Sheet, draft: Draft) -> None:
    draft.task_fields = Columns()
    for column, name in enumerate(sheet.header):
        cells = map(unguard_formula, sheet.cells(column))
        draft.task_fields.put(unguard_formula(name) or f"column {column + 1}", cells)


def _read(document: Document, draft: Draft) -> None:
    sheet = _find_sheet(document.text, draft.fields)
    _hand_over(sheet, draft)
    id_columns = _columns(sheet, draft, "id")
    draft.ids = [cell for column in id_columns for cell in sheet.cells(column)]  # for now, all
    meanings = ("weight", "parents", "transfer", "lag")
    used = [next(iter(_columns(sheet, draft, meaning)), None) for meaning in meanings]
    if _drop_total(sheet, used[0], used[1]):
        _hand_over(sheet, draft)
    id_column, draft.ids = _task_column(sheet, id_columns, sheet.cells(used[1]))
    _read_rows(sheet, draft, used)
    for column in (id_column, *used[:3], used[3] if draft.edge_fields.cells else None):
        if column is not None:
            draft.task_fields.cells[sheet.header[column]] = {}


def _read_rows(sheet: Sheet, draft: Draft, columns: list[int | None]) -> None:
    durations, parent_cells, cost_cells, lag_cells = map(sheet.cells, columns)
    known, lines = set(draft.ids), [line for line, _ in sheet.rows]
    parents = [_parents(cell, known) for cell in parent_cells]

    def for_each_parent(cells: list[str], what: str) -> list[list[str]]:
        rows = zip(lines, cells, parents, strict=True)
        return [_costs(k, cell, len(named), sheet.delimiter, what) for k, cell, named in rows]

    costs, lags = for_each_parent(cost_cells, "transfer cost"), None
    if columns[3] is not None:
        try:
            lags = for_each_parent(lag_cells, "lag")
        except InputError as error:
            draft.reasons[sheet.header[columns[3]]] = str(error)
    mark = sheet.mark([*durations, *(cost for row in costs for cost in row)])
    for row, (line, task) in enumerate(zip(lines, draft.ids, strict=True)):
        if not task:
            raise InputError(f"line {line} names no task")
        where = f"line {line}"
        draft.weights.append(number(durations[row], mark, where))
        for place, parent in enumerate(parents[row]):
            if parent not in known:
                raise InputError(f"{where}: {_unknown_parent(parent, known)}")
            lag = lags and {sheet.header[columns[3] or 0]: lags[row][place]}
            draft.add_edge(parent, task, number(costs[row][place], mark, where), lag or None)


FORMAT = GraphFormat("csv", (".csv", ".tsv"), _recognises, _read, Dialect(is_text=True))


def _unknown_parent(text: str, known: set[str]) -> str:
    if (link := _LINK.fullmatch(text)) is None or link[1] not in known:
        return f"the predecessor {quoted(text)} is not a task"
    kind = "-to-".join(_LINK_ENDS[letter] for letter in link[2].lower())
    return (
        f"{quoted(text)} is a {kind} ({link[2].upper()}) link, and link types are not read. "
        "A predecessor is a plain id, of a task that must finish first"
    )


def _drop_total(sheet: Sheet, duration: int | None, parents: int | None) -> bool:
    """A last row called Total that holds the sum of the others is no task."""
    if len(sheet.rows) < 3 or sheet.cells(parents)[-1]:
        return False
    line, cells = sheet.rows[-1]
    if _TOTALS.intersection(cell.lower().rstrip(":") for cell in cells):
        *parts, total = (readings(cell) for cell in sheet.cells(duration))
        for mark, value in total.items():
            if math.isclose(sum(part.get(mark, 0) for part in parts), value, rel_tol=1e-3):
                warn(f"line {line} is the total of the others, so it is not taken as a task")
                sheet.rows.pop()
                return True
    return False


def _task_column(
    sheet: Sheet, columns: list[int], parent_cells: list[str]
) -> tuple[int, list[str]]:
    """Of columns such as ID and Name, the first that the predecessors refer to."""
    if not columns:
        raise InputError("no column is left for the tasks' ids. Name one with --field id=NAME")
    choices = [(c, list(map(unguard_formula, sheet.cells(c)))) for c in columns]
    for column, ids in choices if len(choices) > 1 else ():
        known = set(ids)
        if all(known.issuperset(_parents(cell, known)) for cell in parent_cells):
            return column, ids
    return choices[0]


def _parents(cell: str, known: set[str]) -> list[str]:
    """The names in a cell, split in the first way that gives known tasks."""
    cell = unguard_formula(cell)
    if cell not in known and cell.lower() in _NOTHING:
        return []
    items = _ESCAPED_ITEM.findall(cell)
    names = [re.sub(r"\\([\\;])", r"\1", item.strip()) for item in items if item.strip()]
    if known.issuperset(names):
        return names
    if cell in known:
        return [cell]
    names = [name.strip() for name in re.split(r"[;,|\n]", cell) if name.strip()]
    spaced = [word for name in names for word in ([name] if name in known else name.split())]
    return spaced if known.issuperset(spaced) else names


def _costs(line: int, cell: str, count: int, delimiter: str, what: str) -> list[str]:
    """A cost for each predecessor, from a list of as many or from one for all."""
    if cell.lower() in _NOTHING or (count == 0 and set(readings(cell).values()) == {0}):
        return [""] * count
    if count == 1 and readings(cell):
        return [cell]
    costs = re.split(r"\s*[;|\n]\s*|,\s+|\s+", cell)
    if len(costs) == 1 and cell.count(",") == count - 1 > 0:
        if delimiter == ";" and readings(cell):
            raise InputError(
                f"line {line}: {quoted(cell)} could be one {what} or two. "
                "Give one for each predecessor, with a space between"
            )
        costs = cell.split(",")
    if count == 0 or len(costs) not in (1, count):
        raise InputError(f"line {line} has {count} predecessors but {len(costs)} {what}s")
    return costs * (count // len(costs))


def fit_name(name: str) -> str:
    return clean(printable(name))


def fields_of(graph: TaskGraph) -> Written:
    """A sheet has a row a task, so it has no place for the other fields of edges."""
    taken = ("id", "taskid", "task", "weight", "duration", "lag", *PARENTS, *TRANSFER)
    fields = written(graph, taken, ("lag",))
    return Written(fields.tasks, {}, [*fields.lost, *(n for n in fields.edges if n != "lag")])


def write(graph: TaskGraph, ids: list[str]) -> Iterator[str]:
    escaped = [re.sub(r"[\\;]", r"\\\g<0>", task) for task in ids]
    first, parents = graph.parents.first.tolist(), graph.parents.task.tolist()
    costs, columns = plain_numbers(graph.parents.cost), fields_of(graph).tasks
    lists = [costs]
    if graph.lag is not None:
        lists.append(plain_numbers(graph.lag[np.argsort(graph.targets, kind="stable")]))

    def row(task: int, weight: float) -> list[Any]:
        edges = range(first[task], first[task + 1])
        names = guard_formula(";".join(escaped[parents[edge]] for edge in edges))
        more = (_cell(cells.get(task, "")) for cells in columns.values())
        of_edges = (";".join(str(values[edge]) for edge in edges) for values in lists)
        return [guard_formula(ids[task]), weight, names, *of_edges, *more]

    own = ["task", "duration", "predecessors", *["transfer", "lag"][: len(lists)]]
    header = [*own, *map(guard_formula, columns)]
    yield from csv_lines([header])
    yield from csv_lines(row(*item) for item in enumerate(plain_numbers(graph.weights)))


def _cell(value: object) -> object:
    return value if type(value) in (int, float) else guard_formula(fit_name(as_text(value)))
