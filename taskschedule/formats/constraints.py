"""Reading what tasks need and wait for. A field that holds something else is left unused."""

import json
import re
from collections.abc import Callable, Mapping

from taskschedule.errors import InputError
from taskschedule.formats.columns import Cells
from taskschedule.formats.parsing.json_text import parse_json
from taskschedule.formats.parsing.numerals import number
from taskschedule.model.constraints import parse_pin
from taskschedule.model.units import parse_amount, parse_size, parse_time
from taskschedule.text import quoted

_UNIT_IN_NAME = re.compile(r"(?:[\W_]|(?<=mem)|(?<=memory)|(?<=in))([kmgt]i?b)\W*$", re.IGNORECASE)
_NEED = re.compile(r"\s*([^=:;,]+?)\s*[=:]\s*([^=:;,\s]+)\s*")
_BLANKS = ("", "-", "–", "—")


def _numeric(what: str, value: object) -> object:
    return number(value, None, what) if isinstance(value, str) and "," in value else value


def _amount(name: str, value: object) -> float:
    return parse_amount(quoted(name), _numeric(quoted(name), value))


def _time(name: str, value: object) -> float:
    return parse_time(quoted(name), _numeric(quoted(name), value))


def _size(name: str, value: object) -> float:
    """A bare number is in the unit that the name gives, as in `mem_mb` or `Memory (GB)`."""
    value, unit = _numeric(quoted(name), value), _UNIT_IN_NAME.search(name)
    is_bare = not isinstance(value, str) or not value.strip()[-1:].isalpha()
    size = f"{_amount(name, value)} {unit[1]}" if unit and is_bare else value
    return parse_size(quoted(name), size)


def _needs(name: str, value: object) -> dict[str, float]:
    """`{"gpu": 1}`, that as text, or `gpu=1; licence=2`."""
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = parse_json(value.replace("'", '"') if '"' not in value else value)
    elif isinstance(value, str):
        found = [_NEED.fullmatch(part) for part in re.split("[;,]", value) if part.strip()]
        value = {need[1]: need[2] for need in found if need} if all(found) else value
    if not isinstance(value, Mapping) or not value.keys().isdisjoint(("", "cores", "memory")):
        raise InputError(f'{quoted(name)} must be as in {{"gpu": 1}}, not {quoted(value)}')
    return {str(resource): _amount(str(resource), amount) for resource, amount in value.items()}


def _pin(name: str, value: object) -> str | int:
    if isinstance(value, str) and value.lower() in ("true", "false"):
        value = json.loads(value.lower())
    return parse_pin(quoted(name), value)


PARSERS: dict[str, Callable[[str, object], object]] = {
    "cores": _amount,
    "memory": _size,
    "needs": _needs,
    "release": _time,
    "pin": _pin,
    "spread": _time,
    "lag": _time,
}


def parsed(meaning: str, name: str, cells: Cells, is_chosen: bool) -> Cells:
    """The values of a column. One that is named as a need may hold bare amounts of that need."""
    values = {}
    for row, value in cells.items():
        if not (isinstance(value, str) and value.strip() in _BLANKS) and value is not None:
            is_bare = meaning == "needs" and is_chosen and not re.search("[{=:]", str(value))
            values[row] = PARSERS[meaning](name, {name: value} if is_bare else value)
    return values


def holds_needs(cells: Cells, ids: list[object]) -> bool:
    """Whether a field called `needs` lists resources, rather than the tasks that come first."""
    if not any(isinstance(value, str | Mapping) for value in cells.values()):
        return False
    try:
        named = {name for row in parsed("needs", "needs", cells, False).values() for name in row}
    except InputError:
        return False
    known = {str(task).strip() for task in ids}
    texts = [value for value in cells.values() if isinstance(value, str)]
    return not known.issuperset(named) and not any(text.split(";")[0] in known for text in texts)
