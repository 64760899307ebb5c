"""Choose the outlines of a Gantt chart's bars, so that many small bars keep their colours."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from taskschedule.model.arrays import Floats

# The outlines of up to this many bars can't swamp a chart, so they are not thinned.
FEW_BARS = 60
# A thinned outline is at most these shares of its bar's width and height.
SHARE_OF_WIDTH = 0.06
SHARE_OF_HEIGHT = 0.2
# A line of fewer points than this is left out, since some viewers would draw it a pixel wide.
THINNEST = 0.1
# The lines above and below the bars of a long critical chain are this many points wide.
RAIL = 0.8


def bar_sizes(ax: Axes, bars: Floats, duration: float, rows: float) -> Floats:
    """Return each bar's rough width and height in points, on axes of this duration and rows.

    A bar is given by its four corners.
    """
    points = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    return np.ptp(bars, axis=1) * points / (duration or 1, rows)


def thinned(widths: Floats, sizes: Floats) -> Floats:
    """Return the outlines' widths, reduced to suit their bars' `sizes` if the bars are many."""
    if len(widths) <= FEW_BARS:
        return widths
    widest = (sizes * (SHARE_OF_WIDTH, SHARE_OF_HEIGHT)).min(axis=1)
    return np.where(widest < THINNEST, 0.0, np.minimum(widths, widest))


def outline_chain(ax: Axes, bars: Floats, sizes: Floats, widths: Floats, colour: str) -> None:
    """Outline the bars of the critical chain.

    Where bars are too narrow for a full outline, lines above and below them still mark the chain.
    """
    widths = thinned(widths, sizes)
    ax.add_collection(PolyCollection(list(bars), facecolors="none", edgecolors=colour, lw=widths))
    if len(bars) > FEW_BARS:
        rails = np.concatenate([bars[:, [0, 3]], bars[:, [1, 2]]])
        rail_widths = np.tile(np.minimum(RAIL, SHARE_OF_HEIGHT * sizes[:, 1]), 2)
        ax.add_collection(
            LineCollection(list(rails), colors=colour, lw=rail_widths, capstyle="butt")
        )
