"""Graphs whose optimum is known, because a schedule without idle time was drawn first."""

import numpy as np

from taskschedule.errors import InputError
from taskschedule.generate.random_graphs import distinct
from taskschedule.generate.weights import MEAN_WEIGHT, Stream
from taskschedule.model import limits
from taskschedule.model.arrays import Array, frozen
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.options import real_number, whole_number
from taskschedule.text import plain_number

REACH = 6  # a child is among the next REACH x max(processors, parallelism) tasks to start


def planted_graph(
    tasks: int,
    procs: int | Machine,
    ccr: float = 1,
    parallelism: float = 5,
    seed: int = 0,
    *,
    releases: float = 0,
    lags: float = 0,
) -> TaskGraph:
    """A DAG with its machine, and its least makespan as the attribute `optimum`.

    Transfers are drawn for `ccr`. One that the hidden schedule has no time for is drawn again
    within that time, so the CCR reached is lower. A machine may have speeds and cores. `releases`
    and `lags` are the shares of tasks and edges that get one, which the hidden schedule keeps.

    >>> planted_graph(64, procs=4).attributes["optimum"]
    800
    """
    tasks = whole_number("tasks", tasks, 1, limits.MAX_TASKS)
    machine = procs if isinstance(procs, Machine) else Machine(procs)
    owner = _owners(machine)
    procs, releases, lags = (
        len(owner),
        real_number("releases", releases, 0, 1),
        real_number("lags", lags, 0, 1),
    )
    ccr = real_number("ccr", ccr, 0, 1e6)
    parallelism = real_number("parallelism", parallelism, 0, 1e9)
    if tasks < procs:
        raise InputError(f"a planted graph needs a task for each of its {machine.describe_size()}")
    limits.check_count("edges", round(tasks * parallelism), limits.MAX_EDGES)
    stream, optimum = Stream(seed), MEAN_WEIGHT * tasks // procs
    core, start, finish = _full_schedule(stream, tasks, procs, optimum)
    proc = owner[core]
    weights = (finish - start) * (1 if machine.speeds is None else machine.speeds[proc])
    sources, targets = _edges(stream, start, finish, procs, parallelism)
    costs = stream.below(round(2 * ccr * MEAN_WEIGHT) + 1, len(sources))
    gaps = start[targets] - finish[sources]
    too_slow = (proc[sources] != proc[targets]) & (costs > gaps)
    costs = np.where(too_slow, (stream.uniform(len(costs)) * (gaps + 1)).astype(int), costs)
    spare = gaps - costs * (proc[sources] != proc[targets])
    attributes = {
        "generator": "planted",
        "optimum": optimum,
        "tasks": tasks,
        "ccr": plain_number(ccr),
        "parallelism": plain_number(parallelism),
        "seed": stream.seed,
        "ccr_reached": round(float(costs.mean()) / MEAN_WEIGHT, 4) if len(costs) else 0,
        "parallelism_reached": plain_number(round(len(costs) / tasks, 4)),
    }
    shuffled = np.argsort(stream.uniform(tasks))  # or the file's order would give the times away
    place = np.argsort(shuffled)
    order = np.lexsort((place[targets], place[sources]))
    sources, targets = (frozen(place[ends[order]], np.uint32) for ends in (sources, targets))
    ids = [f"t{task}" for task in range(tasks)]
    name = f"planted_n{tasks}_ccr{ccr:g}_par{parallelism:g}"
    release, lag = _up_to(stream, start, releases)[shuffled], _up_to(stream, spare, lags)[order]
    edges = sources, targets, costs[order]
    graph = TaskGraph(
        ids, weights[shuffled], *edges, name, attributes=attributes, release=release, lag=lag
    )
    return graph.on(machine)


def _owners(machine: Machine) -> Array:
    """Each core's processor."""
    counts = np.ones(machine.procs) if machine.cores is None else machine.cores
    if (counts % 1).any():
        raise InputError("a planted graph needs whole numbers of cores")
    limits.check_count("cores", int(counts.sum()), limits.MAX_PROCS)
    return np.repeat(np.arange(machine.procs), counts.astype(int))


def _up_to(stream: Stream, most: Array, share: float) -> Array:
    """That share of the values is drawn evenly from 0 to its most, and the others are 0."""
    chances, draws = stream.uniform(len(most)), stream.uniform(len(most))
    return np.floor(draws * (most + 1)) * (chances < share)


def _full_schedule(stream: Stream, tasks: int, procs: int, end: int) -> tuple[Array, Array, Array]:
    """Processor, start and finish, in order of start."""
    counts = (tasks + np.arange(procs)) // procs
    cuts = [1 + distinct(stream, end - 1, count - 1) for count in counts.tolist()]
    start = np.concatenate([np.r_[0, own] for own in cuts])
    finish = np.concatenate([np.r_[own, end] for own in cuts])
    order = np.argsort(start, kind="stable")
    return np.repeat(np.arange(procs), counts)[order], start[order], finish[order]


def _edges(
    stream: Stream, start: Array, finish: Array, procs: int, parallelism: float
) -> tuple[Array, Array]:
    first_child = np.searchsorted(start, finish)
    choices = np.minimum(len(start) - first_child, int(REACH * max(procs, parallelism)))
    ends = np.cumsum(choices)
    chosen = distinct(stream, int(ends[-1]), min(int(ends[-1]), round(len(start) * parallelism)))
    sources = np.searchsorted(ends, chosen, side="right")
    return sources, first_child[sources] + chosen - (ends - choices)[sources]
