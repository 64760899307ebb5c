"""Us beside SAGA, plain CP-SAT and a bare sweep: python benchmarks/peers.py SAGA_PYTHON [FILE ...]

SAGA's licence is non-commercial, so it is never a dependency. SAGA_PYTHON is the interpreter of an
environment that has `anrg-saga`. Each FILE is a workflow to add to the random graph.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import least_seconds, print_header, print_row
from evaluator import bare_sweeps

import taskschedule as ts
from taskschedule.model.machine_choice import choose_machine

PROCS = 8
TOOLS = (
    "taskschedule heft",
    "plug-in heft",
    "SAGA heft",
    "taskschedule etf",
    "SAGA etf",
    "taskschedule auto",
    "CP-SAT",
)


def sweep_seconds(graph: ts.TaskGraph) -> float:
    rank = np.argsort(graph.order)
    edges = rank[graph.sources], rank[graph.targets], graph.edge_weights
    ordered = ts.TaskGraph(range(len(graph)), graph.weights[graph.order], *edges)
    job = partial(bare_sweeps, *ordered.parents, ordered.weights, np.zeros(len(graph)), 1000)
    return least_seconds([job], rounds=5)[0] / 1000


def verdict(graph: ts.TaskGraph, tasks: list[dict]) -> str:
    if not tasks:
        return "none found"
    if faults := ts.check(graph, tasks, tolerance=1e-6):
        return f"invalid: {faults[0]}"
    return f"{max(row['start'] + graph.weights[graph.index[row['id']]] for row in tasks):.6g}"


def measure(graph: ts.TaskGraph, name: str, saga_python: str, folder: Path) -> None:
    problem, answer = folder / "problem.saga.json", folder / "answer.json"
    ts.write(graph.on(choose_machine(graph, PROCS)), problem)
    graph, times = ts.read(problem), {}
    title = f"{name}: {len(graph)} tasks, {graph.edges} edges"
    print_header(title, "time", "against ours", "peak MB", "makespan")
    print_row("bare sweep", f"{sweep_seconds(graph) * 1e6:.1f} µs", "", "", "")
    for tool in TOOLS:
        python = saga_python if tool.startswith("SAGA") else sys.executable
        words = [python, Path(__file__).with_name("peer_tools.py"), tool, problem, answer]
        if status := subprocess.run(words, check=False).returncode:
            print_row(tool, "over 60 s" if status < 0 else "failed", "", "", "")
            continue
        found = json.loads(answer.read_text())
        seconds = times[tool] = found["seconds"]
        ours = times.get(tool.replace("SAGA", "taskschedule")) if "SAGA" in tool else None
        shown = f"{seconds * 1000:.2f} ms" if seconds < 0.1 else f"{seconds:.2f} s"
        ratio = f"{seconds / ours:,.0f}x" if ours else ""
        print_row(tool, shown, ratio, f"{found['megabytes']:.0f}", verdict(graph, found["tasks"]))


def main(saga_python: str, *files: str) -> None:
    warnings.simplefilter("ignore", ts.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        measure(ts.random_graph(512, 1, 10), "random", saga_python, Path(folder))
        for file in files:
            measure(ts.read(file), Path(file).stem, saga_python, Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
