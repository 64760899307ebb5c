"""The saving of Gantt charts as image or HTML files."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from taskschedule.errors import InputError
from taskschedule.files import PathLike, write_text
from taskschedule.model.schedule import Schedule, drawable
from taskschedule.plot.bands import bands_of
from taskschedule.plot.canvas import image_ending, new_figure, save_figure
from taskschedule.plot.gantt import chart_size, draw_chart, time_shown
from taskschedule.plot.interactive import html_page
from taskschedule.plot.resources import PLOT_HEIGHT, plotted_resources
from taskschedule.plot.time_axis import label_time_axis


def save_gantt(schedules: Schedule | Sequence[Schedule], path: PathLike) -> None:
    """Save a Gantt chart.

    Parameters:
        schedules: A schedule, or several that are to share one time axis.
        path: A `.png`, `.svg` or `.pdf` file, or for one schedule an interactive `.html` file.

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
    if image_ending(path, also=(".html",)) != ".html":
        save_figure(stacked_charts(schedules), path)
    elif len(schedules) == 1:
        write_text(path, html_page(schedules[0]))
    else:
        raise InputError("an HTML chart shows one schedule. Save several as .png, .svg or .pdf")


def stacked_charts(schedules: Sequence[Schedule]) -> Figure:
    """Return a figure with the schedules' Gantt charts one above another, on one time axis."""
    bands = [bands_of(schedule) for schedule in schedules]
    sizes = list(map(chart_size, schedules, bands))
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
        draw_chart(schedule, chart_bands, chart_axes, legend=not remaining)
    longest = max(map(time_shown, schedules))
    axes[0].set_xlim(0, 1.02 * longest or 1)
    label_time_axis(axes[-1].xaxis, "time", schedules[-1].graph, longest)
    return figure
