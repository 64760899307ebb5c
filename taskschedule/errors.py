"""The library's own error and warning types."""

import difflib
import warnings
from collections.abc import Iterable


class TaskScheduleError(Exception):
    """Base of every error that this library raises on purpose."""


class InputError(TaskScheduleError, ValueError):
    """A graph, machine, file or option that can't be used. The message names the cause."""


class InvalidScheduleError(TaskScheduleError):
    """A scheduler returned a schedule that breaks a constraint."""


class InputWarning(UserWarning):
    """Input was used, but not quite as it was written."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def is_interrupt(error: BaseException | None) -> bool:
    """A compiled library that is stopped while it loads or runs raises an error of its own."""
    while isinstance(error, ImportError | SystemError | RuntimeError):
        error = error.__cause__ or error.__context__
    return isinstance(error, KeyboardInterrupt)


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, with the nearest ones."""
    names = list(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=3, cutoff=0.6)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none."
    return InputError(f"unknown {what} {name!r}.{hint} {choices}")


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(
        f'{feature} needs the "{extra}" extra: run pip install ".[{extra}]" in the project folder'
    )
