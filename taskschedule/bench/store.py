"""A study's folder: rows that survive any interruption, and the settings that they belong to."""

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

FORMAT_VERSIONS = PLAIN, OF_A_TOTAL = 1, 2
RESULTS, SETTINGS, FAILURES = "results.csv", "study.json", "failures.csv"

_GROWING = ("graphs", "algorithms", "labels")
_SETS = ("procs", "seeds", "functions")  # in any other list, each place has its own meaning

Row = dict[str, str]


class Record(NamedTuple):
    """What study.json says. Rows depend on `settings`; `choices` may change between runs."""

    settings: Mapping[str, object] = {}
    choices: Mapping[str, object] = {}
    environments: Sequence[object] = ()


def read_record(folder: Path) -> Record:
    with reading(folder / SETTINGS):
        saved = parse_json(read_text(folder / SETTINGS))
        if isinstance(saved, dict) and saved.get("format_version") in FORMAT_VERSIONS:
            parts = saved.get("settings"), saved.get("choices", {}), saved.get("environments", [])
            match parts:
                case dict(settings), dict(choices), list(environments):
                    return Record(settings, choices, environments)
        raise InputError("it is not a study that this version can read")


def line_of(values: Sequence[Any]) -> str:
    """One line, whatever the values hold, so that a torn row is one without its line end."""
    cells = [guard_formula(printable(v)) if isinstance(v, str) else v for v in values]
    return "".join(csv_lines([cells]))


def read_rows(path: Path) -> list[Row]:
    """The whole rows of a results file."""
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
def taking_cells(path: Path) -> Iterator[None]:
    """For code that takes the columns of a results file by name, and their cells as numbers."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        fault = f"it has no column {error}" if isinstance(error, KeyError) else f"bad cell: {error}"
        raise InputError(f"{path} is not a study's results as they were written: {fault}") from None


class Store:
    def __init__(self, folder: Path, columns: Sequence[str], file: io.FileIO) -> None:
        self.folder, self.columns, self._file = folder, columns, file
        self.failures: list[tuple[Any, ...]] = []

    def rows(self) -> list[Row]:
        return read_rows(self.folder / RESULTS)

    def append(self, row: Mapping[str, Any]) -> None:
        self.write(line_of([row[column] for column in self.columns]))

    def write(self, line: str) -> None:
        content, end = line.encode(), self._file.seek(0, os.SEEK_END)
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
        self.failures.append((*key, reason))
        header = "" if len(self.failures) > 1 else line_of([*key_columns, "error"])
        try:
            with open(self.folder / FAILURES, "a", encoding="utf-8") as file:
                file.write(header + line_of(self.failures[-1]))
        except OSError as error:
            raise InputError(f"can't write {self.folder / FAILURES}: {error.strerror}") from None


@contextlib.contextmanager
def open_store(
    path: PathLike,
    columns: Sequence[str],
    settings: Mapping[str, object],
    choices: Mapping[str, object],
) -> Iterator[Store]:
    """Lock the folder, and check that its rows were made with `settings` or a part of them."""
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
            store.write(line_of(columns))
        elif whole.split(b"\n")[0].strip() != line_of(columns).strip().encode():
            raise InputError(f"the header of {folder / RESULTS} was changed. Choose another folder")
        (folder / FAILURES).unlink(missing_ok=True)  # what failed is tried again
        yield store


def _record_settings(folder: Path, new: Record, has_rows: bool) -> None:
    settings = {"taskschedule": VERSION, **new.settings}
    environments: Sequence[object] = [here := _environment()]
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
    version = OF_A_TOTAL if "minimize" in settings else PLAIN
    record = {"format_version": version, "settings": settings, "choices": new.choices}
    record["environments"] = environments
    write_text(folder / SETTINGS, json.dumps(record, indent=1) + "\n")


def _first_change(old: Any, new: Any, name: str) -> str | None:
    """A study may gain graphs, algorithms, processor counts and seeds, but lose or alter none."""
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
    versions = {name: metadata.version(name) for name in ("numpy", "ortools", "scipy")}
    return {"python": platform.python_version(), **versions, "platform": platform.platform()}
