"""`taskschedule bench`."""

from pathlib import Path
from typing import Any

import click

from taskschedule.cli import shared
from taskschedule.cli.output import fail, note, print_table, progress_bar
from taskschedule.errors import warn
from taskschedule.text import counted


@click.command("bench")
@click.argument("folder", metavar="DIR", required=False)
@click.option("-o", "--output", required=True, metavar="OUT", help="The study's folder.")
@click.option(
    "--paper",
    is_flag=True,
    help="The A-COA paper's study: its suite (written to DIR if that is empty), 2 to 64 "
    "processors, its six algorithms and ten runs. Other options override these.",
)
@shared.proc_counts
@shared.links
@shared.list_option(
    "-a",
    "--algorithm",
    metavar="NAME,...",
    help="See `algorithms`.  [default: mcp,etf,dls,aco,coa,acoa]",
)
@shared.list_option(
    "--runs", metavar="N", help="Seeds for each search; 10,auto=1 makes an exception.  [default: 1]"
)
@shared.search
@shared.reading
@shared.crew
def command(folder: str | None, output: str, paper: bool, **given: Any) -> None:
    """Run algorithms on a folder of graphs, and report on them.

    Writes OUT/results.csv and OUT/report.html. After any interruption, the same command goes on
    where it stopped.

    \b
    Example:
      taskschedule bench suite --procs 2,4 -a mcp,acoa --runs 10 -o study
    """
    from taskschedule.bench import study
    from taskschedule.bench.summary import Summary
    from taskschedule.schedulers.registry import find

    names = [find(name).name for name in given.pop("algorithm") or study.PAPER_ALGORITHMS]
    runs = _runs(given.pop("runs") or [], names, study.PAPER_RUNS if paper else 1)
    procs = given.pop("procs") or (study.PAPER_PROCS if paper else None)
    try:
        with progress_bar("bench", counted=True) as update:
            graphs = _graphs(folder, paper)
            rows = study.run_study(graphs, output, procs, names, runs, progress=update, **given)
    except KeyboardInterrupt:
        fail("interrupted. Run the same command to go on", status=130)
    print_table(Summary(rows).overall().texts())
    note(f"Wrote {Path(output, 'results.csv')} and {Path(output, 'report.html')}.")


def _runs(items: list[str], names: list[str], usual: int) -> dict[str, Any]:
    given: dict[str, Any] = {key: n for key, _, n in (item.rpartition("=") for item in items)}
    return dict.fromkeys(names, given.pop("", usual)) | given


def _graphs(folder: str | None, paper: bool) -> Any:
    from taskschedule.formats.writing import write_all
    from taskschedule.generate.random_graphs import SUITE_GRAPHS, suite

    if folder is None:
        if not paper:
            raise click.UsageError("give a folder of graphs, or --paper")
        return suite()
    if paper and not any(Path(folder).glob("*")):
        write_all(suite(), folder)
    elif paper and (count := len(list(Path(folder).glob("*.json")))) != SUITE_GRAPHS:
        warn(
            f"{folder} holds {counted(count, 'JSON file')}, and the paper's suite is "
            f"{SUITE_GRAPHS}. Write it whole with taskschedule suite {folder}"
        )
    return folder
