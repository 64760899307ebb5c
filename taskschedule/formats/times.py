"""Run times from a table of their own, for `--weights`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from taskschedule.caller import option
from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike
from taskschedule.formats.fields import Fields
from taskschedule.formats.ninja import log
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.sheets import DELIMITERS, Sheet, find_sheet, rows_of
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.runs.nextflow_trace import attempts_in, separator_of
from taskschedule.formats.spellings import ID, WEIGHT
from taskschedule.model.durations import is_time, parts_of, unit_in, units_in
from taskschedule.model.time_scale import TimeScale
from taskschedule.numerals import number
from taskschedule.text import counted, listed, quoted, unguard_formula

_NAMES = (*ID, "rule", "process", "target", "key")
_TIMES = (*WEIGHT, "seconds", "minutes", "hours", "s", "elapsed")


@dataclass(frozen=True)
class Times:
    """`bare` is the unit of a number that has none. Times with units make the unit seconds."""

    by_name: Mapping[str, object]
    bare: str | None = None
    runs: list[log.Run] | None = None  # of a Ninja log
    used_fields: tuple[str, ...] = ()  # meanings that `--field` gave to its columns
    mark: str | None = None
    trace: str | None = None  # the text of a Nextflow trace
    dbt_results: object = None

    @property
    def unit(self) -> str | None:
        return "s" if units_in(self.by_name.values()) else self.bare

    def for_tasks(self, scale: TimeScale, *names: Sequence[object]) -> dict[int, object]:
        """By row: the time under a task's first name that the table has, of these columns."""
        found, used = {}, set()
        scale = replace(scale, bare=self.bare if self.unit else scale.bare, mark=self.mark)
        for row, own in enumerate(zip(*names, strict=True)):
            keys = (_key(name) for name in own if name not in (None, ""))
            if (key := next((key for key in keys if key in self.by_name), None)) is not None:
                used.add(key)
                found[row] = scale.value(f"the time of {quoted(key)}", self.by_name[key])
        if self.runs is None and (spare := [key for key in self.by_name if key not in used]):
            count = counted(len(spare), "time")
            warn(f"{count} of {option('weights')} went to no task: {listed(spare, most=5)}")
        return {row: time for row, time in found.items() if time is not None}


def _key(name: object) -> str:
    return " ".join(
        str(tuple(name) if isinstance(name, list) else name).replace("\\n", " ").split()
    )


def read_times(source: PathLike | Mapping[object, float], fields: Fields) -> Times:
    if isinstance(source, Mapping):
        return Times({_key(name): time for name, time in source.items()})
    with reading(source):
        document = Document(source)
        if document.opens_with(log.SIGNATURE.pattern):
            runs = log.runs_in(document.text)
            return Times({_key(k): v for k, v in log.latest_seconds(runs).items()}, "s", runs)
        if document.is_json:
            if "/dbt/run-results" in document.opening:
                return Times({}, "s", dbt_results=document.json)
            if not isinstance(data := document.json, dict):
                raise InputError('as JSON, times go as in {"a": 2, "b": 3}')
            return Times({_key(name): time for name, time in data.items()})
        if separator_of(document.opening):
            jobs = (own.job for own in attempts_in(document.text, is_quiet=True))
            return Times({_key(job.name): job.seconds for job in jobs}, "s", trace=document.text)
        return _of_sheet(_sheet_in(document.text, fields), fields)


def _sheet_in(text: str, fields: Fields) -> Sheet:
    """With a header, or just a name and a time in each row."""
    chosen = [(spelling(fields.chosen.get(meaning, "-")) or "-",) for meaning in ("id", "weight")]
    if sheet := find_sheet(text, _NAMES + chosen[0], _TIMES + chosen[1]):
        return sheet
    for delimiter in (*DELIMITERS, " "):
        rows = list(rows_of(text, delimiter))
        if rows and all(len(cells) == 2 for _, cells in rows):
            first = rows[0][1][1]
            is_bare = is_time(first)
            header = ["id", "weight" if is_bare else f"weight ({unit_in(first)})"]
            return Sheet(header, rows[0 if is_bare else 1 :], delimiter)
    raise InputError(
        f"it must have the columns task and duration, or be named with {option('fields')}"
    )


def _of_sheet(sheet: Sheet, fields: Fields) -> Times:
    found = [
        fields.find(m, sheet.header, usual) for m, usual in (("id", _NAMES), ("weight", _TIMES))
    ]
    if not all(found):
        raise InputError("it must have one column for the tasks, and another for their times")
    names, cells = (sheet.cells(sheet.header.index(columns[0])) for columns in found)
    mark, times = sheet.mark(cells), dict[str, object]()
    bare = unit_in(found[1][0])
    needs_unit = not bare and any(map(parts_of, cells))
    for (line, _), name, cell in zip(sheet.rows, names, cells, strict=True):
        time = None if cell == "-" else number(cell, mark, f"line {line}")
        if needs_unit and isinstance(time, float) and time:
            raise InputError(f"line {line}: {quoted(cell)} needs a unit, as the other times have")
        if times.setdefault(key := _key(unguard_formula(name)), time) != time:
            raise InputError(f"line {line} gives {quoted(key)} a second time. Keep one")
    used = tuple(meaning for meaning in ("id", "weight") if fields.named(meaning, sheet.header))
    return Times(times, bare, used_fields=used, mark=mark)


def without_used(fields: Fields, times: Times | None) -> Fields:
    used = times.used_fields if times else ()
    return replace(fields, chosen={m: name for m, name in fields.chosen.items() if m not in used})
