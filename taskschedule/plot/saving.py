"""Gantt charts as files."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from taskschedule.errors import InputError
from taskschedule.files import PathLike, write_text
from taskschedule.model.schedule import Schedule
from taskschedule.plot.bands import bands_of, plotted_resources
from taskschedule.plot.canvas import image_ending, new_figure, save_figure
from taskschedule.plot.gantt import chart_size, draw_chart
from taskschedule.plot.interactive import html_page
from taskschedule.plot.resources import PLOT_HEIGHT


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
    schedules = [schedules] if isinstance(schedules, Schedule) else schedules
    if image_ending(path, also=(".html",)) != ".html":
        save_figure(stacked_charts(schedules), path)
    elif len(schedules) == 1:
        write_text(path, html_page(schedules[0]))
    else:
        raise InputError("an HTML chart shows one schedule. Save several as .png, .svg or .pdf")


def stacked_charts(schedules: Sequence[Schedule]) -> Figure:
    bands = [bands_of(schedule) for schedule in schedules]
    sizes = list(map(chart_size, schedules, bands))
    parts = [
        [height - 1.3, *[PLOT_HEIGHT] * len(plotted_resources(schedule))]
        for schedule, (_, height) in zip(schedules, sizes, strict=True)
    ]
    heights = [height for part in parts for height in part]
    figure = new_figure(sizes[0][0], sum(heights) + 1.0 + 0.3 * len(sizes))
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    left = list(axes)
    for schedule, own_bands, part in zip(schedules, bands, parts, strict=True):
        own, left = left[: len(part)], left[len(part) :]
        draw_chart(schedule, own_bands, own, legend=not left)
    axes[0].set_xlim(0, 1.02 * max(schedule.makespan for schedule in schedules) or 1)
    return figure
