"""Colours from Okabe and Ito's and Paul Tol's sets, which colour-blind readers can tell apart."""

from collections import defaultdict
from typing import Any

import numpy as np

from taskschedule.model.arrays import Array
from taskschedule.model.graph import TaskGraph
from taskschedule.model.schedule import Schedule
from taskschedule.naming import names_within

TASK = "#99CCEE"
CRITICAL = "#E69F00"
INK = "#222222"
FAINT = "#888888"
BOUND = "#0072B2"
LATE = "#CC3311"
OTHER = "#CCCCCC"
HATCH = "#9AA7B0"
BAND = "#F4F4F4"
# The fills of tasks are light enough for dark text.
FILLS = ("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00")
LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
# In the plot of a resource, each processor's layer has one of these colours.
LAYERS = ("#776699", "#CCBBDD", "#556677", "#AABBBB", "#996677", "#DDBBBB", "#777755", "#CCCCAA")
MARKERS = "osD^vPX<>*h"
DASHES = ("-", "--", ":", "-.")
PORTS = {"sending": "#882255", "receiving": "#117733"}


def line_style(number: int) -> dict[str, Any]:
    """Return the colour and dashes of a chart's `number`th line, as Matplotlib keywords."""
    return {"color": LINES[number % len(LINES)], "linestyle": DASHES[number // len(LINES) % 4]}


def paler(colour: str) -> str:
    """Return a colour such as "#99CCEE" mixed with as much white, which is how a copy is filled."""
    channels = (int(colour[place : place + 2], 16) for place in (1, 3, 5))
    return "#" + "".join(f"{(channel + 255) // 2:02X}" for channel in channels)


def task_colours(
    schedule: Schedule, critical: Array, run: Array
) -> tuple[list[str], dict[str, str]]:
    """Return each task's fill colour, which is paler for a copy, and a legend of task types."""
    fills, legend = _colours_by_type(schedule.graph, critical, run)
    for task in np.flatnonzero(schedule.is_copy):
        fills[task] = paler(fills[task])
    return fills, legend


def _colours_by_type(
    graph: TaskGraph, critical: Array, run: Array
) -> tuple[list[str], dict[str, str]]:
    """Return each task's fill colour, and a legend that maps colours to task types.

    The types with the most run time get a colour each. In a graph without types, the `critical`
    tasks get one colour and the others another, and the legend is empty.
    """
    if not graph.types:
        return list(np.where(np.isin(np.arange(len(graph)), critical), CRITICAL, TASK)), {}
    times: dict[str, float] = defaultdict(float)
    for kind, time in zip(graph.types, run.tolist(), strict=True):
        times[kind] += time
    common = sorted(filter(None, times), key=lambda kind: -times[kind])[: len(FILLS)]
    colours = dict(zip(common, FILLS, strict=False))
    fills = [colours.get(kind, OTHER) for kind in graph.types]
    names = names_within([*common, *times], range(len(common)), 26)
    legend = dict(zip(FILLS, names, strict=False))
    if OTHER in fills:
        legend[OTHER] = "other"
    return fills, legend
