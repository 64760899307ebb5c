"""Changed copies of a graph. Each keeps every field that it is not told to change."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from taskschedule.model.arrays import Array, Floats, frozen, longest_paths
from taskschedule.model.field_checks import Mode
from taskschedule.model.fields import FIELDS
from taskschedule.model.graph import Column, Extras, FieldValue, TaskGraph, given_fields
from taskschedule.model.ids import TaskId
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import DATA_WITHOUT_RATE
from taskschedule.model.recording import json_attribute, recorded_starts

# Checks the changed fields anew, which may be given in any form that `TaskGraph` takes.
rebuilt = cast(Callable[..., TaskGraph], replace)


def copy_of(
    graph: TaskGraph,
    tasks: Array,
    edges: Array,
    ends: Sequence[Array],
    ids: Sequence[TaskId] | None = None,
) -> TaskGraph:
    """Return a graph of copies of these tasks and edges, each with all its fields.

    `ends` are the copied edges' sources and targets, as places in `tasks`. A task or an edge may be
    listed twice, and the tasks then need new `ids`.
    """
    fields = {
        field.name: _rows(value, edges if field.of_edges else tasks)
        for field, value in given_fields(graph)
    }
    return rebuilt(
        graph,
        ids=_rows(graph.ids, tasks) if ids is None else ids,
        weights=graph.weights[tasks],
        sources=ends[0],
        targets=ends[1],
        edge_weights=graph.edge_weights[edges],
        types=graph.types and _rows(graph.types, tasks),
        label=graph.label and _rows(graph.label, tasks),
        extras=Extras(_cells(graph.extras.tasks, tasks), _cells(graph.extras.edges, edges)),
        **fields,
    )


def _rows(value: FieldValue, rows: Array) -> FieldValue:
    if isinstance(value, Mapping):
        return {name: column[rows] for name, column in value.items()}
    return value[rows] if isinstance(value, np.ndarray) else [value[row] for row in rows.tolist()]


def _cells(columns: Mapping[str, Column], rows: Array) -> dict[str, Column]:
    return {
        name: {new: cells[old] for new, old in enumerate(rows.tolist()) if old in cells}
        for name, cells in columns.items()
    }


def subgraph(graph: TaskGraph, is_present: Array) -> TaskGraph:
    """Return the flagged tasks and the edges between them."""
    edges = np.flatnonzero(is_present[graph.sources] & is_present[graph.targets])
    number = np.cumsum(is_present) - 1
    ends = number[graph.sources[edges]], number[graph.targets[edges]]
    return copy_of(graph, np.flatnonzero(is_present), edges, ends)


def with_edges_kept(graph: TaskGraph, is_kept: Array) -> TaskGraph:
    """Return all the tasks, and only the flagged edges."""
    edges = np.flatnonzero(is_kept)
    ends = graph.sources[edges], graph.targets[edges]
    return copy_of(graph, np.arange(len(graph)), edges, ends, graph.ids)


def reversed_graph(graph: TaskGraph) -> TaskGraph:
    """Return the graph with every edge turned round, and without the fields that name a moment."""
    dropped = {name: None for name, field in FIELDS.items() if not field.is_mirrored}
    return rebuilt(graph, sources=graph.targets, targets=graph.sources, **dropped)


def with_work_scaled(graph: TaskGraph, of_time: Floats, of_uses: Floats) -> TaskGraph:
    """Multiply each task's times, and what it uses up, by its two factors, in every mode."""
    modes = graph.modes and [
        task_modes and [_scaled_mode(mode, time, uses) for mode in task_modes]
        for task_modes, time, uses in zip(graph.modes, of_time, of_uses, strict=True)
    ]
    return graph._with(
        weights=frozen(graph.weights * of_time),
        spread=None if graph.spread is None else frozen(graph.spread * of_time),
        uses={name: frozen(amounts * of_uses) for name, amounts in graph.uses.items()},
        modes=modes,
    )


def _scaled_mode(mode: Mode, of_time: float, of_uses: float) -> Mode:
    scaled = dict(mode)
    if isinstance(weight := mode.get("weight"), int | float):
        scaled["weight"] = float(weight * of_time)
    if isinstance(uses := mode.get("uses"), dict):
        scaled["uses"] = {name: float(amount * of_uses) for name, amount in uses.items()}
    return scaled


def without_pins(graph: TaskGraph) -> TaskGraph:
    """Return the graph with every task free to run on any processor."""
    return graph._with(pin=None)


def with_pools(graph: TaskGraph, pools: Mapping[str, tuple[Array, float]]) -> TaskGraph:
    """Return the graph with named pools, each given as flags for its tasks and its depth."""
    depths = {name: float(depth) for name, (_, depth) in pools.items()}
    all_depths = json.dumps((json_attribute(graph, "pools") or {}) | depths)
    needs = {**graph.needs, **{name: frozen(flags) for name, (flags, _) in pools.items()}}
    return graph._with(needs=needs, attributes={**graph.attributes, "pools": all_depths})


def with_attribute(graph: TaskGraph, name: str, value: object) -> TaskGraph:
    """Return the graph with one more attribute, which records a fact and constrains nothing."""
    return graph._with(attributes={**graph.attributes, name: value})


def with_task_extras(graph: TaskGraph, columns: Mapping[str, Column]) -> TaskGraph:
    """Return the graph with more fields of tasks that a writer passes on without a meaning."""
    return graph._with(extras=graph.extras._replace(tasks={**graph.extras.tasks, **columns}))


def with_edges_as_times(graph: TaskGraph, link: Machine) -> TaskGraph:
    """Return the graph with each edge's weight turned into its transfer time on that link."""
    of_data = "edge_unit", DATA_WITHOUT_RATE
    attributes = {key: value for key, value in graph.attributes.items() if key not in of_data}
    times = link.latency + graph.edge_weights / link.bandwidth
    return rebuilt(graph, edge_weights=times, attributes=attributes)


def as_it_ran(graph: TaskGraph) -> TaskGraph:
    """Return only the tasks of the graph's recorded run, where that was an incremental one.

    A task between two of them stays, to keep their order, but takes no time and no core.
    """
    if "recorded_tasks" not in graph.attributes:
        return graph
    attributes = {key: value for key, value in graph.attributes.items() if key != "recorded_tasks"}
    if (starts := recorded_starts(graph)) is None:
        attributes.pop("recorded_makespan", None)
        return rebuilt(graph, attributes=attributes)
    ran = ~np.isnan(starts)
    follows_one = longest_paths(graph.order, graph.parents, ran.astype(float), False) > 0
    precedes_one = longest_paths(graph.order[::-1], graph.children, ran.astype(float), False) > 0
    is_kept = ran | (follows_one & precedes_one)
    part = subgraph(graph, is_kept)
    return rebuilt(
        part,
        weights=part.weights * ran[is_kept],
        cores=part.values("cores") * ran[is_kept],
        attributes=attributes | {"tasks_left_out": len(graph) - len(part)},
    )
