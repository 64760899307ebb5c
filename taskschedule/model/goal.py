"""What a schedule must keep to and what it minimises, and the totals that those speak of."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from taskschedule.caller import option
from taskschedule.errors import InputError, unknown_name
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.model.recording import json_attribute
from taskschedule.model.units import parse_amount
from taskschedule.text import plain_number, quoted

MAKESPAN, COST = "makespan", "cost"
ROUNDING = 1 + 1e-12  # a sum may pass its limit by this factor


class Goal(NamedTuple):
    deadline: float = math.inf  # of every task
    budgets: Mapping[str, float] = {}
    minimize: str = MAKESPAN

    @property
    def totals(self) -> list[str]:
        """Those that bear on the choice of a schedule."""
        names = dict.fromkeys([*self.budgets, self.minimize])
        return [name for name in names if name != MAKESPAN]

    def to_dict(self) -> dict[str, object]:
        """Only what is not the default."""
        return {
            **({"deadline": plain_number(self.deadline)} if self.deadline < math.inf else {}),
            **(
                {"budget": {k: plain_number(v) for k, v in self.budgets.items()}}
                if self.budgets
                else {}
            ),
            **({"minimize": self.minimize} if self.minimize != MAKESPAN else {}),
        }


def goal_of(
    graph: TaskGraph,
    machine: Machine,
    deadline: object = None,
    budget: object = None,
    minimize: object = None,
) -> Goal:
    """With the budgets of the graph's attribute `budgets`, unless `budget` gives others."""
    if not isinstance(budget, Mapping | None):
        raise InputError(f'a budget must be as in {{"cost": 50}}, not {quoted(budget)}')
    known = total_names(graph, machine)
    own = {k: v for k, v in (json_attribute(graph, "budgets") or {}).items() if k in known}
    budgets = {
        str(k): parse_amount(f"the budget of {quoted(k)}", v)
        for k, v in {**own, **(budget or {})}.items()
    }
    if MAKESPAN in budgets:
        raise InputError("a limit on the makespan is a deadline, and no budget")
    ends = math.inf if deadline is None else graph.time_scale.parse("the deadline", deadline)
    goal = Goal(ends, budgets, MAKESPAN if minimize is None else str(minimize))
    for name in goal.totals:
        if name == COST and name not in known:
            raise InputError(
                f"nothing has a cost. Give the processors prices, as in {option(prices=[1, 3])}"
            )
        if name not in known:
            raise InputError(f"no task uses {quoted(name)}: {unknown_name('total', name, known)}")
    return goal


def total_names(graph: TaskGraph, machine: Machine) -> list[str]:
    of_modes = (mode.get("uses") for modes in graph.modes or () for mode in modes or ())
    names = [name for uses in of_modes if isinstance(uses, dict) for name in uses]
    return list(dict.fromkeys([*[COST] * (machine.prices is not None), *graph.uses, *names]))
