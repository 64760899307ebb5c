"""The bound by one place: a task runs on one processor, so it can't be near all its neighbours.

Suppose that a schedule ends by some horizon, on as many processors as it likes. Each edge either
joins its tasks into a cluster on one processor, or is cut and pays its transfer. Propagation and a
search over the edges show that no choice meets the horizon.
"""
