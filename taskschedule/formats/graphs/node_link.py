"""Node-link JSON, as NetworkX writes it and as people type it."""

import itertools
import json
from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any

from taskschedule.caller import NAME, option
from taskschedule.errors import InputError
from taskschedule.formats.columns import Cells, Columns, dense
from taskschedule.formats.draft import Draft, GraphFormat
from taskschedule.formats.output_columns import OutputColumns, by_row, output_columns
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.json_text import id_texts, json_lines, plain_numbers
from taskschedule.formats.parsing.records import Record, as_object
from taskschedule.formats.spellings import ID, OF_EDGES, OF_TASKS
from taskschedule.model.graph import Column, TaskGraph
from taskschedule.model.machine_choice import carries_bytes
from taskschedule.text import quoted

TASKS = ("nodes", "tasks", "jobs", "vertices")
EDGES = ("edges", "links", "dependencies", "deps", "arcs")
_INDICES = ("index", "idx", "taskindex", "number", "no", "key", "uid")
_BOOKKEEPING = ("graph", "machine", "name", "id", "version", "formatversion", "schemaversion")


def _read(document: Document, draft: Draft) -> None:
    data = document.json
    top = Record({"tasks": data} if isinstance(data, list) else data, "the top level")
    if top.get(*TASKS) is None and isinstance(inner := top.get("graph", "workflow", "dag"), dict):
        _note_unused(draft, top.without("workflow", "dag", *_BOOKKEEPING))
        draft.take_details({"machine": top.get("machine")})
        top = Record(inner, "the graph")
    if str(top.get("directed")).lower() == "false":
        raise InputError(
            'the graph is undirected. If its edges are precedences, set "directed": true'
        )
    if top.get("makespan") is not None and top.get("algorithm") is not None:
        raise InputError("this is a schedule. Give the graph that it was made from")
    draft.take_details({"name": top.get("name"), "machine": top.get("machine")})
    if isinstance(details := top.get("graph"), dict):
        draft.take_details(details)
    _read_tasks(draft, top.need(*TASKS))
    for key in EDGES:
        _read_edges(draft, top.get(key) or [], maps_to_parents=key.startswith("dep"))
    _follow_indices(draft)
    tasks_key = next(key for key in TASKS if top.get(key) is not None)
    _note_unused(draft, top.without(tasks_key, *EDGES, *_BOOKKEEPING))


FORMAT = GraphFormat("json", (".json",), lambda document, _: document.is_json, _read)


def _note_unused(draft: Draft, parts: Mapping[str, object]) -> None:
    """A list may well be the edges, and a number a limit. Text is a remark."""
    draft.unused_parts += [k for k, v in parts.items() if v and not isinstance(v, str | bool)]


def _indices(draft: Draft) -> list[str]:
    return draft.fields.find("index", draft.task_fields.cells, _INDICES)


def _follow_indices(draft: Draft) -> None:
    """Edges may name tasks by a field such as `index`, where their ids are names."""
    if not (names := _indices(draft)) or "id" in draft.fields.chosen:
        return
    ends = {str(end) for end in (*draft.sources, *draft.targets)}
    if ends <= set(map(str, draft.ids)):
        return
    for name in names:
        ids = {str(index): draft.ids[row] for row, index in draft.task_fields.cells[name].items()}
        ids |= {str(task): task for task in draft.ids}
        if len(ids) == 2 * len(draft.ids) and ends <= ids.keys():
            draft.sources = [ids[str(end)] for end in draft.sources]
            draft.targets = [ids[str(end)] for end in draft.targets]
            draft.task_fields.cells[name] = {}
            draft.guesses.append(f"{quoted(name)} as what the dependencies name")
            return


def columns_of(rows: Any, *keys: str) -> list[list[Any]] | None:
    """The quick way, for rows that have just these keys."""
    try:
        if isinstance(rows, list) and set(map(len, rows)) == {len(keys)}:
            return [list(map(itemgetter(key), rows)) for key in keys]
    except (KeyError, TypeError):
        pass
    return None


def _read_tasks(draft: Draft, tasks: object) -> None:
    if not draft.fields and (columns := columns_of(tasks, "id", "weight")):
        draft.ids, draft.weights = columns
        return
    if isinstance(tasks, Mapping):
        for task, value in tasks.items():
            draft.add_task(task, value if isinstance(value, Mapping) else {"weight": value})
        for name in draft.task_names("id"):  # the key again, or the name that people read
            cells = draft.task_fields.cells[name].items()
            draft.task_fields.cells[name] = {r: v for r, v in cells if str(v) != draft.ids[r]}
    elif isinstance(tasks, list):
        for row, value in enumerate(tasks):
            fields = {"id": value} if isinstance(value, str | int) else value
            draft.task_fields.add(row, as_object(fields, f"task {row + 1}"))
        ids = draft.take("id") or draft.task_fields.take(_indices(draft)[:1])
        draft.ids = _complete(ids, len(tasks), "task", "id")
    else:
        raise InputError(f"the tasks must be a list, not {quoted(tasks)}")
    _read_neighbours(draft)


def _complete(cells: Cells, count: int, what: str, meaning: str) -> list[Any]:
    if len(cells) < count:
        place = dense(cells, count).index(None) + 1
        advice = option(fields={meaning: NAME})
        raise InputError(f'{what} {place} has no "{meaning}". Name it with {advice}')
    return dense(cells, count)


def _read_neighbours(draft: Draft) -> None:
    """The edges that tasks list. A transfer cost on a task is that of the edges into it."""
    parents, children = draft.take("parents"), draft.take("children")
    transfers, lags = (_of_edges_into(draft, key, parents) for key in ("transfer", "lag"))
    for row in sorted(parents.keys() | children.keys()):
        task, edges = draft.ids[row], list(_neighbours(parents.get(row), "source"))
        listed = [edge[0] for edge in edges]
        costs = _for_each(task, transfers.get(row), listed, "transfer cost")
        waits = _for_each(task, lags.get(row), listed, "lag")
        for (parent, weight, own), shared, lag in zip(edges, costs, waits, strict=True):
            fields = own if lag is None else {draft.fields.chosen.get("lag", "lag"): lag, **own}
            draft.add_edge(parent, task, shared if weight is None else weight, fields)
        for child, weight, fields in _neighbours(children.get(row), "target"):
            draft.add_edge(task, child, weight, fields)


def _of_edges_into(draft: Draft, meaning: str, parents: Cells) -> Cells:
    """A field of tasks that is about the edges from their parents. If it finds none, it stays."""
    names = draft.task_names(meaning)
    cells = draft.task_fields.take(names)
    for row, value in cells.items():
        listed = {str(edge[0]) for edge in _neighbours(parents.get(row), "source")}
        if value and not (listed.issuperset(value) if isinstance(value, Mapping) else listed):
            draft.task_fields.cells[names[0]][row] = value
    return cells


def _for_each(task: object, value: object, parents: list[object], what: str) -> list[object]:
    if isinstance(value, Mapping):
        return [value.get(str(parent)) for parent in parents]
    if isinstance(value, list) and len(value) != len(parents):
        raise InputError(f"task {quoted(task)} must have one {what} for each dependency")
    return value if isinstance(value, list) else [value] * len(parents)


def _neighbours(value: object, end: str) -> Iterator[tuple[object, object, Mapping[str, object]]]:
    """`"a"`, `["a"]`, `{"a": 4}` or `[{"id": "a", "weight": 4}]` as id, weight and fields."""
    if isinstance(value, Mapping):
        for other, given in value.items():
            yield (other, None, given) if isinstance(given, Mapping) else (other, given, {})
    elif value not in (None, ""):
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, Mapping):
                record, names = Record(item, f"the dependency {quoted(item)}"), ID + OF_EDGES[end]
                yield record.need(*names), None, record.without(*names)
            else:
                yield item, None, {}


def _read_edges(draft: Draft, edges: object, maps_to_parents: bool) -> None:
    is_plain = not draft.sources and not draft.fields
    if is_plain and (columns := columns_of(edges, "source", "target", "weight")):
        draft.sources, draft.targets, draft.edge_weights = columns
    elif isinstance(edges, list):
        _read_edge_list(draft, edges)
    elif isinstance(edges, Mapping):
        for task, value in edges.items():
            end = "source" if maps_to_parents else "target"
            for other, weight, fields in _neighbours(value, end):
                source, target = (other, task) if maps_to_parents else (task, other)
                draft.add_edge(source, target, weight, fields)
    else:
        raise InputError('edges must be a list such as [{"source": "a", "target": "b"}]')


def _read_edge_list(draft: Draft, edges: list[object]) -> None:
    columns = Columns()
    rows: dict[str, Cells] = {"source": {}, "target": {}, "weight": {}}  # of edges that are lists
    for row, edge in enumerate(edges):
        if isinstance(edge, list) and len(edge) in (2, 3):
            rows["source"][row], rows["target"][row], rows["weight"][row] = (*edge, None)[:3]
        else:
            columns.add(row, as_object(edge, f"edge {row + 1}"))
    first = len(draft.sources)
    for end, own in (("source", draft.sources), ("target", draft.targets)):
        named = columns.take(draft.fields.find(end, columns.cells, OF_EDGES[end]))
        own += _complete(rows[end] | named, len(edges), "edge", end)
    draft.edge_weights += dense(rows["weight"], len(edges))
    for name, cells in columns.cells.items():
        shifted = {first + row: value for row, value in cells.items()}
        draft.edge_fields.cells.setdefault(name, {}).update(shifted)


def details_of(graph: TaskGraph) -> dict[str, Any]:
    details = {"name": graph.name, **graph.attributes}
    if graph.machine is not None:
        details["machine"] = graph.machine.to_dict()
        if graph.machine.stated_bandwidth is None and carries_bytes(graph):
            del details["machine"]["bandwidth"]  # it would become 1 byte a second
    return details


def fields_of(graph: TaskGraph) -> OutputColumns:
    lists = (*OF_TASKS["parents"], *OF_TASKS["children"])
    return output_columns(graph, ("id", "weight", *lists), ("source", "target", "weight"))


def _more(columns: Mapping[str, Column], count: int) -> Iterator[str]:
    """For each row, its other fields as text that goes after the first ones."""
    if not columns:
        return itertools.repeat("", count)
    rows = by_row(columns)
    return (", " + json.dumps(rows[row])[1:-1] if row in rows else "" for row in range(count))


def write(graph: TaskGraph) -> Iterator[str]:
    ids, more = id_texts(graph.ids), fields_of(graph)
    nodes = zip(ids, plain_numbers(graph.weights), _more(more.tasks, len(ids)), strict=True)
    ends = graph.sources.tolist(), graph.targets.tolist()
    weights = plain_numbers(graph.edge_weights)
    edges = zip(*ends, weights, _more(more.edges, graph.edges), strict=True)
    return json_lines(
        {
            "directed": True,
            "multigraph": False,
            "graph": details_of(graph),
            "nodes": (f'{{"id": {task}, "weight": {w}{rest}}}' for task, w, rest in nodes),
            "edges": (
                f'{{"source": {ids[u]}, "target": {ids[v]}, "weight": {w}{rest}}}'
                for u, v, w, rest in edges
            ),
        }
    )
