"""Dask: measure a computation once, and run it again in the order of a plan."""

import bisect
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from taskschedule.errors import InputError, missing_extra, warn
from taskschedule.model.graph import TaskGraph
from taskschedule.model.schedule import Schedule
from taskschedule.options import whole_number
from taskschedule.text import counted, listed

if TYPE_CHECKING:
    from distributed import Client

State = dict[str, Any]  # of Dask's local scheduler


class _Job(NamedTuple):
    graph: dict[Any, Any]
    keys: list[Any]
    finish: Callable[[Any], Any]  # from the keys' values to the collection's

    @property
    def tasks(self) -> dict[Any, list[Any]]:
        """Each key that runs, with those that it depends on. Plain data does not run."""
        from dask.task_spec import DataNode

        runs = {key: node for key, node in self.graph.items() if not isinstance(node, DataNode)}
        return {key: [k for k in node.dependencies if k in runs] for key, node in runs.items()}


def profile_dask(
    collection: object, *, keys: object = None, threads: int | None = None
) -> TaskGraph:
    """Run a Dask collection once on threads, and give its tasks' seconds and its results' bytes.

    `collection` is a delayed object, an array, a list of such, or a plain graph, of which `keys`
    are computed. Transfers are free, as between threads, unless the machine has a bandwidth.
    """
    job = _job(collection, keys)
    from dask.sizeof import sizeof
    from dask.utils import key_split

    began, seconds, sizes = dict[Hashable, float](), dict[Hashable, float](), dict[Hashable, int]()

    def before(key: Hashable, *_: object) -> None:
        began[key] = time.perf_counter()

    def after(key: Hashable, value: object, *_: object) -> None:
        seconds[key], sizes[key] = time.perf_counter() - began[key], sizeof(value)

    workers = None if threads is None else whole_number("threads", threads, 1)
    _on_threads(job, workers, (None, None, before, after, None))
    tasks = job.tasks
    ids = sorted(tasks, key=began.__getitem__)
    return TaskGraph.from_edges(
        {key: round(seconds[key], 6) for key in ids},
        [(parent, key, sizes[parent]) for key in ids for parent in sorted(tasks[key], key=str)],
        name="dask",
        types=[key_split(key) for key in ids],
        attributes={"edge_unit": "bytes", "default_bandwidth": "inf", "time_unit": "s"},
    )


def run_dask(
    collection: object, plan: Schedule, client: "Client | None" = None, *, keys: object = None
) -> Any:
    """Compute `collection` on Dask's threads, or on `client`, in the order of `plan`.

    The value, or the exception, is Dask's own. For a plain graph it is that of `keys`; by default,
    of the one key that nothing depends on, or a dict of those if there are several.
    """
    job = _job(collection, keys)
    _check_match(job, plan)
    order = np.lexsort((-plan.problem.static_level, plan.start))
    priority = dict.fromkeys(job.graph, 1) | {plan.graph.ids[t]: -k for k, t in enumerate(order)}
    if client is not None:
        return job.finish(_on_cluster(job, plan, priority, client))

    def reorder(_: object, state: State) -> None:
        state["ready"] = _ByPriority(state["ready"], priority)

    workers = max(1, int(plan.machine.total_cores))
    return job.finish(_on_threads(job, workers, (None, reorder, None, None, None)))


class _ByPriority(list[Hashable]):
    """Dask appends keys as they become ready, and starts the last."""

    def __init__(self, keys: Iterable[Hashable], priority: Mapping[Any, int]) -> None:
        self.priority = priority.__getitem__
        super().__init__(sorted(keys, key=self.priority))

    def append(self, key: Hashable) -> None:
        bisect.insort(self, key, key=self.priority)


def _job(collection: object, keys: object) -> _Job:
    """The graph as Dask would run it: optimised, and without what is not asked for."""
    try:
        import dask
    except ImportError:
        raise missing_extra("running Dask", "dask") from None
    from dask.base import unpack_collections

    parts, repack = unpack_collections(collection)
    if not parts and isinstance(collection, Mapping):
        return _plain_job(dict(collection), keys)
    if not parts or keys is not None:
        raise InputError("expected Dask collections, or a plain Dask graph with or without keys")
    parts = dask.optimize(*parts)
    wanted, graph = [part.__dask_keys__() for part in parts], {}
    for part in parts:
        graph.update(part.__dask_graph__())

    def finish(values: list[object]) -> object:
        ends = (part.__dask_postcompute__() for part in parts)
        return repack([end(value, *more) for (end, more), value in zip(ends, values, strict=True)])[
            0
        ]

    return _Job(_needed(graph, wanted), wanted, finish)


def _plain_job(graph: dict[Any, Any], keys: object) -> _Job:
    from dask.core import get_deps

    if keys is not None:
        return _Job(_needed(graph, [keys]), [keys], lambda values: values[0])
    ends = [key for key, users in get_deps(graph)[1].items() if not users]
    if len(ends) == 1:
        return _plain_job(graph, ends[0])
    return _Job(_needed(graph, ends), ends, lambda values: dict(zip(ends, values, strict=True)))


def _needed(graph: dict[Any, Any], keys: list[Any]) -> dict[Any, Any]:
    from dask._task_spec import convert_legacy_graph  # what Dask's own schedulers call
    from dask.core import flatten

    nodes, needed, left = convert_legacy_graph(graph), {}, list(flatten(keys))
    if unknown := [key for key in left if key not in nodes]:
        raise InputError(f"the Dask graph has no key {listed(unknown)}")
    while left:
        if (key := left.pop()) not in needed and key in nodes:
            needed[key] = nodes[key]
            left += nodes[key].dependencies
    return needed


def _check_match(job: _Job, plan: Schedule) -> None:
    if not isinstance(plan, Schedule):
        raise InputError("the plan must be a result, as in ts.solve(ts.profile_dask(x), procs=4)")
    graph, tasks = plan.graph, job.tasks
    planned = {
        (graph.ids[u], graph.ids[v]) for u, v in zip(graph.sources, graph.targets, strict=True)
    }
    faults = {
        "task{} that the plan lacks": [key for key in tasks if key not in graph.index],
        "planned task{} that it lacks": [key for key in graph.ids if key not in job.graph],
        "edge{} that the plan lacks": [
            (p, k) for k in tasks for p in tasks[k] if (p, k) not in planned
        ],
    }
    for what, found in faults.items():
        if found:
            raise InputError(
                f"the plan does not match this Dask graph, which has {len(found):,} "
                f"{what.format('s' * (len(found) > 1))}: {listed(found, most=3)}. Profile the same "
                "object, or make its keys repeat with pure=True"
            )
    rules = graph.cores, graph.memory, graph.release, graph.pin, graph.lag
    if graph.needs or any(rule is not None for rule in rules):
        warn("Dask follows the plan's order, but does not enforce needs, pins, releases or lags")


def _on_threads(job: _Job, workers: int | None, hooks: tuple[object, ...]) -> Any:
    from dask import threaded
    from dask.callbacks import Callback

    return threaded.get(
        job.graph, job.keys, num_workers=workers, callbacks=[*Callback.active, hooks]
    )


def _on_cluster(job: _Job, plan: Schedule, priority: Mapping[Any, int], client: "Client") -> Any:
    import dask

    threads = client.nthreads()
    homes = sorted(threads)
    if plan.machine.cores is None:  # a processor is one thread of a worker
        homes = [worker for worker in homes for _ in range(threads[worker])]
    # Methods of plain dicts, so that the cluster need not have this library.
    notes: dict[str, Any] = {"priority": priority.get}
    if len(homes) == plan.procs:
        hints = dict.fromkeys(job.graph, homes[:1])
        hints |= {key: [homes[proc]] for key, proc in zip(plan.graph.ids, plan.proc, strict=True)}
        notes |= {"workers": hints.get, "allow_other_workers": True}
    else:
        kind = "thread" if plan.machine.cores is None else "worker"
        warn(
            f"the plan has {counted(plan.procs, 'processor')} and the cluster "
            f"{counted(len(homes), kind)}, so only its order is followed"
        )
    with dask.annotate(**notes):
        return client.get(job.graph, job.keys)
