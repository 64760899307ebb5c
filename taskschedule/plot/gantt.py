"""The static Gantt chart."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from taskschedule.model.analysis import Analysis
from taskschedule.model.arrays import Array
from taskschedule.model.schedule import Schedule
from taskschedule.plot import palette
from taskschedule.plot.canvas import add_legend, as_text, axes_or_new
from taskschedule.text import short_name, show_number

BAR = 0.36  # half a bar's height, in rows
MOST_LABELS = 1500
MOST_ARROWS = 40  # beyond this, only the critical chain's transfers are drawn
MOST_NAMED_ROWS = 64


class _FittingLabel(Text):
    """Drawn only if it fits its bar at the size and zoom of the moment."""

    half_width = 0.0

    def draw(self, renderer: Any) -> None:
        x, y = self.get_position()
        corners = [(x - self.half_width, y - BAR), (x + self.half_width, y + BAR)]
        width, height = np.abs(np.diff(self.get_transform().transform(corners), axis=0)[0])
        line = renderer.points_to_pixels(self.get_fontsize())
        hopeless = width < 0.3 * line * len(self.get_text()) or height < line
        if not hopeless and self.get_window_extent(renderer).width <= width - 0.3 * line:
            super().draw(renderer)


def rows_shown(schedule: Schedule) -> int:
    """Every processor, but of very many only up to the last in use."""
    return schedule.procs if schedule.procs <= MOST_NAMED_ROWS else int(schedule.proc.max()) + 1


def chart_size(schedule: Schedule) -> tuple[float, float]:
    rows = min(rows_shown(schedule), MOST_NAMED_ROWS)
    height = 1.7 + rows * float(np.interp(rows, [2, 8, 32], [0.55, 0.36, 0.18]))
    return (10 if len(schedule.graph) <= 60 else 14), height


def plot_gantt(schedule: Schedule, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw a row for each processor, with the critical chain, transfers, makespan and bound."""
    ax, analysis = axes_or_new(ax, chart_size(schedule)), Analysis(schedule)
    fills, types = palette.task_colours(schedule.graph, analysis.chain)
    handles = _draw_bars(ax, analysis, fills, types)
    handles += _draw_transfers(ax, analysis) + _mark_times(ax, schedule)
    _label_bars(ax, analysis, fills)
    _label_rows(ax, analysis)
    ax.set_title(headline(schedule), loc="left", fontsize=11, **as_text())
    ax.set_xlim(0, 1.02 * schedule.makespan or 1)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.set_xlabel("time")
        below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        add_legend(ax, handles, ncols=5, **place)
    return ax


def _draw_bars(ax: Axes, analysis: Analysis, fills: list[str], types: dict[str, str]) -> list[Any]:
    schedule, chain = analysis.schedule, analysis.chain
    xs = np.column_stack([schedule.start, schedule.start, schedule.finish, schedule.finish])
    bars = np.stack([xs, schedule.proc[:, None] + BAR * np.array([-1, 1, 1, -1])], axis=2)
    # An outline would swallow a bar that is only a pixel or two wide.
    shares = analysis.run / (schedule.makespan or 1)
    outlines = np.where(shares > 0.002, 0.5 if len(shares) <= MOST_LABELS else 0.15, 0.0)
    ax.add_collection(PolyCollection(list(bars), facecolors=fills, edgecolors="white", lw=outlines))
    if len(instant := np.flatnonzero(analysis.run == 0)):
        rows = schedule.proc[instant]
        ax.vlines(schedule.start[instant], rows - BAR, rows + BAR, palette.FAINT, lw=0.6, zorder=2)
    edge = palette.INK if types or len(chain) <= 100 else "#B36B00"
    widths = np.where(shares[chain] > 0.002, 1.1, 0.4)
    ax.add_collection(
        PolyCollection(list(bars[chain]), facecolors="none", edgecolors=edge, lw=widths)
    )
    chain_fill = "none" if types else palette.CRITICAL
    return [
        *(Patch(facecolor=colour, label=kind) for colour, kind in types.items()),
        Patch(facecolor=chain_fill, edgecolor=edge, label="critical chain"),
    ]


def _draw_transfers(ax: Axes, analysis: Analysis) -> list[Any]:
    remote = np.flatnonzero(analysis.edge_transfer > 0)
    on_chain = np.intersect1d(remote, analysis.chain_edges)
    others = np.setdiff1d(remote, on_chain) if len(remote) <= MOST_ARROWS else remote[:0]
    groups = ((others, palette.FAINT, "transfer"), (on_chain, palette.INK, "transfer on the chain"))
    handles = []
    for edges, colour, label in groups:
        if len(edges):
            _draw_arrows(ax, analysis, edges, colour)
            handles.append(Line2D([], [], color=colour, lw=1, marker=">", ms=4, label=label))
    return handles


def _draw_arrows(ax: Axes, analysis: Analysis, edges: Array, colour: str) -> None:
    schedule, graph = analysis.schedule, analysis.schedule.graph
    sent, sender = schedule.finish[graph.sources[edges]], schedule.proc[graph.sources[edges]]
    rise = (schedule.proc[graph.targets[edges]] - sender).astype(float)
    inset = BAR * np.sign(rise)  # from bar edge to bar edge, clear of the labels
    shape = {"units": "inches", "width": 0.011 if len(edges) <= MOST_ARROWS else 0.004}
    head = {"headwidth": 5, "headlength": 7, "headaxislength": 6}
    exact: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, **shape, **head}
    run = analysis.edge_transfer[edges]
    ax.quiver(sent, sender + inset, run, rise - 2 * inset, color=colour, zorder=2.5, **exact)


def _mark_times(ax: Axes, schedule: Schedule) -> list[Any]:
    lines = [ax.axvline(schedule.makespan, color=palette.INK, lw=1.2, label="makespan")]
    if schedule.lower_bound:
        bound = ax.axvline(schedule.lower_bound, color=palette.BOUND, ls="--", label="lower bound")
        lines.append(bound)
    return lines


def headline(schedule: Schedule) -> str:
    text = f"makespan {show_number(schedule.makespan)}"
    if schedule.optimal:
        text += ", proven optimal"
    elif schedule.lower_bound:
        text += f", lower bound {show_number(schedule.lower_bound)}"
    return f"{short_name(schedule.label, 56)}: {text}" if schedule.label else text


def _label_bars(ax: Axes, analysis: Analysis, fills: list[str]) -> None:
    schedule = analysis.schedule
    for task in np.argsort(-analysis.run)[:MOST_LABELS]:
        if analysis.run[task] <= schedule.makespan / 400:
            break
        # Cut to what a bar of this share of a usual chart holds, but not beyond recognition.
        room = max(12, int(110 * analysis.run[task] / schedule.makespan))
        name = short_name(schedule.graph.names[task], room)
        size = 9 if len(schedule.graph) <= 60 else 7
        middle = schedule.start[task] + analysis.run[task] / 2
        label = _FittingLabel(middle, schedule.proc[task], name, fontsize=size, **as_text())
        label.set(ha="center", va="center", color=palette.INK, in_layout=False, clip_on=True)
        label.set_bbox({"fc": fills[task], "ec": "none", "pad": 0})  # lines pass behind the name
        label.half_width = analysis.run[task] / 2
        ax.add_artist(label)


def _label_rows(ax: Axes, analysis: Analysis) -> None:
    schedule = analysis.schedule
    count = rows_shown(schedule)
    rows = range(0, count, -(-count // MOST_NAMED_ROWS))
    size = 9 if count <= 16 else 7
    names = [short_name(schedule.machine.proc_name(row), 18) for row in rows]
    ax.set_yticks(rows, names, fontsize=size, **as_text())
    ax.set_ylim(count - 0.4, -0.6)
    use = ax.secondary_yaxis("right")
    use.set_ticks(
        rows, [f"{analysis.use[row]:.0%}" for row in rows], fontsize=size, color="#555555"
    )
    use.set_ylabel("busy", color="#555555", fontsize=9)
    use.spines["right"].set_visible(False)
    for side in (ax, use):
        side.tick_params(axis="y", length=0)
