"""`explain` on a Ninja build of 10,000 steps, and whether Ninja can be told an order.

python benchmarks/builds.py
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import COMMAND, print_header, print_row, run_process

LIBRARIES, SOURCES = 400, 24


def write_large_build(folder: Path) -> None:
    """Libraries that each link their objects and two earlier libraries, with a serial log."""
    draws, rows, log, now = np.random.default_rng(0), [], ["# ninja log v7"], 0
    for library in range(LIBRARIES):
        objects = [f"src/lib{library}/file{k}.cc.o" for k in range(SOURCES)]
        used = [f"lib{k}.so" for k in set(draws.integers(0, library, 2))] if library else []
        rows += [f"build {name}: cxx" for name in objects]
        rows.append(f"build lib{library}.so: link {' '.join(objects + used)}")
        for name in [*objects, f"lib{library}.so"]:
            began, now = now, now + int(draws.lognormal(7, 1))
            log.append(f"{began}\t{now}\t{now}\t{name}\t1")
    rules = [f"rule {rule}\n  command = touch $out" for rule in ("cxx", "link")]
    (folder / "build.ninja").write_text("\n".join([*rules, *rows, ""]))
    (folder / ".ninja_log").write_text("\n".join([*log, ""]))


def time_explain(folder: Path) -> None:
    write_large_build(folder)
    print_header("10,000 steps, 16 cores", "time", "peak MB")
    for name, more in (("text", []), ("and the page", ["-o", folder / "report.html"])):
        words = [*COMMAND, "explain", folder, "--cores", 16, *more]
        seconds, megabytes = min(run_process(words) for _ in range(2))
        print_row(name, f"{seconds:.1f} s", f"{megabytes:.0f}")


def time_orders(folder: Path) -> None:
    """Six steps of 0.5 s and one of 3 s, on two cores: 3 s at best, and 4.5 s at worst."""
    short = [f"build short{k}: sleep\n  seconds = 0.5" for k in range(6)]
    long, names = "build long: sleep\n  seconds = 3", [f"short{k}" for k in range(6)]
    trials = {
        "as written": ([*short, long], []),
        "the long step named first": ([*short, long], ["long", *names]),
        "build.ninja rewritten": ([long, *short], []),
    }
    version = subprocess.run(["ninja", "--version"], capture_output=True, text=True).stdout
    print_header(f"Ninja {version.strip()}", "time")
    for name, (rows, targets) in trials.items():
        rule = "rule sleep\n  command = sleep $seconds"
        (folder / "build.ninja").write_text("\n".join([rule, *rows, ""]))
        seconds = min(run_process(["ninja", "-C", folder, "-j2", *targets])[0] for _ in range(2))
        print_row(name, f"{seconds:.1f} s")


if __name__ == "__main__":
    for job in (time_explain, time_orders):
        with tempfile.TemporaryDirectory() as name:
            job(Path(name))
