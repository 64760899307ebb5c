"""A graph on a machine, with a goal: the one description from which every scheduler works."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from taskschedule.errors import InputError
from taskschedule.model.arrays import Adjacency, Array, Floats, Indices, Ints, frozen, longest_paths
from taskschedule.model.features import PLAIN, WAITS, WITH_COPIES, Feature, check_support
from taskschedule.model.goal import COST, NO_GOAL, Goal, goal_of
from taskschedule.model.graph import TaskGraph, given_fields
from taskschedule.model.machine import Machine
from taskschedule.model.machine_choice import completed_machine, mean_link
from taskschedule.model.modes import (
    Alternatives,
    Choice,
    alternatives_of,
    chosen_graph,
    has_choices,
    moldable,
    relaxed_graph,
)
from taskschedule.model.pins import pinned_procs
from taskschedule.model.processor_classes import ProcessorClasses, classes_of
from taskschedule.model.resources import Resource, resources_of, runs_one_at_a_time
from taskschedule.model.run_times import (
    bar_unusable,
    check_table_size,
    costs_in_task_order,
    row_minima,
    scaled_costs,
    times_by_speed,
)
from taskschedule.options import index_below

_GRAPHS_GOAL = Goal()  # The default goal, which stands for the budgets that the graph holds.
_NO_TASKS = frozen([], np.uint32)


class Progress(NamedTuple):
    """How far a run has come by the time `now`. The arrays follow `Problem.started`."""

    now: float
    took: Floats  # real run times; for a task that is running, the expected one
    is_running: Array


class Parts(TypedDict, total=False):
    """Keyword arguments of `Problem`, with which a changed copy of a problem is made.

    `graph` is the graph as the user stated it, before any modes or cores were chosen.
    """

    graph: TaskGraph
    machine: Machine
    started: Indices
    progress: Progress | None
    goal: Goal
    choice: Choice | None
    kept: Choice | None
    allowed: Array | None


@dataclass(frozen=True, eq=False)
class Problem:
    """A graph on a machine, with the levels by which schedulers rank tasks.

    Every array is in task order. Levels use mean run times and mean transfer times. While modes or
    cores are still to be chosen, each task of `graph` has its least time and needs.

    Parameters:
        graph: The tasks and edges.
        machine: The processors and their links.

    Attributes:
        t_level: The longest path from an entry up to each task, with transfers.
        b_level: The longest path from each task to an exit, with itself and transfers.
        static_level: The b-level without transfers.
        alap: The latest start that does not lengthen the longest path.
        mean_run: Each task's mean run time on the processors that it may use.
        least_run: Each task's run time on its best processor.
        run_table: Run times by task and processor, infinite where a task may not run. It is None if
            the processors are alike.
        critical_path: The length of the longest path of least run times, without transfers.

    Raises:
        InputError: If the graph does not fit the machine. This may come only when an array is first
            used.

    Examples:
        >>> import taskschedule as ts
        >>> graph = ts.TaskGraph.from_edges({"a": 2, "b": 3}, [("a", "b", 4)])
        >>> ts.Problem(graph, ts.Machine(2)).b_level.tolist()
        [9.0, 3.0]
    """

    graph: TaskGraph
    machine: Machine
    # Tasks that are done or under way, in order of start. Each is pinned and starts at its release.
    started: Indices = field(default_factory=lambda: _NO_TASKS, kw_only=True)
    progress: Progress | None = field(default=None, kw_only=True)
    goal: Goal = field(default=_GRAPHS_GOAL, kw_only=True)
    # Where tasks have choices, `stated` is the graph as it was given, and `graph` is as it runs.
    stated: TaskGraph | None = field(default=None, kw_only=True)
    choice: Choice | None = field(default=None, kw_only=True)
    # While choices are open, the tasks that have started keep their entries of this one.
    kept: Choice | None = field(default=None, kw_only=True)
    # Flags by task and processor, with which a search bars more than the user did.
    allowed: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.graph, TaskGraph) and isinstance(self.machine, Machine)):
            raise InputError("a Problem takes a TaskGraph and a Machine")
        self._check_started()
        self.__dict__["machine"] = completed_machine(self.machine, self.graph)
        can_choose = self.choice is not None or has_choices(self.graph, self.machine)
        if self.stated is None and can_choose:
            self.__dict__["stated"] = self.graph
        if self.goal is _GRAPHS_GOAL:
            has_budgets = "budgets" in self.graph.attributes
            goal = goal_of(self.given_graph, self.machine) if has_budgets else NO_GOAL
            self.__dict__["goal"] = goal
        if self.stated is not None and self.choice is not None:
            self.__dict__["graph"] = chosen_graph(self.stated, self.choice)
        elif self.stated is not None:
            self.__dict__["graph"] = relaxed_graph(self.stated, self.alternatives)

    def _check_started(self) -> None:
        """Keep a private copy of the started tasks' numbers, which kernels use as indices."""
        if not len(self.started):
            self.__dict__["started"] = _NO_TASKS
            return
        started = np.array(self.started)
        is_whole = started.ndim == 1 and started.dtype.kind in "iu"
        is_in_range = is_whole and started.min() >= 0 and started.max() < len(self.graph)
        if not is_in_range or np.bincount(started).max() > 1:
            raise InputError("the started tasks must be different task numbers of the graph")
        self.__dict__["started"] = frozen(started, np.uint32)

    def __reduce__(self) -> tuple[object, ...]:
        # Rebuilt rather than copied, because pickling would leave the arrays writable.
        return partial(Problem, **self._parts()), ()

    # Variants. `model/variants.py` has those that change the graph.

    def _parts(self) -> Parts:
        names = [part.name for part in fields(self) if part.name != "stated"]
        parts = {name: getattr(self, name) for name in names}
        parts["graph"] = self.given_graph
        return Parts(**parts)  # type: ignore[typeddict-item]

    def _variant(self, **changes: Unpack[Parts]) -> "Problem":
        """Return a problem with these parts changed and all others kept.

        Every variant is made here, so that none can lose a part by leaving it out.
        """
        return Problem(**(self._parts() | changes))

    def on(self, machine: Machine) -> "Problem":
        """Return the same tasks, past and goal on another machine."""
        return self._variant(machine=machine)

    def with_goal(self, keywords: Mapping[str, object]) -> "Problem":
        """Return the problem with the goal that these keywords of `solve` describe."""
        goal = goal_of(self.given_graph, self.machine, **keywords)
        problem = self if goal == self.goal else self._variant(goal=goal)
        if goal.duplicate:
            check_support("duplication", WITH_COPIES, problem.opened.features)
        return problem

    def chosen(self, choice: Choice) -> "Problem":
        """Return the problem in which each task runs in the mode and on the cores of `choice`."""
        return self._variant(choice=choice, kept=None)

    @cached_property
    def opened(self) -> "Problem":
        """The problem with every choice open again, but for the tasks that have started."""
        if self.choice is None:
            return self
        return self._variant(choice=None, kept=self.choice if len(self.started) else None)

    def is_same_but_for_choices(self, other: "Problem") -> bool:
        """Say whether two problems have the very same graph and machine, and an equal goal."""
        is_same_work = other.given_graph is self.given_graph and other.machine is self.machine
        return is_same_work and other.goal == self.goal and other.allowed is self.allowed

    # Choices of modes and cores.

    @property
    def is_open(self) -> bool:
        """Whether modes or cores are still to be chosen."""
        return self.stated is not None and self.choice is None

    @property
    def given_graph(self) -> TaskGraph:
        """The graph as the user gave it, with all its modes and choices of cores."""
        return self.graph if self.stated is None else self.stated

    @cached_property
    def alternatives(self) -> Alternatives:
        """The modes and cores that each task may take, which are one each unless some are open."""
        if self.is_open:
            return alternatives_of(
                self.given_graph,
                self.machine,
                self.classes.first,
                self.stated_costs,
                self.started,
                self.kept,
            )
        tasks = frozen(np.arange(len(self.graph) + 1), np.uint32)
        only = Choice(np.zeros(len(self.graph), int), np.full(len(self.graph), np.nan))
        return Alternatives(tasks, tasks[:-1], only, self.graph, True)

    @property
    def by_alternative(self) -> "Problem":
        """A problem with a task for each alternative, which gives their run times and needs."""
        return self._by_alternative if self.is_open else self

    @cached_property
    def _by_alternative(self) -> "Problem":
        alternatives, machine = self.alternatives, self.machine
        if self.stated_costs is not None:
            tasks = alternatives.task
            weights = self.given_graph.weights[tasks], alternatives.graph.weights
            machine = machine.replace(costs=scaled_costs(self.stated_costs[tasks], *weights))
        return self._variant(
            graph=alternatives.graph,
            machine=machine,
            started=alternatives.first[self.started],
            kept=None,
            allowed=None if self.allowed is None else self.allowed[alternatives.task],
        )

    # These are the names that versions 0.2.0 and 0.3.0 had.
    rooms = property(lambda self: self.resources)
    ways = property(lambda self: self.alternatives)
    by_way = property(lambda self: self.by_alternative)

    # Run times. `run_by_class` and `least_run` are their one source: weights are only an input.

    @cached_property
    def stated_costs(self) -> Floats | None:
        """The machine's cost table in task order, before any choice of modes or cores."""
        return costs_in_task_order(self.given_graph, self.machine)

    @cached_property
    def cost_table(self) -> Floats | None:
        """The machine's cost table in task order, for the tasks as they run in `graph`."""
        if self.stated is None or self.stated_costs is None:
            return self.stated_costs
        return scaled_costs(self.stated_costs, self.stated.weights, self.graph.weights)

    @cached_property
    def pins(self) -> Ints | None:
        """The processor that each task is pinned to, or ANY. It is None if no task is pinned."""
        return pinned_procs(self.given_graph, self.machine)

    @cached_property
    def classes(self) -> ProcessorClasses:
        """The groups of processors on which every task has the same run time, needs and price."""
        if self.allowed is not None:
            return ProcessorClasses.singletons(self.machine.procs)
        return classes_of(self.machine, self.pins)

    @cached_property
    def run_by_class(self) -> Floats | None:
        """Run times by task and class of processor, which are infinite where a task may not run.

        It is None if every task takes the same time on every processor.
        """
        if self._has_equal_run_times():
            return None
        procs = self.classes.first
        if self.cost_table is None:
            table = times_by_speed(self.graph, self.machine, procs)
        else:
            table = self.cost_table.copy()
        if self.machine.overhead:
            table += self.machine.overhead
        if self.progress:
            table[self.started] = self.progress.took[:, None]
        bar_unusable(table, self.graph, procs, self.pins, self.resources)
        if self.allowed is not None:
            table[~self.allowed] = np.inf
        return frozen(table)

    def _has_equal_run_times(self) -> bool:
        speeds = self.machine.speeds
        if self.cost_table is not None or self.graph.pin or self.allowed is not None:
            return False
        if speeds is not None and (speeds != speeds[0]).any():
            return False
        return all(resource.amount.max() <= resource.limit.min() for resource in self.resources)

    @cached_property
    def run_table(self) -> Floats | None:
        """Run times by task and processor, or None if every processor gives the same."""
        table = self.run_by_class
        if table is None or table.shape[1] == self.machine.procs:
            return table
        check_table_size(len(table), self.machine.procs)
        return frozen(table[:, self.classes.of])

    @cached_property
    def least_run(self) -> Floats:
        """Each task's run time on its best processor."""
        if self.run_by_class is not None:
            return frozen(row_minima(self.run_by_class))
        speeds, overhead = self.machine.speeds, self.machine.overhead
        run = self.graph.weights if speeds is None else self.graph.weights / speeds[0]
        return frozen(run + overhead if overhead else run)

    @cached_property
    def mean_run(self) -> Floats:
        """Each task's mean run time over the processors that it may use."""
        table, size = self.run_by_class, self.classes.size
        if table is None:
            return self.least_run
        is_allowed = table < np.inf
        if is_allowed.all():
            return frozen(np.einsum("ij,j->i", table, size) / self.machine.procs)
        return frozen((table * size).sum(axis=1, where=is_allowed) / (is_allowed @ size))

    def run_times(self, proc: Array, tasks: Array | None = None) -> Floats:
        """Return the run time of each task, or of each of `tasks`, on its processor in `proc`."""
        table = self.run_by_class
        if table is None:
            return self.least_run if tasks is None else self.least_run[tasks]
        return table[np.arange(len(table)) if tasks is None else tasks, self.classes.of[proc]]

    @cached_property
    def serial_time(self) -> float:
        """The time on the best single processor, or if none may run all, of least run times."""
        best = np.inf if self.run_by_class is None else self.run_by_class.sum(axis=0).min()
        return float(best if best < np.inf else self.least_run.sum())

    @cached_property
    def may_copy(self) -> Array:
        """A flag for each task that says whether it may run more than once."""
        return frozen((self.graph.values("duplicable") > 0) & self.goal.duplicate, bool)

    # Capacities and prices.

    @cached_property
    def resources(self) -> list[Resource]:
        """The resources that the machine states and that some task holds."""
        return resources_of(self.graph, self.machine)

    @cached_property
    def one_at_a_time(self) -> bool:
        """Whether a processor runs one task at a time, not counting those that hold no core."""
        return runs_one_at_a_time(self.graph, self.machine)

    @cached_property
    def cores_held(self) -> Floats:
        """The cores that each task holds: 0 or 1 where a processor runs one task at a time."""
        cores = self.graph.values("cores")
        return frozen(cores > 0 if self.one_at_a_time else cores)

    @cached_property
    def shares_processors(self) -> bool:
        """Whether two tasks may run on one processor at once."""
        return not (self.one_at_a_time and (self.graph.cores is None or self.graph.cores.all()))

    @cached_property
    def core_prices(self) -> Floats:
        """The price of one core for a unit of time, on each processor."""
        prices, cores = self.machine.prices, self.machine.capacities.get("cores", 1.0)
        if prices is None:
            return np.zeros(self.machine.procs)
        return np.divide(prices, cores, out=np.zeros(len(prices)), where=np.asarray(cores) > 0)

    @cached_property
    def identical(self) -> bool:
        """Whether any two processors can be exchanged."""
        alternatives = self.by_alternative
        if alternatives.run_by_class is not None or not self.machine.equal_links:
            return False
        traits = [resource.capacity for resource in alternatives.resources]
        if COST in self.goal.totals:
            traits.append(self.core_prices)
        return all((trait == trait[0]).all() for trait in traits)

    # Features.

    @cached_property
    def features(self) -> Feature:
        """All that this problem has beyond identical processors and free, equal links."""
        alternatives = self.by_alternative
        is_present = {
            Feature.UNEQUAL_TIMES: alternatives.run_by_class is not None,
            Feature.UNEQUAL_LINKS: not self.machine.equal_links,
            Feature.STARTED: len(self.started) > 0,
            Feature.CORES: not alternatives.one_at_a_time,
            Feature.RESOURCES: alternatives.shares_processors
            and not alternatives._only_counts_tasks(),
            Feature.MODES: self.is_open and self.given_graph.modes is not None,
            Feature.MOLDABLE: self.is_open and moldable(self.given_graph, self.machine).any(),
            Feature.PORTS: self.has_ports,
        }
        features = self.goal.features
        for feature, is_there in is_present.items():
            if is_there:
                features |= feature
        for given, _ in given_fields(self.graph):
            features |= given.feature
        return features

    def _only_counts_tasks(self) -> bool:
        """Say whether a processor can hold any set of tasks that is no larger than its cores."""
        if self.graph.cores is not None or self.machine.cores is None:
            return False
        counts = np.minimum(self.machine.cores, len(self.graph)).astype(int)
        for resource in self.resources:
            sums_of_largest = np.append(0, np.sort(resource.amount)[::-1]).cumsum()
            if (sums_of_largest[counts] > resource.capacity).any():
                return False
        return True

    @property
    def is_plain(self) -> bool:
        """Whether this is the papers' model, in which run and transfer times say everything."""
        return self.features in PLAIN

    @property
    def has_waits(self) -> bool:
        """Whether there are releases, lags or tasks that have started."""
        return bool(self.features & WAITS)

    @cached_property
    def has_ports(self) -> bool:
        """Whether transfers take turns on the processors' ports, and so can delay each other."""
        machine = self.machine
        return machine.links == "port" and machine.procs > 1 and self.graph.edges > 0

    # Edges, transfers, lags and levels.

    def parents_of(self, task: int) -> Array:
        """List the tasks whose data a task needs.

        Parameters:
            task: The task's number, which is its place in the graph.

        Returns:
            The numbers of its parents.
        """
        return self._neighbours(self.graph.parents, task)

    def children_of(self, task: int) -> Array:
        """List the tasks that need a task's data.

        Parameters:
            task: The task's number, which is its place in the graph.

        Returns:
            The numbers of its children.
        """
        return self._neighbours(self.graph.children, task)

    def _neighbours(self, edges: Adjacency, task: int) -> Array:
        task = index_below("task", task, len(self.graph))
        return edges.task[edges.first[task] : edges.first[task + 1]].astype(int)

    def transfer_times(self, weights: Floats, sender: Array, receiver: Array) -> Floats:
        """Return the time that edges of these weights take between processors; inf with no link."""
        shape = (self.machine.procs,) * 2
        bandwidth, latency = self.machine.bandwidth, self.machine.latency
        if not self.machine.equal_links:
            bandwidth = np.broadcast_to(bandwidth, shape)[sender, receiver]
            latency = np.broadcast_to(latency, shape)[sender, receiver]
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.where(bandwidth > 0, latency + weights / bandwidth, np.inf)
        return np.where(sender == receiver, 0.0, times)

    @cached_property
    def mean_parents(self) -> Adjacency:
        """Each task's parents, with the mean transfer time of each edge."""
        return timed(self.graph.parents, *mean_link(self.machine))

    @cached_property
    def mean_children(self) -> Adjacency:
        """Each task's children, with the mean transfer time of each edge."""
        return timed(self.graph.children, *mean_link(self.machine))

    @cached_property
    def parent_lags(self) -> Floats:
        """The edges' lags in the order of `graph.parents`. It is empty if no edge has a lag."""
        return self._lags_sorted_by(self.graph.targets)

    @cached_property
    def child_lags(self) -> Floats:
        """The edges' lags in the order of `graph.children`. It is empty if no edge has a lag."""
        return self._lags_sorted_by(self.graph.sources)

    def _lags_sorted_by(self, ends: Indices) -> Floats:
        lag = self.graph.lag
        return frozen([] if lag is None else lag[np.argsort(ends, kind="stable")])

    @cached_property
    def t_level(self) -> Floats:
        """The longest path from an entry up to each task, transfers included."""
        graph = self.graph
        waits = _plus_lags(self.mean_parents, self.parent_lags)
        return frozen(longest_paths(graph.order, waits, self.mean_run, True, graph.release))

    @cached_property
    def b_level(self) -> Floats:
        """The longest path from each task to an exit, itself and transfers included."""
        return self.levels(self.mean_run, transfers=True)

    @cached_property
    def static_level(self) -> Floats:
        """The longest path from each task to an exit, with itself and without transfers."""
        return self.levels(self.mean_run, transfers=False)

    @cached_property
    def alap(self) -> Floats:
        """Each task's latest start that does not lengthen the longest path."""
        return frozen(self.b_level.max() - self.b_level)

    def levels(self, run: ArrayLike, transfers: bool) -> Floats:
        """Return the longest path from each task to an exit, if tasks take the times in `run`.

        Lags always count, and mean transfer times count if `transfers` is true.
        """
        run = self._time_for_each_task(run)
        waits, lags = self.mean_children, self.child_lags
        if len(lags):
            waits = _plus_lags(waits, lags) if transfers else waits.with_cost(lags)
        edges_count = bool(transfers) or len(lags) > 0
        return frozen(longest_paths(self.graph.order[::-1], waits, run, edges_count) + run)

    def _time_for_each_task(self, times: ArrayLike) -> Floats:
        wanted = f"there must be a run time for each of the {len(self.graph):,} tasks"
        try:
            array = frozen(times)
        except (TypeError, ValueError):
            raise InputError(f"{wanted}, as a number") from None
        if array.shape != (len(self.graph),):
            raise InputError(f"{wanted}, not an array of the shape {array.shape}")
        return array

    @cached_property
    def critical_path(self) -> float:
        """The longest path of least run times, transfers left out, which is what NSL divides by."""
        return float(self.levels(self.opened.least_run, transfers=False).max())


def _plus_lags(edges: Adjacency, lags: Floats) -> Adjacency:
    return edges.with_cost(edges.cost + lags) if len(lags) else edges


def timed(edges: Adjacency, bandwidth: float, latency: float) -> Adjacency:
    """Return the edges with their transfer times on one link in place of their weights."""
    if bandwidth == 1 and latency == 0:
        return edges
    return edges.with_cost(latency + edges.cost / bandwidth)
