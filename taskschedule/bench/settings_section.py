"""This module presents a study's settings as a section of its report."""

from collections.abc import Mapping

from taskschedule.bench.store import SETTINGS, Record
from taskschedule.bench.tables import Section, Table
from taskschedule.text import counted

# The report shows these words for a setting that was not given.
_UNSET = {
    "procs": "each graph's own",
    "time_limit": "none",
    "max_evals": "each algorithm's own",
}


def settings_section(record: Record, choices: Mapping[str, object]) -> Section:
    """Return the report's section that lists a study's settings and its algorithms' parameters.

    `choices` are the options that this report was made with, and replace the saved ones.
    """
    if not record.settings:
        return Section("Settings", f"Unknown: there is no {SETTINGS} beside the results.")
    general = {**record.settings, **record.choices, **choices}
    algorithms = _mapping(general.pop("algorithms", {}))
    names = _mapping(general.pop("labels", {}))
    if graphs := _mapping(general.get("graphs")):
        general["graphs"] = f"{counted(len(graphs), 'graph')}; {SETTINGS} has their digests"
    rows = [
        [key, _UNSET.get(key, "not given") if value in (None, {}) else _text(value)]
        for key, value in general.items()
    ]
    rows += [["computer", _text(environment)] for environment in record.environments]
    algorithm_rows = [
        _algorithm_row(label, _mapping(plan), names) for label, plan in algorithms.items()
    ]
    header = ["label", "algorithm", "seeds", "parameters"]
    tables = [
        Table("settings", "The study", ["setting", "value"], rows, is_text=True),
        Table(
            "algorithms", "The algorithms, defaults included", header, algorithm_rows, is_text=True
        ),
    ]
    return Section("Settings", "", tables)


def _algorithm_row(
    label: str, plan: Mapping[str, object], names: Mapping[str, object]
) -> list[str]:
    """Return an algorithm's label, name, seeds and parameters, from its saved `plan`."""
    if "parameters" not in plan:  # A study of functions saves only parameters, and shares seeds.
        return [label, str(names.get(label, label)), "all", _text(plan)]
    others = {key: plan[key] for key in ("duplicate", "insertion", "code") if key in plan}
    parameters = _text({**_mapping(plan["parameters"]), **others}) or "none"
    return [label, str(plan.get("algorithm", label)), _text(plan.get("seeds")), parameters]


def _mapping(value: object) -> dict[str, object]:
    """Return a value if it is a dictionary, and otherwise an empty one."""
    return value if isinstance(value, dict) else {}


def _text(value: object) -> str:
    """Return a saved setting as short text. A long run of integers becomes `1 to 10`."""
    if isinstance(value, dict):
        return ", ".join(f"{key}={_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        first = value[0] if len(value) > 3 else None
        is_range = isinstance(first, int) and value == list(range(first, first + len(value)))
        return f"{first} to {value[-1]}" if is_range else ", ".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
