"""Simulated annealing of a task order, in which tasks that are not pinned follow the others."""
