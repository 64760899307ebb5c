"""Ctrl-C, and the SIGTERM that `timeout`, Slurm and Docker send: both stop a command gently."""

import _thread
import contextlib
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

# `timeout` signals the command and then its whole group. So soon, a repeat is the same request.
ECHO_SECONDS = 1.0


@dataclass
class _Requests:
    latest: float = -math.inf
    spare: bool = False  # whether the next one is let pass


_requests = _Requests()


def _on_signal(*_: object) -> None:
    if time.monotonic() - _requests.latest < ECHO_SECONDS:
        return
    spare, _requests.spare, _requests.latest = _requests.spare, False, time.monotonic()
    if not spare:
        raise KeyboardInterrupt


def _on_unraisable(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an interrupt that lands in a destructor or a callback from C: send it again."""
    if not isinstance(lost.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(lost)
        return
    _requests.latest = -math.inf
    threading.Timer(0.05, _thread.interrupt_main, [signal.SIGTERM]).start()


def listen() -> None:
    signal.signal(signal.SIGTERM, _on_signal)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as in a background job
        signal.signal(signal.SIGINT, _on_signal)
    sys.unraisablehook = _on_unraisable


@contextlib.contextmanager
def finishing() -> Iterator[None]:
    """A first request to stop is about to be met anyway, so it does not cut this block short."""
    _requests.spare = _requests.latest == -math.inf
    try:
        yield
    finally:
        _requests.spare = False
