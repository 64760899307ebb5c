"""The static Gantt chart."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from taskschedule.analysis.bottlenecks import Analysis
from taskschedule.model.arrays import Array
from taskschedule.model.goal import MAKESPAN
from taskschedule.model.recording import show_estimate, show_time
from taskschedule.model.schedule import Schedule, drawable
from taskschedule.model.sizes import show_amount
from taskschedule.naming import shorter_names
from taskschedule.plot import palette
from taskschedule.plot.bands import MOST_NAMED_ROWS, Bands, bands_of, rows_shown
from taskschedule.plot.canvas import add_legend, axes_or_new, literal_text
from taskschedule.plot.outlines import bar_sizes, outline_chain, thinned
from taskschedule.plot.resources import PLOT_HEIGHT, plot_use, plotted_resources, resource_use
from taskschedule.plot.time_axis import is_long, label_time_axis
from taskschedule.text import short_name, show_number

# At most this many bars get a label. With more, outlines are made thinner too.
MOST_LABELS = 1500
# A white outline hides less than a dark one, so it may be this many times as wide.
WHITE_ALLOWANCE = 2
# With more transfers than this, only those of the critical chain are drawn.
MOST_ARROWS = 40
# More arrows than this fade, so that together they are no darker than this many.
MOST_SOLID_ARROWS = 200


class _FittingLabel(Text):
    """A bar's label, which shows the longest of its `forms` that fits at the current zoom."""

    half_width = half_height = 0.0
    forms: Sequence[str] = ()

    def draw(self, renderer: Any) -> None:
        """Draw the first form of the label that fits in the bar, or nothing if none does."""
        x, y = self.get_position()
        corners = [(x + k * self.half_width, y + k * self.half_height) for k in (-1, 1)]
        width, height = np.abs(np.diff(self.get_transform().transform(corners), axis=0)[0])
        line = renderer.points_to_pixels(self.get_fontsize())
        if height < line:
            return
        for form in self.forms:
            if width >= 0.4 * line * len(form):  # measuring is slow
                self.set_text(form)
                if self.get_window_extent(renderer).width <= width - 0.3 * line:
                    super().draw(renderer)
                    return


def chart_size(schedule: Schedule, bands: Bands) -> tuple[float, float]:
    """Return a Gantt chart's width and height in inches, without the plots of resources."""
    rows = min(rows_shown(schedule), MOST_NAMED_ROWS)
    height = rows * float(np.interp(rows, [2, 8, 32], [0.55, 0.36, 0.18]))
    if bands.lanes > rows_shown(schedule):
        height = max(height, min(0.25 * bands.lanes + 0.2 * rows, 4 + 0.05 * bands.lanes, 11))
    width = 10 if len(schedule.graph) <= 60 else 14
    return width, 1.7 + height


def plot_gantt(schedule: Schedule, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw a Gantt chart, with the critical chain, transfers, the makespan and its bound.

    Parameters:
        schedule: The schedule to draw.
        ax: The Matplotlib axes to draw on. By default a new figure is made. Plots of memory and
            other resources take some of their space.
        legend: Whether to add a legend.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import taskschedule as ts
        >>> result = ts.solve(ts.random_graph(20), procs=2, algorithm="heft")
        >>> ts.plot_gantt(result).figure.savefig("chart.png")
    """
    schedule = drawable(schedule)
    bands = bands_of(schedule)
    plots = len(plotted_resources(schedule))
    width, height = chart_size(schedule, bands)
    ax = axes_or_new(ax, (width, height + PLOT_HEIGHT * plots))
    below = []
    if plots and (cell := ax.get_subplotspec()):
        ratios = [height - 1.3, *[PLOT_HEIGHT] * plots]
        grid = cell.subgridspec(1 + plots, 1, height_ratios=ratios)
        ax.set_subplotspec(grid[0])
        below = [ax.figure.add_subplot(grid[1 + number], sharex=ax) for number in range(plots)]
    draw_chart(schedule, bands, [ax, *below], legend)
    if is_long(schedule.graph, time_shown(schedule)):
        label_time_axis([ax, *below][-1].xaxis, "time", schedule.graph, time_shown(schedule))
    return ax


def draw_chart(schedule: Schedule, bands: Bands, axes: list[Axes], legend: bool) -> None:
    """Draw a Gantt chart on the first of `axes`, and a resource's use on each of the others."""
    ax, *below = axes
    analysis = Analysis(schedule)
    fills, types = palette.task_colours(schedule, analysis.chain, analysis.run)
    handles = _draw_bars(ax, analysis, bands, fills, types)
    handles += _draw_transfers(ax, analysis, bands) + _mark_times(ax, schedule)
    handles += _mark_deadlines(ax, schedule, bands)
    _label_bars(ax, analysis, bands, fills)
    _label_rows(ax, analysis, bands)
    for resource_ax, resource in zip(below, plotted_resources(schedule), strict=False):
        plot_use(resource_use(schedule, resource), resource_ax, legend=resource_ax is below[0])
    for upper in axes[:-1]:
        upper.tick_params(axis="x", labelbottom=False)
    ax.set_title(headline(schedule), loc="left", fontsize=11, **literal_text())
    ax.set_xlim(0, 1.02 * time_shown(schedule) or 1)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        label_time_axis(axes[-1].xaxis, "time", schedule.graph, time_shown(schedule))
        under = axes[-1].transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
        if layers := axes[-1].get_legend():
            axes[-1].add_artist(layers).set_clip_on(False)
        add_legend(axes[-1], handles, ncols=5, **place)


def _draw_bars(
    ax: Axes, analysis: Analysis, bands: Bands, fills: list[str], types: dict[str, str]
) -> list[Any]:
    """Draw the tasks' bars, outline the critical chain, and return the legend's entries.

    `fills` holds each task's colour, and `types` maps a colour to the task type that it stands for.
    """
    schedule = analysis.schedule
    task = bands.task
    if schedule.problem.shares_processors:
        for top, bottom in zip(bands.top, bands.bottom, strict=True):
            ax.axhspan(top, bottom, color=palette.BAND, lw=0, zorder=0)
    xs = np.column_stack([schedule.start, schedule.start, schedule.finish, schedule.finish])[task]
    bars = np.stack([xs, np.column_stack([bands.low, bands.high, bands.high, bands.low])], axis=2)
    colours = [fills[t] for t in task]
    shares = analysis.run[task] / (schedule.makespan or 1)
    # An outline would swallow a bar that is only a pixel or two wide.
    outlines = np.where(shares > 0.002, 0.5 if len(shares) <= MOST_LABELS else 0.15, 0.0)
    sizes = bar_sizes(ax, bars, time_shown(schedule), rows_shown(schedule))
    outlines = thinned(outlines, sizes * WHITE_ALLOWANCE)
    ax.add_collection(
        PolyCollection(list(bars), facecolors=colours, edgecolors="white", lw=outlines)
    )
    copy_handles = _hatch_copies(ax, bars[schedule.is_copy[task]])
    instant = np.flatnonzero(shares == 0)
    if len(instant):
        ends = bands.low[instant], bands.high[instant]
        ax.vlines(xs[instant, 0], *ends, palette.FAINT, lw=0.6, zorder=2)
    chain = np.isin(task, analysis.chain)
    edge = palette.INK if types or len(analysis.chain) <= 100 else "#B36B00"
    widths = np.where(shares[chain] > 0.002, 1.1, 0.4)
    outline_chain(ax, bars[chain], sizes[chain], widths, edge)
    chain_fill = "none" if types else palette.CRITICAL
    return [
        *(Patch(facecolor=colour, label=kind) for colour, kind in types.items()),
        Patch(facecolor=chain_fill, edgecolor=edge, label="critical chain"),
        *copy_handles,
    ]


def _hatch_copies(ax: Axes, bars: Array) -> list[Patch]:
    """Hatch the bars of copies, whose fill is paler too, and return the legend's entry if any."""
    if not len(bars):
        return []
    style: dict[str, Any] = {"hatch": "////", "edgecolor": palette.HATCH, "linewidth": 0}
    if len(bars) <= MOST_LABELS:
        ax.add_collection(PolyCollection(list(bars), facecolor="none", **style))
        ax.add_collection(PolyCollection(list(bars), facecolor="none", edgecolor="white", lw=0.8))
    return [Patch(facecolor=palette.paler(palette.TASK), label="copy", **style)]


def _draw_transfers(ax: Axes, analysis: Analysis, bands: Bands) -> list[Any]:
    """Draw transfers between processors as arrows, and return the legend's entries.

    If there are many transfers, only those on the critical chain get an arrow.
    """
    remote = np.flatnonzero(analysis.edge_transfer > 0)
    on_chain = np.intersect1d(remote, analysis.chain_edges)
    others = np.setdiff1d(remote, on_chain) if len(remote) <= MOST_ARROWS else remote[:0]
    groups = ((others, palette.FAINT, "transfer"), (on_chain, palette.INK, "transfer on the chain"))
    handles = []
    if analysis.schedule.problem.has_ports:
        handles = _draw_ports(ax, analysis, bands, remote)
    for edges, colour, label in groups:
        if len(edges):
            _draw_arrows(ax, analysis, bands, edges, colour)
            handles.append(Line2D([], [], color=colour, lw=1, marker=">", ms=4, label=label))
    return handles


def _draw_ports(ax: Axes, analysis: Analysis, bands: Bands, edges: Array) -> list[Artist]:
    """Draw a strip above each processor's row for what it sends, and below for what it receives.

    Return the legend's entries.
    """
    schedule = analysis.schedule
    graph = schedule.graph
    xs = np.repeat(np.column_stack([analysis.edge_sent, analysis.edge_arrival])[edges], 2, axis=1)
    handles: list[Artist] = []
    for (label, colour), tasks, side in zip(
        palette.PORTS.items(), (graph.sources, graph.targets), (-1, 1), strict=True
    ):
        band_edge = bands.top if side < 0 else bands.bottom
        near = band_edge[schedule.proc[tasks[edges]]] + 0.02 * side
        ys = np.column_stack([near, near + 0.09 * side, near + 0.09 * side, near])
        outline = 0.3 if len(edges) <= MOST_LABELS else 0.0
        bars = list(np.stack([xs, ys], axis=2))
        ax.add_collection(PolyCollection(bars, facecolors=colour, edgecolors="white", lw=outline))
        handles.append(Patch(facecolor=colour, label=label))
    return handles if len(edges) else []


def _draw_arrows(ax: Axes, analysis: Analysis, bands: Bands, edges: Array, colour: str) -> None:
    """Draw an arrow for each edge's transfer, from the parent's bar to the child's."""
    graph = analysis.schedule.graph
    parent, child = graph.sources[edges], graph.targets[edges]
    middle = bands.middle
    # An arrow runs from bar edge to bar edge, clear of the labels.
    direction = np.sign(middle[child] - middle[parent])
    leaves = middle[parent] + direction * bands.half_height[parent]
    rise = middle[child] - direction * bands.half_height[child] - leaves
    sent = analysis.edge_sent[edges]
    shape = {"units": "inches", "width": 0.011 if len(edges) <= MOST_ARROWS else 0.004}
    head = {"headwidth": 5, "headlength": 7, "headaxislength": 6}
    exact: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, **shape, **head}
    duration = analysis.edge_transfer[edges]
    opacity = float(np.clip(MOST_SOLID_ARROWS / len(edges), 0.02, 1))
    ax.quiver(sent, leaves, duration, rise, color=colour, alpha=opacity, zorder=2.5, **exact)


def _mark_times(ax: Axes, schedule: Schedule) -> list[Any]:
    """Draw vertical lines at the makespan and its lower bound, and return the lines."""
    lines = [ax.axvline(schedule.makespan, color=palette.INK, lw=1.2, label="makespan")]
    if makespan_bound(schedule):
        bound = ax.axvline(schedule.lower_bound, color=palette.BOUND, ls="--", label="lower bound")
        lines.append(bound)
    return lines


def makespan_bound(schedule: Schedule) -> float:
    """Return the lower bound on the makespan, or 0 if the schedule minimises something else."""
    return schedule.lower_bound if schedule.problem.goal.minimize == MAKESPAN else 0.0


def _mark_deadlines(ax: Axes, schedule: Schedule, bands: Bands) -> list[Artist]:
    """Draw the overall deadline as a line, and each task's as a marker tied to its bar.

    Return the legend's entries.
    """
    handles: list[Artist] = []
    deadline = schedule.problem.goal.deadline
    if deadline <= time_shown(schedule):
        handles.append(ax.axvline(deadline, color=palette.LATE, ls="-.", label="deadline"))
    deadlines = schedule.graph.values("deadline")
    tasks = np.flatnonzero(deadlines <= time_shown(schedule))
    if len(tasks):
        edge = bands.low[bands.main[tasks]]
        ax.hlines(
            edge, schedule.finish[tasks], deadlines[tasks], palette.LATE, lw=1, ls=":", zorder=3
        )
        label = "a task's deadline"
        handles += ax.plot(
            deadlines[tasks], edge, "v", color=palette.LATE, ms=6, zorder=4, label=label
        )
    return handles


def time_shown(schedule: Schedule) -> float:
    """Return where a chart's time axis ends: at the makespan, or at a deadline a little later."""
    near = schedule.deadlines[schedule.deadlines <= 1.5 * schedule.makespan]
    return float(near.max(initial=schedule.makespan))


def headline(schedule: Schedule, *, rounded: bool = False) -> str:
    """Return a chart's title: the schedule's label, its makespan, and its bound or status.

    A long time is given exactly and then in minutes or hours, or if `rounded` only in those.
    """

    def show(time: float) -> str:
        exact = show_time(schedule.graph, time)
        if not is_long(schedule.graph, time):
            return exact
        estimate = show_estimate(schedule.graph, time)
        return estimate if rounded else f"{exact} ({estimate})"

    text = f"makespan {show(schedule.makespan)}"
    if (name := schedule.problem.goal.minimize) != MAKESPAN:
        text += f", {short_name(name, 20)} {show_number(schedule.objective)}"
    if not schedule.feasible:
        text += ", infeasible"
    elif schedule.optimal:
        text += ", proven optimal"
    elif makespan_bound(schedule):
        text += f", lower bound {show(schedule.lower_bound)}"
    return f"{short_name(schedule.label, 56)}: {text}" if schedule.label else text


def choice_texts(schedule: Schedule) -> list[str]:
    """Describe the mode and cores chosen for each task, with "" for a task that had no choice."""
    graph = schedule.problem.given_graph
    choice = schedule.problem.choice
    if choice is None:
        return [""] * len(graph)
    texts = []
    for task, (mode, cores) in enumerate(zip(choice.mode, choice.cores, strict=True)):
        parts = []
        if graph.modes and graph.modes[task]:
            parts.append(f"mode {mode}")
        if not np.isnan(cores):
            parts.append(show_amount("cores", cores))
        texts.append(", ".join(parts))
    return texts


def _label_bars(ax: Axes, analysis: Analysis, bands: Bands, fills: list[str]) -> None:
    """Write the names of the longest tasks in their bars, shortened to fit."""
    schedule = analysis.schedule
    heights = bands.middle
    half_heights = bands.half_height
    choices = choice_texts(schedule)
    longest = np.argsort(-analysis.run)[:MOST_LABELS]
    name_forms = shorter_names([schedule.graph.names[task] for task in longest])
    for task, forms in zip(longest, name_forms, strict=True):
        if analysis.run[task] <= schedule.makespan / 400:
            break
        size = 9 if len(schedule.graph) <= 60 else 7
        middle = schedule.start[task] + analysis.run[task] / 2
        label = _FittingLabel(middle, heights[task], "", fontsize=size, **literal_text())
        label.set(ha="center", va="center", color=palette.INK, in_layout=False, clip_on=True)
        label.set_bbox({"fc": fills[task], "ec": "none", "pad": 0})  # lines pass behind the name
        label.half_width = analysis.run[task] / 2
        label.half_height = half_heights[task]
        # One long word is cut, but not beyond recognition.
        label.forms = [*forms, *(short_name(forms[-1], limit) for limit in (60, 24, 12))]
        if choices[task]:
            label.forms = [f"{forms[0]} ({choices[task]})", *label.forms]
        ax.add_artist(label)


def _label_rows(ax: Axes, analysis: Analysis, bands: Bands) -> None:
    """Label each row with its processor's name on the left, and how busy it is on the right."""
    schedule = analysis.schedule
    count = rows_shown(schedule)
    rows = range(0, count, math.ceil(count / MOST_NAMED_ROWS))
    size = 9 if count <= 16 else 7
    names = [short_name(schedule.machine.proc_name(row), 18) for row in rows]
    cores = schedule.machine.cores
    if cores is not None and count <= 16:
        names = [f"{name}\n{show_amount('cores', cores[row])}" for row, name in enumerate(names)]
    middles = (bands.top + bands.bottom)[rows] / 2
    ax.set_yticks(middles, names, fontsize=size, **literal_text())
    ax.set_ylim(count - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    if not schedule.problem.cores_held.any():
        return
    use = ax.secondary_yaxis("right")
    use.set_ticks(
        middles, [f"{analysis.use[row]:.0%}" for row in rows], fontsize=size, color="#555555"
    )
    use.set_ylabel("busy", color="#555555", fontsize=9)
    use.spines["right"].set_visible(False)
    use.tick_params(axis="y", length=0)
