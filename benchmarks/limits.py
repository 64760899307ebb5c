"""How far each search runs past a time limit of 1 s on huge graphs: python benchmarks/limits.py"""

import warnings

import numpy as np
from common import print_header, print_row

import taskschedule as ts


def fork(tasks: int) -> ts.TaskGraph:
    rng = np.random.default_rng(0)
    ends = np.zeros(tasks - 1, int), np.arange(1, tasks)
    weights, costs = rng.uniform(1, 99, tasks), rng.uniform(1, 1e5, tasks - 1)
    return ts.TaskGraph(range(tasks), weights, *ends, costs)


def seconds(graph: ts.TaskGraph, algorithm: str) -> str:
    try:
        return f"{ts.solve(graph, 4, algorithm, time_limit=1).seconds:.2f}"
    except ts.InputError:
        return "refused"


def main() -> None:
    warnings.simplefilter("ignore", ts.InputWarning)
    graphs = {
        "fork of 100,000": fork(100_000),
        "fork of 20,000": fork(20_000),
        "random, 20,000": ts.random_graph(20_000, 10, 5),
        "stencil, 10,000": ts.structured_graph("stencil", 100, ccr=10),
    }
    print_header("seconds", *graphs)
    for entry in ts.algorithms():
        if entry["seeded"]:
            ts.solve(ts.random_graph(16, 5, 2), 3, entry["name"])
            print_row(entry["name"], *(seconds(graph, entry["name"]) for graph in graphs.values()))


if __name__ == "__main__":
    main()
