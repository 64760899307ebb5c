"""A table with a row for each link: a file of its own, or a second sheet of a workbook."""

from collections.abc import Container

from taskschedule.caller import option
from taskschedule.errors import InputError
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import Sheet, find_header, find_sheet
from taskschedule.formats.spellings import OF_EDGES, is_nothing
from taskschedule.formats.task_lists.link_types import are_link_types
from taskschedule.formats.task_lists.links import checked_links, items_in
from taskschedule.formats.task_lists.words import SPELLINGS
from taskschedule.text import unguard_formula

_SOURCES = (*OF_EDGES["source"], *SPELLINGS["parents"], "parentid", "predecessorid", "fromnode")
_TARGETS = (*OF_EDGES["target"][:-1], "childid", "successorid", "tonode")
_OPENING = 2**16


def has_link_headings(text: str) -> bool:
    return find_header(text[:_OPENING], _SOURCES, _TARGETS) is not None


def find_links(text: str) -> Sheet | None:
    """A table whose headings name both ends of a link, and that has no other column of tasks."""
    if (found := find_header(text[:_OPENING], _SOURCES, (*_TARGETS, *SPELLINGS["id"]))) is None:
        return None
    header = set(map(spelling, found[0][1]))
    has_tasks, has_times = (not header.isdisjoint(SPELLINGS[key]) for key in ("id", "weight"))
    if has_tasks and (has_times or not header.isdisjoint(_TARGETS)):
        return None
    try:
        return find_sheet(text, _SOURCES, (*_TARGETS, *SPELLINGS["id"]))
    except InputError:
        if has_tasks:  # a task list may have ragged rows
            return None
        raise


def _end_columns(sheet: Sheet) -> list[int]:
    return [sheet.columns(_SOURCES)[0], sheet.columns((*_TARGETS, *SPELLINGS["id"]))[0]]


def _ends(sheet: Sheet) -> list[list[str]]:
    return [list(map(unguard_formula, sheet.cells(column))) for column in _end_columns(sheet)]


def names_tasks(sheet: Sheet, known: Container[str]) -> bool:
    targets = _ends(sheet)[1]
    return 2 * sum(task in known for task in targets) > len(targets)


def is_whole_graph(sheet: Sheet, draft: Draft) -> bool:
    """A column of ids beside one of parents is a task list, unless its rows can only be links."""
    if sheet.columns(_TARGETS):
        return True
    sources, targets = _ends(sheet)
    if draft.times is None and draft.default_weight is None:
        return False
    only_parents = set(sources).difference(targets)
    has_times = draft.times is not None and not only_parents.isdisjoint(draft.times.by_name)
    return len(set(targets)) < len(targets) or has_times


def read_graph(sheet: Sheet, draft: Draft) -> None:
    """The tasks are those that the links name, and the others that `--weights` has."""
    if draft.times is None and draft.default_weight is None and sheet.columns(SPELLINGS["weight"]):
        raise InputError(
            "its rows are links with times, as in an activity-on-arrow network, which is not read. "
            "Give a row to each activity, with its duration and its predecessors. If the rows are "
            f"transfers between tasks, give the tasks' times with {option('weights')}"
        )
    sources, targets = _ends(sheet)
    timed = draft.times.by_name if draft.times else {}
    known = {*targets, *timed}
    parents = (
        [cell] if not known.issuperset(own := items_in(cell, known)) else own for cell in sources
    )
    named = (task for own, target in zip(parents, targets, strict=True) for task in (*own, target))
    draft.ids = [
        task for task in dict.fromkeys([*named, *timed]) if task in timed or not is_nothing(task)
    ]
    draft.counts_gaps = True
    draft.gap_advice = f"Its rows are links, so give times with {option('weights')}"
    add_links(sheet, draft, set(draft.ids))


def add_links(sheet: Sheet, draft: Draft, known: set[str]) -> None:
    """The other columns become fields of the edges."""
    ends = _end_columns(sheet)
    others = []
    for column, name in enumerate(sheet.header):
        by_line = {
            line: cell for (line, _), cell in zip(sheet.rows, sheet.cells(column), strict=True)
        }
        is_ignored = not draft.fields.without_ignored([name])
        if column not in ends and (
            is_ignored or not are_link_types(name, by_line, "line {}".format)
        ):
            others.append((column, name))
    for (line, cells), source, target in zip(sheet.rows, *_ends(sheet), strict=True):
        fields = {
            name or f"column {k + 1}": cells[k] for k, name in others if any(cells[k : k + 1])
        }
        for parent, _, lag in checked_links(source, known, line, "predecessor") if target else ():
            draft.add_edge(parent, target, fields=fields | ({"lag": lag} if lag else {}))
