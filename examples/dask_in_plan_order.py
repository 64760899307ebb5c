"""Measure a Dask computation once, plan it, and run it in the plan's order."""

import dask.array as da

import taskschedule as ts

table = da.random.default_rng(0).random((4000, 400), chunks=(500, 400))
spread = (table - table.mean(axis=0)).std()

graph = ts.profile_dask(spread)
plan = ts.solve(graph, procs=2, time_limit=0.5)
value = ts.run_dask(spread, plan)

print(plan)
print("The same value:", value == spread.compute())
