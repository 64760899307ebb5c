"""The Metropolis loop within one window.

Its energy is the longest path through the window, plus a little for every path that is nearly as
long. That term rewards a move that shortens only one of several critical paths.
"""

import math
from typing import NamedTuple

from taskschedule.jit import as_index, inline
from taskschedule.placement.instance import Instance
from taskschedule.placement.simd import larger, smaller
from taskschedule.schedulers.auto.annealing.moves import Move, propose, take_back
from taskschedule.schedulers.auto.annealing.window import (
    Window,
    clear_free_times,
    finish_on,
    free_choice,
    keep,
)
from taskschedule.schedulers.auto.randomness import draw

# The times below are in units of a mean task plus a mean transfer.
# A path counts as nearly critical within this time of the longest, and with this weight.
NEARLY_CRITICAL, NEARLY_CRITICAL_WEIGHT = 1.2, 0.15
# A move may lengthen the longest path by this much, where it shortens other paths.
MOST_TRADED = 0.07
# A move is given up once a task's old path to the end is too long by this much.
HOPELESS = 0.2


class Settings(NamedTuple):
    """The settings of one round of annealing."""

    unit: float  # a mean task plus a mean transfer
    temperature: float
    window: int  # the mean number of tasks in a window
    target: float  # the makespan at which to stop


@inline
def anneal_window(inner: Instance, window: Window, settings: Settings, moves: int) -> None:
    """Try so many moves in a window that has just been filled, by the Metropolis rule."""
    length = _pin_where_needed(inner, window)
    floor = length - NEARLY_CRITICAL * settings.unit
    weight = NEARLY_CRITICAL_WEIGHT / (NEARLY_CRITICAL * settings.unit)
    penalty = 0.0
    has_changed = True
    for _ in range(moves):
        if has_changed:
            length = keep(inner, window)
            penalty = weight * _prefix(window, window.status[0].size, floor)[1]
        move = propose(inner, window)
        allowed = length - settings.temperature * math.log(1 - draw(window.status))
        longest = allowed + smaller(penalty, MOST_TRADED * settings.unit)
        limits = Limits(longest, longest + HOPELESS * settings.unit, allowed + penalty)
        has_changed = _try_move(inner, window, move, limits, floor, weight)
    window.status[0].moves += moves


class Limits(NamedTuple):
    """What a move must keep to, if it is to be accepted."""

    longest: float  # any path through the window
    hopeless: float  # a task's finish plus its path to the end before the move
    energy: float


@inline
def _pin_where_needed(inner: Instance, window: Window) -> float:
    """Time the window, pin each task that would not stay where it is, and return its length."""
    now = window.now
    length = 0.0
    for is_timed in range(2):
        clear_free_times(window)
        for task in range(window.status[0].size):
            proc = as_index(now.proc[task])
            if is_timed:
                window.is_pinned[task] = free_choice(inner, window, task, length)[0] != proc
            else:
                now.finish[task] = finish_on(inner, window, task, proc)
                length = larger(length, now.finish[task] + window.tail[task, proc])
            window.free[proc] = now.finish[task]
    return length


@inline
def _prefix(window: Window, end: int, floor: float) -> tuple[float, float]:
    """Set the free times to those after the first `end` places of the order.

    Return the longest path that leaves the window from those places, and the sum of the squares by
    which such paths are over `floor`.
    """
    clear_free_times(window)
    longest, squares = 0.0, 0.0
    for place in range(end):
        task = window.order[place]
        proc = as_index(window.now.proc[task])
        window.free[proc] = window.now.finish[task]
        length = window.now.finish[task] + window.tail[task, proc]
        longest = larger(longest, length)
        squares += larger(length - floor, 0.0) ** 2
    return longest, squares


@inline
def _try_move(
    inner: Instance, window: Window, move: Move, limits: Limits, floor: float, weight: float
) -> bool:
    """Time the window from the first place that a move has touched, and keep or undo the move.

    Return whether any task's time or processor has changed.
    """
    status = window.status[0]
    now, kept = window.now, window.kept
    status.work += 2
    if move.last < move.first:
        window.is_pinned[move.task] = move.was_pinned
        return False
    longest, squares = _prefix(window, move.first, floor)
    has_changed, is_refused = False, False
    place = move.first
    for place in range(move.first, status.size):
        task = window.order[place]
        proc = as_index(now.proc[task])
        finish = finish_on(inner, window, task, proc)
        is_disturbed = (
            (finish > kept.finish[task]) | (proc != kept.proc[task]) | (task == move.task)
        )
        if is_disturbed and not window.is_pinned[task]:
            proc, finish = free_choice(inner, window, task, limits.longest)
        now.proc[task] = proc
        now.finish[task] = window.free[proc] = finish
        has_changed |= (proc != kept.proc[task]) | (finish != kept.finish[task])
        length = finish + window.tail[task, proc]
        longest = larger(longest, length)
        squares += larger(length - floor, 0.0) ** 2
        is_hopeless = (place > move.last) & (finish + window.rest[task] > limits.hopeless)
        is_refused = (
            is_hopeless | (length > limits.longest) | (longest + weight * squares > limits.energy)
        )
        if is_refused or (place >= move.last and not has_changed):
            break
    status.work += place - move.first + 3
    if is_refused:
        take_back(window, move, place)
        return False
    for place in range(move.first, move.last + 1):
        window.place[window.order[place]] = place
    return has_changed
