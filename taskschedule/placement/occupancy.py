"""The occupancy of the processors, which records the bookings and finds where a task fits."""

from typing import NamedTuple

import numpy as np

from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Flags, frozen
from taskschedule.model.problem import Problem
from taskschedule.placement.instance import Instance, Placement
from taskschedule.placement.needs import Needs, needs_of
from taskschedule.placement.openings import Openings, clear_openings, note_booking
from taskschedule.placement.profiles import (
    Profiles,
    clear_profiles,
    earliest_fit,
    node_at,
    take_capacity,
)
from taskschedule.placement.timelines import NONE, Timelines, book, clear_timelines, earliest_slot


class Occupancy(NamedTuple):
    """A schedule under construction: the tasks placed so far, and the capacity that is left.

    `slots` holds the idle gaps of processors that run one task at a time, and `profiles` the free
    amounts of all other resources.
    """

    needs: Needs
    alone: Flags  # by alternative: whether it holds a processor that runs one task at a time
    slots: Timelines
    profiles: Profiles
    openings: Openings
    placed: Placement

    @classmethod
    def empty(
        cls, problem: Problem, instance: Instance, insertion: bool, has_pins: bool
    ) -> "Occupancy":
        """Allocate an occupancy, which a kernel must `clear` before its first use.

        With `insertion`, idle gaps are kept so that later tasks can fill them.
        """
        alternatives = problem.by_alternative
        needs = needs_of(problem, instance.procs)
        keeps_gaps = insertion and alternatives.one_at_a_time
        are_alike = not (has_pins or len(instance.run_by_class) or len(instance.bandwidth))
        return cls(
            needs=needs,
            alone=frozen((alternatives.cores_held > 0) & alternatives.one_at_a_time, bool),
            slots=Timelines.empty(instance.tasks if keeps_gaps else 0, instance.procs),
            profiles=Profiles.empty(needs, instance.tasks),
            openings=Openings.empty(needs, instance.tasks, 1 if are_alike else instance.procs),
            placed=Placement.empty(instance.tasks),
        )


class Spot(NamedTuple):
    """A candidate processor and start time for a task, with a score of which less is better."""

    score: float
    proc: int
    start: float
    node: int  # the profile node that contains `start`, or NONE
    follower: int  # the task before which this one is inserted, or NONE


@inline
def clear(partial: Occupancy) -> None:
    """Remove every booking from the occupancy."""
    clear_timelines(partial.slots)
    clear_profiles(partial.profiles, partial.needs)
    clear_openings(partial.openings, partial.needs)


@inline
def earliest_spot(
    partial: Occupancy, alternative: int, proc: int, start: float, run: float, latest: float
) -> Spot:
    """Return the first spot on `proc`, from `start` on, where an alternative fits for `run`.

    The spot's score is its finish. The search gives up at `latest`, and then returns a start that
    is no earlier than that.
    """
    node = as_int(NONE)
    follower = as_int(NONE)
    is_alone = partial.alone[alternative]
    while start < latest:
        if is_alone:
            start, follower = earliest_slot(partial.slots, proc, start, run)
        if partial.needs.amount.shape[1] == 0 or start + run == start:
            node = NONE
            break
        offered = start
        node = node_at(partial.profiles, proc, start)
        start, node = earliest_fit(
            partial.profiles, partial.needs, alternative, node, start, run, latest
        )
        if start == offered or not is_alone:
            break
    return Spot(start + run, proc, start, node, follower)


@inline
def take(partial: Occupancy, task: int, alternative: int, spot: Spot, finish: float) -> None:
    """Place `task` at `spot`, and book the processor time and resources that it holds."""
    placed = partial.placed
    needs = partial.needs
    proc = spot.proc
    placed.proc[task], placed.start[task], placed.finish[task] = proc, spot.start, finish
    if finish == np.inf:
        return
    if spot.node != NONE:
        node = take_capacity(
            partial.profiles, needs, alternative, proc, spot.node, spot.start, finish
        )
        if len(needs.shortest):
            note_booking(partial.openings, partial.profiles, needs, proc, node, finish)
    if partial.alone[alternative] and len(partial.slots.widest) > 1:
        book(partial.slots, proc, task, spot.start, finish, spot.follower)
    elif partial.alone[alternative]:
        partial.slots.free[proc] = finish
