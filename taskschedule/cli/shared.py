"""The options that several commands have."""

import functools
import runpy
from collections.abc import Callable
from typing import Any

import click

from taskschedule.errors import InputError
from taskschedule.files import check_writable, same_place

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda f, add: add(f), reversed(decorators), function)


def split(_: Any, parameter: click.Parameter, value: str | tuple[str, ...] | None) -> Any:
    """A list from values with commas, or from an option that is given several times."""
    given = [value] if isinstance(value, str) else value
    items = [item.strip() for text in given or () for item in text.split(",") if item.strip()]
    if given and not items:
        raise click.BadParameter("give at least one value", param=parameter)
    return items or None


def _pairs(_: Any, __: Any, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.partition("=") for value in values]
    for key, sign, _ in pairs:
        if not sign:
            raise click.BadParameter(f"write {key!r} as KEY=VALUE")
    return {key.strip(): value.strip() for key, _, value in pairs}


def _meanings(_: object, __: object, values: tuple[str, ...]) -> dict[str, list[str]]:
    meanings: dict[str, list[str]] = {}
    for meaning, sign, name in (value.partition("=") for value in values):
        if not sign:
            raise click.BadParameter(f"write {meaning!r} as MEANING=NAME, as in weight=minutes")
        meanings.setdefault(meaning, []).append(name)
    return meanings


def _load_plugins(_: Any, __: Any, paths: tuple[str, ...]) -> None:
    for path in paths:
        try:
            runpy.run_path(path, run_name="taskschedule_plugin")
        except Exception as error:
            raise InputError(f"the plugin {path} failed: {type(error).__name__}: {error}") from None


def _writable(_: Any, __: Any, path: str | None) -> str | None:
    if path not in (None, "-"):
        check_writable(str(path))
    return path


def _picture(also: tuple[str, ...], context: Any, parameter: Any, path: str | None) -> str | None:
    if path is not None:
        from taskschedule.plot.canvas import image_ending

        image_ending(path, also)
    return _writable(context, parameter, path)


def file_option(*names: str, **details: Any) -> Decorator:
    """An output file, refused before the work if it can't be written."""
    return click.option(*names, metavar="FILE", callback=_writable, **details)


def picture_option(*names: str, also: tuple[str, ...] = (), help: str) -> Decorator:
    return click.option(
        *names, metavar="FILE", callback=functools.partial(_picture, also), help=help
    )


def list_option(*names: str, **details: Any) -> Decorator:
    return click.option(*names, multiple=True, callback=split, **details)


reading = together(
    click.option(
        "--format",
        metavar="NAME",
        help="The graph's format, where its content does not tell: json, saga, wfformat, graphml, "
        "dax, dot, stg, csv, workbook, matrix, ninja, daggen, tgff, hyperdag, psplib, patterson, "
        "nextflow, snakemake or dbt.",
    ),
    click.option("--default-weight", type=float, help="The run time of tasks that have none."),
    click.option(
        "--weights", metavar="FILE", help="Run times by id or label: a table, a log or a trace."
    ),
    click.option(
        "--field",
        "fields",
        multiple=True,
        metavar="MEANING=NAME",
        callback=_meanings,
        help="What a field of the file means, as in weight=minutes. ignore=NAME drops one.",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook that holds the tasks."),
    click.option(
        "--hours-per-day",
        type=float,
        metavar="H",
        help="For times in days.  [default: 8 in a task list, else 24]",
    ),
)
links = together(
    click.option(
        "--bandwidth", metavar="RATE", help="Edge weight moved in a unit of time, or as in 100MB/s."
    ),
    click.option("--latency", metavar="TIME", help="Time added to each transfer, or as in 2ms."),
)
capacities = together(
    list_option(
        "--memory", metavar="SIZE,...", help="A processor's memory, as in 64GB; or each one's."
    ),
    click.option(
        "--resource",
        "resources",
        multiple=True,
        metavar="NAME=N,...",
        callback=_pairs,
        help="What else a processor has, as in gpu=2; or each one, as in gpu=2,0.",
    ),
    click.option("--overhead", metavar="TIME", help="Time added to every task, or as in 2s."),
    list_option(
        "--price",
        "prices",
        metavar="P,...",
        help="A processor's price for a unit of time; or each one's.",
    ),
)
deadline = click.option("--deadline", metavar="T", help="The time by which every task must end.")
budget = click.option(
    "--budget",
    multiple=True,
    metavar="NAME=N",
    callback=_pairs,
    help="A limit on a total: cost, or a name in the tasks' uses.",
)
minimize = click.option(
    "--minimize", metavar="NAME", help="A total to minimise.  [default: makespan]"
)
limits = together(deadline, budget)
cores = list_option(
    "--cores", metavar="N,...", help="A processor's cores, or each one's. Alone: one processor."
)
machine_file = click.option("--machine", metavar="FILE", help="A machine from a JSON file.")
processors = together(
    list_option("--speeds", metavar="S,S,...", help="Unequal processors of these speeds."),
    machine_file,
    links,
)
ports = click.option(
    "--links",
    type=click.Choice(["free", "port"]),
    help="port: a processor sends one transfer at a time, and receives one.  [default: free]",
)
unequal = together(processors, ports)
machine_but_ports = together(
    click.option(
        "-p", "--procs", type=int, metavar="N", help="The number of identical processors."
    ),
    cores,
    capacities,
    processors,
)
machine = together(machine_but_ports, ports)
proc_counts = list_option(
    "-p", "--procs", metavar="N,N,...", help="Numbers of identical processors."
)
tolerance = click.option(
    "--tolerance",
    type=float,
    default=0.0,
    help="By how much times may be off, if they were rounded.",
)
seed = click.option("--seed", type=int, default=0, show_default=True, help="The random seed.")
max_evals = click.option("--max-evals", type=int, metavar="N", help="Evaluations for each search.")
time_limit = click.option("--time-limit", type=float, metavar="S", help="Seconds for each search.")
settings = click.option(
    "--set",
    "options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_pairs,
    help="Set a parameter; ALGORITHM.KEY sets it for one algorithm. `algorithms NAME` lists them.",
)
plugin = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE",
    callback=_load_plugins,
    expose_value=False,
    help="Run a Python file that registers schedulers.",
)
search = together(seed, time_limit, max_evals, settings, plugin)
threads = click.option(
    "--threads", type=int, metavar="N", help="Threads for a search.  [default: all cores]"
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
feature = click.option(
    "--feature", metavar="NAME", help="The algorithm that the report's figures single out."
)
crew = together(
    click.option(
        "-j", "--workers", type=int, metavar="N", help="Runs at once.  [default: all cores]"
    ),
    click.option("--cluster", metavar="ADDRESS", help="Run on the Dask scheduler at this address."),
)


def refuse_to_replace(output: str | None, *sources: str | None) -> None:
    for source in sources:
        if output and output != "-" and source and same_place(output, source):
            raise InputError(f"the output would replace the input {source}. Choose another name")
