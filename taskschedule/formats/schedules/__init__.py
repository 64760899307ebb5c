"""Schedules: ours and other tools'."""
