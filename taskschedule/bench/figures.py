"""This module draws the figures of a scheduling study."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from taskschedule.bench.statistics import Estimate
from taskschedule.bench.summary import Series, Summary
from taskschedule.model.arrays import Floats
from taskschedule.plot import palette
from taskschedule.plot.canvas import add_legend, literal_text, new_figure, style_axes

FEWEST_IN_A_BIN = 5  # With fewer graphs in a bin, its interval is too wide to tell anything.
WIDE_RANGE = 20  # An axis whose values span more than this ratio is logarithmic.


class Figures:
    """This class draws a study's figures, giving each algorithm the same look in all of them.

    The `featured` algorithm, if there is one, stands out.
    """

    def __init__(self, summary: Summary, featured: str | None) -> None:
        self.summary = summary
        self.featured = featured
        self.looks = {name: place for place, name in enumerate(summary.algorithms)}
        if featured and len(self.looks) > 1:  # The second colour is the one that catches the eye.
            self.looks |= {summary.algorithms[1]: self.looks[featured], featured: 1}
        self.height = max(4.5, 0.2 * len(summary.algorithms) + 0.8)

    def by_factors(self, series: Series, label: str, *, gains: bool = False) -> Figure:
        """Plot each algorithm's mean of a series in a panel for each factor.

        With `gains`, the series is the featured algorithm's gains over the others, so it is left
        out.
        """
        names = [name for name in self.summary.algorithms if not (gains and name == self.featured)]
        factors = self.summary.factor_names
        rows = math.ceil(len(factors) / 2)
        figure = new_figure(10, max(3.5 * rows, self.height))
        for place, (factor, shown) in enumerate(factors.items(), 1):
            ax = figure.add_subplot(rows, 2, place)
            joined = self.summary.is_controlled(factor)
            has_full_bins = self.summary.fewest_graphs(factor) >= FEWEST_IN_A_BIN
            if joined or has_full_bins or not self.summary.is_numeric(factor):
                lines = self._draw_groups(ax, series, factor, names, joined, not gains)
            else:
                lines = self._scatter(ax, series, factor, names)
            style_axes(ax, shown, label)
            if gains:
                ax.axhline(0, color=palette.INK, lw=0.8, zorder=1)
            elif ax.get_ylim()[0] < 0:
                ax.set_ylim(bottom=0)
        add_legend(figure, lines, loc="outside right upper", fontsize=10)
        return figure

    def _draw_groups(
        self,
        ax: Axes,
        series: Series,
        factor: str,
        names: Sequence[str],
        joined: bool,
        is_paired: bool,
    ) -> list[Line2D]:
        """Plot each algorithm's mean and confidence interval in each group of a factor's values.

        Lines connect the points only if `joined` is true. Gains compare case by case as they are,
        and other series need intervals that are paired.
        """
        groups = self.summary.groups(factor)
        lines = []
        estimates = np.array(
            [self.summary.estimate(series, cases, is_paired) for cases in groups.values()]
        )
        # Sloping lines that are set far apart would seem to differ.
        width = 0.035 * len(groups) if joined else 0.7
        for place, name in enumerate(names):
            estimate = Estimate(*estimates[:, :, self.summary.algorithms.index(name)].T)
            x = np.arange(len(groups), dtype=float) + ((place + 0.5) / len(names) - 0.5) * width
            lines.append(self._mark(ax, name, x, estimate))
            if not joined:
                lines[-1].set_linestyle("")
        ticks = [name.replace(" to ", " to\n") for name in groups]
        ax.set_xticks(
            range(len(groups)), ticks, fontsize=9 if len(groups) <= 6 else 7, **literal_text()
        )
        ax.set_xlim(-0.5, len(groups) - 0.5)
        return lines

    def _scatter(self, ax: Axes, series: Series, factor: str, names: Sequence[str]) -> list[Line2D]:
        """Plot a point for each graph and algorithm, at the graph's exact value of the factor."""
        x, means = self.summary.by_graph(series, factor)
        lines = []
        for name in names:
            y = means[:, self.summary.algorithms.index(name)]
            lines.append(self._mark(ax, name, x, Estimate(y, y, y)))
            lines[-1].set_linestyle("")
        least = x[x > 0].min(initial=np.inf)
        if least * WIDE_RANGE < x.max():
            if x.min() > 0:
                ax.set_xscale("log")
            else:  # Some graphs have no edges, or no transfers.
                ax.set_xscale("symlog", linthresh=10.0 ** math.floor(math.log10(least)))
            ax.autoscale_view()
        defined = means[np.isfinite(means)]
        if defined.size and 0 < defined.min() * WIDE_RANGE < defined.max():
            ax.set_yscale("log")
        return lines

    def _mark(self, ax: Axes, name: str, x: Floats, estimate: Estimate) -> Line2D:
        """Plot one algorithm's points in its style, with their intervals as bars."""
        line = self._styled(name, ax.plot(x, estimate.mean)[0])
        line.set(marker=palette.MARKERS[self.looks[name] % len(palette.MARKERS)], markersize=5)
        line.set_fillstyle("full" if name == self.featured else "none")
        ax.vlines(x, estimate.low, estimate.high, color=line.get_color(), lw=0.8, alpha=0.7)
        return line

    def _styled(self, name: str, line: Line2D) -> Line2D:
        """Give a line the label and the look of the algorithm `name`, and return the line."""
        line.set(label=name, lw=1.1, **palette.line_style(self.looks[name]))
        if name == self.featured:
            line.set(lw=2.4, zorder=3)
        return line

    def improvement(self, leaders: Sequence[str]) -> Figure:
        """Draw a bar chart for each of `leaders`, of its mean improvement over each rival."""
        summary = self.summary
        figure = new_figure(2 + 4 * len(leaders), 1.3 + 0.3 * len(summary.algorithms))
        for algorithm, ax in zip(
            leaders, figure.subplots(1, len(leaders), squeeze=False)[0], strict=True
        ):
            others = [place for place, name in enumerate(summary.algorithms) if name != algorithm]
            means, lows, highs = np.array(summary.estimate(summary.gains(algorithm)))[:, others]
            margins = np.abs([means - lows, highs - means])
            look = {"color": palette.FILLS[0], "error_kw": {"lw": 0.9, "capsize": 2}}
            bars = ax.barh(range(len(others)), means, xerr=np.nan_to_num(margins), **look)
            ax.bar_label(bars, [f"{mean:.2f}".replace("-", "−") for mean in means], padding=3)
            ax.set_yticks(
                range(len(others)), [summary.algorithms[o] for o in others], **literal_text()
            )
            ax.axvline(0, color=palette.INK, lw=0.8)
            ax.use_sticky_edges = False
            ax.margins(x=0.18)
            ax.invert_yaxis()
            style_axes(ax, "mean improvement (%)", "")
            ax.set_title(f"{algorithm} over each rival", fontsize=11, **literal_text())
        return figure

    def profile(self) -> Figure:
        """Plot the share of cases in which each algorithm is within a given factor of the best."""
        ratios = np.nan_to_num(self.summary.ratios, nan=np.inf)
        factors = np.linspace(1, max(1.01, np.quantile(ratios[np.isfinite(ratios)], 0.99)), 400)

        def draw(ax: Axes, name: str, column: int) -> Line2D:
            shares = (ratios[:, [column]] <= factors + 1e-9).mean(axis=0)
            return self._styled(name, ax.step(factors, shares, where="post")[0])

        name = self.summary.minimized
        label = f"best {name} over own" if self.summary.is_of_fronts else f"{name} over the best"
        figure = self._one_plot(draw, label, "share of cases")
        figure.axes[0].set_ylim(0, 1.02)
        return figure

    def quality_and_time(self) -> Figure:
        """Plot each algorithm's mean percentage above the best against its seconds a run."""
        seconds = self.summary.estimate(self.summary.series("seconds")).mean
        distances = np.array(self.summary.estimate(self.summary.above_best))

        def draw(ax: Axes, name: str, column: int) -> Line2D:
            point = self._mark(ax, name, seconds[[column]], Estimate(*distances[:, [column]]))
            point.set(linestyle="", markersize=8)
            return point

        figure = self._one_plot(
            draw, "seconds a run", f"{self.summary.distance_heading} {self.summary.minimized}"
        )
        ax = figure.axes[0]
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
        low, high = np.log10(ax.get_xlim())
        ax.set_xlim(10.0 ** math.floor(low), 10.0 ** math.ceil(high))
        return figure

    def _one_plot(self, draw: Callable[[Axes, str, int], Line2D], x: str, y: str) -> Figure:
        """Return a figure of one panel with axis labels `x` and `y`, and a line for each algorithm.

        `draw` makes each line, from the axes, the algorithm's name and its index.
        """
        figure = new_figure(8, self.height)
        ax = figure.subplots()
        lines = [draw(ax, name, column) for column, name in enumerate(self.summary.algorithms)]
        style_axes(ax, x, y)
        add_legend(ax, lines)
        return figure
