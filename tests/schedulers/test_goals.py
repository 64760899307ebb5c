"""Modes, a choice of cores, deadlines, budgets and totals."""

import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from goal_cases import goal_case
from goals import disagreements, moldable_graph, on_equal_threads

import taskschedule as ts
from taskschedule.bench.report import load_results
from taskschedule.bench.summary import Summary
from taskschedule.bounds.combined import bounds_of
from taskschedule.bounds.trade_off import trade_off_bound
from taskschedule.model import modes
from taskschedule.model.features import AIMS
from taskschedule.schedulers.proof import conflict
from taskschedule.schedulers.registry import SCHEDULERS
from tests.conftest import ROOT, SAVED

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(not enforced|max_cores is not used|can't hold|no place for)"
)
TWO_WAYS = [{"weight": 2, "uses": {"energy": 5}}, {"weight": 5, "uses": {"energy": 1}}]
CHAIN = ts.TaskGraph.from_edges({"a": 1, "b": 1}, [("a", "b")], modes=TWO_WAYS)
MM = """jobs  (incl. supersource/sink ):\t3
RESOURCES
- renewable : 1 R
- nonrenewable : 1 N
- doubly constrained : 0 D
*********
PRECEDENCE RELATIONS:
jobnr. #modes #successors successors
1 1 2 2 3
2 2 0
3 2 0
*********
REQUESTS/DURATIONS
jobnr. mode dur R1 N1
---------
1 1 0 0 0
2 1 2 2 6
  2 7 1 1
3 1 3 2 6
  2 4 1 2
*********
 RESOURCE AVAILABILITIES
 R 1 N 1
 3 8
*********
"""


@pytest.mark.parametrize("first", range(0, 240, 60))
def test_brute_force_agrees(first):
    assert [fault for seed in range(first, first + 60) for fault in disagreements(seed)] == []


@pytest.mark.parametrize("seed", range(30))
def test_every_mix_is_valid_saves_replays_and_replans(seed, tmp_path):
    case = goal_case(seed)
    case.machine["links"] = "port" if seed % 3 == 0 else None
    graph, goal = case.graph(), case.goal
    features = ts.Problem(graph, graph.machine).with_goal(goal).features
    for name in ("heft", "peft", "dsc", "mcp", "etf", "cpa", "ga", "aco", "exact", "auto"):
        if features & ~AIMS not in SCHEDULERS[name].supports:
            with pytest.raises(ts.InputError, match="does not support"):
                ts.solve(graph, algorithm=name, **goal)
            continue
        found = ts.solve(graph, algorithm=name, max_evals=200, **goal)
        assert (ts.check(graph, found) == []) == found.feasible
    found.save(path := tmp_path / "s.json")
    assert ts.read_result(path).to_dict() == found.to_dict()
    for ending in ("csv", "dot") if seed % 3 else ():
        found.save(path := tmp_path / f"s.{ending}")
        limits = {key: goal.get(key) for key in ("deadline", "budget")}
        assert (ts.check(graph, path, **limits) == []) == found.feasible
    for ending in ("json", "dot", "graphml", "csv"):
        ts.write(graph, path := tmp_path / f"g.{ending}")
        again = ts.solve(ts.read(path).on(graph.machine), max_evals=200, **goal)
        assert again.score == pytest.approx(found.score)
    assert ts.simulate(found).mean <= found.makespan * (1 + 1e-12)
    past = [row for row in found.to_dict()["tasks"] if row["start"] == found.start.min()][:1]
    rest = ts.solve(graph, initial=found, so_far=past, now=past[0]["finish"], max_evals=200)
    assert past[0] in rest.to_dict()["tasks"] and rest.problem.goal == found.problem.goal
    assert (ts.check(graph, rest.to_dict()) == []) == rest.feasible


def test_a_budget_decides_the_modes_of_a_heuristic_too():
    for name in ("heft", "auto"):
        found = ts.solve(CHAIN, 1, name, budget={"energy": 6})
        assert (found.makespan, found.totals) == (7, {"energy": 6})
        assert sorted(row["mode"] for row in found.to_dict()["tasks"]) == [0, 1]
    assert "budget: 'energy' totals 10, over 6" in ts.check(
        CHAIN, ts.solve(CHAIN, 1), budget={"energy": 6}
    )


def test_impossible_names_a_small_conflict(cli):
    ts.write(replace(CHAIN, deadline={"a": 9, "b": 5}), "chain.json")
    said = cli("solve chain.json -p 2 --budget energy=7 --deadline 50 -o s.json", 1).stdout
    assert (
        "impossible to keep the deadline of 5 of task 'b' and the budget of 7 for 'energy' together"
        in said
    )
    saved = json.loads(Path("s.json").read_text())
    assert (saved["feasible"], saved["optimal"], saved["late"]) == (False, False, ["b"])
    assert "deadline: task 'b'" in cli("check chain.json s.json", 1).stdout


def test_a_heuristic_that_is_late_claims_nothing():
    graph = ts.TaskGraph.from_edges({"long": 5, "due": 1}, deadline={"due": 1})
    late = ts.solve(graph, 1, "heft")
    assert late.late == ["due"] and late.conflict is None and "there may be one" in str(late)
    assert ts.solve(graph, 1).feasible


def test_the_search_keeps_deadlines_on_a_larger_graph():
    graph, machine = ts.random_graph(150, 0.5, 2), ts.Machine(4)
    hidden = ts.solve(graph, 4, "ga", max_evals=1)
    due = replace(
        graph, deadline=[end * 1.05 if k % 5 == 0 else None for k, end in enumerate(hidden.finish)]
    )
    assert not ts.solve(due, machine=machine, algorithm="heft").feasible
    found = ts.solve(due, machine=machine, max_evals=3000)
    assert found.feasible and found.makespan < hidden.makespan
    assert 0 < ts.simulate(found, noise=0.3).to_dict()["late"][0]["share"] <= 1


def test_the_trade_off_of_time_and_cost(cli):
    words = "compare graph.json --speeds 1,1,2 --price 1,1,5 --deadline 10,25,30,50 --scaling t.svg"
    rows = [line.split() for line in cli(words).stdout.splitlines()[2:]]
    costs = [float(row[2]) for row in rows[1:]]
    assert rows[0][2] == "impossible" and costs[0] > costs[1] > costs[2] == 48
    assert "deadline" in Path("t.svg").read_text()


def test_auto_is_ahead_of_cpa_and_of_equal_threads():
    graph = moldable_graph("layered", 100, 32, 0)
    rivals = [
        ts.solve(graph, algorithm="cpa").makespan,
        *(on_equal_threads(graph, k) for k in range(1, 33)),
    ]
    assert ts.solve(graph, max_evals=4000).makespan < 0.95 * min(rivals)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_weighs_time_against_load_whether_or_not_all_cores_are_listed(seed, monkeypatch):
    graph = moldable_graph("layered", 60, 24, seed)
    found = ts.solve(graph, max_evals=3000, options={"proof": False})
    assert 1.03 * bounds_of(found.problem.opened).value < found.lower_bound < found.makespan
    monkeypatch.setattr(modes, "MOST_LISTED", 0)
    coarse = ts.Problem(graph, graph.machine)
    assert not coarse.alternatives.is_complete
    assert 0.95 < trade_off_bound(coarse) / found.lower_bound <= 1.005


def test_listed_cores_skip_no_more_than_the_widest_step():
    graph = ts.TaskGraph.from_edges({"a": 1}, max_cores=100_000)
    cores = ts.Problem(graph, ts.Machine(cores=100_000)).alternatives.choice.cores
    assert (cores[1:] / cores[:-1])[np.diff(cores) > 1].max() == modes.WIDEST_STEP


def test_cpa_stops_when_the_path_is_no_longer_than_the_area():
    graph = ts.TaskGraph.from_edges({"a": 12, "b": 4}, max_cores=4)
    found = ts.solve(graph, algorithm="cpa", machine=ts.Machine(cores=4))
    assert [row["cores"] for row in found.to_dict()["tasks"]] == [3, 1] and found.makespan == 4


def test_many_cores_on_many_tasks_stay_few_ways():
    graph = replace(ts.random_graph(10_000, 0, 2), max_cores=128, serial_fraction=0.1)
    alternatives = ts.Problem(graph, ts.Machine(cores=128)).alternatives
    assert len(alternatives.task) < 200_000 and {1, 64, 128} <= set(
        alternatives.choice.cores.tolist()
    )


def test_multi_mode_files_and_daggens_alpha(parse):
    found = ts.solve(parse(MM, "j.mm"))
    assert (found.makespan, found.totals, found.optimal) == (4, {"N1": 8}, True)
    graph = parse("NODE_COUNT 2\nNODE 0 1 ROOT 0 0\nNODE 1 - COMPUTATION 80 0.2\n")
    with warnings.catch_warnings(action="error"):
        assert [
            ts.solve(graph, machine=ts.Machine(**m)).makespan for m in ({"procs": 4}, {"cores": 4})
        ] == [80, 32]


@pytest.mark.parametrize(
    ("fields", "keywords", "message"),
    [
        ({"modes": [{"cores": 8}, {"cores": 9}]}, {}, "no mode of task 'a' fits"),
        ({"max_cores": 2, "serial_fraction": 1.5}, {}, "task 'a' has a serial_fraction outside"),
        ({"max_cores": 2, "serial_fraction": -1}, {}, "serial_fraction of task 'a'"),
        ({}, {"budget": {"energy": 1}}, "no task uses 'energy'"),
        ({}, {"minimize": "cost"}, "Give the processors prices"),
    ],
)
def test_bad_input_is_named(parse, fields, keywords, message):
    with pytest.raises(ts.InputError, match=message):
        graph = parse(json.dumps({"tasks": {"a": {"weight": 1, **fields}}}))
        ts.solve(graph, machine=ts.Machine(cores=4), **keywords)
    with pytest.raises(ts.InputError, match="price"):
        ts.Machine(prices=[1, -1])


@pytest.mark.parametrize(
    "fields",
    [
        {"deadline": "2026-03-01"},
        {"uses": "actions/checkout@v4"},
        {"modes": "fast"},
        {"modes": [{"x": 1}]},
        {"max_cores": "all"},
        {"serial_fraction": 7},
    ],
    ids=str,
)
def test_a_key_that_holds_something_else_is_unused(parse, fields):
    with pytest.warns(ts.InputWarning, match=next(iter(fields))):
        graph = parse(json.dumps({"tasks": {"a": {"weight": 1, **fields}}}))
    assert ts.Problem(graph, ts.Machine(1)).is_plain


def test_a_study_lists_a_missed_deadline_as_a_failure(cli, tmp_path, sample):
    with pytest.warns(ts.InputWarning, match="1 failure"):
        rows = ts.run_study([sample], tmp_path / "out", [1, 2], "heft", deadline=40, workers=1)
    assert [row["procs"] for row in rows] == [2]


def test_a_study_of_a_total_whose_name_is_no_formula(cli):
    Path("graphs").mkdir()
    modes = [{"weight": 2, "uses": {"$^$": 10}}, {"weight": 4, "uses": {"$^$": 3}}]
    ts.write(ts.TaskGraph.from_edges({"a": 2}, [], modes=modes), "graphs/one.json")
    study = "bench graphs -p 1 -a auto,exact -j 1 -o out"
    header, _, first, _ = cli(f"{study} --minimize $^$").stdout.splitlines()
    assert "mean $^$" in header and first.split()[:2] == ["auto", "3.000"]
    assert json.loads(Path("out/study.json").read_text())["format_version"] == 2
    assert "minimize is no longer included" in cli(study, status=2).stderr


def test_a_saved_study_of_cost_ranks_by_cost_and_not_by_time(cli):
    shutil.copytree(SAVED / "study_v2", "out")
    assert "lacks" not in cli("report out").stderr
    rows = {row["algorithm"]: row for row in load_results("out")}
    assert (rows["auto"]["makespan"], rows["auto"]["objective"]) == (4, 4)
    rows["exact"] |= {"makespan": 2, "objective": 10}
    overall = Summary(list(rows.values())).overall().rows
    assert [(row[0], row[3]) for row in overall] == [("auto", 0), ("exact", 150)]


def test_the_saved_files_open_whole():
    found = ts.read_result(SAVED / "result_v4.json")
    assert found.to_dict()["tasks"] == json.loads((SAVED / "result_v4.json").read_text())["tasks"]
    assert found.problem.goal.minimize == "cost" and found.feasible
    saved, sample = ts.read(SAVED / "graph_v3.json"), ts.read(ROOT / "graphs" / "pipeline.json")
    assert np.array_equal(saved.max_cores, sample.max_cores, equal_nan=True)
    modes_of_first = [{"weight": 30}, {"weight": 10, "uses": {"egress": 2}, "memory": 10**9}]
    assert list(saved.modes) == [modes_of_first, *[None] * 10]
    assert saved.uses.keys() == {"egress"} and saved.uses["egress"].tolist() == [0] * 10 + [1]


def test_a_mode_that_holds_no_core_is_saved_with_none(case):
    case("solve zero_core_mode.json -o z.csv")
    rows = Path("z.csv").read_text().splitlines()
    assert rows[:2] == ["id,proc,start,finish,mode,cores", "a,0,0,5,0,0"]
    assert "valid: makespan 5" in case("check zero_core_mode.json z.csv").stdout


def test_huge_times_overflow_nothing(case):
    with warnings.catch_warnings(action="error"):
        printed = case("solve overflow.json --deadline 11000000025 --minimize cost --json")
    assert json.loads(printed.stdout)["totals"] == {"cost": 0} and not printed.stderr


def test_a_conflict_of_many_deadlines_is_summed_up():
    graph = ts.TaskGraph.from_edges(dict.fromkeys(range(1000), 1), deadline=499)
    (summary,) = ts.solve(graph, 2, max_evals=10).conflict
    assert summary.startswith("the deadlines of 1,000 tasks (0, 1")


def test_the_seconds_count_the_search_for_a_conflict(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("taskschedule.clock.time.perf_counter", lambda: now[0])
    monkeypatch.setattr(conflict, "conflict_in", lambda *_: now.insert(0, 7.0) or ["a"])
    assert ts.solve(CHAIN, 1, "heft", deadline=1).seconds == pytest.approx(7)


def test_a_plug_in_must_not_pass_the_least_of_all_modes_for_a_schedule():
    @ts.register("relaxed")
    def relaxed(problem, run):
        return ts.Evaluator(problem.graph, machine=problem.machine).schedule([1, 0])

    @ts.register("whole")
    def whole(problem, run):
        return ts.Evaluator(problem).schedule([1, 0])

    with pytest.raises(ts.InvalidScheduleError, match="chose no modes"):
        ts.solve(CHAIN, 1, "relaxed", budget={"energy": 6})
    assert ts.solve(CHAIN, 1, "whole", budget={"energy": 6}).makespan == 7
