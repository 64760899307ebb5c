"""The command `taskschedule simulate` replays a schedule with noise or shared links."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

from taskschedule.cli.converters import output_path
from taskschedule.cli.declaration import Argument, Option, subcommand
from taskschedule.cli.output import fail, progress_bar
from taskschedule.cli.saving import refuse_to_replace
from taskschedule.cli.shared_options import (
    AsJson,
    Duplicate,
    MachineOptions,
    Procs,
    ReadingOptions,
    Seed,
    Threads,
    Tolerance,
    open_graph,
)

if TYPE_CHECKING:
    from taskschedule.model.graph import TaskGraph
    from taskschedule.model.schedule import Schedule


@dataclass(frozen=True)
class ReplayMachineOptions(MachineOptions):
    """These options describe the machine of a replay, whose links may also be shared fairly."""

    links: Annotated[
        str | None,
        Option(
            "--links",
            "Transfers never meet, take turns, or share each link.  [default: the machine's]",
            choices=("free", "port", "fair"),
        ),
    ]


@subcommand("simulate", main="--json")
def command(
    graph: Annotated[str, Argument()],
    schedule: Annotated[str, Argument()],
    noise: Annotated[
        float,
        Option("--noise", "How run times vary: 0.3 is a standard deviation of 30%.", default=0.0),
    ],
    procs: Procs,
    machine: ReplayMachineOptions,
    runs: Annotated[
        int | None,
        Option("--runs", "Replays.  [default: 1,000; fewer if they are slow]", metavar="N"),
    ],
    deadline: Annotated[
        str | None, Option("--deadline", "Give the chance of ending by then.", metavar="T")
    ],
    duplicate: Duplicate,
    seed: Seed,
    threads: Threads,
    reading: ReadingOptions,
    tolerance: Tolerance,
    output: Annotated[
        str | None,
        Option(
            "-o --output",
            "Save .json, or the histogram as .png, .svg or .pdf.",
            metavar="FILE",
            convert=output_path,
        ),
    ],
    as_json: AsJson,
) -> None:
    """Replay a schedule with uncertain run times or shared links.

    SCHEDULE may be any tool's. Without machine options, the machine is its own. An online scheduler
    gets the same run times, to show what the plan is worth.

    \b
    Example:
      taskschedule simulate graph.json schedule.json --noise 0.3 --links fair
    """
    from taskschedule.simulation.simulate import simulate_valid

    if output:
        refuse_to_replace(output, graph, schedule, machine.file, reading["weights"])
    if output and Path(output).suffix.lower() not in ("", ".json"):
        from taskschedule.plot.canvas import image_ending

        image_ending(output, also=(".json",))
    plan, links = _plan(open_graph(graph, reading), schedule, procs, machine, tolerance, duplicate)
    with progress_bar("simulate") as update:
        simulation = simulate_valid(plan, noise, links, runs, seed, deadline, threads, update)
        _ = simulation.online_makespans  # This is lazy, and should run under the progress bar.
    if as_json or output == "-":
        simulation.save("-")
    else:
        click.echo(simulation)
    if output and output != "-":
        simulation.save(output)


def _plan(
    graph: "TaskGraph",
    path: str,
    procs: int | None,
    options: MachineOptions,
    tolerance: float,
    duplicate: bool,
) -> tuple["Schedule", str]:
    """Read a schedule, and return it on the machine to replay on, with the kind of links to use.

    A schedule that records its machine must be valid there, and may then be tried on another.
    """
    from taskschedule.api.check import examine
    from taskschedule.api.problems import machine_for_schedule, problem_for_schedule
    from taskschedule.formats.parsing import source
    from taskschedule.formats.schedules.timetable import read_timetable
    from taskschedule.options import real_number
    from taskschedule.simulation.simulate import moved_to

    table = read_timetable(path)
    keys = options.keywords(procs)
    links = keys.pop("links", None)
    machine = machine_for_schedule(graph, table, None, options.from_file(), keys)
    # A schedule that does not plan its transfers has only to be valid on free links.
    planned_on = "port" if table.header.get("transfers") is not None else None
    planned_machine = (table.recorded_machine() or machine).replace(links=planned_on)
    with source.reading(path):
        tolerance = real_number("tolerance", tolerance)
        problem = problem_for_schedule(graph, table, planned_machine, goal={"duplicate": duplicate})
        plan, faults, _ = examine(problem, table, tolerance)
    if plan is None or faults:
        fail(f"the schedule is not valid here: {faults[0]}. Run check for all faults", status=1)
    return moved_to(plan, machine), links or machine.links
