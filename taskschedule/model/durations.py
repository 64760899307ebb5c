"""Times with units, such as `3 days` or `10m 51s`."""

import re
from collections.abc import Iterable

from taskschedule.numerals import readings

_WORDS = {
    "ns": "ns nsec nanosecond nanoseconds",
    "us": "us µs μs usec microsecond microseconds",
    "ms": "ms msec msecs millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "m min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d dy dys day days",
    "wk": "w wk wks week weeks",
    "mo": "mo mos mon mons month months",
}
UNIT_NAMES = {unit: words.split()[-1] for unit, words in _WORDS.items()}  # the smallest first
UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_PART = re.compile(r"\s*((?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)\s*([a-zµμ]+)\.?(?:,\s)?\s*")
_ISO = re.compile(r"p((?:[\d.]+[wd])*)(?:t((?:[\d.]+[hms])+))?")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_ELAPSED = re.compile(r"[\d.,]+\s*e(m|h|d|w)[a-z]*\??", re.IGNORECASE)
LONGEST = 60  # characters
_IN_NAME = re.compile(r"(?:[(\[_ ]|in ?)\s*([a-z]+)\s*[)\]]?$|^([a-z]{4,})$")


def parts_of(text: str, mark: str | None = None) -> list[tuple[float, str]] | None:
    """Each amount with its unit; None if `text` is no such time. `mark` is the decimal mark."""
    if len(text) > LONGEST:
        return None
    parts, place, text = [], 0, text.lower().strip("~?* ")  # marks of an estimate
    if iso := _ISO.fullmatch(text):
        text = iso[1] + (iso[2] or "")
    elif clock := _CLOCK.fullmatch(text):
        text = "{}h {}m {}s".format(*clock.groups())
    while (part := _PART.match(text, place)) and part[2] in UNITS:
        if not (values := readings(part[1])):
            return None
        parts.append((values.get(mark or ".", next(iter(values.values()))), UNITS[part[2]]))
        place = part.end()
    if not parts or place < len(text):
        return None
    return [part for part in parts if part[0]] or parts[:1]


def is_time(text: str) -> bool:
    """With a unit or without."""
    return text.isdigit() or bool(text and (readings(text) or parts_of(text)))


def refusal(text: str) -> str | None:
    """Why something that looks like a time is not read as one."""
    if _ELAPSED.fullmatch(text):
        return "is elapsed time, which needs a calendar. Give it as working time"
    if re.fullmatch(r"\d+:\d\d", text):
        return "could be hours and minutes, or minutes and seconds. Write it as in 1h 30m"
    return None


def unit_in(name: str) -> str | None:
    """The unit that a field's name gives, as in `Duration (min)`, `time_s` or `minutes`."""
    found = _IN_NAME.search(name.strip().lower())
    return UNITS.get(found[1] or found[2]) if found else None


def units_in(values: Iterable[object]) -> set[str]:
    texts = (value for value in values if isinstance(value, str) and not value.isdigit())
    return {unit for text in texts for _, unit in parts_of(text) or ()}


def smallest(units: Iterable[str]) -> str | None:
    return min(units, key=list(UNIT_NAMES).index, default=None)
