"""`taskschedule bench`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import click

from taskschedule.cli import shared
from taskschedule.cli.arguments import Capacities, Limits, Links, Reading, Search, capacity_keys
from taskschedule.cli.output import fail, note, print_table, progress_bar
from taskschedule.cli.sections import Command
from taskschedule.errors import warn
from taskschedule.options import whole_number
from taskschedule.text import counted

if TYPE_CHECKING:
    from taskschedule.model.graph import TaskGraph


class Options(Limits, Reading, Links, Capacities, Search):
    procs: list[str] | None
    algorithm: list[str] | None
    runs: list[str] | None
    minimize: str | None
    feature: str | None
    workers: int | None
    cluster: str | None
    machine: str | None


@click.command("bench", cls=Command)
@click.argument("folder", metavar="DIR", required=False)
@click.option("-o", "--output", required=True, metavar="OUT", help="The study's folder.")
@click.option(
    "--paper",
    is_flag=True,
    help="The A-COA paper's study: its suite (written to DIR if that is empty), 2 to 64 "
    "processors, its six algorithms and ten runs. Other options override these.",
)
@shared.proc_counts
@shared.cores
@shared.capacities
@shared.machine_file
@shared.links
@shared.limits
@shared.minimize
@shared.list_option(
    "-a",
    "--algorithm",
    metavar="NAME,...",
    help="See `algorithms`. LABEL=NAME runs one again, with --set LABEL.KEY=VALUE.  "
    "[default: mcp,etf,dls,aco,coa,acoa]",
)
@shared.list_option(
    "--runs", metavar="N", help="Seeds for each search; 10,auto=1 makes an exception.  [default: 1]"
)
@shared.feature
@shared.search
@shared.reading
@shared.crew
def command(folder: str | None, output: str, paper: bool, **given: Unpack[Options]) -> None:
    """Run algorithms on a folder of graphs, and report on them.

    Writes OUT/results.csv and OUT/report.html. After any interruption, the same command goes on
    where it stopped.

    \b
    Example:
      taskschedule bench suite --procs 2,4 -a mcp,acoa --runs 10 -o study
    """
    from taskschedule.bench import study
    from taskschedule.bench.labels import schedulers_by_label
    from taskschedule.bench.summary import Summary
    from taskschedule.formats.reading import read_machine

    names = given["algorithm"] or study.PAPER_ALGORITHMS
    runs = _runs(given["runs"] or [], schedulers_by_label(names), study.PAPER_RUNS if paper else 1)
    counts = [whole_number("procs", count, 1) for count in given["procs"] or ()]
    procs, capacities = counts or (study.PAPER_PROCS if paper else None), capacity_keys(given)
    try:
        with progress_bar("bench", counted=True) as update:
            rows = study.run_study(
                _graphs(folder, paper),
                output,
                procs,
                names,
                runs,
                given["seed"],
                machine=None if given["machine"] is None else read_machine(given["machine"]),
                time_limit=given["time_limit"],
                max_evals=given["max_evals"],
                options=given["options"],
                bandwidth=given["bandwidth"],
                latency=given["latency"],
                cores=capacities["cores"],
                memory=capacities["memory"],
                resources=capacities["resources"],
                overhead=capacities["overhead"],
                prices=capacities["prices"],
                deadline=given["deadline"],
                budget=given["budget"],
                minimize=given["minimize"],
                format=given["format"],
                default_weight=given["default_weight"],
                fields=given["fields"],
                weights=given["weights"],
                sheet=given["sheet"],
                hours_per_day=given["hours_per_day"],
                workers=given["workers"],
                cluster=given["cluster"],
                progress=update,
                feature=given["feature"],
            )
    except KeyboardInterrupt:
        fail("interrupted. Run the same command to go on", status=130)
    print_table(Summary(rows).overall().texts())
    note(f"Wrote {Path(output, 'results.csv')} and {Path(output, 'report.html')}.")


def _runs(items: list[str], labels: Iterable[str], usual: int) -> dict[str, int]:
    pairs = (item.rpartition("=") for item in items)
    given = {key: whole_number("runs", count, 1) for key, _, count in pairs}
    return dict.fromkeys(labels, given.pop("", usual)) | given


def _graphs(folder: str | None, paper: bool) -> "str | Iterable[TaskGraph]":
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
