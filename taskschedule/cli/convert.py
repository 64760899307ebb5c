"""`taskschedule convert`."""

from typing import Unpack

import click

from taskschedule.cli import shared
from taskschedule.cli.arguments import GraphOnMachine, machine_keys, on_machine, open_graph
from taskschedule.cli.sections import Command


@click.command("convert", cls=Command)
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option("--to", metavar="NAME", help="OUT's format: json, dot, graphml, stg, csv or saga.")
@shared.reading
@shared.machine
def command(
    source: str, target: str, to: str | None, procs: int | None, **given: Unpack[GraphOnMachine]
) -> None:
    """Write a graph in another format.

    OUT's extension names the format (.saga.json for SAGA), and - is standard output. Machine
    options are stored with the graph. If there is no machine, --bandwidth and --latency turn
    edge weights into times. What the format can't hold gets a warning.

    \b
    Example:
      taskschedule convert graph.json graph.dot
    """
    from taskschedule.formats.writing import format_for, in_time_units, write
    from taskschedule.model.machine_choice import link_of

    target_format = format_for(target, to)
    shared.refuse_to_replace(target, source, given["machine"], given["weights"])
    graph, keys = open_graph(source, given), machine_keys(procs, given)
    if given["machine"] or keys.keys() - {"bandwidth", "latency"} or (keys and graph.machine):
        graph = on_machine(graph, procs, given)
    elif keys:
        graph = in_time_units(graph, link_of(graph, given["bandwidth"], given["latency"]))
    write(graph, target, target_format)
