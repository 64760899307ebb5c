"""Each task in turn goes into the first gap that has room for it, where it finishes first."""

from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.instance import FREE, Placement, run_time, transfer_time
from taskschedule.evaluate.rooms.instance import RoomInstance
from taskschedule.evaluate.rooms.openings import (
    NO_OPENING,
    Openings,
    clear_openings,
    cut_up,
    next_opening,
    note_booking,
)
from taskschedule.evaluate.rooms.timelines import (
    RoomLines,
    clear_rooms,
    earliest_room,
    node_at,
    take_room,
)
from taskschedule.evaluate.simd import larger, smaller
from taskschedule.evaluate.timelines import NONE, Timelines, book, clear_lines, earliest_slot
from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Floats, Indices, Ints, Table


class Board(NamedTuple):
    """`slots` are for processors that run one task at a time, and `rooms` for all else."""

    slots: Timelines
    rooms: RoomLines
    openings: Openings
    ready: Floats
    placed: Placement

    @classmethod
    def empty(cls, instance: RoomInstance, has_pins: bool) -> "Board":
        times, needs = instance.times, instance.needs
        are_alike = not (has_pins or len(times.run_table) or len(times.bandwidth))
        return cls(
            Timelines.empty(len(instance.alone), times.procs),
            RoomLines.empty(needs),
            Openings.empty(needs, 1 if are_alike else times.procs),
            np.zeros(times.procs),
            Placement.empty(times.tasks),
        )


class Spot(NamedTuple):
    """A place for a task, with its node in one timeline and its follower in the other."""

    score: float
    proc: int
    start: float
    node: int
    follower: int


class Choices(NamedTuple):
    """What decides between processors."""

    pins: Ints  # FREE, or the only one to try
    favourites: Ints  # the one that wins ties; empty for the lowest to win them
    bias: Table  # added to the finish, by task and processor; it may be empty


@inline
def place_all(instance: RoomInstance, order: Indices, choices: Choices, board: Board) -> float:
    """Fill `board.placed`, and return the makespan: inf if a task has no processor in reach."""
    placed, needs, makespan = board.placed, instance.needs, 0.0
    clear_lines(board.slots)
    clear_rooms(board.rooms, needs)
    clear_openings(board.openings, needs)
    for place in range(-len(instance.started), len(order)):
        task = as_int(instance.started[place] if place < 0 else order[place])
        if place >= 0 and len(instance.started) and instance.has_started[task]:
            continue
        _, proc, start, node, follower = _best_spot(instance, task, choices, board)
        finish = start + run_time(instance.times, task, proc)
        placed.proc[task], placed.start[task], placed.finish[task] = proc, start, finish
        if finish == np.inf:
            return np.inf
        if node != NONE:
            node = take_room(board.rooms, needs, task, proc, node, start, finish)
            if len(needs.shortest):
                note_booking(board.openings, board.rooms, needs, proc, node, finish)
        if len(instance.alone) and instance.alone[task]:
            book(board.slots, proc, task, start, finish, follower)
        makespan = larger(makespan, finish + instance.aftermath[task])
    return makespan


@inline
def _best_spot(instance: RoomInstance, task: int, choices: Choices, board: Board) -> Spot:
    pin, needs = as_int(choices.pins[task]), instance.needs
    first, end = (as_int(0), instance.times.procs) if pin == FREE else (pin, pin + 1)
    _data_ready(instance, task, first, end - first, board)
    best = Spot(np.inf, first, np.inf, as_int(NONE), as_int(NONE))
    # What is too short to change a time holds nothing, and so needs no opening.
    soonest, latest, lead = np.inf, 0.0, first
    is_indexed = len(needs.shortest) > 0
    for proc in range(first, end if is_indexed else first):
        soonest, latest = smaller(soonest, board.ready[proc]), larger(latest, board.ready[proc])
    is_indexed = is_indexed and instance.times.run[task] > 1e-15 * latest
    if is_indexed:
        clear = board.openings.clear_from[needs.shape[task]]
        for proc in range(first, end):
            lead = (
                proc
                if larger(clear[proc], board.ready[proc]) < larger(clear[lead], board.ready[lead])
                else lead
            )
    for step in range(end - first):
        proc = lead if step == 0 else first + step - (first + step <= lead)
        start = board.ready[proc]
        if is_indexed:
            start = larger(start, board.openings.clear_from[needs.shape[task], proc])
        best = _better(instance, task, choices, board, best, proc, start, np.inf)[0]
    if is_indexed:
        is_shared = board.openings.root.shape[1] == 1
        for group in range(1) if is_shared else range(first, end):
            ready = soonest if is_shared else board.ready[group]
            best = _best_opening(instance, task, choices, board, best, group, ready)
    return best


@inline
def _best_opening(
    instance: RoomInstance,
    task: int,
    choices: Choices,
    board: Board,
    best: Spot,
    group: int,
    ready: float,
) -> Spot:
    needs, pool, run = instance.needs, board.openings.pool, run_time(instance.times, task, group)
    shape = as_int(needs.shape[task])
    place, is_root = as_int(board.openings.root[shape, group]), True
    while ready + run <= best.score:
        place, is_root = next_opening(pool, place, is_root, run, ready + run), False
        if place == NO_OPENING or pool[place].start + run > best.score:
            break
        proc = as_int(pool[place].proc)
        start = larger(pool[place].start, board.ready[proc])
        if start + run <= pool[place].end:
            best, reached = _better(
                instance, task, choices, board, best, proc, start, pool[place].end
            )
            if reached > start:
                node = node_at(board.rooms, proc, start)
                cut_up(board.openings, board.rooms, needs, shape, place, node, reached)
    return best


@inline
def _better(
    instance: RoomInstance,
    task: int,
    choices: Choices,
    board: Board,
    best: Spot,
    proc: int,
    start: float,
    until: float,
) -> tuple[Spot, float]:
    """`best`, or a better spot on `proc` from `start` to `until`; and how far the search came."""
    run = run_time(instance.times, task, proc)
    extra = choices.bias[task, proc] if len(choices.bias) else 0.0
    if not _beats(choices, task, start + run + extra, proc, best):
        return best, start
    latest = smaller(until, best.score * (1 + 1e-15) - run - extra + 1e-300)
    start, node, follower = _earliest(instance, task, proc, start, run, latest, board)
    if start < latest and _beats(choices, task, start + run + extra, proc, best):
        best = Spot(start + run + extra, proc, start, node, follower)
    return best, start


@inline
def _beats(choices: Choices, task: int, score: float, proc: int, best: Spot) -> bool:
    if score != best.score or score == np.inf:
        return score < best.score
    favourite = choices.favourites[task] if len(choices.favourites) else FREE
    return best.proc != favourite and (proc < best.proc or proc == favourite)


@inline
def _earliest(
    instance: RoomInstance,
    task: int,
    proc: int,
    start: float,
    run: float,
    latest: float,
    board: Board,
) -> tuple[float, int, int]:
    """A start that suits both timelines, with its node in one and its follower in the other."""
    node, follower = as_int(NONE), as_int(NONE)
    is_alone = len(instance.alone) > 0 and instance.alone[task]
    while start < latest:
        if is_alone:
            start, follower = earliest_slot(board.slots, proc, start, run)
        if instance.needs.amount.shape[1] == 0 or start + run == start:
            return start, as_int(NONE), follower
        offered, node = start, node_at(board.rooms, proc, start)
        start, node = earliest_room(board.rooms, instance.needs, task, node, start, run, latest)
        if start == offered or not is_alone:
            break
    return start, node, follower


@inline
def _data_ready(instance: RoomInstance, task: int, first: int, tries: int, board: Board) -> None:
    """Fill `board.ready` for one processor, or for all."""
    times, only = instance.times, first
    if tries > 1 and len(times.bandwidth) == 0:
        latest, only = _latest_arrival(instance, task, board.placed)
        for proc in range(tries):
            board.ready[proc] = latest
    for proc in range(tries) if tries > 1 and len(times.bandwidth) else range(only, only + 1):
        ready = instance.release[task]
        for edge in range(times.parents.first[task], times.parents.first[task + 1]):
            sender = board.placed.proc[times.parents.task[edge]]
            transfer = transfer_time(times, times.parents.cost[edge], sender, proc)
            ready = larger(ready, _sent(instance, as_int(edge), board.placed) + transfer)
        board.ready[proc] = ready


@inline
def _latest_arrival(instance: RoomInstance, task: int, placed: Placement) -> tuple[float, int]:
    """Over equal links, and its sender: only there can the data be sooner."""
    parents, latest, sender = instance.times.parents, instance.release[task], as_int(0)
    for edge in range(parents.first[task], parents.first[task + 1]):
        arrival = _sent(instance, as_int(edge), placed) + parents.cost[edge]
        if arrival > latest:
            latest, sender = arrival, as_int(placed.proc[parents.task[edge]])
    return latest, sender


@inline
def _sent(instance: RoomInstance, edge: int, placed: Placement) -> float:
    finish = placed.finish[instance.times.parents.task[edge]]
    return finish + instance.parent_lags[edge] if len(instance.parent_lags) else finish
