"""This module turns the rows of a scheduling study into statistics and tables."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from taskschedule.bench import statistics
from taskschedule.bench.runs import TOTAL_PREFIX
from taskschedule.bench.statistics import Estimate
from taskschedule.bench.tables import Table
from taskschedule.errors import InputError
from taskschedule.model.arrays import Array, Floats
from taskschedule.model.goal import MAKESPAN
from taskschedule.schedulers.registry import SCHEDULERS

# Results are broken down by these columns, which the report shows under these names.
FACTORS = {"procs": "processors", "tasks": "tasks", "ccr": "CCR", "parallelism": "parallelism"}
# These columns are factors too, where they vary.
OPTIONAL_FACTORS = {"family": "graph family", "heterogeneity": "heterogeneity"}
MOST_GROUPS = 8  # A factor with more different values than this is grouped into ranges.
TIE = 1e-9  # A relative difference below this is a tie.


class Measure(NamedTuple):
    """A measure is a column of the results to which the report gives a section."""

    column: str
    name: str
    heading: str  # This heads the measure's means in the overall table.
    explanation: str


NSL = Measure("nsl", "NSL", "NSL", "Makespan over the critical path. Lower is better.")
SPEEDUP = Measure("speedup", "speedup", "speedup", "One processor's time over the makespan.")
HYPERVOLUME = Measure(
    "hypervolume",
    "hypervolume",
    "hypervolume",
    "The share that a front dominates of a box around all fronts of its case. Higher is better.",
)


class Series(NamedTuple):
    """Values by case and algorithm. Their mean is shown as `offset + scale * mean`."""

    values: Floats
    is_ratio: bool = False
    least: float = 0.0  # No mean can be below this.
    scale: float = 1.0
    offset: float = 0.0
    most: float = np.inf  # No mean can be above this.


def _measures_for(rows: Sequence[dict[str, Any]]) -> tuple[str, list[Measure]]:
    """Return the column on which algorithms are compared, and the measures to report, in order."""
    if "front" in rows[0]:
        return HYPERVOLUME.column, [HYPERVOLUME, NSL]
    compared, measures = "makespan", [NSL, SPEEDUP]
    if (minimized := rows[0].get("minimize", MAKESPAN)) != MAKESPAN:
        compared = "objective"
        explanation = "The total that was minimised."
        measures.insert(0, Measure(compared, minimized, f"mean {minimized}", explanation))
    for column in rows[0]:
        name = column.removeprefix(TOTAL_PREFIX)
        if name not in (column, minimized):
            measures.append(
                Measure(column, name, f"mean {name}", "A total that was not minimised.")
            )
    return compared, measures


class Summary:
    """A summary compares the algorithms of a scheduling study, case by case.

    A case is a graph on a number of processors. Seeds are averaged first, and only cases that every
    algorithm has finished are compared. Arrays of values are indexed by case and algorithm. A
    factor is a trait of a case, such as its CCR. The objective is the makespan, the total that was
    minimised, or the inverse of a front's hypervolume. Means of ratios are geometric, unless
    `is_as_paper`.
    """

    def __init__(self, rows: Sequence[dict[str, Any]], is_as_paper: bool = False) -> None:
        grouped: dict[tuple[str, int], dict[str, list[Any]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for row in sorted(rows, key=lambda row: (row["graph"], row["procs"], row["seed"])):
            grouped[row["graph"], row["procs"]][row["algorithm"]].append(row)
        names = {row["algorithm"] for row in rows}
        built_in = [
            name
            for name, scheduler in SCHEDULERS.items()
            if name in names and scheduler.kind != "user"
        ]
        self.algorithms = built_in + sorted(names - set(built_in))
        cases = [case for case in grouped.values() if len(case) == len(names)]
        if not cases:
            raise InputError("no graph has results from every algorithm yet. See failures.csv")
        self.is_as_paper = is_as_paper
        self.runs = len(rows)
        self.left_out = len(grouped) - len(cases)
        self.finished = [sum(name in case for case in grouped.values()) for name in self.algorithms]
        firsts = [case[self.algorithms[0]][0] for case in cases]
        self.graph = np.unique([row["graph"] for row in firsts], return_inverse=True)[1]
        varying = [name for name in OPTIONAL_FACTORS if len({row.get(name) for row in firsts}) > 1]
        self.factor_names = FACTORS | {name: OPTIONAL_FACTORS[name] for name in varying}
        self.factors = {name: np.array([row[name] for row in firsts]) for name in self.factor_names}
        compared, self.measures = _measures_for(rows)
        self.is_of_fronts = compared == HYPERVOLUME.column
        self.minimized: str = compared if self.is_of_fronts else rows[0].get("minimize", MAKESPAN)
        self.means = {
            column: np.array(
                [
                    [np.mean([row[column] for row in case[name]]) for name in self.algorithms]
                    for case in cases
                ]
            )
            for column in {"makespan", "seconds", *(measure.column for measure in self.measures)}
        }
        self.objectives = 1 / self.means[compared] if self.is_of_fronts else self.means[compared]

    def series(self, column: str) -> Series:
        """Return the values of one column of the results."""
        is_ratio = column in (NSL.column, SPEEDUP.column, HYPERVOLUME.column)
        most = 1.0 if column == HYPERVOLUME.column else np.inf
        return Series(self.means[column], is_ratio, least=float(column == NSL.column), most=most)

    @property
    def ratios(self) -> Floats:
        """These ratios are each algorithm's objective over the best one in the same case."""
        return _ratios(self.objectives, self.objectives.min(axis=1, keepdims=True))

    @property
    def above_best(self) -> Series:
        """These percentages say how far each objective is above the best one in the same case."""
        return Series(self.ratios, is_ratio=True, least=1.0, scale=100.0, offset=-100.0)

    def gains(self, algorithm: str) -> Series:
        """Return by how many percent one algorithm's objective is below each other's."""
        ours = self.objectives[:, [self.algorithms.index(algorithm)]]
        return Series(_ratios(ours, self.objectives), is_ratio=True, scale=-100.0, offset=100.0)

    def estimate(
        self, series: Series, cases: Array | None = None, is_paired: bool = False
    ) -> Estimate:
        """Return each algorithm's mean of a series, and its 95% confidence interval.

        Only cases where all algorithms have a value count, and the mask `cases` may narrow them
        further. A paired interval is for comparing the algorithms, case by case.
        """
        values = series.values
        is_geometric = series.is_ratio and not self.is_as_paper
        defined = (np.isfinite(values) & ((values > 0) | (not is_geometric))).all(axis=1)
        if cases is not None:
            defined &= cases
        if not defined.any():
            return Estimate(*np.full((3, values.shape[1]), np.nan))
        raw = statistics.estimate(values[defined], self.graph[defined], is_geometric, is_paired)
        mean, *ends = series.offset + series.scale * np.clip(raw, series.least, series.most)
        return Estimate(mean, np.minimum(*ends), np.maximum(*ends))

    def groups(self, factor: str) -> dict[str, Array]:
        """Return a mask of the cases at each value of a factor, by the value's name.

        A numeric factor with many values is grouped into five ranges instead.
        """
        values = self.factors[factor]
        levels = np.unique(values)
        if not self.is_numeric(factor):
            return {str(level): values == level for level in levels}
        ranges = np.array_split(levels, len(levels) if len(levels) <= MOST_GROUPS else 5)
        for digits in (3, 6, 17):
            groups = {_group_name(span, digits): np.isin(values, span) for span in ranges}
            if len(groups) == len(ranges):
                break
        return groups

    def is_numeric(self, factor: str) -> bool:
        return self.factors[factor].dtype.kind != "U"

    def is_controlled(self, factor: str) -> bool:
        """Return whether the groups of cases by one factor are alike in all other factors.

        Only then does a line through the groups show the effect of that factor.
        """
        others = [values for name, values in self.factors.items() if name != factor]
        codes = np.column_stack([np.unique(values, return_inverse=True)[1] for values in others])
        designs = [sorted(codes[cases].tolist()) for cases in self.groups(factor).values()]
        return self.is_numeric(factor) and all(design == designs[0] for design in designs)

    def fewest_graphs(self, factor: str) -> int:
        """Return the fewest graphs in any one group, when cases are grouped by this factor."""
        return min(len(np.unique(self.graph[cases])) for cases in self.groups(factor).values())

    def by_graph(self, series: Series, factor: str) -> tuple[Floats, Floats]:
        """Average a series over the cases that share a graph and a value of a numeric factor.

        Return the factor's value at each such point, and each algorithm's mean there.
        """
        pairs = np.column_stack([self.graph, self.factors[factor]])
        points, members = np.unique(pairs, axis=0, return_inverse=True)
        means = [self.estimate(series, members.ravel() == k).mean for k in range(len(points))]
        return points[:, 1].astype(float), np.array(means)

    def _headline(self) -> dict[str, Series]:
        """Return, by heading, the two leading measures and the distance from the best."""
        measures = {measure.heading: self.series(measure.column) for measure in self.measures[:2]}
        return measures | {self.distance_heading: self.above_best}

    @property
    def distance_heading(self) -> str:
        """The heading of `above_best`. The best hypervolume is the greatest, and not the least."""
        return "% to gain on best" if self.is_of_fronts else "% above best"

    def overall(self) -> Table:
        """Return the table of each algorithm's means over all cases, with the best first."""
        ranks = Series(statistics.ranks(self.objectives))
        measures = self._headline() | {"rank": ranks, "seconds": self.series("seconds")}
        columns = [self.estimate(series).mean for series in measures.values()]
        rows = sorted(zip(self.algorithms, *columns, strict=True), key=lambda row: row[3])
        return Table("overall", "Means over all cases", ["algorithm", *measures], rows)

    def intervals(self) -> Table:
        """Return the table of 95% confidence intervals for each algorithm's main means."""
        header = ["algorithm"]
        columns: list[Floats] = []
        for name, series in self._headline().items():
            header += [f"{name} from", f"{name} to"]
            columns += self.estimate(series)[1:]
        rows = list(zip(self.algorithms, *columns, strict=True))
        return Table("intervals", "95% confidence intervals of those means", header, rows)

    def success(self) -> Table:
        """Return the table of the cases for which each algorithm has a result."""
        cases = len(self.graph) + self.left_out
        rows = [
            [name, count, 100 * count / cases]
            for name, count in zip(self.algorithms, self.finished, strict=True)
        ]
        title = "Cases with a run that kept every deadline and budget, of those where any did"
        return Table("success", title, ["algorithm", "cases", "%"], rows, ".1f")

    def by(self, series: Series, factor: str, name: str, title: str) -> Table:
        """Return a table of each algorithm's mean of a series in each group of a factor."""
        groups = self.groups(factor).items()
        rows = [[level, *self.estimate(series, cases).mean] for level, cases in groups]
        shown = self.factor_names[factor]
        return Table(f"{name}_by_{factor}", f"{title} by {shown}", [shown, *self.algorithms], rows)

    def improvements(self) -> Table:
        """Return the table of each algorithm's mean improvement over each other, in percent."""
        rows = [[name, *self.estimate(self.gains(name)).mean] for name in self.algorithms]
        title = f"Mean improvement in {self.minimized} of each row over each column, in percent"
        return Table("improvement", title, ["algorithm", *self.algorithms], rows, ".2f")

    def improvement_intervals(self, leaders: Sequence[str]) -> Table:
        """Return the table of each leader's mean improvement over each rival, with intervals."""
        rows = [
            [algorithm, rival, *figures]
            for algorithm in leaders
            for rival, *figures in zip(
                self.algorithms, *self.estimate(self.gains(algorithm)), strict=True
            )
            if rival != algorithm
        ]
        title = "Mean improvement in percent, and its 95% confidence interval"
        header = ["algorithm", "rival", "mean", "from", "to"]
        return Table("improvement_intervals", title, header, rows, ".2f")

    def paired_tests(self) -> Table:
        """Return the table of wins, ties, losses and significance for each pair of algorithms."""
        rows = []
        p_values = []
        for one, other in itertools.combinations(range(len(self.algorithms)), 2):
            ours = self.objectives[:, one]
            theirs = self.objectives[:, other]
            lead = (theirs - ours) / np.maximum(ours + theirs, 1e-300)
            lead[np.abs(lead) < TIE] = 0
            counts = [int(cases.sum()) for cases in (lead > 0, lead == 0, lead < 0)]
            rows.append([self.algorithms[one], self.algorithms[other], *counts])
            # One graph's cases are not independent of each other, so it gives one difference.
            p_values.append(
                statistics.signed_rank_p(np.bincount(self.graph, lead) / np.bincount(self.graph))
            )
        for row, p, adjusted in zip(rows, p_values, statistics.holm(p_values), strict=True):
            row += [p, adjusted, "yes" if adjusted < statistics.SIGNIFICANCE else "no"]
        header = ["algorithm", "rival", "wins", "ties", "losses", "p", "p (Holm)", "significant"]
        return Table("paired_tests", "Each pair of algorithms", header, rows, ".2g")


def _ratios(ours: Floats, theirs: Floats) -> Floats:
    """Return one objective over another, which is 1 if they are equal, and else NaN over 0."""
    return np.where(ours == theirs, 1.0, ours / np.where(theirs > 0, theirs, np.nan))


def _group_name(levels: Floats, digits: int) -> str:
    """Name a sorted range of a factor's values, as in `4` or `0.1 to 0.5`."""

    def text(level: float) -> str:
        return f"{level:.{digits}g}" if level % 1 else f"{level:.0f}"

    return text(levels[0]) if len(levels) == 1 else f"{text(levels[0])} to {text(levels[-1])}"
