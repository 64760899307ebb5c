"""The cheapest rented nodes for a deadline: a fast node costs more for the same work."""

import taskschedule as ts

graph = ts.TaskGraph.from_edges(
    {"split": 2, "a": 8, "b": 6, "c": 6, "d": 4, "merge": 2},
    [*(("split", part) for part in "abcd"), *((part, "merge") for part in "abcd")],
)
nodes = ts.Machine(names=["small 1", "small 2", "large"], speeds=[1, 1, 2], prices=[1, 1, 5])
for deadline in (6, 9, 12, 16):
    result = ts.solve(graph, machine=nodes, deadline=deadline, minimize="cost")
    if result.feasible:
        used = sorted({nodes.proc_name(proc) for proc in result.proc})
        print(f"By {deadline}: cost {result.totals['cost']:g} on {', '.join(used)}")
    else:
        print(f"By {deadline}: {'impossible' if result.conflict else 'none found'}")
