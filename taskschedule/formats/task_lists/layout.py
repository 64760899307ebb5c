"""Where the table of tasks is: its delimiter, its header if it has one, and its last row."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from taskschedule.caller import option
from taskschedule.errors import InputError
from taskschedule.formats.fields import Fields
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import (
    DELIMITERS,
    MOST_TITLE_ROWS,
    Row,
    Sheet,
    check_quotes,
    clean,
    rows_of,
)
from taskschedule.formats.task_lists.words import SPELLINGS, could_be_header, is_heading
from taskschedule.model.durations import is_time

WIDE_GAPS, SPACES = "  ", " "
SAMPLE_ROWS, SAMPLE_COLUMNS = 200, 1000
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_RULE = re.compile(r"[-=:+| ]{3,}")

Place = tuple[str, Row | None, int]  # the delimiter, the header, and the line that tasks follow


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter in DELIMITERS:
        rows = rows_of(text, delimiter)
        yield from (row for row in rows if delimiter != "|" or not _RULE.fullmatch("".join(row[1])))
        return
    for line, raw in enumerate(io.StringIO(text), 1):
        if (own := raw.strip()) and not _RULE.fullmatch(own):
            if delimiter == WIDE_GAPS:
                yield line, list(map(clean, re.split(r"\s{2,}|\t", own)))
            else:
                yield line, [clean(quoted or bare) for quoted, bare in _WORD.findall(own)]


def _names(fields: Fields, *meanings: str) -> set[str]:
    chosen = (spelling(fields.chosen[m]) for m in meanings if m in fields.chosen)
    return {*chosen, *(name for meaning in meanings for name in SPELLINGS[meaning])}


def rank(header: list[str], fields: Fields) -> int:
    """How many of ids, times and links a header names."""
    spelled = {spelling(cell[:80]) for cell in header}
    groups = ("id",), ("weight",), ("parents", "children")
    return sum(bool(spelled & _names(fields, *group)) for group in groups)


def locate(text: str, fields: Fields) -> Place | None:
    samples = {
        delimiter: [
            (line, cells[:SAMPLE_COLUMNS])
            for line, cells in itertools.islice(_rows(text, delimiter), SAMPLE_ROWS)
        ]
        for delimiter in (*DELIMITERS, WIDE_GAPS, SPACES)
    }
    for delimiter, rows in samples.items():
        for place, (line, cells) in enumerate(rows[: MOST_TITLE_ROWS + 1]):
            if rank(cells, fields) > 1 and _heads(cells, rows[place + 1 :], delimiter):
                return delimiter, (line, cells), line
    for delimiter in ("\t", ";", "|", ",", WIDE_GAPS, SPACES):
        if found := _by_shape(samples[delimiter], delimiter):
            return found
    for delimiter, rows in samples.items():
        if (
            delimiter in DELIMITERS
            and rows
            and spelling(rows[0][1][0][:80]) in _names(fields, "id")
        ):
            return delimiter, rows[0], rows[0][0]
    return None


def _heads(header: list[str], below: list[Row], delimiter: str) -> bool:
    """Words in a sentence, or a task that is called `job` or `work`, make no header."""
    if not could_be_header(header):
        return delimiter in DELIMITERS and sum(map(is_heading, header)) > 2
    if delimiter in DELIMITERS:
        return True
    rows = [cells for _, cells in below if not _is_remark(cells)]
    return bool(rows) and all(len(cells) > 1 for cells in rows) and any(map(is_time, rows[0]))


def _is_remark(cells: list[str]) -> bool:
    return bool(re.match(r"(#|//)(\s|$)", cells[0]))


def _by_shape(rows: list[Row], delimiter: str) -> Place | None:
    """A table whose header is missing, or has no known names: each row holds a time."""
    rows = [row for row in rows if not _is_remark(row[1])]
    above = list(itertools.takewhile(lambda row: not any(map(is_time, row[1][1:])), rows))
    body = rows[len(above) :]
    if (
        above
        and any(above[-1][1][1:])
        and any(above[-1][1][0] in cells[1:] for _, cells in body if above[-1][1][0])
    ):
        return None  # the first row is a task that lacks its time
    if len(body) < 2 or len(above) > 3 or any(len(cells) < 2 for _, cells in body):
        return None
    if not any(all(is_time(cell) for cell in own) for own in list(_columns(body))[1:]):
        return None
    if (
        above
        and could_be_header(above[-1][1])
        and len(above[-1][1]) >= min(len(c) for _, c in body)
    ):
        return delimiter, above[-1], above[-1][0]
    is_titled = all(sum(map(bool, cells)) == 1 for _, cells in above)
    return (delimiter, None, body[0][0] - 1) if is_titled else None


def _columns(rows: list[Row]) -> Iterator[tuple[str, ...]]:
    return zip(*(cells for _, cells in rows), strict=False)


def task_table(text: str, fields: Fields, guesses: list[str]) -> Sheet:
    """Its rows may be longer than its header, and its header is empty if the file has none."""
    if (found := locate(text, fields)) is None:
        raise InputError(
            "no table of tasks was found. Name the columns task, duration and predecessors, "
            f"or give their names, as in {option(fields={'id': 'Step', 'weight': 'Minutes'})}"
        )
    delimiter, header_row, above = found
    rows = list(_rows(text, delimiter))
    header = next(cells for line, cells in rows if line == above) if header_row else []
    rows = [row for row in rows if row[0] > above and row[1] != header]
    if len(header) > SAMPLE_COLUMNS:  # headings that stand over nothing say nothing
        header = header[: max([SAMPLE_COLUMNS, *(len(cells) for _, cells in rows)])]
    if not header or delimiter not in DELIMITERS:
        rows = [row for row in rows if not _is_remark(row[1])]
    if delimiter in DELIMITERS:
        check_quotes(text, rows, delimiter)
    if (end := _next_table(rows, header)) is not None:
        guesses.append(f"line {rows[end][0]} as the start of another table, which is not read")
        del rows[end:]
    return Sheet(header, rows, delimiter)


def _next_table(rows: list[Row], header: list[str]) -> int | None:
    """After a blank line, a row of headings, perhaps under a title."""
    times = [k for k, name in enumerate(header) if spelling(name) in SPELLINGS["weight"]][:1]
    for place in range(1, len(rows)):
        if rows[place][0] == rows[place - 1][0] + 1:
            continue
        is_title = sum(map(bool, rows[place][1])) == 1 and place + 1 < len(rows)
        line, cells = rows[place + is_title]
        has_word = any(k < len(cells) and cells[k].isalpha() for k in times)
        needed = 1 if has_word or len(cells) < len(header) else 2
        if could_be_header(cells) and sum(map(is_heading, cells)) >= needed:
            _refuse_if_about_tasks(line, cells)
            return place
    return None


def _refuse_if_about_tasks(line: int, header: list[str]) -> None:
    names = {*SPELLINGS["parents"], *SPELLINGS["children"], "duration", "from", "source"}
    if names.intersection(map(spelling, header)):
        raise InputError(
            f"line {line} starts a second table of tasks or links. Make them one table, with "
            "each task's predecessors in its row"
        )


def indents(text: str, sheet: Sheet, column: int) -> list[int]:
    """The spaces before each row's cell, which `sheet` has lost."""
    if sheet.delimiter not in DELIMITERS:
        return [0] * len(sheet.rows)
    reader, line, found = csv.reader(io.StringIO(text), delimiter=sheet.delimiter), 1, {}
    for cells in reader:
        cell = cells[column] if column < len(cells) else ""
        found[line], line = len(cell) - len(cell.lstrip()), reader.line_num + 1
    return [found.get(line, 0) for line, _ in sheet.rows]
