"""The command `taskschedule generate` makes a random, planted or regular graph."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import click

from taskschedule.cli.converters import output_path
from taskschedule.cli.declaration import Option, Section, subcommand
from taskschedule.cli.output import note
from taskschedule.cli.shared_options import Seed
from taskschedule.errors import warn
from taskschedule.text import counted

if TYPE_CHECKING:
    from taskschedule.model.graph import TaskGraph


@dataclass(frozen=True)
class ShapeOptions:
    """These options give the kind of graph to make, its size and its density."""

    kind: Annotated[
        str,
        Option(
            "--kind",
            "The graph's shape.",
            choices=("random", "planted", "gauss", "fft", "fork-join", "stencil"),
            default="random",
            show_default=True,
        ),
    ]
    tasks: Annotated[
        int | None, Option("--tasks", "Tasks; of a regular shape, at most so many.", metavar="N")
    ]
    size: Annotated[
        int | None,
        Option("--size", "A regular shape's order, points, branches or cells.", metavar="N"),
    ]
    ccr: Annotated[
        float,
        Option("--ccr", "Mean edge weight over mean task weight.", default=1, show_default=True),
    ]
    parallelism: Annotated[
        float | None,
        Option(
            "--parallelism", "Mean children of a task in a random or planted graph.  [default: 5]"
        ),
    ]

    @property
    def mean_children(self) -> float:
        """This is the mean number of children of a task: `--parallelism`, or its default."""
        return 5 if self.parallelism is None else self.parallelism


@dataclass(frozen=True)
class PlantedOptions:
    """These options apply only to a planted graph, which is drawn around an optimal schedule."""

    speeds: Annotated[
        str | None,
        Option(
            "--speeds",
            "Planted: each processor's speed.",
            metavar="S,S,...",
            section=Section.MACHINE,
        ),
    ]
    cores: Annotated[
        int | None,
        Option(
            "--cores", "Planted: the cores of each processor.", metavar="N", section=Section.MACHINE
        ),
    ]
    releases: Annotated[
        float | None,
        Option(
            "--releases",
            "Planted: the tasks with a release.",
            metavar="SHARE",
            section=Section.PLANTED,
        ),
    ]
    lags: Annotated[
        float | None,
        Option(
            "--lags", "Planted: the edges with a lag.", metavar="SHARE", section=Section.PLANTED
        ),
    ]


@subcommand("generate", main="--seed")
def command(
    shape: ShapeOptions,
    procs: Annotated[
        int | None,
        Option(
            "-p --procs",
            "Store a machine of so many processors.",
            metavar="N",
            section=Section.MACHINE,
        ),
    ],
    planted: PlantedOptions,
    heterogeneity: Annotated[
        float | None,
        Option(
            "--heterogeneity",
            "From 0 to 2: how far a task's run times differ by processor.",
            section=Section.MACHINE,
        ),
    ],
    seed: Seed,
    output: Annotated[
        str,
        Option(
            "-o --output",
            "The graph file.  [default: standard output]",
            metavar="FILE",
            default="-",
            convert=output_path,
        ),
    ],
) -> None:
    """Make a random or regular graph. Task weights have mean 50.

    A planted graph is drawn around a schedule without idle time, so its file records its optimum.

    \b
    Example:
      taskschedule generate --tasks 64 --ccr 1 --parallelism 5 -o graph.json
      taskschedule generate --kind fft --size 8 --procs 4 --heterogeneity 1 -o fft.json
    """
    from taskschedule.formats.writing import format_for, write
    from taskschedule.generate.weights import random_machine
    from taskschedule.model.graph_variants import with_attribute

    format_for(output)
    if heterogeneity is not None and procs is None:
        raise click.UsageError("--heterogeneity needs --procs")
    planted_flags = [name for name, value in asdict(planted).items() if value is not None]
    if shape.kind == "planted":
        graph = _planted_graph(shape, planted, procs, heterogeneity, seed)
    elif planted_flags:
        raise click.UsageError(f"--{planted_flags[0]} needs --kind planted")
    else:
        graph = (
            _random_graph(shape, seed) if shape.kind == "random" else _regular_graph(shape, seed)
        )
        if procs is not None:
            graph = graph.on(random_machine(graph, procs, heterogeneity or 0, seed))
        if heterogeneity:
            graph = with_attribute(graph, "heterogeneity", heterogeneity)
    write(graph, output)
    if output != "-":
        note(f"Wrote {output}: {counted(len(graph), 'task')}, {counted(graph.edges, 'edge')}.")


def _planted_graph(
    shape: ShapeOptions,
    planted: PlantedOptions,
    procs: int | None,
    heterogeneity: float | None,
    seed: int,
) -> "TaskGraph":
    """Draw a graph around a schedule without idle time, refusing options that don't suit one."""
    from taskschedule.generate.planted import planted_graph
    from taskschedule.model.machine import Machine

    has_machine = any(value is not None for value in (procs, planted.speeds, planted.cores))
    if shape.tasks is None or not has_machine or shape.size is not None or heterogeneity:
        raise click.UsageError(
            "--kind planted takes --tasks and --procs, and neither --size nor --heterogeneity"
        )
    speeds = planted.speeds.split(",") if planted.speeds else None
    machine = Machine(procs, speeds=speeds, cores=planted.cores)
    return planted_graph(
        shape.tasks,
        machine,
        shape.ccr,
        shape.mean_children,
        seed,
        releases=planted.releases or 0,
        lags=planted.lags or 0,
    )


def _random_graph(shape: ShapeOptions, seed: int) -> "TaskGraph":
    """Draw a random graph, and warn if it has too few tasks for the parallelism asked for."""
    from taskschedule.generate.random_graphs import random_graph

    if shape.tasks is None or shape.size is not None:
        raise click.UsageError("give the size of a random graph with --tasks, as in --tasks 64")
    tasks = shape.tasks
    asked = shape.mean_children
    graph = random_graph(tasks, shape.ccr, asked, seed)
    if graph.edges < round(tasks * asked):
        reached = graph.attributes["parallelism_reached"]
        warn(f"no DAG of {counted(tasks, 'task')} has parallelism {asked:g}: this has {reached}")
    return graph


def _regular_graph(shape: ShapeOptions, seed: int) -> "TaskGraph":
    """Make a graph of a regular shape, such as an FFT, from either its size or its most tasks."""
    from taskschedule.generate.structured import size_for, structured_graph

    if (shape.tasks is None) == (shape.size is None) or shape.parallelism is not None:
        raise click.UsageError(
            f"--kind {shape.kind} takes one of --size and --tasks, and no --parallelism"
        )
    size = size_for(shape.kind, shape.tasks or 0) if shape.size is None else shape.size
    return structured_graph(shape.kind, size, shape.ccr, seed)
