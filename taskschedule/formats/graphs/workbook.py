"""A task list in an xlsx or ods workbook."""

from taskschedule.errors import InputError
from taskschedule.formats.draft import Draft, GraphFormat
from taskschedule.formats.graphs import task_list
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.workbook import Workbook
from taskschedule.formats.task_lists.layout import SAMPLE_ROWS, locate, rank
from taskschedule.formats.task_lists.reader import read_sheet
from taskschedule.text import listed, quoted


def _read(document: Document, draft: Draft) -> None:
    book = Workbook(document.data)
    name = _named_sheet(book, draft.sheet) if draft.sheet else _found_sheet(book, draft)
    read_sheet(book.text(name), draft, book.levels(name))


def _named_sheet(book: Workbook, wanted: str) -> str:
    names = [name for name in book.names if name == wanted]
    for name in names or [n for n in book.names if n.strip().lower() == wanted.strip().lower()]:
        return name
    raise InputError(f"it has no sheet {quoted(wanted)}. Its sheets are {listed(book.names)}")


def _found_sheet(book: Workbook, draft: Draft) -> str:
    """The one whose header names most of ids, times and links."""
    ranks = {}
    for name in book.visible or book.names:
        if place := locate(book.text(name, SAMPLE_ROWS), draft.fields):
            ranks[name] = rank(place[1][1], draft.fields) if place[1] else 0
    best = [name for name, own in ranks.items() if own == max(ranks.values())]
    if not best:
        raise InputError(
            f"none of its sheets has a table of tasks: {listed(book.names)}. Name the columns "
            "task, duration and predecessors"
        )
    if len(best) > 1:
        raise InputError(f"the sheets {listed(best)} all hold tasks. Choose one with --sheet")
    if len(ranks) > 1:
        draft.guesses.append(f"the sheet {quoted(best[0])} as the tasks (--sheet)")
    return best[0]


FORMAT = GraphFormat(
    "workbook",
    (".xlsx", ".xlsm", ".ods"),
    lambda document, _: document.is_zip,
    _read,
    task_list.FORMAT.dialect,
)
