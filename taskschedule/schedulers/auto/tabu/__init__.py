"""Tabu search on the order in which each processor runs its tasks, with moves of critical tasks."""
