"""This module declares the options that several commands have, singly and in groups.

The keys of each `TypedDict` are keywords of the library's functions, so a command passes the group
on whole.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypedDict

from taskschedule.cli.converters import (
    comma_list,
    field_meanings,
    load_plugins,
    pairs,
    pairs_or_none,
    per_processor,
    resource_amounts,
)
from taskschedule.cli.declaration import Option, Section

if TYPE_CHECKING:
    from taskschedule.model.graph import TaskGraph
    from taskschedule.model.machine import Machine, MachineKeys

Procs = Annotated[
    int | None,
    Option(
        "-p --procs", "The number of identical processors.", metavar="N", section=Section.MACHINE
    ),
]
ProcCounts = Annotated[
    list[str] | None,
    Option("-p --procs", "Numbers of identical processors.", metavar="N,N,...", collect=comma_list),
]
Cores = Annotated[
    str | list[str] | None,
    Option(
        "--cores",
        "A processor's cores, or each one's. Alone: one processor.",
        metavar="N,...",
        collect=per_processor,
        section=Section.MACHINE,
    ),
]
MachineFile = Annotated[
    str | None,
    Option("--machine", "A machine from a JSON file.", metavar="FILE", section=Section.MACHINE),
]

Budget = Annotated[
    dict[str, str] | None,
    Option(
        "--budget",
        "A limit on a total: cost, or a name in the tasks' uses.",
        metavar="NAME=N",
        collect=pairs_or_none,
        section=Section.GOAL,
    ),
]
Minimize = Annotated[
    str | None,
    Option(
        "--minimize",
        "A total to minimise.  [default: makespan]",
        metavar="NAME",
        section=Section.GOAL,
    ),
]
Duplicate = Annotated[
    bool,
    Option("--duplicate", "Let a task run on several processors, as copies.", section=Section.GOAL),
]

Seed = Annotated[
    int, Option("--seed", "The random seed.", default=0, show_default=True, section=Section.SEARCH)
]
MaxEvals = Annotated[
    int | None,
    Option("--max-evals", "Evaluations for each search.", metavar="N", section=Section.SEARCH),
]
Parameters = Annotated[
    dict[str, str],
    Option(
        "--set",
        "Set a parameter; ALGORITHM.KEY sets it for one algorithm. `algorithms NAME` lists them.",
        metavar="KEY=VALUE",
        collect=pairs,
        section=Section.SEARCH,
    ),
]
# Plug-ins are loaded while the command line is parsed, which leaves the command no value to use.
Plugins = Annotated[
    None,
    Option(
        "--plugin",
        "Run a Python file that registers schedulers.",
        metavar="FILE",
        collect=load_plugins,
        section=Section.SEARCH,
    ),
]
Threads = Annotated[
    int | None,
    Option(
        "--threads",
        "Threads for a search.  [default: all cores]",
        metavar="N",
        section=Section.SEARCH,
    ),
]

Tolerance = Annotated[
    float,
    Option(
        "--tolerance",
        "By how much times may be off, if they were rounded.",
        default=0.0,
        section=Section.READING,
    ),
]
AsJson = Annotated[bool, Option("--json", "Print JSON.", section=Section.OUTPUT)]
Featured = Annotated[
    str | None,
    Option("--feature", "The algorithm that the report's figures single out.", metavar="NAME"),
]


class ReadingOptions(TypedDict):
    """These options say how to read a graph file. They are keywords of `read`."""

    format: Annotated[
        str | None,
        Option(
            "--format",
            "The graph's format, where its content does not tell: json, saga, wfformat, graphml, "
            "dax, dot, stg, csv, workbook, matrix, ninja, daggen, tgff, hyperdag, psplib, "
            "patterson, nextflow, snakemake or dbt.",
            metavar="NAME",
            section=Section.READING,
        ),
    ]
    fields: Annotated[
        dict[str, list[str]],
        Option(
            "--field",
            "What a field of the file means, as in weight=minutes. ignore=NAME drops one.",
            metavar="MEANING=NAME",
            collect=field_meanings,
            section=Section.READING,
        ),
    ]
    weights: Annotated[
        str | None,
        Option(
            "--weights",
            "Run times by id or label: a table, a log or a trace.",
            metavar="FILE",
            section=Section.READING,
        ),
    ]
    default_weight: Annotated[
        float | None,
        Option(
            "--default-weight", "The run time of tasks that have none.", section=Section.READING
        ),
    ]
    sheet: Annotated[
        str | None,
        Option(
            "--sheet",
            "The sheet of a workbook that holds the tasks.",
            metavar="NAME",
            section=Section.READING,
        ),
    ]
    hours_per_day: Annotated[
        float | None,
        Option(
            "--hours-per-day",
            "For times in days.  [default: 8 in a task list, else 24]",
            metavar="H",
            section=Section.READING,
        ),
    ]


class LimitOptions(TypedDict):
    """These options give the deadline and the budgets that a schedule must keep."""

    deadline: Annotated[
        str | None,
        Option(
            "--deadline",
            "The time by which every task must end.",
            metavar="T",
            section=Section.GOAL,
        ),
    ]
    budget: Budget


class GoalOptions(LimitOptions):
    """These options give a schedule's limits and the total to minimise, and may allow copies."""

    minimize: Minimize
    duplicate: Duplicate


class SearchOptions(TypedDict):
    """These options give a scheduler its seed, its limits on effort and its parameters."""

    seed: Seed
    time_limit: Annotated[
        float | None,
        Option("--time-limit", "Seconds for each search.", metavar="S", section=Section.SEARCH),
    ]
    max_evals: MaxEvals
    options: Parameters


class WorkerOptions(TypedDict):
    """These options say where a study's runs are made: in local processes, or on a cluster."""

    workers: Annotated[
        int | None,
        Option(
            "-j --workers",
            "Runs at once.  [default: all cores]",
            metavar="N",
            section=Section.WORKERS,
        ),
    ]
    cluster: Annotated[
        str | None,
        Option(
            "--cluster",
            "Run on the Dask scheduler at this address.",
            metavar="ADDRESS",
            section=Section.WORKERS,
        ),
    ]


class ProcessorOptions(TypedDict):
    """These options give the processors' memory, other resources, overhead and prices."""

    memory: Annotated[
        str | list[str] | None,
        Option(
            "--memory",
            "A processor's memory, as in 64GB; or each one's.",
            metavar="SIZE,...",
            collect=per_processor,
            section=Section.MACHINE,
        ),
    ]
    resources: Annotated[
        dict[str, str | list[str]] | None,
        Option(
            "--resource",
            "What else a processor has, as in gpu=2; or each one, as in gpu=2,0.",
            metavar="NAME=N,...",
            collect=resource_amounts,
            section=Section.MACHINE,
        ),
    ]
    overhead: Annotated[
        str | None,
        Option(
            "--overhead",
            "Time added to every task, or as in 2s.",
            metavar="TIME",
            section=Section.MACHINE,
        ),
    ]
    prices: Annotated[
        str | list[str] | None,
        Option(
            "--price",
            "A processor's price for a unit of time; or each one's.",
            metavar="P,...",
            collect=per_processor,
            section=Section.GOAL,
        ),
    ]


class TransferOptions(TypedDict):
    """These options say how long a transfer between two processors takes."""

    bandwidth: Annotated[
        str | None,
        Option(
            "--bandwidth",
            "Edge weight moved in a unit of time, or as in 100MB/s.",
            metavar="RATE",
            section=Section.MACHINE,
        ),
    ]
    latency: Annotated[
        str | None,
        Option(
            "--latency",
            "Time added to each transfer, or as in 2ms.",
            metavar="TIME",
            section=Section.MACHINE,
        ),
    ]


@dataclass(frozen=True)
class MachineOptions:
    """These options describe a machine. `--procs` is apart, since some commands take a list."""

    cores: Cores
    processors: ProcessorOptions
    speeds: Annotated[
        list[str] | None,
        Option(
            "--speeds",
            "Unequal processors of these speeds.",
            metavar="S,S,...",
            collect=comma_list,
            section=Section.MACHINE,
        ),
    ]
    transfers: TransferOptions
    links: Annotated[
        str | None,
        Option(
            "--links",
            "port: a processor sends one transfer at a time, and receives one.  [default: free]",
            choices=("free", "port"),
            section=Section.MACHINE,
        ),
    ]
    file: MachineFile

    def from_file(self) -> "Machine | None":
        """Read the machine in the file that `--machine` names, or return None without one."""
        return open_machine(self.file)

    def keywords(self, procs: int | None) -> "MachineKeys":
        """Return the keywords of `Machine` that the user has set, with `procs` among them."""
        from taskschedule.model.machine_choice import without_unset

        return without_unset(
            {
                "procs": procs,
                "speeds": self.speeds,
                **self.transfers,
                "links": self.links,
                "cores": self.cores,
                **self.processors,
            }
        )

    def settled_for(self, graph: "TaskGraph", procs: int | None) -> "Machine":
        """Return the machine that these options make of the graph's own, or else by themselves."""
        from taskschedule.model.machine_choice import choose_machine

        return choose_machine(graph, None, self.from_file(), self.keywords(procs))


def open_graph(path: str, reading: ReadingOptions) -> "TaskGraph":
    from taskschedule.formats.reading import read

    return read(path, **reading)


def open_machine(path: str | None) -> "Machine | None":
    from taskschedule.formats.reading import read_machine

    return None if path is None else read_machine(path)
