"""Columns of times, converted to a graph's unit."""

from collections.abc import Callable, Sequence
from functools import partial

from taskschedule.formats.columns import Cells, Columns
from taskschedule.model.durations import unit_in
from taskschedule.model.time_scale import TimeScale
from taskschedule.numerals import numbers


def converted(
    values: Sequence[object], owner: Callable[[int], str], scale: TimeScale, unit: str | None
) -> list[object]:
    """Times in the scale's unit, of which the bare ones are in `unit`. What is no time stays."""
    values = numbers(values, owner)
    if scale.unit and (unit or scale.bare) != scale.unit:
        return [scale.value(owner(row), value, unit) for row, value in enumerate(values)]
    if str not in set(map(type, values)):
        return list(values)
    return [scale.value(owner(k), v) if isinstance(v, str) else v for k, v in enumerate(values)]


def taken_times(
    columns: Columns, names: list[str], owner: Callable[[int], str], scale: TimeScale
) -> Cells:
    """Each row's time under the first of `names` that has one, in the unit of that name."""
    times: Cells = {}
    given = {name: columns.cells[name] for name in names}
    taken = columns.take(names)
    for name, cells in given.items():
        rows = [row for row in cells if row not in times] if times else list(cells)
        values = [taken[row] for row in rows]
        named = partial(_at, owner, rows)
        times.update(zip(rows, converted(values, named, scale, unit_in(name)), strict=True))
    return times


def _at(owner: Callable[[int], str], rows: list[int], place: int) -> str:
    return owner(rows[place])
