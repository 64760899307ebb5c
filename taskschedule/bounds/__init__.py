"""Makespans that no schedule can beat: a file for each argument."""
