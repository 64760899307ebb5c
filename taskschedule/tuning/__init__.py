"""The cores and memory for each step of a pipeline, from a recorded run."""
