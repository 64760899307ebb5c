"""Write a lookahead HEFT on PartialSchedule. Run this file, or pass it to --plugin."""

import numpy as np

import taskschedule as ts


@ts.register("lookahead")
def lookahead(problem: ts.Problem, run: ts.Run) -> ts.Schedule:
    """HEFT's order, with each task where it and the children that it frees could end first."""
    partial = ts.PartialSchedule(problem)

    def horizon(task: int, proc: int, finish: float) -> tuple[float, float]:
        partial.place(task, proc)
        children = np.intersect1d(problem.children_of(task), partial.ready)
        finishes = [partial.earliest_finish(child).min() for child in children]
        partial.undo()
        return max([finish, *finishes]), finish

    while len(ready := partial.ready):
        task = ready[problem.b_level[ready].argmax()]
        finishes = partial.earliest_finish(task)
        procs = np.flatnonzero(finishes < np.inf)
        partial.place(task, min(procs, key=lambda proc: horizon(task, proc, finishes[proc])))
    return partial.schedule()


if __name__ == "__main__":
    graph = ts.structured_graph("gauss", 12, ccr=2)
    for result in ts.compare(graph, ts.random_machine(graph, 4, 1), ["heft", "lookahead"]):
        print(result.algorithm, round(result.makespan))
