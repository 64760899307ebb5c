"""Processors and the links between them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from taskschedule.errors import InputError, unknown_name
from taskschedule.model import limits
from taskschedule.model.arrays import Floats, frozen
from taskschedule.options import real_number, whole_number
from taskschedule.text import counted, plain_number, quoted, show_number

_KEYS = ("procs", "speeds", "costs", "bandwidth", "latency", "names")
_RATE = re.compile(r"(.+?)\s*(?:([kKMGT])(i?))?(B|b|bit)(?:/s|ps)?")
_DURATION = re.compile(r"(.+?)\s*(s|ms|us|µs|ns)")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_SLOWEST = 1e-100


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Machine:
    """Identical or unequal processors, and their links.

    A task runs for `costs[task][p]` if there is a cost table, else for `weight / speeds[p]`. An
    edge between two processors takes `latency[p][q] + weight / bandwidth[p][q]`. In `costs`, whose
    rows are in task order or keyed by id, None bars a task from a processor. In a bandwidth
    matrix, None or 0 is a missing link, and inf a free one.

    >>> Machine(speeds=[1, 1, 2], bandwidth="100MB/s")
    <Machine: 3 processors of speeds 1, 1, 2; bandwidth 100 MB/s>
    """

    procs: int
    speeds: Floats | None
    costs: Floats | None
    cost_ids: tuple[Any, ...] | None
    bandwidth: float | Floats
    latency: float | Floats
    names: tuple[str, ...] | None

    def __init__(
        self,
        procs: int | None = None,
        *,
        speeds: Any = None,
        costs: Any = None,
        bandwidth: Any = 1.0,
        latency: Any = 0.0,
        names: Sequence[str] | None = None,
    ) -> None:
        if speeds is not None and costs is not None:
            raise InputError("a machine takes speeds or a cost table, not both")
        cost_ids = tuple(costs) if isinstance(costs, Mapping) else None
        rows = list(costs.values()) if isinstance(costs, Mapping) else costs
        count = _processor_count(procs, speeds, rows, bandwidth, latency, names)
        values = {
            "procs": count,
            "speeds": None if speeds is None else _speeds(speeds, count),
            "costs": None if rows is None else _cost_table(rows, cost_ids, count),
            "cost_ids": cost_ids,
            "bandwidth": _links("bandwidth", bandwidth, count),
            "latency": _links("latency", latency, count),
            "names": None if names is None else tuple(map(str, _row("names", names, count))),
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilt rather than copied, because pickling would leave the arrays writable.
        return Machine.from_dict, (self.to_dict(),)

    @classmethod
    def from_dict(cls, data: Any) -> "Machine":
        """The inverse of `to_dict`."""
        if not isinstance(data, Mapping):
            raise InputError('a machine must be an object, such as {"speeds": [1, 2]}')
        for key in data:
            if key not in _KEYS:
                raise unknown_name("machine key", key, _KEYS)
        return cls(**{key: value for key, value in data.items() if value is not None})

    def to_dict(self) -> dict[str, Any]:
        data = {key: _plain(getattr(self, key), None) for key in _KEYS}
        data["bandwidth"] = _plain(self.bandwidth, "inf")
        if self.cost_ids is not None:
            ids = (str(task) if isinstance(task, tuple) else task for task in self.cost_ids)
            data["costs"] = dict(zip(ids, data["costs"], strict=True))
        return {key: value for key, value in data.items() if value is not None}

    @property
    def equal_links(self) -> bool:
        return isinstance(self.bandwidth, float) and isinstance(self.latency, float)

    def proc_name(self, proc: int) -> str:
        return self.names[proc] if self.names else f"P{proc}"

    def describe(self, in_bytes: bool = False) -> str:
        text = counted(self.procs, "processor")
        if self.costs is not None:
            text += " with a cost table"
        elif self.speeds is not None and (self.speeds != 1).any():
            few = ", ".join(map(show_number, self.speeds[:8]))
            span = f"{show_number(self.speeds.min())} to {show_number(self.speeds.max())}"
            text += f" of speeds {few if self.procs <= 8 else span}"
        return "; ".join(filter(None, [text, self.describe_links(in_bytes)]))

    def describe_links(self, in_bytes: bool = False) -> str:
        """Empty where edge weights are simply times."""
        parts = []
        if not isinstance(self.bandwidth, float):
            parts.append("a bandwidth matrix")
        elif in_bytes or self.bandwidth != 1:
            parts.append(f"bandwidth {_show_bandwidth(self.bandwidth, in_bytes)}")
        if not isinstance(self.latency, float):
            parts.append("a latency matrix")
        elif self.latency:
            parts.append(f"latency {show_number(self.latency)}")
        return "; ".join(parts)

    def __repr__(self) -> str:
        return f"<Machine: {self.describe()}>"


def is_infinite(value: object) -> bool:
    return isinstance(value, str | float) and str(value).strip().lower() in ("inf", "infinity")


def parse_bandwidth(value: Any) -> float:
    """A number, or text with a unit such as 100MB/s, 2GiB/s or 10Gbit/s, as bytes a second."""
    if is_infinite(value):
        return math.inf
    if isinstance(value, str) and (match := _RATE.fullmatch(value.strip())):
        number, prefix, binary, unit = match.groups()
        scale = (1024 if binary else 1000) ** ("KMGT".index(prefix.upper()) + 1) if prefix else 1
        return real_number("bandwidth", number, _SLOWEST) * scale / (1 if unit == "B" else 8)
    try:
        return real_number("bandwidth", value, _SLOWEST)
    except InputError as error:
        raise InputError(f"{error}. Units go as in 100MB/s, 2GiB/s or 10Gbit/s") from None


def _parse_latency(value: Any) -> float:
    if isinstance(value, str) and (match := _DURATION.fullmatch(value.strip())):
        return real_number("latency", match[1], 0, limits.MAX_WEIGHT) * _SECONDS[match[2]]
    return real_number("latency", value, 0, limits.MAX_WEIGHT)


def _show_bandwidth(value: float, in_bytes: bool) -> str:
    if value == math.inf:
        return "unlimited"
    for unit, size in (("GB/s", 1e9), ("MB/s", 1e6), ("kB/s", 1e3)):
        if value >= size and (in_bytes or size >= 1e6):
            return f"{show_number(value / size)} {unit}"
    return show_number(value) + (" B/s" if in_bytes else "")


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _processor_count(procs: Any, speeds: Any, rows: Any, *others: Any) -> int:
    if procs is None:
        first_row: Any = rows[0] if _is_list(rows) and len(rows) else None
        procs = next((len(v) for v in (speeds, first_row, *others) if _is_list(v)), None)
    if procs is None:
        raise InputError("a machine needs procs, a list of speeds or a table of costs")
    return whole_number("procs", procs, 1, limits.MAX_PROCS)


def _row(what: str, values: Any, count: int) -> Any:
    if not _is_list(values) or len(values) != count:
        found = f"has {len(values)}" if _is_list(values) else f"is {quoted(values)}"
        raise InputError(f"{what} must list one entry for each of {count} processors, but {found}")
    return values


def _speeds(speeds: Any, count: int) -> Floats:
    values = enumerate(_row("speeds", speeds, count))
    return frozen([real_number(f"the speed of processor {p}", s, _SLOWEST) for p, s in values])


def _cost_table(rows: Any, ids: tuple[Any, ...] | None, count: int) -> Floats:
    if not _is_list(rows) or not len(rows):
        raise InputError("the cost table must have a row for each task")
    numeric = isinstance(rows, np.ndarray) and rows.dtype.kind in "iuf"
    if numeric and rows.shape[1:] == (count,) and ((rows >= 0) & (rows <= limits.MAX_WEIGHT)).all():
        return frozen(rows + 0.0)
    table = np.empty((len(rows), count))
    for number, row in enumerate(rows):
        what = f"the cost table's row {f'for task {quoted(ids[number])}' if ids else number}"
        table[number] = [_entry(what, value, math.inf) for value in _row(what, row, count)]
    return frozen(table)


def _entry(what: str, value: Any, absent: float) -> float:
    if value is None or (isinstance(value, float) and value == math.inf == absent):
        return absent
    return real_number(f"each entry of {what}", value, 0, limits.MAX_WEIGHT) + 0.0


def _links(what: str, value: Any, count: int) -> float | Floats:
    """One number where all links are alike, else a matrix. Its diagonal is never used."""
    parse = parse_bandwidth if what == "bandwidth" else _parse_latency
    if not _is_list(value):
        return parse(value)
    limits.check_count("processors in a link matrix", count, limits.MAX_LINKED_PROCS)
    matrix = np.zeros((count, count))
    for p, row in enumerate(_row(f"the {what} matrix", value, count)):
        for q, entry in enumerate(_row(f"row {p} of the {what} matrix", row, count)):
            if p != q and not (entry is None or (np.isscalar(entry) and entry == 0)):
                matrix[p, q] = parse(entry)
    links = np.unique(matrix[~np.eye(count, dtype=bool)])
    if len(links) == 0:
        return float(what == "bandwidth")
    return (
        float(links[0]) if len(links) == 1 and (links[0] or what == "latency") else frozen(matrix)
    )


def _plain(value: Any, infinite: str | None) -> Any:
    if _is_list(value):
        return [_plain(item, infinite) for item in value]
    if isinstance(value, float):
        return plain_number(value) if math.isfinite(value) else infinite
    return value
