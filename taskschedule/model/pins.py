"""The processor that a pin stands for."""

import re

import numpy as np

from taskschedule.caller import option
from taskschedule.errors import InputError
from taskschedule.model.arrays import Ints
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.text import counted, listed, quoted

ANY = -1
_NUMBERED = re.compile(r"P?([0-9]{1,9})")


def _number(pin: str | int) -> int | None:
    if isinstance(pin, int):
        return pin
    return int(match[1]) if (match := _NUMBERED.fullmatch(pin)) else None


def pins_used(graph: TaskGraph) -> int:
    """The fewest processors without names that the pins can stand for."""
    numbers = [_number(pin) for pin in set(graph.pin or ()) if pin is not None]
    known = {number for number in numbers if number is not None}
    return max(len(known) + numbers.count(None), max(known, default=-1) + 1)


def named_by_pins(machine: Machine, graph: TaskGraph) -> Machine:
    """Pins name processors that have no names, in order of first use, past those they number."""
    if machine.names or not graph.pin:
        return machine
    pins = [pin for pin in dict.fromkeys(graph.pin) if pin is not None]
    if not (names := [str(pin) for pin in pins if _number(pin) is None]):
        return machine
    numbered = set(map(_number, pins))
    free = [proc for proc in range(machine.procs) if proc not in numbered]
    if len(names) > len(free):
        raise InputError(
            f"tasks are pinned to {listed(pins)}, but the machine has only "
            f"{counted(machine.procs, 'processor')}. Add processors, or read it with "
            + option(fields={"ignore": "pin"})
        )
    given = dict(zip(free, names, strict=False))
    return machine.replace(names=[given.get(proc, f"P{proc}") for proc in range(machine.procs)])


def pinned_procs(graph: TaskGraph, machine: Machine) -> Ints | None:
    """Each task's processor, or ANY. None if no task is pinned."""
    if not graph.pin:
        return None
    names = {name: proc for proc, name in reversed(list(enumerate(machine.names or ())))}
    procs: dict[str | int | None, int] = {None: ANY}
    for pin in dict.fromkeys(pin for pin in graph.pin if pin is not None):
        proc = names.get(pin, _number(pin)) if isinstance(pin, str) else pin
        if proc is None or proc >= machine.procs:
            named = f" ({listed(machine.names)})" if machine.names else ""
            raise InputError(
                f"task {quoted(graph.ids[graph.pin.index(pin)])} is pinned to {quoted(pin)}, "
                f"but the processors are 0 to {machine.procs - 1}{named}"
            )
        procs[pin] = proc
    return np.array([procs[pin] for pin in graph.pin], np.int32)
