"""Rows of unequal length: a list of predecessors that spills over several cells."""

import itertools
from collections.abc import Iterable

from taskschedule.errors import InputError
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import Sheet
from taskschedule.formats.spellings import TRANSFER, is_nothing
from taskschedule.formats.task_lists.layout import SAMPLE_ROWS
from taskschedule.formats.task_lists.links import link_in, links_in
from taskschedule.model.durations import is_time


def width_of(cells: list[str]) -> int:
    return next((len(cells) - k for k, cell in enumerate(reversed(cells)) if cell), 0)


def name_columns(sheet: Sheet, guesses: list[str]) -> None:
    """Give a sheet without a header one. What follows the last full column may be one list."""
    rows, known = [cells for _, cells in sheet.rows], set(sheet.cells(0))
    width = max(map(width_of, rows))
    full = min(map(width_of, rows))
    if full > 2 and all(cells[full - 1] == str(width_of(cells) - full) for cells in rows):
        guesses.append(f"column {full} as the number of predecessors")
        for cells in rows:
            cells[full - 1] = ""
    elif full > 2 and any(_is_nothing(cells[full - 1], known) for cells in rows):
        full -= 1
    tails = [[cell for cell in cells[full:] if not _is_nothing(cell, known)] for cells in rows]
    lists = [_joined(tail) for tail in tails]
    is_list = all(links_in(cell, known) is not None for cell in lists)
    if width > full + 1 and (is_list or not any(is_time(c) for tail in tails for c in tail)):
        for cells, joined in zip(rows, lists, strict=True):
            cells[full:] = [joined]
        width = full + 1
    sheet.header = [f"column {place + 1}" for place in range(width)]


def _is_nothing(cell: str, known: set[str]) -> bool:
    return cell not in known and (is_nothing(cell) or cell == "0")


def _joined(cells: list[str]) -> str:
    return ", ".join(cell.rstrip(",") for cell in cells if cell)


class _Kinds:
    """Whether each column holds times, text or both, in the rows that can't have been shifted."""

    def __init__(self, rows: Iterable[list[str]], links: int | None) -> None:
        self.seen = {(k, is_time(c)) for cells in rows for k, c in enumerate(cells) if c}
        self.columns = {column for column, _ in self.seen} - {links}

    def fit(self, cells: list[str]) -> bool:
        filled = ((k, cell) for k, cell in enumerate(cells) if k in self.columns)
        return all(is_nothing(cell) or (k, is_time(cell)) in self.seen for k, cell in filled)


def gather_by_kinds(
    sheet: Sheet, links: int | None, notes: int | None, ids: set[str]
) -> dict[int, int]:
    """Mend the rows whose cells suit their columns in one way only. Gives each line's column.

    A list in the column `links` may have pushed later cells to the right, and a text with commas
    may go on past `notes`, the last column.
    """
    width = width_of(sheet.header)

    def spilt(cells: list[str]) -> int:
        """How many of the cells after the links could be more of them."""
        if links is None or not any(cells[links : links + 1]):
            return 0
        following = itertools.takewhile(lambda cell: link_in(cell, ids), cells[links + 1 :])
        return sum(1 for _ in following)

    if notes is None and links in (None, width - 1):
        return {}
    suspects = {k: cells for k, cells in sheet.rows if any(cells[width:]) or spilt(cells)}
    others = (cells[:width] for line, cells in sheet.rows if line not in suspects)
    kinds, mended = _Kinds(itertools.islice(others, SAMPLE_ROWS if suspects else 0), links), {}
    for line, cells in suspects.items():
        is_long, fits = any(cells[width:]), kinds.fit(cells[:width])
        if fits and not is_long:
            continue
        ends = range(links + 2, links + 2 + spilt(cells)) if links is not None else ()
        rows = ([*cells[:links], _joined(cells[links:end]), *cells[end:]] for end in ends)
        shifted = [row for row in rows if not any(row[width:]) and kinds.fit(row)]
        if links is not None and len(shifted) == 1 and not is_long and any(shifted[0][links + 1 :]):
            cells[:], mended[line] = shifted[0], links
        elif notes is not None and is_long and fits and not shifted and not is_time(cells[notes]):
            cells[notes:], mended[line] = [_joined(cells[notes:])], notes
    return mended


def gather_spills(sheet: Sheet, column: int | None) -> list[int]:
    """Put the cells that a row has too many back into `column`. Gives the lines of such rows."""
    width, lines = width_of(sheet.header), []
    is_padded = len(sheet.header) > width  # then a row's length says nothing
    has_lists = any(spelling(name) in (*TRANSFER, "lag") for name in sheet.header)
    for line, cells in sheet.rows:
        is_inner = column is not None and column < width - 1
        is_shifted = is_inner and not is_padded and len(cells) > width
        if column is not None and is_shifted and not any(cells[width:]):
            is_shifted = _continues(sheet, cells, column)
        if not is_shifted and not any(cells[width:]):
            continue
        if column is None or has_lists or (is_inner and is_padded):
            raise too_many_cells(line)
        end = column + 1 + len(cells) - width
        cells[column:end] = [_joined(cells[column:end])]
        lines.append(line)
    return lines


def _continues(sheet: Sheet, cells: list[str], column: int) -> bool:
    """A row that ends in blank cells may just have a delimiter too many."""
    more = cells[column : column + 1 + len(cells) - width_of(sheet.header)]
    return all(more) and width_of(cells) > column + len(more) - (not is_time(more[-1]))


def too_many_cells(line: int) -> InputError:
    return InputError(
        f"line {line} has more cells than the header. Put quotes around a cell that holds "
        "a list or a decimal comma"
    )
