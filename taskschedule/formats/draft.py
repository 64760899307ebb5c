"""What a reader has found, before it is checked and made a graph."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from taskschedule.errors import InputError, warn
from taskschedule.formats.columns import Cells, Columns, dense
from taskschedule.formats.constraints import PARSERS, holds_needs, parsed
from taskschedule.formats.fields import Fields
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.durations import unit_in
from taskschedule.formats.parsing.numerals import numbers
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.spellings import OF_EDGES, OF_TASKS
from taskschedule.formats.times import Times
from taskschedule.formats.unused import Unused
from taskschedule.model.graph import Extras, TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.text import listed, quoted, show_number

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?")


@dataclass(frozen=True)
class Dialect:
    """How a format's fields differ from the usual ones. Names are as `spelling` gives them."""

    spellings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of tasks, by meaning
    bookkeeping: frozenset[str] = frozenset()  # neither kept nor warned of
    drawing: frozenset[str] = frozenset()  # kept, but not warned of
    is_text: bool = False  # whether its numbers come as text
    draws_size: bool = False  # whether `size` beside a position is never a run time


class GraphFormat(NamedTuple):
    name: str
    extensions: tuple[str, ...]
    recognises: Callable[[Document, Fields], bool]
    read: Callable[[Document, "Draft"], None]
    dialect: Dialect = Dialect()


@dataclass
class Draft:
    """A reader hands over named fields as they are, and this decides what each means.

    It fills `weights`, `types` or `edge_weights` itself only where they are no plain field.
    """

    fields: Fields = field(default_factory=Fields)
    dialect: Dialect = field(default_factory=Dialect)
    name: str = ""
    ids: list[Any] = field(default_factory=list)
    sources: list[Any] = field(default_factory=list)
    targets: list[Any] = field(default_factory=list)
    task_fields: Columns = field(default_factory=Columns)
    edge_fields: Columns = field(default_factory=Columns)
    weights: list[Any] = field(default_factory=list)
    types: list[Any] = field(default_factory=list)
    edge_weights: list[Any] = field(default_factory=list)
    machine: Machine | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    unused_parts: list[str] = field(default_factory=list)  # of the file, beside tasks and edges
    reasons: dict[str, str] = field(default_factory=dict)  # why a field was not used
    times: Times | None = None  # from --weights
    counts_gaps: bool = False  # whether to name tasks without a time, even if there is a default
    gap_advice: str = ""
    guesses: list[str] = field(default_factory=list)  # each as in "'x' as the ids"
    sheet: str | None = None
    hours_per_day: float | None = None

    def add_task(self, task: object, fields: Mapping[str, object] | None = None) -> None:
        if fields:
            self.task_fields.add(len(self.ids), fields)
        self.ids.append(task)

    def add_edge(
        self,
        source: object,
        target: object,
        weight: object = None,
        fields: Mapping[str, object] | None = None,
    ) -> None:
        if fields:
            self.edge_fields.add(len(self.sources), fields)
        self.sources.append(source)
        self.targets.append(target)
        self.edge_weights.append(weight)

    def task_names(self, meaning: str) -> list[str]:
        """The fields of tasks that have this meaning, the preferred first."""
        usual = self.dialect.spellings.get(meaning, OF_TASKS[meaning])
        cells = self.task_fields.cells
        names = self.fields.find(meaning, cells, usual)
        if meaning == "parents" and meaning not in self.fields.chosen:
            needs = [n for n in names if spelling(n) == "needs" and holds_needs(cells[n], self.ids)]
            return [name for name in names if name not in needs]
        return names

    def take(self, meaning: str) -> Cells:
        return self.task_fields.take(self.task_names(meaning))

    def take_details(self, details: Mapping[str, Any]) -> None:
        """The name, the machine and plain attributes, from a file's graph-level data."""
        for key, value in details.items():
            if spelling(str(key)) == "name" and value is not None:
                self.name = str(value)
            elif spelling(str(key)) == "machine" and value is not None:
                self.machine = value if isinstance(value, Machine) else Machine.from_dict(value)
            elif isinstance(value, str | int) or (
                isinstance(value, float) and math.isfinite(value)
            ):
                self.attributes[str(key)] = value

    def graph(self, default_weight: float | None = None) -> TaskGraph:
        self.fields.check_found([*self.task_fields.cells, *self.edge_fields.cells])
        weights, costs = self._weights(), self._edge_weights()
        types = self._own_or_taken("type", self.types, self.task_names("type"))
        labels, constraints = self._labels(), self._constraints()
        unused = self._unused()
        if self.times is not None:
            weights = self._with_times(self.times, weights, labels, types)
        if None in weights:
            weights = self._without_gaps(weights, labels, unused, default_weight)
        graph = TaskGraph.from_columns(
            self.ids,
            weights,
            self.sources,
            self.targets,
            _filled(costs, 0),
            name=self.name,
            types=[str(kind or "") for kind in types] if any(types) else None,
            machine=self.machine,
            attributes=self.attributes,
            label=dense(labels, len(self.ids)) if labels else None,
            **constraints,
            extras=Extras(self._typed(unused.tasks), self._typed(unused.edges)),
        )
        if self.machine is not None and self.machine.costs is not None:
            _ = Problem(graph, self.machine).run_table  # if it does not fit, the file is at fault
        if self.guesses:
            advice = ". --field MEANING=NAME or ignore=NAME overrules that"
            is_of_field = any(re.search(r"^'|by '", guess) for guess in self.guesses)
            warn(f"took {'; '.join(self.guesses)}{advice * is_of_field}")
        unused.warn(costs)
        return graph

    def _own_or_taken(self, meaning: str, own: list[Any], names: list[str]) -> list[Any]:
        """The reader's own values, unless the caller names a field that it has not used."""
        cells = self.task_fields.cells
        if own and not any(cells[name] for name in self.fields.named(meaning, cells)):
            return own
        return dense(self.task_fields.take(names), len(self.ids))

    def _weights(self) -> Sequence[Any]:
        names = self.task_names("weight")
        sizes = [n for n in names if self._is_drawn_size(n) and "weight" not in self.fields.chosen]
        if self.dialect.draws_size:
            names = [name for name in names if name not in sizes]
        elif sizes and sizes == names:
            warn("'size' is taken as the run time. If it is the drawing's, use --field weight=NAME")
        if names and (unit := unit_in(names[0])):
            self.attributes.setdefault("time_unit", unit)
        weights = self._own_or_taken("weight", self.weights, names)
        return numbers(weights, lambda task: f"task {quoted(self.ids[task])}")

    def _with_times(
        self, times: Times, weights: Sequence[Any], labels: Cells, types: list[Any]
    ) -> Sequence[Any]:
        if self.machine is not None and self.machine.costs is not None:
            raise InputError("its cost table gives the run times, so --weights would go unused")
        found = times.for_tasks(self.ids, dense(labels, len(self.ids)), types)
        own = self.attributes.get("time_unit")
        if times.unit and own and own != times.unit and len(found) < len(weights):
            raise InputError(f"its times are in {own}, but those of --weights in {times.unit}")
        if times.unit:
            self.attributes["time_unit"] = times.unit
        self.counts_gaps, self.gap_advice = True, self.gap_advice or "Add them to --weights"
        merged = [found.get(row, weight) for row, weight in enumerate(weights)]
        return numbers(merged, lambda task: f"task {quoted(self.ids[task])}")

    def _is_drawn_size(self, name: str) -> bool:
        """Gephi gives each node a size, beside its position or its colour."""
        present = set(map(spelling, self.task_fields.cells))
        is_drawing = bool(present & {"x", "y"}) or present >= {"r", "g", "b"}
        return is_drawing and spelling(name) == "size"

    def _edge_weights(self) -> Sequence[Any]:
        columns = self.edge_fields
        names = self.fields.named("transfer", columns.cells)
        # A name for the weight that edges have too is theirs as well.
        names = names or self.fields.named("weight", columns.cells)
        names = names or self.fields.find("transfer", columns.cells, OF_EDGES["transfer"])
        for edge, weight in columns.take(names).items():
            self.edge_weights[edge] = weight
        return numbers(self.edge_weights, self._edge_name)

    def _labels(self) -> Cells:
        labels = {row: " ".join(str(text).split()) for row, text in self.take("label").items()}
        return {row: text for row, text in labels.items() if text and text != str(self.ids[row])}

    def _constraints(self) -> dict[str, Any]:
        found = {}
        for meaning in PARSERS:
            if meaning == "lag":
                columns, count = self.edge_fields, len(self.sources)
                names = self.fields.find(meaning, columns.cells, OF_EDGES[meaning])
            else:
                columns, count, names = self.task_fields, len(self.ids), self.task_names(meaning)
            if cells := columns.take([n for n in names if self._parses(meaning, columns, n)]):
                found[meaning] = dense(cells, count)
        return found

    def _parses(self, meaning: str, columns: Columns, name: str) -> bool:
        """Put a column's values in its place. If it holds something else, note why it is unused."""
        is_chosen = bool(self.fields.named(meaning, [name]))
        try:
            columns.cells[name] = parsed(meaning, name, columns.cells[name], is_chosen)
        except InputError as error:
            if is_chosen:
                raise
            self.reasons[name] = str(error)
        return name not in self.reasons

    def _unused(self) -> Unused:
        def left(columns: Columns) -> dict[str, Cells]:
            names, own = self.fields.without_ignored(columns.left()), self.dialect.bookkeeping
            return {name: columns.cells[name] for name in names if spelling(name) not in own}

        parts = self.fields.without_ignored(self.unused_parts)
        tasks, edges = left(self.task_fields), left(self.edge_fields)
        for meaning, name in self.fields.chosen.items():
            if name in tasks or name in edges:
                raise InputError(f"--field {meaning} can't be {quoted(name)} in this format")
        quiet = {spelling(name) for name in tasks if self._is_drawn_size(name)}
        return Unused(tasks, edges, parts, self.dialect.drawing | quiet, self.reasons)

    def _without_gaps(
        self, weights: Sequence[Any], labels: Cells, unused: Unused, default: float | None
    ) -> Sequence[Any]:
        """With a cost table a task needs no weight of its own."""
        rows = [row for row, weight in enumerate(weights) if weight is None]
        names = listed([labels.get(row, self.ids[row]) for row in rows], most=5)
        count = f"{len(rows):,} of {len(weights):,} tasks {'has' if len(rows) == 1 else 'have'}"
        if default is not None:
            if self.counts_gaps:
                warn(f"{count} no time, and got {show_number(default)}: {names}")
            return _filled(weights, default)
        if self.counts_gaps:
            raise InputError(
                f"{count} no time: {names}. {self.gap_advice}, or set --default-weight"
            )
        if self.machine is None or self.machine.costs is None:
            shown = f" ({quoted(labels[rows[0]])})" if rows[0] in labels else ""
            rest = f", and {count} none: {names}" if len(rows) > 1 else ""
            task, advice = quoted(self.ids[rows[0]]), unused.weight_advice(labels)
            raise InputError(f"task {task}{shown} has no weight{rest}. {advice}")
        bare = TaskGraph.from_columns(self.ids, [0] * len(self.ids), [], [], [])
        means = Problem(bare, self.machine).mean_run.tolist()
        return [
            mean if given is None else given for given, mean in zip(weights, means, strict=True)
        ]

    def _typed(self, columns: dict[str, Cells]) -> dict[str, Cells]:
        if not self.dialect.is_text:
            return columns
        return {n: {row: _number_if_so(v) for row, v in c.items()} for n, c in columns.items()}

    def _edge_name(self, edge: int) -> str:
        return f"edge {quoted(self.sources[edge])} -> {quoted(self.targets[edge])}"


def _number_if_so(text: str) -> object:
    """Only where nothing of the text is lost: 007 and 1.10 stay."""
    if _PLAIN_NUMBER.fullmatch(text):
        number = float(text) if "." in text else int(text)
        return number if str(number) == text else text
    return text


def _filled(values: Sequence[Any], default: float | None) -> Sequence[Any]:
    if default is None or type(None) not in set(map(type, values)):
        return values
    return [default if value is None else value for value in values]
