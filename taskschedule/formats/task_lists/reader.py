"""From the text of a sheet to a draft."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from taskschedule.errors import InputError, warn
from taskschedule.formats.columns import Columns
from taskschedule.formats.constraints import PARSERS
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.durations import is_time, parts_of, unit_in
from taskschedule.formats.parsing.numerals import readings
from taskschedule.formats.parsing.sheets import Sheet
from taskschedule.formats.task_lists import outline, ragged
from taskschedule.formats.task_lists.layout import indents, task_table
from taskschedule.formats.task_lists.links import NOTHING, are_all_known, checked_links
from taskschedule.formats.task_lists.roles import Roles, Table, named_rows, numberings
from taskschedule.formats.task_lists.scale import Scale, scale_for
from taskschedule.model import limits
from taskschedule.text import counted, listed, quoted, unguard_formula

_TOTALS = {"total", "totals", "sum", "grand total"}


class Edge(NamedTuple):
    """Between rows. Its times are still text."""

    source: int
    target: int
    line: int
    transfer: str
    lag: str
    is_listed_lag: bool = False  # in a column of its own


def read_sheet(text: str, draft: Draft, levels: Mapping[int, int] | None = None) -> None:
    """`levels` are those of a workbook's grouped rows, by line."""
    sheet = task_table(text, draft.fields, draft.guesses)
    has_header = bool(sheet.header)
    if not has_header:
        ragged.name_columns(sheet, draft.guesses)
    spills = _gather_spills(sheet, draft)
    _drop_total(sheet, draft)
    lines, table = [line for line, _ in sheet.rows], _hand_over(sheet, draft)
    if not lines:
        raise InputError("it has a header, but no tasks")
    roles = Roles(table, lines, draft, has_header)
    link_names, is_behind = roles.link_columns()
    id_name, ids = roles.ids(_joined(table, link_names, len(lines)))
    if not link_names and "parents" not in draft.fields.chosen:
        link_names, is_behind = roles.hidden_links(ids)
    cells = _joined(table, link_names, len(lines))
    for line in spills[:1] if spills and not are_all_known(cells, ids) else ():
        raise ragged.too_many_cells(line)
    _note_zero(cells, ids, draft)
    edges, used = _edges(roles, sheet.delimiter, ids, cells, is_behind)
    time_name = roles.times()
    durations = table[time_name] if time_name else [""] * len(lines)
    scale = _scale(sheet, draft, time_name, durations, edges, table)
    weights = [scale.value(cell, line) for cell, line in zip(durations, lines, strict=True)]
    summaries, source = _summaries(
        roles, ids, weights, edges, partial(_indents, text, sheet, draft, levels)
    )
    if id_name not in table and not roles.named("label"):
        _label_by_name(roles)
    for name in filter(None, (id_name, time_name, source, *link_names, *used)):
        draft.task_fields.cells[name] = {}
    _drop_repeats(roles, link_names, ids, edges)
    _convert_other_times(draft, scale, lines)
    _fill(draft, ids, weights, lines, summaries)
    _add_edges(draft, ids, edges, summaries, scale, used)


def _table(sheet: Sheet) -> Table:
    table: Table = {}
    for column, heading in enumerate(sheet.header):
        name = unguard_formula(heading) or f"column {column + 1}"
        while name in table:
            name += "'"
        table[name] = list(map(unguard_formula, sheet.cells(column)))
    return table


def _hand_over(sheet: Sheet, draft: Draft) -> Table:
    table, draft.task_fields = _table(sheet), Columns()
    for name, cells in table.items():
        draft.task_fields.put(name, cells)
    is_counted = draft.fields.chosen.get("id") in numberings([1])
    draft.fields.check_found([*table, *[draft.fields.chosen.get("id", "")] * is_counted])
    draft.ids = [cell for name in draft.task_names("id") for cell in table[name]]  # for now, all
    return table


def _column(sheet: Sheet, draft: Draft, *meanings: str) -> int | None:
    names = list(_hand_over(replace(sheet, rows=[]), draft))
    found = [name for meaning in meanings for name in draft.task_names(meaning)]
    return names.index(found[0]) if found else None


def _gather_spills(sheet: Sheet, draft: Draft) -> list[int]:
    column, last = _column(sheet, draft, "parents", "children"), ragged.width_of(sheet.header) - 1
    if column is None and last not in (0, _column(sheet, draft, "weight")):
        column = last if not all(is_time(cell) for cell in sheet.cells(last)) else None
    lines = ragged.gather_spills(sheet, column)
    if lines and column is not None and sheet.delimiter.strip(" "):
        more = f" and {len(lines) - 1:,} more" * (len(lines) > 1)
        name = quoted(sheet.header[column])
        draft.guesses.append(f"the extra cells of line {lines[0]}{more} as part of {name}")
    return lines


def _drop_total(sheet: Sheet, draft: Draft) -> None:
    """A last row called Total that holds the sum of the others is no task."""
    if len(sheet.rows) < 3 or sheet.cells(_column(sheet, draft, "parents"))[-1]:
        return
    line, cells = sheet.rows[-1]
    if not _TOTALS.intersection(cell.lower().rstrip(":") for cell in cells):
        return
    named = _column(sheet, draft, "weight")
    for column in range(len(sheet.header)) if named is None else [named]:
        *parts, total = sheet.cells(column)
        amounts = [readings(part) for part in parts]
        sums = (
            (sum(a.get(mark, 0) for a in amounts), own) for mark, own in readings(total).items()
        )
        if parts_of(total) or any(math.isclose(*pair, rel_tol=1e-3) for pair in sums):
            warn(f"line {line} is the total of the others, so it is not taken as a task")
            sheet.rows.pop()
            return


def _joined(table: Table, names: list[str], count: int) -> list[str]:
    if len(names) < 2:
        return table[names[0]] if names else [""] * count
    rows = zip(*(table[name] for name in names), strict=True)
    return [";".join(cell for cell in row if cell.lower() not in NOTHING) for row in rows]


def _note_zero(cells: list[str], ids: list[str], draft: Draft) -> None:
    for word in sorted({"0", "-1"}.intersection(cells).difference(ids)):
        draft.guesses.append(f"{word} as no predecessor")


def _edges(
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
    if cell.lower() in NOTHING or (count == 0 and set(readings(cell).values()) == {0}):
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


def _scale(
    sheet: Sheet,
    draft: Draft,
    name: str | None,
    durations: list[str],
    edges: list[Edge],
    table: Table,
) -> Scale:
    costs, lags = {edge.transfer for edge in edges}, {edge.lag for edge in edges}
    releases = {cell for own in _other_times(draft) for cell in table[own]}
    amounts = (re.sub(r"\s*[a-zA-Z?]+$", "", cell) for cell in {*durations, *costs})
    mark, unit = sheet.mark(amounts), unit_in(name) if name else None
    waits = costs | lags | releases
    scale = scale_for(set(durations), waits, unit, mark, draft.hours_per_day, draft.guesses)
    if scale.unit:
        draft.attributes["time_unit"] = scale.unit
    return scale


def _indents(text: str, sheet: Sheet, draft: Draft, levels: Mapping[int, int] | None) -> list[int]:
    if levels:
        return [2 * levels.get(line, 0) for line, _ in sheet.rows]
    names = [*draft.task_names("label"), *draft.task_names("id")]
    columns = [sheet.header.index(name) for name in names if name in sheet.header]
    if not columns or not re.search(r'(^|[\n,;\t|"])[ \xa0]{2}', text):
        return [0] * len(sheet.rows)
    depths = indents(text, sheet, columns[0])
    ends = {depth + len(cell) for depth, cell in zip(depths, sheet.cells(columns[0]), strict=True)}
    return depths if len(ends) > 1 and depths[0] == min(depths) else [0] * len(depths)  # aligned


def _summaries(
    roles: Roles,
    ids: list[str],
    weights: list[float | str | None],
    edges: list[Edge],
    depths: Callable[[], list[int]],
) -> tuple[dict[int, list[int]], str]:
    """The rows of work under each summary row, and the column that says so."""
    draft = roles.draft
    times = [time if isinstance(time, float) else None for time in weights]
    members: dict[int, list[int]] = {}
    for found in outline.outlines(roles.table, roles.free, ids, draft, depths):
        if found.is_sure or (
            any(o is not None for o in found.owners)
            and found.fits(times, (edge[:2] for edge in edges))
        ):
            source, members = found.source, found.members()
            break
    else:
        usable = {name: roles.table[name] for name in draft.fields.without_ignored(roles.table)}
        source, rows = outline.flagged_rows(usable)
        members = {row: [] for row in rows}
        for edge in edges:
            if edge.source in members or edge.target in members:
                raise InputError(
                    f"line {edge.line} links a summary row, but no column says which rows are "
                    "under it. Export Outline Level too"
                )
    if members:
        names = listed([ids[row] for row in sorted(members)], most=3)
        count = counted(len(members), "row")
        draft.guesses.append(f"{count} as summaries and no work, by {quoted(source)} ({names})")
    return members, source if source in roles.table and source not in roles.named("label") else ""


def _drop_repeats(roles: Roles, link_names: list[str], ids: list[str], edges: list[Edge]) -> None:
    """Other columns of links that only say the same again."""
    for meaning in ("parents", "children"):
        for name in roles.named(meaning):
            own = None if name in link_names else named_rows(roles.table[name], ids)
            pairs = {(edge.target, edge.source) for edge in edges} if own else set()
            if own and pairs >= (own if meaning == "parents" else {(b, a) for a, b in own}):
                roles.draft.task_fields.cells[name] = {}


def _label_by_name(roles: Roles) -> None:
    """Where rows are numbered, the column that would have held the ids holds their names."""
    cells = roles.draft.task_fields.cells
    for name in [*roles.draft.task_names("id"), *roles.free][:1]:
        cells["label"], cells[name] = cells[name], {}


def _other_times(draft: Draft) -> list[str]:
    return [*draft.task_names("release"), *draft.task_names("spread")]


def _convert_other_times(draft: Draft, scale: Scale, lines: list[int]) -> None:
    for name in _other_times(draft) if scale.unit else ():
        cells = draft.task_fields.cells[name]
        if all(map(is_time, cells.values())):
            values = {
                row: scale.value(cell, lines[row], unit_in(name)) for row, cell in cells.items()
            }
            cells.update(values)


def _fill(
    draft: Draft,
    ids: list[str],
    weights: list[float | str | None],
    lines: list[int],
    summaries: dict[int, list[int]],
) -> None:
    rows = [row for row in range(len(ids)) if row not in summaries]
    for row in rows:
        if not ids[row]:
            raise InputError(f"line {lines[row]} names no task")
    draft.ids, draft.weights = [ids[row] for row in rows], [weights[row] for row in rows]
    if not summaries:
        return
    columns = draft.task_fields.cells
    for name in (name for meaning in PARSERS for name in draft.task_names(meaning)):
        if any(row in summaries for row in columns[name]):
            draft.unused_parts.append(f"{name} of summary rows")
    for name, cells in columns.items():
        columns[name] = {place: cells[row] for place, row in enumerate(rows) if row in cells}


def _add_edges(
    draft: Draft,
    ids: list[str],
    edges: list[Edge],
    summaries: dict[int, list[int]],
    scale: Scale,
    used: list[str],
) -> None:
    """A link of a summary row binds every row under it."""
    transfer_unit, lag_unit = (
        next((unit_in(name) for name in draft.task_names(m) if name in used), None)
        for m in ("transfer", "lag")
    )
    lag_name = next((name for name in draft.task_names("lag") if name in used), "lag")
    sizes = ([len(summaries.get(end, "1")) for end in edge[:2]] for edge in edges)
    limits.check_expansion(sum(map(math.prod, sizes)) if summaries else 0, 1)
    seen = set()
    for edge in (
        sorted(edges, key=lambda e: e.source not in summaries and e.target not in summaries)
        if summaries
        else edges
    ):
        cost = scale.value(edge.transfer, edge.line, transfer_unit) if edge.transfer else None
        lag = scale.value(edge.lag, edge.line, lag_unit) if edge.lag else None
        if isinstance(lag, str) and not edge.is_listed_lag:
            raise InputError(f"line {edge.line}: the lag {quoted(lag)} is no time")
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
