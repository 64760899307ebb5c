"""Look up and register schedulers by name. Built-in ones are imported at their first use."""

import importlib
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from taskschedule.errors import InputError, unknown_name
from taskschedule.model.features import (
    AIMS,
    CHOICES,
    GOALS,
    SHARING,
    WITH_COPIES,
    Feature,
    check_support,
)
from taskschedule.optimize.methods import METHODS, optimiser
from taskschedule.options import keyword_parameters, resolve_parameters
from taskschedule.placement import decoder, dynamic_lists
from taskschedule.schedulers import cpa
from taskschedule.schedulers.proof import prover

Function = TypeVar("Function", bound=Callable[..., Any])

# A registered scheduler's name must match this pattern.
NAME = re.compile(r"[A-Za-z]\w*(-\w+)*", re.ASCII)

# The A-COA paper mutates cuckoos when it schedules (Algorithm 3), and not on functions (Figure 8).
_SECTION_6 = {"mutants": True, "ties": "eggs"}
_DEFAULTS_AS_SCHEDULERS = {"coa": _SECTION_6, "acoa": _SECTION_6}


@dataclass(frozen=True)
class Scheduler:
    """An entry of the registry: a scheduling algorithm's name, its code and what it supports.

    `source` is the function, or the module of this package that has a function called `name`.
    `seeded` says whether it uses the seed, and `insertion` whether the priorities that it returns
    are placed with insertion.
    """

    name: str
    kind: str
    summary: str
    source: str | Callable[..., Any]
    seeded: bool = False
    insertion: bool = False
    supports: Feature = decoder.SUPPORTS

    @property
    def makes_copies(self) -> bool:
        """Whether it can run a task more than once, where the problem allows that."""
        return Feature.COPIES in self.supports

    def suits(self, features: Feature) -> bool:
        """Return whether it keeps and aims at all these features, if perhaps without copies."""
        return features & ~Feature.COPIES in self.supports

    def check_support(self, features: Feature) -> None:
        """Refuse a problem with features that this scheduler does not support."""
        features &= ~AIMS  # A schedule that ignores these is still valid.
        advice = "Use heft or auto" if features in decoder.SUPPORTS else "Use auto"
        check_support(self.name, self.supports, features, advice)

    def load(self) -> Callable[..., Any]:
        """Return the scheduler's function, importing its module if need be."""
        if callable(self.source):
            return self.source
        module = importlib.import_module(f"taskschedule.schedulers.{self.source}")
        if self.name in METHODS:
            return partial(module.search_priorities, optimiser(self.name))
        function: Callable[..., Any] = getattr(module, self.name)
        return function

    def parameters(self) -> dict[str, inspect.Parameter]:
        """Return the parameters that a user may set for this scheduler, by name."""
        of_optimiser = keyword_parameters(optimiser(self.name)) if self.name in METHODS else {}
        for name, default in _DEFAULTS_AS_SCHEDULERS.get(self.name, {}).items():
            of_optimiser[name] = of_optimiser[name].replace(default=default)
        return of_optimiser | keyword_parameters(self.load())

    def settle(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Check the user's options, and return a value for every parameter, defaults included."""
        return resolve_parameters(self.name, self.parameters(), options)


# Each row gives a heuristic's name, its module and its summary.
_HEURISTICS = (
    ("heft", "static_lists", "Heterogeneous Earliest Finish Time (Topcuoglu et al. 2002)"),
    ("cpop", "static_lists", "Critical Path on a Processor (Topcuoglu et al. 2002)"),
    ("peft", "peft", "Predict Earliest Finish Time (Arabnejad and Barbosa 2014)"),
    ("mcp", "mcp", "Modified Critical Path (Wu and Gajski 1990)"),
    ("etf", "ready_lists", "Earliest Task First (Hwang et al. 1989)"),
    ("dls", "ready_lists", "Dynamic Level Scheduling (Sih and Lee 1993)"),
    ("hlfet", "static_lists", "Highest Level First with Estimated Times (Adam et al. 1974)"),
    ("ish", "ready_lists", "Insertion Scheduling Heuristic (Kruatrachue and Lewis 1987)"),
    ("minmin", "ready_lists", "Min-Min (Ibarra and Kim 1977)"),
    ("maxmin", "ready_lists", "Max-Min (Ibarra and Kim 1977)"),
    ("sufferage", "ready_lists", "Sufferage (Maheswaran et al. 1999)"),
    ("mct", "static_lists", "Minimum Completion Time (Maheswaran et al. 1999)"),
    ("dsc", "dsc", "Dominant Sequence Clustering (Yang and Gerasoulis 1994)"),
    ("cpa", "cpa", "Critical Path and Area, which chooses cores (Radulescu and van Gemund 2001)"),
    ("dsh", "duplication", "Duplication Scheduling Heuristic (Kruatrachue and Lewis 1988)"),
    ("cpfd", "duplication", "Critical Path Fast Duplication (Ahmad and Kwok 1998)"),
)


def _heuristic(name: str, source: str, summary: str) -> Scheduler:
    """Build the registry's entry for a built-in heuristic, with the features that it supports."""
    supports = dynamic_lists.SUPPORTS if source == "ready_lists" else decoder.SUPPORTS
    if name == "cpa":
        supports = cpa.SUPPORTS
    if source == "duplication":
        supports = WITH_COPIES & ~Feature.TOTAL
    if name == "ish":  # Where tasks share a processor, there are no holes left for ISH to fill.
        supports &= ~SHARING
    return Scheduler(name, "heuristic", summary, source, supports=supports)


_BUILT_IN = (
    Scheduler(
        "auto",
        "solver",
        "The default: best heuristic, searches, proof",
        "auto.solver",
        seeded=True,
        supports=decoder.SUPPORTS | GOALS | Feature.COPIES,
    ),
    Scheduler(
        "exact",
        "solver",
        "CP-SAT with a warm start, for small graphs",
        "exact",
        seeded=True,
        supports=prover.SUPPORTS,
    ),
    *(_heuristic(*row) for row in _HEURISTICS),
    Scheduler(
        "moheft",
        "heuristic",
        "Multi-Objective HEFT, for a front of makespan and a total (Durillo and Prodan 2014)",
        "moheft",
        supports=(decoder.SUPPORTS | Feature.TOTAL) & ~CHOICES,
    ),
    Scheduler("aco", "search", "Ant colony optimisation (Boveiri 2016)", "aco", seeded=True),
    *(
        Scheduler(name, "search", text, "priority_search", seeded=True)
        for name, text in METHODS.items()
    ),
)
SCHEDULERS = {scheduler.name: scheduler for scheduler in _BUILT_IN}


def usual_spelling(name: str) -> str:
    """Return a name spelt as built-in schedulers are, such as "acoa" for "A-COA"."""
    return str(name).lower().replace("-", "")


def find(name: str | Scheduler) -> Scheduler:
    """Return the scheduler of this name, or raise `InputError`. A `Scheduler` is returned as is."""
    if isinstance(name, Scheduler):
        return name
    scheduler = SCHEDULERS.get(str(name)) or SCHEDULERS.get(usual_spelling(name))
    if scheduler is None:
        raise unknown_name("algorithm", name, SCHEDULERS)
    return scheduler


def register(
    name: str, *, seeded: bool = False, insertion: bool = False
) -> Callable[[Function], Function]:
    """Make a function into a scheduler that `solve`, `compare` and `run_study` know by name.

    The function is called as `function(problem, run, **options)`, with a `Problem` and a `Run`. It
    returns a priority for each task, which the `Evaluator` places, or a `Schedule`. Its
    keyword-only arguments are its parameters.

    Parameters:
        name: The scheduler's name, of letters, digits, `_` and `-`.
        seeded: Whether it uses `run.seed`, so that a study runs it once for each seed.
        insertion: Whether priorities are placed as HEFT places them, so that a task may fill an
            earlier gap.

    Returns:
        A decorator, which gives the function back unchanged.

    Raises:
        InputError: If the name is malformed, or is that of a built-in scheduler.

    Examples:
        >>> import taskschedule as ts
        >>> @ts.register("by-level", insertion=True)
        ... def by_level(problem, run):
        ...     return problem.b_level
        >>> mine, heft = ts.compare(ts.random_graph(30), 4, ["by-level", "heft"])
        >>> mine.makespan == heft.makespan
        True
    """
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(f"a scheduler's name must be letters, digits, _ and -, not {name!r}")
    if name in SCHEDULERS and SCHEDULERS[name].kind != "user":
        raise InputError(f"{name!r} is a built-in scheduler. Choose another name")

    def add(function: Function) -> Function:
        summary = (inspect.getdoc(function) or "").partition("\n")[0]
        supports = decoder.SUPPORTS | AIMS
        SCHEDULERS[name] = Scheduler(
            name, "user", summary, function, seeded, bool(insertion), supports
        )
        return function

    return add


def algorithms() -> list[dict[str, Any]]:
    """List the schedulers, with those that were registered.

    Returns:
        For each, its `name`, `kind` and `summary`, whether it is `seeded`, and its `parameters`
        with their defaults.

    Examples:
        >>> import taskschedule as ts
        >>> "heft" in [algorithm["name"] for algorithm in ts.algorithms()]
        True
    """
    return [
        {
            "name": scheduler.name,
            "kind": scheduler.kind,
            "summary": scheduler.summary,
            "seeded": scheduler.seeded,
            "parameters": {
                name: None if parameter.default is parameter.empty else parameter.default
                for name, parameter in scheduler.parameters().items()
            },
        }
        for scheduler in SCHEDULERS.values()
    ]
