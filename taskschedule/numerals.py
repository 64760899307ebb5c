"""Numbers as people write them: in quotes, with decimal commas, with digits in groups."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from taskschedule.errors import InputError
from taskschedule.text import quoted

_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_STYLES = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?"),
}


def readings(text: str) -> dict[str, float]:
    """The value of `text` for each decimal mark under which it is a number."""
    text = _GROUP_SPACE.sub("", text.strip()).replace("\u2212", "-")
    found = {}
    for mark, style in _STYLES.items():
        if style.fullmatch(text):
            digits = text.replace("," if mark == "." else ".", "").replace(",", ".")
            try:
                found[mark] = float(digits)
            except ValueError:
                continue
    return found


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The one mark that the cells which read only one way agree on."""
    found = (readings(cell) for cell in set(cells) if "." in cell or "," in cell)
    marks = {next(iter(ways)) for ways in found if len(ways) == 1}
    return marks.pop() if len(marks) == 1 else None


def number(text: str, mark: str | None, owner: str) -> float | str | None:
    """The value of `text`: None if it is blank, and the text itself if it is no number."""
    if text.isascii() and text.isdigit():
        return float(text)
    ways = readings(text)
    if len(set(ways.values())) > 1:
        if mark is None:
            raise InputError(
                f"{owner}: {quoted(text)} could be {ways['.']:g} or {ways[',']:g}. "
                "Write it without a thousands mark, or with a fourth decimal"
            )
        return ways[mark]
    return next(iter(ways.values()), text.strip() or None)


def numbers(values: Sequence[Any], owner: Callable[[int], str]) -> Sequence[Any]:
    """`values` with texts read as numbers, in a format whose own decimal mark is the point."""
    if str not in set(map(type, values)):
        return values
    return [_point_number(v, owner, k) if isinstance(v, str) else v for k, v in enumerate(values)]


def _point_number(text: str, owner: Callable[[int], str], place: int) -> Any:
    try:
        return text if "_" in text else float(text)
    except ValueError:
        return number(text, None, owner(place))
