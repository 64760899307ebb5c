"""`taskschedule generate`."""

from typing import TYPE_CHECKING, Any

import click

from taskschedule.cli import shared
from taskschedule.cli.output import note
from taskschedule.cli.sections import Command
from taskschedule.errors import warn
from taskschedule.text import counted

if TYPE_CHECKING:
    from taskschedule.model.graph import TaskGraph


@click.command("generate", cls=Command)
@click.option(
    "--kind",
    type=click.Choice(["random", "planted", "gauss", "fft", "fork-join", "stencil"]),
    default="random",
    show_default=True,
    help="The graph's shape.",
)
@click.option("--tasks", type=int, metavar="N", help="Tasks; of a regular shape, at most so many.")
@click.option(
    "--size", type=int, metavar="N", help="A regular shape's order, points, branches or cells."
)
@click.option(
    "--ccr",
    type=float,
    default=1,
    show_default=True,
    help="Mean edge weight over mean task weight.",
)
@click.option(
    "--parallelism",
    type=float,
    help="Mean children of a task in a random or planted graph.  [default: 5]",
)
@click.option("-p", "--procs", type=int, metavar="N", help="Store a machine of so many processors.")
@click.option(
    "--heterogeneity",
    type=float,
    help="From 0 to 2: how far a task's run times differ by processor.",
)
@click.option("--speeds", metavar="S,S,...", help="Planted: each processor's speed.")
@click.option("--cores", type=int, metavar="N", help="Planted: the cores of each processor.")
@click.option("--releases", type=float, metavar="SHARE", help="Planted: the tasks with a release.")
@click.option("--lags", type=float, metavar="SHARE", help="Planted: the edges with a lag.")
@shared.seed
@shared.file_option(
    "-o", "--output", default="-", help="The graph file.  [default: standard output]"
)
def command(output: str, procs: int | None, heterogeneity: float | None, **given: Any) -> None:
    """Make a random or regular graph. Task weights have mean 50.

    A planted graph is drawn around a schedule without idle time, so its file records its optimum.

    \b
    Example:
      taskschedule generate --tasks 64 --ccr 1 --parallelism 5 -o graph.json
      taskschedule generate --kind fft --size 8 --procs 4 --heterogeneity 1 -o fft.json
    """
    from taskschedule.formats.writing import format_for, write
    from taskschedule.generate.weights import random_machine

    format_for(output)
    if heterogeneity is not None and procs is None:
        raise click.UsageError("--heterogeneity needs --procs")
    planted = {name: given.pop(name) for name in ("speeds", "cores", "releases", "lags")}
    if given["kind"] == "planted":
        graph = _planted(procs, heterogeneity, **given, **planted)
    elif named := [name for name, value in planted.items() if value is not None]:
        raise click.UsageError(f"--{named[0]} needs --kind planted")
    else:
        graph = _graph(**given)
        if procs is not None:
            graph = graph.on(random_machine(graph, procs, heterogeneity or 0, given["seed"]))
    write(graph, output)
    if output != "-":
        note(f"Wrote {output}: {counted(len(graph), 'task')}, {counted(graph.edges, 'edge')}.")


def _planted(
    procs: int | None,
    heterogeneity: float | None,
    kind: str,
    tasks: int | None,
    size: int | None,
    ccr: float,
    parallelism: float | None,
    seed: int,
    speeds: str | None,
    cores: int | None,
    releases: float | None,
    lags: float | None,
) -> "TaskGraph":
    from taskschedule.generate.planted import planted_graph
    from taskschedule.model.machine import Machine

    if tasks is None or procs is speeds is cores is None or size is not None or heterogeneity:
        raise click.UsageError(
            f"--kind {kind} takes --tasks and --procs, and neither --size nor --heterogeneity"
        )
    machine = Machine(procs, speeds=speeds.split(",") if speeds else None, cores=cores)
    edges = 5 if parallelism is None else parallelism
    return planted_graph(tasks, machine, ccr, edges, seed, releases=releases or 0, lags=lags or 0)


def _graph(
    kind: str, tasks: int | None, size: int | None, ccr: float, parallelism: float | None, seed: int
) -> "TaskGraph":
    from taskschedule.generate.random_graphs import random_graph
    from taskschedule.generate.structured import size_for, structured_graph

    if kind == "random":
        if tasks is None or size is not None:
            raise click.UsageError("give the size of a random graph with --tasks, as in --tasks 64")
        asked = 5 if parallelism is None else parallelism
        graph = random_graph(tasks, ccr, asked, seed)
        if graph.edges < round(tasks * asked):
            most = graph.attributes["parallelism_reached"]
            warn(f"no DAG of {counted(tasks, 'task')} has parallelism {asked:g}: this has {most}")
        return graph
    if (tasks is None) == (size is None) or parallelism is not None:
        raise click.UsageError(
            f"--kind {kind} takes one of --size and --tasks, and no --parallelism"
        )
    return structured_graph(kind, size_for(kind, tasks or 0) if size is None else size, ccr, seed)
