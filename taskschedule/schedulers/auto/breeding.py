"""The search for problems that are not plain: a population of schedules, crossed and tightened.

A child follows its mother outside a window of time, and its father within it, after Debels and
Vanhoucke (2007). It is then placed again backwards and forwards, in the order of its own times.
"""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.evaluate.instance import FREE, Instance, run_time
from taskschedule.evaluate.rooms.instance import RoomInstance
from taskschedule.evaluate.rooms.listing import RoomWork, place_by_priority
from taskschedule.jit import as_int, inline, kernel
from taskschedule.model.arrays import Array, Flags, Floats, IntTable, Table
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.randomness import draw

STATUS = np.dtype([("random", np.uint64), ("size", np.int64), ("passes", np.int64)], align=True)
MOST_PASSES = 4  # for one child, while each shortens it
MOST_MUTATIONS = 3
REACH = 5  # how far a task is moved in the order, in run times of a usual task
# The shares of children, and of further passes, in which processors are chosen again.
FREE_CHILDREN, FREE_PASSES = 0.5, 0.2


class Population(NamedTuple):
    """A row a schedule. Its times run forwards, whichever way it was placed."""

    status: Annotated[Array, STATUS]
    makespan: Floats
    mirrored: Flags
    start: Table
    finish: Table
    proc: IntTable
    priorities: Floats
    work: RoomWork

    @classmethod
    def of(cls, instance: RoomInstance, first: Schedule, rows: int, seed: int) -> "Population":
        tasks = instance.times.tasks
        work = RoomWork.empty(instance, pins=np.zeros(tasks))
        status = np.zeros(8, STATUS)  # spare room keeps two searches off one cache line
        status["random"], status["size"] = seed, 1
        return cls(
            status=status,
            makespan=np.full(rows, first.makespan),
            mirrored=np.zeros(rows, bool),
            start=np.tile(first.start, (rows, 1)),
            finish=np.tile(first.finish, (rows, 1)),
            proc=np.tile(first.proc.astype(np.int32), (rows, 1)),
            priorities=np.zeros(tasks),
            work=work._replace(choices=work.choices._replace(favourites=np.zeros(tasks, np.int32))),
        )

    @property
    def size(self) -> int:
        return int(self.status["size"][0])

    @property
    def passes(self) -> int:
        return int(self.status["passes"][0])

    @property
    def best(self) -> int:
        return int(self.makespan[: self.size].argmin())

    def replace_worst(self, giver: "Population", row: int) -> None:
        worst = self.makespan[: self.size].argmax()
        if giver.makespan[row] <= self.makespan[worst]:
            for name in ("makespan", "mirrored", "start", "finish", "proc"):
                getattr(self, name)[worst] = getattr(giver, name)[row]

    def shrink_to(self, size: int) -> None:
        while self.size > size:
            self.replace_worst(self, self.size - 1)
            self.status["size"] -= 1


class Plan(NamedTuple):
    size: int  # that the population is to reach
    passes: int  # placements to make
    target: float
    unit: float  # a usual task's run time


@kernel
def breed(forward: RoomInstance, backward: RoomInstance, herd: Population, plan: Plan) -> None:
    """A child takes its mother's place if it is no longer, so that no one line takes over."""
    status = herd.status[0]
    last, makespan = status.passes + plan.passes, np.inf
    while status.passes < last and not makespan <= plan.target:
        mother, is_new = _below(herd, status.size), status.size < plan.size
        mirrored, reach = not herd.mirrored[mother], REACH * plan.unit / herd.makespan[mother]
        if is_new:
            _shake(herd, mother, mirrored, reach)
        else:
            _cross(herd, mother, _below(herd, status.size), mirrored)
            _mutate(forward.times, herd, reach)
        makespan, is_valid, stop = np.inf, True, min(last, status.passes + MOST_PASSES)
        while True:
            instance, before = backward if mirrored else forward, makespan
            makespan = place_by_priority(instance, herd.priorities, herd.work)
            status.passes += 1
            is_valid = not (mirrored and len(forward.started))  # they start first forwards only
            if status.passes >= stop or makespan == np.inf or (is_valid and not makespan < before):
                break
            _turn_round(herd, plan.unit)
            mirrored = not mirrored
        if is_valid and makespan < np.inf and (is_new or makespan <= herd.makespan[mother]):
            _keep(herd, status.size if is_new else mother, makespan, mirrored)
            status.size += is_new


@inline
def _below(herd: Population, count: int) -> int:
    return int(draw(herd.status) * count)


@inline
def _time(herd: Population, row: int, task: int, mirrored: bool) -> float:
    """When a task begins, seen in that direction, as a share of the makespan."""
    if mirrored:
        return 1 - herd.finish[row, task] / herd.makespan[row]
    return herd.start[row, task] / herd.makespan[row]


@inline
def _shake(herd: Population, mother: int, mirrored: bool, reach: float) -> None:
    """A new member: every task moved a little, and all processors chosen again."""
    choices = herd.work.choices
    for task in range(len(herd.priorities)):
        herd.priorities[task] = draw(herd.status) * reach - _time(herd, mother, task, mirrored)
        choices.pins[task], choices.favourites[task] = FREE, herd.proc[mother, task]


@inline
def _cross(herd: Population, mother: int, father: int, mirrored: bool) -> None:
    width = 0.25 + 0.5 * draw(herd.status)
    opens, choices = draw(herd.status) * (1 - width), herd.work.choices
    free_from = opens if draw(herd.status) < FREE_CHILDREN else np.inf
    for task in range(len(herd.priorities)):
        time, parent = _time(herd, mother, task, mirrored), mother
        if opens <= time < opens + width:
            time, parent = opens + width * _time(herd, father, task, mirrored), father
        herd.priorities[task] = 1e-9 * draw(herd.status) - time
        choices.favourites[task] = herd.proc[parent, task]
        choices.pins[task] = FREE if time >= free_from else choices.favourites[task]


@inline
def _mutate(times: Instance, herd: Population, reach: float) -> None:
    """Move a task in the order, or to the processor of a neighbour or to any."""
    choices = herd.work.choices
    for _ in range(1 + _below(herd, as_int(MOST_MUTATIONS))):
        task = _below(herd, times.tasks)
        if times.procs == 1 or draw(herd.status) < 0.5:
            herd.priorities[task] += (2 * draw(herd.status) - 1) * reach
            continue
        side = times.parents if draw(herd.status) < 0.5 else times.children
        count = as_int(side.first[task + 1] - side.first[task])
        choice, proc = _below(herd, count + 1), _below(herd, times.procs)
        if choice < count:
            proc = choices.favourites[side.task[side.first[task] + choice]]
        choices.pins[task] = proc if run_time(times, task, proc) < np.inf else FREE


@inline
def _turn_round(herd: Population, unit: float) -> None:
    """The last to finish goes first. On the same processors, that is never longer."""
    placed, choices = herd.work.board.placed, herd.work.choices
    is_free = draw(herd.status) < FREE_PASSES
    for task in range(len(herd.priorities)):
        herd.priorities[task] = placed.finish[task] + 1e-9 * unit * draw(herd.status)
        choices.pins[task] = FREE if is_free else placed.proc[task]
        choices.favourites[task] = placed.proc[task]


@inline
def _keep(herd: Population, row: int, makespan: float, mirrored: bool) -> None:
    placed = herd.work.board.placed
    herd.makespan[row], herd.mirrored[row] = makespan, mirrored
    for task in range(len(herd.priorities)):
        start, finish = placed.start[task], placed.finish[task]
        herd.start[row, task] = makespan - finish if mirrored else start
        herd.finish[row, task] = makespan - start if mirrored else finish
        herd.proc[row, task] = placed.proc[task]
