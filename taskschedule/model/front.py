"""The front of makespan against a total: the schedules that no other beats in both."""

import bisect
from collections.abc import Iterable

from taskschedule.model.goal import ROUNDING
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule, as_schedule_of

Point = tuple[float, float]  # a makespan and a total

# Beyond this many schedules, the one that adds least to the hypervolume is dropped.
MOST_SCHEDULES = 200


class Front:
    """The feasible schedules so far that are not dominated, by rising makespan and falling total.

    The total is the one that the problem minimises.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.schedules: list[Schedule] = []
        self.points: list[Point] = []
        self.is_exact = False  # whether it is proven that no point is missing

    def add(self, schedule: Schedule) -> None:
        """Keep a schedule of the problem or of a variant, unless another is as good in both."""
        schedule = as_schedule_of(schedule, self.problem)
        if not schedule.feasible:
            return
        makespan, total = schedule.makespan, schedule.objective
        end = bisect.bisect_right(self.points, makespan * ROUNDING, key=lambda point: point[0])
        if end and self.points[end - 1][1] <= total * ROUNDING:
            return
        first = end = bisect.bisect_left(
            self.points, makespan / ROUNDING, key=lambda point: point[0]
        )
        while end < len(self.points) and self.points[end][1] * ROUNDING >= total:
            end += 1
        self.points[first:end] = [(makespan, total)]
        self.schedules[first:end] = [schedule]
        if len(self.points) > MOST_SCHEDULES:
            least = min(range(1, len(self.points) - 1), key=self._contribution)
            del self.points[least], self.schedules[least]

    def _contribution(self, place: int) -> float:
        """Return the area that only the inner point at `place` dominates."""
        before, point, after = self.points[place - 1 : place + 2]
        return (after[0] - point[0]) * (before[1] - point[1])

    def cheapest_by(self, deadline: float) -> Schedule | None:
        """Return the schedule of least total that ends by `deadline`, if there is one."""
        end = bisect.bisect_right(self.points, deadline, key=lambda point: point[0])
        return self.schedules[end - 1] if end else None


def non_dominated(points: Iterable[Point]) -> list[Point]:
    """Return the points that no other beats in both values, by the first value."""
    front: list[Point] = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def hypervolumes(fronts: list[list[Point]]) -> list[float]:
    """Return the share of a common box that each front dominates.

    The box runs from the least values of all fronts to a tenth of their span beyond the greatest.
    """
    everything = [point for front in fronts for point in front]
    lows = [min(values) for values in zip(*everything, strict=True)]
    spans = [(max(values) - min(values)) * 1.1 or 1 for values in zip(*everything, strict=True)]
    volumes = []
    for front in fronts:
        volume, last_total = 0.0, 1.0
        for makespan, total in non_dominated(front):
            total = (total - lows[1]) / spans[1]
            volume += (1 - (makespan - lows[0]) / spans[0]) * (last_total - total)
            last_total = total
        volumes.append(volume)
    return volumes
