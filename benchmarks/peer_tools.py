"""One tool on one problem, in a process of its own. peers.py runs this.

    python peer_tools.py TOOL PROBLEM.saga.json ANSWER.json

Times leave out importing and reading. Only the standard library is imported up front, because
SAGA lives in an environment of its own.
"""

import json
import math
import re
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Rows = list[dict[str, Any]]
PATIENCE = 60  # seconds
CP_SAT_SECONDS = 10


def timed(job: Callable[[], Any], repeats: int) -> tuple[Any, float]:
    least = math.inf
    for _ in range(repeats):
        began = time.perf_counter()
        value = job()
        least = min(least, time.perf_counter() - began)
    return value, least


def ours(name: str, path: str) -> tuple[Rows, float]:
    import taskschedule as ts

    graph = ts.read(path)
    ts.solve(graph, algorithm=name, max_evals=100)
    result, seconds = timed(lambda: ts.solve(graph, algorithm=name), 1 if name == "auto" else 30)
    return result.to_dict()["tasks"], seconds


def plug_in(_: str, path: str) -> tuple[Rows, float]:
    from plug_ins import plain_heft

    import taskschedule as ts

    graph = ts.read(path)
    schedule, seconds = timed(lambda: plain_heft(ts.Problem(graph, graph.machine)), 30)
    rows = zip(graph.ids, schedule.proc.tolist(), schedule.start.tolist(), strict=True)
    return [{"id": task, "proc": proc, "start": start} for task, proc, start in rows], seconds


def saga(name: str, path: str) -> tuple[Rows, float]:
    from saga import Network, TaskGraph
    from saga.schedulers import ETFScheduler, HeftScheduler

    data = json.loads(Path(path).read_text())
    tasks, machine = data["task_graph"], data["network"]
    graph = TaskGraph.create(
        [(task["name"], task["cost"]) for task in tasks["tasks"]],
        [(edge["source"], edge["target"], edge["size"]) for edge in tasks["dependencies"]],
    )
    network = Network.create(
        [(node["name"], node["speed"]) for node in machine["nodes"]],
        [(link["source"], link["target"], link["speed"]) for link in machine["edges"]],
    )
    scheduler = {"heft": HeftScheduler, "etf": ETFScheduler}[name]()
    schedule, seconds = timed(lambda: scheduler.schedule(network, graph), 1)
    names = {task["name"] for task in tasks["tasks"]}  # SAGA adds an entry and an exit of its own
    rows = [
        {"id": task.name, "proc": node, "start": task.start, "finish": task.end}
        for node, placed in schedule.items()
        for task in placed
        if task.name in names
    ]
    return rows, seconds


def plain_cp_sat(_: str, path: str) -> tuple[Rows, float]:
    """The textbook model for identical processors, cold. Fractions are rounded up to 0.001."""
    from ortools.sat.python import cp_model

    data = json.loads(Path(path).read_text())
    tasks, edges = data["task_graph"]["tasks"], data["task_graph"]["dependencies"]
    procs = range(len(data["network"]["nodes"]))
    bandwidth = min(link["speed"] for link in data["network"]["edges"])
    began = time.perf_counter()
    scale = 1 if bandwidth == 1 and all(task["cost"] % 1 == 0 for task in tasks) else 1000
    run = {task["name"]: math.ceil(task["cost"] * scale) for task in tasks}
    model, horizon = cp_model.CpModel(), sum(run.values())
    start = {task: model.new_int_var(0, horizon, "") for task in run}
    on = {task: [model.new_bool_var("") for _ in procs] for task in run}
    for task in run:
        model.add_exactly_one(on[task])
    for p in procs:
        interval = model.new_optional_fixed_size_interval_var
        model.add_no_overlap(interval(start[t], run[t], on[t][p], "") for t in run)
    for edge in edges:
        u, v, together = edge["source"], edge["target"], model.new_bool_var("")
        for p in procs:
            model.add_bool_or(~together, ~on[u][p], on[v][p])
        transfer = math.ceil(edge["size"] / bandwidth * scale)
        model.add(start[v] >= start[u] + run[u] + transfer * (1 - together))
    makespan = model.new_int_var(0, horizon, "")
    model.add_max_equality(makespan, [start[task] + run[task] for task in run])
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = CP_SAT_SECONDS, 8
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    rows = [
        {
            "id": t,
            "proc": list(map(solver.value, on[t])).index(1),
            "start": solver.value(start[t]) / scale,
        }
        for t in (run if found else ())
    ]
    return rows, time.perf_counter() - began


if __name__ == "__main__":
    signal.alarm(PATIENCE)
    maker, _, algorithm = sys.argv[1].partition(" ")
    tools = {"taskschedule": ours, "plug-in": plug_in, "SAGA": saga, "CP-SAT": plain_cp_sat}
    tasks, seconds = tools[maker](algorithm, sys.argv[2])
    # Not getrusage, whose figure starts from the size of the process that started this one.
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    answer = {"tasks": tasks, "seconds": seconds, "megabytes": int(kilobytes) / 1024}
    Path(sys.argv[3]).write_text(json.dumps(answer))
