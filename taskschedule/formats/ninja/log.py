"""`.ninja_log`: a line for each output of a finished step, in ms since its run began."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from taskschedule.errors import InputError, warn

SIGNATURE = re.compile(r"\s*# ninja log v(\d+)")
NEWEST = 7
FIRST_WITH_STARTS = 6  # from this version on, a step's mtime is as a rule that of its start
CLOCK_ERROR = 20  # ms between Ninja's clock and the file system's


class Entry(NamedTuple):
    """`mtime` is in ms on the calendar, and None where the log's is too coarse to use."""

    output: str
    start: int
    end: int
    mtime: float | None

    @property
    def origins(self) -> tuple[float, float]:
        """The earliest and the latest time at which its run can have begun."""
        if self.mtime is None:
            return float("-inf"), float("inf")
        return self.mtime - self.end, self.mtime - self.start


Run = list[Entry]


def runs_in(text: str) -> list[Run]:
    """A run lists steps as they end, and each once. Where that does not tell, the mtimes do."""
    if (signature := SIGNATURE.match(text)) is None:
        raise InputError("it is no Ninja log: those start with # ninja log")
    if (version := int(signature[1][:9])) > NEWEST:
        warn(f"this Ninja log has version {version}, and is read as version {NEWEST}")
    stretches: list[Run] = []
    for entry in _entries(text, version):
        if not stretches or entry.end < stretches[-1][-1].end:
            stretches.append([])
        stretches[-1].append(entry)
    parts = (part for own in stretches for part in _split_by_origin(own, version))
    return [run for part in parts for run in _split_at_repeats(part)]


def _entries(text: str, version: int) -> Iterable[Entry]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        cells = line.split("\t" if version >= 4 else " ", 4)
        if len(cells) == 5 and all(re.fullmatch("[0-9]{1,15}", cell) for cell in cells[:2]):
            yield Entry(path_of(cells[3]), int(cells[0]), int(cells[1]), _milliseconds(cells[2]))
        elif line.strip() and not line.lstrip().startswith("#") and number < len(lines):
            raise InputError(f"line {number} is no entry of a Ninja log")  # the last may be torn


def _milliseconds(mtime: str) -> float | None:
    """Unix counts nanoseconds, and Windows hundreds of them. Old versions have whole seconds."""
    if not re.fullmatch("[0-9]{15,19}", mtime) or mtime.endswith("0" * 9):
        return None
    return int(mtime) / (1e6 if len(mtime) > 17 else 1e4)


def _split_at_repeats(entries: Run) -> list[Run]:
    runs: list[dict[str, Entry]] = [{}]
    for entry in entries:
        if entry.output in runs[-1]:
            runs.append({})
        runs[-1][entry.output] = entry
    return [list(run.values()) for run in runs]


def _split_by_origin(entries: Run, version: int) -> list[Run]:
    """Cut where all that follows began after all before it had ended, and yet overlaps it."""
    if any(entry.mtime is None for entry in entries):
        return [entries]
    earliest, latest = zip(*(entry.origins for entry in entries), strict=True)
    first_start = _from_the_end(min, [entry.start for entry in entries])
    # An estimate errs to one side only: late for a step that restats, early for an old output.
    if version >= FIRST_WITH_STARTS:
        origins = _from_the_end(min, latest)
    else:
        origins = list(itertools.accumulate(earliest, max))
    by_ends = _from_the_end(max, earliest)
    cuts = [0]
    for place in range(1, len(entries)):
        ended, origin = entries[place - 1].end, origins[place - 1]
        is_later = origins[place] - origin >= max(ended - CLOCK_ERROR, CLOCK_ERROR)
        only_restats = abs(by_ends[place] - origin) <= CLOCK_ERROR
        if is_later and first_start[place] < ended and not only_restats:
            cuts.append(place)
    return [entries[first:end] for first, end in itertools.pairwise([*cuts, len(entries)])]


def _from_the_end(pick: Callable[[float, float], float], values: Sequence[float]) -> list[float]:
    return list(itertools.accumulate(reversed(values), pick))[::-1]


def path_of(text: str) -> str:
    """As `ninja -t graph` prints it."""
    return text.replace("\\", "/")


def latest_seconds(runs: list[Run]) -> dict[str, float]:
    return {own.output: max(0, own.end - own.start) / 1000 for run in runs for own in run}
