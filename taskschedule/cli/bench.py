"""The command `taskschedule bench` runs a study of schedulers on a folder of graphs."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

from taskschedule.cli.converters import comma_list
from taskschedule.cli.declaration import Argument, Option, Section, subcommand
from taskschedule.cli.output import fail, note, print_table, progress_bar
from taskschedule.cli.shared_options import (
    Cores,
    Featured,
    GoalOptions,
    MachineFile,
    Plugins,
    ProcCounts,
    ProcessorOptions,
    ReadingOptions,
    SearchOptions,
    TransferOptions,
    WorkerOptions,
    open_machine,
)
from taskschedule.errors import warn
from taskschedule.options import whole_number
from taskschedule.text import counted

if TYPE_CHECKING:
    from taskschedule.model.graph import TaskGraph


@subcommand("bench")
def command(
    folder: Annotated[str | None, Argument("DIR", required=False)],
    output: Annotated[
        str, Option("-o --output", "The study's folder.", metavar="OUT", required=True)
    ],
    paper: Annotated[
        bool,
        Option(
            "--paper",
            "The A-COA paper's study: its suite (written to DIR if that is empty), 2 to 64 "
            "processors, its six algorithms, ten runs and its arithmetic means. "
            "Other options override these.",
        ),
    ],
    procs: ProcCounts,
    algorithms: Annotated[
        list[str] | None,
        Option(
            "-a --algorithm",
            "See `algorithms`. LABEL=NAME runs one again, with --set LABEL.KEY=VALUE.  "
            "[default: heft,mcp,etf,dls,aco,coa,acoa]",
            metavar="NAME,...",
            collect=comma_list,
        ),
    ],
    runs: Annotated[
        list[str] | None,
        Option(
            "--runs",
            "Seeds for each search; 10,auto=1 makes an exception.  [default: 1]",
            metavar="N",
            collect=comma_list,
        ),
    ],
    feature: Featured,
    goal: GoalOptions,
    pareto: Annotated[
        str | None,
        Option(
            "--pareto",
            "Compare fronts of makespan against this total.",
            metavar="NAME",
            section=Section.GOAL,
        ),
    ],
    cores: Cores,
    processors: ProcessorOptions,
    transfers: TransferOptions,
    machine_file: MachineFile,
    search: SearchOptions,
    _plugins: Plugins,
    workers: WorkerOptions,
    reading: ReadingOptions,
) -> None:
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

    names = algorithms or (study.PAPER_ALGORITHMS if paper else study.DEFAULT_ALGORITHMS)
    run_counts = _run_counts(
        runs or [], schedulers_by_label(names), study.PAPER_RUNS if paper else 1
    )
    proc_counts = [whole_number("procs", count, 1) for count in procs or ()]
    if paper and not proc_counts:
        proc_counts = list(study.PAPER_PROCS)
    try:
        with progress_bar("bench", counted=True) as update:
            rows = study.run_study(
                _graphs(folder, paper),
                output,
                proc_counts or None,
                names,
                run_counts,
                machine=open_machine(machine_file),
                cores=cores,
                progress=update,
                feature=feature,
                pareto=pareto,
                paper=paper,
                **processors,
                **transfers,
                **goal,
                **search,
                **reading,
                **workers,
            )
    except KeyboardInterrupt:
        fail("interrupted. Run the same command to go on", status=130)
    print_table(Summary(rows, paper).overall().texts())
    note(f"Wrote {Path(output, 'results.csv')} and {Path(output, 'report.html')}.")


def _run_counts(items: list[str], labels: Iterable[str], usual: int) -> dict[str, int]:
    """Parse the items of `--runs`, such as `10` and `auto=1`, into a count for each label.

    A bare number replaces `usual` as the count of the labels that no item names.
    """
    pairs = (item.rpartition("=") for item in items)
    counts = {key: whole_number("runs", count, 1) for key, _, count in pairs}
    return dict.fromkeys(labels, counts.pop("", usual)) | counts


def _graphs(folder: str | None, paper: bool) -> "str | Iterable[TaskGraph]":
    """Return the folder of graphs to study, or the paper's suite if there is no folder.

    With `paper`, an empty folder is first filled with the suite.
    """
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
