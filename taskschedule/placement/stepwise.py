"""The decoder, one task at a time, for schedulers that make their own choices."""

import copy
from collections.abc import Iterator
from typing import NamedTuple, Self, TypeVar, cast

import numpy as np

from taskschedule.jit import as_int, kernel
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule, schedule_of_runs
from taskschedule.placement.copies.bookings import (
    Bookings,
    book_run,
    clear_bookings,
    finish_there,
    first_start_from,
    latest_input,
)
from taskschedule.placement.decoder import Decoder, clear_decoder, place_task
from taskschedule.placement.instance import FREE, NO_TIMES, Instance, instance_of, run_time

State = TypeVar("State", bound=tuple)

# In place of a task, this clears the schedule.
CLEAR = -1
# At most this many earlier states are kept, from which steps can be taken again.
MOST_CHECKPOINTS = 8


class Step(NamedTuple):
    """A task that was placed, with its processor, its finish and the makespan after it."""

    task: int
    proc: int
    finish: float
    makespan: float


class Stepper:
    """A schedule that is built by placing one task after another, and can take steps back.

    It checks nothing: a task's parents must have been placed. Bookings can't be removed, so going
    back restores an earlier state, and takes the steps since then again.
    """

    def __init__(self, problem: Problem, insertion: bool = True) -> None:
        self.problem = problem
        self.insertion = insertion
        self.instance = instance_of(problem)._replace(procs=problem.machine.procs)
        self.steps: list[Step] = []
        self._allocate(runs=2 * self.instance.tasks)

    def _allocate(self, runs: int) -> None:
        """Make a state without tasks, which with copies has room for so many runs."""
        problem, instance = self.problem, self.instance
        self._state: Decoder | Bookings
        if problem.goal.duplicate:
            self._state = Bookings.empty(problem, instance, runs, self.insertion)
        else:
            pins = np.full(instance.tasks, FREE)
            self._state = Decoder.of(problem, instance, self.insertion, pins)
        self._run(CLEAR, FREE, NO_TIMES)
        self._arrays = list(_changing_arrays(self._state))
        # The state holds this many steps, of which any beyond `_agreed` have been taken back.
        self._booked = self._agreed = 0
        self._checkpoints = {0: self._snapshot()}

    @property
    def makespan(self) -> float:
        return self.steps[-1].makespan if self.steps else 0.0

    def finishes(self, task: int) -> Floats:
        """Return when `task` would end on each processor, or inf where it can't run."""
        self._catch_up()
        finishes = np.empty(self.instance.procs)
        self._run(task, FREE, finishes)
        return finishes

    def place(self, task: int, proc: int) -> bool:
        """Place `task` on `proc`, or for FREE where it ends first; return whether it could."""
        state = self._state
        if isinstance(state, Bookings) and len(self.steps) == len(state.task):
            self._allocate(runs=2 * len(self.steps))
        self._catch_up()
        proc, finish = self._run(task, proc, NO_TIMES)
        self._booked += 1
        if finish == np.inf:
            return False
        self.steps.append(Step(task, proc, finish, max(finish, self.makespan)))
        self._agreed += 1
        return True

    def undo(self) -> Step:
        """Take the last step back, and return it."""
        step = self.steps.pop()
        self._agreed = min(self._agreed, len(self.steps))
        self._checkpoints.pop(len(self.steps) + 1, None)
        return step

    def copy(self) -> Self:
        """Return a stepper in the same state, which goes on by itself."""
        self._catch_up()
        twin = copy.copy(self)
        twin.steps = self.steps.copy()
        twin._state = _copied(self._state)
        twin._arrays = list(_changing_arrays(twin._state))
        twin._checkpoints = self._checkpoints.copy()
        return twin

    def schedule(self) -> Schedule:
        """Return the schedule, once every task has been placed."""
        self._catch_up()
        if isinstance(self._state, Bookings):
            return schedule_of_runs(self.problem, self._state.runs())
        return self._state.schedule(self.problem)

    def _run(self, task: int, proc: int, finishes: Floats) -> tuple[int, float]:
        if isinstance(self._state, Bookings):
            return _step_with_copies(self.instance, self._state, task, proc, finishes)
        return _step(self.instance, self._state, task, proc, finishes)

    def _snapshot(self) -> list[Array]:
        return [array.copy() for array in self._arrays]

    def _catch_up(self) -> None:
        """Bring the state in line with `steps`, if steps have been taken back since it was used."""
        count = len(self.steps)
        if self._booked == self._agreed == count:
            return
        latest = max(self._checkpoints)
        for array, saved in zip(self._arrays, self._checkpoints[latest], strict=True):
            array[...] = saved
        for number in range(latest, count):
            self._run(self.steps[number].task, self.steps[number].proc, NO_TIMES)
            # One checkpoint halfway keeps a long series of undos from starting afresh each time.
            if number + 1 == count or (number == (latest + count) // 2 and count - latest > 16):
                self._checkpoints[number + 1] = self._snapshot()
        while len(self._checkpoints) > MOST_CHECKPOINTS:
            del self._checkpoints[sorted(self._checkpoints)[1]]
        self._booked = self._agreed = count


def _changing_arrays(state: tuple[object, ...]) -> Iterator[Array]:
    """Yield the arrays of a nest of tuples that kernels may write to."""
    for part in state:
        if isinstance(part, tuple):
            yield from _changing_arrays(part)
        elif isinstance(part, np.ndarray) and part.flags.writeable and part.size:
            yield part


def _copied(state: State) -> State:
    """Return a nest of named tuples with copies of the arrays that kernels may write to."""
    parts = list(state)
    for place, part in enumerate(parts):
        if isinstance(part, tuple):
            parts[place] = _copied(part)
        elif isinstance(part, np.ndarray) and part.flags.writeable and part.size:
            parts[place] = part.copy()
    return cast(State, tuple.__new__(type(state), parts))


@kernel
def _step(
    instance: Instance, decoder: Decoder, task: int, proc: int, finishes: Floats
) -> tuple[int, float]:
    """Fill `finishes` for each processor, or if it is empty place the task and say where."""
    if task == CLEAR:
        clear_decoder(instance, decoder)
        return proc, 0.0
    books = len(finishes) == 0
    finish = 0.0
    for number in range(1 if books else instance.procs):
        first = proc if books else number
        first, end = (as_int(0), instance.procs) if first == FREE else (first, first + 1)
        proc, finish = place_task(instance, decoder, task, first, end, books)
        if not books:
            finishes[number] = finish
    return proc, finish


@kernel
def _step_with_copies(
    instance: Instance, bookings: Bookings, task: int, proc: int, finishes: Floats
) -> tuple[int, float]:
    """Fill `finishes` for each processor, or if it is empty book a run and say where."""
    if task == CLEAR:
        clear_bookings(bookings)
        return proc, 0.0
    first, end = (as_int(0), instance.procs) if proc == FREE else (proc, proc + 1)
    best, best_start, best_finish = first, np.inf, np.inf
    for other in range(first, end):
        ready = latest_input(instance, bookings, task, other)[0]
        start = first_start_from(instance, bookings, task, other, ready)
        finish = start + run_time(instance, task, other)
        if finish_there(bookings, task, other) < np.inf:
            finish = np.inf
        if len(finishes):
            finishes[other] = finish
        if finish < best_finish:
            best, best_start, best_finish = other, start, finish
    if best_finish < np.inf and len(finishes) == 0:
        book_run(instance, bookings, task, best, best_start)
    return best, best_finish
