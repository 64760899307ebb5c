"""Present the findings of `explain` as data, as text and as a web page."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from taskschedule.api.result import Result
from taskschedule.api.summary import (
    describe_gap,
    describe_graph,
    describe_infeasibility,
    describe_measures,
)
from taskschedule.caller import SIZE, N, cli_or_python, option
from taskschedule.errors import InputError
from taskschedule.explanation.actions import Action
from taskschedule.explanation.recorded_run import recorded_schedule
from taskschedule.explanation.sections import (
    NAME_WIDTH,
    Section,
    action_section,
    counts_tasks,
    path_section,
    scaling_section,
    tasks_at_once,
    use_sections,
)
from taskschedule.explanation.what_if import Saving, Scaling
from taskschedule.files import PathLike, write_text
from taskschedule.model.arrays import Array
from taskschedule.model.goal import MAKESPAN
from taskschedule.model.ids import TaskId
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import describe_machine
from taskschedule.model.recording import (
    RECORDED_START,
    has_inferred_edges,
    recorded_makespan,
    show_duration,
    show_estimate,
    time_unit,
)
from taskschedule.naming import names_within
from taskschedule.pipelines.tune import is_measured
from taskschedule.text import counted, plain_number

# Shared links get a remark if they lengthen the plan by more than this share.
COSTLY_LINKS = 0.1
# These phrases on a plan's limit are reworded where its cores only count tasks.
_IN_TERMS_OF_TASKS = {
    "Limited by cores": "Limited by the number of tasks at once",
    " for cores": " for other tasks to end",
}


def explanation_ending(path: PathLike) -> str:
    """Return the format in which to save an explanation, ".html" or ".json", and refuse others."""
    ending = Path(path).suffix.lower() or ".json"
    if ending not in (".html", ".json"):
        raise InputError(f"can't save an explanation as {ending}. End the name with .html or .json")
    return ending


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """The findings of `explain`: a plan, what limits it, and what would shorten it.

    Printed, it is the report.

    Attributes:
        result: The plan that the report is about.
        makespan: The plan's makespan.
        lower_bound: What no plan can beat. It is 0 if the model does not fit the recorded run.
        recorded_makespan: What the real run took, if the graph says.
        critical_path: The ids of the longest path of run times, which no machine can shorten.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3, "c": 3}, [("a", "b", 4)])
        >>> ts.explain(graph, procs=1).to_dict()["enough"]
        2
    """

    result: Result
    _path: Array
    _savings: list[Saving]
    _scaling: Scaling | None
    _on_shared_links: dict[str, float]  # This is the plan's makespan for each kind of links.
    _actions: list[Action]
    _ran_on: Machine | None  # This is the machine of the recorded run.
    _misfit: str | None = None  # This says why the recorded run is no schedule of the graph.

    @property
    def makespan(self) -> float:
        """The makespan of the plan."""
        return self.result.makespan

    @property
    def lower_bound(self) -> float:
        """A makespan that no plan can beat, or 0 if the model does not fit the recorded run."""
        return 0.0 if self._misfit else self.result.lower_bound

    @property
    def recorded_makespan(self) -> float | None:
        """The time that the real run took, or None if the graph records none."""
        return recorded_makespan(self.result.graph)

    @property
    def critical_path(self) -> list[TaskId]:
        """The longest path of tasks that depend on each other, which no machine can shorten."""
        return [self.result.graph.ids[task] for task in self._path]

    def to_dict(self) -> dict[str, object]:
        """Give the facts as plain data.

        Returns:
            What `explain --json` prints.
        """
        result, scaling = self.result, self._scaling
        run = result.problem.least_run[self._path]
        by_size = []
        if scaling:
            by_size = [
                {scaling.unit: size, "makespan": time} for size, time in scaling.makespans.items()
            ]
        return {
            "recorded_makespan": self.recorded_makespan,
            "makespan": plain_number(self.makespan),
            "lower_bound": plain_number(self.lower_bound),
            "optimal": result.optimal and not self._misfit,
            "feasible": result.feasible,
            "totals": result.totals,
            "misfit": self._misfit,
            "time_unit": time_unit(result.graph) or None,
            "machine": result.machine.to_dict(),
            "overhead_share": self._overhead_share(),
            "critical_path": self.critical_path,
            "critical_path_shares": (run / (run.sum() or 1)).tolist(),
            "critical_chain": result.critical_chain,
            "limit": result.explain(),
            "halving": [self._saving_dict(saving) for saving in self._savings],
            "actions": [self._action_dict(action) for action in self._actions],
            "slack": dict(zip(map(str, result.graph.ids), result.slack.tolist(), strict=True)),
            "scaling": by_size,
            "on_shared_links": self._on_shared_links,
            "enough": scaling.enough if scaling else None,
            "scaling_bound": scaling.bound if scaling else None,
        }

    def save(self, path: PathLike) -> None:
        """Write the report to a file.

        Parameters:
            path: An `.html` file, which needs no network, or a `.json` file.

        Raises:
            InputError: If the file can't be written.
        """
        if explanation_ending(path) == ".json":
            write_text(path, json.dumps(self.to_dict(), indent=1) + "\n")
        else:
            from taskschedule.plot.report import report_page

            texts = self._figures(), self._verdict(), list(self._sections())
            write_text(path, report_page(self.result, recorded_schedule(self.result.graph), *texts))

    def __str__(self) -> str:
        lines = [f"{name:<12} {text}" for name, text in self._figures().items()] + self._verdict()
        for heading, rows, remark in self._sections():
            width = max((len(time) for _, time, _ in rows), default=0)
            table = [f"  {time:>{width}} {share:5.0%}  {name}" for name, time, share in rows]
            lines += ["", heading, *table]
            if remark:
                lines.append(remark)
        return "\n".join(lines)

    def _time(self, time: float) -> str:
        return show_estimate(self.result.graph, time)

    def _is_on_recorded_machine(self) -> bool:
        """Say whether the plan has as many cores as the recorded run had."""
        ran_on = self._ran_on
        return ran_on is not None and ran_on.total_cores == self.result.machine.total_cores

    def _overhead_share(self) -> float | None:
        """Return the share of the recorded run's time that the plan does not need.

        Return None if there is no record, the model does not fit it, or the machine is another.
        """
        recorded = self.recorded_makespan
        if recorded is None or self._misfit or not self._is_on_recorded_machine():
            return None
        return max(0.0, 1 - self.makespan / recorded)

    def _figures(self) -> dict[str, str]:
        """Return the figures at the head of the report, as text by name."""
        result, graph = self.result, self.result.graph
        recorded = self.recorded_makespan
        ran_on = self._ran_on
        machine = describe_machine(result.machine, graph)
        where = f" on {ran_on.describe_size()}" if ran_on else ""
        if counts_tasks(result):
            machine = tasks_at_once(result.machine.total_cores)
        if ran_on and graph.attributes.get("requests") == "unknown":
            where = f" with {tasks_at_once(ran_on.total_cores)}"
        figures = {"graph": describe_graph(result.problem), "machine": machine}
        if recorded is not None:
            figures["recorded"] = self._time(recorded) + where
        if self._misfit:
            return figures | {"in the model": show_duration(graph, self.makespan)}
        figures["achievable"] = f"{show_duration(graph, self.makespan)} ({describe_gap(result)})"
        measures = describe_measures(result, show_duration)
        del measures[MAKESPAN]  # It is shown as "achievable".
        return figures | measures

    def _verdict(self) -> list[str]:
        """Return sentences on what limits the plan, and how it compares with the recorded run."""
        if self._misfit:
            return [
                f"The model does not fit the recorded run: {self._misfit}. So no gain is promised."
            ]
        sentences = [
            self._limit(),
            *describe_infeasibility(self.result),
            *self._link_advice(),
        ]
        share = self._overhead_share()
        left_out = self.result.graph.attributes.get("tasks_left_out")
        if isinstance(left_out, int):
            sentences.append(
                f"The last run was incremental, and left {counted(left_out, 'task')} alone. "
                f"For all tasks, read it with {option(fields={'ignore': RECORDED_START})}."
            )
        if share is None or self.recorded_makespan is None:
            return sentences
        if counts_tasks(self.result):
            sentences.append(
                "The record does not say what tasks asked for, so they are only counted. For N "
                f"tasks at once, give {option(cores=N)}."
            )
        elif has_inferred_edges(self.result.graph):
            sentences.append(
                "The machine is the least that held the recorded tasks. If yours is larger, give "
                f"{option(cores=N, memory=SIZE)}."
            )
        if share > 0.5:  # No order that keeps the cores busy takes twice as long as the best.
            sentences.append(
                f"Most of the recorded time, {share:.0%}, is overhead that the tasks do not "
                "account for, such as queueing, staging or start-up. Look there first."
            )
        elif self.recorded_makespan < self.makespan * 0.99:
            sentences.append("The recorded run was shorter than any plan that was found.")
        elif share < 0.01:
            sentences.append("The recorded run is within 1% of the plan.")
        elif self.result.machine.total_cores == 1:
            alone = "With one task at once" if counts_tasks(self.result) else "On one core"
            sentences.append(f"{alone} all orders take as long, and {share:.0%} was overhead.")
        else:
            sentences.append(
                f"The plan is {share:.0%} shorter than the recorded run, overhead included."
            )
        return sentences

    def _limit(self) -> str:
        """Say what limits the plan, in terms of tasks at once if the record has no requests."""
        sentence = self.result.explain()
        if counts_tasks(self.result):
            for of_cores, of_tasks in _IN_TERMS_OF_TASKS.items():
                sentence = sentence.replace(of_cores, of_tasks)
        return sentence

    def _link_advice(self) -> list[str]:
        """Return advice to plan for shared links if they would slow the plan much, or else none."""
        worst = max(self._on_shared_links.values(), default=0)
        if worst <= (1 + COSTLY_LINKS) * self.makespan:
            return []
        return [
            f"If a processor's transfers share its link, this plan takes up to "
            f"{self._time(worst)}, {worst / self.makespan - 1:.0%} longer. Plan for that with "
            + cli_or_python(
                "solve --links port, and try a plan with simulate --links fair.",
                "Machine(links='port'), and try a plan with simulate(links='fair').",
            )
        ]

    @cached_property
    def _names(self) -> dict[int, str]:
        """Short names, by task number, for the tasks that the report mentions."""
        graph = self.result.graph
        tasks = list({*self._path.tolist(), *(int(saving.tasks[0]) for saving in self._savings)})
        return dict(zip(tasks, names_within(graph.names, tasks, NAME_WIDTH), strict=True))

    def _saving_dict(self, saving: Saving) -> dict[str, object]:
        if saving.kind:
            return {"type": saving.kind, "saves": saving.saved}
        return {"task": self.result.graph.ids[saving.tasks[0]], "saves": saving.saved}

    def _action_dict(self, action: Action) -> dict[str, object]:
        subject: dict[str, object] = {"steps": action.subject}
        if action.kind == "split":
            subject = {"task": self.result.graph.ids[action.subject]}
        elif action.kind == "duplicate":
            subject = {"copies": action.subject}
        elif action.kind == "grow" and self._scaling:
            subject = {self._scaling.unit: action.subject}
        return {"action": action.kind, **subject, "saves": action.saved, "share": action.share}

    def _sections(self) -> Iterator[Section]:
        """Yield the tables of the report, in the order in which they are shown."""
        result = self.result
        if not self._misfit:
            yield action_section(result, self._actions, self._scaling, self._names)
        if is_measured(result.problem.given_graph):
            yield from use_sections(result.problem.given_graph)
        yield path_section(result, self._path, self._names)
        if self._scaling is not None:
            yield scaling_section(result, self._scaling)
