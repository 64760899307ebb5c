"""The moves of simulated annealing, which change the order, processors and pins of a window."""

from typing import NamedTuple

from taskschedule.jit import as_int, inline
from taskschedule.placement.instance import Instance
from taskschedule.schedulers.auto.annealing.window import Window
from taskschedule.schedulers.auto.randomness import draw

# These shares of moves shift a task in the order, pin it to another processor, and unpin it. The
# other moves let two processors exchange their tasks in a stretch of the order.
SHIFTS, PINS, UNPINS = 0.3, 0.15, 0.15
# This share of shifts also unpins the task.
SHIFTS_THAT_UNPIN = 0.8
# This share of moves is made on a critical task.
CRITICAL_SHARE = 0.6


class Move(NamedTuple):
    """A change of a window, with what is needed to take it back."""

    task: int
    was_pinned: bool
    new_place: int
    first: int  # the first and last places that it touches; none if `first` is the greater
    last: int


@inline
def _random_below(window: Window, count: int) -> int:
    return int(draw(window.status) * count)


@inline
def propose(inner: Instance, window: Window) -> Move:
    """Make a random change to the window's order, processors or pins, and return it."""
    status = window.status[0]
    task = _random_below(window, as_int(status.size))
    if draw(window.status) < CRITICAL_SHARE:
        task = as_int(window.critical[_random_below(window, as_int(status.critical))])
    was_pinned = window.is_pinned[task]
    old = new = as_int(window.place[task])
    first, last = old, old
    kind = draw(window.status)
    if kind < SHIFTS:
        new = _other_place(inner, window, task)
        first, last = min(old, new), max(old, new)
        window.is_pinned[task] &= draw(window.status) >= SHIFTS_THAT_UNPIN
        is_change = new != old
    elif kind < SHIFTS + UNPINS:
        window.is_pinned[task] = False
        is_change = was_pinned
    else:
        present, proc = as_int(window.now.proc[task]), _neighbours_processor(inner, window, task)
        is_change = proc != present
        if kind < SHIFTS + UNPINS + PINS:
            window.is_pinned[task] |= is_change
        else:
            first, last = _stretch_beside(window, old)
        _exchange(window, present, proc, first, last)
    _shift(window, old, new)
    return Move(task, was_pinned, new, first, last if is_change else first - 1)


@inline
def take_back(window: Window, move: Move, last_timed: int) -> None:
    """Undo a move, and the timing that followed it up to the place `last_timed`."""
    for place in range(move.first, max(move.last, last_timed) + 1):
        task = window.order[place]
        window.now.proc[task] = window.kept.proc[task]
        window.now.finish[task] = window.kept.finish[task]
    _shift(window, move.new_place, as_int(window.place[move.task]))
    window.is_pinned[move.task] = move.was_pinned


@inline
def _other_place(inner: Instance, window: Window, task: int) -> int:
    """Return a random place in the order between the task's last parent and its first child."""
    first, last = 0, window.status[0].size - 1
    for edge in range(inner.parents.first[task], inner.parents.first[task + 1]):
        first = max(first, window.place[inner.parents.task[edge]] + 1)
    for edge in range(inner.children.first[task], inner.children.first[task + 1]):
        last = min(last, window.place[inner.children.task[edge]] - 1)
    return first + _random_below(window, last - first + 1)


@inline
def _stretch_beside(window: Window, place: int) -> tuple[int, int]:
    """Return the ends of a random stretch of the order that begins or ends at `place`."""
    size = as_int(window.status[0].size)
    length = 1 + _random_below(window, _random_below(window, size) + 1)
    if draw(window.status) < 0.5:
        return place, min(size - 1, place + length)
    return max(0, place - length), place


@inline
def _neighbours_processor(inner: Instance, window: Window, task: int) -> int:
    """Return the processor of a random parent or child of `task`, or now and then any processor."""
    parents, children = inner.parents, inner.children
    parent_count = as_int(parents.first[task + 1] - parents.first[task])
    child_count = as_int(children.first[task + 1] - children.first[task])
    choice = _random_below(window, parent_count + child_count + 2)
    if choice < parent_count:
        return as_int(window.now.proc[parents.task[parents.first[task] + choice]])
    if choice < parent_count + child_count:
        return as_int(window.now.proc[children.task[children.first[task] + choice - parent_count]])
    return _random_below(window, len(window.free))


@inline
def _exchange(window: Window, one: int, other: int, first: int, last: int) -> None:
    """Exchange the tasks of two processors at the places from `first` to `last`."""
    for place in range(first, last + 1):
        task = window.order[place]
        proc = window.now.proc[task]
        window.now.proc[task] = other if proc == one else one if proc == other else proc


@inline
def _shift(window: Window, old: int, new: int) -> None:
    """Move the task at place `old` of the window's order to place `new`."""
    task = window.order[old]
    step = 1 if new > old else -1
    while old != new:
        window.order[old] = window.order[old + step]
        old += step
    window.order[new] = task
