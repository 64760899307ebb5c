"""From the text of a sheet to a draft."""

import contextlib
import copy
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from taskschedule.errors import InputError, warn
from taskschedule.formats.columns import Columns
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import Sheet
from taskschedule.formats.spellings import ID, OF_TASKS, PARENTS, WEIGHT, is_nothing
from taskschedule.formats.task_lists import ragged, words
from taskschedule.formats.task_lists.edges import Edge, add_edges, bridged, edges_of
from taskschedule.formats.task_lists.layout import task_table
from taskschedule.formats.task_lists.link_types import LinkTypeError, are_link_types
from taskschedule.formats.task_lists.links import are_all_known
from taskschedule.formats.task_lists.roles import Roles, Table, is_acyclic, named_rows, numberings
from taskschedule.formats.task_lists.scale import scale_for
from taskschedule.formats.task_lists.summaries import Link, depths_of, inactive_rows, summaries_of
from taskschedule.formats.task_lists.words import OWN_HEADINGS
from taskschedule.model.durations import is_time, smallest, unit_in, units_in
from taskschedule.model.fields import FIELDS
from taskschedule.model.time_scale import WORKING_DAY, TimeScale
from taskschedule.text import listed, quoted, unguard_formula

_DECLARED = {name for meaning, names in OF_TASKS.items() for name in names if meaning != "children"}


def read_sheet(text: str, draft: Draft, levels: Mapping[int, int] | None = None) -> None:
    """`levels` are those of a workbook's grouped rows, by line.

    Where the usual headings declare the tasks, a fault in what the other columns seem to say does
    not keep the sheet from opening. It is read by those headings alone, with a warning.
    """
    sheet = task_table(text, draft.fields, draft.guesses)
    untouched, spelled = copy.deepcopy(draft, {id(draft.times): draft.times}), _spelled(sheet)
    try:
        _read(text, sheet, draft, levels, may_guess=spelled[: len(OWN_HEADINGS)] != OWN_HEADINGS)
    except InputError as doubt:
        needed = (*WEIGHT, *(PARENTS if draft.default_weight is not None else ()))
        is_declared = not (set(ID).isdisjoint(spelled) or set(needed).isdisjoint(spelled))
        if isinstance(doubt, LinkTypeError) or not is_declared or draft.fields.pairs:
            raise
        vars(draft).update(vars(untouched))
        others = tuple(name for name in sheet.header if spelling(name) not in _DECLARED)
        draft.fields = replace(draft.fields, ignored=draft.fields.ignored + others)
        try:
            _read(text, task_table(text, draft.fields, []), draft, None, may_guess=False)
        except InputError:
            raise doubt from None
        warn(f"{listed(others)} not used: {doubt}" if others else f"read as it stands: {doubt}")


def _spelled(sheet: Sheet) -> tuple[str, ...]:
    return tuple(map(spelling, sheet.header))


def _read(
    text: str, sheet: Sheet, draft: Draft, levels: Mapping[int, int] | None, may_guess: bool
) -> None:
    has_header = bool(sheet.header)
    if not has_header:
        ragged.name_columns(sheet, draft.guesses)
    spills = _gather_spills(sheet, draft, may_guess)
    _drop_total(sheet, draft)
    lines, table = [line for line, _ in sheet.rows], _hand_over(sheet, draft)
    if not lines:
        raise InputError("it has a header, but no tasks")
    roles = Roles(table, lines, draft, has_header, may_guess)
    id_name, ids, link_names, is_behind = _ids_and_links(roles, spills)
    cells = _joined(table, link_names, len(lines))
    _note_zero(cells, ids, draft)
    edges, used = edges_of(roles, sheet.delimiter, ids, cells, is_behind)
    time_name = roles.times()
    durations = table[time_name] if time_name else [""] * len(lines)
    draft.scale = scale = _scale(sheet, draft, time_name, durations, edges, table)
    weights = _times(scale, durations, lines)
    inactive = inactive_rows(roles, ids)
    edges = bridged(edges, inactive)
    times = [weight if isinstance(weight, float) else None for weight in weights]
    for row in inactive:
        times[row] = 0.0
    links = [Link(edge.source, edge.target, _wait(scale, edge)) for edge in edges]
    depths = partial(depths_of, text, sheet, draft, levels)
    summaries, source = summaries_of(roles, ids, times, links, depths)
    if inactive:
        summaries = {row: sorted(set(own).difference(inactive)) for row, own in summaries.items()}
        summaries |= {row: [] for row in inactive}
    if id_name not in roles.named("id") and not roles.named("label"):
        _label_by_name(roles, is_counted=id_name not in table)
    for name in filter(None, (id_name, time_name, source, *link_names, *used)):
        draft.task_fields.cells[name] = {}
    _drop_repeats(roles, link_names, ids, edges)
    _fill(draft, ids, weights, lines, summaries)
    add_edges(draft, ids, edges, summaries, scale, used)


def _ids_and_links(roles: Roles, spills: list[int]) -> tuple[str, list[str], list[str], bool]:
    """The ids' column and the ids; the links' columns, and whether they list successors."""
    table, count, chosen = roles.table, len(roles.lines), roles.draft.fields.chosen
    names, is_behind = roles.link_columns()
    is_hidden = not names and "parents" not in chosen and not roles.draft.sources
    cells = roles.cells_that_name_codes() if is_hidden else _joined(table, names, count)
    id_name, ids = roles.ids(cells)
    if is_hidden:
        names, is_behind = roles.hidden_links(ids)
    cells = _joined(table, names, count)
    if spills and not are_all_known(cells, ids):
        raise ragged.too_many_cells(spills[0])
    if names:
        roles.refuse_hidden_spill(names[-1], ids)
        _check_link_types(roles, cells)
    if (is_behind or len(names) > 1) and not is_acyclic(named_rows(cells, ids) or set()):
        raise InputError(f"as links, the cells of {listed(names)} form a cycle")
    return id_name, ids, names, is_behind


def _check_link_types(roles: Roles, links: list[str]) -> None:
    """A column of its own may give each row's types of link."""
    columns = roles.draft.task_fields.cells
    for name in [*roles.free, *roles.named("type")] if roles.may_guess else ():
        cells = columns[name]
        if any(links[row] for row in cells) and not roles.draft.fields.named("type", [name]):
            linked = {row: cell for row, cell in cells.items() if not is_nothing(links[row])}
            if are_link_types(name, linked, lambda row: f"line {roles.lines[row]}"):
                columns[name] = {}


def _times(scale: TimeScale, cells: list[str], lines: list[int]) -> list[object]:
    if scale.unit == scale.bare and all(cell.isascii() and cell.isdigit() for cell in cells):
        return list(map(float, cells))
    return [scale.value(f"line {line}", cell) for cell, line in zip(cells, lines, strict=True)]


def _wait(scale: TimeScale, edge: Edge) -> float:
    """A lag that can't be read is the draft's to report."""
    with contextlib.suppress(InputError):
        return scale.parse("a lag", edge.lag) if edge.lag else 0.0
    return 0.0


def _table(sheet: Sheet) -> Table:
    """Without the empty columns that have no heading."""
    table: Table = {}
    for column, heading in enumerate(sheet.header):
        cells = sheet.cells(column)
        if heading or any(cells) or not sheet.rows:
            name = unguard_formula(heading) or f"column {column + 1}"
            while name in table:
                name += "'"
            table[name] = list(map(unguard_formula, cells))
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


def _gather_spills(sheet: Sheet, draft: Draft, may_guess: bool) -> list[int]:
    """Gives the lines whose links were put together from more cells than the header has."""
    column, last = _column(sheet, draft, "parents", "children"), ragged.width_of(sheet.header) - 1
    mended, keys = {}, _column(sheet, draft, "id")
    if may_guess and sheet.delimiter.strip(" "):
        is_notes = column not in (None, last) or words.OF_NOTES.search(spelling(sheet.header[last]))
        is_free = last not in {_column(sheet, draft, meaning) for meaning in OF_TASKS}
        ids = set(sheet.cells(keys or 0)) - {""}
        mended = ragged.gather_by_kinds(sheet, column, last if is_notes and is_free else None, ids)
    if column is None and last not in (0, _column(sheet, draft, "weight")):
        column = last if not all(is_time(cell) for cell in sheet.cells(last)) else None
    spills = ragged.gather_spills(sheet, column)
    if column is not None and sheet.delimiter.strip(" "):
        mended |= dict.fromkeys(spills, column)
    for place in sorted(set(mended.values())):
        lines = sorted(line for line, own in mended.items() if own == place)
        more = f" and {len(lines) - 1:,} more" * (len(lines) > 1)
        name = quoted(sheet.header[place])
        draft.guesses.append(f"the extra cells of line {lines[0]}{more} as part of {name}")
    return spills


def _drop_total(sheet: Sheet, draft: Draft) -> None:
    """A last row that holds the sum of the others, and is called Total or has no id, is no task."""
    if len(sheet.rows) < 3:
        return
    last, ids = replace(sheet, rows=sheet.rows[-1:]), _column(sheet, draft, "id")
    (line, cells), has_no_id = last.rows[0], ids is not None and last.cells(ids) == [""]
    if (links := last.cells(_column(sheet, draft, "parents"))[0]) and not words.is_total(links):
        return
    if not (has_no_id or any(map(words.is_total, cells))):
        return
    named = _column(sheet, draft, "weight")
    for column in range(len(cells)) if named is None else [named]:
        if _ends_in_sum(sheet.cells(column), draft.hours_per_day or WORKING_DAY):
            warn(f"line {line} is the total of the others, so it is not taken as a task")
            sheet.rows.pop()
            return


def _ends_in_sum(cells: list[str], hours_per_day: float) -> bool:
    unit = smallest(units_in(cells))
    for mark in ".,":
        scale = TimeScale(unit, unit, hours_per_day, mark)
        with contextlib.suppress(InputError):
            *parts, total = (scale.value("a time", cell) for cell in cells)
            whole = sum(part for part in parts if isinstance(part, float))
            if isinstance(total, float) and math.isclose(whole, total, rel_tol=1e-3):
                return True
    return False


def _joined(table: Table, names: list[str], count: int) -> list[str]:
    if len(names) < 2:
        return table[names[0]] if names else [""] * count
    rows = zip(*(table[name] for name in names), strict=True)
    return [";".join(cell for cell in row if not is_nothing(cell)) for row in rows]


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
) -> TimeScale:
    """Columns of lags, releases and spreads may hold something else, so they raise no error."""
    costs = {edge.transfer for edge in edges}
    waits = costs | {edge.lag for edge in edges if not edge.is_listed_lag}
    optional = {edge.lag for edge in edges if edge.is_listed_lag}
    for own in (
        name for meaning in ("release", "spread", "deadline") for name in draft.task_names(meaning)
    ):
        optional.update(table[own])
    amounts = (re.sub(r"\s*[a-zA-Z?]+$", "", cell) for cell in {*durations, *costs})
    mark, unit = sheet.mark(amounts), unit_in(name) if name else None
    given = unit, mark, draft.hours_per_day, draft.guesses
    with contextlib.suppress(InputError):
        return scale_for(set(durations), waits | optional, *given)
    return scale_for(set(durations), waits, *given)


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


def _fill(
    draft: Draft,
    ids: list[str],
    weights: list[object],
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
    for name in (name for meaning in FIELDS for name in draft.task_names(meaning)):
        if any(summaries.get(row) for row in columns[name]):
            draft.unused_parts.append(f"{name} of summary rows")
    for name, cells in columns.items():
        columns[name] = {place: cells[row] for place, row in enumerate(rows) if row in cells}
