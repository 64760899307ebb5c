"""`taskschedule report`."""

from pathlib import Path

import click

from taskschedule.cli import shared
from taskschedule.cli.output import note
from taskschedule.cli.sections import Command


@click.command("report", cls=Command)
@click.argument("folder", metavar="OUT")
@shared.feature
@click.option(
    "--baseline", metavar="NAME", help="For optimize: what the others are tested against."
)
@click.option("--tolerance", type=float, help="For optimize: the error that counts as a success.")
def command(
    folder: str, feature: str | None, baseline: str | None, tolerance: float | None
) -> None:
    """Rebuild the report of `bench` or `optimize` from its folder.

    An option that is left out keeps the value that the study was run with.

    \b
    Example:
      taskschedule report study --feature acoa
    """
    from taskschedule.bench.report import write_report

    study = Path(folder).parent if Path(folder).name == "results.csv" else Path(folder)
    write_report(study, feature, baseline, tolerance)
    note(f"Wrote {study / 'report.html'}.")
