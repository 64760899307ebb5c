"""This module keeps a study's folder: rows that survive any interruption, and their settings."""

import contextlib
import csv
import io
import json
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike, make_folder, write_text
from taskschedule.formats.parsing.json_text import parse_json
from taskschedule.formats.parsing.sheets import csv_lines
from taskschedule.formats.parsing.source import read_text, reading
from taskschedule.text import guard_formula, printable, unguard_formula
from taskschedule.version import VERSION

# A study's format has the third version if it compares fronts, the second if it minimises a total,
# and otherwise the first.
MAKESPAN_VERSION = 1
TOTAL_VERSION = 2
FRONT_VERSION = 3
FORMAT_VERSIONS = MAKESPAN_VERSION, TOTAL_VERSION, FRONT_VERSION

# A study's folder holds these files.
RESULTS = "results.csv"
SETTINGS = "study.json"
FAILURES = "failures.csv"

# These dictionaries among the settings may gain keys when a study is run again.
_GROWING = ("graphs", "algorithms", "labels")
# These lists may gain items and change order. In any other list, each place has a meaning.
_SETS = ("procs", "seeds", "functions")

Row = dict[str, str]


class Record(NamedTuple):
    """A record is the content of a study's `study.json`.

    The rows depend on `settings`, whereas `choices` may change between runs. `environments` lists
    the computers and library versions that made the rows.
    """

    settings: Mapping[str, object] = {}
    choices: Mapping[str, object] = {}
    environments: Sequence[object] = ()


def read_record(folder: Path) -> Record:
    """Read the `study.json` in a study's folder."""
    with reading(folder / SETTINGS):
        saved = parse_json(read_text(folder / SETTINGS))
        if isinstance(saved, dict) and saved.get("format_version") in FORMAT_VERSIONS:
            parts = saved.get("settings"), saved.get("choices", {}), saved.get("environments", [])
            match parts:
                case dict(settings), dict(choices), list(environments):
                    return Record(settings, choices, environments)
        raise InputError("it is not a study that this version can read")


def csv_line(values: Sequence[Any]) -> str:
    """Return the values as exactly one line of CSV, whatever characters they hold.

    A row that was only partly written can then be told by its missing line end.
    """
    cells = [
        guard_formula(printable(value)) if isinstance(value, str) else value for value in values
    ]
    return "".join(csv_lines([cells]))


def read_rows(path: Path) -> list[Row]:
    """Read a results file, leaving out a last row that was only partly written."""
    with reading(path):
        text = read_text(path)
        reader = csv.DictReader(io.StringIO(text[: text.rfind("\n") + 1]))
        rows = []
        for row in reader:
            if None in row or None in row.values():
                raise InputError(f"line {reader.line_num} does not match the header. Delete it")
            rows.append({key: unguard_formula(value) for key, value in row.items()})
        return rows


@contextlib.contextmanager
def reporting_bad_cells(path: Path) -> Iterator[None]:
    """Report a `KeyError` or `ValueError` in the block as a fault of the results file `path`.

    This suits code that takes the file's columns by name, and its cells as numbers.
    """
    try:
        yield
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        fault = f"it has no column {error}" if isinstance(error, KeyError) else f"bad cell: {error}"
        raise InputError(f"{path} is not a study's results as they were written: {fault}") from None


class Store:
    """A store appends rows and failures to the files in a study's folder."""

    def __init__(self, folder: Path, columns: Sequence[str], file: io.FileIO) -> None:
        self.folder = folder
        self.columns = columns
        self._file = file
        self.failures: list[tuple[Any, ...]] = []

    def rows(self) -> list[Row]:
        """Read all the complete rows of the results file."""
        return read_rows(self.folder / RESULTS)

    def append(self, row: Mapping[str, Any]) -> None:
        """Append a row. A column that it lacks is a total that its graph does not use."""
        self.write(csv_line([row.get(column, 0) for column in self.columns]))

    def write(self, line: str) -> None:
        """Append a line to the results file and flush it. A failed write is undone and raises."""
        content = line.encode()
        end = self._file.seek(0, os.SEEK_END)
        try:
            while content:
                content = content[self._file.write(content) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(end)
            raise InputError(
                f"can't write {self.folder / RESULTS}: {error.strerror}. "
                "Its rows are safe: make room, and run the same command to go on"
            ) from None

    def note_failure(self, key_columns: Sequence[str], key: Sequence[Any], reason: str) -> None:
        """Record why the run with this key failed, in `failures` and in `failures.csv`."""
        self.failures.append((*key, reason))
        header = "" if len(self.failures) > 1 else csv_line([*key_columns, "error"])
        try:
            with open(self.folder / FAILURES, "a", encoding="utf-8") as file:
                file.write(header + csv_line(self.failures[-1]))
        except OSError as error:
            raise InputError(f"can't write {self.folder / FAILURES}: {error.strerror}") from None


@contextlib.contextmanager
def open_store(
    path: PathLike,
    columns: Sequence[str],
    settings: Mapping[str, object],
    choices: Mapping[str, object],
) -> Iterator[Store]:
    """Lock a study's folder, and yield a store that appends to its results.

    Any rows that the folder holds must have been made with `settings`, or with a part of them.
    """
    folder = make_folder(path)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
            file = stack.enter_context(io.FileIO(folder / RESULTS, "a+"))
        except Timeout:
            raise InputError(
                f"another study is writing to {folder}. Wait, or choose another"
            ) from None
        except OSError as error:
            raise InputError(f"can't write to {folder}: {error.strerror}") from None
        file.seek(0)
        content = file.readall()
        whole = content[: content.rfind(b"\n") + 1]
        if content and not (folder / SETTINGS).exists():
            raise InputError(
                f"{folder} holds results without their {SETTINGS}. Choose another folder"
            )
        has_rows = whole.count(b"\n") > 1
        as_saved = json.loads(json.dumps([settings, choices], default=repr))
        _record_settings(folder, Record(*as_saved), has_rows)
        file.truncate(len(whole) if has_rows else 0)
        store = Store(folder, columns, file)
        if not has_rows:
            store.write(csv_line(columns))
        elif whole.split(b"\n")[0].strip() != csv_line(columns).strip().encode():
            raise InputError(f"the header of {folder / RESULTS} was changed. Choose another folder")
        (folder / FAILURES).unlink(missing_ok=True)  # Runs that failed are tried again.
        yield store


def _record_settings(folder: Path, new: Record, has_rows: bool) -> None:
    """Write `study.json`, after checking that the new settings only extend those of any rows."""
    settings = {"taskschedule": VERSION, **new.settings}
    here = _environment()
    environments: Sequence[object] = [here]
    if has_rows:
        saved = read_record(folder)
        if change := _first_change(saved.settings, settings, "settings"):
            raise InputError(
                f"{folder} holds rows of another study: {change}. "
                "Run the earlier command to go on with it, or choose another folder"
            )
        if saved.settings != settings:
            warn(f"the study in {folder} has grown: its rows are kept, and the new runs added")
        environments = saved.environments
        if here not in environments:
            warn(f"library versions or the computer have changed. {SETTINGS} records both")
            environments = [*environments, here]
    version = TOTAL_VERSION if "minimize" in settings else MAKESPAN_VERSION
    version = FRONT_VERSION if "pareto" in settings else version
    record = {"format_version": version, "settings": settings, "choices": new.choices}
    record["environments"] = environments
    write_text(folder / SETTINGS, json.dumps(record, indent=1) + "\n")


def _first_change(old: Any, new: Any, name: str) -> str | None:
    """Describe the first forbidden difference between old and new settings, or return None.

    A study may gain graphs, algorithms, processor counts and seeds, but lose or alter none.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            part = printable(key if name == "settings" else f"{name}: {key}")
            if key not in new:
                return f"{part} is no longer included"
            if change := _first_change(value, new[key], part):
                return change
        added = [key for key in new if key not in old]
        return None if name in _GROWING or not added else f"{name}: {printable(added[0])} is new"
    is_set = (
        (name in _SETS or name.endswith(": seeds"))
        and isinstance(old, list)
        and isinstance(new, list)
    )
    if is_set and all(item in new for item in old):
        return None
    if old == new:
        return None
    return f"{name} has changed" + ("" if isinstance(old, str) else f" from {old} to {new}")


def _environment() -> dict[str, str]:
    """Return the platform, and the versions of Python and of the numerical libraries."""
    versions = {name: metadata.version(name) for name in ("numpy", "ortools", "scipy")}
    return {"python": platform.python_version(), **versions, "platform": platform.platform()}
