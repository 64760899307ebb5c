"""Advice in the caller's words: options on the command line, and keywords in Python."""

import contextlib
import shlex
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TypeVar

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_FLAGS = {
    "fields": "field",
    "options": "set",
    "prices": "price",
    "resources": "resource",
    "so_far": "progress",
}
_OF_MACHINES = {"cores", "memory", "resources", "prices", "links"}
_is_command_line = False  # a global, since threads must see it too


class Blank(str):
    """What stands for a value that the caller is to fill in."""

    __repr__ = str.__str__


N, NAME, FILE, SIZE, VALUE = map(Blank, ("N", "NAME", "FILE", "SIZE", "VALUE"))


@contextlib.contextmanager
def on_command_line() -> Iterator[None]:
    global _is_command_line
    before, _is_command_line = _is_command_line, True
    try:
        yield
    finally:
        _is_command_line = before


def for_same_caller(function: Callable[[Job], Answer]) -> Callable[[Job], Answer]:
    """For another process, so that its advice is in the words of this one."""
    return partial(_as_command, function) if _is_command_line else function


def _as_command(function: Callable[[Job], Answer], job: Job) -> Answer:
    with on_command_line():
        return function(job)


def worded(for_commands: str, for_python: str) -> str:
    return for_commands if _is_command_line else for_python


def option(*bare: str, **given: object) -> str:
    """By Python's names: `option(procs=4)` is `--procs 4` or `procs=4`."""
    values = dict.fromkeys(bare) | given
    if _is_command_line:
        return " ".join(flag for name, value in values.items() for flag in _flags(name, value))
    text = ", ".join(f"{name}={'' if own is None else repr(own)}" for name, own in values.items())
    return f"machine=Machine({text})" if given.keys() & _OF_MACHINES else text


def _flags(name: str, value: object) -> list[str]:
    flag = f"--{_FLAGS.get(name, name).replace('_', '-')}"
    if isinstance(value, Mapping):
        return [f"{flag} {shlex.quote(key)}={shlex.quote(str(own))}" for key, own in value.items()]
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return [flag if value is None else f"{flag} {text}"]
