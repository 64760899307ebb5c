"""What a graph's attributes say of a real run: its time, its machine, and its unit of time."""

import json
import math
from collections.abc import Mapping

import numpy as np

from taskschedule.errors import InputError
from taskschedule.model.arrays import Floats
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.text import printable, show_number

# Fields of tasks: when each started in the recorded run, and whether its time is a guess.
RECORDED_START, GUESSED = "recorded_start", "guessed"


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
    starts = np.full(len(graph), np.nan)
    for task, start in graph.extras.tasks.get(RECORDED_START, {}).items():
        starts[task] = start if isinstance(start, int | float) and abs(start) < 1e100 else np.nan
    return None if np.isnan(starts).all() else starts


def recorded_machine(graph: TaskGraph) -> Machine | None:
    if (keys := json_attribute(graph, "recorded_machine")) is None:
        return None
    try:
        return Machine.from_dict(keys)
    except InputError as error:
        raise InputError(f"the recorded machine can't be used: {error}. Give --cores") from None


def time_unit(graph: TaskGraph) -> str:
    return printable(graph.attributes.get("time_unit", ""), 12)


def show_time(graph: TaskGraph, time: float) -> str:
    """With the file's unit, if it has one."""
    unit = time_unit(graph) if math.isfinite(time) else ""
    return f"{show_number(time)} {unit}".rstrip()


def show_estimate(graph: TaskGraph, time: float) -> str:
    """To four digits, or to a whole number."""
    return show_time(graph, float(f"{time:.4g}") if time < 1000 else round(time))
