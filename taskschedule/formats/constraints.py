"""Parse the fields that constrain tasks and edges, such as needs, pins and release times.

A field that has such a name but holds something else on every task is left unused.
"""

import json
import math
import re
from collections.abc import Callable, Mapping

from taskschedule.errors import InputError
from taskschedule.formats.columns import Cells
from taskschedule.formats.parsing.json_text import parse_json
from taskschedule.formats.spellings import means_no_value
from taskschedule.model.durations import unit_in
from taskschedule.model.field_checks import parse_flag, parse_modes, parse_pin
from taskschedule.model.fields import FIELDS
from taskschedule.model.limits import MAX_WEIGHT
from taskschedule.model.sizes import parse_amount, parse_size
from taskschedule.model.time_scale import TimeScale, UnitError
from taskschedule.numerals import number, readings
from taskschedule.options import real_number, whole_number
from taskschedule.text import quoted

# This finds a unit of size at the end of a field's name, as in `mem_mb`.
_UNIT_IN_NAME = re.compile(r"(?:[\W_]|(?<=mem)|(?<=memory)|(?<=in))([kmgt]i?b)\W*$", re.IGNORECASE)
# A need is a resource's name, alone or with an amount: `gpu`, `gpu=2`, `gpu: 2` or `Ann[50%]`.
_NEED = re.compile(
    r"\s*+(?![\d.\s]+$)([^=:;,]+?)\s*(?:[=:]\s*([^=:;,\s]+)|\[(\d{1,6}(?:\.\d+)?)%\])?\s*"
)


def _numeric(what: str, value: object) -> object:
    """Parse a text that holds a comma as a number, and return any other value unchanged."""
    return number(value, None, what) if isinstance(value, str) and "," in value else value


def _amount(name: str, value: object) -> float:
    return parse_amount(quoted(name), _numeric(quoted(name), value))


def _size(name: str, value: object) -> float:
    """Parse a memory size from the field called `name`.

    A bare number is in the unit that the name gives, as in `mem_mb` or `Memory (GB)`.
    """
    value = _numeric(quoted(name), value)
    unit = _UNIT_IN_NAME.search(name)
    is_bare = not isinstance(value, str) or not value.strip()[-1:].isalpha()
    size = f"{_amount(name, value)} {unit[1]}" if unit and is_bare else value
    return parse_size(quoted(name), size)


def _needs(name: str, value: object) -> dict[str, float]:
    """Parse a task's resource needs into an amount for each resource.

    The value is a mapping such as `{"gpu": 1}`, the same as text, `gpu=1; licence=2`, or bare
    names, each of which counts as 1.
    """
    original = value
    if isinstance(value, str) and value.lstrip().startswith(("{", '["', "['")):
        value = parse_json(value.replace("'", '"') if '"' not in value else value)
    elif isinstance(value, str):
        value = [part for part in re.split("[;,]", value) if part.strip()]
    if isinstance(value, list):
        matches = [_NEED.fullmatch(part) if isinstance(part, str) else None for part in value]
        if all(matches):
            value = {need[1]: _share(need) for need in matches if need}
    if not isinstance(value, Mapping) or not value.keys().isdisjoint(("", "cores", "memory")):
        raise InputError(f'{quoted(name)} must be as in {{"gpu": 1}}, not {quoted(original)}')
    return {str(resource): _amount(str(resource), amount) for resource, amount in value.items()}


def _uses(name: str, value: object) -> dict[str, float]:
    """Parse how much of each nonrenewable resource a task consumes, as in `{"energy": 5}`.

    Unlike needs, uses are never bare names: a field called `uses` may name a GitHub action.
    """
    if not has_amounts({0: value}):
        raise InputError(f'{quoted(name)} must be as in {{"energy": 5}}, not {quoted(value)}')
    return _needs(name, value)


def _count(name: str, value: object) -> float:
    return whole_number(quoted(name), _numeric(quoted(name), value), 1)


def _fraction(name: str, value: object) -> float:
    """Parse a fraction without checking that it lies between 0 and 1.

    The graph checks the range later, when the error can name the task.
    """
    return real_number(quoted(name), _numeric(quoted(name), value), -MAX_WEIGHT)


def _share(need: re.Match[str]) -> object:
    """Return the amount in a matched resource need, or 1 if the need states none.

    MS Project writes the amount as a percentage, as in `Ann[50%]`.
    """
    return float(need[3]) / 100 if need[3] else need[2] or 1


def _pin(name: str, value: object) -> str | int:
    """Parse the name or number of the processor to which a task is pinned."""
    if isinstance(value, str) and value.lower() in ("true", "false"):
        value = json.loads(value.lower())
    return parse_pin(quoted(name), value)


# A field's parser is looked up by the field's name, or else by its unit.
_PARSERS: dict[str, Callable[[str, object], object]] = {
    "amount": _amount,
    "size": _size,
    "amounts": _needs,
    "processor": _pin,
    "flag": lambda name, value: parse_flag(quoted(name), value),
    "uses": _uses,
    "max_cores": _count,
    "serial_fraction": _fraction,
}


def _is_blank(meaning: str, value: object) -> bool:
    """Return whether a cell's text stands for no value.

    For a pin or a flag, only an empty text or a dash does: a processor may have any name, and "no"
    is a flag's value.
    """
    if isinstance(value, float):
        return math.isnan(value) and math.isnan(FIELDS[meaning].default)
    if not isinstance(value, str):
        return False
    if FIELDS[meaning].unit in ("processor", "flag"):
        return value.strip() in ("", "-", "–", "—")
    return means_no_value(value)


class OtherContentError(InputError):
    """The error for a field that has a constraint's name, but holds something else throughout."""


def parsed(
    meaning: str,
    name: str,
    cells: Cells,
    is_chosen: bool,
    scale: TimeScale,
    describe: Callable[[int], str] = str,
) -> Cells:
    """Parse the column called `name` as the constraint `meaning`, leaving out blank cells.

    A bad value beside good ones is an error that names its row by `describe(row)`. If none is good,
    the error is an `OtherContentError`, unless the user chose the column (`is_chosen`).
    """
    values: Cells = {}
    fault = None
    for row, value in cells.items():
        if value is None or _is_blank(meaning, value):
            continue
        if meaning == "pin" and isinstance(value, list) and value:
            raise InputError(
                f"{describe(row)} has a list of allowed processors in {quoted(name)}, which is not "
                "read yet. A pin names one processor"
            )
        try:
            values[row] = _parsed_cell(meaning, name, value, is_chosen, scale)
        except UnitError:
            raise
        except InputError as error:
            fault = fault or (row, str(error))
        if fault and values:
            break
    if fault is None:
        return values
    row, reason = fault
    if is_chosen or (values and FIELDS[meaning].is_constraint):
        sign = "is negative" if re.search(r"not '?-[\d.]+'?$", reason) else "can't be read"
        what = "a need" if meaning == "needs" else f"the {meaning}"
        raise InputError(f"{what} of {describe(row)} {sign}: {reason}")
    raise OtherContentError(reason)


def _parsed_cell(
    meaning: str, name: str, value: object, is_chosen: bool, scale: TimeScale
) -> object:
    """Parse one value of the column called `name` as the constraint `meaning`.

    If the user chose the column (`is_chosen`) for needs or uses, a bare number is an amount of the
    resource that the column is named after.
    """
    unit = FIELDS[meaning].unit
    if unit == "time":
        return scale.parse(quoted(name), value, unit_in(name))
    if unit == "modes":
        modes = parse_json(value) if isinstance(value, str) else value
        return parse_modes(quoted(name), modes, scale)
    is_bare = unit == "amounts" and is_chosen and readings(str(value))
    return _PARSERS.get(meaning, _PARSERS[unit])(name, {name: value} if is_bare else value)


def check_fractions_known(
    cells: Cells, max_cores: list[float | None], describe: Callable[[int], str]
) -> None:
    """Refuse a serial fraction such as `n/a` on a task that may take several cores.

    To leave it out would say that the task scales perfectly.
    """
    for row, value in cells.items():
        is_word = isinstance(value, str) and value.strip(" -–—") and means_no_value(value)
        if (is_word or value != value) and (max_cores[row] or 1) > 1:
            raise InputError(
                f"the serial_fraction of {describe(row)} can't be read: it must be a number from "
                f"0 to 1, not {quoted(value)}"
            )


def all_needs(columns: list[Cells]) -> Cells:
    """Merge several columns of resource needs into one.

    For the same resource, the earlier column wins.
    """
    needs: Cells = {}
    for cells in columns:
        for row, row_needs in cells.items():
            needs[row] = row_needs | needs.get(row, {})
    return needs


def holds_needs(cells: Cells, ids: list[object]) -> bool:
    """Return whether a field called `needs` lists resources, rather than predecessor tasks.

    Names without amounts are resources only if none of them is a task's id.
    """
    try:
        rows = [
            cell if isinstance(cell, Mapping) else _needs("needs", cell)
            for cell in cells.values()
            if not _is_blank("needs", cell)
        ]
    except InputError:
        return False
    names = {str(name) for row in rows for name in row}
    tasks = {str(task).strip() for task in ids}
    texts = [value for value in cells.values() if isinstance(value, str)]
    if any(text.split(";")[0] in tasks for text in texts) or tasks.issuperset(names):
        return False
    words = (word for name in names for word in (name, *name.split()))
    return has_amounts(cells) or tasks.isdisjoint(words)


def has_amounts(cells: Cells) -> bool:
    """Return whether any cell pairs names with amounts, as a mapping or as in `gpu=1`."""
    return any(isinstance(cell, Mapping) or re.search("[=:]", str(cell)) for cell in cells.values())


def look_like_years(releases: Cells, work: float) -> bool:
    """Return whether unitless release times are more likely a product's release years or numbers.

    They are if even the earliest lies far beyond `work`, the sum of the run times.
    """
    values = [value for value in releases.values() if value]
    are_years = all(value % 1 == 0 and 1990 <= value <= 2100 for value in values)
    return bool(values) and min(values) > max(work, 1) * (1 if are_years else 100)
