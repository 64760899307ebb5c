"""`taskschedule optimize`."""

import tempfile
from pathlib import Path
from typing import Any

import click

from taskschedule.cli import shared
from taskschedule.cli.output import note, print_table, progress_bar
from taskschedule.cli.sections import Command
from taskschedule.errors import unknown_name


@click.command("optimize", cls=Command)
@click.argument("functions", metavar="FUNCTION[,...]", callback=shared.split)
@shared.list_option(
    "-a",
    "--algorithm",
    metavar="NAME,...",
    help="The optimisers. LABEL=NAME runs one again, with --set LABEL.KEY=VALUE.  "
    "[default: acoa,coa]",
)
@click.option(
    "--dim",
    type=int,
    default=30,
    show_default=True,
    help="Dimensions, where a function has a choice.",
)
@click.option("--runs", type=int, default=30, show_default=True, help="Seeds for each search.")
@click.option(
    "--max-evals", type=int, default=40_000, show_default=True, help="Evaluations for each search."
)
@click.option(
    "--baseline", metavar="NAME", help="What the others are tested against.  [default: the first]"
)
@click.option(
    "--tolerance",
    type=float,
    default=1e-6,
    show_default=True,
    help="The error that counts as a success.",
)
@shared.seed
@shared.settings
@shared.crew
@click.option(
    "-o", "--output", metavar="OUT", help="A folder for results.csv, report.html and the plots."
)
def command(
    functions: list[str], algorithm: list[str] | None, output: str | None, **given: Any
) -> None:
    """Compare optimisers on the papers' test functions.

    FUNCTION is a name such as sphere, shifted-sphere, rotated-ackley, ics-f3 or cec2005-f9, or a
    whole set: acoa, acoa-shifted, acoa-rotated, ics, pcs, icspm or cec2005.

    \b
    Example:
      taskschedule optimize sphere,rastrigin -a acoa,cs --dim 30 --runs 30 -o optimisers
    """
    from taskschedule.bench.function_report import FunctionSummary
    from taskschedule.bench.function_study import run_function_study
    from taskschedule.bench.labels import methods_by_label
    from taskschedule.bench.report import write_report
    from taskschedule.bench.running import Crew
    from taskschedule.optimize.catalogue import expand
    from taskschedule.options import real_number

    labels = list(methods_by_label(methods := algorithm or ["acoa", "coa"]))
    tolerance = real_number("tolerance", given["tolerance"])
    if (baseline := given["baseline"] or labels[0]) not in labels:
        raise unknown_name("baseline", baseline, labels)
    passed = {key: given[key] for key in ("dim", "runs", "max_evals", "seed", "options")}
    passed["choices"] = {"baseline": baseline, "tolerance": tolerance}
    with tempfile.TemporaryDirectory() as scratch, progress_bar("optimize", counted=True) as update:
        crew = Crew(given["workers"], given["cluster"], update)
        rows = run_function_study(functions, methods, output or scratch, crew=crew, **passed)
    summary = FunctionSummary(rows, expand(functions), labels)
    if output:
        write_report(output)
        note(f"Wrote {Path(output, 'results.csv')} and {Path(output, 'report.html')}.")
    details, totals = summary.tables(baseline, tolerance)
    print_table(details.texts(), left=2)
    click.echo()
    print_table(totals.texts())
