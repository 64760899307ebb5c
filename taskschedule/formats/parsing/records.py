"""Objects whose keys may be spelled in any of the usual ways."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from taskschedule.errors import InputError
from taskschedule.text import quoted


@functools.lru_cache(1024)
def spelling(key: str) -> str:
    """`Depends_On` and `depends on` alike become `dependson`; a unit in brackets goes."""
    return re.sub(r"[(\[].*[)\]]|[\W_]", "", key.lower())


def as_object(fields: object, what: str) -> Mapping[str, Any]:
    if not isinstance(fields, Mapping):
        raise InputError(f"{what} must be an object, not {quoted(fields)}")
    return fields


class Record:
    """An object of a file, whose keys may be spelled in any of the usual ways."""

    def __init__(self, fields: Any, what: str) -> None:
        self.what, self.raw = what, as_object(fields, what)
        self.fields = {spelling(str(key)): value for key, value in fields.items()}
        if len(self.fields) < len(fields):
            self.fields |= {key: value for key, value in fields.items() if key in self.fields}

    def get(self, *names: str) -> Any:
        for name in names:
            if (value := self.fields.get(name)) is not None:
                return value
        return None

    def need(self, *names: str) -> Any:
        if (value := self.get(*map(spelling, names))) is None:
            raise InputError(f'{self.what} has no "{names[0]}"')
        return value

    def without(self, *names: str) -> dict[str, object]:
        """The other fields, as the file spells them."""
        return {key: value for key, value in self.raw.items() if spelling(key) not in names}

    def items(self, *names: str) -> list[Any]:
        """The list under one of `names`; empty if there is none."""
        value = self.get(*names)
        if value is not None and not isinstance(value, list):
            raise InputError(f'"{names[0]}" of {self.what} must be a list, not {quoted(value)}')
        return value or []

    def records(self, what: str, *names: str) -> list["Record"]:
        return [Record(item, f"{what} {k}") for k, item in enumerate(self.items(*names), 1)]
