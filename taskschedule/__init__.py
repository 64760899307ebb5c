"""Static scheduling of task graphs.

The names here are the public interface. They load on first use, so that importing is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from taskschedule.version import VERSION

if TYPE_CHECKING:
    from taskschedule.api.check import check
    from taskschedule.api.compare import compare, enough_processors
    from taskschedule.api.evaluator import Evaluator
    from taskschedule.api.info import info
    from taskschedule.api.pareto import pareto
    from taskschedule.api.partial_schedule import PartialSchedule
    from taskschedule.api.result import Result, read_result
    from taskschedule.api.scheduling import Interrupted
    from taskschedule.api.solve import solve
    from taskschedule.bench.challenge import challenge
    from taskschedule.bench.study import run_study
    from taskschedule.errors import (
        InputError,
        InputWarning,
        InvalidScheduleError,
        TaskScheduleError,
    )
    from taskschedule.explanation.explain import explain
    from taskschedule.explanation.report import Explanation
    from taskschedule.formats.graphs.networkx_graphs import from_networkx, to_networkx
    from taskschedule.formats.reading import read, read_machine
    from taskschedule.formats.writing import write
    from taskschedule.generate.random_graphs import random_graph, suite
    from taskschedule.generate.structured import structured_graph
    from taskschedule.generate.weights import random_machine
    from taskschedule.handoff.dask.running import profile_dask, run_dask
    from taskschedule.model.graph import TaskGraph
    from taskschedule.model.machine import Machine
    from taskschedule.model.problem import Problem
    from taskschedule.model.schedule import Schedule
    from taskschedule.optimize.catalogue import benchmark_function
    from taskschedule.optimize.minimize import OptimizeResult, minimize
    from taskschedule.pipelines.report import Tuning
    from taskschedule.pipelines.tune import tune
    from taskschedule.plot.curves import plot_convergence, plot_front, plot_scaling
    from taskschedule.plot.gantt import plot_gantt
    from taskschedule.plot.graph import plot_graph
    from taskschedule.plot.saving import save_gantt
    from taskschedule.schedulers.registry import algorithms, register
    from taskschedule.schedulers.run import Run
    from taskschedule.simulation.report import Simulation
    from taskschedule.simulation.simulate import simulate

__version__ = VERSION

_NAMES_BY_MODULE = {
    "api.check": ("check",),
    "api.compare": ("compare", "enough_processors"),
    "api.info": ("info",),
    "explanation.explain": ("explain",),
    "explanation.report": ("Explanation",),
    "api.pareto": ("pareto",),
    "api.partial_schedule": ("PartialSchedule",),
    "api.result": ("Result", "read_result"),
    "simulation.simulate": ("simulate",),
    "simulation.report": ("Simulation",),
    "pipelines.tune": ("tune",),
    "pipelines.report": ("Tuning",),
    "schedulers.run": ("Run",),
    "model.schedule": ("Schedule",),
    "api.evaluator": ("Evaluator",),
    "api.scheduling": ("Interrupted",),
    "api.solve": ("solve",),
    "bench.challenge": ("challenge",),
    "bench.study": ("run_study",),
    "errors": ("InputError", "InputWarning", "InvalidScheduleError", "TaskScheduleError"),
    "formats.graphs.networkx_graphs": ("from_networkx", "to_networkx"),
    "formats.reading": ("read", "read_machine"),
    "formats.writing": ("write",),
    "generate.random_graphs": ("random_graph", "suite"),
    "generate.structured": ("structured_graph",),
    "generate.weights": ("random_machine",),
    "handoff.dask.running": ("profile_dask", "run_dask"),
    "model.graph": ("TaskGraph",),
    "model.machine": ("Machine",),
    "model.problem": ("Problem",),
    "optimize.catalogue": ("benchmark_function",),
    "optimize.minimize": ("OptimizeResult", "minimize"),
    "plot.curves": ("plot_convergence", "plot_front", "plot_scaling"),
    "plot.gantt": ("plot_gantt",),
    "plot.graph": ("plot_graph",),
    "plot.saving": ("save_gantt",),
    "schedulers.registry": ("algorithms", "register"),
}
__all__ = [
    "Evaluator",
    "Explanation",
    "InputError",
    "InputWarning",
    "Interrupted",
    "InvalidScheduleError",
    "Machine",
    "OptimizeResult",
    "PartialSchedule",
    "Problem",
    "Result",
    "Run",
    "Schedule",
    "Simulation",
    "TaskGraph",
    "TaskScheduleError",
    "Tuning",
    "algorithms",
    "benchmark_function",
    "challenge",
    "check",
    "compare",
    "enough_processors",
    "explain",
    "from_networkx",
    "info",
    "minimize",
    "pareto",
    "plot_convergence",
    "plot_front",
    "plot_gantt",
    "plot_graph",
    "plot_scaling",
    "profile_dask",
    "random_graph",
    "random_machine",
    "read",
    "read_machine",
    "read_result",
    "register",
    "run_dask",
    "run_study",
    "save_gantt",
    "simulate",
    "solve",
    "structured_graph",
    "suite",
    "to_networkx",
    "tune",
    "write",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
