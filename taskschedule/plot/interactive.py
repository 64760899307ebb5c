"""The Gantt chart as one HTML file that needs no network.

It draws on a canvas of its own: the plotting libraries would add megabytes to each file, and search
and "what did it wait for" would still be our code.
"""

import html
import json
from importlib import resources
from string import Template

from taskschedule.model.analysis import Analysis
from taskschedule.model.arrays import Array
from taskschedule.model.schedule import Schedule
from taskschedule.plot import palette
from taskschedule.plot.gantt import headline, rows_shown
from taskschedule.text import printable


def html_page(schedule: Schedule) -> str:
    graph, analysis, rows = schedule.graph, Analysis(schedule), rows_shown(schedule)
    fills, types = palette.task_colours(graph, analysis.chain)
    data = {
        "names": [printable(task) for task in graph.names],
        "types": graph.types,
        "fills": fills,
        "legend": types or {palette.CRITICAL: "critical chain"},
        "rows": [printable(schedule.machine.proc_name(proc), 14) for proc in range(rows)],
        "makespan": schedule.makespan,
        "bound": schedule.lower_bound,
    }
    arrays: dict[str, Array] = {
        "proc": schedule.proc,
        "start": schedule.start,
        "finish": schedule.finish,
        "slack": analysis.slack,
        "previous": analysis.previous,
        "latestEdge": analysis.latest_edge,
        "chain": analysis.chain,
        "use": analysis.use[:rows],
        "sources": graph.sources,
        "targets": graph.targets,
        "transfer": analysis.edge_transfer,
    }
    data |= {name: array.tolist() for name, array in arrays.items()}
    folder = resources.files(__package__)
    return Template((folder / "interactive.html").read_text("utf-8")).substitute(
        title=html.escape(headline(schedule)),
        explanation=html.escape(analysis.explanation()),
        # No "<" is left, so no name can end the script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=(folder / "interactive.js").read_text("utf-8"),
    )
