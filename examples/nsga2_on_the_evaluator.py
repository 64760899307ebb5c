"""Run pymoo's NSGA-II on the Evaluator, and draw its front of makespan and cost beside others."""

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

import taskschedule as ts


class Scheduling(Problem):
    """A point holds a priority for each task, and then a number that gives its processor."""

    def __init__(self, problem: ts.Problem, threads: int) -> None:
        super().__init__(n_var=2 * len(problem.graph), n_obj=2, xl=0, xu=1)
        self.evaluator = ts.Evaluator(problem, threads=threads)
        self.procs = problem.machine.procs
        self.total = problem.goal.minimize if problem.goal.minimize != "makespan" else "cost"

    def decoded(self, points: NDArray) -> tuple[NDArray, NDArray]:
        priorities, shares = np.split(points, 2, axis=-1)
        return priorities, np.minimum(shares * self.procs, self.procs - 1).astype(int)

    def _evaluate(self, points: NDArray, out: dict, *_: object, **__: object) -> None:
        totals = self.evaluator.totals(*self.decoded(points))
        out["F"] = np.column_stack([totals["makespan"], totals[self.total]])


@ts.register("nsga2", seeded=True)
def nsga2(problem: ts.Problem, run: ts.Run, *, population: int = 100) -> ts.Schedule:
    """NSGA-II over the order of the tasks and their processors."""
    task = Scheduling(problem, run.threads)
    search = NSGA2(population).setup(task, seed=run.seed, termination=("n_gen", 10**9))
    budget = run.max_evals or (np.inf if run.time_limit else 5000)
    while not run.evaluations or (run.evaluations + population <= budget and run.time_left() > 0):
        search.next()
        run.evaluations += population
    for point in search.opt.get("X"):  # Under `pareto`, all that is offered may join the front.
        run.offer(task.evaluator.schedule(*task.decoded(point)))
    return run.best


if __name__ == "__main__":
    graph = ts.random_graph(40, ccr=0.5, parallelism=2)
    machine = ts.Machine(speeds=[1, 1, 2, 4], prices=[1, 1, 3, 9])
    results = []
    for name in ("auto", "moheft", "nsga2"):
        results += (front := ts.pareto(graph, machine, name, max_evals=3000))
        print(f"{name}: {len(front)} schedules, the shortest of {front[0].makespan:.0f}")
    ts.plot_front(results).figure.savefig("fronts.png")
