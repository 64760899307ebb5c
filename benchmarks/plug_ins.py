"""The tools for a user's scheduler: python benchmarks/plug_ins.py

`benchmarks/peers.py` sets the same HEFT beside SAGA's.
"""

from functools import partial

import numpy as np
from common import least_seconds, print_header, print_row

import taskschedule as ts
from taskschedule.placement.decoder import Decoder
from taskschedule.placement.instance import instance_of


def plain_heft(problem: ts.Problem) -> ts.Schedule:
    """HEFT in plain Python. Ranks fall along the edges, since every task takes some time."""
    partial = ts.PartialSchedule(problem)
    for task in np.argsort(-problem.b_level, kind="stable"):
        partial.place(task, partial.earliest_finish(task).argmin())
    return partial.schedule()


def decoded(problem: ts.Problem) -> float:
    instance = instance_of(problem)
    return Decoder.of(problem, instance).run(instance, problem.b_level)


def main() -> None:
    print_header("tasks", "HEFT on `PartialSchedule`", "the decoder", "ratio")
    for tasks in (512, 10_000, 100_000):
        problem = ts.Problem(ts.random_graph(tasks, 1, 10), ts.Machine(8))
        assert plain_heft(problem).makespan == decoded(problem)
        times = least_seconds([partial(plain_heft, problem), partial(decoded, problem)], 3)
        print_row(tasks, *(f"{1000 * time:.4g} ms" for time in times), f"{np.divide(*times):.0f}x")
    print_header("time over that of priorities alone", "with a mapping", "`totals` of that")
    rng, graph = np.random.default_rng(0), ts.random_graph(512, 1, 10)
    rows, procs = rng.random((500, 512)), rng.integers(0, 8, (500, 512))
    for keys in ({}, {"speeds": [*range(1, 9)]}, {"cores": 2}):
        machine = ts.Machine(8, prices=1, **keys)
        evaluator = ts.Evaluator(graph, machine, threads=1)
        jobs = [partial(evaluator.makespans, rows), partial(evaluator.makespans, rows, procs)]
        alone, *others = least_seconds([*jobs, partial(evaluator.totals, rows, procs)], 15)
        print_row(", ".join(keys) or "identical", *(f"{time / alone:.2f}" for time in others))


if __name__ == "__main__":
    main()
