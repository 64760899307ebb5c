"""Schedules with copies against brute force: python benchmarks/copies.py [PROBLEMS] [WORKERS]

Each problem has up to 6 tasks, and a draw of the features that copies go with. The exit status is 1
if a solver, a bound or the validator disagrees with the reference model.
"""

import math
import random
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

from common import print_header, print_row
from reference_model import Case, judge, optimum

import taskschedule as ts
from taskschedule.schedulers.proof.prover import prove
from taskschedule.schedulers.run import Run


def random_case(seed: int) -> Case:
    rng = random.Random(seed)
    count = rng.randint(3, 6)
    procs = rng.randint(2, 3) if count < 6 else 2
    tasks: list[dict] = [{"weight": rng.randint(1, 6)} for _ in range(count)]
    pairs = [(u, v) for v in range(count) for u in range(v) if rng.random() < (0.35 if u else 0.7)]
    has_lags = rng.random() < 0.25
    edges = [(*pair, rng.randint(0, 12), has_lags * rng.randint(0, 3)) for pair in pairs]
    case = Case(tasks, edges, {"procs": procs}, {"duplicate": True})
    _add_machine(case, rng)
    for key, values in (("release", range(8)), ("pin", range(procs)), ("duplicable", [False])):
        if rng.random() < 0.2:
            rng.choice(tasks)[key] = rng.choice(values)
    _add_goal(case, rng)
    return case


def _add_machine(case: Case, rng: random.Random) -> None:
    machine, procs = case.machine, range(case.machine["procs"])
    if (draw := rng.random()) < 0.2:
        machine["speeds"] = [rng.choice([1, 2]) for _ in procs]
    elif draw < 0.4:
        machine["costs"] = [[rng.randint(1, 6) for _ in procs] for _ in case.tasks]
    if rng.random() < 0.25:
        machine["bandwidth"] = [[rng.choice([0.5, 1, 2]) for _ in procs] for _ in procs]
    if rng.random() < 0.3:
        machine["cores"] = 2
        rng.choice(case.tasks)["cores"] = rng.randint(1, 2)
        if rng.random() < 0.5:
            machine["memory"] = 4
            for task in case.tasks:
                task["memory"] = rng.randint(1, 3)


def _add_goal(case: Case, rng: random.Random) -> None:
    work = sum(task["weight"] for task in case.tasks)
    if rng.random() < 0.2:
        rng.choice(case.tasks)["deadline"] = rng.randint(work // 3, work)
    if (draw := rng.random()) < 0.3:
        case.machine["prices"] = [rng.randint(1, 3) for _ in range(case.machine["procs"])]
    if draw < 0.15:
        case.goal |= {"minimize": "cost", "deadline": rng.randint(work // 2, work)}
    elif draw < 0.3:
        case.goal["budget"] = {"cost": rng.randint(work, 3 * work)}
    elif draw < 0.4:
        for task in case.tasks:
            task["uses"] = {"energy": 1}
        case.goal["budget"] = {"energy": len(case.tasks) + rng.randint(0, 1)}


def _faults_of_cp_sat(seed: int, problem: ts.Problem, best: float) -> list[str]:
    """CP-SAT starts from HEFT's schedule here, so that no search can hide a fault of its model."""
    run = Run(problem)
    run.offer(ts.solve(problem.graph, problem.machine, "heft"))
    prove(run, 10, math.inf)
    is_right = run.to_beat == best or abs(run.to_beat - best) <= 1e-9
    return [] if is_right else [f"seed {seed}: CP-SAT ends at {run.to_beat}, and not at {best}"]


def trial(seed: int) -> tuple[bool, bool, list[str]]:
    """Whether the optimum has copies, whether `exact` proved it, and each disagreement."""
    case = random_case(seed)
    best = optimum(case)
    names = ["exact", "auto", *([] if "minimize" in case.goal else ["dsh", "cpfd"])]
    with warnings.catch_warnings(action="error"):
        results = [
            ts.solve(case.graph(), None, name, threads=1, options=options, **case.goal)
            for name, options in zip(names, ({}, {"effort": 0.05}, {}, {}), strict=False)
        ]
    faults = _faults_of_cp_sat(seed, results[0].problem, best)
    for result in results:
        value = judge(case, result.to_dict())
        is_true = value is not None and result.feasible == (value < math.inf)
        if not is_true or value < best - 1e-9 or result.lower_bound > best + 1e-9:
            faults.append(f"seed {seed}: {result.algorithm} has {value}, and the optimum is {best}")
        elif result.algorithm == "exact" and value > best + 1e-9:
            faults.append(f"seed {seed}: exact ends at {value}, above the optimum {best}")
        elif result.conflict and best < math.inf:
            faults.append(f"seed {seed}: {result.algorithm} calls it impossible")
    is_proven = results[0].optimal or results[0].conflict is not None
    return results[0].copies is not None and best < math.inf, is_proven, faults


def main(problems: int = 3000, workers: int = 2) -> int:
    with ProcessPoolExecutor(workers) as pool:
        outcomes = list(pool.map(trial, range(problems), chunksize=20))
    faults = [fault for *_, faults in outcomes for fault in faults]
    print(*faults, sep="\n")
    print_header("problems", "with copies in the optimum", "proven", "disagreements")
    print_row(problems, *(sum(outcome[k] for outcome in outcomes) for k in (0, 1)), len(faults))
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
