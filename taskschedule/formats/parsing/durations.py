"""Times with units, such as `3 days` or `10m 51s`."""

import re

from taskschedule.formats.parsing.numerals import readings

_WORDS = {
    "ms": "ms msec msecs millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "m min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d dy dys day days",
    "wk": "w wk wks week weeks",
}
UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
CLOCK_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400, "wk": 604_800}
_PART = re.compile(r"\s*(\d[\d.,]*|[.,]\d+)\s*([a-z]+)\.?\s*")
_IN_NAME = re.compile(r"(?:[(\[_ ]|in ?)\s*([a-z]+)\s*[)\]]?$|^([a-z]{4,})$")


def parts_of(text: str) -> list[tuple[float, str]] | None:
    """Each amount with its unit; None if `text` is no such time."""
    parts, place, text = [], 0, text.lower()
    while (part := _PART.match(text, place)) and part[2] in UNITS:
        if not (values := readings(part[1])):
            return None
        parts.append((values.get(".", values.get(",", 0.0)), UNITS[part[2]]))
        place = part.end()
    return parts if parts and place == len(text) else None


def unit_in(name: str) -> str | None:
    """The unit that a field's name gives, as in `Duration (min)`, `time_s` or `minutes`."""
    found = _IN_NAME.search(name.strip().lower())
    return UNITS.get(found[1] or found[2]) if found else None
