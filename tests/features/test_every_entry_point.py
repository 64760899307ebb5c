"""Every declared feature, alone and in pairs, through every entry point.

Each entry point keeps a constraint or refuses it by name. A judge and a brute force that share no
code with the library say which.
"""

import copy
import math
import pickle
import random
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from reference_model import judge, optimum

import taskschedule as ts
from taskschedule.api import evaluator, partial_schedule
from taskschedule.bench import report, workers
from taskschedule.explanation import explain
from taskschedule.formats.schedules import results
from taskschedule.model.features import AIMS, DESCRIPTIONS, Feature, describe
from taskschedule.model.fields import FIELDS
from taskschedule.optimize.methods import METHODS
from taskschedule.schedulers.registry import SCHEDULERS
from taskschedule.simulation import simulate
from taskschedule.validation import validator
from tests.features.cases import ADDERS, binds, case_with, mixes, past

MIXES = list(mixes())
QUICK = {"max_evals": 60, "threads": 1}
# The optimisers over priorities share all their scheduling code, so one stands for them.
ALGORITHMS = [name for name in SCHEDULERS if name not in METHODS or name == "acoa"]
pytestmark = pytest.mark.filterwarnings("ignore:.*(past the limit|cut off|failure|copies no task)")


def name_of(mix):
    return "+".join(add.__name__ for add in mix[1])


@pytest.fixture(params=MIXES, ids=name_of)
def mix(request):
    return request.param


@pytest.fixture
def features(mix):
    return mix[0]


@pytest.fixture
def case(mix):
    return case_with(mix[1], seed=MIXES.index(mix))


@pytest.fixture
def best(mix):
    return optimum_of(mix[1], MIXES.index(mix))


@cache
def optimum_of(adders, seed):
    return optimum(case_with(adders, seed))


def solved(case, algorithm="auto", **keywords):
    """Solve a case, by a replan if it has a past. The plan gives task 0 its first alternative."""
    graph, keywords = case.graph(), case.goal | QUICK | keywords
    if not case.past:
        return ts.solve(graph, algorithm=algorithm, **keywords)
    rows = ts.solve(graph, algorithm="heft").to_dict()["tasks"]
    rows[0] = {key: rows[0][key] for key in ("id", "proc", "start")} | {"cores": 1}
    return ts.solve(graph, algorithm=algorithm, initial=rows, so_far=case.past, **keywords)


def assert_right(case, result, best):
    """The result is valid, its verdicts are the judge's, and no bound passes the optimum."""
    value = judge(case, result.to_dict())
    assert value is not None and value >= best * (1 - 1e-9)
    assert result.feasible == (value < math.inf)
    assert not result.feasible or result.objective == pytest.approx(value)
    assert result.lower_bound <= best * (1 + 1e-9)
    assert not result.optimal or value == pytest.approx(best)
    assert not getattr(result, "conflict", None) or best == math.inf


def skip_if_unsaid(entry_point, features, unsaid):
    if features & unsaid:
        pytest.skip(f"{entry_point} has no argument for {describe(features & unsaid)}")


def test_every_field_that_constrains_is_in_some_case():
    graphs = [case_with([add], 0).graph() for adders in ADDERS.values() for add in adders]
    for name, field in FIELDS.items():
        values = [getattr(graph, name) for graph in graphs]
        assert not field.is_constraint or any(v is not None and len(v) for v in values), name


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name)
def test_each_way_to_add_a_feature_gives_it_and_changes_an_optimum(feature):
    for add in ADDERS[feature]:
        assert feature in solved(case_with([add], 0)).problem.opened.features
        assert binds(add), add.__name__


def test_solve(case, features, best):
    result = solved(case)
    assert_right(case, result, best)
    assert judge(case, result.to_dict()) == pytest.approx(best)


def test_each_algorithm_keeps_the_features_or_names_those_that_it_lacks(case, best):
    features = solved(case).problem.opened.features
    for name in ALGORITHMS:
        if missing := features & ~SCHEDULERS[name].supports & ~AIMS:
            with pytest.raises(ts.InputError, match=f"{name} does not support") as refusal:
                solved(case, name)
            assert all(DESCRIPTIONS[feature] in str(refusal.value) for feature in missing)
        else:
            assert_right(case, solved(case, name), best)


def test_replanning(case, mix):
    if Feature.COPIES in mix[0]:
        pytest.skip("a replan refuses copies")
    case = case_with([*mix[1], past], MIXES.index(mix)) if not case.past else case
    result = solved(case)
    assert_right(case, result, best := optimum(case))
    assert judge(case, result.to_dict()) == pytest.approx(best)
    again = ts.solve(case.graph(), initial=result.to_dict(), **QUICK)  # It brings its own goal.
    assert_right(case, again, best)
    assert again.problem.goal == result.problem.goal


def test_compare(case, features, best):
    skip_if_unsaid("compare", features, Feature.STARTED)
    compared = ts.compare(case.graph(), **case.goal, **QUICK)
    for result in compared:
        assert_right(case, result, best)
    assert compared[-1].algorithm == "auto"
    assert ts.enough_processors(compared).feasible == (best < math.inf)


def halved(case, task):
    """The case in which a task takes half as long."""
    case = copy.deepcopy(case)
    for keys in [case.tasks[task], *case.tasks[task].get("modes", ())]:
        keys["weight"] /= 2
    if costs := case.machine.get("costs"):
        costs[task] = [cost / 2 for cost in costs[task]]
    return case


def split(case, task):
    """The case in which two tasks share the work and the uses of one."""
    case, second = halved(case, task), len(case.tasks)
    for keys in [case.tasks[task], *case.tasks[task].get("modes", ())]:
        keys |= {"uses": {"energy": keys["uses"]["energy"] / 2}} if "uses" in keys else {}
    case.tasks.append(case.tasks[task])
    if costs := case.machine.get("costs"):
        costs.append(costs[task])
    for *ends, size, lag in [edge for edge in case.edges if task in edge[:2]]:
        case.edges.append((*(second if end == task else end for end in ends), size, lag))
    return case


def copying(case, _):
    return replace(case, goal=case.goal | {"duplicate": True})


def resized(case, row):
    case = copy.deepcopy(case)
    if "cores" in row:
        case.machine["cores"] = row["cores"]
    else:
        case.machine["procs"] = row["processors"]
        if prices := case.machine.get("prices"):
            case.machine["prices"] = max(prices)
    return case


def test_every_saving_that_explain_names_is_reproduced(case, features, best):
    skip_if_unsaid("explain", features, Feature.STARTED | Feature.TOTAL | Feature.COPIES)
    explanation = ts.explain(case.graph(), **case.goal)
    assert_right(case, explanation.result, best)
    facts = explanation.to_dict()
    claims = [(resized(case, row), row["makespan"]) for row in facts["scaling"]]
    for row in facts["halving"] + facts["actions"]:
        change = {"split": split, "grow": resized, "duplicate": copying, None: halved}[
            row.get("action")
        ]
        if row["saves"]:
            claims.append((change(case, row.get("task", row)), facts["makespan"] - row["saves"]))
    for changed, makespan in claims:
        assert judge(changed, solved(changed, max_evals=2000).to_dict()) <= makespan + 1e-9


def test_simulate(case, features, best):
    plan = solved(case)
    simulation = ts.simulate(plan)
    assert simulation.mean <= plan.makespan * (1 + 1e-12)
    if plan.feasible and Feature.TOTAL not in features:  # A shorter replay would break a rule.
        assert simulation.mean == pytest.approx(best)
    facts = simulation.to_dict()
    if "deadline" in case.goal:
        assert facts["meets_deadline"] == (simulation.mean <= case.goal["deadline"])
    if any("deadline" in task for task in case.tasks):
        assert [row["id"] for row in facts["late"]] == plan.late
    assert (facts["online"] is None) == ("cost" in plan.problem.goal.totals)


def test_check(case, best):
    """The schedule is changed at random, and `check` must find a fault whenever the judge does."""
    rng, graph, saved = random.Random(0), case.graph(), solved(case).to_dict()
    del saved["makespan"]
    assert (ts.check(graph, saved) == []) == (best < math.inf)
    verdicts = set()
    for _ in range(25):
        changed = copy.deepcopy(saved)
        for row in rng.sample(changed["tasks"][len(case.past) :], rng.randint(1, 2)):
            shift = rng.choice([-row["start"], -2, -1, 1, 3, 30]) if row["start"] >= 2 else 1
            row["start"], row["finish"] = row["start"] + shift, row["finish"] + shift
            row["proc"] = 1 - row["proc"] if rng.random() < 0.2 else row["proc"]
        is_right = judge(case, changed) not in (None, math.inf)
        assert (ts.check(graph, changed) == []) == is_right, changed["tasks"]
        verdicts.add(is_right)
    assert False in verdicts


def as_result(schedule):
    names = "problem", "proc", "start", "finish", "transfer_start", "copies"
    return ts.Result(**{name: getattr(schedule, name) for name in names})


def test_the_evaluator_and_the_partial_schedule(case, best):
    problem = solved(case).problem.opened
    original = ts.Evaluator(problem if case.goal or case.past else case.graph())
    unpickled = pickle.loads(pickle.dumps(original))
    rows = np.random.default_rng(0).random((4, len(case.tasks)))
    totals = unpickled.totals(rows)
    for number, row in enumerate(rows):
        schedule = original.schedule(row)
        assert_right(case, as_result(schedule), best)
        measures = {"makespan": schedule.makespan, **schedule.totals}
        assert {name: values[number] for name, values in totals.items()} == pytest.approx(measures)
        assert original.schedule(row, schedule.proc).proc.tolist() == schedule.proc.tolist()
        partial = ts.PartialSchedule(problem)
        while len(partial.ready):
            task = max(partial.ready, key=row.__getitem__)
            finishes = partial.earliest_finish(task)
            partial.place(task, int(finishes.argmin()))
            assert partial.makespan >= finishes.min()
        assert_right(case, as_result(partial.schedule()), best)


def test_bench(case, features, best, tmp_path, monkeypatch):
    skip_if_unsaid("bench", features, Feature.STARTED)

    def in_this_process(function, jobs, count):
        for job in jobs:
            yield job, workers._guarded(function, pickle.loads(pickle.dumps(job)))

    monkeypatch.setattr(workers, "_in_processes", in_this_process)
    monkeypatch.setattr(report, "write_report", lambda *_, **__: None)
    study = partial(ts.run_study, [case.graph()], tmp_path, None, "auto", max_evals=60, **case.goal)
    if best == math.inf:
        with pytest.raises(ts.InputError, match="impossible to keep"):
            study()
    else:
        (row,) = study()
        assert row.get("objective", row["makespan"]) == pytest.approx(best)
        assert row["lower_bound"] <= best * (1 + 1e-9)


def test_saving_and_reading_again(case, best, tmp_path):
    result = solved(case)
    result.save(tmp_path / "result.json")
    for again in (ts.read_result(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert again.to_dict() == result.to_dict()
        assert again.problem.opened.features == result.problem.opened.features
        assert ts.simulate(again).mean == ts.simulate(result).mean
        assert_right(case, again, best)
    ts.write(case.graph(), tmp_path / "graph.json")
    case.graph = lambda: ts.read(tmp_path / "graph.json")
    assert judge(case, solved(case).to_dict()) == pytest.approx(best)


ENTRY_POINTS = {
    "explain": (explain, lambda case, plan: ts.explain(case.graph(), **case.goal)),
    "simulate": (simulate, lambda case, plan: ts.simulate(plan)),
    "check": (validator, lambda case, plan: ts.check(case.graph(), plan)),
    "Evaluator": (evaluator, lambda case, plan: ts.Evaluator(plan.problem.opened)),
    "PartialSchedule": (
        partial_schedule,
        lambda case, plan: ts.PartialSchedule(plan.problem.opened),
    ),
    "a saved result": (results, lambda case, plan: plan.to_dict()),
}


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name)
@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_a_feature_that_is_not_declared_is_refused_by_name(name, feature, monkeypatch):
    """So a new feature is refused everywhere, until each entry point is taught it."""
    if name == "explain":
        skip_if_unsaid(name, feature, Feature.STARTED | Feature.TOTAL | Feature.COPIES)
    module, call = ENTRY_POINTS[name]
    case = case_with(ADDERS[feature][:1], 0)
    plan = solved(case)
    monkeypatch.setattr(module, "SUPPORTS", module.SUPPORTS & ~feature)
    with pytest.raises(ts.InputError, match=f"{name} does not support {DESCRIPTIONS[feature]}"):
        call(case, plan)
