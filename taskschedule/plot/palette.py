"""Colours from Okabe and Ito's and Paul Tol's sets, which colour-blind readers can tell apart."""

from collections import defaultdict
from typing import Any

import numpy as np

from taskschedule.model.arrays import Array
from taskschedule.model.graph import TaskGraph
from taskschedule.naming import names_within

TASK, CRITICAL, INK, FAINT, BOUND = "#99CCEE", "#E69F00", "#222222", "#888888", "#0072B2"
OTHER, BAND = "#CCCCCC", "#F4F4F4"
# Light enough for dark text.
FILLS = ("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00")
LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
LAYERS = ("#776699", "#CCBBDD", "#556677", "#AABBBB", "#996677", "#DDBBBB", "#777755", "#CCCCAA")
MARKERS = "osD^vPX<>*h"
DASHES = ("-", "--", ":", "-.")
PORTS = {"sending": "#882255", "receiving": "#117733"}


def line_style(number: int) -> dict[str, Any]:
    return {"color": LINES[number % len(LINES)], "linestyle": DASHES[number // len(LINES) % 4]}


def task_colours(graph: TaskGraph, critical: Array, run: Array) -> tuple[list[str], dict[str, str]]:
    """Each task's fill, and the legend: by the types that take most time, else by the chain."""
    if not graph.types:
        return list(np.where(np.isin(np.arange(len(graph)), critical), CRITICAL, TASK)), {}
    times: dict[str, float] = defaultdict(float)
    for kind, time in zip(graph.types, run.tolist(), strict=True):
        times[kind] += time
    common = sorted(filter(None, times), key=lambda kind: -times[kind])[: len(FILLS)]
    colours = dict(zip(common, FILLS, strict=False))
    fills = [colours.get(kind, OTHER) for kind in graph.types]
    legend = dict(zip(FILLS, names_within([*common, *times], range(len(common)), 26), strict=False))
    return fills, legend | ({OTHER: "other"} if OTHER in fills else {})


LATE = "#CC3311"
