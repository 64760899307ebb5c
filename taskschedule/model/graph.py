"""The immutable task graph."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from taskschedule.errors import InputError, warn
from taskschedule.model import limits
from taskschedule.model.arrays import (
    Adjacency,
    Array,
    Floats,
    Indices,
    adjacency,
    frozen,
    topological_order,
)
from taskschedule.model.ids import TaskId, checked_ids, task_numbers
from taskschedule.model.machine import Machine
from taskschedule.model.weights import checked_weights
from taskschedule.text import counted, listed, quoted

Column = Mapping[int, object]  # values by task number, or by edge number


class Extras(NamedTuple):
    """Fields that mean nothing here, by name. They are kept so that a writer can pass them on."""

    tasks: Mapping[str, Column]
    edges: Mapping[str, Column]


@dataclass(frozen=True, eq=False, repr=False)
class TaskGraph:
    """A DAG of tasks with run times, whose edges carry transfer costs.

    Tasks are numbered in the order given, and every array follows that order. `sources` and
    `targets` hold those numbers; `from_edges` takes ids instead.

    >>> TaskGraph.from_edges({"a": 2, "b": 3}, [("a", "b", 4)])
    <TaskGraph: 2 tasks, 1 edge>
    """

    ids: Sequence[TaskId]
    weights: Floats
    sources: Indices
    targets: Indices
    edge_weights: Floats
    name: str = ""
    types: Sequence[str] | None = None
    machine: Machine | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    label: Sequence[str] | None = field(default=None, kw_only=True)
    extras: Extras = field(default=Extras({}, {}), kw_only=True)
    parents: Adjacency = field(init=False)
    children: Adjacency = field(init=False)
    order: Indices = field(init=False)

    def __post_init__(self) -> None:
        def store(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        store("ids", checked_ids(self.ids))
        store("types", tuple(self.types) if self.types and any(self.types) else None)
        store("attributes", dict(self.attributes))
        count = len(self.ids)
        labels = [str(text or "") for text in self.label or ()]
        store("label", tuple(labels) if any(labels) else None)
        _check_shapes(self)
        store("weights", checked_weights(self.weights, lambda t: f"task {quoted(self.ids[t])}"))
        store("edge_weights", checked_weights(self.edge_weights, self.edge_name))
        kept, weights = _merge_repeats(self)
        if self.extras.edges and not kept.all():
            store("extras", self.extras._replace(edges=_of_kept(self.extras.edges, kept)))
        store("sources", frozen(np.asarray(self.sources)[kept], np.uint32))
        store("targets", frozen(np.asarray(self.targets)[kept], np.uint32))
        store("edge_weights", frozen(weights))
        store("parents", adjacency(count, self.targets, self.sources, self.edge_weights))
        store("children", adjacency(count, self.sources, self.targets, self.edge_weights))
        store("order", topological_order(self.parents, self.children))
        if len(self.order) < count:
            cycle = listed([self.ids[task] for task in _find_cycle(self)], " -> ", 20)
            raise InputError(f"the graph has a cycle: {cycle}. Remove one of these edges")

    @classmethod
    def from_edges(
        cls, tasks: Mapping[TaskId, float], edges: Iterable[Sequence[Any]] = (), **details: Any
    ) -> Self:
        """Build from `{id: weight}` and `(source, target)` or `(source, target, weight)` rows."""
        rows = [tuple(edge) if len(edge) != 2 else (*edge, 0) for edge in edges]
        if odd := next((row for row in rows if len(row) != 3), None):
            raise InputError(f"an edge must be (source, target[, weight]), not {quoted(odd)}")
        sources, targets, weights = zip(*rows, strict=True) if rows else ((), (), ())
        return cls.from_columns(
            list(tasks), list(tasks.values()), sources, targets, weights, **details
        )

    @classmethod
    def from_columns(
        cls,
        ids: Sequence[Any],
        weights: Any,
        sources: Sequence[Any],
        targets: Sequence[Any],
        edge_weights: Any,
        **details: Any,
    ) -> Self:
        """Build from parallel lists, in which edges name their tasks by id."""
        ids = checked_ids(ids)
        index = dict(zip(ids, range(len(ids)), strict=True))
        ends = [task_numbers(index, column) for column in (sources, targets)]
        for found, column in zip(ends, (sources, targets), strict=True):
            for edge in np.flatnonzero(found < 0)[:1]:
                raise InputError(
                    f"edge {quoted(sources[edge])} -> {quoted(targets[edge])} names the unknown "
                    f"task {quoted(column[edge])}. Add that task or correct the id"
                )
        return cls(ids, weights, ends[0], ends[1], edge_weights, **details)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<TaskGraph{name}: {counted(len(self), 'task')}, {counted(self.edges, 'edge')}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilt rather than copied, because pickling would leave the arrays writable.
        given = {part.name: getattr(self, part.name) for part in fields(self) if part.init}
        return partial(type(self), **given), ()

    @property
    def edges(self) -> int:
        return len(self.sources)

    @cached_property
    def index(self) -> Mapping[TaskId, int]:
        """Each id's task number."""
        return dict(zip(self.ids, range(len(self)), strict=True))

    @cached_property
    def names(self) -> Sequence[str]:
        """What people read for each task: its label, else its id."""
        labels = self.label or [""] * len(self)
        return [label or str(task) for label, task in zip(labels, self.ids, strict=True)]

    def on(self, machine: Machine | None) -> Self:
        """The same graph, holding `machine`."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, machine=machine)
        return twin

    def edge_name(self, edge: int) -> str:
        source, target = self.ids[self.sources[edge]], self.ids[self.targets[edge]]
        return f"edge {quoted(source)} -> {quoted(target)}"


def _check_shapes(graph: TaskGraph) -> None:
    count, edges = len(graph.ids), len(graph.sources)
    limits.check_count("edges", edges, limits.MAX_EDGES)
    if len(graph.weights) != count or any(
        c and len(c) != count for c in (graph.types, graph.label)
    ):
        raise InputError(
            f"weights, types and labels must have an entry for each of the {count} tasks"
        )
    if not len(graph.targets) == len(graph.edge_weights) == edges:
        raise InputError("sources, targets and edge weights must have the same length")
    for column in (graph.sources, graph.targets):
        ends = np.asarray(column)
        whole = ends.ndim == 1 and ends.dtype.kind in "iu"
        if edges and not (whole and ends.min() >= 0 and ends.max() < count):
            raise InputError(f"the ends of edges must be task numbers from 0 to {count - 1}")


def _merge_repeats(graph: TaskGraph) -> tuple[Any, Floats]:
    """Which edges stay, and their weights. Of repeated edges the dearest binds, so it counts."""
    pairs = np.asarray(graph.sources, np.int64) * len(graph) + np.asarray(graph.targets, np.int64)
    if np.diff(np.sort(pairs)).all():
        return np.ones(len(pairs), bool), graph.edge_weights
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    dearest = np.zeros(len(first))
    np.maximum.at(dearest, group, graph.edge_weights)
    kept = np.zeros(len(pairs), bool)
    kept[first] = True
    warn(
        f"{counted(len(pairs) - len(first), 'repeated edge')} merged, keeping the largest weight "
        f"(first: {graph.edge_name(int(kept.argmin()))})"
    )
    return kept, dearest[group[kept]]


def _of_kept(columns: Mapping[str, Column], kept: Array) -> dict[str, Column]:
    number = np.cumsum(kept) - 1
    return {
        name: {int(number[edge]): value for edge, value in cells.items() if kept[edge]}
        for name, cells in columns.items()
    }


def _find_cycle(graph: TaskGraph) -> list[int]:
    stuck = np.ones(len(graph), bool)
    stuck[graph.order] = False
    visited: dict[int, int] = {}
    task = int(stuck.argmax())
    while task not in visited:
        visited[task] = len(visited)
        parents = graph.parents.task[graph.parents.first[task] : graph.parents.first[task + 1]]
        task = int(parents[stuck[parents].argmax()])
    return [task, *reversed(list(visited)[visited[task] :])]
