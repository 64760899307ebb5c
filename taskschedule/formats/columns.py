"""The named fields of a file's tasks, or of its edges, from which meanings are taken one by one."""

from collections.abc import Iterable, Mapping
from typing import Any

Cells = dict[int, Any]  # by row; a missing value has no entry


class Columns:
    """What is left in `cells` at the end was not used."""

    def __init__(self) -> None:
        self.cells: dict[str, Cells] = {}

    def add(self, row: int, fields: Mapping[str, object]) -> None:
        for name, value in fields.items():
            if (column := self.cells.get(name)) is None:
                column = self.cells.setdefault(str(name), {})
            if value is not None:
                column[row] = value

    def put(self, name: str, values: Iterable[str]) -> None:
        while name in self.cells:
            name += "'"
        self.cells[name] = {row: value for row, value in enumerate(values) if value}

    def take(self, names: Iterable[str]) -> Cells:
        """Each row's value under the first of `names` that has one. Other values stay."""
        taken: Cells = {}
        for name in names:
            if not taken:
                taken, self.cells[name] = self.cells[name], {}
                continue
            column = self.cells[name].items()
            self.cells[name] = {r: v for r, v in column if not _same(taken.setdefault(r, v), v)}
        return taken

    def left(self) -> dict[str, Cells]:
        """The columns that hold more than blanks."""
        return {
            name: cells
            for name, cells in self.cells.items()
            if any(type(value) not in (str, list, dict) or value for value in cells.values())
        }


def _same(one: object, other: object) -> bool:
    return one is other or (isinstance(one, str | int | float) and str(one) == str(other))


def dense(cells: Cells, count: int) -> list[Any]:
    return list(map(cells.get, range(count)))
