"""A variant of a problem keeps all that it is not told to drop."""

import ast
import re
from dataclasses import fields

import numpy as np
import pytest

import taskschedule as ts
from taskschedule.model import variants
from taskschedule.model.fields import FIELDS
from tests.conftest import ROOT

GRAPH = ts.TaskGraph.from_edges(
    {"a": 4, "b": 2, "c": 6},
    [("a", "b", 1), ("b", "c", 2)],
    name="all",
    types=["x", "y", "y"],
    label=["A", "B", "C"],
    attributes={"time_unit": "s"},
    cores=[1, 2, 1],
    memory=3,
    needs={"gpu": 1},
    release=1,
    pin={"c": 1},
    spread=1,
    deadline=50,
    max_cores=2,
    serial_fraction=0.5,
    uses={"energy": 2},
    modes={"b": [{"weight": 2, "uses": {"energy": 4}}, {}]},
    duplicable=False,
    lag=1,
)
MACHINE = ts.Machine(
    costs={"c": [6, 3], "a": [4, 2], "b": [2, 1]},
    cores=2,
    memory=8,
    resources={"gpu": 1},
    bandwidth=[[0, 1], [2, 0]],
    prices=[1, 2],
    links="port",
)
PROBLEM = ts.Problem(GRAPH, MACHINE).with_goal(
    {"deadline": 40, "budget": {"energy": 9}, "minimize": "cost"}
)
LAST_TWO = np.array([False, True, True])
# Each variant, with the fields and the parts of the goal that it drops.
VARIANTS = {
    "scaled": (lambda problem: variants.with_times_scaled(problem, np.full(3, 0.5)), ""),
    "split": (lambda problem: variants.with_task_split(problem, 1), ""),
    "subset": (lambda problem: variants.subproblem(problem, LAST_TWO), ""),
    "free links": (variants.on_free_links, ""),
    "other machine": (lambda problem: problem.on(MACHINE.replace(cores=4)), ""),
    "restricted": (lambda problem: variants.restricted(problem, np.ones((3, 2), bool)), ""),
    "mirrored": (variants.mirrored, "release deadline"),
    "makespan alone": (variants.for_makespan_alone, "deadline budget minimize"),
}


@pytest.mark.parametrize("is_chosen", [False, True])
@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_keeps_every_field_and_goal(name, is_chosen):
    make, dropped = VARIANTS[name]
    problem = ts.solve(GRAPH, MACHINE, "heft").problem if is_chosen else PROBLEM
    variant = make(problem.with_goal(PROBLEM.goal.to_dict()))
    graph = variant.given_graph
    for key in [*FIELDS, "types", "label", "name", "attributes"]:
        value = getattr(graph, key)
        assert (value is None or not len(value)) == (key in dropped.split()), key
    goal = {key: value for key, value in PROBLEM.goal.to_dict().items() if key not in dropped}
    assert variant.goal.to_dict() == goal and variant.is_open != is_chosen
    assert variant.stated_costs.shape == (len(graph), 2)


def test_every_part_of_a_problem_is_passed_on():
    assert PROBLEM._parts().keys() == {part.name for part in fields(ts.Problem)} - {"stated"}


def test_the_halves_of_a_split_task_share_its_time_and_uses():
    split = variants.with_task_split(PROBLEM, 1)
    graph = split.given_graph
    assert graph.ids == ("a", "b", "c", "b'") and graph.edges == 4
    assert split.stated_costs.tolist() == [[4, 2], [1, 0.5], [6, 3], [1, 0.5]]
    assert graph.uses["energy"].tolist() == [2, 1, 2, 1]
    assert graph.modes[1] == graph.modes[3] == [{"weight": 1, "uses": {"energy": 2}}, {}]


def test_nothing_outside_the_model_changes_a_graph_or_a_problem():
    package, offenders = ROOT / "taskschedule", []
    paths = set(package.rglob("*.py")) - set(package.glob("model/*.py"))
    assert len(paths) > 100
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            call = ast.unparse(node) if isinstance(node, ast.Call) else ""
            if re.search(r"\._(with|variant)\(|^rebuilt\(|^replace\([\w.]*(graph|problem),", call):
                offenders.append(f"{path.name}: {call}")
    assert offenders == []


def test_a_machine_may_stand_for_the_processors_at_every_entry_point(recwarn):
    graph, machine = ts.TaskGraph.from_edges({"a": 2, "b": 2}).on(ts.Machine(1)), ts.Machine(2)
    result = ts.solve(graph, machine)
    assert result.makespan == ts.compare(graph, machine, "heft")[0].makespan == 2
    assert (
        ts.explain(graph, machine).makespan == ts.Evaluator(graph, machine).makespans([[1, 0]]) == 2
    )
    assert ts.check(graph, result, machine) == [] and not recwarn
    with pytest.raises(ts.InputError, match="not both"):
        ts.solve(graph, machine, machine=machine)
