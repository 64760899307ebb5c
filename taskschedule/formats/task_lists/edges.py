"""A sheet's links, with their transfers and lags, as edges."""

import math
import re
from typing import NamedTuple

from taskschedule.errors import InputError
from taskschedule.formats.draft import Draft
from taskschedule.formats.spellings import is_nothing
from taskschedule.formats.task_lists.links import checked_links
from taskschedule.formats.task_lists.roles import Roles
from taskschedule.model import limits
from taskschedule.model.durations import parts_of, unit_in
from taskschedule.model.time_scale import TimeScale
from taskschedule.numerals import readings
from taskschedule.text import quoted


class Edge(NamedTuple):
    """Between rows. Its times are still text."""

    source: int
    target: int
    line: int
    transfer: str
    lag: str
    is_listed_lag: bool = False  # in a column of its own


def edges_of(
    roles: Roles, delimiter: str, ids: list[str], cells: list[str], is_behind: bool
) -> tuple[list[Edge], list[str]]:
    """And the columns of transfers and lags that went into them."""
    known, row_of = set(ids) - {""}, {task: row for row, task in enumerate(ids)}
    role = "successor" if is_behind else "predecessor"
    links = [
        checked_links(cell, known, line, role) if cell else []
        for cell, line in zip(cells, roles.lines, strict=True)
    ]
    lists, used = {}, []
    for meaning, what in (("transfer", "transfer cost"), ("lag", "lag")):
        for name in roles.named(meaning)[:1]:
            rows = zip(roles.lines, roles.table[name], links, strict=True)
            try:
                lists[meaning] = [_costs(k, c, len(own), delimiter, what) for k, c, own in rows]
                used.append(name)
            except InputError as error:
                if meaning == "transfer":
                    raise
                roles.draft.reasons[name] = str(error)
    edges, blank = [], [[""] * len(own) for own in links]
    rows_of_links = zip(
        roles.lines, links, lists.get("transfer", blank), lists.get("lag", blank), strict=True
    )
    for row, (line, own, costs, lags) in enumerate(rows_of_links):
        for (task, _, lag), cost, listed_lag in zip(own, costs, lags, strict=True):
            if lag and listed_lag:
                raise InputError(f"line {line} gives a link two lags. Keep one")
            ends = (row, row_of[task]) if is_behind else (row_of[task], row)
            edges.append(Edge(*ends, line, cost, lag or listed_lag, bool(listed_lag)))
    return edges, used


def _costs(line: int, cell: str, count: int, delimiter: str, what: str) -> list[str]:
    """A cost for each predecessor, from a list of as many or from one for all."""
    if count and cell.replace(";", "").isdigit() and len(costs := cell.split(";")) == count:
        return costs
    if is_nothing(cell) or (count == 0 and set(readings(cell).values()) == {0}):
        return [""] * count
    if count == 1 and readings(cell):
        return [cell]
    if count and len(parts_of(cell) or ()) == 1:
        return [cell] * count
    costs = re.split(r"\s*[;|\n]\s*|,\s+|\s+(?![^\W\d])", cell.strip("[]() "))
    if len(costs) == 1 and costs[0].count(",") == count - 1 > 0:
        if delimiter == ";" and readings(cell):
            raise InputError(
                f"line {line}: {quoted(cell)} could be one {what} or two. "
                "Give one for each predecessor, with a space between"
            )
        costs = costs[0].split(",")
    if count == 0 or len(costs) not in (1, count):
        raise InputError(f"line {line} has {count} predecessors but {len(costs)} {what}s")
    return costs * (count // len(costs))


def bridged(edges: list[Edge], rows: list[int]) -> list[Edge]:
    """Without these rows: what followed one now follows its predecessors, as in MS Project."""
    for row in rows:
        into, out = ([edge for edge in edges if edge[end] == row] for end in (1, 0))
        edges = [edge for edge in edges if row not in edge[:2]]
        pairs = {edge[:2] for edge in edges}
        bridges = (Edge(a.source, b.target, b.line, "", "") for a in into for b in out)
        edges += [edge for edge in bridges if edge[:2] not in pairs]
    return edges


def add_edges(
    draft: Draft,
    ids: list[str],
    edges: list[Edge],
    summaries: dict[int, list[int]],
    scale: TimeScale,
    used: list[str],
) -> None:
    """A link of a summary row binds every row under it. One that the draft has already stays."""
    transfer_unit = next((unit_in(n) for n in draft.task_names("transfer") if n in used), None)
    lag_name = next((name for name in draft.task_names("lag") if name in used), "lag")
    if present := set(zip(draft.sources, draft.targets, strict=True)):
        edges = [edge for edge in edges if (ids[edge.source], ids[edge.target]) not in present]
    sizes = ([len(summaries.get(end, "1")) for end in edge[:2]] for edge in edges)
    limits.check_expansion(sum(map(math.prod, sizes)) if summaries else 0, 1)
    seen = set()
    if summaries:  # their links first, so that a task's own repeat of one is known
        edges = sorted(edges, key=lambda e: e.source not in summaries and e.target not in summaries)
    for edge in edges:
        cost, lag, where = None, edge.lag, f"line {edge.line}"
        if edge.transfer:
            cost = scale.value(where, edge.transfer, transfer_unit)
        if lag and not edge.is_listed_lag and isinstance(scale.value(where, lag), str):
            raise InputError(f"{where}: the lag {quoted(lag)} is no time")
        fields = {lag_name: lag} if lag else None
        if edge.source not in summaries and edge.target not in summaries:
            if (edge.source, edge.target, cost, lag) not in seen:
                draft.add_edge(ids[edge.source], ids[edge.target], cost, fields)
            continue
        sources, targets = (summaries.get(end, [end]) for end in edge[:2])
        if not set(sources).isdisjoint(targets):
            raise InputError(f"line {edge.line} links a row to itself, or to its own summary row")
        for link in ((source, target, cost, lag) for source in sources for target in targets):
            if link not in seen:
                draft.add_edge(ids[link[0]], ids[link[1]], cost, fields)
                seen.add(link)
