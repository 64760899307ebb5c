"""Snakemake finds a scheduler by this package's name."""

from taskschedule.handoff.snakemake.scheduler import Scheduler, SchedulerSettings

__all__ = ["Scheduler", "SchedulerSettings"]
