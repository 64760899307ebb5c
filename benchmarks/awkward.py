"""Small seeded problems of the kinds on which proofs go wrong."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import taskschedule as ts

SHAPES = ("fork", "join", "fork-join", "fork-join", "random", "tree", "independent")
WEIGHTS = ("fractions", "fractions", "decimals", "whole", "huge", "nearly equal", "mixed", "bytes")
MACHINES = ("identical", "identical", "identical", "speeds", "costs", "links", "missing links")


def awkward_problem(seed: int, is_constrained: bool = False) -> tuple[str, ts.Problem]:
    """The kind of its weights, and a problem of 5 to 20 tasks."""
    rng = np.random.default_rng(seed)
    tasks, kind = int(rng.integers(5, 21 if seed % 2 else 11)), str(rng.choice(WEIGHTS))
    pairs = _pairs(rng, str(rng.choice(SHAPES)), tasks)
    costs = _weights(rng, kind, len(pairs)) * rng.choice([1, 1, 2, 5])
    if kind == "bytes":
        costs = rng.integers(0, 4 * 10**9, len(pairs)).astype(float)
    graph = ts.TaskGraph.from_edges(
        dict(enumerate(_weights(rng, kind, tasks))),
        [(*pair, cost) for pair, cost in zip(pairs, costs, strict=True)],
    )
    machine = _machine(rng, kind, tasks)
    if is_constrained:
        graph, machine = _constrained(rng, kind, graph, machine)
    return kind, ts.Problem(graph, machine)


def _pairs(rng: np.random.Generator, shape: str, tasks: int) -> list[tuple[int, int]]:
    last = tasks - 1
    if shape == "random":
        return [(u, v) for v in range(tasks) for u in range(v) if rng.random() < 3 / tasks]
    if shape == "tree":
        return [(int(rng.integers(v)), v) for v in range(1, tasks)]
    fork = [(0, v) for v in range(1, last + (shape == "fork"))] if "fork" in shape else []
    return fork + ([(u, last) for u in range(shape != "join", last)] if "join" in shape else [])


def _weights(rng: np.random.Generator, kind: str, shape: int | tuple[int, int]) -> NDArray:
    fractions = rng.uniform(1, 20, shape)
    return {
        "fractions": fractions,
        "decimals": fractions.round(2),
        "bytes": fractions.round(3),
        "whole": fractions.round(),
        "huge": (fractions * 10.0 ** rng.integers(7, 13)).round(),
        "nearly equal": fractions.round() + 1e13,
        "mixed": fractions * 10.0 ** rng.choice([-6, 0, 0, 0, 3, 6], shape),
    }[kind]


def _machine(rng: np.random.Generator, weights: str, tasks: int) -> ts.Machine:
    kind, procs = rng.choice(MACHINES), int(rng.integers(2, 5))
    rate = 1e8 if weights == "bytes" else 1
    if kind == "identical":
        return ts.Machine(procs, bandwidth=rate)
    if kind == "speeds":
        return ts.Machine(speeds=rng.choice([1, 2, 3, 0.7], procs), bandwidth=rate)
    costs = _weights(rng, weights, (tasks, procs))
    costs[:, 1:][rng.random((tasks, procs - 1)) < 0.2] = np.inf
    if kind == "costs":
        return ts.Machine(costs=costs, bandwidth=rate)
    links = rate * rng.choice([0.5, 1, 3, 1 if kind == "links" else 0], (procs, procs))
    latency = _weights(rng, weights, (procs, procs)) * rng.integers(2)
    return ts.Machine(costs=costs if rng.integers(2) else None, bandwidth=links, latency=latency)


def _constrained(
    rng: np.random.Generator, weights: str, graph: ts.TaskGraph, machine: ts.Machine
) -> tuple[ts.TaskGraph, ts.Machine]:
    """With some of the constraints. Processor 0 has room for every task."""
    tasks, procs, chances = len(graph), machine.procs, [0.7, 0.5, 0.3, 0.3, 0.3, 0.2, 0.2]
    cores, memory, gpu, release, lag, pin, overhead = rng.random(len(chances)) < chances

    def sometimes(count: int) -> NDArray:
        return _weights(rng, weights, count) * (rng.random(count) < 0.3)

    def room(most: float) -> list[float]:
        return (
            [most, *rng.choice([most, most / 2], procs - 1)] if rng.integers(2) else [most] * procs
        )

    sizes = rng.choice([rng.integers(0, 2**34, tasks), 2**33 + rng.integers(-2, 3, tasks)])
    graph = replace(
        graph,
        cores=rng.choice([0, 0.1, 1, 1, 2, 3, 4], tasks) if cores or memory or gpu else None,
        memory=sizes,
        needs={"gpu": 1 * (rng.random(tasks) < 0.4)},
        release=sometimes(tasks) * 2 if release else None,
        lag=sometimes(graph.edges) if lag else None,
        pin=[0 if chance < 0.3 else None for chance in rng.random(tasks)] if pin else None,
    )
    return graph, machine.replace(
        cores=room(4) if cores else None,
        memory=room(2**34) if memory else None,
        resources={"gpu": room(1)} if gpu else None,
        overhead=_weights(rng, weights, 1)[0] if overhead else None,
    )
