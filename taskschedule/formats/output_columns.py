"""Collect the fields that a writer saves beside ids and weights."""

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
    """The columns of task fields and edge fields to write, by name.

    `lost` names the unknown fields that the format has no place for.
    """

    tasks: dict[str, Column]
    edges: dict[str, Column]
    lost: list[str]


def known_columns(graph: TaskGraph) -> Extras:
    """Return the graph's known fields, such as labels, cores and lags, as sparse columns.

    Values that equal the field's default are left out.
    """
    tasks: dict[str, Column] = {}
    for name, texts in (("type", graph.types), ("label", graph.label)):
        if texts:
            tasks[name] = {task: text for task, text in enumerate(texts) if text}
    edges: dict[str, Column] = {}
    for field, value in given_fields(graph):
        name = field.name
        columns = edges if field.of_edges else tasks
        if isinstance(value, Mapping):
            # Needs that are named after tasks would be read as a list of parents.
            if name == "needs" and set(map(str, graph.ids)).issuperset(value):
                name = "resources"
            columns[name] = by_row(
                {key: _non_default(amounts, 0) for key, amounts in value.items()}
            )
        elif isinstance(value, np.ndarray) and field.unit == "flag":
            columns[name] = dict.fromkeys(_non_default(value, field.default), not field.default)
        elif isinstance(value, np.ndarray):
            columns[name] = _non_default(value, field.default)
        else:
            columns[name] = {row: cell for row, cell in enumerate(value) if cell is not None}
    return Extras(tasks, edges)


def _non_default(amounts: Floats, default: float) -> Column:
    """Return the amounts that are neither `default` nor NaN, as a sparse column."""
    rows = np.flatnonzero((amounts != default) & ~np.isnan(amounts))
    return dict(zip(rows.tolist(), plain_numbers(amounts[rows]), strict=True))


def as_lists(value: FieldValue) -> object:
    """Return a graph's field in its JSON form: a list by task or edge, with None for no value."""
    if isinstance(value, Mapping):
        return {name: plain_numbers(amounts) for name, amounts in value.items()}
    if isinstance(value, np.ndarray):
        return list(map(_non_default(value, np.nan).get, range(len(value))))
    return list(value)


def output_columns(
    graph: TaskGraph, of_tasks: Collection[str], of_edges: Collection[str]
) -> OutputColumns:
    """Return the graph's known and unknown fields as columns for a writer.

    An unknown field is lost if it is not plain JSON, or if reading it back would give it a meaning:
    `of_tasks` and `of_edges` are the spellings that the format reserves.
    """
    known = known_columns(graph)
    tasks, edges = dict(known.tasks), dict(known.edges)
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
    """Return the distinct field names that deserve a warning, leaving out drawing attributes."""
    return [name for name in dict.fromkeys(names) if spelling(name) not in DRAWING]


def by_row(columns: Mapping[str, Column]) -> dict[int, dict[str, object]]:
    """Turn sparse columns into a mapping from each row to its fields."""
    rows: dict[int, dict[str, object]] = {}
    for name, cells in columns.items():
        for row, value in cells.items():
            rows.setdefault(row, {})[name] = value
    return rows


def as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _is_plain(cells: Column) -> bool:
    """Return whether every value of a column can be written as strict JSON."""
    try:
        json.dumps(list(cells.values()), allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        return False
    return True
