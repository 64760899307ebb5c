"""On first use, the search compiles in a second process while this one compiles the heuristics."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator

import numpy as np

from taskschedule import compiling, jit
from taskschedule.evaluate.rooms.instance import room_instance_of
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.schedulers.auto.annealing.team import HOT, Annealers
from taskschedule.schedulers.auto.breeding import Plan, Population, breed
from taskschedule.schedulers.auto.shaking import Shakers
from taskschedule.schedulers.auto.soft.team import Softeners
from taskschedule.schedulers.auto.tabu.team import Walkers
from taskschedule.schedulers.auto.teams import Ground
from taskschedule.schedulers.run import Run


@contextlib.contextmanager
def compiling_search(threads: int, is_plain: bool) -> Iterator[Callable[[], None]]:
    """Gives a function that waits for the helper. Should it fail, the search compiles here."""
    helper = None
    search = "anneal" if is_plain else "breed"
    if threads > 1 and jit.native().awaits_caching(search) and not getattr(sys, "frozen", False):
        code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; "
        code += f"m.compile_search({is_plain})"
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        with contextlib.suppress(OSError, TypeError):
            helper = subprocess.Popen(
                [sys.executable, "-c", code], stdin=pipe, stdout=quiet, stderr=quiet
            )

    def wait() -> None:
        if helper is not None:
            compiling.started()
            try:
                if is_plain:  # this process's share
                    ground, starts = _smallest_ground()
                    Shakers(ground, starts).advance(0, 0.0, 0, 0)
                helper.wait()
            finally:
                compiling.ended()

    try:
        yield wait
    finally:
        if helper is not None:
            helper.kill()
            helper.communicate()


def _end_with_parent() -> None:
    """However the parent ends, the pipe from it closes."""
    os.read(0, 1)
    os._exit(1)


def compile_search(is_plain: bool) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    ground, starts = _smallest_ground()
    if is_plain:
        for team in (
            Walkers(ground, starts),
            Softeners(ground, 1),
            Annealers(ground, starts, HOT),
        ):
            team.advance(0, 0.0, 0, 0)
    else:
        rooms = room_instance_of(ground.run.problem)
        breed(rooms, rooms, Population.of(rooms, starts[0], 1, 0), Plan(0, 0, 0.0, 0.0))


def _smallest_ground() -> tuple[Ground, list[Schedule]]:
    run = Run(Problem(TaskGraph.from_edges({0: 1}), Machine(1)))
    run.offer(start := Schedule(run.problem, np.zeros(1, np.int32), np.zeros(1), np.ones(1)))
    return Ground(run), [start]
