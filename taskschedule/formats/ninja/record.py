"""The one run of a Ninja log that a plan is compared with."""

import itertools
from collections.abc import Collection, Iterable
from typing import NamedTuple

from taskschedule.caller import N, option
from taskschedule.errors import warn
from taskschedule.formats.ninja.log import CLOCK_ERROR, Entry, Run
from taskschedule.formats.ninja.steps import Step
from taskschedule.text import counted, listed


class Record(NamedTuple):
    entries: dict[Step, Entry]  # empty where the log holds no one run any more
    cores: int


def last_run(steps: list[Step], runs: list[Run], manifest: str) -> Record | None:
    """The last that made any of these steps."""
    step_of = {output: step for step in steps for output in step.outputs}
    while runs and not any(entry.output in step_of for entry in runs[-1]):
        runs = runs[:-1]
    if not runs:
        return None
    if _is_rewritten(runs, step_of):
        return _of_rewritten(_by_step(itertools.chain(*runs), step_of))
    entries = _by_step(runs[-1], step_of)
    own = {entry[1:3] for entry in entries.values()} | {
        e[1:3] for e in runs[-1] if e[0] == manifest
    }
    if others := {entry[1:3]: entry for entry in runs[-1] if entry[1:3] not in own}:
        names = [entry.output for entry in others.values()]
        count = counted(len(names), "output")
        warn(f"the log's run also made {count} outside this graph: {listed(names, most=3)}")
    return Record(entries, _most_at_once([*entries.values(), *others.values()]))


def _by_step(entries: Iterable[Entry], step_of: dict[str, Step]) -> dict[Step, Entry]:
    return {step_of[entry.output]: entry for entry in entries if entry.output in step_of}


def _is_rewritten(runs: list[Run], step_of: dict[str, Step]) -> bool:
    """Ninja's recompaction, and CMake's and Meson's restat, leave each output once, in any order.

    It shows in a step that is listed before its parent, or a run that began before the last ended.
    """
    outputs = [entry.output for run in runs for entry in run]
    if len(runs) == 1 or len(set(outputs)) < len(outputs):
        return False
    for earlier, later in itertools.pairwise(runs):
        ended = max(entry.origins[0] for entry in earlier) + earlier[-1].end
        if max(entry.origins[1] for entry in later) < ended - CLOCK_ERROR:
            return True
    if all(entry.mtime is not None for run in runs for entry in run):
        return False
    place = {step_of[output]: k for k, output in enumerate(outputs) if output in step_of}
    return any(place.get(parent, -1) > k for step, k in place.items() for parent in step.parents)


def _of_rewritten(entries: dict[Step, Entry]) -> Record:
    together = _largest_run(entries.values())
    cores = _most_at_once(together)
    pairs = (
        (entries[p], own) for step, own in entries.items() for p in step.parents if p in entries
    )
    is_one = len(together) == len(entries) and all(a.end <= b.start for a, b in pairs)
    taken = "They are taken as one run" if is_one else "They are of several, so none is compared"
    warn(
        "the log was rewritten, and has only each step's latest times, without their runs. "
        f"{taken}, and {counted(cores, 'core')} assumed. {option(cores=N)} gives another number"
    )
    return Record(entries if is_one else {}, cores)


def _largest_run(entries: Collection[Entry]) -> list[Entry]:
    """The most that can have one origin."""
    ranges = [(own.origins[0] - CLOCK_ERROR, own.origins[1] + CLOCK_ERROR) for own in entries]
    changes = sorted(change for low, high in ranges for change in ((low, -1), (high, 1)))
    counts = list(itertools.accumulate(-step for _, step in changes))
    origin = changes[counts.index(max(counts))][0]
    return [own for own, (low, high) in zip(entries, ranges, strict=True) if low <= origin <= high]


def _most_at_once(entries: Iterable[Entry]) -> int:
    changes = sorted(change for own in entries for change in ((own.start, 1), (own.end, -1)))
    return max([1, *itertools.accumulate(step for _, step in changes)])
