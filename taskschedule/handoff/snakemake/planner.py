"""The plan is made in a process of its own, so that no job waits long for it."""

import contextlib
import graphlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from taskschedule.files import write_text
from taskschedule.handoff.snakemake.jobs import Task, graph_text

WAIT_SHARE, LONGEST_WAIT = 0.01, 60  # of the least time that the workflow takes; seconds


class Planner:
    """`rank` is the order of starts. Until there is a plan, the longest path goes first."""

    def __init__(self, folder: Path, tasks: Mapping[str, Task], limits: Mapping[str, int]) -> None:
        self.tasks, self.file = tasks, folder / "order.json"
        self.levels = _levels(tasks)
        self.rank = _ranks(sorted(tasks, key=lambda name: -self.levels[name]))
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            self._adopt(limits.get("_cores"))  # the last run's plan may be for the same jobs
        write_text(graph := folder / "planned.json", graph_text(tasks, limits))
        self.complaints = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
        self.process: subprocess.Popen[bytes] | None = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.planning", graph, self.file],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=self.complaints,
        )
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(min(LONGEST_WAIT, WAIT_SHARE * max(self.levels.values())))

    def news(self) -> str | None:
        """Take up the plan if it has just come, and say so."""
        if self.process is None or (status := self.process.poll()) is None:
            return None
        self.process = None
        if status:
            self.complaints.seek(0)
            reason = self.complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
            return f"planning failed, so the longest paths go first. {reason}"
        return self._adopt()

    def stop(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()
        self.complaints.close()

    def _adopt(self, cores: int | None = None) -> str:
        plan = json.loads(self.file.read_text())
        if set(plan["order"]) == self.tasks.keys() and cores in (None, plan["cores"]):
            self.rank = _ranks(plan["order"])
        return f"the plan takes {plan['makespan']:.1f} s. Under noise, {plan['policy']} did best"


def _ranks(order: list[str]) -> dict[str, int]:
    return {name: place for place, name in enumerate(order)}


def _levels(tasks: Mapping[str, Task]) -> dict[str, float]:
    """The time from each task's start to the end. The library's own would take a second to load."""
    levels = dict.fromkeys(tasks, 0.0)
    order = graphlib.TopologicalSorter({name: task.parents for name, task in tasks.items()})
    for name in reversed(list(order.static_order())):
        levels[name] += tasks[name].seconds
        for parent in tasks[name].parents:
            levels[parent] = max(levels[parent], levels[name])
    return levels
