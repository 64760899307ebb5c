"""Register a scheduler. Run this file, or pass it to a command with --plugin."""

from numpy.typing import NDArray

import taskschedule as ts


@ts.register("longest-first")
def longest_first(problem: ts.Problem, run: ts.Run, *, lookahead: float = 0.0) -> NDArray:
    """The longest ready task first."""
    return problem.mean_run + lookahead * problem.b_level


if __name__ == "__main__":
    graph = ts.random_graph(60, ccr=0.5, parallelism=2)
    for result in ts.compare(graph, [4], ["longest-first", "heft"], options={"lookahead": 0.5}):
        print(result.algorithm, result.makespan)
