"""Serial schedule generation: each task in turn takes the first gap in which it finishes first.

This is the one general decoder. It serves the heuristics that rank once, and every search.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.arrivals import data_ready, data_ready_on
from taskschedule.evaluate.instance import (
    FREE,
    NO_TABLE,
    Instance,
    or_zero,
    run_time,
    transfer_time,
)
from taskschedule.evaluate.openings import NO_OPENING, cut_up, next_opening
from taskschedule.evaluate.ordering import OrderWork, fill_order
from taskschedule.evaluate.partial_schedule import PartialSchedule, Spot, clear, earliest_spot, take
from taskschedule.evaluate.port_gaps import clear_gaps
from taskschedule.evaluate.profiles import node_at
from taskschedule.evaluate.simd import larger, smaller
from taskschedule.evaluate.timelines import NONE
from taskschedule.evaluate.transfers import Ports, receive_all, schedule_with, sort_edges
from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Array, Flags, Floats, Indices, Ints, Table, frozen
from taskschedule.model.features import PLAIN, SHARING, WAITS, Feature
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule

SUPPORTS = PLAIN | WAITS | SHARING | Feature.PORTS


class Choices(NamedTuple):
    """What decides between processors, beside the finish."""

    pins: Ints  # FREE, or the only one to try
    favourites: Ints  # where each task is expected to go, which wins ties; or FREE
    bias: Table  # added to the finish, by task and processor; it may be empty
    prices: Floats  # of a unit of transfer from the parents, and of one to the children


class Decoder(NamedTuple):
    """The work arrays of serial schedule generation. They serve both directions of time."""

    ordering: OrderWork
    order: Indices
    started: Indices  # these are placed first
    has_started: Flags
    are_alike: bool
    choices: Choices
    ready: Floats
    partial: PartialSchedule
    ports: Ports

    @classmethod
    def of(
        cls,
        problem: Problem,
        instance: Instance,
        insertion: bool = True,
        pins: Array | None = None,
        bias: Table = NO_TABLE,
    ) -> "Decoder":
        """Only on a plain problem can gaps be left unfilled."""
        tasks, procs, free = instance.tasks, instance.procs, np.full(instance.tasks, FREE, np.int32)
        pinned = free.copy() if pins is None else np.array(pins, np.int32)
        insertion = insertion or problem.features not in PLAIN
        return cls(
            OrderWork.empty(tasks),
            np.zeros(tasks, np.uint32),
            problem.started,
            np.bincount(problem.started, minlength=tasks) > 0,
            problem.identical,
            Choices(pinned, free, frozen(bias), np.zeros(2)),
            np.zeros(procs + 16)[:procs],  # spare room keeps two threads off one cache line
            PartialSchedule.empty(problem, instance, insertion, pins is not None),
            Ports.empty(*(tasks, problem.graph.edges, procs) if problem.has_ports else (0, 0, 0)),
        )

    def run(self, instance: Instance, priorities: Floats) -> float:
        decode_rows(instance, frozen(priorities[None]), self, makespan := np.empty(1))
        return float(makespan[0])

    def schedule(self, problem: Problem) -> Schedule:
        return schedule_with(problem, self.partial.placed, self.ports.sends)


@kernel
def decode_rows(instance: Instance, rows: Table, decoder: Decoder, makespans: Floats) -> None:
    for row in range(len(rows)):
        makespans[row] = decode(instance, rows[row], decoder, np.inf)


@inline
def decode(instance: Instance, priorities: Floats, decoder: Decoder, limit: float) -> float:
    """The makespan: inf if it passes `limit` or a task is cut off, and NaN if a priority is.

    Tasks that have started keep their times only where time runs forwards.
    """
    order, choices, partial = decoder.order, decoder.choices, decoder.partial
    if not fill_order(instance.parents, instance.children, priorities, decoder.ordering, order):
        return np.nan
    clear(partial)
    clear_gaps(decoder.ports.gaps)
    # Of identical processors that are still empty, only the first need be tried.
    in_play, makespan = 1 if decoder.are_alike else instance.procs, 0.0
    started = 0 if instance.is_mirrored else len(decoder.started)
    for place in range(-started, len(order)):
        task = as_int(decoder.started[place] if place < 0 else order[place])
        if place >= 0 and started and decoder.has_started[task]:
            continue
        pin = as_int(choices.pins[task])
        in_play = max(in_play, pin + 1, choices.favourites[task] + 1)
        first, end = (as_int(0), in_play) if pin == FREE else (pin, pin + 1)
        spot = _spot_with_transfers(instance, decoder, task, first, end)
        finish = spot.start + run_time(instance, task, spot.proc)
        take(partial, task, spot, finish)
        makespan = larger(makespan, finish + or_zero(instance.tail, task))
        if makespan > limit or makespan == np.inf:
            return np.inf
        in_play = min(max(in_play, spot.proc + 2), instance.procs)
    return makespan


@inline
def _spot_with_transfers(
    instance: Instance, decoder: Decoder, task: int, first: int, end: int
) -> Spot:
    """On ports, a round of trials chooses the processor, and a second one books the transfers."""
    placed, ready, has_ports = decoder.partial.placed, decoder.ready, len(decoder.ports.sends) > 0
    if has_ports:
        sort_edges(instance, decoder.ports, placed.finish, task)
    while True:
        is_trial = has_ports and end - first > 1
        if end - first > 1:
            data_ready(instance, placed.proc, placed.finish, task, ready[:end])
        elif has_ports:
            ready[first] = receive_all(instance, decoder.ports, placed, task, first, is_trial)
        else:
            ready[first] = data_ready_on(instance, placed.proc, placed.finish, task, first)
        spot = _best_spot(instance, decoder, task, first, end, is_trial)
        if not is_trial:
            return spot
        first, end = spot.proc, spot.proc + 1


@inline
def _best_spot(
    instance: Instance, decoder: Decoder, task: int, first: int, end: int, is_trial: bool
) -> Spot:
    partial, ready, needs = decoder.partial, decoder.ready, decoder.partial.needs
    best = Spot(np.inf, first, np.inf, as_int(NONE), as_int(NONE))
    soonest, latest, lead = np.inf, 0.0, first
    is_indexed = len(needs.shortest) > 0 and len(decoder.ports.sends) == 0
    for proc in range(first, end if is_indexed else first):
        soonest, latest = smaller(soonest, ready[proc]), larger(latest, ready[proc])
        clear_from = partial.openings.clear_from[needs.shape[task]]
        is_sooner = larger(clear_from[proc], ready[proc]) < larger(clear_from[lead], ready[lead])
        lead = proc if is_sooner else lead
    # What is too short to change a time holds nothing, and so needs no opening.
    is_indexed = is_indexed and instance.run[task] > 1e-15 * latest
    for step in range(end - first):
        proc = lead if step == 0 else first + step - (first + step <= lead)
        start, run = ready[proc], run_time(instance, task, proc)
        if is_indexed:
            start = larger(start, partial.openings.clear_from[needs.shape[task], proc])
        extra = _surcharge(instance, decoder, task, proc) if end - first > 1 else 0.0
        if is_trial and _beats(decoder.choices, task, start + run + extra, proc, best):
            start = receive_all(instance, decoder.ports, partial.placed, task, proc, is_trial)
        best = _better(decoder, task, best, proc, start, run, extra, np.inf)[0]
    is_shared = partial.openings.root.shape[1] == 1
    for group in range(0 if is_shared else first, (1 if is_shared else end) * is_indexed):
        since = soonest if is_shared else ready[group]
        best = _best_opening(instance, decoder, task, best, group, since, end - first > 1)
    return best


@inline
def _best_opening(
    instance: Instance,
    decoder: Decoder,
    task: int,
    best: Spot,
    group: int,
    ready: float,
    has_choice: bool,
) -> Spot:
    partial, run = decoder.partial, run_time(instance, task, group)
    needs, pool = partial.needs, partial.openings.pool
    shape = as_int(needs.shape[task])
    place, is_root = as_int(partial.openings.root[shape, group]), True
    while ready + run <= best.score:
        place, is_root = next_opening(pool, place, is_root, run, ready + run), False
        if place == NO_OPENING or pool[place].start + run > best.score:
            break
        proc, end = as_int(pool[place].proc), pool[place].end
        start = larger(pool[place].start, decoder.ready[proc])
        if start + run <= end:
            extra = _surcharge(instance, decoder, task, proc) if has_choice else 0.0
            best, reached = _better(decoder, task, best, proc, start, run, extra, end)
            if reached > start:
                node = node_at(partial.profiles, proc, start)
                cut_up(partial.openings, partial.profiles, needs, shape, place, node, reached)
    return best


@inline
def _better(
    decoder: Decoder,
    task: int,
    best: Spot,
    proc: int,
    start: float,
    run: float,
    extra: float,
    until: float,
) -> tuple[Spot, float]:
    """`best`, or a better spot on `proc` from `start` to `until`; and how far the search came."""
    if not _beats(decoder.choices, task, start + run + extra, proc, best):
        return best, start
    latest = smaller(until, best.score * (1 + 1e-15) - run - extra + 1e-300)
    score, _, start, node, follower = earliest_spot(decoder.partial, task, proc, start, run, latest)
    if start < latest and _beats(decoder.choices, task, score + extra, proc, best):
        best = Spot(score + extra, proc, start, node, follower)
    return best, start


@inline
def _beats(choices: Choices, task: int, score: float, proc: int, best: Spot) -> bool:
    if score != best.score or score == np.inf:
        return score < best.score
    favourite = choices.favourites[task]
    return best.proc != favourite and (proc < best.proc or proc == favourite)


@inline
def _surcharge(instance: Instance, decoder: Decoder, task: int, proc: int) -> float:
    """What the choices add to a finish on `proc`."""
    choices, total = decoder.choices, 0.0
    for side in range(2 if choices.prices[0] > 0 else 0):
        edges, length = instance.children if side else instance.parents, 0.0
        for edge in range(edges.first[task], edges.first[task + 1] * (choices.prices[side] > 0)):
            other = edges.task[edge]
            there = as_int(
                choices.favourites[other] if side else decoder.partial.placed.proc[other]
            )
            sender, receiver = (proc, there) if side else (there, proc)
            length += transfer_time(instance, edges.cost[edge], sender, receiver)
        total += choices.prices[side] * length
    return total + choices.bias[task, proc] if len(choices.bias) else total
