"""The static Gantt chart."""

import math
import textwrap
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
from taskschedule.plot.bands import MOST_NAMED_ROWS, Bands, bands_of
from taskschedule.plot.canvas import add_legend, axes_or_new, literal_text
from taskschedule.plot.outlines import bar_sizes, outline_chain, thinned
from taskschedule.plot.resources import PLOT_HEIGHT, plot_use, plotted_resources, resource_use
from taskschedule.plot.time_axis import is_long, label_time_axis
from taskschedule.plot.view import NARROW, View, Window, checked_window, time_shown
from taskschedule.text import short_name, show_number

# At most this many bars get a label. With more, outlines are made thinner too.
MOST_LABELS = 1500
# Text has this size in points on a narrow chart.
SMALL_TEXT = 7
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


def chart_size(schedule: Schedule, bands: Bands, width: float | None = None) -> tuple[float, float]:
    """Return a Gantt chart's width and height in inches, without the plots of resources."""
    rows = min(len(bands.shown), MOST_NAMED_ROWS)
    height = rows * float(np.interp(rows, [2, 8, 32], [0.55, 0.36, 0.18]))
    if bands.lanes > len(bands.shown) + 0.5:
        height = max(height, min(0.25 * bands.lanes + 0.2 * rows, 4 + 0.05 * bands.lanes, 11))
    if width is None:
        width = 10 if len(schedule.graph) <= 60 else 14
    return width, 1.7 + height * (0.6 if width < NARROW else 1)


def plot_gantt(
    schedule: Schedule,
    ax: Axes | None = None,
    *,
    legend: bool = True,
    window: Window | None = None,
    idle: bool = True,
    arrows: bool = True,
    chain: bool = True,
) -> Axes:
    """Draw a Gantt chart, with the critical chain, transfers, the makespan and its bound.

    Parameters:
        schedule: The schedule to draw.
        ax: The Matplotlib axes to draw on. By default a new figure is made. Plots of memory and
            other resources take some of their space. On narrow axes the text is smaller.
        legend: Whether to add a legend.
        window: The first and last time to show, either of which may be None.
        idle: Whether processors without a task get a row.
        arrows: Whether transfers get arrows.
        chain: Whether the critical chain stands out.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import taskschedule as ts
        >>> result = ts.solve(ts.random_graph(20), procs=2, algorithm="heft")
        >>> ts.plot_gantt(result).figure.savefig("chart.png")
    """
    schedule = drawable(schedule)
    view = View(checked_window(schedule, window), idle, arrows, chain)
    bands = bands_of(schedule, idle)
    plots = len(plotted_resources(schedule))
    width, height = chart_size(schedule, bands)
    ax = axes_or_new(ax, (width, height + PLOT_HEIGHT * plots))
    below = []
    if plots and (cell := ax.get_subplotspec()):
        ratios = [height - 1.3, *[PLOT_HEIGHT] * plots]
        grid = cell.subgridspec(1 + plots, 1, height_ratios=ratios)
        ax.set_subplotspec(grid[0])
        below = [ax.figure.add_subplot(grid[1 + number], sharex=ax) for number in range(plots)]
    draw_chart(schedule, bands, [ax, *below], legend, view)
    if is_long(schedule.graph, time_shown(schedule)):
        label_time_axis([ax, *below][-1].xaxis, "time", schedule.graph, time_shown(schedule))
    return ax


def draw_chart(
    schedule: Schedule, bands: Bands, axes: list[Axes], legend: bool, view: View
) -> None:
    """Draw a Gantt chart on the first of `axes`, and a resource's use on each of the others."""
    ax, *below = axes
    analysis = Analysis(schedule)
    chain = analysis.chain if view.chain else analysis.chain[:0]
    ax.set_xlim(view.window or (0, 1.02 * time_shown(schedule) or 1))
    ax.set_autoscalex_on(False)
    fills, types = palette.task_colours(schedule, chain, analysis.run)
    handles = _draw_bars(ax, analysis, bands, fills, types, chain)
    handles += _draw_transfers(ax, analysis, bands, view) + _mark_times(ax, schedule)
    handles += _mark_deadlines(ax, schedule, bands)
    _label_bars(ax, analysis, bands, fills)
    _label_rows(ax, analysis, bands)
    limits = ax.get_xlim()
    for resource_ax, resource in zip(below, plotted_resources(schedule), strict=False):
        layers = plot_use(resource_use(schedule, resource), resource_ax)
        if _is_narrow(ax):
            resource_ax.yaxis.label.set(rotation=90, ha="center", va="bottom")
            handles += layers if resource_ax is below[0] else []
        elif layers and resource_ax is below[0]:
            beside = {"loc": "upper left", "bbox_to_anchor": (1, 1.1), "handlelength": 0.8}
            add_legend(resource_ax, layers[::-1], **beside)
    ax.set_xlim(limits)
    for upper in axes[:-1]:
        upper.tick_params(axis="x", labelbottom=False)
    ax.spines[["top", "right"]].set_visible(False)
    _write_title(ax, headline(schedule))
    if legend:
        label_time_axis(axes[-1].xaxis, "time", schedule.graph, time_shown(schedule))
        _add_legend_below(axes[-1], handles)
    if _is_narrow(ax):
        for plot in axes:
            plot.tick_params(labelsize=SMALL_TEXT)
            plot.xaxis.label.set_fontsize(SMALL_TEXT)
            plot.yaxis.label.set_fontsize(SMALL_TEXT)


def _inches(ax: Axes) -> float:
    """Return the width of the axes with their labels, before any automatic layout."""
    return float(ax.bbox.width / ax.figure.dpi / 0.775)


def _is_narrow(ax: Axes) -> bool:
    return _inches(ax) < NARROW


def _characters_across(ax: Axes, size: float) -> int:
    """Return how many characters of a font size are sure to fit above or below the plot."""
    return int((_inches(ax) - 0.7) * 72 / (0.58 * size))


def _write_title(ax: Axes, title: str) -> None:
    """Give the chart its title, on several lines if the chart is too narrow for one."""
    size = SMALL_TEXT + 1 if _is_narrow(ax) else 11
    lines = textwrap.wrap(title, max(10, _characters_across(ax, size)))
    ax.set_title("\n".join(lines), loc="left", fontsize=size, **literal_text())


def _add_legend_below(ax: Axes, handles: list[Artist]) -> None:
    """Add the legend under the time axis, in as many columns as fit."""
    size, drop = (SMALL_TEXT, 0.33) if _is_narrow(ax) else (8, 0.45)
    lengths = sorted((len(str(handle.get_label())) + 5 for handle in handles), reverse=True)
    columns = max(1, np.count_nonzero(np.cumsum(lengths[:5]) <= _characters_across(ax, size)))
    under = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
    if _is_narrow(ax):
        place |= {"columnspacing": 1.0, "handlelength": 1.5, "handletextpad": 0.5, "borderpad": 0}
    if layers := ax.get_legend():
        ax.add_artist(layers).set_clip_on(False)
    if handles:
        add_legend(ax, handles, ncols=columns, fontsize=size, **place)


def _draw_bars(
    ax: Axes,
    analysis: Analysis,
    bands: Bands,
    fills: list[str],
    types: dict[str, str],
    chain: Array,
) -> list[Any]:
    """Draw the tasks' bars, outline those of `chain`, and return the legend's entries.

    `fills` holds each task's colour, and `types` maps a colour to the task type that it stands for.
    """
    schedule = analysis.schedule
    task = bands.task
    if schedule.problem.shares_processors:
        for top, bottom in zip(bands.top[bands.shown], bands.bottom[bands.shown], strict=True):
            ax.axhspan(top, bottom, color=palette.BAND, lw=0, zorder=0)
    xs = np.column_stack([schedule.start, schedule.start, schedule.finish, schedule.finish])[task]
    bars = np.stack([xs, np.column_stack([bands.low, bands.high, bands.high, bands.low])], axis=2)
    colours = [fills[t] for t in task]
    span = float(np.ptp(ax.get_xlim()))
    shares = analysis.run[task] / span
    # An outline would swallow a bar that is only a pixel or two wide.
    outlines = np.where(shares > 0.002, 0.5 if len(shares) <= MOST_LABELS else 0.15, 0.0)
    sizes = bar_sizes(ax, bars, span, bands.extent)
    outlines = thinned(outlines, sizes * WHITE_ALLOWANCE)
    ax.add_collection(
        PolyCollection(list(bars), facecolors=colours, edgecolors="white", lw=outlines)
    )
    copy_handles = _hatch_copies(ax, bars[schedule.is_copy[task]])
    instant = np.flatnonzero(shares == 0)
    if len(instant):
        ends = bands.low[instant], bands.high[instant]
        ax.vlines(xs[instant, 0], *ends, palette.FAINT, lw=0.6, zorder=2)
    handles = [Patch(facecolor=colour, label=kind) for colour, kind in types.items()]
    if len(chain):
        is_critical = np.isin(task, chain)
        edge = palette.INK if types or len(chain) <= 100 else "#B36B00"
        widths = np.where(shares[is_critical] > 0.002, 0.6 if _is_narrow(ax) else 1.1, 0.4)
        outline_chain(ax, bars[is_critical], sizes[is_critical], widths, edge)
        fill = "none" if types else palette.CRITICAL
        handles.append(Patch(facecolor=fill, edgecolor=edge, label="critical chain"))
    return handles + copy_handles


def _hatch_copies(ax: Axes, bars: Array) -> list[Patch]:
    """Hatch the bars of copies, whose fill is paler too, and return the legend's entry if any."""
    if not len(bars):
        return []
    style: dict[str, Any] = {"hatch": "////", "edgecolor": palette.HATCH, "linewidth": 0}
    if len(bars) <= MOST_LABELS:
        ax.add_collection(PolyCollection(list(bars), facecolor="none", **style))
        ax.add_collection(PolyCollection(list(bars), facecolor="none", edgecolor="white", lw=0.8))
    return [Patch(facecolor=palette.paler(palette.TASK), label="copy", **style)]


def _draw_transfers(ax: Axes, analysis: Analysis, bands: Bands, view: View) -> list[Any]:
    """Draw transfers between processors as arrows, and return the legend's entries.

    If there are many transfers, only those on the critical chain get an arrow.
    """
    first, last = ax.get_xlim()
    is_in_view = (analysis.edge_arrival >= first) & (analysis.edge_sent <= last)
    remote = np.flatnonzero((analysis.edge_transfer > 0) & is_in_view)
    on_chain = np.intersect1d(remote, analysis.chain_edges) if view.chain else remote[:0]
    others = np.setdiff1d(remote, on_chain) if len(remote) <= MOST_ARROWS else remote[:0]
    groups = ((others, palette.FAINT, "transfer"), (on_chain, palette.INK, "transfer on the chain"))
    handles = []
    if analysis.schedule.problem.has_ports:
        handles = _draw_ports(ax, analysis, bands, remote)
    for edges, colour, label in groups:
        if len(edges) and view.arrows:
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
    if _is_narrow(ax):
        shape["width"] = 0.006
    head = {"headwidth": 5, "headlength": 7, "headaxislength": 6}
    exact: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, **shape, **head}
    duration = analysis.edge_transfer[edges]
    opacity = float(np.clip(MOST_SOLID_ARROWS / len(edges), 0.02, 1))
    ax.quiver(sent, leaves, duration, rise, color=colour, alpha=opacity, zorder=2.5, **exact)


def _mark_times(ax: Axes, schedule: Schedule) -> list[Any]:
    """Draw vertical lines at the makespan and its lower bound, and return those in view."""
    lines = [ax.axvline(schedule.makespan, color=palette.INK, lw=1.2, label="makespan")]
    if makespan_bound(schedule):
        bound = ax.axvline(schedule.lower_bound, color=palette.BOUND, ls="--", label="lower bound")
        lines.append(bound)
    first, last = ax.get_xlim()
    return [line for line in lines if first <= np.ravel(line.get_xdata())[0] <= last]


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
    start, finish = np.clip([schedule.start, schedule.finish], *ax.get_xlim())
    longest = np.argsort(start - finish)[:MOST_LABELS]
    name_forms = shorter_names([schedule.graph.names[task] for task in longest])
    for task, forms in zip(longest, name_forms, strict=True):
        if finish[task] - start[task] <= np.ptp(ax.get_xlim()) / 400:
            break
        size = SMALL_TEXT - 1 if _is_narrow(ax) else 9 if len(schedule.graph) <= 60 else 7
        middle = (start[task] + finish[task]) / 2
        label = _FittingLabel(middle, heights[task], "", fontsize=size, **literal_text())
        label.set(ha="center", va="center", color=palette.INK, in_layout=False, clip_on=True)
        label.set_bbox({"fc": fills[task], "ec": "none", "pad": 0})  # lines pass behind the name
        label.half_width = (finish[task] - start[task]) / 2
        label.half_height = half_heights[task]
        # One long word is cut, but not beyond recognition.
        label.forms = [*forms, *(short_name(forms[-1], limit) for limit in (60, 24, 12))]
        if choices[task]:
            label.forms = [f"{forms[0]} ({choices[task]})", *label.forms]
        ax.add_artist(label)


def _label_rows(ax: Axes, analysis: Analysis, bands: Bands) -> None:
    """Label each row with its processor's name on the left, and how busy it is on the right."""
    schedule = analysis.schedule
    count = len(bands.shown)
    rows = bands.shown[:: math.ceil(count / MOST_NAMED_ROWS)].tolist()
    size = 9 if count <= 16 and not _is_narrow(ax) else SMALL_TEXT
    longest_name = 9 if _is_narrow(ax) else 18
    names = [short_name(schedule.machine.proc_name(row), longest_name) for row in rows]
    cores = schedule.machine.cores
    if cores is not None and count <= 16:
        names = [
            f"{name}\n{show_amount('cores', cores[row])}"
            for row, name in zip(rows, names, strict=True)
        ]
    middles = (bands.top + bands.bottom)[rows] / 2
    ax.set_yticks(middles, names, fontsize=size, **literal_text())
    ax.set_ylim(bands.extent - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    if not schedule.problem.cores_held.any():
        return
    use = ax.secondary_yaxis("right")
    use.set_ticks(
        middles, [f"{analysis.use[row]:.0%}" for row in rows], fontsize=size, color="#555555"
    )
    use.set_ylabel("busy", color="#555555", fontsize=SMALL_TEXT if _is_narrow(ax) else 9)
    use.spines["right"].set_visible(False)
    use.tick_params(axis="y", length=0)
