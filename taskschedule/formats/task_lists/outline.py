"""Summary rows, which stand for the rows under them and are no work."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from taskschedule.errors import InputError
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.task_lists.roles import Table
from taskschedule.text import quoted

INDENTATION, NUMBERING = "indentation", "numbering"
_SURE = ("outlinelevel", "outlinenumber")
_LIKELY = ("outline", "level", "wbs", "wbscode", "indent", "hierarchy", "ancestors")
_DOUBTFUL = ("level", NUMBERING)  # these often mean something else
_OWNERS = ("parent", "parentid", "parenttask")
_CODE = re.compile(r"\w+(\.\w+)*\.?")
_LEVEL = re.compile(r"(\d{1,3}([.,]0+)?)?")
MOST_LEVELS = 100

Owners = list[int | None]  # each row's summary row


class Outline(NamedTuple):
    source: str
    owners: Owners
    is_sure: bool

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

    def fits(self, times: list[float | None], links: Iterable[tuple[int, int]]) -> bool:
        """A summary lasts as long as its parts at least, and is not linked to them."""
        for row, owner in enumerate(self.owners):
            if owner is not None and 0 < (times[owner] or 0) < (times[row] or 0):
                return False
        links = list(links)
        if spelling(self.source) in _DOUBTFUL and self._has_unfilled_summary(times, links):
            return False
        return not any(a in self.above(b) or b in self.above(a) for a, b in links)

    def _has_unfilled_summary(
        self, times: list[float | None], links: list[tuple[int, int]]
    ) -> bool:
        """Only a link can make a summary longer than its parts together."""
        waiting = {target for _, target in links}
        return any(
            (times[row] or 0) > sum(times[part] or 0 for part in parts)
            and waiting.isdisjoint(parts)
            for row, parts in self.members().items()
        )


def outlines(
    table: Table, free: list[str], ids: list[str], draft: Draft, indents: Callable[[], list[int]]
) -> Iterator[Outline]:
    """Each sign of an outline, the surest first."""
    for name in draft.fields.named("level", table):
        if (owners := _of_levels_or_codes(table[name]) or _of_owners(table[name], ids)) is None:
            raise InputError(f"{quoted(name)} holds no outline levels, numbers or parent ids")
        yield Outline(name, owners, True)
    usable = draft.fields.without_ignored([*table, NUMBERING, INDENTATION])
    for known in (*_SURE, *_LIKELY, *_OWNERS):
        for name in (name for name in usable if spelling(name) == known):
            if known in _OWNERS:
                owners = _of_owners(table[name], ids) if name in free else None
            else:
                owners = _of_levels_or_codes(
                    table[name], are_codes="wbs" in known or "num" in known
                )
            if owners is None and known in _SURE:
                raise InputError(f"{quoted(name)} must hold levels, or numbers such as 1.2")
            if owners:
                yield Outline(name, owners, known in _SURE)
    is_dotted = any("." in task for task in ids) and all(re.fullmatch(r"[\d.]+", t) for t in ids)
    if NUMBERING in usable and is_dotted:
        yield Outline(NUMBERING, _of_codes(ids), False)
    if INDENTATION in usable:
        depths = indents()
        yield Outline(INDENTATION, _of_levels([depth // 2 for depth in depths]), False)


def _of_levels_or_codes(cells: list[str], are_codes: bool = False) -> Owners | None:
    if not are_codes and all(_LEVEL.fullmatch(cell) for cell in cells):
        return _of_levels([int(float(cell.replace(",", ".") or 0)) for cell in cells])
    return _of_codes(cells) if all(_CODE.fullmatch(cell) for cell in cells if cell) else None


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


def flagged_rows(table: Table) -> tuple[str, list[int]]:
    """Rows that are marked as summaries, with nothing to say what is under them."""
    spelled = {spelling(name): name for name in table}
    if name := spelled.get("summary"):
        flags = [cell.lower() for cell in table[name]]
        if set(flags) <= {"yes", "no", "true", "false", ""}:
            return name, [row for row, flag in enumerate(flags) if flag in ("yes", "true")]
    if "activityid" in spelled and (name := spelled.get("activityname")) and any(table[name]):
        return name, [row for row, cell in enumerate(table[name]) if not cell]  # Primavera's bands
    return "", []
