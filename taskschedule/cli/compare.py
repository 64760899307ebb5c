"""`taskschedule compare`."""

from functools import partial
from typing import Any

import click

from taskschedule.cli import drawing, shared
from taskschedule.cli.delivery import Output, deliver
from taskschedule.cli.output import print_json, print_table, progress_bar
from taskschedule.text import counted, show_number


@click.command("compare")
@click.argument("graph")
@shared.proc_counts
@shared.unequal
@shared.list_option(
    "-a",
    "--algorithm",
    metavar="NAME,...",
    help="See `algorithms`.  [default: heft,mcp,etf,dls,acoa,auto]",
)
@shared.search
@shared.threads
@shared.reading
@shared.as_json
@shared.picture_option("--gantt", help="Draw the schedules on one time axis: .png, .svg or .pdf.")
@shared.picture_option("--scaling", help="Draw the makespan against the number of processors.")
def command(graph: str, procs: list[str] | None, algorithm: list[str] | None, **given: Any) -> None:
    """Compare algorithms and numbers of processors on a graph.

    \b
    Example:
      taskschedule compare graph.json --procs 1,2,4,8 -a heft,auto --scaling scaling.png
    """
    from taskschedule.api.comparing import USUAL_RIVALS, compare
    from taskschedule.model.machine_choice import choose_machine

    tasks, rest = shared.open_graph(graph, given), shared.machine_options(given)
    counts: list[Any] = list(dict.fromkeys(procs)) if procs else [None]
    machines = [choose_machine(tasks, count, **rest) for count in counts]
    names = list(dict.fromkeys(algorithm or USUAL_RIVALS))
    passed = {key: given[key] for key in ("seed", "time_limit", "max_evals", "options", "threads")}
    with progress_bar("compare") as update:
        results = compare(tasks, machines, names, progress=update, **passed)

    def show(_: str) -> None:
        if given["as_json"]:
            print_json([result.measures() for result in results])
        else:
            rivals = len(names)
            _print_makespans([results[k : k + rivals] for k in range(0, len(results), rivals)])

    outputs = [
        Output("-", show),
        Output(given["gantt"], partial(drawing.gantt, results)),
        Output(given["scaling"], partial(drawing.scaling, results)),
    ]
    deliver(outputs, min(results, key=lambda result: result.makespan))


def _print_makespans(by_machine: list[list[Any]]) -> None:
    from taskschedule.api.comparing import enough_processors
    from taskschedule.model.machine_choice import carries_bytes

    rows = [["makespan", *(counted(column[0].procs, "proc") for column in by_machine)]]
    for results in zip(*by_machine, strict=True):
        rows.append([results[0].algorithm, *(show_number(result.makespan) for result in results)])
    bounds = (max(result.lower_bound for result in column) for column in by_machine)
    print_table([*rows, ["lower bound", *map(show_number, bounds)]])
    first = by_machine[0][0]
    if carries_bytes(first.graph):
        click.echo(f"Links: {first.machine.describe_links(in_bytes=True)}.")
    if len(by_machine) > 1:
        enough = enough_processors(result for column in by_machine for result in column)
        if enough.procs == max(column[0].procs for column in by_machine):
            click.echo(f"More processors still help at {enough.procs}.")
        else:
            click.echo(f"Beyond {counted(enough.procs, 'processor')}, the gain is at most 1%.")
