"""Choosing among a sheet's signs of an outline."""

import re
from collections.abc import Callable, Mapping

from taskschedule.errors import InputError
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.sheets import Sheet
from taskschedule.formats.task_lists import outline
from taskschedule.formats.task_lists.edges import Edge
from taskschedule.formats.task_lists.layout import indents
from taskschedule.formats.task_lists.roles import Roles
from taskschedule.text import counted, listed, quoted


def depths_of(text: str, sheet: Sheet, draft: Draft, levels: Mapping[int, int] | None) -> list[int]:
    if levels:
        return [2 * levels.get(line, 0) for line, _ in sheet.rows]
    names = [*draft.task_names("label"), *draft.task_names("id")]
    columns = [sheet.header.index(name) for name in names if name in sheet.header]
    if not columns or not re.search(r'(^|[\n,;\t|"])[ \xa0]{2}', text):
        return [0] * len(sheet.rows)
    depths = indents(text, sheet, columns[0])
    ends = {depth + len(cell) for depth, cell in zip(depths, sheet.cells(columns[0]), strict=True)}
    return depths if len(ends) > 1 and depths[0] == min(depths) else [0] * len(depths)  # aligned


def summaries_of(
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
