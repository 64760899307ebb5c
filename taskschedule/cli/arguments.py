"""The shared options' values, and what is made of them."""

from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from taskschedule.model.graph import TaskGraph
    from taskschedule.model.machine import Machine, MachineKeys


class Reading(TypedDict):
    format: str | None
    default_weight: float | None
    fields: dict[str, list[str]]
    weights: str | None
    sheet: str | None
    hours_per_day: float | None


class Links(TypedDict):
    bandwidth: str | None
    latency: str | None


class Capacities(TypedDict):
    cores: list[str] | None
    memory: list[str] | None
    resources: dict[str, str]
    overhead: str | None
    prices: list[str] | None


class Processors(Links, Capacities):
    """All of a machine but `--procs`, which is a list in some commands."""

    speeds: list[str] | None
    links: str | None
    machine: str | None


class GraphOnMachine(Reading, Processors):
    pass


class Limits(TypedDict):
    deadline: str | None
    budget: dict[str, str]


class Search(TypedDict):
    seed: int
    time_limit: float | None
    max_evals: int | None
    options: dict[str, str]


def open_graph(path: str, given: Reading) -> "TaskGraph":
    from taskschedule.formats.reading import read

    return read(
        path,
        given["format"],
        given["default_weight"],
        fields=given["fields"],
        weights=given["weights"],
        sheet=given["sheet"],
        hours_per_day=given["hours_per_day"],
    )


def machine_file(given: Processors) -> "Machine | None":
    from taskschedule.formats.reading import read_machine

    return None if given["machine"] is None else read_machine(given["machine"])


def _one_or_each(values: list[str] | None) -> str | list[str] | None:
    return values[0] if values and len(values) == 1 else values


def capacity_keys(given: Capacities) -> "MachineKeys":
    amounts = {name: text.split(",") for name, text in given["resources"].items()}
    return {
        "cores": _one_or_each(given["cores"]),
        "memory": _one_or_each(given["memory"]),
        "resources": {name: _one_or_each(each) or "" for name, each in amounts.items()} or None,
        "overhead": given["overhead"],
        "prices": _one_or_each(given["prices"]),
    }


def machine_keys(procs: int | None, given: Processors) -> "MachineKeys":
    """Only those that were given."""
    from taskschedule.model.machine_choice import set_keys

    keys: MachineKeys = {"procs": procs, "speeds": given["speeds"]}
    keys |= {"bandwidth": given["bandwidth"], "latency": given["latency"], "links": given["links"]}
    return set_keys(keys | capacity_keys(given))


def on_machine(graph: "TaskGraph", procs: int | None, given: Processors) -> "TaskGraph":
    from taskschedule.model.machine_choice import choose_machine

    return graph.on(choose_machine(graph, None, machine_file(given), machine_keys(procs, given)))
