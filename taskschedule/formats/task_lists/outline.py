"""The signs of an outline in a sheet, each as every row's summary row."""

import re
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from taskschedule.errors import InputError
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.task_lists.roles import Roles
from taskschedule.formats.task_lists.words import SURE_OUTLINES
from taskschedule.text import quoted

INDENTATION, NUMBERING = "indentation", "numbering"
_LIKELY = ("outline", "level", "wbs", "wbscode", "indent", "hierarchy", "ancestors")
_OWNERS = ("parent", "parentid", "parenttask")
_CODE = re.compile(r"\w+(\.\w+)*\.?")
_LEVEL = re.compile(r"(\d{1,3}([.,]0+)?)?")
MOST_LEVELS = 100

Owners = list[int | None]  # each row's summary row


class Evidence(Enum):
    """What says that a column is an outline."""

    OPTION = auto()
    HEADING = auto()  # such as Outline Level, which means nothing else
    HINT = auto()  # such as Level, or ids as in 1.2
    CELLS = auto()  # under any other heading


class Outline(NamedTuple):
    source: str
    owners: Owners
    evidence: Evidence

    def above(self, row: int) -> Iterator[int]:
        for _ in range(MOST_LEVELS):
            if (owner := self.owners[row]) is None:
                return
            yield (row := owner)
        raise InputError(f"the outline of {quoted(self.source)} is over {MOST_LEVELS} levels deep")

    def members(self) -> dict[int, list[int]]:
        """For each summary row, all the rows of work under it."""
        found: dict[int, list[int]] = {row: [] for row in self.owners if row is not None}
        for row in range(len(self.owners)):
            for summary in self.above(row) if row not in found else ():
                found[summary].append(row)
        return found


def outlines(
    roles: Roles, ids: list[str], untimed: set[int], depths: Callable[[], list[int]]
) -> Iterator[Outline]:
    """The surest first. `untimed` are the rows without a time."""
    table, fields = roles.table, roles.draft.fields
    for name in fields.named("level", table):
        if (owners := _of_levels_or_codes(table[name]) or _of_owners(table[name], ids)) is None:
            raise InputError(f"{quoted(name)} holds no outline levels, numbers or parent ids")
        yield Outline(name, owners, Evidence.OPTION)
    usable = fields.without_ignored([*table, NUMBERING, INDENTATION])
    for name in _called(SURE_OUTLINES, usable):
        if (owners := _of_levels_or_codes(table[name], "num" in spelling(name))) is None:
            raise InputError(f"{quoted(name)} must hold levels, or numbers such as 1.2")
        yield Outline(name, owners, Evidence.HEADING)
    if not roles.may_guess:
        return
    for name in _called(_LIKELY, usable):
        yield Outline(name, _of_own_places(table[name], "wbs" in spelling(name)), Evidence.HINT)
    for name in _called(_OWNERS, roles.free):
        yield Outline(name, _of_owners(table[name], ids) or [], Evidence.HINT)
    if NUMBERING in usable:
        yield Outline(NUMBERING, _of_ids(ids, untimed), Evidence.HINT)
    if INDENTATION in usable:
        yield Outline(INDENTATION, _of_levels([depth // 2 for depth in depths()]), Evidence.HINT)
    for name in roles.free:
        yield Outline(name, _of_own_places(table[name], False), Evidence.CELLS)


def _called(spellings: tuple[str, ...], names: list[str]) -> list[str]:
    return [name for known in spellings for name in names if spelling(name) == known]


def _are_levels(cells: list[str]) -> bool:
    return all(_LEVEL.fullmatch(cell) for cell in cells)


def _of_own_places(cells: list[str], are_codes: bool) -> Owners:
    """Codes that repeat name the group that a row is in, as Primavera's do, and not the row."""
    filled = [cell for cell in cells if cell]
    if (are_codes or not _are_levels(cells)) and len(set(filled)) < len(filled):
        return []
    return _of_levels_or_codes(cells, are_codes) or []


def _of_levels_or_codes(cells: list[str], are_codes: bool = False) -> Owners | None:
    if not are_codes and _are_levels(cells):
        return _of_levels([int(float(cell.replace(",", ".") or 0)) for cell in cells])
    return _of_codes(cells) if all(_CODE.fullmatch(cell) for cell in cells if cell) else None


def _of_ids(ids: list[str], untimed: set[int]) -> Owners:
    """As in 1, 1.1 and 1.2; or as in B, B1 and B2, where B has no time."""
    if any("." in task for task in ids) and all(re.fullmatch(r"[\d.]+", task) for task in ids):
        return _of_codes(ids)
    rows = {ids[row]: row for row in untimed if ids[row]}
    stems = (re.fullmatch(r"(.*?[^\W\d_])[-._ ]?\d+", task[:80]) for task in ids) if rows else ()
    return [rows.get(stem[1]) if stem else None for stem in stems]


def _of_levels(levels: list[int]) -> Owners:
    owners: Owners = []
    open_rows: list[int] = []
    for row, level in enumerate(levels):
        while open_rows and levels[open_rows[-1]] >= level:
            open_rows.pop()
        owners.append(open_rows[-1] if open_rows else None)
        open_rows.append(row)
    return owners


def _of_codes(codes: list[str]) -> Owners:
    """As in 1, 1.1 and 1.2. A code that several rows share is a heading that has no row."""
    plain = [code.removesuffix(".").removesuffix(".0") for code in codes]
    rows: dict[str, int | None] = {"": None}
    for row, code in enumerate(plain):
        rows[code] = None if code in rows else row
    return [rows.get(code.rpartition(".")[0]) for code in plain]


def _of_owners(cells: list[str], ids: list[str]) -> Owners | None:
    rows = {task: row for row, task in enumerate(ids)}
    return [rows.get(cell) for cell in cells] if set(cells) - {""} <= rows.keys() else None
