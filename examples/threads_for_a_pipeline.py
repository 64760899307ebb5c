"""Threads for a pipeline: let the solver choose how many cores each step gets."""

import taskschedule as ts

# Each weight is the time on one core. Amdahl's law gives the time on more.
graph = ts.TaskGraph.from_edges(
    {"index": 240, "align a": 1800, "align b": 600, "call": 900},
    [("index", "align a"), ("index", "align b"), ("align a", "call"), ("align b", "call")],
    max_cores=16,
    serial_fraction={"index": 0.5, "align a": 0.1, "align b": 0.1, "call": 0.2},
)
result = ts.solve(graph, machine=ts.Machine(cores=16))
for row in result.to_dict()["tasks"]:
    print(f"{row['id']:<8} {row['cores']:>2} cores, from {row['start']:.0f} to {row['finish']:.0f}")
baseline = ts.solve(graph, algorithm="cpa", machine=ts.Machine(cores=16))
print(f"Makespan {result.makespan:.0f}; by CPA, {baseline.makespan:.0f}")
