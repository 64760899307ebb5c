"""The fields that a writer puts beside ids and weights."""

import json
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from taskschedule.formats.parsing.json_text import plain_numbers
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.spellings import DRAWING
from taskschedule.model.arrays import Floats
from taskschedule.model.graph import Column, Extras, FieldValue, TaskGraph, given_fields


class OutputColumns(NamedTuple):
    """Columns by name, and the names of unknown fields that found no place."""

    tasks: dict[str, Column]
    edges: dict[str, Column]
    lost: list[str]


def own_columns(graph: TaskGraph) -> Extras:
    """The fields that have a meaning, where they are not at their default."""
    tasks: dict[str, Column] = {}
    for name, texts in (("type", graph.types), ("label", graph.label)):
        if texts:
            tasks[name] = {task: text for task, text in enumerate(texts) if text}
    edges: dict[str, Column] = {}
    for own, value in given_fields(graph):
        name, columns = own.name, edges if own.of_edges else tasks
        if isinstance(value, Mapping):
            # Needs that are named after tasks would be read as a list of parents.
            if name == "needs" and set(map(str, graph.ids)).issuperset(value):
                name = "resources"
            columns[name] = by_row({key: _unlike(amounts, 0) for key, amounts in value.items()})
        elif isinstance(value, np.ndarray):
            columns[name] = _unlike(value, own.default)
        else:
            columns[name] = {row: cell for row, cell in enumerate(value) if cell is not None}
    return Extras(tasks, edges)


def _unlike(amounts: Floats, default: float) -> Column:
    rows = np.flatnonzero((amounts != default) & ~np.isnan(amounts))
    return dict(zip(rows.tolist(), plain_numbers(amounts[rows]), strict=True))


def as_lists(value: FieldValue) -> object:
    """A field as JSON has it: a list by task or edge, with None for no value."""
    if isinstance(value, Mapping):
        return {name: plain_numbers(amounts) for name, amounts in value.items()}
    if isinstance(value, np.ndarray):
        return list(map(_unlike(value, np.nan).get, range(len(value))))
    return list(value)


def output_columns(
    graph: TaskGraph, of_tasks: Collection[str], of_edges: Collection[str]
) -> OutputColumns:
    """An unknown field is left out under these spellings, which the format would read."""
    tasks, edges = map(dict, own_columns(graph))
    lost = []
    for columns, extras, taken in (
        (tasks, graph.extras.tasks, {*of_tasks, *tasks}),
        (edges, graph.extras.edges, {*of_edges, *edges}),
    ):
        for name, cells in extras.items():
            if spelling(name) in taken or not (name and name.isprintable() and _is_plain(cells)):
                lost.append(name)
            else:
                columns[name] = cells
    return OutputColumns(tasks, edges, lost)


def worth_naming(names: Collection[str]) -> list[str]:
    return [name for name in dict.fromkeys(names) if spelling(name) not in DRAWING]


def by_row(columns: Mapping[str, Column]) -> dict[int, dict[str, object]]:
    rows: dict[int, dict[str, object]] = {}
    for name, cells in columns.items():
        for row, value in cells.items():
            rows.setdefault(row, {})[name] = value
    return rows


def as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _is_plain(cells: Column) -> bool:
    try:
        json.dumps(list(cells.values()), allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        return False
    return True
