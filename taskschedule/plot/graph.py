"""A drawing of the task graph, coloured by processor."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from taskschedule.analysis.bottlenecks import Analysis
from taskschedule.model.arrays import Array, Floats, longest_paths
from taskschedule.model.graph import TaskGraph
from taskschedule.model.schedule import Schedule, drawable
from taskschedule.naming import names_within
from taskschedule.plot import palette
from taskschedule.plot.canvas import add_legend, axes_or_new, literal_text
from taskschedule.text import short_name

# Names are written where the layout is no larger than this.
MOST_NAMED_LAYERS = 16
MOST_NAMED_ROWS = 24
MOST_NAMED_EDGES = 400
# The legend lists at most this many processors.
MOST_IN_LEGEND = 16


def _layers(graph: TaskGraph) -> Array:
    """Return each task's layer: the most edges on a path to it from an entry task."""
    return longest_paths(graph.order, graph.parents, np.ones(len(graph)), False).astype(int)


def drawing_size(graph: TaskGraph) -> tuple[float, float]:
    """Return the width and height in inches that a drawing of the graph needs."""
    widths = np.bincount(_layers(graph))
    return min(2.5 + 1.15 * len(widths), 20), min(1.5 + 0.5 * widths.max(), 13)


def _heights(graph: TaskGraph, layers: Array) -> Floats:
    """Return each task's vertical position, with each layer sorted by its neighbours' heights."""
    widths = np.bincount(layers)
    middle = np.cumsum(widths) - (widths + 1) / 2
    heights = np.zeros(len(graph))
    pull = np.zeros(len(graph))
    # Tasks move towards the mean height of their parents and of their children, in turn.
    for near, far in [(graph.targets, graph.sources), (graph.sources, graph.targets)] * 6:
        heights[np.lexsort((pull, layers))] = np.arange(len(graph))
        heights -= middle[layers]
        pull = np.bincount(near, heights[far], len(graph)) + heights / 4
        pull /= np.bincount(near, minlength=len(graph)) + 1 / 4
    return heights


def plot_graph(schedule: Schedule, ax: Axes | None = None, *, chain: bool = True) -> Axes:
    """Draw a schedule's graph from left to right, coloured by processor.

    Parameters:
        schedule: The schedule.
        ax: The Matplotlib axes to draw on. By default a new figure is made.
        chain: Whether the edges of the critical chain are black.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import taskschedule as ts
        >>> result = ts.solve(ts.random_graph(20), procs=2, algorithm="heft")
        >>> ts.plot_graph(result).figure.savefig("graph.png")
    """
    schedule = drawable(schedule)
    graph = schedule.graph
    ax = axes_or_new(ax, drawing_size(graph))
    layers = _layers(graph)
    points = np.column_stack([layers, _heights(graph, layers)])
    critical = np.isin(np.arange(graph.edges), Analysis(schedule).chain_edges) & chain
    small = layers.max() < MOST_NAMED_LAYERS and np.bincount(layers).max() <= MOST_NAMED_ROWS
    if small and graph.edges <= MOST_NAMED_EDGES:
        _draw_named(ax, schedule, points, critical)
    else:
        _draw_dots(ax, schedule, points, critical)
    used = np.unique(schedule.proc)
    handles = [
        Line2D(
            [],
            [],
            ls="",
            label=short_name(schedule.machine.proc_name(proc), 18),
            **_proc_style(proc),
        )
        for proc in used[:MOST_IN_LEGEND]
    ]
    unlisted = len(used) - MOST_IN_LEGEND
    if unlisted > 0:
        handles.append(Line2D([], [], ls="", label=f"and {unlisted} more"))
    if schedule.is_copy.any():
        handles.append(
            Line2D([], [], ls="", marker="o", color=palette.FAINT, mfc="none", label="copy")
        )
    if chain:
        handles.append(Line2D([], [], color=palette.INK, label="critical chain"))
    add_legend(ax, handles)
    reach = np.abs(points[:, 1]).max() + 0.7
    ax.set(xlim=(-0.6 - layers.max() / 100, layers.max() * 1.01 + 0.6), ylim=(reach, -reach))
    ax.set_title(short_name(schedule.label, 50), loc="left", fontsize=11, **literal_text())
    ax.set_axis_off()
    return ax


def _proc_style(proc: int) -> dict[str, Any]:
    """Return the colour and marker of a processor's tasks, as Matplotlib keywords."""
    shape, colour = divmod(proc, len(palette.FILLS))
    return {"color": palette.FILLS[colour], "marker": palette.MARKERS[shape % len(palette.MARKERS)]}


def _draw_named(ax: Axes, schedule: Schedule, points: Floats, critical: Array) -> None:
    """Draw a small graph's tasks as named boxes at `points`, and its edges as arrows.

    `critical` marks the edges of the critical chain.
    """
    graph = schedule.graph
    boxes = []
    names = names_within(graph.names, range(len(graph)), 11)
    for (x, y), name, proc, is_copy in zip(
        points, names, schedule.proc, schedule.is_copy, strict=True
    ):
        style = "round" if proc < len(palette.FILLS) else "square"
        colour = _proc_style(proc)["color"]
        fill = {"fc": "white", "ec": colour, "lw": 2} if is_copy else {"fc": colour, "ec": "none"}
        box = {"boxstyle": f"{style},pad=0.35", **fill}
        text = ax.text(x, y, name, fontsize=8, ha="center", va="center", bbox=box, **literal_text())
        boxes.append(text)
    for source, target, on_chain in zip(graph.sources, graph.targets, critical, strict=True):
        skipped = points[target, 0] - points[source, 0] - 1
        arrow = {
            "arrowstyle": "-|>",
            "color": palette.INK if on_chain else "#AAAAAA",
            "lw": 1.4 if on_chain else 0.7,
            "connectionstyle": f"arc3,rad={0.35 / (skipped + 1) if skipped else 0}",
        }
        ends = {"xycoords": boxes[target], "xytext": (1, 0.5), "textcoords": boxes[source]}
        ax.annotate("", (0, 0.5), arrowprops=arrow | {"shrinkA": 4, "shrinkB": 4}, zorder=1, **ends)


def _draw_dots(ax: Axes, schedule: Schedule, points: Floats, critical: Array) -> None:
    """Draw a large graph's tasks as dots at `points`, and its edges as faint lines.

    `critical` marks the edges of the critical chain, which are drawn dark.
    """
    graph = schedule.graph
    lines = np.stack([points[graph.sources], points[graph.targets]], axis=1)
    opacity = float(np.clip(300 / max(graph.edges, 1), 0.02, 0.5))
    others = LineCollection(list(lines[~critical]), colors=palette.FAINT, lw=0.4, alpha=opacity)
    ax.add_collection(others)
    ax.add_collection(LineCollection(list(lines[critical]), colors=palette.INK, lw=1.2, zorder=2.5))
    size = float(np.clip(150 / np.sqrt(len(graph)), 1.5, 8))
    for proc in np.unique(schedule.proc):
        style = {"ls": "", "ms": size, "zorder": 3, **_proc_style(proc)}
        ax.plot(*points[(schedule.proc == proc) & ~schedule.is_copy].T, **style)
        ax.plot(*points[(schedule.proc == proc) & schedule.is_copy].T, mfc="white", **style)
