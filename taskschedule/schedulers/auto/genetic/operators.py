"""Crossover, mutation and justification in one population of schedules.

A child follows its mother outside a window of time, and its father within it, after Debels and
Vanhoucke (2007). It is then placed again backwards and forwards, in the order of its own times.
"""

from typing import Annotated, NamedTuple

import numpy as np

from taskschedule.evaluate.instance import FREE, Instance, run_time
from taskschedule.evaluate.serial import Decoder, decode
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
    decoder: Decoder

    @classmethod
    def of(cls, instance: Instance, first: Schedule, rows: int, seed: int) -> "Population":
        tasks = instance.tasks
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
            decoder=Decoder.of(first.problem, instance, pins=np.zeros(tasks)),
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


class Settings(NamedTuple):
    size: int  # that the population is to reach
    passes: int  # placements to make
    target: float
    unit: float  # a usual task's run time


@kernel
def evolve(
    forward: Instance, backward: Instance, population: Population, settings: Settings
) -> None:
    """A child takes its mother's place if it is no longer, so that no one line takes over."""
    status = population.status[0]
    last, makespan = status.passes + settings.passes, np.inf
    while status.passes < last and not makespan <= settings.target:
        mother, is_new = _below(population, status.size), status.size < settings.size
        mirrored, reach = (
            not population.mirrored[mother],
            REACH * settings.unit / population.makespan[mother],
        )
        if is_new:
            _perturb(population, mother, mirrored, reach)
        else:
            _cross(population, mother, _below(population, status.size), mirrored)
            _mutate(forward, population, reach)
        makespan, is_valid, stop = np.inf, True, min(last, status.passes + MOST_PASSES)
        while True:
            instance, before = backward if mirrored else forward, makespan
            makespan = decode(instance, population.priorities, population.decoder, np.inf)
            status.passes += 1
            is_valid = not (mirrored and len(population.decoder.started))
            if status.passes >= stop or makespan == np.inf or (is_valid and not makespan < before):
                break
            _justify(population, settings.unit)
            mirrored = not mirrored
        if is_valid and makespan < np.inf and (is_new or makespan <= population.makespan[mother]):
            _keep(population, status.size if is_new else mother, makespan, mirrored)
            status.size += is_new


@inline
def _below(population: Population, count: int) -> int:
    return int(draw(population.status) * count)


@inline
def _time(population: Population, row: int, task: int, mirrored: bool) -> float:
    """When a task begins, seen in that direction, as a share of the makespan."""
    if mirrored:
        return 1 - population.finish[row, task] / population.makespan[row]
    return population.start[row, task] / population.makespan[row]


@inline
def _perturb(population: Population, mother: int, mirrored: bool, reach: float) -> None:
    """A new member: every task moved a little, and all processors chosen again."""
    choices = population.decoder.choices
    for task in range(len(population.priorities)):
        population.priorities[task] = draw(population.status) * reach - _time(
            population, mother, task, mirrored
        )
        choices.pins[task], choices.favourites[task] = FREE, population.proc[mother, task]


@inline
def _cross(population: Population, mother: int, father: int, mirrored: bool) -> None:
    width = 0.25 + 0.5 * draw(population.status)
    opens, choices = draw(population.status) * (1 - width), population.decoder.choices
    free_from = opens if draw(population.status) < FREE_CHILDREN else np.inf
    for task in range(len(population.priorities)):
        time, parent = _time(population, mother, task, mirrored), mother
        if opens <= time < opens + width:
            time, parent = opens + width * _time(population, father, task, mirrored), father
        population.priorities[task] = 1e-9 * draw(population.status) - time
        choices.favourites[task] = population.proc[parent, task]
        choices.pins[task] = FREE if time >= free_from else choices.favourites[task]


@inline
def _mutate(times: Instance, population: Population, reach: float) -> None:
    """Move a task in the order, or to the processor of a neighbour or to any."""
    choices = population.decoder.choices
    for _ in range(1 + _below(population, as_int(MOST_MUTATIONS))):
        task = _below(population, times.tasks)
        if times.procs == 1 or draw(population.status) < 0.5:
            population.priorities[task] += (2 * draw(population.status) - 1) * reach
            continue
        side = times.parents if draw(population.status) < 0.5 else times.children
        count = as_int(side.first[task + 1] - side.first[task])
        choice, proc = _below(population, count + 1), _below(population, times.procs)
        if choice < count:
            proc = choices.favourites[side.task[side.first[task] + choice]]
        choices.pins[task] = proc if run_time(times, task, proc) < np.inf else FREE


@inline
def _justify(population: Population, unit: float) -> None:
    """The last to finish goes first. On the same processors, that is never longer."""
    placed, choices = population.decoder.partial.placed, population.decoder.choices
    is_free = draw(population.status) < FREE_PASSES
    for task in range(len(population.priorities)):
        population.priorities[task] = placed.finish[task] + 1e-9 * unit * draw(population.status)
        choices.pins[task] = FREE if is_free else placed.proc[task]
        choices.favourites[task] = placed.proc[task]


@inline
def _keep(population: Population, row: int, makespan: float, mirrored: bool) -> None:
    placed = population.decoder.partial.placed
    population.makespan[row], population.mirrored[row] = makespan, mirrored
    for task in range(len(population.priorities)):
        start, finish = placed.start[task], placed.finish[task]
        population.start[row, task] = makespan - finish if mirrored else start
        population.finish[row, task] = makespan - start if mirrored else finish
        population.proc[row, task] = placed.proc[task]
