"""The checking of algorithm parameters, which are declared as keyword-only arguments.

A parameter's range is part of its annotation: `share: Annotated[float, Between(0, 1)] = 0.25`.
"""

import inspect
import math
import numbers
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, NamedTuple

from taskschedule.errors import InputError, unknown_name
from taskschedule.text import quoted


class Between(NamedTuple):
    """The range of values that a parameter may take, with both ends included."""

    low: float
    high: float = math.inf


Share = Annotated[float, Between(0, 1)]
Amount = Annotated[float, Between(0, 1e9)]
Positive = Annotated[float, Between(1e-300, 1e9)]
Count = Annotated[int, Between(1)]
Population = Annotated[int, Between(2, 100_000)]

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def keyword_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return the keyword-only parameters of a function, by name."""
    parameters = inspect.signature(function).parameters
    return {name: p for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY}


def resolve_parameters(
    owner: str, parameters: Mapping[str, inspect.Parameter], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return each parameter's value: the one in `options`, converted and checked, or its default.

    `owner` is the algorithm's name, for error messages.
    """
    values = {name: parameter.default for name, parameter in parameters.items()}
    for name, value in options.items():
        if name not in parameters:
            raise unknown_name(f"{owner} parameter", name, parameters)
        values[name] = _converted(f"{owner} parameter {name}", parameters[name], value)
    for name, value in values.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{owner} needs a value for its parameter {name}")
        if name.endswith("_min"):
            upper = name.removesuffix("_min") + "_max"
            if value > values.get(upper, value):
                raise InputError(f"{owner} parameter {name} ({value}) is above {upper}")
    return values


def _converted(what: str, parameter: inspect.Parameter, value: Any) -> Any:
    """Convert `value` to the parameter's type, and check it against its range or choices.

    `what` names the parameter in error messages.
    """
    kind = parameter.annotation
    limits = Between(-math.inf)
    if typing.get_origin(kind) is Annotated:
        kind, limits = typing.get_args(kind)[:2]
    if typing.get_origin(kind) is Literal:
        choices = {str(choice): choice for choice in typing.get_args(kind)}
        if str(value) not in choices:
            raise unknown_name(f"value for {what}:", value, choices)
        return choices[str(value)]
    if kind not in (bool, int, float):
        kind = type(parameter.default)
    if kind is bool:
        if str(value).lower() not in _BOOLEANS:
            raise InputError(f"{what} must be true or false, not {quoted(value)}")
        return _BOOLEANS[str(value).lower()]
    if kind is int:
        return whole_number(what, value, *limits)
    return real_number(what, value, *limits) if kind is float else value


def as_list(values: Any) -> list[Any]:
    """Return the values as a list, in which a lone number or string is the only item."""
    is_lone = isinstance(values, str) or not isinstance(values, Iterable)
    return [values] if is_lone else list(values)


def real_number(what: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    """Return `value` as a finite float from `low` to `high`, or raise an error naming `what`."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (math.isfinite(number) and low <= number <= high):
        raise InputError(f"{what} must be a number{_range(low, high)}, not {quoted(value)}")
    return number


def whole_number(what: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`, or raise an error that names `what`."""
    try:
        exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        number = value if exact else real_number(what, value, low, high)
        if number == int(number) and low <= number <= high:
            return int(number)
    except InputError:
        pass
    raise InputError(f"{what} must be a whole number{_range(low, high)}, not {quoted(value)}")


def _range(low: float, high: float) -> str:
    """Describe a range for an error message, as in " of at least 1 and at most 5"."""
    start = "above 0" if 0 < low < 1e-99 else f"of at least {low:,.12g}"
    if math.isinf(high):
        return "" if math.isinf(low) else f" {start}"
    return f" {start} and at most {high:,.12g}"


def index_below(what: str, value: object, count: int) -> int:
    """Return `value` as an index from 0 to `count - 1`, or raise an error that names `what`."""
    if (
        isinstance(value, numbers.Integral)
        and not isinstance(value, bool)
        and 0 <= int(value) < count
    ):
        return int(value)
    raise InputError(f"a {what} must be an index from 0 to {count - 1}, not {quoted(value)}")
