"""TGFF: tasks and arcs have types, and tables give each type's time."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

from taskschedule.errors import InputError
from taskschedule.formats.draft import Dialect, Draft, GraphFormat
from taskschedule.formats.parsing.document import COMMENTS, Document
from taskschedule.formats.parsing.sheets import Row
from taskschedule.formats.task_lists.roles import either
from taskschedule.model.machine import Machine
from taskschedule.options import real_number
from taskschedule.text import quoted

_OF_ARCS = re.compile("COMM|LINK|TRANS|ARC")
_TIME = re.compile(r"^(?!pre|setup|idle).*(time|delay|latency|cycles|wcet|cost)", re.IGNORECASE)
_KEYWORD = re.compile("TASK|ARC|PERIOD|APERIODIC|(HARD_|SOFT_)?DEADLINE", re.IGNORECASE)
_SHAPES = {"TASK": "TASK name TYPE n", "ARC": "ARC name FROM task TO task TYPE n"}


@dataclass
class _Block:
    """`rows` are those below the comment that names a table's `columns`."""

    label: str
    number: str
    columns: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def lines(self, keyword: str) -> list[Row]:
        shape = _SHAPES[keyword].split()
        found = [row for row in self.rows if row[1][0].upper() == keyword]
        for line, words in found:
            given = zip(shape, [*words, *[""] * len(shape)], strict=False)
            if any(not word or (own.isupper() and word.upper() != own) for own, word in given):
                raise InputError(f"line {line} must be as in {_SHAPES[keyword]}")
        return found

    def name_columns(self, names: list[str]) -> None:
        if not self.columns and not self.lines("TASK"):
            self.columns, self.rows = names, []

    def by_type(self, column: str) -> dict[str, float]:
        """Of a type's versions, the quickest that is valid."""
        values: dict[str, float] = {}
        for line, words in self.rows:
            if len(words) != len(self.columns):
                raise InputError(f"line {line} must give {' '.join(self.columns)}")
            cells = dict(zip(self.columns, words, strict=True))
            value = real_number(f"line {line}: {column}", cells[column])
            value = math.inf if cells.get("valid") == "0" else value
            values[words[0]] = min(value, values.get(words[0], math.inf))
        return values


def _blocks(text: str) -> list[_Block]:
    blocks, block = [], None
    for line, raw in enumerate(text.split("\n"), 1):
        words, remark = (part.split() for part in raw.partition("#")[::2])
        if words and words[0].startswith("@"):
            number = words[1].rstrip("{") if len(words) > 1 else ""
            blocks.append(_Block(words[0][1:].rstrip("{").upper(), number))
            block = blocks[-1] if words[-1].endswith("{") else None
        elif words == ["}"]:
            block = None
        elif block is None and words:
            raise InputError(f"line {line} is outside every block: {quoted(raw.strip())}")
        elif block and words:
            block.rows.append((line, words))
        elif block and remark[1:] and remark[0].lower() == "type":
            block.name_columns(remark)
    if block is not None:
        raise InputError(f"@{block.label} {block.number} is not closed")
    return blocks


def _read(document: Document, draft: Draft) -> None:
    blocks = _blocks(document.text)
    graphs = [block for block in blocks if block.lines("TASK")]
    for block in blocks:
        if block.label == "COMMUN_QUANT":
            block.columns = block.columns or ["type", "quantity"]
    tables = [block for block in blocks if block.columns and not block.lines("TASK")]
    of_arcs = [table for table in tables if _OF_ARCS.match(table.label)]
    of_tasks = [table for table in tables if not _OF_ARCS.match(table.label)]
    _add_graphs(draft, graphs, _arc_costs(draft, of_arcs))
    if of_tasks and draft.times is None:
        _add_times(draft, of_tasks)
    words = {words[0].upper() for graph in graphs for _, words in graph.rows} - _SHAPES.keys()
    others = {block.label for block in blocks if block.rows} - {b.label for b in graphs + tables}
    draft.unused_parts += sorted(words | others)


def _column(draft: Draft, table: _Block, meaning: str) -> str:
    if named := draft.fields.named(meaning, table.columns):
        draft.task_fields.cells[named[0]] = {}
        return named[0]
    names = [name for name in table.columns[1:] if name not in ("version", "valid")]
    likely = [name for name in names if _TIME.match(name)] or names
    if len(likely) != 1:
        raise either(f"the table @{table.label} {table.number}", meaning, likely or ["NAME"])
    if len(names) > 1:
        what = "the run times" if meaning == "weight" else "the transfers"
        draft.guesses.append(f"{quoted(likely[0])} as {what}")
    return likely[0]


def _arc_costs(draft: Draft, tables: list[_Block]) -> dict[str, float] | None:
    if not tables:
        return None
    first = min(tables, key=lambda table: table.label != "COMMUN_QUANT")
    if len(tables) > 1:
        draft.guesses.append(f"@{first.label} {first.number} as the one table of transfers")
    return first.by_type(_column(draft, first, "transfer"))


def _add_graphs(draft: Draft, graphs: list[_Block], costs: dict[str, float] | None) -> None:
    for line, words in (row for graph in graphs for row in graph.rows):
        if not _KEYWORD.fullmatch(words[0]):
            raise InputError(f"line {line} begins with the unknown word {quoted(words[0])}")
    counts = Counter(name for graph in graphs for name in {w[1] for _, w in graph.lines("TASK")})
    for graph in graphs:
        ids = {w[1]: f"{graph.number}/" * (counts[w[1]] > 1) + w[1] for _, w in graph.lines("TASK")}
        for _, words in graph.lines("TASK"):
            draft.add_task(ids[words[1]], dict(zip(words[4::2], words[5::2], strict=False)))
            draft.types.append(words[3])
        for line, words in graph.lines("ARC"):
            if costs is not None and words[7] not in costs:
                raise InputError(f"line {line}: the table of transfers has no type {words[7]}")
            ends = (ids.get(name, name) for name in (words[3], words[5]))
            draft.add_edge(next(ends), next(ends), costs and costs[words[7]])
    if costs is None and draft.sources:
        draft.guesses.append("transfers as free, since no table gives them")


def _add_times(draft: Draft, tables: list[_Block]) -> None:
    """One table gives weights, and several give a processor each."""
    column = _column(draft, tables[0], "weight")
    draft.unused_parts += [f"@{t.label} {t.number}" for t in tables if column not in t.columns]
    tables = [table for table in tables if column in table.columns]
    times = [table.by_type(column) for table in tables]
    costs = [[own.get(kind, math.inf) for own in times] for kind in draft.types]
    for task, kind, row in zip(draft.ids, draft.types, costs, strict=True):
        if min(row) == math.inf:
            raise InputError(f"no table has a valid time for task {quoted(task)}, of type {kind}")
    draft.weights = [row[0] if len(tables) == 1 else None for row in costs]
    if len(tables) > 1 and costs:
        draft.machine = Machine(costs=costs, names=[f"{t.label} {t.number}" for t in tables])


FORMAT = GraphFormat(
    "tgff",
    (".tgff",),
    lambda document, _: document.opens_with(COMMENTS + r"@[A-Z_]+\s+[\d.]"),
    _read,
    Dialect(is_text=True),
)
