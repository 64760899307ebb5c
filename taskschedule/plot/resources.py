"""The use of memory and other resources, below a Gantt chart."""

import numpy as np
from matplotlib.axes import Axes

from taskschedule.plot import palette
from taskschedule.plot.bands import UsePlot
from taskschedule.plot.canvas import add_legend, as_text
from taskschedule.text import short_name

PLOT_HEIGHT = 0.85  # inches


def plot_use(use: UsePlot, ax: Axes, legend: bool) -> None:
    """Each processor's use stacked, below a line for what they have together."""
    names = [short_name(name, 14) for name in use.layers]
    colours = palette.LAYERS[: len(names)]
    handles = ax.stackplot(
        use.times, *use.layers.values(), labels=names, colors=colours, step="post", lw=0
    )
    top = float(np.sum(list(use.layers.values()), axis=0).max())
    if use.capacity < np.inf:
        ax.axhline(top := use.capacity, color=palette.INK, lw=0.8, ls=":")
        ax.set_yticks([0, top], ["0", f"{top:g}"])
    ax.set_ylim(0, 1.15 * top or 1)
    ax.set_ylabel(use.title, fontsize=9, rotation=0, ha="right", va="center", **as_text())
    ax.tick_params(axis="y", labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
    if legend and len(names) > 1:
        add_legend(ax, handles[::-1], loc="upper left", bbox_to_anchor=(1, 1.1), handlelength=0.8)
