"""Rows of unequal length: a list of predecessors that spills over several cells."""

from taskschedule.errors import InputError
from taskschedule.formats.parsing.durations import is_time
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import Sheet
from taskschedule.formats.spellings import TRANSFER
from taskschedule.formats.task_lists.links import NOTHING, links_in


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
    return cell not in known and (cell.lower() in NOTHING or cell == "0")


def _joined(cells: list[str]) -> str:
    return ", ".join(cell.rstrip(",") for cell in cells if cell)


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
