"""Line charts of a search's convergence, of makespan by machine size, and of cost against time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from taskschedule.errors import InputError
from taskschedule.model.schedule import Schedule
from taskschedule.plot import palette
from taskschedule.plot.canvas import add_legend, axes_or_new, style_axes
from taskschedule.plot.time_axis import is_long, label_time_axis
from taskschedule.text import short_name


def plot_convergence(
    histories: Mapping[str, Sequence[tuple[float, float]]],
    ax: Axes | None = None,
    *,
    label: str = "makespan",
) -> Axes:
    """Draw each search's best value so far against the number of evaluations.

    Parameters:
        histories: For each name, pairs of evaluations and the best value so far.
        ax: The Matplotlib axes to draw on. By default a new figure is made.
        label: The name of the vertical axis.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import taskschedule as ts
        >>> ts.plot_convergence({"mine": [(1, 90), (40, 75)]}).figure.savefig("search.png")
    """
    ax = axes_or_new(ax)
    last = max((count for history in histories.values() for count, _ in history), default=1)
    for number, (name, history) in enumerate(histories.items()):
        if len(history):
            counts, bests = zip(*history, (last, history[-1][1]), strict=True)
            ax.step(counts, bests, where="post", label=name, **palette.line_style(number))
    values = [value for history in histories.values() for _, value in history]
    if values and min(values) > 0 and max(values) > 100 * min(values):
        ax.set_yscale("log")
    style_axes(ax, "evaluations", label)
    ax.locator_params(axis="x", nbins=5)
    add_legend(ax)
    return ax


def plot_series(series: Mapping[str, Mapping[Any, float]], ax: Axes, x: str, y: str) -> None:
    """Draw a line with markers for each named series, with the x values spaced evenly.

    `x` and `y` are the labels of the axes.
    """
    ticks = list(dict.fromkeys(key for points in series.values() for key in points))
    for number, (name, points) in enumerate(series.items()):
        marker = palette.MARKERS[number % len(palette.MARKERS)]
        values = [points.get(tick, np.nan) for tick in ticks]
        ax.plot(values, marker=marker, ms=5, mfc="none", label=name, **palette.line_style(number))
    ax.set_xticks(range(len(ticks)), [str(tick) for tick in ticks])
    ax.tick_params(axis="x", labelrotation=45 if len("".join(map(str, ticks))) > 36 else 0)
    style_axes(ax, x, y)


def plot_scaling(results: Iterable[Schedule], ax: Axes | None = None) -> Axes:
    """Draw the makespan and its lower bound against processors or cores.

    Parameters:
        results: What `compare` returned.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import taskschedule as ts
        >>> results = ts.compare(ts.random_graph(20), [1, 2, 4], "heft")
        >>> ts.plot_scaling(results).figure.savefig("scaling.png")
    """
    ax = axes_or_new(ax)
    ranked = sorted(results, key=lambda result: result.machine.total_cores)
    has_cores = any(result.machine.cores is not None for result in ranked)
    series: dict[str, dict[object, float]] = {}
    bounds: dict[object, float] = {}
    for result in ranked:
        size = result.machine.describe_size().partition(" core")[0] if has_cores else result.procs
        series.setdefault(getattr(result, "algorithm", ""), {})[size] = result.makespan
        bounds[size] = max(bounds.get(size, 0), result.lower_bound)
    plot_series(series, ax, "cores" if has_cores else "processors", "makespan")
    ax.plot(list(bounds.values()), color=palette.FAINT, ls=":", marker="_", label="lower bound")
    ax.set_ylim(bottom=0)
    if ranked and is_long(ranked[0].graph, ax.dataLim.ymax):
        label_time_axis(ax.yaxis, "makespan", ranked[0].graph, ax.dataLim.ymax)
    add_legend(ax)
    return ax


def plot_front(results: Iterable[Schedule], ax: Axes | None = None) -> Axes:
    """Draw the total against the makespan, with a line of steps for each algorithm's front.

    Parameters:
        results: What `pareto` returned, or several such lists joined.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import taskschedule as ts
        >>> machine = ts.Machine(speeds=[1, 2], prices=[1, 4])
        >>> ts.plot_front(ts.pareto(ts.random_graph(20), machine, "moheft")).figure.savefig("f.png")
    """
    ax = axes_or_new(ax)
    ranked = sorted(results, key=lambda result: result.makespan)
    if not ranked:
        raise InputError("there are no results to draw")
    series: dict[str, list[tuple[float, float]]] = {}
    for result in ranked:
        name = getattr(result, "algorithm", "")
        series.setdefault(name, []).append((result.makespan, result.objective))
    for number, (name, points) in enumerate(series.items()):
        marker = {"marker": palette.MARKERS[number % len(palette.MARKERS)], "mfc": "none"}
        style = {
            "ms": 5 if len(points) <= 40 else 2.5,
            "lw": 1,
            **marker,
            **palette.line_style(number),
        }
        ax.step(*zip(*points, strict=True), where="post", label=name, **style)
    style_axes(ax, "makespan", short_name(ranked[0].problem.goal.minimize, 40))
    if is_long(ranked[0].graph, ax.dataLim.xmax):
        label_time_axis(ax.xaxis, "makespan", ranked[0].graph, ax.dataLim.xmax)
    if len(series) > 1:
        add_legend(ax, loc="upper right")
    return ax


def plot_trade_off(results: Sequence[Schedule], ax: Axes | None = None) -> Axes:
    """Draw the least total that was found, such as cost, and its bound, against the deadline."""
    ax = axes_or_new(ax)
    series: dict[str, list[tuple[float, float, float]]] = {}
    has_sizes = len({result.machine.describe_size() for result in results}) > 1
    for result in results:
        if not result.feasible:
            continue
        name = getattr(result, "algorithm", "")
        if has_sizes:
            name += f", {result.machine.describe_size()}"
        deadline = result.problem.goal.deadline
        time = result.makespan if deadline == np.inf else deadline
        series.setdefault(name, []).append((time, result.objective, result.lower_bound))
    for number, (name, points) in enumerate(series.items()):
        times, totals, bounds = zip(*sorted(points), strict=True)
        ax.step(
            times, totals, where="post", marker="o", ms=5, label=name, **palette.line_style(number)
        )
        ax.plot(
            times,
            bounds,
            color=palette.FAINT,
            ls="none",
            marker="_",
            ms=14,
            label=None if number else "lower bound",
        )
    missed = {result.problem.goal.deadline for result in results if not result.feasible}
    for deadline in missed - {np.inf}:
        ax.axvline(deadline, color=palette.LATE, ls=":", label="not kept")
    style_axes(ax, "deadline", results[0].problem.goal.minimize)
    if is_long(results[0].graph, ax.dataLim.xmax):
        label_time_axis(ax.xaxis, "deadline", results[0].graph, ax.dataLim.xmax)
    lines, _ = ax.get_legend_handles_labels()
    line_by_label = {line.get_label(): line for line in lines}
    add_legend(ax, list(line_by_label.values()))
    return ax
