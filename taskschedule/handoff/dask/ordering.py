"""A plan's order for Dask's tasks, and the data that it would hold."""

import bisect
import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

import numpy as np

from taskschedule.errors import InputError
from taskschedule.handoff.dask.submission import Submission
from taskschedule.model.machine_choice import carries_bytes
from taskschedule.model.schedule import Schedule
from taskschedule.model.units import size_unit
from taskschedule.text import listed

# Our order may hold so many times the data that Dask's does, and so many bytes more.
MOST_DATA_TIMES, MOST_DATA_BYTES = 1.5, 50e6

Priorities = defaultdict[Hashable, float]


class ByPriority(list[Hashable]):
    """Dask appends keys as they become ready, and starts the last."""

    def __init__(self, keys: Iterable[Hashable], priority: Priorities) -> None:
        self.priority = priority.__getitem__
        super().__init__(sorted(keys, key=self.priority))

    def append(self, key: Hashable) -> None:
        bisect.insort(self, key, key=self.priority)


def priorities_of(plan: Schedule) -> Priorities:
    """From -1 to 0, so that a user's own priorities come before or after all of these."""
    order = np.lexsort((-plan.problem.static_level, plan.start))
    shares = ((plan.graph.ids[task], -k / len(order)) for k, task in enumerate(order))
    return defaultdict(float, shares)


def _is_finalizer(key: Hashable) -> bool:
    """The task that puts a collection together has a new name each time, as has its alias."""
    return "finalize" in str(key)


def mismatch(submission: Submission, plan: Schedule) -> InputError | None:
    graph, tasks = plan.graph, submission.tasks
    ends = zip(graph.sources, graph.targets, strict=True)
    planned = {(graph.ids[u], graph.ids[v]) for u, v in ends}
    last = {key for key in tasks if key not in graph.index and _is_finalizer(key)}
    spare = [key for key in graph.ids if key not in submission.graph]
    edges = ((parent, key) for key in tasks if key not in last for parent in tasks[key])
    faults: dict[str, Sequence[object]] = {
        "task{} that the plan lacks": [k for k in tasks if k not in graph.index and k not in last],
        "planned task{} that it lacks": spare if len(spare) > len(last) else [],
        "edge{} that the plan lacks": [e for e in edges if e not in planned and e[0] not in last],
    }
    for what, found in faults.items():
        if found:
            return InputError(
                f"the plan does not match this Dask graph, which has {len(found):,} "
                f"{what.format('s' * (len(found) > 1))}: {listed(found, most=3)}. Profile the same "
                "object, or make its keys repeat with pure=True"
            )
    return None


def have_same_names(one: Submission, other: Submission) -> bool:
    return all(map(_is_finalizer, one.tasks.keys() ^ other.tasks.keys()))


def excess_of_data(submission: Submission, plan: Schedule, workers: int) -> str | None:
    """Why the plan's order would hold too much at once, if it would. Both orders are replayed."""
    from dask.order import order

    graph, sizes = plan.graph, np.zeros(len(plan.graph))
    np.maximum.at(sizes, graph.sources, graph.edge_weights)
    if not carries_bytes(graph) or sizes.sum() <= MOST_DATA_BYTES:
        return None
    size, run = (
        defaultdict[Hashable, float](float, zip(graph.ids, own, strict=True))
        for own in (sizes, graph.weights)
    )
    rank, priority = order(submission.graph), priorities_of(plan)
    tasks = {key: submission.tasks[key] for key in sorted(submission.tasks, key=rank.get)[::-1]}
    ours = _peak(tasks, size, run, workers, lambda keys: ByPriority(keys, priority))
    theirs = _peak(tasks, size, run, workers, list)
    if ours <= MOST_DATA_TIMES * theirs + MOST_DATA_BYTES:
        return None
    return f"the plan's order would hold {_shown(ours)} at once, and Dask's {_shown(theirs)}"


def _peak(
    tasks: Mapping[Hashable, list[Hashable]],
    size: Mapping[Hashable, float],
    run: Mapping[Hashable, float],
    workers: int,
    stack_of: Callable[[Iterable[Hashable]], list[Hashable]],
) -> float:
    """The most bytes held, if free workers take the last ready task, as Dask's threads do."""
    children, waiting = defaultdict(list), {key: len(parents) for key, parents in tasks.items()}
    for key, parents in tasks.items():
        for parent in parents:
            children[parent].append(key)
    readers = Counter({key: len(own) for key, own in children.items()})
    ready = stack_of(key for key, count in waiting.items() if not count)
    running: list[tuple[float, int, Hashable]] = []
    now, held, peak, turns = 0.0, 0.0, 0.0, itertools.count()
    while ready or running:
        while ready and len(running) < workers:
            key = ready.pop()
            heapq.heappush(running, (now + run[key], next(turns), key))
            peak = max(peak, held := held + size[key])
        now, _, key = heapq.heappop(running)
        readers.subtract(tasks[key])
        held -= sum(size[parent] for parent in tasks[key] if not readers[parent])
        for child in children[key]:
            waiting[child] -= 1
            if not waiting[child]:
                ready.append(child)
    return peak


def _shown(size: float) -> str:
    factor, unit = size_unit(size)
    return f"{size / factor:.3g} {unit}"
