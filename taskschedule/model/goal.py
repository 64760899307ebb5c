"""What a schedule must keep to and what it minimises, and the totals that those speak of."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypedDict

from taskschedule.caller import option
from taskschedule.errors import InputError, unknown_name
from taskschedule.model.features import Feature
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.recording import json_attribute
from taskschedule.model.sizes import parse_amount
from taskschedule.text import plain_number, quoted

MAKESPAN, COST = "makespan", "cost"
ROUNDING = 1 + 1e-12  # A sum may pass its limit by this factor.


class GoalKeys(TypedDict, total=False):
    """A goal as the keywords of `solve`, before its values are checked. None is unset."""

    deadline: float | str | None
    budget: Mapping[str, float | str] | None
    minimize: str | None
    duplicate: bool


class Goal(NamedTuple):
    """The deadline of all tasks, the budgets, what is minimised, and whether to allow copies."""

    deadline: float = math.inf
    budgets: Mapping[str, float] = {}
    minimize: str = MAKESPAN
    duplicate: bool = False

    @property
    def totals(self) -> list[str]:
        """The names of the totals that have a budget or are minimised."""
        names = dict.fromkeys([*self.budgets, self.minimize])
        return [name for name in names if name != MAKESPAN]

    @property
    def features(self) -> Feature:
        """The features that any problem with this goal has."""
        features = Feature(0)
        if self.deadline < math.inf:
            features |= Feature.DEADLINES
        if self.budgets:
            features |= Feature.BUDGETS
        if self.minimize != MAKESPAN:
            features |= Feature.TOTAL
        if self.duplicate:
            features |= Feature.COPIES
        return features

    def to_dict(self) -> GoalKeys:
        """Return the goal as keywords of `solve`, leaving out those that have their defaults."""
        keys = GoalKeys()
        if self.deadline < math.inf:
            keys["deadline"] = plain_number(self.deadline)
        if self.budgets:
            keys["budget"] = {name: plain_number(most) for name, most in self.budgets.items()}
        if self.minimize != MAKESPAN:
            keys["minimize"] = self.minimize
        if self.duplicate:
            keys["duplicate"] = True
        return keys


NO_GOAL = Goal()  # The least makespan, with no limit to keep.


def goal_of(
    graph: TaskGraph,
    machine: Machine,
    deadline: object = None,
    budget: object = None,
    minimize: object = None,
    duplicate: object = None,
) -> Goal:
    """Check the keywords of `solve`, and return their goal.

    The budgets in the graph's attribute `budgets` hold too, unless `budget` gives other limits.
    """
    if not isinstance(budget, Mapping | None):
        raise InputError(f'a budget must be as in {{"cost": 50}}, not {quoted(budget)}')
    if duplicate not in (None, False, True):
        raise InputError(f"duplicate must be true or false, not {quoted(duplicate)}")
    known = total_names(graph, machine)
    of_graph = json_attribute(graph, "budgets") or {}
    limits = {name: most for name, most in of_graph.items() if name in known} | dict(budget or {})
    budgets = {
        str(name): parse_amount(f"the budget of {quoted(name)}", most)
        for name, most in limits.items()
    }
    if MAKESPAN in budgets:
        raise InputError("a limit on the makespan is a deadline, and no budget")
    ends = math.inf if deadline is None else graph.time_scale.parse("the deadline", deadline)
    goal = Goal(ends, budgets, MAKESPAN if minimize is None else str(minimize), bool(duplicate))
    for name in goal.totals:
        if name == COST and name not in known:
            raise InputError(
                f"nothing has a cost. Give the processors prices, as in {option(prices=[1, 3])}"
            )
        if name not in known:
            raise InputError(f"no task uses {quoted(name)}: {unknown_name('total', name, known)}")
    return goal


def overridden(saved: Mapping[str, object], asked: Mapping[str, object]) -> dict[str, object]:
    """Return the keywords of a saved goal, with those that the caller has set in their place."""
    stated = {
        key: value for key, value in asked.items() if value is not None and value is not False
    }
    return {**saved, **stated}


def total_names(graph: TaskGraph, machine: Machine) -> list[str]:
    """List the totals that a schedule has: `cost` if there are prices, and all that tasks use."""
    names = [] if machine.prices is None else [COST]
    names += graph.uses
    for modes in graph.modes or ():
        for mode in modes or ():
            if isinstance(uses := mode.get("uses"), dict):
                names += uses
    return list(dict.fromkeys(names))
