"""These functions save the commands' pictures, and load matplotlib only when called."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from taskschedule.api.result import Result
    from taskschedule.model.schedule import Schedule


def gantt(schedules: "Schedule | Sequence[Schedule]", path: str) -> None:
    """Save a Gantt chart of one schedule, or of several on one time axis."""
    from taskschedule.plot.saving import save_gantt

    save_gantt(schedules, path)


def convergence(histories: Mapping[str, Sequence[tuple[float, float]]], path: str) -> None:
    """Save a plot of each algorithm's best value against its evaluations."""
    from taskschedule.plot.canvas import save_plot
    from taskschedule.plot.curves import plot_convergence

    save_plot(plot_convergence, histories, path)


def scaling(results: "Sequence[Result]", path: str) -> None:
    """Save a plot of the results' makespans against the size of their machines."""
    from taskschedule.plot.canvas import save_plot
    from taskschedule.plot.curves import plot_scaling

    save_plot(plot_scaling, results, path)


def trade_off(results: "Sequence[Result]", path: str) -> None:
    """Save a plot of the results' minimised totals against their deadlines."""
    from taskschedule.plot.canvas import save_plot
    from taskschedule.plot.curves import plot_trade_off

    save_plot(plot_trade_off, results, path)


def front(results: "Sequence[Result]", path: str) -> None:
    """Save a plot of a front's totals against its makespans."""
    from taskschedule.plot.canvas import save_plot
    from taskschedule.plot.curves import plot_front

    save_plot(plot_front, results, path)
