"""The command `taskschedule gantt` draws a saved schedule."""

import shutil
from functools import partial
from typing import TYPE_CHECKING, Annotated

import click

from taskschedule.cli.converters import comma_list, output_path, picture_path
from taskschedule.cli.declaration import Argument, Option, subcommand
from taskschedule.cli.saving import refuse_to_replace
from taskschedule.cli.shared_options import (
    Duplicate,
    MachineOptions,
    Procs,
    ReadingOptions,
    open_graph,
)
from taskschedule.errors import InputError, unknown_name

if TYPE_CHECKING:
    from taskschedule.model.schedule import Schedule

# A chart can leave these out.
PARTS = "idle", "arrows", "chain"


@subcommand("gantt")
def command(
    schedule: Annotated[str, Argument()],
    output: Annotated[
        str | None,
        Option(
            "-o --output",
            "The chart: .png, .svg, .pdf, interactive .html, or .trace.json for Perfetto.",
            metavar="FILE",
            convert=output_path,
        ),
    ],
    drawing: Annotated[
        str | None,
        Option(
            "--drawing",
            "Draw the graph, coloured by processor.",
            metavar="FILE",
            convert=picture_path,
        ),
    ],
    width: Annotated[
        float | None, Option("--width", "The chart's width: 3.4 fits a column.", metavar="INCHES")
    ],
    window: Annotated[
        str | None, Option("--window", "The span of time to show, as in 0,50.", metavar="FROM,TO")
    ],
    hide: Annotated[
        list[str] | None,
        Option(
            "--hide",
            "Leave out idle (processors), arrows or chain.",
            metavar="PART,...",
            collect=comma_list,
        ),
    ],
    graph: Annotated[
        str | None,
        Option("--graph", "The graph, for a schedule that does not hold it.", metavar="FILE"),
    ],
    duplicate: Duplicate,
    procs: Procs,
    machine: MachineOptions,
    reading: ReadingOptions,
) -> None:
    """Draw a saved schedule. Without a file to write, print it as text.

    \b
    Example:
      taskschedule gantt schedule.json -o chart.html
    """
    from taskschedule.plot.terminal import text_gantt

    refuse_to_replace(output, schedule, graph, machine.file, reading["weights"])
    for part in set(hide or ()) - set(PARTS):
        raise unknown_name("part to hide", part, PARTS)
    idle, arrows, chain = (part not in (hide or ()) for part in PARTS)
    is_picture = output and not output.lower().endswith(".json")
    if not is_picture and (width or window or (hide and not drawing)):
        raise click.UsageError("--width, --window and --hide go with -o and a .png, .svg or .pdf")
    result = _open_schedule(schedule, graph, duplicate, procs, machine, reading)
    if output and output.lower().endswith(".json"):
        from taskschedule.formats.schedules.trace import save_trace

        save_trace(result, output)
    elif output:
        from taskschedule.plot.saving import save_gantt

        save_gantt(
            result, output, width=width, window=_ends(window), idle=idle, arrows=arrows, chain=chain
        )
    if drawing:
        from taskschedule.plot.canvas import save_plot
        from taskschedule.plot.graph import drawing_size, plot_graph

        save_plot(
            partial(plot_graph, chain=chain), result, drawing, drawing_size(result.cloned.graph)
        )
    if not output and not drawing:
        click.echo(text_gantt(result, shutil.get_terminal_size().columns))


def _ends(window: str | None) -> tuple[str | None, str | None] | None:
    """Split `--window` into its two times, of which an empty one is None."""
    if window is None:
        return None
    if window.count(",") != 1:
        raise InputError("--window takes two times, as in 0,50")
    first, last = window.split(",")
    return first.strip() or None, last.strip() or None


def _open_schedule(
    path: str,
    graph: str | None,
    duplicate: bool,
    procs: int | None,
    options: MachineOptions,
    reading: ReadingOptions,
) -> "Schedule":
    """Read a valid schedule. Without a `graph` file, it must be a result that holds its graph."""
    from taskschedule.api.check import valid_schedule
    from taskschedule.api.problems import problem_for_schedule
    from taskschedule.api.result import read_result
    from taskschedule.formats.schedules.timetable import read_timetable

    machine = options.from_file()
    keys = options.keywords(procs)
    if graph is None:
        if machine or keys:
            raise click.UsageError("machine options go with --graph")
        return read_result(path)
    table = read_timetable(path)
    problem = problem_for_schedule(
        open_graph(graph, reading), table, None, machine, keys, {"duplicate": duplicate}
    )
    return valid_schedule(problem, table)
