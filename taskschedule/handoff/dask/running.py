"""Measure a Dask computation once, and run it again in the order of a plan."""

import time
from collections import defaultdict
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, cast

from taskschedule.errors import InputError, warn
from taskschedule.handoff.dask import ordering
from taskschedule.handoff.dask.submission import Submission, computed, submission_of
from taskschedule.model.graph import TaskGraph, given_fields
from taskschedule.model.ids import TaskId
from taskschedule.model.schedule import Schedule
from taskschedule.options import whole_number
from taskschedule.text import counted

if TYPE_CHECKING:
    from distributed import Client

# Dask's callbacks are a tuple of five hooks: start, start_state, pretask, posttask and finish.
_NO_HOOKS = (None, None, None, None, None)


def profile_dask(
    collection: object, *, keys: object = None, threads: int | None = None
) -> TaskGraph:
    """Run a Dask collection once on threads, and measure its tasks.

    Parameters:
        collection: Anything that `dask.compute` takes, or a plain graph.
        keys: For a plain graph, the keys to compute.
        threads: How many threads may work. By default there is one for each core.

    Returns:
        A graph with each task's seconds and each result's bytes. Transfers are free unless the
        machine has a bandwidth.

    Raises:
        InputError: If Dask is not installed, or the collection needs a cluster.

    Examples:
        >>> import taskschedule as ts
        >>> import dask
        >>> total = dask.delayed(sum)([dask.delayed(abs)(number) for number in (-1, -2)])
        >>> ts.profile_dask(total)
        <TaskGraph 'dask': 3 tasks, 2 edges>
    """
    workers = None if threads is None else whole_number("threads", threads, 1)
    submission = submission_of(collection, keys)
    from dask.sizeof import sizeof
    from dask.utils import key_split

    if part := submission.cluster_part:
        raise InputError(f"profile_dask runs on threads, and this collection has {part}")
    if not (tasks := submission.tasks):
        raise InputError("there is nothing to profile: the collection is computed already")
    began: dict[Hashable, float] = {}
    seconds: dict[Hashable, float] = {}
    sizes: dict[Hashable, int] = {}

    def before(key: Hashable, *_: object) -> None:
        began[key] = time.perf_counter()

    def after(key: Hashable, value: object, *_: object) -> None:
        seconds[key] = time.perf_counter() - began[key]
        sizes[key] = sizeof(value)

    _on_threads(submission, workers, (None, None, before, after, None))
    ids = sorted(tasks.keys() & seconds.keys(), key=began.__getitem__)  # a cache may skip some
    edges = [
        (parent, key, sizes[parent])
        for key in ids
        for parent in sorted(seconds.keys() & tasks[key], key=str)
    ]
    return TaskGraph.from_edges(
        {key: round(seconds[key], 6) for key in ids},
        cast(list[tuple[TaskId, TaskId, int]], edges),
        name="dask",
        types=[key_split(key) for key in ids],
        attributes={"edge_unit": "bytes", "default_bandwidth": "inf", "time_unit": "s"},
    )


def run_dask(
    collection: object, plan: Schedule, client: "Client | None" = None, *, keys: object = None
) -> Any:
    """Compute a Dask collection in the order of a plan.

    Where the plan can't be followed, or would hold much more data, Dask's own order runs, with a
    warning.

    Parameters:
        collection: Anything that `dask.compute` takes, or a plain graph.
        plan: A schedule of the graph that `profile_dask` gave.
        client: A `distributed` client. Without one, Dask's threads are used.
        keys: For a plain graph, the keys to compute. By default they are those that nothing depends
            on.

    Returns:
        The value that Dask itself would give. For a plain graph with several last keys, it is a
        dict of them.

    Raises:
        InputError: If the plan is for other tasks or edges. A task's own exception passes through.

    Examples:
        >>> import taskschedule as ts
        >>> import dask
        >>> total = dask.delayed(sum)([dask.delayed(abs)(number) for number in (-1, -2)])
        >>> ts.run_dask(total, ts.solve(ts.profile_dask(total), procs=2))
        3
    """
    if not isinstance(plan, Schedule):
        raise InputError("the plan must be a result, as in ts.solve(ts.profile_dask(x), procs=4)")
    if plan.copies is not None:
        raise InputError("Dask runs each task once, so the plan must have no copies")
    workers = max(1, int(plan.machine.total_cores))

    def run(submission: Submission) -> object:
        if (part := submission.cluster_part) and client is None:
            raise InputError(f"this collection has {part}, so run_dask needs client=")
        if fault := ordering.mismatch(submission, plan):
            if not part and ordering.have_same_names(submission, submission_of(collection, keys)):
                raise fault
            reason: str | None = f"it has {part or 'tasks that Dask names anew each time'}"
        else:
            reason = ordering.excess_of_data(submission, plan, workers)
        if reason:
            warn(f"Dask's own order runs, and not the plan's: {reason}")
        else:
            _warn_of_constraints(plan.graph)
        if client is not None:
            return _on_cluster(submission, None if reason else plan, client)
        return _on_threads(submission, workers, _NO_HOOKS if reason else _hooks_for(plan))

    return computed(collection, keys, run)


def _warn_of_constraints(graph: TaskGraph) -> None:
    """Warn if the graph has constraints, such as needs or lags, that Dask does not enforce."""
    if any(field.is_constraint for field, _ in given_fields(graph)):
        warn("Dask follows the plan's order, but does not enforce needs, pins, releases or lags")


def _hooks_for(plan: Schedule) -> tuple[object, ...]:
    """Return the Dask callbacks that make its threads start ready tasks in the plan's order."""

    def reorder(_: object, state: dict[str, list[Hashable]]) -> None:
        state["ready"] = ordering.ByPriority(state["ready"], ordering.priorities_of(plan))

    return None, reorder, None, None, None


def _on_threads(submission: Submission, workers: int | None, hooks: tuple[object, ...]) -> object:
    """Compute a submission on Dask's threads, with `hooks` added to the active callbacks."""
    from dask import threaded
    from dask.callbacks import Callback

    callbacks = [*Callback.active, hooks]
    return threaded.get(submission.graph, submission.keys, num_workers=workers, callbacks=callbacks)


def _on_cluster(submission: Submission, plan: Schedule | None, client: "Client") -> object:
    """Compute a submission on a cluster, with the plan's priorities and workers as annotations.

    The collection's annotations, and those around the call, overrule the plan's.
    """
    import dask

    # The annotations are methods of standard dicts, so that the cluster need not have this library.
    annotations: dict[str, object] = {}
    if plan is not None:
        annotations["priority"] = ordering.priorities_of(plan).__getitem__
        if dask.get_annotations().keys().isdisjoint(("workers", "resources")):
            annotations |= _worker_hints(submission, plan, client)
    with dask.annotate(**(annotations | dask.get_annotations())):
        return client.get(submission.source, submission.keys)


def _worker_hints(submission: Submission, plan: Schedule, client: "Client") -> dict[str, object]:
    """Return the Dask annotations that suggest each task's planned worker, without forcing it.

    There are none, with a warning, if the cluster's size differs from that of the plan's machine.
    """
    threads = client.nthreads()
    workers = sorted(threads)
    if plan.machine.cores is None:  # a processor is one thread of a worker
        workers = [worker for worker in workers for _ in range(threads[worker])]
    if len(workers) != plan.procs:
        kind = "thread" if plan.machine.cores is None else "worker"
        warn(
            f"the plan has {counted(plan.procs, 'processor')} and the cluster "
            f"{counted(len(workers), kind)}, so only its order is followed"
        )
        return {}
    # A loose hint would loosen the workers and the resources that a task asks for too.
    annotations = submission.annotations
    restricted = {*annotations.get("workers", ()), *annotations.get("resources", ())}
    placed = zip(plan.graph.ids, plan.proc, strict=True)
    hints = {key: [workers[proc]] for key, proc in placed if key not in restricted}
    is_loose = defaultdict(bool, dict.fromkeys(hints, True))
    return {
        "workers": defaultdict(list, hints).__getitem__,
        "allow_other_workers": is_loose.__getitem__,
    }
