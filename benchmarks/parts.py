"""What each search of `auto` is worth: python benchmarks/parts.py [EFFORT]"""

import sys
from dataclasses import replace

import numpy as np
from common import geometric_mean, print_header, print_row

import taskschedule as ts
from taskschedule.generate.planted import planted_graph
from taskschedule.placement.threads import core_count
from taskschedule.schedulers.auto.portfolio import SEARCHES
from taskschedule.schedulers.auto.solver import improve, opening
from taskschedule.schedulers.run import Run

SEEDS = 1, 2, 3


def job_shop(jobs: int, machines: int) -> ts.Problem:
    draws, tasks = np.random.default_rng(jobs), jobs * machines
    costs = np.full((tasks, machines), np.inf)
    homes = np.concatenate([draws.permutation(machines) for _ in range(jobs)])
    costs[np.arange(tasks), homes] = draws.integers(1, 100, tasks)
    edges = [(task - 1, task) for task in range(tasks) if task % machines]
    graph = ts.TaskGraph.from_edges(dict.fromkeys(range(tasks), 1), edges)
    return ts.Problem(graph, ts.Machine(costs=costs))


def project(tasks: int) -> ts.Problem:
    draws, kinds = np.random.default_rng(tasks), "abcd"
    needs = {kind: draws.integers(0, 11, tasks) for kind in kinds}
    graph = replace(ts.random_graph(tasks, 0, 1.5, seed=1), cores=0, needs=needs)
    return ts.Problem(graph, ts.Machine(resources=dict.fromkeys(kinds, 25)))


def families() -> dict[str, list[ts.Problem]]:
    def random(*cases: tuple[int, float, int, int], spread: float = 0) -> list[ts.Problem]:
        graphs = [(ts.random_graph(*case[:3], seed), case[3]) for case in cases for seed in SEEDS]
        return [ts.Problem(g, ts.random_machine(g, procs, spread)) for g, procs in graphs]

    planted = [
        planted_graph(*case, seed=seed)
        for case in ((400, 8, 10, 4), (300, 6, 5, 20))
        for seed in SEEDS
    ]
    shapes = (
        ("gauss", 30, 10, 8),
        ("fft", 64, 5, 8),
        ("stencil", 30, 5, 8),
        ("fork-join", 200, 5, 8),
    )
    return {
        "planted": [ts.Problem(graph, graph.machine) for graph in planted],
        "dear": random((64, 10, 3, 16), (128, 10, 5, 8), (256, 5, 5, 32), (256, 10, 10, 4)),
        "cheap": random((150, 0.1, 4, 10), (300, 1, 3, 18)),
        "regular": [ts.Problem(ts.structured_graph(*s[:3]), ts.Machine(s[3])) for s in shapes],
        "unequal": random((100, 1, 3, 4), (200, 5, 3, 8), (400, 1, 5, 16), spread=1),
        "shops": [job_shop(jobs, 300 // jobs) for jobs in (15, 20, 25, 30)],
        "resources": [project(tasks) for tasks in (90, 110, 130, 150)],
        "ports": [
            ts.Problem(ts.random_graph(tasks, 0.5, 4, seed=1), ts.Machine(8, links="port"))
            for tasks in (64, 100, 150, 200)
        ],
    }


def makespan(problem: ts.Problem, effort: float, without: str) -> tuple[float, bool]:
    """The makespan that `auto` finds without one search, and whether that search suits it."""
    run = Run(problem, threads=core_count())
    if not (portfolio := opening(run, 0)):
        return run.best.makespan, False
    others = [search for search in portfolio.searches if search.name != without]
    is_changed = 0 < len(others) < len(portfolio.searches)
    if is_changed or not without:
        portfolio.searches = others
        improve(run, portfolio, effort, proof=False)
    return run.best.makespan, is_changed


def main(effort: float = 0.5) -> None:
    groups = families()
    print_header("makespan without it / with it", *(f"{k} ({len(v)})" for k, v in groups.items()))
    full = {p: makespan(p, effort, "")[0] for problems in groups.values() for p in problems}
    for search in SEARCHES:
        cells = []
        for problems in groups.values():
            trials = {problem: makespan(problem, effort, search.name) for problem in problems}
            ratios = [time / full[p] if ran else 1 for p, (time, ran) in trials.items()]
            is_used = any(ran for _, ran in trials.values())
            cells.append(f"{geometric_mean(ratios):.3f}" if is_used else "–")
        print_row(search.name, *cells)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
