"""Cluster search: simulated annealing of schedules that end in time, but break the rules a little.

Tasks may overlap, and start before their data is there, each at a penalty. So a move is priced from
its neighbours alone, whatever the size of the graph, and whole clusters can move at once.
"""
