"""Schedules in which a task may run on several processors."""

import json
from dataclasses import replace

import numpy as np
import pytest
from copies import trial
from hypothesis import given

import taskschedule as ts
from taskschedule.plot.terminal import text_gantt
from tests.conftest import ROOT
from tests.strategies import INEXACT, constrained_problems, problems

pytestmark = pytest.mark.filterwarnings("ignore:.*(missing links cut off|are not enforced)")
QUICK = {"options": {"effort": 0.05, "proof": False}}


def fork(**fields):
    """With a copy of its root this takes 7, and without it 12."""
    edges = [("root", "a", 9), ("root", "b", 9)]
    return ts.TaskGraph.from_edges({"root": 2, "a": 5, "b": 5}, edges, **fields)


FORK_ROWS = [
    {"id": task, "proc": proc, "start": start}
    for task, proc, start in [("root", 0, 0), ("a", 0, 2), ("root", 1, 0), ("b", 1, 2)]
]


@pytest.fixture(scope="module")
def result():
    return ts.solve(fork(), 2, duplicate=True)


# Brute force takes 15 s on the problem that is left out.
@pytest.mark.parametrize("seed", [*range(16), *range(17, 40)])
def test_brute_force_agrees(seed):
    assert trial(seed)[2] == []


@pytest.mark.parametrize("algorithm", ["auto", "exact", "dsh", "cpfd"])
def test_a_copy_spares_a_transfer_unless_the_task_forbids_it(algorithm):
    copied = ts.solve(fork(), 2, algorithm, duplicate=True)
    assert (copied.makespan, copied.optimal, copied.copies.task.tolist()) == (7, True, [0])
    once = ts.solve(fork(duplicable={"root": False}), 2, algorithm, duplicate=True)
    assert (once.makespan, once.copies) == (12, None)


def test_a_scheduler_without_copies_gets_the_bound_that_holds_with_them():
    assert ts.solve(fork(), 2, "heft").optimal
    heft = ts.solve(fork(), 2, "heft", duplicate=True)
    assert (heft.makespan, heft.lower_bound, heft.copies) == (12, 7, None)


def test_nothing_is_copied_unless_that_is_asked_for():
    with pytest.warns(ts.InputWarning, match="dsh copies no task without duplicate=True"):
        assert ts.solve(fork(), 2, "dsh").copies is None
    plain = ts.solve(fork(), 2)
    assert "copies" not in str(plain) + json.dumps(plain.to_dict())
    assert plain.to_dict()["format_version"] == 1


def test_dsh_copies_after_the_last_task_and_cpfd_fills_an_earlier_slot():
    """`late` leaves a gap on its processor, where only CPFD puts `root` and `b`."""
    edges = [("root", "a", 9), ("root", "b", 9)]
    tasks = {"late": 30, "root": 2, "a": 20, "b": 20}
    graph = ts.TaskGraph.from_edges(tasks, edges, release={"late": 22})
    dsh, cpfd = (ts.solve(graph, 2, name, duplicate=True) for name in ("dsh", "cpfd"))
    assert (dsh.copies, dsh.finish[3]) == (None, 42)
    assert (cpfd.copies.task.tolist(), cpfd.finish[2:].tolist()) == ([1], [22, 22])


def test_cpfd_is_optimal_on_an_out_tree():
    """Ahmad and Kwok prove this: with enough processors, no transfer is left on any path."""
    rng = np.random.default_rng(0)
    edges = [(int(rng.integers(child)), child, rng.integers(1, 200)) for child in range(1, 40)]
    graph = ts.TaskGraph.from_edges(dict(enumerate(rng.integers(1, 20, 40))), edges)
    assert ts.solve(graph, 40, "cpfd", duplicate=True).nsl == 1


@pytest.mark.parametrize("algorithm", ["auto", "dsh", "cpfd"])
@given(pair=problems(weights=INEXACT) | constrained_problems())
def test_every_schedule_is_valid_and_so_is_its_cloned_form(algorithm, pair):
    keywords = {"max_evals": 40, "options": {"proof": False}} if algorithm == "auto" else {}
    found = ts.solve(*pair, algorithm, duplicate=True, **keywords)
    assert ts.check(pair[0], found) == ts.check(found.cloned.graph, found.cloned) == []
    assert found.lower_bound <= found.makespan == found.cloned.makespan


@pytest.mark.parametrize("machine", [ts.Machine(8), ts.Machine(3, cores=2)], ids=str)
def test_auto_gains_and_keeps_no_copy_that_could_be_dropped(machine):
    graph = ts.random_graph(60, 10, 4)
    found = ts.solve(graph, machine, duplicate=True, **QUICK)
    assert found.makespan < 0.9 * ts.solve(graph, machine, **QUICK).makespan
    saved = found.to_dict()
    for copy in saved["copies"]:
        assert ts.check(graph, saved | {"copies": [c for c in saved["copies"] if c is not copy]})


def test_no_bound_with_copies_is_above_a_long_search():
    for seed in range(4):
        graph = ts.random_graph(50, 10, 2 + 2 * seed, seed)
        found = ts.solve(graph, 50, duplicate=True, **QUICK)
        assert 0.8 * found.makespan < found.lower_bound <= found.makespan


def test_each_copy_counts_in_a_total():
    graph, machine = fork(uses={"energy": [3, 1, 1]}), ts.Machine(2, prices=1)
    assert ts.solve(graph, machine, duplicate=True).totals == {"cost": 14, "energy": 8}
    assert ts.solve(graph, machine, duplicate=True, budget={"energy": 7}).makespan == 12


@pytest.mark.parametrize(
    ("graph", "machine", "named"),
    [
        (fork(), ts.Machine(2, links="port"), "ports"),
        (fork(modes=[{"weight": 1}, {"weight": 2}]), ts.Machine(2), "modes"),
        (fork(max_cores=2), ts.Machine(2, cores=2), "a choice of cores"),
    ],
)
def test_what_copies_do_not_go_with_is_refused_by_name(graph, machine, named):
    with pytest.raises(ts.InputError, match=f"duplication does not support {named}"):
        ts.solve(graph, machine, duplicate=True)


def test_a_plan_with_copies_is_not_replanned(result):
    with pytest.raises(ts.InputError, match="duplication does not support tasks that have started"):
        ts.solve(fork(), initial=result, so_far=[{"task": "root", "start": 0, "finish": 3}])


def test_a_search_goes_on_from_a_schedule_with_copies(result):
    assert ts.solve(fork(), 2, initial=result, duplicate=True, max_evals=3).makespan == 7


def test_check_takes_another_tools_copies_only_when_asked():
    assert ts.check(fork(), FORK_ROWS, duplicate=True) == []
    assert "To allow copies, give duplicate=True" in ts.check(fork(), FORK_ROWS)[0]
    (fault,) = ts.check(fork(duplicable=False), FORK_ROWS, duplicate=True)
    assert fault == "copy: task 'root' is scheduled 2 times, but is not duplicable"


def test_each_copy_needs_all_its_inputs():
    rows = [*FORK_ROWS[:2], {"id": "b", "proc": 0, "start": 7}, {"id": "a", "proc": 1, "start": 4}]
    assert ts.check(fork(), rows, duplicate=True) == [
        "precedence: task 'a' on processor 1 starts at 4, before the data of any run of its "
        "parent task 'root' is there at 11"
    ]


@pytest.mark.parametrize("name", ["s.json", "s.csv", "s.dot"])
def test_every_writer_keeps_the_copies(result, name, tmp_path):
    result.save(tmp_path / name, slack=name != "s.dot")
    assert ts.check(fork(), tmp_path / name, 2, duplicate=True) == []
    assert name == "s.json" or ts.check(fork(), tmp_path / name, 2)


@pytest.mark.parametrize("name", ["g.json", "g.csv", "g.dot", "g.graphml"])
def test_every_graph_format_keeps_duplicable(name, tmp_path):
    ts.write(fork(duplicable={"a": False}), tmp_path / name)
    assert ts.read(tmp_path / name).duplicable.tolist() == [1, 0, 1]


def test_the_saved_files_of_this_version_open_whole():
    saved = ROOT / "tests" / "saved"
    found, graph = ts.read_result(saved / "result_v5.json"), ts.read(saved / "graph_v4.json")
    written = json.loads((saved / "result_v5.json").read_text())
    assert all(found.to_dict()[key] == written[key] for key in ("tasks", "copies", "problem"))
    assert (written["format_version"], found.optimal, graph.duplicable[-1]) == (5, True, 0)
    assert ts.check(graph, found) == []


def test_duplicable_is_true_or_false():
    with pytest.raises(ts.InputError, match="duplicable of task 'root' must be true or false"):
        fork(duplicable=[2, 1, 1])


def test_the_summary_and_the_charts_show_the_copies(result, tmp_path):
    assert "copies       1 of 1 task, which add 17% to the work" in str(result)
    assert text_gantt(result, 40).count("(root") == text_gantt(result, 40).count("[root") == 1
    for ax in (ts.plot_gantt(result), ts.plot_graph(result)):
        assert "copy" in [text.get_text() for text in ax.get_legend().get_texts()]
    ts.save_gantt(result, tmp_path / "chart.html")
    assert "copy (paler)" in (tmp_path / "chart.html").read_text()
    result.save(tmp_path / "s.trace.json")
    events = json.loads((tmp_path / "s.trace.json").read_text())["traceEvents"]
    assert [event["name"] for event in events if event.get("cat") == "copy"] == ["root'"]


def test_a_replay_runs_the_copies_and_the_online_scheduler_does_not(result):
    replay = ts.simulate(result)
    assert replay.mean == 7 < replay.online_makespans.mean()
    assert "root'" in str(ts.simulate(result, noise=0.3, runs=50))


def test_explain_names_copies_where_they_save():
    actions = ts.explain(fork(), 2).to_dict()["actions"]
    assert {"action": "duplicate", "copies": 1, "saves": 5, "share": 5 / 12} in actions
    forbidden = ts.explain(replace(fork(), duplicable=False), 2).to_dict()["actions"]
    assert "duplicate" not in [action["action"] for action in forbidden]


def test_a_study_gives_each_scheduler_the_bound_that_holds_for_it(tmp_path):
    algorithms = ["heft", "dsh", "once=auto"]
    keywords = {"options": {"once.duplicate": "false"}, "duplicate": True, "workers": 1}
    rows = ts.run_study([fork()], tmp_path, 2, algorithms, **keywords)
    figures = {row["algorithm"]: (row["makespan"], row["lower_bound"]) for row in rows}
    assert figures == {"heft": (12, 12), "dsh": (7, 7), "once": (12, 12)}
