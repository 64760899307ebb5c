"""Building the library of all kernels: python -m taskschedule.jit.build"""

import ctypes
import importlib
import multiprocessing
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import FunctionType

from taskschedule.jit import Kernel
from taskschedule.jit.library import PATH, WIDE
from taskschedule.jit.signature import parts_of, symbol_of, unpacker_symbol

# Never the host's own CPU, since wheels and images move between computers.
CPUS = {"x86_64": {"": "x86-64-v2", WIDE: "x86-64-v4"}, "aarch64": {"": "generic"}}
MOST_WORKERS = 4  # each compiles the parts that kernels share anew
PACKAGE = Path(__file__).parents[1]


def all_kernels() -> dict[str, FunctionType]:
    """By symbol, the largest first."""
    kernels = []
    for path in sorted(PACKAGE.rglob("*.py")):
        if re.search(r"^@(wide_)?kernel$", path.read_text("utf-8"), re.MULTILINE):
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            values = vars(importlib.import_module(name)).values()
            kernels += [value.function for value in values if isinstance(value, Kernel)]
    return {symbol_of(own): own for own in sorted(kernels, key=lambda own: -len(parts_of(own)))}


def build() -> None:
    symbols = [*all_kernels(), unpacker_symbol()]
    workers = min(MOST_WORKERS, len(os.sched_getaffinity(0)))
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool,
    ):
        list(pool.map(_compile, symbols, [Path(folder)] * len(symbols)))
        PATH.unlink(missing_ok=True)  # a process may have the old one mapped
        objects = map(str, sorted(Path(folder).glob("*.o")))
        subprocess.run([*_linker(*objects), "-shared", "-s", "-o", str(PATH)], check=True)


def _compile(symbol: str, folder: Path) -> None:
    from taskschedule.jit.machine_code import object_code, unoptimised_code

    code = unoptimised_code(symbol, function := all_kernels().get(symbol))
    for suffix, cpu in CPUS[platform.machine()].items():
        if not suffix or hasattr(function, "is_wide"):
            (folder / f"{symbol}{suffix}.o").write_bytes(object_code(code, symbol + suffix, cpu))


def _linker(*objects: str) -> list[str]:
    """Without libm named, `exp` and `log` would bind to their oldest and slowest versions."""
    ctypes.CDLL("libm.so.6")
    mapped = Path("/proc/self/maps").read_text().splitlines()
    libm = next(line[line.index("/") :] for line in mapped if "/libm." in line or "/libm-" in line)
    linker = ["ld"] if shutil.which("ld") else [sys.executable, "-m", "ziglang", "ld.lld"]
    return [*linker, *objects, libm]


if __name__ == "__main__":
    build()
