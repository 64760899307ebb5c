"""Small problems with choices and goals, and their optima by a brute force that shares no code."""

import itertools
import math
import random

import taskschedule as ts


def goal_case(seed: int) -> tuple[list[dict], list[tuple], dict, dict]:
    """Tasks, edges with transfer and lag, the machine's keys, and the keywords of `solve`."""
    rng = random.Random(seed)
    scale, count, procs = rng.choice([1, 1, 0.7]), rng.randint(2, 4), rng.randint(1, 2)

    def sometimes(share: float, **keys: object) -> dict:
        return keys if rng.random() < share else {}

    def way() -> dict:
        held = sometimes(0.4, cores=rng.randint(1, 2)) | sometimes(0.3, memory=rng.randint(1, 3))
        return {"weight": scale * rng.randint(1, 9), "uses": {"energy": rng.randint(1, 6)}, **held}

    tasks = [
        way()
        | sometimes(0.4, modes=[way(), way()])
        | sometimes(0.25, max_cores=rng.randint(1, 3), serial_fraction=rng.choice([0, 0.25, 0.3]))
        | sometimes(0.2, deadline=rng.randint(3, 16))
        | sometimes(0.15, release=rng.randint(1, 5))
        | sometimes(0.1, pin=0)
        for _ in range(count)
    ]
    pairs = [pair for pair in itertools.combinations(range(count), 2) if rng.random() < 0.4]
    edges = [(*pair, rng.randint(0, 3), rng.choice([0, 0, 0, 2])) for pair in pairs]
    machine = {"procs": procs, "prices": [rng.randint(1, 3) for _ in range(procs)]}
    machine |= sometimes(0.7, cores=[rng.randint(2, 3) for _ in range(procs)]) | sometimes(
        0.4, memory=3
    )
    machine |= sometimes(0.4, speeds=[rng.choice([1, 2]) for _ in range(procs)]) | sometimes(
        0.2, overhead=1
    )
    budget = sometimes(0.3, energy=rng.randint(2, 4) * count) | sometimes(
        0.3, cost=rng.randint(3, 9) * count
    )
    goal = {"budget": budget, "minimize": rng.choice(["makespan", "makespan", "cost", "energy"])}
    return tasks, edges, machine, goal | sometimes(0.4, deadline=rng.randint(2, 6) * count)


def as_problem(tasks: list[dict], edges: list[tuple], machine: dict) -> ts.TaskGraph:
    keys = {key for task in tasks for key in task} - {"weight"}
    return ts.TaskGraph.from_edges(
        {number: task["weight"] for number, task in enumerate(tasks)},
        [edge[:3] for edge in edges],
        lag=[edge[3] for edge in edges],
        machine=ts.Machine(**machine),
        **{key: [task.get(key) for task in tasks] for key in keys},
    )


def options(task: dict, machine: dict) -> list[dict]:
    """Each mode, on each number of cores and each processor."""
    found = []
    for mode, proc in itertools.product(task.get("modes", [{}]), range(machine["procs"])):
        own, has = {"cores": 1, "memory": 0, **task, **mode}, machine.get("cores", [0, 0])[proc]
        is_moldable, serial = has and "max_cores" in task, task.get("serial_fraction", 0)
        for cores in range(1, task["max_cores"] + 1) if is_moldable else [own["cores"]]:
            slower = (serial + (1 - serial) / cores) / (serial + (1 - serial) / own["cores"])
            run = own["weight"] * slower / machine.get("speeds", [1, 1])[proc] + machine.get(
                "overhead", 0
            )
            share = cores / has if has else 1
            if share <= 1 and task.get("pin", proc) == proc:
                totals = {"cost": machine["prices"][proc] * run * share, **own["uses"]}
                found.append(
                    {
                        "proc": proc,
                        "run": run,
                        "held": (share, own["memory"] / machine.get("memory", math.inf)),
                        **totals,
                    }
                )
    return found


def finishes(
    order: tuple, chosen: tuple, tasks: list[dict], edges: list[tuple]
) -> dict[int, float]:
    """Tasks start in this order, each as soon as it can."""
    start, finish = 0.0, {}
    for task in order:
        own = chosen[task]
        waits = [
            finish[u] + lag + cost * (chosen[u]["proc"] != own["proc"])
            for u, v, cost, lag in edges
            if v == task
        ]
        start = max(start, tasks[task].get("release", 0), *waits)
        while True:
            running = [k for k in finish if chosen[k]["proc"] == own["proc"] and finish[k] > start]
            if all(sum(chosen[k]["held"][r] for k in [task, *running]) <= 1 + 1e-9 for r in (0, 1)):
                break
            start = min(finish[k] for k in running)
        finish[task] = start + own["run"]
    return finish


def optimum(tasks: list[dict], edges: list[tuple], machine: dict, goal: dict) -> float:
    """inf if no schedule keeps the deadlines and budgets."""
    orders = itertools.permutations(range(len(tasks)))
    orders = [own for own in orders if all(own.index(u) < own.index(v) for u, v, *_ in edges)]
    deadlines = [
        min(task.get("deadline", math.inf), goal.get("deadline", math.inf)) for task in tasks
    ]
    best = math.inf
    for chosen in itertools.product(*(options(task, machine) for task in tasks)):
        totals = {name: sum(own[name] for own in chosen) for name in ("cost", "energy")}
        if any(totals[name] > most + 1e-9 for name, most in goal["budget"].items()):
            continue
        for order in (
            orders if totals.get(goal["minimize"], max(own["run"] for own in chosen)) < best else ()
        ):
            finish = finishes(order, chosen, tasks, edges)
            if all(finish[task] <= deadline + 1e-9 for task, deadline in enumerate(deadlines)):
                best = min(best, totals.get(goal["minimize"], max(finish.values())))
    return best
