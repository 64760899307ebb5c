"""Fronts of makespan against a total, and schedulers that do not aim at the goal."""

import json
from itertools import pairwise

import pytest
from fronts import agrees

import taskschedule as ts
from taskschedule.model.front import hypervolumes

MACHINE = ts.Machine(speeds=[1, 1, 2, 4], prices=[1, 1, 3, 9])
GRAPH = ts.random_graph(30, 0.5, 2)
TWO = ts.TaskGraph.from_edges({"a": 4, "b": 4}, machine=ts.Machine(speeds=[1, 2], prices=[1, 4]))


def points(front):
    return [(result.makespan, result.objective) for result in front]


@pytest.mark.parametrize("seed", range(24))
def test_brute_force_agrees_with_exact_fronts(seed):
    assert agrees(seed)


def test_a_search_gives_a_valid_front_beyond_moheft_and_does_not_call_it_exact():
    ours = ts.pareto(GRAPH, MACHINE, options={"effort": 0.1})
    theirs = ts.pareto(GRAPH, MACHINE, "moheft")
    for front in (ours, theirs):
        assert not front.exact and not front[0].optimal and len(front) >= 5
        assert all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(points(front)))
        assert all(ts.check(GRAPH, result) == [] for result in front)
    assert len(theirs) <= 10 and theirs[-1].objective == ours[-1].objective == GRAPH.weights.sum()
    better, worse = hypervolumes([points(ours), points(theirs)])
    assert better > worse


def test_hypervolume_by_hand():
    volumes = hypervolumes([[(0, 10), (10, 0)], [(5, 5), (6, 6)]])
    assert volumes == pytest.approx([21 / 121, 36 / 121])


def test_a_front_keeps_deadlines_and_budgets():
    assert points(ts.pareto(TWO, deadline=5)) == [(4, 12)]
    assert points(ts.pareto(TWO, budget={"cost": 9})) == [(8, 8)]
    impossible = ts.pareto(TWO, deadline=1)
    assert impossible == [] and impossible.exact


def test_a_missing_total_is_named():
    with pytest.raises(ts.InputError, match="nothing has a cost"):
        ts.pareto(GRAPH, 2)


@pytest.mark.parametrize("name", ["heft", "hlfet", "etf", "cpa", "acoa"])
def test_a_scheduler_that_does_not_aim_at_a_total_keeps_its_schedule_and_is_measured(name):
    keywords = {"max_evals": 3000} if name == "acoa" else {}
    plain = ts.solve(GRAPH, MACHINE, name, **keywords)
    judged = ts.solve(GRAPH, MACHINE, name, minimize="cost", **keywords)
    assert judged.objective <= plain.totals["cost"] and judged.lower_bound == GRAPH.weights.sum()
    assert name == "acoa" or judged.proc.tolist() == plain.proc.tolist()
    assert not ts.solve(GRAPH, MACHINE, name, budget={"cost": 1}, **keywords).feasible


def test_the_command_prints_draws_and_saves(cli, tmp_path):
    ts.write(TWO, "two.json")
    shown = cli("pareto two.json -o front --chart front.png").stdout
    assert shown.endswith("The front has 2 schedules. It is proven exact.\n")
    assert cli("check two.json front/schedule-002.json").stdout.startswith("valid: makespan 8")
    assert ts.read_result("front/schedule-001.json").optimal
    data = json.loads(cli("pareto two.json -a heft --json").stdout)
    assert (data["exact"], data["front"][0]["totals"]) == (False, {"cost": 12})
    with pytest.raises(ts.InputError, match="no results"):
        ts.plot_front([])
