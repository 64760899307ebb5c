"""The rows that are no work: inactive ones, and summaries whose times agree with their parts."""

import graphlib
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from taskschedule.errors import InputError, warn
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import Sheet
from taskschedule.formats.task_lists.layout import indents
from taskschedule.formats.task_lists.outline import Evidence, Outline, outlines
from taskschedule.formats.task_lists.roles import Roles
from taskschedule.formats.unused import field_option
from taskschedule.model.durations import is_time
from taskschedule.text import counted, listed, quoted

ROUNDING = 0.005  # of a time that a sheet shows
LINKED = -1  # in place of a row: a summary and its parts wait for each other
_YES, _NO = ("yes", "true"), ("no", "false")

Times = list[float | None]  # by row


class Link(NamedTuple):
    source: int
    target: int
    lag: float


def depths_of(text: str, sheet: Sheet, draft: Draft, levels: Mapping[int, int] | None) -> list[int]:
    if levels:
        return [2 * levels.get(line, 0) for line, _ in sheet.rows]
    if not re.search(r'(^|[\n,;\t|"])[ \xa0]{2}', text):
        return []
    names = [*draft.task_names("label"), *draft.task_names("id")]
    columns = [sheet.header.index(name) for name in names if name in sheet.header]
    if not draft.task_names("label"):  # then the names are the first cells with letters
        first = enumerate(sheet.rows[0][1])
        columns[:0] = [column for column, cell in first if cell and not is_time(cell)][:1]
    if not columns:
        return []
    depths = indents(text, sheet, columns[0])
    ends = {depth + len(cell) for depth, cell in zip(depths, sheet.cells(columns[0]), strict=True)}
    return depths if len(ends) > 1 and depths[0] == min(depths) else []  # aligned


def _answers(roles: Roles, heading: str) -> tuple[str, list[str]]:
    """The column of Yes and No under this heading, if there is one."""
    for name in roles.draft.fields.without_ignored(roles.table):
        if spelling(name) == heading:
            cells = [cell.lower() for cell in roles.table[name]]
            if set(cells) <= {*_YES, *_NO, ""}:
                return name, cells
    return "", []


def inactive_rows(roles: Roles, ids: list[str]) -> list[int]:
    name, cells = _answers(roles, "active")
    rows = [row for row, cell in enumerate(cells) if cell in _NO]
    if not name or len(rows) == len(ids):
        return []
    roles.draft.task_fields.cells[name] = {}
    if rows:
        names, count = listed([ids[row] for row in rows], most=3), counted(len(rows), "row")
        roles.draft.guesses.append(f"{count} as inactive and no work, by {quoted(name)} ({names})")
    return rows


def summaries_of(
    roles: Roles, ids: list[str], times: Times, links: list[Link], depths: Callable[[], list[int]]
) -> tuple[dict[int, list[int]], str]:
    """The rows of work under each summary row, and the column that says so."""
    untimed, doubts = {row for row, time in enumerate(times) if time is None}, []
    for outline in outlines(roles, ids, untimed, depths):
        members = outline.members()
        if not members and outline.evidence not in (Evidence.OPTION, Evidence.HEADING):
            continue
        if outline.evidence is Evidence.CELLS and max(map(len, members.values())) < 2:
            continue  # two equal times are no evidence
        if (row := _disagreeing_row(outline, members, times, links)) is None:
            source = outline.source
            break
        if outline.evidence is not Evidence.CELLS and row != LINKED:
            doubts.append((outline.source, row))
    else:
        source, members = _flagged(roles, times, links)
        for name, row in doubts[:1] if not members else ():
            advice = f". If they are summaries, add {field_option('level', name)}"
            warn(
                f"every row counts as work: by {quoted(name)}, {quoted(ids[row])} could be a "
                f"summary, but its time is not that of its parts{advice * (name in roles.table)}"
            )
    if members:
        names = listed([ids[row] for row in sorted(members)], most=3)
        count = counted(len(members), "row")
        roles.draft.guesses.append(
            f"{count} as summaries and no work, by {quoted(source)} ({names})"
        )
    return members, source if source in roles.table and source not in roles.named("label") else ""


def _disagreeing_row(
    outline: Outline, members: dict[int, list[int]], times: Times, links: list[Link]
) -> int | None:
    """A summary that takes neither as long as its parts together, nor as their links make them.

    Under a heading that means nothing else, it may be longer: calendars leave gaps.
    """
    if outline.evidence is Evidence.OPTION:
        return None
    parts = {row: [times[part] or 0 for part in own] for row, own in members.items()}
    if outline.evidence is Evidence.HEADING:
        return next((row for row, own in parts.items() if 0 < (times[row] or 0) < max(own)), None)
    if (spans := _spans(outline, members, times, links)) is None:
        return LINKED
    for row, own in parts.items():
        lengths, time = (sum(own), spans[row]), times[row]
        if time is not None and not any(math.isclose(time, n, rel_tol=ROUNDING) for n in lengths):
            return row
    return None


def _spans(
    outline: Outline, members: dict[int, list[int]], times: Times, links: list[Link]
) -> dict[int, float] | None:
    """From each summary's first start to its last finish. None if the links make a cycle.

    Event 2r is the start of row r, and 2r + 1 its finish.
    """
    waits: dict[int, dict[int, float]] = defaultdict(dict)
    for row, owner in enumerate(outline.owners):
        waits[2 * row + 1][2 * row] = 0 if row in members else times[row] or 0
        if owner is not None:
            waits[2 * row][2 * owner] = waits[2 * owner + 1][2 * row + 1] = 0
    for link in links:
        waits[2 * link.target][2 * link.source + 1] = link.lag
    earliest: dict[int, float] = {}
    try:
        for event in graphlib.TopologicalSorter(waits).static_order():
            earliest[event] = max(
                (earliest[e] + wait for e, wait in waits[event].items()), default=0
            )
    except graphlib.CycleError:
        return None
    first = {row: min(earliest[2 * part] for part in parts) for row, parts in members.items()}
    return {row: earliest[2 * row + 1] - start for row, start in first.items()}


def _flagged(roles: Roles, times: Times, links: list[Link]) -> tuple[str, dict[int, list[int]]]:
    """Rows that are marked as summaries, with nothing to say where their parts end."""
    name, cells = _answers(roles, "summary")
    rows = {row for row, cell in enumerate(cells) if cell in _YES}
    spelled = {spelling(own): own for own in roles.draft.fields.without_ignored(roles.table)}
    if not name and roles.may_guess and spelled.keys() >= {"activityid", "activityname"}:
        name = spelled["activityname"]  # Primavera's bands have none
        rows = {row for row, cell in enumerate(roles.table[name]) if not cell}
    for row in rows:
        first = next((part for part in range(row, len(times)) if part not in rows), None)
        if first is None or 0 < (times[row] or 0) < (times[first] or 0):
            return "", {}
    for link in links:
        if link.source in rows or link.target in rows:
            raise InputError(
                f"line {roles.lines[link.target]} links a summary row, but no column says which "
                "rows are under it. Export Outline Level too"
            )
    return name, {row: [] for row in sorted(rows)}
