"""The plots below a Gantt chart, which show the use of memory and other resources over time."""

from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from taskschedule.analysis.bottlenecks import Analysis
from taskschedule.analysis.usage import Profile, by_processor, usage_profile
from taskschedule.model.arrays import Floats
from taskschedule.model.resources import Resource
from taskschedule.model.schedule import Schedule
from taskschedule.model.sizes import size_unit
from taskschedule.plot import palette
from taskschedule.plot.canvas import literal_text
from taskschedule.text import short_name

# A resource's plot is this many inches tall.
PLOT_HEIGHT = 0.85
# At most this many resources are plotted.
MOST_PLOTS = 6
# With up to this many processors, the use on each is a separate layer.
MOST_STACKED = 8


class ResourceUse(NamedTuple):
    """The data for a plot of one resource's use over time.

    There is a layer for each processor if they are few, and otherwise one layer for all.
    """

    title: str
    times: Floats
    layers: dict[str, Floats]
    capacity: float


def plotted_resources(schedule: Schedule) -> list[Resource]:
    """Return the resources that get a plot: all but cores, or of very many only the fullest."""
    resources = [resource for resource in schedule.problem.resources if resource.name != "cores"]
    if len(resources) <= MOST_PLOTS:
        return resources
    analysis = Analysis(schedule)
    return sorted(resources, key=lambda resource: -analysis.use_of(resource).max())[:MOST_PLOTS]


def resource_use(schedule: Schedule, resource: Resource) -> ResourceUse:
    """Return how much of a resource the schedule uses over time, in a unit that suits a plot."""
    tasks_on = {schedule.machine.proc_name(proc): tasks for proc, tasks in by_processor(schedule)}
    total = usage_profile(schedule, np.arange(len(schedule.graph)), resource.amount)
    capacity = float(resource.capacity.sum())
    unit = 1
    title = short_name(resource.name, 14)
    if resource.name == "memory":
        unit, symbol = size_unit(capacity if capacity < np.inf else total.held.max())
        title = f"memory ({symbol})"
    layers = {"all": total.held / unit}
    if 1 < schedule.procs <= MOST_STACKED:
        layers = {
            name: _held_at(usage_profile(schedule, tasks, resource.amount), total.times) / unit
            for name, tasks in tasks_on.items()
        }
    return ResourceUse(title, total.times, layers, capacity / unit)


def _held_at(use: Profile, times: Floats) -> Floats:
    """Return the amount of a resource that is in use at each of `times`."""
    return use.held[np.searchsorted(use.times, times, "right") - 1]


def plot_use(use: ResourceUse, ax: Axes) -> list[Artist]:
    """Draw a resource's use over time, below a line for its capacity.

    Return the layers for a legend, if the use is stacked by processor.
    """
    names = [short_name(name, 14) for name in use.layers]
    colours = palette.LAYERS[: len(names)]
    handles = ax.stackplot(
        use.times, *use.layers.values(), labels=names, colors=colours, step="post", lw=0
    )
    top = float(np.sum(list(use.layers.values()), axis=0).max())
    if use.capacity < np.inf:
        top = use.capacity
        ax.axhline(top, color=palette.INK, lw=0.8, ls=":")
        ax.set_yticks([0, top], ["0", f"{top:g}"])
    ax.set_ylim(0, 1.15 * top or 1)
    ax.set_ylabel(use.title, fontsize=9, rotation=0, ha="right", va="center", **literal_text())
    ax.tick_params(axis="y", labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
    return list(handles) if len(names) > 1 else []
