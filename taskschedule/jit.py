"""How hot loops are compiled and cached.

Kernels are compiled without numba's runtime, so they can't allocate and pay for no reference
counts: callers hand them their work arrays. Each is called with one signature only, because numba's
cache can mix up two signatures that two processes write at once.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from taskschedule import compiling

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. A helper is compiled again for each mix of integer types that it is given.
as_int: Callable[[Any], int] = cast(Any, np.int64)
as_index: Callable[[Any], int] = cast(Any, np.uint32)
as_proc: Callable[[Any], int] = cast(Any, np.int32)

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk where a folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    if folder := _cache_folder():
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            # numba falls back on other folders, in which it would miss a change to a callee.
            if Path((cache := _ForgivingCache(function)).cache_path).is_relative_to(folder):
                compiled._cache = cache
        except RuntimeError:  # it found none
            pass
        finally:
            numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):
    """A damaged entry is compiled again, and one that can't be saved is done without."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers."""
    compile_part = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compile_part(function))


def awaits_caching(function: Any) -> bool:
    """Whether the kernel has yet to be compiled, and another process could do that for this one."""
    folder, name = _cache_folder(), function.__name__
    return not function.signatures and bool(folder and not any(folder.glob(f"*/*.{name}-*.nbi")))


def _source_digest() -> str:
    """numba misses a change to a callee in another file, so all kernel sources name the folder.

    Their places and dates count too, as they do for numba: what the folder holds is then current.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"taskschedule.jit import" in source or b"from numba" in source:
            digest.update(source + f"{path} {path.stat().st_mtime_ns}".encode(errors="replace"))
    return digest.hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    yield Path(home or os.path.expanduser("~/.cache"))
    if hasattr(os, "getuid"):
        private = Path(tempfile.gettempdir(), f"taskschedule-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        # The cache is executable code: never load it from a folder that others can write.
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


@functools.cache
def _cache_folder() -> Path | None:
    digest = _source_digest()
    try:
        for root in _cache_roots():
            if root.is_absolute() and _is_writable(folder := root / "taskschedule" / digest):
                return folder
    except OSError:
        pass
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _CompileListener(event.Listener):
    def on_start(self, happening: Any) -> None:
        if _is_ours(happening):
            compiling.started()

    def on_end(self, happening: Any) -> None:
        if _is_ours(happening):
            compiling.ended()


def _is_ours(happening: Any) -> bool:
    return str(happening.data["dispatcher"].py_func.__module__).startswith("taskschedule.")


event.register("numba:compile", _CompileListener())
