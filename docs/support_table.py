"""Writes reference/support.md from the declarations in the source: python docs/support_table.py"""

from collections.abc import Iterator
from pathlib import Path

from taskschedule.api import evaluator as public_evaluator
from taskschedule.api import partial_schedule
from taskschedule.bounds import ancestors, cliques, heads, load, resources, trade_off, weighted
from taskschedule.bounds.one_place import bound as one_place
from taskschedule.explanation import explain
from taskschedule.formats.schedules import results
from taskschedule.model.features import DESCRIPTIONS, WITH_COPIES, Feature
from taskschedule.pipelines import engine
from taskschedule.placement import decoder, evaluator, insertion
from taskschedule.schedulers.auto.portfolio import SEARCHES
from taskschedule.schedulers.proof import branch_and_bound, prover
from taskschedule.schedulers.registry import SCHEDULERS
from taskschedule.simulation import simulate
from taskschedule.validation import validator

OPENING = """# What supports what

An algorithm refuses a problem with a feature that it does not support. `auto` supports them all,
and uses those of its parts that do. The commands refuse in the same way. Budgets, a total to
minimise and copies are the exception: an algorithm that does not support one ignores it, and its
schedule is then judged by it. This page is made from the source, by `python docs/support_table.py`.
"""
ENTRY_POINTS = {
    "`check`": validator.SUPPORTS,
    "`simulate`": simulate.SUPPORTS,
    "`explain`": explain.SUPPORTS,
    "`tune`, which also refuses cost tables and pins": engine.SUPPORTS,
    "`--duplicate`": WITH_COPIES,
    "`PartialSchedule`": partial_schedule.SUPPORTS,
    "`Evaluator`": public_evaluator.SUPPORTS,
    "a saved result": results.SUPPORTS,
}
PARTS = {
    "serial schedule generation": decoder.SUPPORTS,
    "the heuristics' fast path": insertion.SUPPORTS,
    "the evaluator's fast path": evaluator.FAST_PATH,
    **{search.name: search.supports for search in SEARCHES},
    "CP-SAT": prover.SUPPORTS,
    "branch and bound": branch_and_bound.SUPPORTS,
    "bound by the critical path": heads.SUPPORTS,
    "bound by all ancestors": ancestors.SUPPORTS,
    "bound by one place": one_place.SUPPORTS,
    "bound by load, with idle ends": load.SUPPORTS,
    "bound by weighted load": weighted.SUPPORTS,
    "bound by each resource": resources.SUPPORTS,
    "bound by tasks that exclude each other": cliques.SUPPORTS,
    "bound by time against load": trade_off.SUPPORTS,
}


def table(heading: str, rows: dict[str, Feature]) -> Iterator[str]:
    yield f"| {heading} | does not support |\n| --- | --- |"
    for name, supports in rows.items():
        yield f"| {name} | {'; '.join(DESCRIPTIONS[feature] for feature in ~supports) or '–'} |"


def page() -> str:
    groups: dict[Feature, list[str]] = {}
    for name, scheduler in SCHEDULERS.items():
        groups.setdefault(scheduler.supports, []).append(f"`{name}`")
    algorithms = {", ".join(names): supports for supports, names in groups.items()}
    features = f"The features are: {'; '.join(DESCRIPTIONS.values())}.\n"
    lines = [*table("algorithms", algorithms), "", *table("entry point", ENTRY_POINTS), ""]
    lines += [*table("part of the solver", PARTS), ""]
    return "\n".join([OPENING, features, *lines])


if __name__ == "__main__":
    (Path(__file__).parent / "reference" / "support.md").write_text(page())
