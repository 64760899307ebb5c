"""The placement for processors with room, from priorities."""

from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.instance import FREE, NO_TABLE, Placement
from taskschedule.evaluate.ordering import OrderWork, fill_order
from taskschedule.evaluate.rooms.instance import RoomInstance
from taskschedule.evaluate.rooms.placing import Board, Choices, place_all
from taskschedule.jit import inline, kernel
from taskschedule.model.arrays import Array, Floats, Indices, Table, frozen


class RoomWork(NamedTuple):
    ordering: OrderWork
    order: Indices
    choices: Choices
    board: Board

    @property
    def placed(self) -> Placement:
        return self.board.placed

    @classmethod
    def empty(
        cls, instance: RoomInstance, pins: Array | None = None, bias: Table = NO_TABLE
    ) -> "RoomWork":
        tasks = instance.times.tasks
        pinned = np.array(np.full(tasks, FREE) if pins is None else pins, np.int32)
        choices = Choices(pinned, np.zeros(0, np.int32), frozen(bias))
        order = np.zeros(tasks, np.uint32)
        return cls(OrderWork.empty(tasks), order, choices, Board.empty(instance, pins is not None))


def place_in_rooms(
    instance: RoomInstance, priorities: Floats, pins: Array | None = None, bias: Table = NO_TABLE
) -> Placement:
    work = RoomWork.empty(instance, pins, bias)
    evaluate_in_rooms(instance, frozen(priorities[None]), work, np.empty(1))
    return work.placed


@kernel
def evaluate_in_rooms(
    instance: RoomInstance, rows: Table, work: RoomWork, makespans: Floats
) -> None:
    for row in range(len(rows)):
        makespans[row] = place_by_priority(instance, rows[row], work)


@inline
def place_by_priority(instance: RoomInstance, priorities: Floats, work: RoomWork) -> float:
    """The makespan; NaN if a priority is."""
    times = instance.times
    if not fill_order(times.parents, times.children, priorities, work.ordering, work.order):
        return np.nan
    return place_all(instance, work.order, work.choices, work.board)
