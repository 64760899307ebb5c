"""The figures of a scheduling study."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from taskschedule.bench.summary import FACTORS, Summary
from taskschedule.model.arrays import Floats
from taskschedule.plot import palette
from taskschedule.plot.canvas import add_legend, as_text, new_figure, tidy

FEWEST_IN_A_BIN = 5  # graphs; with fewer, an interval is too wide to tell anything
WIDE_RANGE = 20  # beyond this ratio, an axis is logarithmic


class Figures:
    """Each algorithm has one look in all of them, and a featured one stands out."""

    def __init__(self, summary: Summary, featured: str | None) -> None:
        self.summary, self.featured = summary, featured
        self.looks = {name: place for place, name in enumerate(summary.algorithms)}
        if featured and len(self.looks) > 1:  # the second colour is the one that catches the eye
            self.looks |= {summary.algorithms[1]: self.looks[featured], featured: 1}
        self.height = max(4.5, 0.2 * len(summary.algorithms) + 0.8)

    def by_factors(self, values: Floats, label: str, *, gains: bool = False) -> Figure:
        """The means of `values[case, algorithm]` by each factor. Gains leave the featured out."""
        names = [n for n in self.summary.algorithms if not (gains and n == self.featured)]
        figure = new_figure(10, max(7, self.height))
        for factor, ax in zip(FACTORS, figure.subplots(2, 2).ravel(), strict=True):
            joined = self.summary.is_controlled(factor)
            if joined or self.summary.fewest_graphs(factor) >= FEWEST_IN_A_BIN:
                lines = self._draw_groups(ax, values, factor, names, joined)
            else:
                lines = self._scatter(ax, values, factor, names)
            tidy(ax, FACTORS[factor], label)
            if gains:
                ax.axhline(0, color=palette.INK, lw=0.8, zorder=1)
            elif ax.get_ylim()[0] < 0:
                ax.set_ylim(bottom=0)
        add_legend(figure, lines, loc="outside right upper", fontsize=10)
        return figure

    def _draw_groups(
        self, ax: Axes, values: Floats, factor: str, names: Sequence[str], joined: bool
    ) -> list[Line2D]:
        groups, lines = self.summary.groups(factor), []
        estimates = np.array([self.summary.estimate(values, cases) for cases in groups.values()])
        # Sloping lines that are set far apart would seem to differ.
        width = 0.035 * len(groups) if joined else 0.7
        for place, name in enumerate(names):
            means, margins = estimates[:, :, self.summary.algorithms.index(name)].T
            x = np.arange(len(groups), dtype=float) + ((place + 0.5) / len(names) - 0.5) * width
            lines.append(self._mark(ax, name, x, means, margins))
            if not joined:
                lines[-1].set_linestyle("")
        ticks = [name.replace(" to ", " to\n") for name in groups]
        ax.set_xticks(range(len(groups)), ticks, fontsize=9 if len(groups) <= 6 else 7)
        ax.set_xlim(-0.5, len(groups) - 0.5)
        return lines

    def _scatter(self, ax: Axes, values: Floats, factor: str, names: Sequence[str]) -> list[Line2D]:
        """A point for each graph, where it truly lies."""
        (x, means), lines = self.summary.by_graph(values, factor), []
        for name in names:
            y = means[:, self.summary.algorithms.index(name)]
            lines.append(self._mark(ax, name, x, y, np.full(len(x), np.nan)))
            lines[-1].set_linestyle("")
        if (least := x[x > 0].min(initial=np.inf)) * WIDE_RANGE < x.max():
            if x.min() > 0:
                ax.set_xscale("log")
            else:  # some graphs have no edges, or no transfers
                ax.set_xscale("symlog", linthresh=10.0 ** math.floor(math.log10(least)))
            ax.autoscale_view()
        defined = means[np.isfinite(means)]
        if defined.size and 0 < defined.min() * WIDE_RANGE < defined.max():
            ax.set_yscale("log")
        return lines

    def _mark(self, ax: Axes, name: str, x: Floats, y: Floats, margins: Floats) -> Line2D:
        line = self._styled(name, ax.plot(x, y)[0])
        line.set(marker=palette.MARKERS[self.looks[name] % len(palette.MARKERS)], markersize=5)
        line.set_fillstyle("full" if name == self.featured else "none")
        ax.vlines(x, y - margins, y + margins, color=line.get_color(), lw=0.8, alpha=0.7)
        return line

    def _styled(self, name: str, line: Line2D) -> Line2D:
        line.set(label=name, lw=1.1, **palette.line_style(self.looks[name]))
        if name == self.featured:
            line.set(lw=2.4, zorder=3)
        return line

    def improvement(self, heroes: Sequence[str]) -> Figure:
        summary = self.summary
        figure = new_figure(2 + 4 * len(heroes), 1.3 + 0.3 * len(summary.algorithms))
        for hero, ax in zip(heroes, figure.subplots(1, len(heroes), squeeze=False)[0], strict=True):
            others = [place for place, name in enumerate(summary.algorithms) if name != hero]
            means, margins = (part[others] for part in summary.estimate(summary.gains(hero)))
            look = {"color": palette.FILLS[0], "error_kw": {"lw": 0.9, "capsize": 2}}
            bars = ax.barh(range(len(others)), means, xerr=np.nan_to_num(margins), **look)
            ax.bar_label(bars, [f"{mean:.2f}".replace("-", "−") for mean in means], padding=3)
            ax.set_yticks(range(len(others)), [summary.algorithms[o] for o in others], **as_text())
            ax.axvline(0, color=palette.INK, lw=0.8)
            ax.use_sticky_edges = False
            ax.margins(x=0.18)
            ax.invert_yaxis()
            tidy(ax, "mean improvement (%)", "")
            ax.set_title(f"{hero} over each rival", fontsize=11, **as_text())
        return figure

    def profile(self) -> Figure:
        ratios = np.nan_to_num(self.summary.ratios, nan=np.inf)
        factors = np.linspace(1, max(1.01, np.quantile(ratios[np.isfinite(ratios)], 0.99)), 400)

        def draw(ax: Axes, name: str, column: int) -> Line2D:
            shares = (ratios[:, [column]] <= factors + 1e-9).mean(axis=0)
            return self._styled(name, ax.step(factors, shares, where="post")[0])

        figure = self._one_plot(draw, f"{self.summary.minimized} over the best", "share of cases")
        figure.axes[0].set_ylim(0, 1.02)
        return figure

    def quality_and_time(self) -> Figure:
        seconds, _ = self.summary.estimate(self.summary.means["seconds"])
        means, margins = self.summary.estimate(self.summary.above_best)

        def draw(ax: Axes, name: str, column: int) -> Line2D:
            point = self._mark(ax, name, seconds[[column]], means[[column]], margins[[column]])
            point.set(linestyle="", markersize=8)
            return point

        figure = self._one_plot(draw, "seconds a run", f"% above the best {self.summary.minimized}")
        ax = figure.axes[0]
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
        low, high = np.log10(ax.get_xlim())
        ax.set_xlim(10.0 ** math.floor(low), 10.0 ** math.ceil(high))
        return figure

    def _one_plot(self, draw: Callable[[Axes, str, int], Line2D], x: str, y: str) -> Figure:
        figure = new_figure(8, self.height)
        ax = figure.subplots()
        lines = [draw(ax, name, column) for column, name in enumerate(self.summary.algorithms)]
        tidy(ax, x, y)
        add_legend(ax, lines)
        return figure
