"""Compiling kernels with numba, and keeping the result on disk."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from taskschedule import compiling
from taskschedule.jit import intrinsics

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def cached_kernel(function: FunctionType) -> Callable[..., object]:
    """It compiles on its first call, and is kept on disk where a folder is writable."""
    with compiling.off_the_clock():
        return _cached_kernel(function)


def _cached_kernel(function: FunctionType) -> Callable[..., object]:
    compiled = numba.njit(**_OPTIONS)(_with_compiled_parts(function))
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
    return compiled


def _with_compiled_parts(function: FunctionType) -> FunctionType:
    """A twin whose global names lead to the compiled forms of what it calls."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(part := names.get(name), FunctionType) and hasattr(part, "compiles_as"):
            is_inline = part.compiles_as == "inline"
            names[name] = _inline_part(part) if is_inline else getattr(intrinsics, part.__name__)
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__)


@functools.cache
def _inline_part(function: FunctionType) -> Callable[..., object]:
    compile_part = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return compile_part(_with_compiled_parts(function))


class _ForgivingCache(FunctionCache):
    """A damaged entry is compiled again, and one that can't be saved is done without."""

    def load_overload(self, sig: object, target_context: object) -> object:
        # The public method first loads all that numba needs to compile, which takes half a second.
        load = getattr(self, "_load_overload", None) or super().load_overload
        try:
            rtsys.initialize(target_context)
            return load(sig, target_context)
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def awaits_caching(kernel_name: str) -> bool:
    """Whether the kernel has yet to be compiled, and another process could do that for this one."""
    folder = _cache_folder()
    return bool(folder and not any(folder.glob(f"*/*.{kernel_name}-*.nbi")))


def _source_digest() -> str:
    """numba misses a change to a callee in another file, so all kernel sources name the folder.

    Their places and dates count too, as they do for numba: what the folder holds is then current.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"taskschedule.jit" in source or b"from numba" in source:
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
