"""The features that a problem may have beyond identical processors and free, equal links.

Each entry point, placement, search, bound and prover declares those that it supports, and is not
used on a problem that has another. So a new feature is refused everywhere until it is declared.
"""

from enum import Flag, auto

from taskschedule.errors import InputError


class Feature(Flag):
    """A set of the things that a problem may have, and that code must know of to be right."""

    UNEQUAL_TIMES = auto()
    UNEQUAL_LINKS = auto()
    RELEASES = auto()
    LAGS = auto()
    STARTED = auto()
    CORES = auto()
    RESOURCES = auto()
    PORTS = auto()
    MODES = auto()
    MOLDABLE = auto()
    DEADLINES = auto()
    BUDGETS = auto()
    TOTAL = auto()
    COPIES = auto()


DESCRIPTIONS = {
    Feature.UNEQUAL_TIMES: "speeds, cost tables or pins",
    Feature.UNEQUAL_LINKS: "unequal links",
    Feature.RELEASES: "releases",
    Feature.LAGS: "lags",
    Feature.STARTED: "tasks that have started",
    Feature.CORES: "processors of several cores",
    Feature.RESOURCES: "tasks of unequal needs",
    Feature.PORTS: "ports",
    Feature.MODES: "modes",
    Feature.MOLDABLE: "a choice of cores",
    Feature.DEADLINES: "deadlines",
    Feature.BUDGETS: "budgets",
    Feature.TOTAL: "minimising a total",
    Feature.COPIES: "copies of tasks",
}

PLAIN = Feature.UNEQUAL_TIMES | Feature.UNEQUAL_LINKS  # the model of the papers
WAITS = Feature.RELEASES | Feature.LAGS | Feature.STARTED
SHARING = Feature.CORES | Feature.RESOURCES
CHOICES = Feature.MODES | Feature.MOLDABLE
GOALS = Feature.DEADLINES | Feature.BUDGETS | Feature.TOTAL
# A scheduler that ignores these still gives a valid schedule, which is then judged by them.
AIMS = Feature.BUDGETS | Feature.TOTAL | Feature.COPIES
# Tasks may be copied only in a problem that has no other features than these.
WITH_COPIES = PLAIN | Feature.RELEASES | Feature.LAGS | SHARING | GOALS | Feature.COPIES


def describe(features: Feature) -> str:
    """Name the features in the words of messages, joined by "or"."""
    return " or ".join(DESCRIPTIONS[feature] for feature in features)


def check_support(name: str, supports: Feature, features: Feature, advice: str = "") -> None:
    """Refuse a problem with `features` that the algorithm or command `name` does not support."""
    if missing := features & ~supports:
        refusal = f"{name} does not support {describe(missing)}"
        raise InputError(f"{refusal}. {advice}" if advice else refusal)
