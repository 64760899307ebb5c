"""The Gantt chart as one HTML file that needs no network.

It draws on a canvas of its own: the plotting libraries would add megabytes to each file, and search
and "what did it wait for" would still be our code.
"""

import html
import json
from importlib.resources import files
from string import Template

import numpy as np

from taskschedule.analysis.bottlenecks import Analysis
from taskschedule.model.arrays import Array
from taskschedule.model.features import Feature
from taskschedule.model.recording import readable_unit, time_unit
from taskschedule.model.schedule import Schedule
from taskschedule.model.sizes import show_amount
from taskschedule.naming import shorter_names
from taskschedule.plot import palette
from taskschedule.plot.bands import bands_of, rows_shown
from taskschedule.plot.gantt import choice_texts, headline, makespan_bound
from taskschedule.plot.resources import ResourceUse, plotted_resources, resource_use
from taskschedule.plot.view import time_shown
from taskschedule.text import printable

# Only this many tasks, the longest, get shorter forms of their names.
MOST_SHORTENED = 3000


def html_page(
    schedule: Schedule, until: float = 0.0, title: str = "", *, rounded: bool = False
) -> str:
    """Return a self-contained HTML page with an interactive Gantt chart of the schedule.

    The time axis reaches at least `until`. A `title` replaces the usual headline and explanation.
    If `rounded`, the headline gives long times only in minutes or hours.
    """
    schedule = schedule.cloned
    graph = schedule.graph
    analysis = Analysis(schedule)
    rows = rows_shown(schedule)
    bands = bands_of(schedule)
    fills, types = palette.task_colours(schedule, analysis.chain, analysis.run)
    legend = types or {palette.CRITICAL: "critical chain"}
    if schedule.is_copy.any():
        legend = legend | {palette.paler(next(iter(types), palette.TASK)): "copy (paler)"}
    if schedule.problem.has_ports:
        legend = legend | {fill: name for name, fill in palette.PORTS.items()}
    deadlines = None
    if schedule.problem.features & Feature.DEADLINES:
        deadlines = [time if time < np.inf else None for time in schedule.deadlines.tolist()]
    end = max(until, time_shown(schedule))
    axis_unit, axis_unit_length = readable_unit(graph, end)
    data = {
        "names": [printable(task) for task in graph.names],
        "shorter": _shorter_forms(schedule),
        "unit": time_unit(graph),
        "types": graph.types,
        "fills": fills,
        "legend": legend,
        "rows": [printable(schedule.machine.proc_name(proc), 14) for proc in range(rows)],
        "makespan": schedule.makespan,
        "bound": makespan_bound(schedule),
        "deadlines": deadlines,
        "chosen": choice_texts(schedule) if schedule.problem.choice else None,
        "timeShown": end,
        "axisUnit": {"name": axis_unit, "length": axis_unit_length},
        "lanes": float(bands.lanes),
        "shared": schedule.problem.shares_processors,
        "holds": _holdings(schedule),
        "resourceNames": [printable(resource.name, 24) for resource in analysis.resources],
        "plots": [
            _plot_data(resource_use(schedule, resource)) for resource in plotted_resources(schedule)
        ],
        "portFills": list(palette.PORTS.values()),
        "layerFills": palette.LAYERS,
    }
    arrays: dict[str, Array] = {
        "proc": schedule.proc,
        "start": schedule.start,
        "finish": schedule.finish,
        "slack": analysis.slack,
        "previous": analysis.previous,
        "latestEdge": analysis.latest_edge,
        "chain": analysis.chain,
        "use": analysis.use[:rows] if schedule.problem.cores_held.any() else np.zeros(0),
        "sources": graph.sources,
        "targets": graph.targets,
        "transfer": analysis.edge_transfer,
        "lag": analysis.edge_lag if graph.lag is not None else np.zeros(0),
        "sent": analysis.edge_sent if schedule.problem.has_ports else np.zeros(0),
        "ready": analysis.data_ready,
        "shortOf": analysis.short_of,
        "chainEdges": analysis.chain_edges,
        "bandTop": bands.top,
        "bandBottom": bands.bottom,
        "pieceTask": bands.task,
        "pieceLow": bands.low.round(6),
        "pieceHigh": bands.high.round(6),
        "mainPiece": bands.main,
    }
    data |= {name: array.tolist() for name, array in arrays.items()}
    folder = files(__package__)
    return Template((folder / "interactive.html").read_text("utf-8")).substitute(
        title=html.escape(title or headline(schedule, rounded=rounded)),
        explanation="" if title else html.escape(analysis.explanation()),
        # No "<" is left, so no name can end the script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=(folder / "interactive.js").read_text("utf-8"),
    )


def _shorter_forms(schedule: Schedule) -> dict[int, list[str]]:
    """Map the longest tasks to a few forms of their names, each clearly shorter than the last."""
    tasks = np.argsort(schedule.start - schedule.finish)[:MOST_SHORTENED].tolist()
    shorter = {}
    name_forms = shorter_names([schedule.graph.names[task] for task in tasks])
    for task, (full, *forms) in zip(tasks, name_forms, strict=True):
        kept = [full]
        for form in forms:
            if len(form) < 0.7 * len(kept[-1]) or form == forms[-1]:
                kept.append(form)
        shorter[task] = kept[1:]
    return shorter


def _holdings(schedule: Schedule) -> list[str] | None:
    """Describe the resources that each task holds, or return None if the problem has none."""
    resources = schedule.problem.resources
    if not resources:
        return None
    texts = []
    for task in range(len(schedule.graph)):
        held = [resource for resource in resources if resource.amount[task]]
        amounts = [show_amount(resource.name, resource.amount[task]) for resource in held]
        texts.append(printable(", ".join(amounts)))
    return texts


def _plot_data(use: ResourceUse) -> dict[str, object]:
    """Convert the plot of a resource's use to the JSON that the page's script reads."""
    return {
        "title": use.title,
        "times": use.times.tolist(),
        "layers": [[printable(name, 14), held.tolist()] for name, held in use.layers.items()],
        "capacity": use.capacity if use.capacity < np.inf else None,
    }
