"""This package is the command line.

Each command imports what it needs only when it runs, so that `--help` is instant.
"""

import os
import sys
import warnings

import click

from taskschedule.caller import on_command_line
from taskschedule.cli import (
    algorithms,
    bench,
    challenge,
    check,
    compare,
    convert,
    explain,
    gantt,
    generate,
    info,
    optimize,
    pareto,
    report,
    simulate,
    solve,
    suite,
    tune,
)
from taskschedule.cli.output import abandon_stdout, fail, note, warning_printer
from taskschedule.cli.stopping import handle_stop_signals
from taskschedule.errors import (
    InputErrorWithLines,
    InputWarning,
    InvalidScheduleError,
    TaskScheduleError,
    is_interrupt,
)
from taskschedule.version import VERSION

# The help lists the commands under these headings, with what most people need first.
COMMANDS = {
    "Schedule a graph": "solve compare pareto gantt check simulate",
    "Speed up a build or a pipeline": "explain tune",
    "Graphs": "info convert generate suite",
    "Study algorithms": "algorithms bench report challenge optimize",
}


class _Commands(click.Group):
    """This click group turns the library's errors and warnings into one line each.

    It also chooses the exit status, and lists the commands under headings in the help.
    """

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        unlisted = dict(self.commands)
        for title, names in (*COMMANDS.items(), ("Other", " ".join(self.commands))):
            listed = [unlisted.pop(name) for name in names.split() if name in unlisted]
            if listed:
                rows = [(str(command.name), command.get_short_help_str(100)) for command in listed]
                with formatter.section(title):
                    formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> object:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings(), on_command_line():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = warning_printer()
            try:
                return super().invoke(ctx)
            except InvalidScheduleError as error:
                fail(str(error), status=1)
            except InputErrorWithLines as error:
                fail(error.message, lines=error.lines)
            except TaskScheduleError as error:
                fail(str(error))
            except MemoryError:
                fail("out of memory. Try a smaller graph, or -a heft")
            except (KeyboardInterrupt, Exception) as error:
                if not is_interrupt(error):
                    raise
                fail("interrupted", status=130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="taskschedule")
def commands() -> None:
    """Schedule a graph of tasks on processors, for the shortest makespan.

    \b
    Example:
      taskschedule generate --tasks 64 -o graph.json
      taskschedule solve graph.json --procs 8 --gantt chart.png
    """


for _module in (
    solve,
    explain,
    tune,
    simulate,
    compare,
    pareto,
    gantt,
    check,
    info,
    convert,
    generate,
    suite,
    algorithms,
    bench,
    report,
    challenge,
    optimize,
):
    commands.add_command(_module.command)


def main() -> None:
    """Run the `taskschedule` program on the arguments in `sys.argv`, and exit."""
    # Nothing here gains from threaded BLAS, whose idle threads spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    handle_stop_signals()
    try:
        commands(prog_name="taskschedule")
    except OSError as error:  # Every file that we open reports its faults itself.
        note(f"Error: {error if error.filename else abandon_stdout(error)}")
        sys.exit(2)
