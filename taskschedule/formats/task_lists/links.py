"""A cell of predecessors: its names, and the type and lag that may follow each."""

import re
from collections.abc import Container

from taskschedule.errors import InputError
from taskschedule.formats.spellings import is_nothing
from taskschedule.formats.task_lists.link_types import check_link_type
from taskschedule.text import quoted

_ESCAPED_ITEM = re.compile(r"(?:\\[\\;]|[^;])+")
_QUOTED_ITEM = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^\s,;][^,;]*)""")
# 2FS+1d in MS Project and Smartsheet, 2-FS=P1D in GanttProject, and A10: FS 1 in Primavera.
_TYPED = re.compile(r"(.+?)(?:-|:? ?)(FS|SS|FF|SF) ?[=>]? ?(|[-+−\dP].*)", re.IGNORECASE)
_LAGGED = re.compile(r"(.+?) ?()(\+ ?\d.*|[-−] ?\d[\d.,]* ?[a-z%]+)", re.IGNORECASE)
LONGEST_LINK = 200

Link = tuple[str, str, str]  # the task, the type and the lag


def link_in(text: str, known: Container[str]) -> Link | None:
    if text in known:
        return text, "FS", ""
    if text.endswith(".0") and text[:-2] in known:  # pandas makes floats of a column with gaps
        return text[:-2], "FS", ""
    for form in (_TYPED, _LAGGED) if len(text) < LONGEST_LINK else ():
        if (found := form.fullmatch(text)) and found[1] in known:
            return found[1], found[2].upper() or "FS", found[3].strip()
    return None


def items_in(cell: str, known: set[str]) -> list[str]:
    """The cell, split in the first way that gives known tasks."""

    if "\\" not in cell and known.issuperset(names := cell.split(";")):
        return names

    def are_known(items: list[str]) -> bool:
        return known.issuperset(items) or all(link_in(item, known) for item in items)

    if cell not in known and (is_nothing(cell) or cell in ("0", "-1")):
        return []
    items = _ESCAPED_ITEM.findall(cell)
    names = [re.sub(r"\\([\\;])", r"\1", item.strip()) for item in items if item.strip()]
    if known.issuperset(names):
        return names
    if cell in known:
        return [cell]
    if cell[0] + cell[-1] in ("[]", "()", "{}"):
        listed = ("".join(found).strip() for found in _QUOTED_ITEM.findall(cell[1:-1]))
        names = [re.sub(r"""\\(['"\\])""", r"\1", name) for name in listed]
    else:
        names = [name.strip() for name in re.split(r"[;,|\n]", cell) if name.strip()]
    if are_known(names):
        return names
    spaced = [word for name in names for word in ([name] if name in known else name.split())]
    spaced = [word for word in spaced if word in known or word not in ("and", "&")]
    if are_known(spaced):
        return spaced
    by_semicolon = [name.strip() for name in cell.split(";")]  # a lag may have a decimal comma
    return by_semicolon if are_known(by_semicolon) else names


def are_all_known(cells: list[str], ids: list[str]) -> bool:
    known = set(ids) - {""}
    odd = (cell for cell in set(cells) if not known.issuperset(cell.split(";")))
    return all(links_in(cell, known) is not None for cell in odd)


def links_in(cell: str, known: set[str]) -> list[Link] | None:
    """None if it names something that is no task."""
    found = [link_in(item, known) for item in items_in(cell, known)]
    return [link for link in found if link] if all(found) else None


def checked_links(cell: str, known: set[str], line: int, role: str) -> list[Link]:
    if known.issuperset(items := items_in(cell, known)):
        return [(item, "FS", "") for item in items]
    links: list[Link] = []
    for item in items:
        if (link := link_in(item, known)) is None:
            raise InputError(f"line {line}: the {role} {quoted(item)} is not a task")
        task, kind, lag = link
        check_link_type(kind, f"line {line}: {quoted(item)}")
        if re.match("P?[-−]", lag) and re.search("[1-9]", lag):
            raise InputError(
                f"line {line}: {quoted(item)} has a negative lag. A task can't start before its "
                "predecessor ends: split that in two instead"
            )
        if lag.endswith("%"):
            raise InputError(f"line {line}: {quoted(item)} has a lag in percent. Give it as a time")
        links.append((task, kind, lag.lstrip("+-− ")))
    return links
