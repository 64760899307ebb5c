"""Which machine a graph runs on, given its file and the caller's options."""

from typing import Any

import numpy as np

from taskschedule.errors import InputError, warn
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine

DEFAULT_BYTES_PER_SECOND = 100e6


def carries_bytes(graph: TaskGraph) -> bool:
    return graph.attributes.get("edge_unit") == "bytes"


def default_bandwidth(graph: TaskGraph) -> float:
    return DEFAULT_BYTES_PER_SECOND if carries_bytes(graph) else 1.0


def choose_machine(
    graph: TaskGraph,
    procs: int | None = None,
    machine: Machine | None = None,
    speeds: Any = None,
    bandwidth: Any = None,
    latency: Any = None,
) -> Machine:
    """`machine` or else the graph's own, changed by the other options. Overrides are warned of."""
    if machine is not None and not isinstance(machine, Machine):
        machine = Machine.from_dict(machine)
    given = {"procs": procs, "speeds": speeds, "bandwidth": bandwidth, "latency": latency}
    changes = {key: value for key, value in given.items() if value is not None}
    base = machine or graph.machine
    if base is None:
        if all(key in ("bandwidth", "latency") and np.isscalar(changes[key]) for key in changes):
            raise InputError("say how many processors there are, for example with --procs 4")
        return Machine.from_dict({"bandwidth": default_bandwidth(graph), **changes})
    if machine is not None and procs == machine.procs and speeds is None:
        del changes["procs"]
    chosen = _changed(base, changes) if changes else base
    overridden = graph.machine or (machine if changes else None)
    if overridden is not None and overridden is not chosen and _differ(overridden, chosen):
        in_bytes = carries_bytes(graph)
        origin = "the file's machine" if graph.machine else "the given machine"
        warn(
            f"the options override {origin} ({overridden.describe(in_bytes)}): "
            f"using {chosen.describe(in_bytes)}"
        )
    return chosen


def with_machine(graph: TaskGraph, **options: Any) -> TaskGraph:
    return graph.on(choose_machine(graph, **options))


def link_of(graph: TaskGraph, bandwidth: Any = None, latency: Any = None) -> Machine:
    """One processor with the graph's mean link, changed by the options."""
    own = mean_link(graph.machine) if graph.machine else (default_bandwidth(graph), 0.0)
    bandwidth = own[0] if bandwidth is None else bandwidth
    return Machine(1, bandwidth=bandwidth, latency=own[1] if latency is None else latency)


def _differ(one: Machine, other: Machine) -> bool:
    return one.to_dict() != other.to_dict()


def _changed(base: Machine, changes: dict[str, Any]) -> Machine:
    if "procs" not in changes and "speeds" not in changes:
        return Machine.from_dict({**base.to_dict(), **changes})
    count = Machine(changes.get("procs"), speeds=changes.get("speeds")).procs
    if "speeds" in changes and count == base.procs:
        kept = {"bandwidth": base.bandwidth, "latency": base.latency, "names": base.names}
    else:
        bandwidth, latency = mean_link(base)
        kept = {"bandwidth": bandwidth, "latency": latency}
    return Machine.from_dict({**kept, **changes})


def mean_link(machine: Machine) -> tuple[float, float]:
    """The bandwidth and latency that give the mean transfer time over the links that exist."""
    if machine.equal_links:
        return float(machine.bandwidth), float(machine.latency)
    bandwidths, latencies = existing_links(machine)
    if not len(bandwidths):
        return 1.0, 0.0
    slowness = float(np.mean(1 / bandwidths))
    return 1 / slowness if slowness else np.inf, float(latencies.mean())


def existing_links(machine: Machine) -> tuple[Any, Any]:
    """The bandwidth and the latency of each link between two different processors."""
    shape = (machine.procs, machine.procs)
    bandwidth = np.broadcast_to(machine.bandwidth, shape)
    linked = (bandwidth > 0) & ~np.eye(machine.procs, dtype=bool)
    return bandwidth[linked], np.broadcast_to(machine.latency, shape)[linked]
