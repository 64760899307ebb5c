"""Edges between Nextflow's tasks. None are recorded, so they are inferred.

A task can only have waited for what had ended when it was submitted. Among such tasks it follows
those of its own tag, or else all of a process: any process before it in the DAG, or without a DAG
one whose last task ended just then.
"""

import bisect
import math
import re
from collections import defaultdict
from collections.abc import Mapping

from taskschedule.formats.runs.job import Job
from taskschedule.formats.runs.nextflow_trace import Attempt

ROUNDING, JUST_THEN = 1.0, 30.0  # seconds
MOST_DIRECT = 2000  # edges between two processes; beyond that they pass through a task of no length
MOST_WORDS = 8  # of a tag
GATHER = "(gather)"  # such a task's step


class Inference:
    def __init__(self, attempts: list[Attempt], upstream: Mapping[str, set[str]]) -> None:
        self.upstream, self.gathers = upstream, dict[str, Job]()
        self.by_step: dict[str, list[Attempt]] = defaultdict(list)
        for own in sorted(attempts, key=_end):
            self.by_step[own.job.step].append(own)
        self.tagged: dict[str, list[Attempt]] = defaultdict(list)
        for own in attempts:
            self.tagged[own.tag].append(own)
        # A full queue holds a task back, but it was ready no later than any with a higher number.
        self.ready, soonest = dict[Job, float](), math.inf
        for own in sorted(attempts, key=lambda own: -own.number):
            moment = own.job.start if own.submit is None else own.submit
            self.ready[own.job] = soonest = min(soonest, math.inf if moment is None else moment)
        self.began = soonest

    def add_edges(self) -> list[Job]:
        """Gives the tasks that gather a process."""
        for step, own in self.by_step.items():
            matched = self._by_tag(step, own)
            first = min(self.ready[task.job] for task in own)
            is_known = step in self.upstream
            for other in sorted(self.upstream[step] - {step}) if is_known else self.by_step:
                wait = first - _end(self.by_step[other][-1])
                is_over = wait >= -ROUNDING and (
                    is_known or self._precedes(self.by_step[other][-1], own)
                )
                if other not in matched and is_over and (is_known or wait <= JUST_THEN):
                    self._gather(other, own)
                elif other not in matched and is_known:
                    self._follow_latest(own, self.by_step[other])
            if not is_known and self.began + JUST_THEN < first < math.inf:
                orphans = [task for task in own if not task.job.parents]
                self._follow_latest(
                    orphans,
                    sorted((t for s, o in self.by_step.items() if s != step for t in o), key=_end),
                )
        return list(self.gathers.values())

    def _precedes(self, parent: Attempt, children: list[Attempt]) -> bool:
        return all(
            parent.number < own.number and _end(parent) <= self.ready[own.job] + ROUNDING
            for own in children
        )

    def _by_tag(self, step: str, tasks: list[Attempt]) -> set[str]:
        """Link equal tags, or a tag to one that holds it. Gives the processes linked so."""
        pairs, misses = defaultdict[str, list[tuple[Job, Job]]](list), defaultdict[str, int](int)
        for task in tasks:
            found = defaultdict(list)
            for other in (own for tag in _parts(task.tag) for own in self.tagged.get(tag, ())):
                if other.job.step != step and other.job.step in self.upstream.get(
                    step, self.by_step
                ):
                    found[other.job.step].append(other)
            for other_step, others in found.items():
                is_untimed = step in self.upstream and self.ready[task.job] == math.inf
                ended = [own for own in others if is_untimed or self._precedes(own, [task])]
                pairs[other_step] += [(task.job, own.job) for own in ended]
                misses[other_step] += not ended
        linked = {other for other in pairs if misses[other] <= 0.02 * len(tasks) and pairs[other]}
        for child, parent in (pair for other in sorted(linked) for pair in pairs[other]):
            child.parents.append(parent)
        # One whose tasks all came just after another's last one may have collected it all the same.
        return {other for other in linked if not self._starts_with_end_of(tasks, other)}

    def _starts_with_end_of(self, tasks: list[Attempt], step: str) -> bool:
        first, others = min(self.ready[task.job] for task in tasks), self.by_step[step]
        return len(others) > 2 and -ROUNDING <= first - _end(others[-1]) <= JUST_THEN

    def _gather(self, step: str, children: list[Attempt]) -> None:
        parents = [own.job for own in self.by_step[step]]
        if len(parents) * len(children) > MOST_DIRECT and min(len(parents), len(children)) > 1:
            whole = Job(f"all of {step}", GATHER, 0.0, asked={"cores": 0}, parents=parents)
            parents = [self.gathers.setdefault(step, whole)]
        for child in children:
            child.job.parents += parents

    def _follow_latest(self, children: list[Attempt], by_end: list[Attempt]) -> None:
        for child in children:
            place = bisect.bisect(by_end, self.ready[child.job], key=_end)
            ended = (by_end[k] for k in range(place - 1, -1, -1) if by_end[k].number < child.number)
            if parent := next(ended, None):
                child.job.parents.append(parent.job)


def _end(attempt: Attempt) -> float:
    return attempt.job.end if attempt.complete is None else attempt.complete


def _parts(tag: str) -> list[str]:
    """The tag, and each run of its words."""
    spans = [word.span() for word in re.finditer(r"[^\W_]+", tag)][:MOST_WORDS]
    parts = (tag[first:end] for k, (first, _) in enumerate(spans) for _, end in spans[k:])
    return list(dict.fromkeys(filter(None, [tag, *parts])))
