"""Numbers and users' names as text that is safe to show."""

import unicodedata
from collections.abc import Sequence

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DIRECTION_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def plain_number(value: float) -> int | float:
    """A whole value as an int, so that files say 5 and not 5.0."""
    value = float(value)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def show_number(value: float) -> str:
    number = plain_number(value)
    if isinstance(number, int):
        return str(number)
    return f"{number:.1f}" if 1e5 <= abs(number) < 1e15 else f"{number:.6g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(value: object, limit: int | None = None) -> str:
    """`value` with control characters spelled out, cut to `limit` characters."""
    text = str(value)
    if not text.isprintable():
        text = "".join(ascii(c)[1:-1] if _is_control(c) else c for c in text)
    return text if limit is None or len(text) <= limit else text[: limit - 1] + "…"


def short_name(name: object, limit: int) -> str:
    """Cut in the middle: long names tend to differ at their ends."""
    text = printable(name)
    return text if len(text) <= limit else f"{text[: limit // 3]}…{text[limit // 3 + 1 - limit :]}"


def _is_control(character: str) -> bool:
    category = unicodedata.category(character)
    return category in ("Cc", "Cs", "Cn", "Zl", "Zp") or character in _DIRECTION_OVERRIDES


def quoted(value: object) -> str:
    """A name or value as an error message shows it."""
    return f"'{short_name(value, 60)}'" if isinstance(value, str) else printable(value, 60)


def listed(values: Sequence[object], separator: str = ", ", most: int = 12) -> str:
    shown = separator.join(quoted(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown}{separator}… ({len(values):,} in all)"


def guard_formula(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would run as a formula."""
    return "'" + cell if cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def unguard_formula(cell: str) -> str:
    guarded = cell.startswith("'") and cell.lstrip("' ").startswith(_FORMULA_STARTS)
    return cell[1:] if guarded else cell
