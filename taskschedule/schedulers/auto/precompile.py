"""On first use, the search compiles in a second process while this one compiles the heuristics."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator

from taskschedule import compiling
from taskschedule.evaluate.instance import Placement, instance_of
from taskschedule.evaluate.rooms.instance import room_instance_of
from taskschedule.jit import awaits_caching
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.problem import Problem
from taskschedule.schedulers.auto.annealing import Settings, anneal
from taskschedule.schedulers.auto.breeding import Plan, Population, breed
from taskschedule.schedulers.auto.chain import Chain


@contextlib.contextmanager
def compiling_search(threads: int, is_plain: bool) -> Iterator[Callable[[], None]]:
    """Gives a function that waits for the helper. Should it fail, the search compiles here."""
    helper = None
    search = anneal if is_plain else breed
    if threads > 1 and awaits_caching(search) and not getattr(sys, "frozen", False):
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
    problem = Problem(TaskGraph.from_edges({0: 1}), Machine(1))
    if is_plain:
        instance, settings = instance_of(problem), Settings(0.0, 0.0, 0.0, False, 0.0)
        anneal(instance, instance, Chain.empty(instance, 0), settings, 0, 0)
    else:
        rooms = room_instance_of(problem)
        first = Placement.empty(1).schedule(problem)
        breed(rooms, rooms, Population.of(rooms, first, 1, 0), Plan(0, 0, 0.0, 0.0))
