import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import taskschedule as ts
from tests.processes import COMMAND, started


def imported_by(*words):
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *words],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in trace.stderr.splitlines()}


def test_commands_import_only_what_they_need(cli):
    assert not imported_by("--help") & {"numpy", "numba", "rich"}
    loaded = imported_by("solve", "graph.json", "-p", "2", "-a", "mcp")
    assert "numpy" in loaded and not loaded & {"numba", "matplotlib", "networkx", "ortools", "rich"}


@pytest.mark.parametrize("name", ["auto", "exact"])
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_so_far(cli, name):
    cli("generate --tasks 150 --ccr 10 --parallelism 3 -o big.json")
    screen, terminal = pty.openpty()
    line = f"solve big.json -p 8 -a {name} --time-limit 600 --json -o s.json"
    with started(
        [*COMMAND, *line.split()], stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(terminal)
        shown = b""
        while shown.count(b"left") < 8:
            shown += os.read(screen, 4096)
        run.send_signal(signal.SIGINT)
        assert json.loads(run.communicate(timeout=60)[0])["interrupted"] and run.returncode == 0
    os.close(screen)
    cli("check big.json s.json")


def test_a_first_small_solve_waits_for_no_compiler(cli):
    for machine in ("--procs", "--cores"):
        assert "numba" not in imported_by("solve", "graph.json", machine, "2")


def test_the_cache_of_compiled_code(tmp_path):
    """Two first runs at once, a second run, an upgrade, and no writable folder at all."""
    package = shutil.copytree(Path(ts.__file__).parent, tmp_path / "site" / "taskschedule")
    words = [*COMMAND, "generate", "--tasks", "500", "--parallelism", "1"]
    environment = os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": str(tmp_path)}

    def compiles(**changes):
        result = subprocess.run(
            words, env=environment | changes, cwd=tmp_path, capture_output=True, text=True
        )
        assert len(json.loads(result.stdout)["nodes"]) == 500
        return "Compiling" in result.stderr

    with started(words, env=environment, cwd=tmp_path) as rival:
        compiles()
        assert rival.wait() == 0
    assert not compiles() and not list(package.rglob("*.nbi"))
    with open(package / "evaluate" / "heap.py", "a") as callee:
        callee.write("# changed\n")
    assert compiles()
    (blocked := tmp_path / "file").touch()
    (tmp_path / f"taskschedule-{os.getuid()}").touch()
    assert compiles(NUMBA_CACHE_DIR=str(blocked), XDG_CACHE_HOME=str(blocked), TMPDIR=str(tmp_path))
