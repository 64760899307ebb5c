"""The command `taskschedule compare` solves one graph with several algorithms and machines."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

import click

from taskschedule.cli import drawing
from taskschedule.cli.converters import comma_list, picture_path
from taskschedule.cli.declaration import Argument, Option, Section, subcommand
from taskschedule.cli.output import print_json, print_table, progress_bar
from taskschedule.cli.saving import Output, save_outputs
from taskschedule.cli.shared_options import (
    AsJson,
    Budget,
    Duplicate,
    MachineOptions,
    Minimize,
    Plugins,
    ProcCounts,
    ReadingOptions,
    SearchOptions,
    Threads,
    open_graph,
)
from taskschedule.errors import InputError, warn
from taskschedule.text import printable, show_number

if TYPE_CHECKING:
    from taskschedule.api.result import Result
    from taskschedule.model.graph import TaskGraph
    from taskschedule.model.machine import Machine


class TradeOffOptions(TypedDict):
    """These options give a goal as `GoalOptions` does, but with any number of deadlines."""

    deadline: Annotated[
        list[str] | None,
        Option(
            "--deadline",
            "Several give the least cost for each.",
            metavar="T,T,...",
            collect=comma_list,
            section=Section.GOAL,
        ),
    ]
    budget: Budget
    minimize: Minimize
    duplicate: Duplicate


@dataclass(frozen=True)
class SizedMachineOptions(MachineOptions):
    """These options describe several machines, one for each number of cores in `--cores`."""

    cores: Annotated[
        list[str] | None,
        Option(
            "--cores", "Numbers of cores for a processor.", metavar="N,N,...", collect=comma_list
        ),
    ]


@subcommand("compare", main="--time-limit --json")
def command(
    graph: Annotated[str, Argument()],
    procs: ProcCounts,
    goal: TradeOffOptions,
    machine: SizedMachineOptions,
    algorithms: Annotated[
        list[str] | None,
        Option(
            "-a --algorithm",
            "See `algorithms`.  [default: heft,mcp,etf,dls,acoa,auto]",
            metavar="NAME,...",
            collect=comma_list,
        ),
    ],
    search: SearchOptions,
    _plugins: Plugins,
    threads: Threads,
    reading: ReadingOptions,
    scaling: Annotated[
        str | None,
        Option(
            "--scaling",
            "Draw the makespan against processors, or the cost against deadlines.",
            metavar="FILE",
            convert=picture_path,
        ),
    ],
    as_json: AsJson,
    gantt: Annotated[
        str | None,
        Option(
            "--gantt",
            "Draw the schedules on one time axis: .png, .svg or .pdf.",
            metavar="FILE",
            convert=picture_path,
            section=Section.OUTPUT,
        ),
    ],
) -> None:
    """Compare algorithms and numbers of processors or cores on a graph.

    \b
    Example:
      taskschedule compare graph.json --procs 1,2,4,8 -a heft,auto --scaling scaling.png
      taskschedule compare workflow.json --cores 4,8,16 --memory 64GB -a auto
    """
    from taskschedule.api.compare import DEFAULT_ALGORITHMS, compare

    tasks = open_graph(graph, reading)
    machines = _machines(tasks, procs, machine)
    names = list(dict.fromkeys(algorithms)) if algorithms else DEFAULT_ALGORITHMS
    with progress_bar("compare") as update:
        results = compare(
            tasks, machines, names, threads=threads, progress=update, **search, **goal
        )
    is_trade_off = results[0].problem.goal.minimize != "makespan" or len(goal["deadline"] or ()) > 1

    def show(_: str) -> None:
        if as_json:
            print_json([result.measures() for result in results])
        elif is_trade_off:
            _print_trade_off(results)
        else:
            rivals = len(results) // len(machines)
            _print_makespans([results[k : k + rivals] for k in range(0, len(results), rivals)])

    outputs = [
        Output("-", show),
        Output(gantt, partial(drawing.gantt, results)),
        Output(scaling, partial(drawing.trade_off if is_trade_off else drawing.scaling, results)),
    ]
    save_outputs(outputs, min(results, key=lambda result: result.makespan))


def _machines(
    graph: "TaskGraph", proc_counts: list[str] | None, options: SizedMachineOptions
) -> "list[Machine]":
    """Return a machine for each combination of a number of processors and a number of cores.

    A machine that is too small for the graph is left out, with a warning.
    """
    from taskschedule.model.machine_choice import OVERRIDE, choose_machine
    from taskschedule.model.problem import Problem
    from taskschedule.options import whole_number

    counts = [whole_number("procs", count, 1) for count in proc_counts or ()]
    base = options.from_file()
    keys = options.keywords(None)
    machines = []
    faults = []
    cautions: dict[str, None] = {}
    for procs in dict.fromkeys(counts) or (None,):
        for cores in dict.fromkeys(options.cores or ()) or (None,):
            with warnings.catch_warnings(record=True) as caught:
                machine = choose_machine(graph, procs, base, keys | {"cores": cores})
            cautions |= dict.fromkeys(str(warning.message) for warning in caught)
            try:
                _ = Problem(graph, machine).least_run
                machines.append(machine)
            except InputError as error:
                faults.append((machine, error))
    if not machines:
        raise faults[-1][1]
    overrides = [text for text in cautions if text.startswith(OVERRIDE)]
    for text in cautions:
        if text not in overrides[1:]:  # One machine's override stands for those of the others.
            warn(f"{text}, and so on" if overrides[1:] and text == overrides[0] else text)
    for machine, fault in faults:
        warn(f"{machine.describe_size()} left out: {fault}")
    return machines


def _print_makespans(by_machine: "list[list[Result]]") -> None:
    """Print a table of makespans by algorithm and machine, and say if larger machines help."""
    from taskschedule.api.compare import bound_on_any_size, describe_gain, enough_processors
    from taskschedule.model.machine_choice import carries_bytes
    from taskschedule.model.recording import time_unit

    machines = [column[0].machine for column in by_machine]
    sizes = (machine.describe_size().replace("processor", "proc") for machine in machines)
    rows = [["makespan", *sizes]]
    for results in zip(*by_machine, strict=True):
        rows.append([results[0].algorithm, *map(_marked_makespan, results)])
    bounds = (max(result.lower_bound for result in column) for column in by_machine)
    print_table([*rows, ["lower bound", *map(show_number, bounds)]])
    if not all(result.feasible for column in by_machine for result in column):
        click.echo("* misses a deadline or a budget.")
    graph = by_machine[0][0].graph
    if carries_bytes(graph):
        click.echo(f"Links: {machines[0].describe_links(True, time_unit(graph) or 's')}.")
    if len(by_machine) > 1 and any(result.feasible for result in by_machine[-1]):
        best = enough_processors(
            result for column in by_machine for result in column if result.feasible
        )
        enough = best.machine
        if enough.total_cores < max(machine.total_cores for machine in machines):
            bound = min(bound_on_any_size(column[0].problem) for column in by_machine)
            click.echo(describe_gain(best.graph, enough.describe_size(), best.makespan, bound))
        else:
            units = "processors" if enough.cores is None else "cores"
            click.echo(f"More {units} still help at {show_number(enough.total_cores)}.")


def _marked_makespan(result: "Result") -> str:
    """Return the makespan as text, with a star if the result misses a deadline or a budget."""
    text = show_number(result.makespan)
    return text if result.feasible else f"{text}*"


def _print_trade_off(results: "list[Result]") -> None:
    """Print a table of each result's deadline, makespan and minimised total."""
    name = printable(results[0].problem.goal.minimize, 40)
    labels = {
        "machine": [result.machine.describe_size() for result in results],
        "algorithm": [result.algorithm for result in results],
    }
    labels = {key: cells for key, cells in labels.items() if len(set(cells)) > 1}
    rows = [[*labels, "deadline", "makespan", name, "lower bound"]]
    for number, result in enumerate(results):
        figures = [show_number(result.objective), show_number(result.lower_bound)]
        if not result.feasible:
            figures = ["impossible" if result.conflict else "none found", ""]
        times = map(show_number, (result.problem.goal.deadline, result.makespan))
        rows.append([*(cells[number] for cells in labels.values()), *times, *figures])
    print_table(rows, left=len(labels))
