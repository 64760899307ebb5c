"""From the text of a sheet to a draft."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from taskschedule.errors import InputError, warn
from taskschedule.formats.columns import Columns
from taskschedule.formats.constraints import PARSERS
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.durations import is_time, parts_of, unit_in
from taskschedule.formats.parsing.numerals import readings
from taskschedule.formats.parsing.sheets import Sheet
from taskschedule.formats.task_lists import ragged
from taskschedule.formats.task_lists.edges import Edge, add_edges, edges_of
from taskschedule.formats.task_lists.layout import task_table
from taskschedule.formats.task_lists.links import NOTHING, are_all_known
from taskschedule.formats.task_lists.roles import Roles, Table, named_rows, numberings
from taskschedule.formats.task_lists.scale import Scale, scale_for
from taskschedule.formats.task_lists.summaries import depths_of, summaries_of
from taskschedule.text import quoted, unguard_formula

_TOTALS = {"total", "totals", "sum", "grand total"}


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
    if link_names:
        roles.refuse_hidden_spill(link_names[-1], ids)
    _note_zero(cells, ids, draft)
    edges, used = edges_of(roles, sheet.delimiter, ids, cells, is_behind)
    time_name = roles.times()
    durations = table[time_name] if time_name else [""] * len(lines)
    scale = _scale(sheet, draft, time_name, durations, edges, table)
    weights = [scale.value(cell, line) for cell, line in zip(durations, lines, strict=True)]
    summaries, source = summaries_of(
        roles, ids, weights, edges, partial(depths_of, text, sheet, draft, levels)
    )
    if id_name not in roles.named("id") and not roles.named("label"):
        _label_by_name(roles, is_counted=id_name not in table)
    for name in filter(None, (id_name, time_name, source, *link_names, *used)):
        draft.task_fields.cells[name] = {}
    _drop_repeats(roles, link_names, ids, edges)
    _convert_other_times(draft, scale, lines)
    _fill(draft, ids, weights, lines, summaries)
    add_edges(draft, ids, edges, summaries, scale, used)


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


def _drop_repeats(roles: Roles, link_names: list[str], ids: list[str], edges: list[Edge]) -> None:
    """Other columns of links that only say the same again."""
    for meaning in ("parents", "children"):
        for name in roles.named(meaning):
            own = None if name in link_names else named_rows(roles.table[name], ids)
            pairs = {(edge.target, edge.source) for edge in edges} if own else set()
            if own and pairs >= (own if meaning == "parents" else {(b, a) for a, b in own}):
                roles.draft.task_fields.cells[name] = {}


def _label_by_name(roles: Roles, is_counted: bool) -> None:
    """Where rows are numbered, the column that would have held the ids holds their names."""
    cells = roles.draft.task_fields.cells
    for name in [*roles.draft.task_names("id"), *roles.free * is_counted][:1]:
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
