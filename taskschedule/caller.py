"""The wording of advice for its reader: as flags on the command line, or keywords in Python."""

import contextlib
import shlex
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TypeVar

Job = TypeVar("Job")
Answer = TypeVar("Answer")

# These Python keywords have a flag of another name.
_FLAGS = {
    "fields": "field",
    "options": "set",
    "prices": "price",
    "resources": "resource",
    "so_far": "progress",
}
# In Python, these keywords are arguments of `Machine`.
_MACHINE_KEYWORDS = {"cores", "memory", "resources", "prices", "links"}
# This is a global, since threads must see it too.
_is_command_line = False


class Placeholder(str):
    """A placeholder in advice, such as FILE, for a value that the user is to fill in.

    Unlike other strings, it is shown without quotes.
    """

    __repr__ = str.__str__


N, NAME, FILE, SIZE, VALUE = map(Placeholder, ("N", "NAME", "FILE", "SIZE", "VALUE"))


@contextlib.contextmanager
def on_command_line() -> Iterator[None]:
    """Word all advice for the command line, and not for Python, while the block runs."""
    global _is_command_line
    before = _is_command_line
    _is_command_line = True
    try:
        yield
    finally:
        _is_command_line = before


def for_same_caller(function: Callable[[Job], Answer]) -> Callable[[Job], Answer]:
    """Wrap `function` so that a worker process words its advice as this process does.

    Advice names either command-line flags or Python keywords.
    """
    return partial(_as_command, function) if _is_command_line else function


def _as_command(function: Callable[[Job], Answer], job: Job) -> Answer:
    """Call `function(job)` with advice worded for the command line."""
    with on_command_line():
        return function(job)


def cli_or_python(for_commands: str, for_python: str) -> str:
    """Return `for_commands` if the user is on the command line, and `for_python` otherwise."""
    return for_commands if _is_command_line else for_python


def option(*bare: str, **keywords: object) -> str:
    """Spell options as the user would type them: `option(procs=4)` is `--procs 4` or `procs=4`.

    Options go by their Python names. Those in `bare` are shown without a value.
    """
    values = dict.fromkeys(bare) | keywords
    if _is_command_line:
        return " ".join(flag for name, value in values.items() for flag in _flags(name, value))
    text = ", ".join(
        f"{name}=" if value is None else f"{name}={value!r}" for name, value in values.items()
    )
    return f"machine=Machine({text})" if keywords.keys() & _MACHINE_KEYWORDS else text


def _flags(name: str, value: object) -> list[str]:
    """Spell one Python keyword and its value as command-line flags, one for each item of a dict."""
    flag = f"--{_FLAGS.get(name, name).replace('_', '-')}"
    if isinstance(value, Mapping):
        return [
            f"{flag} {shlex.quote(key)}={shlex.quote(str(item))}" for key, item in value.items()
        ]
    if value is None or value is True:
        return [flag]
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return [f"{flag} {text}"]
