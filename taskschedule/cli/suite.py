"""`taskschedule suite`."""

import click

from taskschedule.cli import shared
from taskschedule.cli.output import note
from taskschedule.cli.sections import Command


@click.command("suite", cls=Command)
@click.argument("folder", metavar="DIR")
@shared.seed
def command(folder: str, seed: int) -> None:
    """Write the 125 random graphs of the A-COA paper's design.

    Five sizes (32 to 512) by five CCRs (0.1 to 10) by five parallelisms (3 to 20). A seed always
    gives the same bytes.

    \b
    Example:
      taskschedule suite suite
    """
    from taskschedule.formats.writing import write_all
    from taskschedule.generate.random_graphs import suite

    graphs = list(suite(seed))
    write_all(graphs, folder)
    note(f"Wrote {len(graphs)} graphs to {folder}.")
