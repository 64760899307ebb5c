"""Who is told when a kernel compiles, and a clock that leaves compilation out."""

import contextlib
import gc
import time
from collections.abc import Callable, Iterator

listeners: list[Callable[[], None]] = []
_depth = 0
_began = 0.0
_spent = 0.0
_collecting = True


def started() -> None:
    _stop_clock()
    for listener in listeners:
        listener()


@contextlib.contextmanager
def off_the_clock() -> Iterator[None]:
    """For loading the compiler, of which nobody is told."""
    _stop_clock()
    try:
        yield
    finally:
        ended()


def _stop_clock() -> None:
    global _depth, _began, _collecting
    if _depth == 0:
        _collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and few of them die
        _began = time.perf_counter()
    _depth += 1


def ended() -> None:
    global _depth, _spent
    if _depth == 1:
        _spent += time.perf_counter() - _began
        if _collecting:
            gc.enable()
    _depth -= 1


def clock() -> float:
    """Seconds on a clock that stands still while a kernel compiles."""
    return (_began if _depth else time.perf_counter()) - _spent
