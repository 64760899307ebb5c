"""Fronts of makespan and cost: python benchmarks/fronts.py [rivals] [forced]

`rivals` needs pymoo. `forced` holds exact fronts against brute force, and fails if one differs.
"""

import random
import runpy
import sys
import time
from pathlib import Path

import numpy as np
from common import print_header, print_row
from copies import random_case
from reference_model import front

import taskschedule as ts
from taskschedule.model.front import hypervolumes

MACHINES = {
    4: ts.Machine(speeds=[1, 1, 2, 4], prices=[1, 1, 3, 9]),
    12: ts.Machine(speeds=[1, 1.5, 2, 3] * 3, prices=[1, 1.8, 3, 6] * 3),
}


def rivals() -> None:
    """NSGA-II gets the time that the default `pareto` took. MOHEFT keeps 10 or 50 solutions."""
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / "nsga2_on_the_evaluator.py"))
    print_header("tasks, CCR, processors", "seconds", "`auto`", "MOHEFT, 10", "50", "NSGA-II")
    for tasks, ccr, procs in (50, 1, 4), (50, 5, 12), (150, 0.1, 12), (150, 5, 4), (500, 1, 12):
        graph, machine = ts.random_graph(tasks, ccr, 3, seed=tasks), MACHINES[procs]
        began = time.perf_counter()
        fronts = [ts.pareto(graph, machine)]
        seconds = time.perf_counter() - began
        fronts += [ts.pareto(graph, machine, "moheft", options={"solutions": k}) for k in (10, 50)]
        fronts.append(ts.pareto(graph, machine, "nsga2", time_limit=seconds))
        volumes = hypervolumes([[(r.makespan, r.objective) for r in found] for found in fronts])
        print_row(f"{tasks}, {ccr}, {procs}", f"{seconds:.1f}", *(f"{v:.3f}" for v in volumes))


def agrees(seed: int) -> bool:
    """Whether the front of a small problem with a draw of features is exact, and the true one."""
    case, rng = random_case(seed), random.Random(-seed)
    del case.tasks[5:]
    case.edges = [edge for edge in case.edges if edge[1] < 5]
    case.machine["prices"] = [rng.randint(1, 5) for _ in range(case.machine["procs"])]
    if "costs" in case.machine:
        del case.machine["costs"][5:]
    total = "cost"
    if seed % 3 == 0:
        total = "energy"
        for task in rng.sample(case.tasks, 2):
            task["modes"] = [{"weight": task["weight"] / k, "uses": {"energy": k}} for k in (1, 2)]
    case.goal = {key: case.goal[key] for key in ("deadline", "budget") if key in case.goal}
    found = ts.pareto(case.graph(), total=total, threads=1, **case.goal)
    points, true = [(r.makespan, r.objective) for r in found], front(case, total)
    return found.exact and len(points) == len(true) and np.allclose(points, true)


def forced(problems: int = 500) -> None:
    wrong = [seed for seed in range(problems) if not agrees(seed)]
    print(f"{problems - len(wrong)} of {problems} fronts agree.", *wrong)
    sys.exit(bool(wrong))


if __name__ == "__main__":
    for name in sys.argv[1:] or ("rivals", "forced"):
        globals()[name]()
