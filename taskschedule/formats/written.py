"""The fields that a writer puts beside ids and weights."""

import json
from collections.abc import Collection, Mapping
from typing import NamedTuple

from taskschedule.formats.parsing.json_text import plain_numbers
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.spellings import DRAWING
from taskschedule.model.arrays import Floats
from taskschedule.model.graph import Column, Extras, TaskGraph


class Written(NamedTuple):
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
    for name, default in (("cores", 1), ("memory", 0), ("release", 0)):
        if (amounts := getattr(graph, name)) is not None:
            tasks[name] = _unlike(amounts, default)
    if graph.needs:
        # Needs that are named after tasks would be read as a list of parents.
        is_unclear = set(map(str, graph.ids)).issuperset(graph.needs)
        needs = {name: _unlike(amounts, 0) for name, amounts in graph.needs.items()}
        tasks["resources" if is_unclear else "needs"] = by_row(needs)
    if graph.spread is not None:
        tasks["spread"] = {k: v for k, v in enumerate(graph.spread.tolist()) if v == v}
    if graph.pin:
        tasks["pin"] = {task: pin for task, pin in enumerate(graph.pin) if pin is not None}
    return Extras(tasks, {} if graph.lag is None else {"lag": _unlike(graph.lag, 0)})


def _unlike(amounts: Floats, default: float) -> Column:
    return {row: value for row, value in enumerate(plain_numbers(amounts)) if value != default}


def written(graph: TaskGraph, of_tasks: Collection[str], of_edges: Collection[str]) -> Written:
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
    return Written(tasks, edges, lost)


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
