"""Which jobs go ahead of the plan, so that `temp()` files are deleted as soon as they can be."""

import math
from typing import TYPE_CHECKING

from taskschedule.handoff.snakemake.jobs import members

if TYPE_CHECKING:
    from snakemake.dag import DAG
    from snakemake.jobs import Job


class TemporaryFiles:
    """First come the jobs that read such a file. Then come those that a reader still waits for."""

    def __init__(self, dag: "DAG") -> None:
        self.dag, self.made = dag, 0
        self.due: dict[Job, int] = {}  # by job: how many files were made before it became due

    def urgency(self, job: "Job") -> tuple[bool, float]:
        """The least goes first."""
        reads_none = next(self.dag.temp_input(job), None) is None
        return reads_none, min(self.due.get(member, math.inf) for member in members(job))

    def note_start(self, job: "Job") -> None:
        waiting = [
            reader
            for member in members(job)
            for reader, files in (self.dag.depending[member] if member.temp_output else {}).items()
            if not member.temp_output.isdisjoint(files)
        ]
        while waiting:
            if (other := waiting.pop()) not in self.due and not self.dag.finished(other):
                self.due[other] = self.made
                waiting += self.dag.job_dependencies(other)
        self.made += 1
