"""The types of link in project tools. Only finish-to-start links can be planned."""

import re
from collections.abc import Callable, Mapping

from taskschedule.errors import InputError
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.spellings import is_nothing
from taskschedule.text import quoted

_NAMES = {"FS": "finish-to-start", "SS": "start-to-start"}
_NAMES |= {"FF": "finish-to-finish", "SF": "start-to-finish"}
_SPELLINGS = {
    spelling(form): kind
    for kind, name in _NAMES.items()
    for form in (kind, f"PR_{kind}", name, name.replace("-to-", "-"), f"{name}{kind}")
}


class LinkTypeError(InputError):
    """A link that is not finish-to-start. No other reading of its file can be right."""


def check_link_type(kind: str, what: str) -> None:
    if kind != "FS":
        raise LinkTypeError(
            f"{what} is a {_NAMES[kind]} ({kind}) link. Only finish-to-start links can be planned"
        )


def are_link_types(name: str, cells: Mapping[int, object], owner: Callable[[int], str]) -> bool:
    """Whether a field holds nothing but types of links. Any but finish-to-start is an error."""
    kinds = []
    for row, cell in cells.items():
        for word in re.split("[;,]", cell) if isinstance(cell, str) else ["?"]:
            if not is_nothing(word):
                if (kind := _SPELLINGS.get(spelling(word[:40]))) is None:
                    return False
                kinds.append((row, kind))
    for row, kind in kinds:
        check_link_type(kind, f"{owner(row)}: by {quoted(name)}, this")
    return bool(kinds)
