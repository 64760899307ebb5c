"""Writing of a schedule in Chrome's trace event format, which Perfetto opens."""

import json
from collections.abc import Iterator

import numpy as np

from taskschedule.analysis.bottlenecks import Analysis
from taskschedule.analysis.lanes import chart_rows
from taskschedule.analysis.usage import by_processor, usage_profile
from taskschedule.files import PathLike, write_text
from taskschedule.formats.parsing.json_text import json_lines
from taskschedule.model.durations import UNIT_NAMES
from taskschedule.model.graph import TaskGraph
from taskschedule.model.schedule import Schedule
from taskschedule.model.time_scale import TimeScale
from taskschedule.text import plain_number

Event = dict[str, object]


def save_trace(schedule: Schedule, path: PathLike) -> None:
    """Write the schedule to `path` as a JSON file of Chrome trace events."""
    schedule = schedule.cloned
    events_of = _events_by_process if schedule.problem.shares_processors else _events_by_thread
    events = events_of(schedule, _microseconds_per_unit(schedule.graph))
    write_text(path, json_lines({"traceEvents": map(json.dumps, events)}))


def _events_by_thread(schedule: Schedule, us_per_unit: float) -> Iterator[Event]:
    """Yield trace events that show the schedule as one process, with a thread per processor."""
    yield _name_event("process", schedule.graph.name or "schedule", pid=1)
    for proc in np.unique(schedule.proc).tolist():
        yield _name_event("thread", schedule.machine.proc_name(proc), pid=1, tid=proc + 1)
    for task, proc in enumerate(schedule.proc.tolist()):
        yield _task_event(schedule, task, us_per_unit, pid=1, tid=proc + 1)


def _events_by_process(schedule: Schedule, us_per_unit: float) -> Iterator[Event]:
    """Yield trace events that show each processor as a process.

    Tasks that run at once are on separate threads, and each resource has a counter.
    """
    resources = [resource for resource in Analysis(schedule).resources if resource.amount.any()]
    for proc, tasks in by_processor(schedule):
        yield _name_event("process", schedule.machine.proc_name(proc), pid=proc + 1)
        row_of = chart_rows(schedule, tasks)
        for row in range(max(row_of.values()) + 1):
            yield _name_event("thread", f"row {row + 1}", pid=proc + 1, tid=_thread_id(proc, row))
        for task, row in row_of.items():
            held = {resource.name: plain_number(resource.amount[task]) for resource in resources}
            event = _task_event(
                schedule, task, us_per_unit, pid=proc + 1, tid=_thread_id(proc, row)
            )
            yield event | {"args": held}
        for resource in resources:
            for time, amount in zip(*usage_profile(schedule, tasks, resource.amount), strict=True):
                counter = {
                    "ph": "C",
                    "name": resource.name,
                    "pid": proc + 1,
                    "ts": _rounded_to_ns(time * us_per_unit),
                }
                yield counter | {"args": {"in use": plain_number(round(amount, 6))}}


def _thread_id(proc: int, row: int) -> int:
    """Return a thread id for a processor's row that no process or other thread in the trace has."""
    return (proc + 1) * 10_000 + row + 1


def _name_event(kind: str, name: str, **track: int) -> Event:
    """Return the metadata event that names a process or a thread, as `kind` says."""
    return {"ph": "M", "name": f"{kind}_name", **track, "args": {"name": name}}


def _rounded_to_ns(microseconds: float) -> float:
    """Round microseconds to the viewer's whole nanoseconds, so that no two tasks seem to nest."""
    return round(float(microseconds), 3)


def _microseconds_per_unit(graph: TaskGraph) -> float:
    """Return the microseconds in the graph's unit of time, taking an unknown unit as a second."""
    scale = graph.time_scale
    unit = scale.unit if scale.unit in UNIT_NAMES else "s"
    return TimeScale("us", unit, scale.hours_per_day).parse("a time", 1)


def _task_event(schedule: Schedule, task: int, us_per_unit: float, **track: int) -> Event:
    """Return the trace event for one task's run, on the process and thread that `track` gives."""
    graph = schedule.graph
    kind = graph.types[task] if graph.types else ""
    begins = _rounded_to_ns(schedule.start[task] * us_per_unit)
    return {
        "ph": "X",
        "name": graph.names[task],
        "cat": "copy" if schedule.is_copy[task] else kind or "task",
        **track,
        "ts": begins,
        "dur": round(_rounded_to_ns(schedule.finish[task] * us_per_unit) - begins, 3),
    }
