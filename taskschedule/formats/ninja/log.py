"""`.ninja_log`: a line for each output of a finished step, in ms since its run began."""

import itertools
import re
from typing import NamedTuple

from taskschedule.errors import InputError, warn

SIGNATURE = re.compile(r"\s*# ninja log v(\d+)")
NEWEST = 7


class Span(NamedTuple):
    start: int
    end: int


Run = dict[str, Span]  # by output


def runs_in(text: str) -> list[Run]:
    """A run lists steps as they end, and each once. So a step out of turn begins another run."""
    if (signature := SIGNATURE.match(text)) is None:
        raise InputError("it is no Ninja log: those start with # ninja log")
    if (version := int(signature[1][:9])) > NEWEST:
        warn(f"this Ninja log has version {version}, and is read as version {NEWEST}")
    runs: list[Run] = [{}]
    latest = 0
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        cells = line.split("\t" if version >= 4 else " ", 4)
        if len(cells) == 5 and all(re.fullmatch("[0-9]{1,15}", cell) for cell in cells[:2]):
            span, output = Span(int(cells[0]), int(cells[1])), path_of(cells[3])
            if span.end < latest or output in runs[-1]:
                runs.append({})
            runs[-1][output], latest = span, span.end
        elif line.strip() and not line.lstrip().startswith("#") and number < len(lines):
            raise InputError(f"line {number} is no entry of a Ninja log")  # the last may be torn
    return runs


def path_of(text: str) -> str:
    """As `ninja -t graph` prints it."""
    return text.replace("\\", "/")


def latest_seconds(runs: list[Run]) -> dict[str, float]:
    return {out: max(0, end - start) / 1000 for run in runs for out, (start, end) in run.items()}


def most_at_once(spans: list[Span]) -> int:
    changes = sorted(change for start, end in spans for change in ((start, 1), (end, -1)))
    return max([1, *itertools.accumulate(step for _, step in changes)])
