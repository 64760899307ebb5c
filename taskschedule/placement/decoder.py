"""Serial schedule generation: each task in turn takes the first gap in which it finishes first.

This is the one general decoder. It serves the heuristics that rank once, and every search.
"""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_index, as_int, inline, kernel
from taskschedule.model.arrays import Array, Flags, Floats, Indices, Ints, IntTable, Table, frozen
from taskschedule.model.features import CHOICES, PLAIN, SHARING, WAITS, Feature
from taskschedule.model.goal import COST
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.placement.allotment import Allotment, add_up, cost_of, excess_with, spend
from taskschedule.placement.arrivals import data_ready, data_ready_on
from taskschedule.placement.instance import (
    FREE,
    NO_TABLE,
    Instance,
    or_zero,
    run_time,
    transfer_time,
)
from taskschedule.placement.occupancy import (
    Occupancy,
    Spot,
    clear,
    earliest_spot,
    take,
)
from taskschedule.placement.openings import NO_OPENING, cut_up, next_opening
from taskschedule.placement.ordering import OrderWork, fill_order
from taskschedule.placement.port_gaps import clear_gaps
from taskschedule.placement.profiles import node_at
from taskschedule.placement.simd import larger, smaller
from taskschedule.placement.timelines import NONE
from taskschedule.placement.transfers import Ports, receive_all, schedule_with, sort_edges

SUPPORTS = PLAIN | WAITS | SHARING | CHOICES | Feature.PORTS | Feature.DEADLINES | Feature.BUDGETS
# An alternative's rating includes its finish with this weight, even before the due time.
EARLINESS = 1e-3
NO_ROWS = np.zeros((0, 0), np.int32)


class Preferences(NamedTuple):
    """The pins and preferences that steer the decoder's choice of a processor for each task."""

    pins: Ints  # by task: the only processor to try, or FREE
    favourites: Ints  # where each task is expected to go, which wins ties; or FREE
    bias: Table  # added to the finish, by task and class of processor; it may be empty
    prices: Floats  # of a unit of transfer from the parents, and of one to the children


class Batch(NamedTuple):
    """Rows of priorities that are to be decoded, with tables by row and task that may be empty."""

    priorities: Table
    procs: IntTable  # each task's processor, or FREE
    # If this has rows, it gets each task's alternative, and `procs` gets its processor.
    alternatives: IntTable
    makespans: Floats


class Decoder(NamedTuple):
    """The settings and work arrays with which serial schedule generation decodes priorities.

    One decoder serves both an instance and its mirror image, in which time runs backwards.
    """

    ordering: OrderWork
    order: Indices
    started: Indices  # tasks that have already started, which are placed first
    has_started: Flags
    are_alike: bool  # whether the processors are identical
    preferences: Preferences
    allotment: Allotment
    ready: Floats  # by processor: when the current task has its data
    partial: Occupancy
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
        """Return a decoder for the problem, with optional pins and a bias by task and class.

        `insertion=False` leaves idle gaps unfilled, but only on a plain problem, with or without
        deadlines.
        """
        tasks, procs = instance.tasks, instance.procs
        free = np.full(tasks, FREE, np.int32)
        pinned = free.copy() if pins is None else np.array(pins, np.int32)
        insertion = insertion or problem.features not in PLAIN | Feature.DEADLINES
        has_pins = pins is not None or COST in problem.goal.totals
        if problem.has_ports:
            ports = Ports.empty(tasks, problem.graph.edges, procs)
        else:
            ports = Ports.empty(0, 0, 0)
        return cls(
            ordering=OrderWork.empty(tasks),
            order=np.zeros(tasks, np.uint32),
            started=problem.started,
            has_started=np.bincount(problem.started, minlength=tasks) > 0,
            are_alike=problem.identical,
            preferences=Preferences(pinned, free, frozen(bias), np.zeros(2)),
            allotment=Allotment.of(problem),
            ready=np.zeros(procs + 16)[:procs],  # Padding keeps two threads off one cache line.
            partial=Occupancy.empty(problem, instance, insertion, has_pins),
            ports=ports,
        )

    def run(self, instance: Instance, priorities: Floats) -> float:
        """Decode one priority vector, and return the makespan."""
        makespan = np.empty(1)
        decode_rows(instance, Batch(frozen(priorities[None]), NO_ROWS, NO_ROWS, makespan), self)
        return float(makespan[0])

    def schedule(self, problem: Problem) -> Schedule:
        """Return a copy of the schedule that was decoded last, with its chosen modes and cores."""
        if problem.is_open:
            problem = problem.chosen(problem.alternatives.choice_of(self.allotment.chosen))
        return schedule_with(problem, self.partial.placed, self.ports.sends)


@kernel
def decode_rows(instance: Instance, batch: Batch, decoder: Decoder) -> None:
    """Decode each row of a batch."""
    for row in range(len(batch.priorities)):
        for task in range(instance.tasks if len(batch.procs) else 0):
            decoder.preferences.pins[task] = batch.procs[row, task]
        batch.makespans[row] = decode(instance, batch.priorities[row], decoder, np.inf)
        for task in range(instance.tasks if len(batch.alternatives) else 0):
            batch.procs[row, task] = decoder.partial.placed.proc[task]
            batch.alternatives[row, task] = decoder.allotment.chosen[task]


@inline
def decode(instance: Instance, priorities: Floats, decoder: Decoder, limit: float) -> float:
    """Place every task by falling priority where it finishes first, and return the makespan.

    The result is inf if the makespan passes `limit` or a task can run nowhere, and NaN if a
    priority is NaN. Tasks that have started keep their times only where time runs forwards.
    """
    order, preferences = decoder.order, decoder.preferences
    if not fill_order(instance.parents, instance.children, priorities, decoder.ordering, order):
        return np.nan
    clear_decoder(instance, decoder)
    # Of identical processors that are still empty, only the first need be tried.
    procs_to_try = 1 if decoder.are_alike else instance.procs
    makespan = 0.0
    started = 0 if instance.is_mirrored else len(decoder.started)
    # Negative places are those of the tasks that have started.
    for place in range(-started, len(order)):
        task = as_int(decoder.started[place] if place < 0 else order[place])
        if place >= 0 and started and decoder.has_started[task]:
            continue
        pin = as_int(preferences.pins[task])
        procs_to_try = max(procs_to_try, pin + 1, preferences.favourites[task] + 1)
        first, end = (as_int(0), procs_to_try) if pin == FREE else (pin, pin + 1)
        proc, finish = place_task(instance, decoder, task, first, end, True)
        makespan = larger(makespan, finish + or_zero(instance.tail, task))
        if makespan > limit or makespan == np.inf:
            return np.inf
        procs_to_try = min(max(procs_to_try, proc + 2), instance.procs)
    return makespan


@inline
def clear_decoder(instance: Instance, decoder: Decoder) -> None:
    """Make the decoder ready for the first task of a new schedule."""
    clear(decoder.partial)
    clear_gaps(decoder.ports.gaps)
    allotment = decoder.allotment
    add_up(instance, allotment, allotment.alternative, allotment.assigned_proc)


@inline
def place_task(
    instance: Instance, decoder: Decoder, task: int, first: int, end: int, books: bool
) -> tuple[int, float]:
    """Return the processor in `first:end` on which a task ends first, and its finish there.

    The task is booked there only if `books` is true.
    """
    allotment = decoder.allotment
    counted, counted_proc = (
        as_int(allotment.alternative[task]),
        as_int(allotment.assigned_proc[task]),
    )
    spend(instance, allotment, counted, counted_proc, -1.0)
    alternative, spot = _best_alternative(instance, decoder, task, first, end, books)
    finish = spot.start + run_time(instance, alternative, spot.proc)
    if books:
        counted, counted_proc = alternative, spot.proc
        allotment.chosen[task] = alternative
        take(decoder.partial, task, alternative, spot, finish)
    spend(instance, allotment, counted, counted_proc, 1.0)
    return spot.proc, finish


@inline
def _best_alternative(
    instance: Instance, decoder: Decoder, task: int, first: int, end: int, books: bool
) -> tuple[int, Spot]:
    """Return the best alternative for `task`, and its spot on a processor in `first:end`.

    Where cost counts, each pair of an alternative and a processor is rated separately. On ports the
    candidates are only tried, and with `books` one more round books the transfers of the best.
    """
    allotment = decoder.allotment
    placed = decoder.partial.placed
    ready = decoder.ready
    has_ports = len(decoder.ports.sends) > 0
    is_priced = len(allotment.account.core_price) > 0
    if has_ports:
        sort_edges(instance, decoder.ports, placed.finish, task)
    if end - first > 1:
        data_ready(instance, placed.proc, placed.finish, task, ready[:end])
    elif not (has_ports and books) or allotment.is_open[task]:
        ready[first] = data_ready_on(instance, placed.proc, placed.finish, task, first)
    best_alternative = as_int(allotment.alternative[task])
    count = 1
    if allotment.is_open[task]:
        offsets = allotment.account.first
        beyond = min(as_int(offsets[task + 1]), best_alternative + allotment.reach + 1)
        best_alternative = max(as_int(offsets[task]), best_alternative - allotment.reach)
        count = beyond - best_alternative
    best = Spot(np.inf, first, np.inf, as_int(NONE), as_int(NONE))
    rating = (np.inf, np.inf)
    lowest = best_alternative
    has_choice = count * (end - first) > 1
    books_transfers = has_ports and books
    # On ports, round `count` books the transfers. Without a choice, it is the only round.
    for number in range(as_int(books_transfers and not has_choice), count + books_transfers):
        alternative = lowest + number
        is_booking = number == count
        if is_booking:
            alternative = best_alternative
            first, end = best.proc, best.proc + 1
            ready[first] = receive_all(instance, decoder.ports, placed, task, first, False)
        is_by_processor = is_priced and end - first > 1
        is_rated = not is_booking and (count > 1 or is_by_processor)
        if is_rated:
            _fill_terms(instance, allotment, alternative, first, is_by_processor)
        for proc in range(first, end if is_by_processor else first + 1):
            beyond = proc + 1 if is_by_processor else end
            row = as_index(allotment.account.class_of[proc] if is_by_processor else 0)
            soonest = instance.run[alternative]
            if beyond - proc == 1:
                soonest = ready[proc] + run_time(instance, alternative, proc)
            if is_rated and not _is_better(allotment, task, row, soonest, rating):
                continue
            spot = _best_spot(
                instance, decoder, task, alternative, proc, beyond, has_ports and not is_booking
            )
            if not is_rated:
                best = spot
            elif spot.start < np.inf and _is_better(allotment, task, row, spot.score, rating):
                best_alternative, best = alternative, spot
                rating = allotment.terms[row, 0], _value(allotment, task, row, spot.score)
    return best_alternative, best


@inline
def _fill_terms(
    instance: Instance, allotment: Allotment, alternative: int, proc: int, for_each_class: bool
) -> None:
    """Note an alternative's excess over the budgets and its prices, which no finish changes.

    They are noted for each class of processor, or else in the first row for `proc` alone.
    """
    account = allotment.account
    for row in range(len(account.class_first) if for_each_class else 1):
        there = as_int(account.class_first[row]) if for_each_class else proc
        cost = cost_of(instance, account, alternative, there)
        allotment.terms[row, 0] = excess_with(instance, allotment, alternative, there)
        allotment.terms[row, 1] = (
            allotment.weights[0] * allotment.price[alternative] + allotment.weights[1] * cost
        )


@inline
def _value(allotment: Allotment, task: int, row: int, finish: float) -> float:
    """Return a finish, or the task's due time if that is later, plus the prices in `row`."""
    return larger(finish, allotment.due[task]) + EARLINESS * finish + allotment.terms[row, 1]


@inline
def _is_better(
    allotment: Allotment, task: int, row: int, finish: float, rating: tuple[float, float]
) -> bool:
    """Return whether a finish with the terms in `row` beats a `rating` of excess and then value."""
    excess = allotment.terms[row, 0]
    if excess != rating[0]:
        return excess < rating[0]
    return _value(allotment, task, row, finish) < rating[1]


@inline
def _best_spot(
    instance: Instance,
    decoder: Decoder,
    task: int,
    alternative: int,
    first: int,
    end: int,
    is_trial: bool,
) -> Spot:
    """Return the spot with the best score for one alternative, on the processors `first:end`.

    With `is_trial`, the transfers to each promising processor are tried on the ports.
    """
    partial = decoder.partial
    ready = decoder.ready
    needs = decoder.partial.needs
    best = Spot(np.inf, first, np.inf, as_int(NONE), as_int(NONE))
    soonest = np.inf
    latest = 0.0
    leader = first
    is_indexed = len(needs.shortest) > 0 and len(decoder.ports.sends) == 0
    # With an index of openings, the processor that is clear soonest leads, and is tried first.
    for proc in range(first, end if is_indexed else first):
        soonest, latest = smaller(soonest, ready[proc]), larger(latest, ready[proc])
        clear_from = partial.openings.clear_from[needs.shape[alternative]]
        is_sooner = larger(clear_from[proc], ready[proc]) < larger(
            clear_from[leader], ready[leader]
        )
        leader = proc if is_sooner else leader
    # What is too short to change a time holds nothing, and so needs no opening.
    is_indexed = is_indexed and instance.run[alternative] > 1e-15 * latest
    for step in range(end - first):
        proc = leader if step == 0 else first + step - (first + step <= leader)
        start = ready[proc]
        run = run_time(instance, alternative, proc)
        if is_indexed:
            start = larger(start, partial.openings.clear_from[needs.shape[alternative], proc])
        surcharge = _surcharge(instance, decoder, task, proc) if end - first > 1 else 0.0
        if is_trial and _beats(decoder.preferences, task, start + run + surcharge, proc, best):
            start = receive_all(instance, decoder.ports, partial.placed, task, proc, is_trial)
        best, _ = _improve_spot(
            decoder, task, alternative, best, proc, start, run, surcharge, np.inf
        )
    # With an index, search the earlier openings too: one shared tree, or one for each processor.
    is_shared = partial.openings.root.shape[1] == 1
    for group in range(0 if is_shared else first, (1 if is_shared else end) * is_indexed):
        since = soonest if is_shared else ready[group]
        best = _best_opening(
            instance, decoder, task, alternative, best, group, since, end - first > 1
        )
    return best


@inline
def _best_opening(
    instance: Instance,
    decoder: Decoder,
    task: int,
    alternative: int,
    best: Spot,
    group: int,
    ready: float,
    has_choice: bool,
) -> Spot:
    """Return `best`, or a better spot in the indexed openings of one group of processors.

    Openings that turn out to have filled up are cut up on the way.
    """
    partial = decoder.partial
    run = run_time(instance, alternative, group)
    needs = partial.needs
    pool = partial.openings.pool
    shape = as_int(needs.shape[alternative])
    place = as_int(partial.openings.root[shape, group])
    is_root = True
    while ready + run <= best.score:
        place = next_opening(pool, place, is_root, run, ready + run)
        is_root = False
        if place == NO_OPENING or pool[place].start + run > best.score:
            break
        proc = as_int(pool[place].proc)
        end = pool[place].end
        start = larger(pool[place].start, decoder.ready[proc])
        if start + run <= end:
            surcharge = _surcharge(instance, decoder, task, proc) if has_choice else 0.0
            best, reached = _improve_spot(
                decoder, task, alternative, best, proc, start, run, surcharge, end
            )
            if reached > start:
                node = node_at(partial.profiles, proc, start)
                cut_up(partial.openings, partial.profiles, needs, shape, place, node, reached)
    return best


@inline
def _improve_spot(
    decoder: Decoder,
    task: int,
    alternative: int,
    best: Spot,
    proc: int,
    start: float,
    run: float,
    surcharge: float,
    until: float,
) -> tuple[Spot, float]:
    """Return `best`, or a better spot on `proc` that starts between `start` and `until`.

    The second value is the time that the search reached.
    """
    if not _beats(decoder.preferences, task, start + run + surcharge, proc, best):
        return best, start
    latest = smaller(until, best.score * (1 + 1e-15) - run - surcharge + 1e-300)
    score, _, start, node, follower = earliest_spot(
        decoder.partial, alternative, proc, start, run, latest
    )
    if start < latest and _beats(decoder.preferences, task, score + surcharge, proc, best):
        best = Spot(score + surcharge, proc, start, node, follower)
    return best, start


@inline
def _beats(preferences: Preferences, task: int, score: float, proc: int, best: Spot) -> bool:
    """Return whether a spot with this `score` on `proc` is better than `best`.

    Ties go to the task's favourite processor, and then to the lower-numbered one.
    """
    if score != best.score or score == np.inf:
        return score < best.score
    favourite = preferences.favourites[task]
    return best.proc != favourite and (proc < best.proc or proc == favourite)


@inline
def _surcharge(instance: Instance, decoder: Decoder, task: int, proc: int) -> float:
    """Return the penalty added to a task's finish on `proc`: its bias and its priced transfers."""
    preferences = decoder.preferences
    total = 0.0
    # Side 0 is the parents, and side 1 the children. Neither counts if side 0 has no price.
    for side in range(2 if preferences.prices[0] > 0 else 0):
        edges = instance.children if side else instance.parents
        length = 0.0
        for edge in range(
            edges.first[task], edges.first[task + 1] * (preferences.prices[side] > 0)
        ):
            other = edges.task[edge]
            other_proc = as_int(
                preferences.favourites[other] if side else decoder.partial.placed.proc[other]
            )
            sender, receiver = (proc, other_proc) if side else (other_proc, proc)
            length += transfer_time(instance, edges.cost[edge], sender, receiver)
        total += preferences.prices[side] * length
    if len(preferences.bias):
        total += preferences.bias[task, instance.class_of[proc]]
    return total
