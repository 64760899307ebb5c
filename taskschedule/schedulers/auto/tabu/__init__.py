"""Tabu search on the order in which each core runs its tasks, with moves of critical tasks."""
