"""What a graph's attributes say of a real run: its time, its machine, and its unit of time."""

import json
import math
from collections.abc import Mapping

import numpy as np

from taskschedule.caller import N, option
from taskschedule.errors import InputError
from taskschedule.model.arrays import Floats
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.text import printable, show_number

# Fields of tasks: when each started in the recorded run, and whether its time is a guess.
RECORDED_START, GUESSED = "recorded_start", "guessed"
# And what each really used: its mean of busy cores, and its peak of bytes.
USED_CORES, USED_MEMORY = "used_cores", "used_memory"


def record_run(
    attributes: dict[str, object], makespan: object, machine: Mapping[str, object] | None
) -> None:
    """Attributes are plain values, so that every format keeps them: the machine is JSON text."""
    if isinstance(makespan, int | float) and 0 < makespan < 1e100:
        attributes["recorded_makespan"] = makespan
    if machine:
        attributes["recorded_machine"] = json.dumps(machine)


def json_attribute(graph: TaskGraph, name: str) -> dict[str, object] | None:
    """None unless it is an object: a user's attribute of that name may hold anything."""
    try:
        value = json.loads(graph.attributes[name])
    except (KeyError, TypeError, ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def recorded_makespan(graph: TaskGraph) -> float | None:
    value = graph.attributes.get("recorded_makespan")
    return float(value) if isinstance(value, int | float) and 0 < value < 1e100 else None


def recorded_starts(graph: TaskGraph) -> Floats | None:
    """NaN for a task that did not run. None if the record has no starts."""
    starts = recorded(graph, RECORDED_START)
    return None if np.isnan(starts).all() else starts


def recorded(graph: TaskGraph, field: str) -> Floats:
    """NaN for a task that has none."""
    values = np.full(len(graph), np.nan)
    for task, value in graph.extras.tasks.get(field, {}).items():
        values[task] = value if isinstance(value, int | float) and abs(value) < 1e100 else np.nan
    return values


def has_inferred_edges(graph: TaskGraph) -> bool:
    """Nothing that rests on such edges is called proven."""
    return graph.attributes.get("edges") == "inferred"


def peak_of(start: Floats, finish: Floats, amount: Floats, share: float = 0.0) -> float:
    """The most that is held at once, but for this share of the time."""
    times, place = np.unique(np.concatenate([start, finish]), return_inverse=True)
    held, spans = (
        np.cumsum(np.bincount(place, np.concatenate([amount, -amount])))[:-1],
        np.diff(times),
    )
    order = np.argsort(-held)
    above = np.searchsorted(np.cumsum(spans[order]), share * spans.sum(), "right")
    return float(max(amount.max(), held[order][above : above + 1].sum().round(6)))


def recorded_machine(graph: TaskGraph) -> Machine | None:
    if (keys := json_attribute(graph, "recorded_machine")) is None:
        return None
    try:
        return Machine.from_dict(keys)
    except InputError as error:
        raise InputError(
            f"the recorded machine can't be used: {error}. Give {option(cores=N)}"
        ) from None


def time_unit(graph: TaskGraph) -> str:
    return printable(graph.attributes.get("time_unit", ""), 12)


def show_time(graph: TaskGraph, time: float) -> str:
    """With the file's unit, if it has one."""
    unit = time_unit(graph) if math.isfinite(time) else ""
    return f"{show_number(time)} {unit}".rstrip()


def show_estimate(graph: TaskGraph, time: float) -> str:
    """To four digits, or to a whole number."""
    return show_time(graph, float(f"{time:.4g}") if time < 1000 else round(time))
