"""Checking and parsing of the optional fields of tasks and edges, such as cores, pins and lags."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from taskschedule.caller import option
from taskschedule.errors import InputError
from taskschedule.model.arrays import Array, Floats, frozen
from taskschedule.model.fields import Field
from taskschedule.model.limits import MAX_PROCS, MAX_WEIGHT, check_memory
from taskschedule.model.sizes import parse_amount, parse_size
from taskschedule.model.time_scale import TimeScale
from taskschedule.numerals import readings
from taskschedule.options import whole_number
from taskschedule.text import plain_number, quoted

Value = TypeVar("Value")
# A field is given as one value for all, as a list in order, or as a mapping from ids (for edges,
# from pairs of ids).
Each: TypeAlias = Value | Sequence[Value | None] | Mapping[Any, Value] | Array | None
Pin: TypeAlias = str | int
Mode: TypeAlias = dict[str, float | dict[str, float]]
MODE_KEYS = "weight", "cores", "memory", "needs", "uses"


class FieldChecker(NamedTuple):
    """The tasks of a graph, or its edges, with methods that check a field's values for them all.

    In the methods, `raw` is the field as the user gave it, and `what` names the field in errors.
    """

    size: int
    kind: str  # This is "task" or "edge".
    name: Callable[[int], str]  # It names an owner in a message, given its number.
    find: Callable[[list[Any]], Array]  # It maps keys to numbers, and unknown keys to -1.

    def checked(self, field: Field, raw: object, scale: TimeScale) -> object:
        """Check a field's raw values, and return them in the form that `TaskGraph` stores."""
        if field.unit == "amounts":
            return self.needs(field.name, raw)
        if field.unit == "modes":
            return self.modes(raw, scale)
        if field.unit == "processor":
            return self.pins(raw)
        parsers: dict[str, Callable[[str, object], float]] = {
            "size": parse_size,
            "time": scale.parse,
            "flag": parse_flag,
        }
        if field.unit == "flag" and raw is not None:  # As text, no value passes as a mere amount.
            raw = [None if flag is None else str(flag) for flag in self.per_owner(field.name, raw)]
        parse = parsers.get(field.unit, parse_amount)
        if math.isnan(field.default):
            return self.optional_amounts(field.name, raw, parse)
        return self.amounts(field.name, raw, field.default, parse)

    def per_owner(self, what: str, raw: object) -> Sequence[object] | Array:
        """Expand a single value, a list or a mapping by id to one value for each task or edge.

        A task or edge that a mapping leaves out gets None.
        """
        if isinstance(raw, Mapping):
            values: list[object] = [None] * self.size
            for key, number in zip(raw, self.find(list(raw)), strict=True):
                if number < 0:
                    raise InputError(f"{what} names the unknown {self.kind} {quoted(key)}")
                values[number] = raw[key]
            return values
        if isinstance(raw, str) or not isinstance(raw, Sequence | np.ndarray):
            return [raw] * self.size
        if len(raw) != self.size:
            raise InputError(f"{what} must have an entry for each of the {self.size} {self.kind}s")
        return raw

    def amounts(
        self,
        what: str,
        raw: object,
        default: float = 0,
        parse: Callable[[str, object], float] = parse_amount,
    ) -> Floats | None:
        """Parse a number for each task or edge, or return None if all have the default."""
        if raw is None:
            return None
        values = self.per_owner(what, raw)
        if not (isinstance(values, np.ndarray) and values.dtype.kind in "iuf"):
            values = [default if value is None else value for value in values]
        if (amounts := _plain_amounts(values)) is None:
            amounts = np.array(
                [parse(f"the {what} of {self.name(k)}", value) for k, value in enumerate(values)]
            )
        return frozen(amounts + 0.0) if (amounts != default).any() else None

    def optional_amounts(
        self, what: str, raw: object, parse: Callable[[str, object], float]
    ) -> Floats | None:
        """Parse a number for each task or edge, with NaN where it is missing.

        Return None if all are missing.
        """
        values = () if raw is None else self.per_owner(what, raw)
        # NaN, the one value that differs from itself, counts as missing.
        rows = [k for k, value in enumerate(values) if value is not None and value == value]
        amounts = np.full(len(values), np.nan)
        amounts[rows] = [parse(f"the {what} of {self.name(k)}", values[k]) for k in rows]
        return frozen(amounts) if rows else None

    def needs(self, what: str, raw: object) -> dict[str, Floats]:
        """Parse the tasks' amounts of named resources into one array for each resource.

        `raw` is either keyed by resource already, or has an entry for each task: a mapping from
        resources to amounts, or a list of names. A resource that no task needs is dropped.
        """
        if raw is None:
            return {}
        if not isinstance(raw, Mapping) or any(map(_is_one_tasks_needs, raw.values())):
            raw = self._by_resource(what, self.per_owner(what, raw))
        for name in raw:
            if not isinstance(name, str) or name in ("", "cores", "memory"):
                raise InputError(f"a {what[:-1]} can't be called {quoted(name)}")
        columns = {
            str(name): self.amounts(f"{what[:-1]} {quoted(name)}", column)
            for name, column in raw.items()
        }
        return {name: amounts for name, amounts in columns.items() if amounts is not None}

    def _by_resource(self, what: str, rows: Sequence[object] | Array) -> dict[object, list[object]]:
        """Transpose each task's resource needs into a column of amounts for each resource."""
        columns: dict[object, list[object]] = {}
        for task, row in enumerate(rows):
            if isinstance(row, list | tuple) and _is_one_tasks_needs(row):
                row = dict.fromkeys(row, 1)
            if not isinstance(row, Mapping | None):
                shape = f'must be as in {{"gpu": 1}}, not {quoted(row)}'
                raise InputError(f"the {what} of {self.name(task)} {shape}")
            for name, amount in (row or {}).items():
                if name not in columns:
                    size = 16 * self.size * len(columns)
                    check_memory("the table of needs", size, "Use fewer resources")
                    columns[name] = [None] * self.size
                columns[name][task] = amount
        return columns

    def modes(self, raw: object, scale: TimeScale) -> tuple[list[Mode] | None, ...] | None:
        """Parse each task's list of modes, or return None if no task has modes.

        A single list of modes applies to every task.
        """
        if raw is None:
            return None
        is_for_all = isinstance(raw, list | tuple) and all(isinstance(m, Mapping) for m in raw)
        by_task = [raw] * self.size if is_for_all else self.per_owner("modes", raw)
        modes = tuple(
            None if task_modes is None else parse_modes(self.name(task), task_modes, scale)
            for task, task_modes in enumerate(by_task)
        )
        return modes if any(modes) else None

    def pins(self, raw: object) -> tuple[Pin | None, ...] | None:
        """Parse the processor that each task is pinned to, or return None if none is pinned."""
        if raw is None:
            return None
        pins = tuple(
            None if pin is None else parse_pin(f"the pin of {self.name(task)}", pin)
            for task, pin in enumerate(self.per_owner("pin", raw))
        )
        return pins if any(pin is not None for pin in pins) else None

    def texts(self, what: str, raw: object) -> tuple[str, ...] | None:
        """Return a string for each task or edge, or None if all the strings are empty."""
        if raw is None:
            return None
        texts = tuple("" if text is None else str(text) for text in self.per_owner(what, raw))
        return texts if any(texts) else None


def _is_one_tasks_needs(needs: object) -> bool:
    """Return whether `needs` is one task's mapping or list of names, not a column of amounts."""
    if isinstance(needs, list | tuple):
        return all(isinstance(name, str) and not readings(name) for name in needs)
    return isinstance(needs, Mapping)


def parse_modes(owner: str, raw: object, scale: TimeScale) -> list[Mode]:
    """Check one task's list of modes and convert their units. `owner` names the task in errors."""
    if not (isinstance(raw, list | tuple) and raw and all(isinstance(m, Mapping) for m in raw)):
        raise InputError(f'the modes of {owner} must be as in [{{"weight": 2}}], not {quoted(raw)}')
    return [
        {
            key: _parse_mode_value(f"mode {number} of {owner}", key, value, scale)
            for key, value in mode.items()
            if value is not None
        }
        for number, mode in enumerate(raw)
    ]


def _parse_mode_value(
    mode: str, key: object, value: object, scale: TimeScale
) -> float | dict[str, float]:
    """Parse one value of a mode: a number, or amounts by resource for `needs` and `uses`."""
    what = f"the {key} of {mode}"
    if key in ("weight", "cores", "memory"):
        parsers: dict[object, Callable[[str, object], float]] = {
            "weight": scale.parse,
            "memory": parse_size,
        }
        return plain_number(parsers.get(key, parse_amount)(what, value))
    if key not in MODE_KEYS:
        raise InputError(f"{mode} has the key {quoted(key)}. It may have {', '.join(MODE_KEYS)}")
    if not isinstance(value, Mapping) or not value.keys().isdisjoint(("", "cores", "memory")):
        raise InputError(f'{what} must be as in {{"gpu": 1}}, not {quoted(value)}')
    return {str(name): plain_number(parse_amount(what, amount)) for name, amount in value.items()}


def parse_flag(what: str, flag: object) -> float:
    """Return 1 for a value such as true or yes, and 0 for false or no. Refuse any other."""
    text = str(flag).strip().lower().removesuffix(".0")
    if text not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{what} must be true or false, not {quoted(flag)}")
    return float(text in ("true", "yes", "1"))


def parse_pin(what: str, pin: object) -> Pin:
    """Return a pin as a processor's name or number, or raise an error that names `what`."""
    if isinstance(pin, str) and pin.strip():
        return pin.strip()
    try:
        return whole_number(what, pin, 0, MAX_PROCS)
    except InputError:
        raise InputError(f"{what} must be a name or a number from 0, not {quoted(pin)}") from None


def _plain_amounts(values: Sequence[object] | Array) -> Floats | None:
    """Convert `values` to floats in one step, or return None unless all are numbers in range."""
    if isinstance(values, np.ndarray) or set(map(type, values)) <= {int, float}:
        try:
            amounts = np.array(values, np.float64)
        except OverflowError:
            return None
        if amounts.ndim == 1 and ((amounts >= 0) & (amounts <= MAX_WEIGHT)).all():
            return amounts
    return None


def checked_weights(values: Any, owner: Callable[[int], str]) -> Floats:
    """Return weights as a read-only array, or raise `InputError` at the first bad one.

    `owner` gives the name of the task or edge at an index, for the message.
    """
    numeric = isinstance(values, np.ndarray) and values.dtype.kind in "iuf"
    if numeric or set(map(type, values)) <= {int, float}:
        try:
            weights = np.array(values, dtype=np.float64)
            if ((weights >= 0) & (weights <= MAX_WEIGHT)).all():
                return frozen(weights + 0.0)  # Adding 0.0 turns -0.0 into 0.0.
        except OverflowError:
            pass
    for index, value in enumerate(values):
        if fault := _weight_fault(value):
            raise InputError(f"{owner(index)} {fault}")
    return frozen([float(value) + 0.0 for value in values])


def _weight_fault(value: Any) -> str | None:
    """Return what is wrong with a weight, as the end of a sentence, or None if it is valid."""
    if value is None:
        return f"has no weight. Give it one, or read it with {option('default_weight')}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return f"has the weight {quoted(value)}, which is not a number"
    if value != value or abs(value) == math.inf:
        return f"has the weight {value}, which is not finite"
    if value < 0:
        return f"has the negative weight {quoted(value)}. Weights must be 0 or more"
    if not value <= MAX_WEIGHT:
        return f"has a weight above the limit of {MAX_WEIGHT:g}"
    return None
