"""Task ids for formats that hold only some texts."""

import json
from collections.abc import Callable, Sequence
from typing import Any

from taskschedule.errors import InputError
from taskschedule.formats.parsing.json_text import parse_json
from taskschedule.text import printable, quoted

# The attribute that keeps, as JSON, an id that the format would change.
EXACT_ID = "id_json"


def text_ids(ids: Sequence[Any], fit: Callable[[str], str] = printable) -> list[str]:
    """A different text for each id: the id itself wherever `fit` leaves it alone."""
    kept = {task for task in ids if isinstance(task, str) and task and fit(task) == task}
    taken, texts = set(kept), []
    for task in ids:
        text = task
        if task not in kept:
            text = fit(str(task)) or "_"
            while text in taken:
                text += "_"
            taken.add(text)
        texts.append(text)
    return texts


def exact_id(task: Any, text: str) -> str | None:
    return None if task == text else json.dumps(task)


def restored(text: str, exact: str | None) -> Any:
    try:
        return parse_json(exact) if exact else text
    except InputError:
        raise InputError(f"task {quoted(text)} has an {EXACT_ID} that is not JSON") from None
