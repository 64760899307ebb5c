"""This module writes a study's report, from nothing but the study's folder."""

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from taskschedule.bench.figures import Figures
from taskschedule.bench.function_report import write_function_report
from taskschedule.bench.labels import label_among
from taskschedule.bench.runs import TOTAL_PREFIX, points_of
from taskschedule.bench.settings_section import settings_section
from taskschedule.bench.store import (
    RESULTS,
    SETTINGS,
    Record,
    Row,
    read_record,
    read_rows,
    reporting_bad_cells,
)
from taskschedule.bench.summary import Measure, Summary
from taskschedule.bench.tables import Section, write_page
from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike
from taskschedule.model.front import hypervolumes
from taskschedule.plot.canvas import literal_text
from taskschedule.text import counted

# These columns of the results are read as integers, and as floats.
_WHOLE = ("procs", "seed", "evaluations", "tasks", "edges")
_REAL = ("makespan", "nsl", "speedup", "lower_bound", "seconds", "ccr", "parallelism")


def load_results(folder: PathLike) -> list[dict[str, Any]]:
    """Return the sorted rows of the scheduling study in a folder, with their numbers parsed."""
    path = Path(folder) / RESULTS
    return _with_numbers(read_rows(path), path)


def _with_numbers(saved: Sequence[Row], path: Path) -> list[dict[str, Any]]:
    """Parse the numbers in rows that were read from the file `path`, and sort the rows."""
    with reporting_bad_cells(path):
        rows: list[dict[str, Any]] = [
            {"graph": row["graph"], "algorithm": row["algorithm"]}
            | (_objective(row) if "minimize" in row else {})
            | {key: int(row[key]) for key in _WHOLE}
            | {key: float(row[key] or math.inf) for key in _REAL}
            | _optional_cells(row)
            for row in saved
        ]
    rows.sort(key=lambda row: (row["graph"], row["procs"], row["algorithm"], row["seed"]))
    if rows and "front" in rows[0]:
        for _, group in itertools.groupby(rows, lambda row: (row["graph"], row["procs"])):
            case = list(group)
            for row, volume in zip(case, hypervolumes([row["front"] for row in case]), strict=True):
                row["hypervolume"] = volume
    return rows


def _optional_cells(row: Row) -> dict[str, object]:
    """Parse the cells that only some studies have: totals, further traits and a front."""
    numbers = [key for key in row if key.startswith(TOTAL_PREFIX) or key == "heterogeneity"]
    cells: dict[str, object] = {key: float(row[key]) for key in numbers}
    if "family" in row:
        cells["family"] = row["family"]
    if "front" in row:
        cells["front"] = points_of(row["front"])
    return cells


def _objective(row: Row) -> dict[str, str | float]:
    """Return the name and the value of the total that a row's run minimised."""
    return {"minimize": row["minimize"], "objective": float(row["objective"])}


def write_report(
    path: PathLike,
    feature: str | None = None,
    baseline: str | None = None,
    tolerance: float | None = None,
) -> None:
    """Write `report.html`, with its tables and figures, for the study in the folder `path`.

    `feature` is for a study of schedulers, and `baseline` and `tolerance` are for one of
    optimisers.
    """
    folder = Path(path)
    rows = read_rows(folder / RESULTS)
    of_functions = bool(rows) and "function" in rows[0]
    if of_functions and feature is not None:
        raise InputError(
            f"--feature is for bench's studies. {folder} is optimize's: use --baseline"
        )
    if not of_functions and (baseline is not None or tolerance is not None):
        raise InputError(
            f"--baseline and --tolerance are for optimize's studies. {folder} is bench's: "
            "use --feature"
        )
    if of_functions:
        write_function_report(folder, rows, _record(folder), baseline, tolerance)
    else:
        _write_scheduling_report(folder, rows, _record(folder), feature)


def _record(folder: Path) -> Record:
    """Return a study's saved settings, or an empty record if they are missing or unreadable.

    The rows alone are enough for a report.
    """
    try:
        return read_record(folder) if (folder / SETTINGS).exists() else Record()
    except InputError as error:
        warn(f"the report lacks the settings: {error}")
        return Record()


def _write_scheduling_report(
    folder: Path, rows: Sequence[Row], record: Record, feature: str | None
) -> None:
    """Write the report of a study of schedulers. By default it features the saved choice."""
    summary = Summary(_with_numbers(rows, folder / RESULTS), bool(record.choices.get("paper")))
    if feature is not None:
        feature = label_among(feature, summary.algorithms)
    elif (saved := record.choices.get("feature")) in summary.algorithms:
        feature = str(saved)
    figures = Figures(summary, feature)
    tables = [summary.overall(), summary.intervals()]
    if summary.left_out:
        tables.append(summary.success())
    sections = [
        Section("Summary", _scope(summary), tables),
        *(_measure_section(figures, measure) for measure in summary.measures),
    ]
    if len(summary.algorithms) > 1:
        sections += [_improvement_section(figures), *_comparisons(figures)]
    sections.append(settings_section(record, {"feature": feature}))
    write_page(folder, "Scheduling study", sections)


def _scope(summary: Summary) -> str:
    """Return the report's opening paragraph, on what was run and how to read the figures."""
    scope = (
        f"{counted(summary.runs, 'run')} on {counted(summary.graph.max() + 1, 'graph')}. A case is "
        f"a graph on a number of processors, with its seeds averaged: {len(summary.graph):,} here."
    )
    if summary.left_out:
        scope += f" {counted(summary.left_out, 'more case')} lacked an algorithm and were left out."
    means = "arithmetic, as in the A-COA paper" if summary.is_as_paper else "geometric"
    scope += f" Means of ratios are {means}."
    return scope + (
        " Bars in the figures are 95% confidence intervals, with the graphs as the sample, so one "
        "graph has none. They compare the algorithms case by case, so they leave out how the "
        "cases differ. Points are joined only where their groups differ in nothing but the "
        "factor shown. Other graphs are put in bins, or are each a point if they are few."
    )


def _measure_section(figures: Figures, measure: Measure) -> Section:
    """Return the section that tabulates and draws a measure's means against each factor."""
    summary, title = figures.summary, f"Mean {measure.name}"
    series = summary.series(measure.column)
    # A total's name is the user's text, and must be made fit for a file's name.
    name = re.sub(r"[^A-Za-z0-9_-]", lambda match: f"%{ord(match[0]):x}", measure.column)[:100]
    tables = [summary.by(series, factor, name, title) for factor in summary.factors]
    figure = figures.by_factors(series, f"mean {measure.name}")
    return Section(title, measure.explanation, tables, [(name, figure)])


def _improvement_section(figures: Figures) -> Section:
    """Return the section on the featured algorithm's improvement over each rival.

    If none is featured, the section shows the best algorithm, and also A-COA as in its paper.
    """
    summary = figures.summary
    featured = figures.featured
    leaders = [featured or summary.overall().rows[0][0]]
    if not featured and "acoa" in summary.algorithms and "acoa" not in leaders:
        leaders.append("acoa")
    tables = [summary.improvement_intervals(leaders), summary.improvements()]
    drawn = [("improvement", figures.improvement(leaders))]
    if featured:
        gains = summary.gains(featured)
        title = f"Mean improvement of {featured} in percent,"
        tables += [summary.by(gains, factor, "improvement", title) for factor in summary.factors]
        figure = figures.by_factors(gains, "mean improvement (%)", gains=True)
        figure.suptitle(f"{featured} over each rival", fontsize=11, **literal_text())
        drawn.append(("improvement_by_factor", figure))
    name = summary.minimized
    ratio = f"rival's {name} / own" if summary.is_of_fronts else f"own {name} / rival's"
    mean = "arithmetic" if summary.is_as_paper else "geometric"
    text = f"One less the {mean} mean over cases of {ratio}. Judge a difference by these intervals."
    return Section("Improvement over each rival", text, tables, drawn)


def _comparisons(figures: Figures) -> list[Section]:
    """Return the sections on paired tests, the performance profile and quality against time."""
    return [
        Section(
            "Wins, ties and losses, and paired tests",
            "Counts are of cases. p is from Wilcoxon's signed-rank test on one mean relative "
            "difference for each graph, and is corrected for all pairs by Holm's method.",
            [figures.summary.paired_tests()],
        ),
        Section(
            "Performance profile",
            "The share of cases in which an algorithm is within a factor of the best one.",
            figures=[("profile", figures.profile())],
        ),
        Section(
            "Quality against time",
            "Means over all cases. Each run had one thread.",
            figures=[("quality_time", figures.quality_and_time())],
        ),
    ]
