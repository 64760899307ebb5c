"""The command `taskschedule check` names each constraint that a schedule breaks."""

from typing import Annotated

import click

from taskschedule.cli.declaration import Argument, subcommand
from taskschedule.cli.output import print_json
from taskschedule.cli.shared_options import (
    AsJson,
    Duplicate,
    LimitOptions,
    MachineOptions,
    Procs,
    ReadingOptions,
    Tolerance,
    open_graph,
)
from taskschedule.text import counted, plain_number, show_number


@subcommand("check", main="--procs --tolerance --json")
def command(
    graph: Annotated[str, Argument()],
    schedule: Annotated[str, Argument()],
    limits: LimitOptions,
    duplicate: Duplicate,
    procs: Procs,
    machine: MachineOptions,
    tolerance: Tolerance,
    reading: ReadingOptions,
    as_json: AsJson,
) -> None:
    """Name each constraint that a schedule breaks.

    SCHEDULE is any tool's JSON, CSV or DOT, with a processor and a start for each task. Without
    machine options, the machine is the schedule's own, else the graph's, else as many processors
    as it uses. The exit status is 1 if it is not valid.

    \b
    Example:
      taskschedule check graph.json schedule.json
    """
    from taskschedule.api.check import examine
    from taskschedule.api.problems import problem_for_schedule
    from taskschedule.formats.parsing import source
    from taskschedule.formats.schedules.timetable import read_timetable
    from taskschedule.model.machine_choice import describe_machine
    from taskschedule.options import real_number

    tolerance = real_number("tolerance", tolerance)
    tasks = open_graph(graph, reading)
    table = read_timetable(schedule)
    goal = {**limits, "duplicate": duplicate}
    problem = problem_for_schedule(
        tasks, table, procs, machine.from_file(), machine.keywords(None), goal
    )
    with source.reading(schedule):
        examination = examine(problem, table, tolerance)
    checked, faults = examination.schedule, examination.all_faults
    makespan = None if checked is None or faults else plain_number(checked.makespan)
    description = describe_machine(problem.machine, tasks)
    if as_json:
        print_json({"valid": not faults, "makespan": makespan, "violations": faults})
    elif makespan is not None:
        click.echo(f"valid: makespan {show_number(makespan)} on {description}")
    else:
        click.echo(
            "\n".join([f"invalid on {description}: {counted(len(faults), 'fault')}", *faults])
        )
    if faults:
        raise click.exceptions.Exit(1)
