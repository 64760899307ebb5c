"""The report of a study of optimisers on test functions."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from taskschedule.bench import statistics
from taskschedule.bench.function_study import checkpoints
from taskschedule.bench.store import Row
from taskschedule.bench.tables import Section, Table, write_page
from taskschedule.files import PathLike
from taskschedule.model.arrays import Floats
from taskschedule.plot.canvas import new_figure
from taskschedule.plot.curves import plot_convergence

PLOTS_A_FIGURE = 12
LEAST_SHOWN = 1e-30  # an error of 0 has no place on a logarithmic axis

Verdicts = dict[tuple[int, int], tuple[float, str]]


class FunctionSummary:
    """`errors[function, method, run]` is the best value found less the function's minimum."""

    def __init__(
        self, rows: Sequence[Row], functions: Sequence[str], methods: Sequence[str]
    ) -> None:
        self.functions, self.methods = functions, methods
        ordered = sorted(
            rows,
            key=lambda r: (
                functions.index(r["function"]),
                methods.index(r["algorithm"]),
                int(r["seed"]),
            ),
        )
        shape = (len(functions), len(methods), -1)
        self.errors = np.array([row["error"] for row in ordered], float).reshape(shape)
        curves = np.array([row["curve"].split() for row in ordered], float)
        self.curves = curves.reshape(*self.errors.shape, -1)
        self.ranks = statistics.ranks(self.errors.mean(axis=2))

    def verdicts(self, baseline: str) -> Verdicts:
        """Each function and method against the baseline: the rank-sum test's p, and its reading."""
        base, found = self.methods.index(baseline), {}
        for function, method in np.ndindex(self.ranks.shape):
            if method != base:
                p, lower = statistics.rank_sum(
                    self.errors[function, method], self.errors[function, base]
                )
                word = "same" if p >= statistics.SIGNIFICANCE else "better" if lower else "worse"
                found[function, method] = p, word
        return found

    def tables(self, baseline: str, tolerance: float) -> list[Table]:
        verdicts, successes = self.verdicts(baseline), 100 * (self.errors <= tolerance).mean(axis=2)
        details = [
            [
                self.functions[f],
                self.methods[m],
                self.errors[f, m].mean(),
                _deviation(self.errors[f, m]),
                self.ranks[f, m],
                successes[f, m],
                *verdicts.get((f, m), ("", "")),
            ]
            for f, m in np.ndindex(self.ranks.shape)
        ]
        totals = []
        for m, method in enumerate(self.methods):
            counts = [""] * 3 if method == baseline else tally(verdicts, m)
            totals.append([method, self.ranks[:, m].mean(), successes[:, m].mean(), *counts])
        header = ["function", "algorithm", "mean", "SD", "rank", "success %", "p", f"vs {baseline}"]
        total_header = [
            "algorithm",
            "mean rank",
            "success %",
            f"better than {baseline}",
            "same",
            "worse",
        ]
        return [
            Table("errors", "Error above the minimum", header, details, ".3g"),
            Table("overall", "Over all functions", total_header, totals, ".3g"),
        ]

    def figure(self, first: int, max_evals: int) -> Figure:
        names = self.functions[first : first + PLOTS_A_FIGURE]
        columns = min(3, len(names))
        rows = math.ceil(len(names) / columns)
        figure = new_figure(1.5 + 3.3 * max(columns, 2), max(3.6, 2.7 * rows))
        for place, name in enumerate(names):
            ax = figure.add_subplot(rows, columns, place + 1)
            medians = np.maximum(np.median(self.curves[first + place], axis=1), LEAST_SHOWN)
            histories = {
                method: list(zip(checkpoints(max_evals), curve, strict=True))
                for method, curve in zip(self.methods, medians, strict=True)
            }
            plot_convergence(histories, ax, label="median error").set_title(name, fontsize=10)
            ax.legend_ = None
        figure.legend(handles=ax.get_lines(), loc="outside right upper", frameon=False)
        return figure

    def write(self, out: PathLike, baseline: str, tolerance: float, max_evals: int) -> None:
        tables = self.tables(baseline, tolerance)
        method = (
            f"{self.errors.shape[2]} runs of at most {max_evals:,} evaluations. A success is an "
            f"error of at most {tolerance:g}. p is from Wilcoxon's rank-sum test against "
            f"{baseline}, read at the 5% level with no correction, as in the papers."
        )
        firsts = range(0, len(self.functions), PLOTS_A_FIGURE)
        figures = [(f"convergence{n}", self.figure(f, max_evals)) for n, f in enumerate(firsts, 1)]
        sections = [
            Section("Results", method, tables[::-1]),
            Section("Convergence", "The median over runs of the least error so far.", (), figures),
        ]
        write_page(Path(out), "Optimiser study", sections)


def tally(verdicts: Verdicts, method: int) -> list[int]:
    """On how many functions the method is better than the baseline, the same, and worse."""
    words = [word for (_, rival), (_, word) in verdicts.items() if rival == method]
    return [words.count(word) for word in ("better", "same", "worse")]


def _deviation(errors: Floats) -> float:
    return float(errors.std(ddof=1)) if len(errors) > 1 else 0.0
