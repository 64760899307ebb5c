"""The saving of Gantt charts as image or HTML files."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from taskschedule.errors import InputError
from taskschedule.files import PathLike, write_text
from taskschedule.model.schedule import Schedule, drawable
from taskschedule.plot.bands import bands_of
from taskschedule.plot.canvas import image_ending, new_figure, save_figure
from taskschedule.plot.gantt import chart_size, draw_chart
from taskschedule.plot.interactive import html_page
from taskschedule.plot.resources import PLOT_HEIGHT, plotted_resources
from taskschedule.plot.time_axis import label_time_axis
from taskschedule.plot.view import View, Window, checked_width, checked_window, time_shown

WHOLE = View()


def save_gantt(
    schedules: Schedule | Sequence[Schedule],
    path: PathLike,
    *,
    width: float | None = None,
    window: Window | None = None,
    idle: bool = True,
    arrows: bool = True,
    chain: bool = True,
) -> None:
    """Save a Gantt chart.

    Parameters:
        schedules: A schedule, or several that are to share one time axis.
        path: A `.png`, `.svg` or `.pdf` file, or for one schedule an interactive `.html` file.
        width: The picture's width in inches, such as 3.4 for a column of a paper.
        window: The first and last time to show, either of which may be None.
        idle: Whether processors without a task get a row.
        arrows: Whether transfers get arrows.
        chain: Whether the critical chain stands out.

    Raises:
        InputError: If the extension is another, or the file can't be written.

    Examples:
        >>> import taskschedule as ts
        >>> result = ts.solve(ts.random_graph(20), procs=2, algorithm="heft")
        >>> ts.save_gantt(result, "chart.html")
    """
    schedules = (
        [drawable(schedules)] if isinstance(schedules, Schedule) else [*map(drawable, schedules)]
    )
    view = View(checked_window(max(schedules, key=time_shown), window), idle, arrows, chain)
    if image_ending(path, also=(".html",)) != ".html":
        save_figure(stacked_charts(schedules, view, checked_width(width)), path)
    elif view != WHOLE or width is not None:
        raise InputError("a width, a window and hidden parts are for .png, .svg and .pdf charts")
    elif len(schedules) == 1:
        write_text(path, html_page(schedules[0]))
    else:
        raise InputError("an HTML chart shows one schedule. Save several as .png, .svg or .pdf")


def stacked_charts(
    schedules: Sequence[Schedule], view: View = WHOLE, width: float | None = None
) -> Figure:
    """Return a figure with the schedules' Gantt charts one above another, on one time axis."""
    bands = [bands_of(schedule, view.idle) for schedule in schedules]
    sizes = [chart_size(*pair, width) for pair in zip(schedules, bands, strict=True)]
    chart_heights = [
        [height - 1.3, *[PLOT_HEIGHT] * len(plotted_resources(schedule))]
        for schedule, (_, height) in zip(schedules, sizes, strict=True)
    ]
    heights = [height for axes_heights in chart_heights for height in axes_heights]
    figure = new_figure(sizes[0][0], sum(heights) + 1.0 + 0.3 * len(sizes))
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    remaining = list(axes)
    for schedule, chart_bands, axes_heights in zip(schedules, bands, chart_heights, strict=True):
        chart_axes = remaining[: len(axes_heights)]
        remaining = remaining[len(axes_heights) :]
        draw_chart(schedule, chart_bands, chart_axes, not remaining, view)
    longest = max(map(time_shown, schedules))
    axes[0].set_xlim(view.window or (0, 1.02 * longest or 1))
    label_time_axis(axes[-1].xaxis, "time", schedules[-1].graph, longest)
    return figure
