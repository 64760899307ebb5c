"""Messages, tables and progress. Results go to stdout, and all else to stderr."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import click

from taskschedule.text import printable

QUIET_SECONDS = 0.5  # a run this short shows no progress
LOG_SECONDS = 30


def note(message: str) -> None:
    with contextlib.suppress(OSError):  # a full log must not cost the result
        click.echo(printable(message), err=True)


def fail(message: str, status: int = 2) -> NoReturn:
    note(f"Error: {message}")
    raise click.exceptions.Exit(status)


def abandon_stdout(error: OSError) -> str:
    """What to say of a failed standard output. Python would try it again at exit, and complain."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
    return f"can't write to standard output: {error.strerror}"


def show_warning(message: Any, *_: Any, **__: Any) -> None:
    note(f"Warning: {message}")


def print_json(data: Any) -> None:
    click.echo(json.dumps(data, indent=2, default=repr))


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first row is the header, and the first `left` columns are text."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, heading in enumerate(rows[0]):
        table.add_column(
            Text(heading), justify="left" if place < left else "right", overflow="fold"
        )
    for row in rows[1:]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


@contextlib.contextmanager
def progress_bar(label: str, counted: bool = False) -> Iterator[Callable[..., None]]:
    """Gives `update(done, total=1)`. Off a terminal, only a `counted` run logs a line at times."""
    on_terminal, began = sys.stderr.isatty(), time.monotonic()
    due, bar, first_done = began + (QUIET_SECONDS if on_terminal else 0), None, None

    def update(done: float, total: float = 1) -> None:
        nonlocal due, bar, first_done
        first_done = done if first_done is None else first_done
        if (now := time.monotonic()) < due:
            return
        due = now + (0.1 if on_terminal else LOG_SECONDS)
        left = (now - began) * (total - done) / (done - first_done) if done > first_done else None
        status = f"{done:,} of {total:,} runs" if counted else f"{done / total:.0%}"
        status += "" if left is None else f", {_duration(left)} left"
        if on_terminal:
            bar = bar or stack.enter_context(_new_bar(label))
            bar.update(bar.task_ids[0], completed=done, total=total, status=status)
        elif counted:
            note(status)

    with contextlib.ExitStack() as stack:
        yield update


def _new_bar(label: str) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = TextColumn(label, markup=False), BarColumn(), TextColumn("{task.fields[status]}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task(label, status="")
    return bar


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
