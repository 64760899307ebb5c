"""The command `taskschedule pareto` shows what a shorter schedule costs."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

from taskschedule.cli import drawing
from taskschedule.cli.converters import picture_path
from taskschedule.cli.declaration import Argument, Option, subcommand
from taskschedule.cli.output import fail, print_json, print_table, progress_bar
from taskschedule.cli.saving import Output, save_outputs
from taskschedule.cli.shared_options import (
    AsJson,
    LimitOptions,
    MachineOptions,
    Plugins,
    Procs,
    ReadingOptions,
    SearchOptions,
    Threads,
    open_graph,
)
from taskschedule.errors import InputError
from taskschedule.text import counted, printable, show_number

if TYPE_CHECKING:
    from taskschedule.api.pareto import ParetoFront

# The table shows at most this many schedules, evenly spread.
MOST_ROWS = 25
# The files of a saved front are named by this, with the schedule's number.
FILE_NAME = "schedule-{:03}.json"


@subcommand("pareto", main="--speeds --price --time-limit")
def command(
    graph: Annotated[str, Argument()],
    total: Annotated[
        str,
        Option(
            "--total", "cost, or a name in uses.", metavar="NAME", default="cost", show_default=True
        ),
    ],
    limits: LimitOptions,
    procs: Procs,
    machine: MachineOptions,
    algorithm: Annotated[
        str,
        Option(
            "-a --algorithm", "See `algorithms`.", metavar="NAME", default="auto", show_default=True
        ),
    ],
    search: SearchOptions,
    _plugins: Plugins,
    threads: Threads,
    reading: ReadingOptions,
    folder: Annotated[
        str | None, Option("-o --output", "Save each schedule in this new folder.", metavar="DIR")
    ],
    chart: Annotated[
        str | None,
        Option(
            "--chart", "Draw the front: .png, .svg or .pdf.", metavar="FILE", convert=picture_path
        ),
    ],
    as_json: AsJson,
) -> None:
    """Find the trade-off between makespan and cost.

    It lists the schedules that no other beats in both. The exit status is 1 if none keeps the
    deadlines and budgets.

    \b
    Example:
      taskschedule pareto graph.json --speeds 1,1,2 --price 1,1,5 --chart front.png -o front
    """
    from taskschedule.api.compare import share_options
    from taskschedule.api.pareto import pareto
    from taskschedule.schedulers.registry import find

    if folder and any(Path(folder).glob(FILE_NAME.replace("{:03}", "*"))):
        raise InputError(f"{folder} holds the schedules of another front. Choose another folder")
    scheduler = find(algorithm)
    options = share_options({scheduler.name: scheduler.parameters()}, search["options"])
    search["options"] = options[scheduler.name]
    tasks = open_graph(graph, reading)
    tasks = tasks.on(machine.settled_for(tasks, procs))
    with progress_bar("pareto") as update:
        front = pareto(
            tasks,
            None,
            scheduler,
            total=total,
            threads=threads,
            progress=update,
            **search,
            **limits,
        )
    if not front:
        verdict = "It is impossible to keep" if front.exact else "No schedule was found that keeps"
        fail(f"{verdict} every deadline and budget", status=1)
    outputs = [
        Output(folder, partial(_save_all, front), holds_schedule=True),
        Output("-", lambda _: _print_json(front, total) if as_json else _print_table(front, total)),
        Output(chart, partial(drawing.front, front)),
    ]
    save_outputs(outputs, front[0])


def _save_all(front: "ParetoFront", folder: str) -> None:
    from taskschedule.files import make_folder

    for number, result in enumerate(front, 1):
        result.save(make_folder(folder) / FILE_NAME.format(number))


def _print_json(front: "ParetoFront", total: str) -> None:
    print_json({"total": total, "exact": front.exact, "front": [r.measures() for r in front]})


def _print_table(front: "ParetoFront", total: str) -> None:
    """Print the front's makespans and totals, and say whether it is exact."""
    shown = sorted({round(row * (len(front) - 1) / (MOST_ROWS - 1)) for row in range(MOST_ROWS)})
    rows = [["schedule", "makespan", printable(total, 40), "processors used"]]
    for place in shown:
        result = front[place]
        figures = map(show_number, (result.makespan, result.objective, result.procs_used))
        rows.append([str(place + 1), *figures])
    print_table(rows)
    count = counted(len(front), "schedule")
    if len(shown) < len(front):
        count += f", of which {len(shown)} are shown"
    proof = "It is proven exact." if front.exact else "It is not proven exact."
    click.echo(f"The front has {count}. {proof}")
