"""Task ids: which are allowed, and how they are looked up."""

import math
import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from taskschedule.errors import InputError
from taskschedule.model import limits
from taskschedule.model.arrays import Array
from taskschedule.text import quoted

TaskId: TypeAlias = str | int | tuple[Hashable, ...]


class _CheckedIds(tuple[TaskId, ...]):
    """Marks ids that need no second check."""


def checked_ids(ids: Sequence[Any]) -> tuple[TaskId, ...]:
    if isinstance(ids, _CheckedIds):
        return ids
    if not len(ids):
        raise InputError("the graph has no tasks")
    limits.check_count("tasks", len(ids), limits.MAX_TASKS)
    if not set(map(type, ids)) <= {str, int}:
        ids = [_checked_id(value) for value in ids]
    if len(set(ids)) < len(ids):
        seen = set()
        for value in ids:
            if value in seen:
                raise InputError(f"task id {quoted(value)} is repeated. Give each task its own id")
            seen.add(value)
    return _CheckedIds(ids)


def _checked_id(value: object) -> TaskId:
    if (task := _as_id(value)) is None:
        raise InputError(
            f"task id {quoted(value)} must be a string or an integer, or a tuple of them"
        )
    return task


def _as_id(value: object, depth: int = 0) -> TaskId | None:
    """JSON has a tuple as a list."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if not isinstance(value, tuple | list) or not value or depth > limits.MAX_NESTING:
        return None
    found = (float(v) if _is_fraction(v) else _as_id(v, depth + 1) for v in value)
    parts = tuple(part for part in found if part is not None)
    return parts if len(parts) == len(value) else None


def _is_fraction(value: object) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def task_numbers(index: Mapping[Any, int], ids: Sequence[Any]) -> Array:
    """The number of each id, or -1. Failing an exact match, 7, "7" and " 7" are one id."""
    if set(map(type, ids)) <= {str, int}:
        try:
            return np.fromiter(map(index.__getitem__, ids), np.int64, len(ids))
        except KeyError:
            pass
    by_text = {str(key).strip(): number for key, number in index.items()}
    tasks = map(_as_id, ids)
    found = [-1 if t is None else index.get(t, by_text.get(str(t).strip(), -1)) for t in tasks]
    return np.array(found, np.int64)
