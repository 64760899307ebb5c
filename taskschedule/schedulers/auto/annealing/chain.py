"""One annealing chain: a whole schedule, along which a window sweeps forwards and backwards."""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.jit import as_index, as_int, inline, kernel
from taskschedule.model.arrays import Array, Floats, Indices, Ints, Table
from taskschedule.placement.arrivals import data_ready_on, sent_at
from taskschedule.placement.heap import Heap, pop, push
from taskschedule.placement.instance import Instance, or_zero, run_time, transfer_time
from taskschedule.placement.simd import larger
from taskschedule.schedulers.auto.annealing.iteration import Settings, anneal_window
from taskschedule.schedulers.auto.annealing.window import Window
from taskschedule.schedulers.auto.randomness import draw

# A window gets this many moves for each of its tasks, and then slides on by this share of itself.
MOVES_A_TASK = 2
STRIDE = 0.7
# The windows of one sweep are up to this share smaller or larger than the mean.
SIZE_SPREAD = 0.3

STATUS = np.dtype(
    [
        ("mirrored", np.bool_),
        ("size", np.int64),  # of this sweep's windows, or 0 between sweeps
        (
            "begin",
            np.int64,
        ),  # the place of the next window, which is negative for a short first one
        ("timed", np.int64),  # the tasks before this place have their finishes
        ("makespans", np.float64),  # their sum and their number, since they were last reset
        ("sweeps", np.int64),
        ("best", np.float64),
        ("best_mirrored", np.bool_),
    ],
    align=True,
)


class Chain(NamedTuple):
    """A schedule as an order and a processor for each task, with the best one that it has been.

    Side 0 is the chain's present direction of time, and side 1 the opposite one. A finish on side 1
    is the time from the task's start to the end of the schedule.
    """

    status: Annotated[Array, STATUS]
    order: Indices
    place: Indices  # each task's index in `order`
    proc: Ints
    finish: Table  # by side and task
    free: Table  # by side and processor: the last finish outside the window
    spare: Indices
    heap: Heap
    best_order: Indices
    best_proc: Ints

    @classmethod
    def empty(cls, instance: Instance) -> "Chain":
        """Return a chain whose arrays are allocated, but hold no schedule yet."""
        tasks = instance.tasks
        status = np.zeros(2, STATUS)  # Padding keeps two chains off one cache line.
        status["best"] = np.inf
        order, place, spare, best_order = np.zeros((4, tasks), np.uint32)
        proc, best_proc = np.zeros((2, tasks), np.int32)
        finish, free = np.zeros((2, tasks)), np.zeros((2, instance.procs))
        heap = Heap.empty(tasks)
        return cls(status, order, place, proc, finish, free, spare, heap, best_order, best_proc)

    def take_over(self, other: "Chain") -> None:
        """Go on from the present schedule of another chain, and keep this one's best."""
        self.order[:], self.proc[:] = other.order, other.proc
        self.status["mirrored"] = other.status["mirrored"]
        self.status["size"] = 0


class Sides(NamedTuple):
    """An instance, and the same one with time running backwards."""

    forward: Instance
    backward: Instance


@kernel
def anneal(
    whole: Sides,
    inner: Sides,
    chain: Chain,
    window: Window,
    settings: Settings,
    work: int,
    moves: int,
) -> None:
    """Anneal a chain until it has spent `work`, made `moves` or met the target makespan."""
    status = chain.status[0]
    spent = window.status[0]
    work, moves = spent.work + work, spent.moves + moves
    while True:
        if status.mirrored:
            sides = Sides(whole.backward, whole.forward)
            inner_sides = Sides(inner.backward, inner.forward)
        else:
            sides, inner_sides = whole, inner
        if status.size == 0:
            _begin_sweep(sides, chain, window, settings.window)
        if spent.work >= work or spent.moves >= moves or status.best <= settings.target:
            return
        first, end = max(status.begin, 0), min(status.begin + status.size, len(chain.order))
        _fill_window(sides, inner_sides, chain, window, first, end)
        count = min(MOVES_A_TASK * (end - first), moves - spent.moves)
        anneal_window(inner_sides.forward, window, settings, count)
        _empty_window(chain, window, first)
        status.begin += max(1, as_int(STRIDE * status.size))
        if end == len(chain.order):
            _reverse_time(chain)


@inline
def _begin_sweep(sides: Sides, chain: Chain, window: Window, mean_size: int) -> None:
    """Time the whole schedule on both sides, sort its order by time, and lay out the windows."""
    status = chain.status[0]
    tasks = len(chain.order)
    makespan = 0.0
    for side in range(2):
        _clear(chain.free[side])
        makespan = _time(sides.backward if side else sides.forward, chain, side, as_int(0), tasks)
    _note_makespan(chain, makespan)
    _sort_by_time(chain)
    _clear(chain.free[0])
    size = mean_size * (1 + SIZE_SPREAD * (2 * draw(window.status) - 1))
    status.size = max(1, min(as_int(size), len(window.order)))
    status.begin = -as_int(draw(window.status) * STRIDE * status.size) * (status.size < tasks)
    status.timed = 0
    window.status[0].work += 4 * tasks


@inline
def _clear(times: Floats) -> None:
    for place in range(len(times)):
        times[place] = 0.0


@inline
def _time(instance: Instance, chain: Chain, side: int, first: int, end: int) -> float:
    """Time the tasks at the places `first:end` of one side, and return their longest path."""
    finish, free = chain.finish[side], chain.free[side]
    longest = 0.0
    for step in range(first, end):
        task = chain.order[len(chain.order) - 1 - step if side else step]
        proc = as_int(chain.proc[task])
        start = larger(free[proc], data_ready_on(instance, chain.proc, finish, task, proc))
        finish[task] = free[proc] = start + run_time(instance, task, proc)
        longest = larger(longest, finish[task] + or_zero(instance.tail, task))
    return longest


@inline
def _note_makespan(chain: Chain, makespan: float) -> None:
    """Count the chain's makespan towards its mean, and save the schedule if it is the best."""
    status = chain.status[0]
    status.makespans += makespan
    status.sweeps += 1
    if makespan < status.best:
        status.best = makespan
        status.best_mirrored = status.mirrored
        for task in range(len(chain.order)):
            chain.best_order[task] = chain.order[task]
            chain.best_proc[task] = chain.proc[task]


@inline
def _sort_by_time(chain: Chain) -> None:
    """Sort the order by the middle of each task's span, from earliest start to latest finish."""
    tasks = len(chain.order)
    for place in range(tasks):
        task = chain.spare[place] = chain.order[place]
        push(chain.heap, place, chain.finish[1, task] - chain.finish[0, task], as_index(place))
    for place in range(tasks):
        task = chain.order[place] = chain.spare[pop(chain.heap, tasks - place)]
        chain.place[task] = place


@inline
def _fill_window(
    sides: Sides, inner: Sides, chain: Chain, window: Window, first: int, end: int
) -> None:
    """Make `window` the problem of the tasks at the places `first:end`."""
    status = chain.status[0]
    _time(sides.forward, chain, as_int(0), status.timed, first)
    status.timed = first
    _find_next_tasks(chain, window, end)
    window.status[0].size = end - first
    for task in range(end - first):
        member = window.members[task] = chain.order[first + task]
        window.order[task] = task
        window.now.proc[task] = chain.proc[member]
        for proc in range(len(window.free)):
            window.run[task, proc] = run_time(sides.forward, member, proc)
    for side in range(2):
        instance, edges = (
            (sides.backward, inner.backward) if side else (sides.forward, inner.forward)
        )
        _split_edges(instance, edges, chain, side, window, first)
    window.status[0].work += 6 * (end - first)


@inline
def _find_next_tasks(chain: Chain, window: Window, end: int) -> None:
    """Note for each processor the path from its first task after the window to the end."""
    free = chain.free[1]
    _clear(free)
    missing = len(free)
    place = end
    while missing > 0 and place < len(chain.order):
        task = chain.order[place]
        proc = chain.proc[task]
        missing -= (free[proc] == 0) & (chain.finish[1, task] > 0)
        free[proc] = larger(free[proc], chain.finish[1, task])
        place += 1
    window.status[0].work += (place - end) // 16


@inline
def _split_edges(
    instance: Instance, inner: Instance, chain: Chain, side: int, window: Window, first: int
) -> None:
    """Copy the edges within the window on one side, and turn the others into releases or tails."""
    parents = instance.parents
    size = window.status[0].size
    count = 0
    for task in range(size):
        member = window.members[task]
        ready = window.tail[task] if side else window.release[task]
        for proc in range(len(ready)):
            ready[proc] = larger(chain.free[side, proc], or_zero(instance.release, member))
        for edge in range(parents.first[member], parents.first[member + 1]):
            parent, cost = parents.task[edge], parents.cost[edge]
            if 0 <= chain.place[parent] - first < size:
                inner.parents.task[count] = chain.place[parent] - first
                inner.parents.cost[count] = cost
                if len(inner.parent_lags):
                    inner.parent_lags[count] = instance.parent_lags[edge]
                count += 1
                continue
            sent, sender = sent_at(instance, chain.finish[side], edge), chain.proc[parent]
            for proc in range(len(ready)):
                ready[proc] = larger(
                    ready[proc], sent + transfer_time(instance, cost, sender, proc)
                )
        inner.parents.first[task + 1] = count


@inline
def _empty_window(chain: Chain, window: Window, first: int) -> None:
    """Write the window's order and processors back into the chain, from the place `first` on."""
    for place in range(window.status[0].size):
        task = window.order[place]
        member = chain.order[first + place] = window.members[task]
        chain.place[member] = first + place
        chain.proc[member] = window.now.proc[task]


@inline
def _reverse_time(chain: Chain) -> None:
    """End a sweep, and reverse the chain's order so that the next one runs the other way."""
    order = chain.order
    last = len(order) - 1
    for place in range(len(order) // 2):
        order[place], order[last - place] = order[last - place], order[place]
    chain.status[0].mirrored = not chain.status[0].mirrored
    chain.status[0].size = 0
