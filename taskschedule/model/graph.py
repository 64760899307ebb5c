"""Define the immutable task graph, which checks its tasks and edges when it is made."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, TypedDict, Unpack

import numpy as np

from taskschedule.errors import InputError, warn
from taskschedule.model import limits
from taskschedule.model.arrays import (
    Adjacency,
    Array,
    Floats,
    Indices,
    adjacency,
    first_true_index,
    frozen,
    topological_order,
)
from taskschedule.model.field_checks import Each, FieldChecker, Mode, Pin, checked_weights
from taskschedule.model.fields import FIELDS, Field
from taskschedule.model.ids import TaskId, checked_ids, task_numbers
from taskschedule.model.machine import Machine
from taskschedule.model.time_scale import TimeScale
from taskschedule.text import counted, listed, quoted

# A column holds values by task number, or by edge number.
Column = Mapping[int, object]
FieldValue = Floats | Mapping[str, Floats] | Sequence[object]


class Extras(NamedTuple):
    """The fields of a file that scheduling does not use, by name, kept for writers to pass on."""

    tasks: Mapping[str, Column]
    edges: Mapping[str, Column]


class Details(TypedDict, total=False):
    """The optional keyword arguments of `TaskGraph`, beside its tasks and edges."""

    name: str
    types: Sequence[str] | None
    machine: Machine | None
    attributes: Mapping[str, object]
    label: Each[str]
    cores: Each[float]
    memory: Each[float | str]
    needs: Each[Mapping[str, float]] | Mapping[str, Each[float]]
    release: Each[float | str]
    spread: Each[float | str]
    pin: Each[Pin]
    lag: Each[float | str]
    deadline: Each[float | str]
    max_cores: Each[int]
    serial_fraction: Each[float]
    uses: Each[Mapping[str, float]] | Mapping[str, Each[float]]
    modes: Each[Sequence[Mapping[str, object]]]
    duplicable: Each[bool]
    extras: Extras


@dataclass(frozen=True, eq=False, repr=False)
class TaskGraph:
    """A directed acyclic graph of tasks with run times, whose edges carry transfer costs.

    Most programs make one with `from_edges`, `read` or `from_networkx`. It can't be changed
    afterwards. Tasks are numbered in the order given, and every array follows that order.

    Each parameter from `label` on takes a list in that order, a mapping from ids, or one value for
    all. It becomes an attribute that holds an array, or None if all tasks have the default.

    Parameters:
        ids: Each task's id, which is a string, an integer or a tuple of them.
        weights: Each task's run time.
        sources: The number of each edge's parent.
        targets: The number of each edge's child.
        edge_weights: Each edge's transfer cost, which is paid only between two processors.
        name: What summaries and charts call the graph.
        types: Each task's kind, which gives its colour in charts.
        machine: The machine to use when none is given.
        attributes: Other facts of the graph, such as `time_unit`.
        label: What charts show in place of a task's id.
        cores: The cores that a task holds while it runs. The default is 1.
        memory: The bytes that a task holds, or text such as `"8GB"`.
        needs: Other things that a task holds, as in `{"gpu": 1}`.
        release: A task's earliest start.
        pin: The processor that a task must run on, by number or name.
        lag: A wait on an edge that is paid on one processor too. A mapping names edges as `(source,
            target)`.
        spread: The standard deviation of a task's weight, for `simulate`.
        deadline: A task's latest finish.
        max_cores: The most cores that the solver may choose for a task.
        serial_fraction: The share of a task's one-core time that more cores don't shorten.
        uses: What a task uses up, as in `{"energy": 5}`.
        modes: The ways to run a task, each with any of `weight`, `cores`, `memory`, `needs` and
            `uses`.
        duplicable: Whether `duplicate=True` may run a task more than once. By default it may.
        extras: The fields of a file that were not used, which writers pass on.

    Attributes:
        edges: The number of edges. `len(graph)` is the number of tasks.
        index: Each id's task number.
        names: Each task's label, or else its id as text.
        order: The task numbers in a topological order.

    Raises:
        InputError: If an id is repeated, a value can't be used, or the edges form a cycle.

    Examples:
        >>> import taskschedule as ts
        >>> ts.TaskGraph.from_edges({"a": 2, "b": 3}, [("a", "b", 4)], needs={"b": {"gpu": 1}})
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
    _: KW_ONLY
    label: Sequence[str] | None = None
    cores: Floats | None = None
    memory: Floats | None = None
    needs: Mapping[str, Floats] = field(default_factory=dict)
    release: Floats | None = None
    pin: Sequence[Pin | None] | None = None
    lag: Floats | None = None
    spread: Floats | None = None
    deadline: Floats | None = None
    max_cores: Floats | None = None
    serial_fraction: Floats | None = None
    uses: Mapping[str, Floats] = field(default_factory=dict)
    modes: Sequence[list[Mode] | None] | None = None
    duplicable: Floats | None = None
    extras: Extras = field(default=Extras({}, {}))
    parents: Adjacency = field(init=False)
    children: Adjacency = field(init=False)
    order: Indices = field(init=False)

    def __post_init__(self) -> None:
        self._store(ids=checked_ids(self.ids), attributes=dict(self.attributes))
        self._store(types=tuple(self.types) if self.types and any(self.types) else None)
        self._store(machine=self._in_graph_unit(self.machine))
        _check_shapes(self)
        self._check_tasks()
        self._check_edges()
        parents = adjacency(len(self), self.targets, self.sources, self.edge_weights)
        children = adjacency(len(self), self.sources, self.targets, self.edge_weights)
        self._store(parents=parents, children=children, order=topological_order(parents, children))
        if len(self.order) < len(self):
            cycle = listed([self.ids[task] for task in _find_cycle(self)], " -> ", 20)
            raise InputError(f"the graph has a cycle: {cycle}. Remove one of these edges")

    def _store(self, **values: object) -> None:
        """Set attributes of the frozen graph while it is being made."""
        self.__dict__.update(values)

    def _check_tasks(self) -> None:
        """Check each task's weight, label and other fields, and store them in their final form."""
        tasks = FieldChecker(
            len(self), "task", self.task_name, lambda ids: task_numbers(self.index, ids)
        )
        self._store(
            weights=checked_weights(self.weights, self.task_name),
            label=tasks.texts("label", self.label),
        )
        self._check_fields(tasks)
        if self.max_cores is not None or self.serial_fraction is not None:
            self._check_moldable()

    def _check_moldable(self) -> None:
        """Refuse a task whose `max_cores` or `serial_fraction` can't be used."""
        most = np.nan_to_num(self.values("max_cores"), nan=1)
        for faulty, fault in (
            ((most < 1) | (most % 1 != 0), "a max_cores that is no whole number from 1"),
            (self.values("serial_fraction") > 1, "a serial_fraction outside 0 to 1"),
            (
                (self.values("max_cores") > 0) & (self.values("cores") == 0),
                "max_cores, but 0 cores",
            ),
        ):
            if (task := first_true_index(faulty)) is not None:
                raise InputError(f"{self.task_name(task)} has {fault}")

    def _check_fields(self, checker: FieldChecker) -> None:
        """Check and store the optional fields of tasks or of edges, whichever `checker` is for."""
        for name, spec in FIELDS.items():
            if spec.of_edges == (checker.kind == "edge"):
                self.__dict__[name] = checker.checked(spec, getattr(self, name), self.time_scale)

    def _check_edges(self) -> None:
        """Check and store the edges, merging those that are repeated.

        A merged edge keeps the largest weight and lag of its copies, since those bind.
        """
        edges = FieldChecker(self.edges, "edge", self.edge_name, self._edge_numbers)
        weights = checked_weights(self.edge_weights, self.edge_name)
        self._check_fields(edges)
        lag = self.lag
        # The ends are copied, since kernels trust them and the caller could change its arrays.
        sources = frozen(np.array(self.sources, np.uint32), np.uint32)
        targets = frozen(np.array(self.targets, np.uint32), np.uint32)
        if (first_copy := _first_copies(self)) is not None:
            kept = first_copy == np.arange(len(first_copy))
            warn(
                f"{counted(int((~kept).sum()), 'repeated edge')} merged, keeping the largest weight"
                f"{'' if lag is None else ' and lag'} (first: {self.edge_name(int(kept.argmin()))})"
            )
            sources = frozen(sources[kept], np.uint32)
            targets = frozen(targets[kept], np.uint32)
            weights = _largest_of_copies(weights, first_copy)[kept]
            lag = None if lag is None else _largest_of_copies(lag, first_copy)[kept]
            self._store(extras=self.extras._replace(edges=_renumbered(self.extras.edges, kept)))
        self._store(sources=sources, targets=targets, edge_weights=frozen(weights))
        self._store(lag=None if lag is None else frozen(lag))

    def _edge_numbers(self, pairs: list[object]) -> Array:
        """Return the number of the edge that each `(source id, target id)` names, or -1."""
        ends = zip(self.sources, self.targets, strict=True)
        index: dict[object, int] = {(self.ids[u], self.ids[v]): k for k, (u, v) in enumerate(ends)}
        return np.array([index.get(pair, -1) for pair in pairs])

    @classmethod
    def from_edges(
        cls,
        tasks: Mapping[Any, float],
        edges: Iterable[Sequence[TaskId | float]] = (),
        **details: Unpack[Details],
    ) -> Self:
        """Build a graph from its tasks and edges.

        Parameters:
            tasks: Each task's run time, by id.
            edges: Rows of `(parent, child)` or `(parent, child, transfer cost)`.
            **details: Any other parameters of `TaskGraph`, such as `name` or `cores`.

        Returns:
            The graph.

        Raises:
            InputError: If an edge names an unknown task, or as for `TaskGraph`.
        """
        if not hasattr(tasks, "values"):
            raise InputError('the tasks must map each id to its run time, as in {"a": 2}')
        rows = [tuple(edge) if len(edge) != 2 else (*edge, 0) for edge in edges]
        if malformed := next((row for row in rows if len(row) != 3), None):
            raise InputError(f"an edge must be (source, target[, weight]), not {quoted(malformed)}")
        sources, targets, weights = zip(*rows, strict=True) if rows else ((), (), ())
        return cls.from_columns(
            list(tasks), list(tasks.values()), sources, targets, weights, **details
        )

    @classmethod
    def from_columns(
        cls,
        ids: Sequence[TaskId],
        weights: Sequence[float] | Array,
        sources: Sequence[TaskId],
        targets: Sequence[TaskId],
        edge_weights: Sequence[float] | Array,
        **details: Unpack[Details],
    ) -> Self:
        """Build a graph from parallel lists.

        Parameters:
            ids: Each task's id.
            weights: Each task's run time.
            sources: The id of each edge's parent.
            targets: The id of each edge's child.
            edge_weights: Each edge's transfer cost.
            **details: Any other parameters of `TaskGraph`, such as `name` or `cores`.

        Returns:
            The graph.

        Raises:
            InputError: If an edge names an unknown task, or as for `TaskGraph`.
        """
        ids = checked_ids(ids)
        index = dict(zip(ids, range(len(ids)), strict=True))
        ends = [task_numbers(index, column) for column in (sources, targets)]
        for numbers, column in zip(ends, (sources, targets), strict=True):
            if (edge := first_true_index(numbers < 0)) is not None:
                raise InputError(
                    f"edge {quoted(sources[edge])} -> {quoted(targets[edge])} names the unknown "
                    f"task {quoted(column[edge])}. Add that task or correct the id"
                )
        build: Callable[..., Self] = cls  # The fields are typed as they are after the checks.
        return build(ids, weights, ends[0], ends[1], edge_weights, **details)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<TaskGraph{name}: {counted(len(self), 'task')}, {counted(self.edges, 'edge')}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # The graph is rebuilt, not copied, because pickling would leave the arrays writable.
        arguments = {part.name: getattr(self, part.name) for part in fields(self) if part.init}
        return partial(type(self), **arguments), ()

    @property
    def edges(self) -> int:
        """The number of edges."""
        return len(self.sources)

    @cached_property
    def index(self) -> Mapping[TaskId, int]:
        """A mapping from each task's id to its number."""
        return dict(zip(self.ids, range(len(self)), strict=True))

    @cached_property
    def names(self) -> Sequence[str]:
        """The name that is shown for each task, which is its label or else its id."""
        labels = self.label or [""] * len(self)
        return [label or str(task) for label, task in zip(labels, self.ids, strict=True)]

    def values(self, name: str) -> Floats:
        """Return a numeric field for all tasks or edges, with its default where none is given."""
        spec = FIELDS[name]
        stated = getattr(self, name)
        count = self.edges if spec.of_edges else len(self)
        return frozen(np.full(count, spec.default) if stated is None else stated)

    def on(self, machine: Machine | None) -> Self:
        """Give the graph a machine.

        Parameters:
            machine: The machine, or None for none.

        Returns:
            The same graph, holding that machine.
        """
        return self._with(machine=self._in_graph_unit(machine))

    def _with(self, **checked: object) -> Self:
        """Return a shallow copy with some attributes replaced by already checked values."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, **checked)
        return copy

    def _in_graph_unit(self, machine: Machine | None) -> Machine | None:
        """Return the machine with its times converted to the graph's unit of time."""
        if not isinstance(machine, Machine | None):
            raise InputError(f"a graph's machine must be a Machine, not {quoted(machine)}")
        return machine and machine.on_scale(self.time_scale)

    @property
    def time_scale(self) -> TimeScale:
        """The converter of times such as `"30s"` to the unit in the attribute `time_unit`."""
        return TimeScale.of(self.attributes)

    def task_name(self, task: int) -> str:
        """Name a task for a message, as in `task 'a'`."""
        return f"task {quoted(self.ids[task])}"

    def edge_name(self, edge: int) -> str:
        """Name an edge for a message, as in `edge 'a' -> 'b'`."""
        source, target = self.ids[self.sources[edge]], self.ids[self.targets[edge]]
        return f"edge {quoted(source)} -> {quoted(target)}"


def given_fields(graph: TaskGraph) -> Iterator[tuple[Field, FieldValue]]:
    """Yield each optional field of tasks or edges that the graph sets, with its values."""
    for name, spec in FIELDS.items():
        if (value := getattr(graph, name)) is not None and len(value):
            yield spec, value


def _check_shapes(graph: TaskGraph) -> None:
    """Refuse columns of unequal length, too many edges, and edge ends that are no task numbers."""
    count, edges = len(graph.ids), len(graph.sources)
    limits.check_count("edges", edges, limits.MAX_EDGES)
    if len(graph.weights) != count or (graph.types and len(graph.types) != count):
        raise InputError(f"weights and types must have an entry for each of the {count} tasks")
    if not len(graph.targets) == len(graph.edge_weights) == edges:
        raise InputError("sources, targets and edge weights must have the same length")
    for column in (graph.sources, graph.targets):
        ends = np.asarray(column)
        whole = ends.ndim == 1 and ends.dtype.kind in "iu"
        if edges and not (whole and ends.min() >= 0 and ends.max() < count):
            raise InputError(f"the ends of edges must be task numbers from 0 to {count - 1}")


def _first_copies(graph: TaskGraph) -> Array | None:
    """Return for each edge the first edge with the same ends, or None if no edge is repeated."""
    pairs = np.asarray(graph.sources, np.int64) * len(graph) + np.asarray(graph.targets, np.int64)
    if np.diff(np.sort(pairs)).all():
        return None
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    return first[group]


def _largest_of_copies(values: Floats, first_copy: Array) -> Floats:
    """Return an array in which the first copy of each edge has the largest value of its copies."""
    largest = np.zeros(len(values))
    np.maximum.at(largest, first_copy, values)
    return largest


def _renumbered(columns: Mapping[str, Column], kept: Array) -> dict[str, Column]:
    """Return the columns with only the `kept` edges, numbered anew from 0."""
    number = np.cumsum(kept) - 1
    return {
        name: {int(number[edge]): value for edge, value in cells.items() if kept[edge]}
        for name, cells in columns.items()
    }


def _find_cycle(graph: TaskGraph) -> list[int]:
    """Return the tasks along one cycle of a cyclic graph, with the first repeated at the end."""
    stuck = np.ones(len(graph), bool)
    stuck[graph.order] = False
    visited: dict[int, int] = {}
    task = int(stuck.argmax())
    while task not in visited:
        visited[task] = len(visited)
        parents = graph.parents.task[graph.parents.first[task] : graph.parents.first[task + 1]]
        task = int(parents[stuck[parents].argmax()])
    return [task, *reversed(list(visited)[visited[task] :])]
