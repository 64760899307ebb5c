import json
import subprocess
import sys
from pathlib import Path

import pytest

import taskschedule as ts
from taskschedule.handoff.snakemake.selection import Request, selected

SNAKEFILE = """
rule all:
    input: expand("short{n}", n=range(3)), "last"
rule short:
    output: "short{n}"
    shell: "echo short >> order; touch {output}"
rule first:
    output: "first"
    threads: 2
    resources: mem_mb=300
    shell: "echo first >> order; sleep 0.3; touch {output}"
rule last:
    input: "first"
    output: "last"
    shell: "echo last >> order; sleep 0.3; touch {output}"
"""
CHECKPOINT = """
def parts(_):
    return expand("done{n}", n=open(checkpoints.split.get().output[0]).read().split())
rule all:
    input: parts
checkpoint split:
    output: "list"
    shell: "echo 1 2 3 > {output}"
rule part:
    output: "done{n}"
    shell: "touch {output}"
"""
PIPE = """
rule all:
    input: "out"
rule write:
    output: pipe("stream")
    shell: "echo through > {output}"
rule read:
    input: "stream"
    output: "out"
    shell: "cat {input} > {output}"
"""


@pytest.fixture
def snakemake(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, options, scheduler="taskschedule"):
        Path("Snakefile").write_text(text)
        words = [sys.executable, "-m", "snakemake", "--scheduler", scheduler, *options.split()]
        done = subprocess.run(words, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return done.stderr

    return run


def test_a_first_run_saves_its_graph_for_explain(snakemake):
    log = snakemake(SNAKEFILE, "-c2 --resources mem_mb=500 --scheduler-taskschedule-graph g.json")
    assert "5 never ran, so their times are guessed" in log and "failed" not in log
    graph = ts.read("g.json")
    first = graph.index["first"]
    assert len(graph) == 6 and graph.cores[first] == 2 and graph.needs["mem_mb"][first] == 300
    found = ts.explain(graph)
    assert found.critical_path[:2] == ["first", "last"] and found.recorded_makespan > 0.6


def test_times_of_a_run_under_another_scheduler_set_the_order(snakemake):
    """The longest job, which no count of jobs would put first."""
    text = SNAKEFILE.replace(
        'touch {output}"', 'sleep $(( {wildcards.n} / 2 * 2 )); touch {output}"', 1
    )
    text = text.replace("echo short", "echo {output}").replace("threads: 2", "")
    snakemake(text, "-c4", "greedy")
    Path("order").unlink()
    assert "guessed" not in snakemake(text, "-c1 --forceall")
    assert Path("order").read_text().split()[:3] == ["short2", "first", "last"]


def test_it_plans_again_after_a_checkpoint(snakemake):
    log = snakemake(CHECKPOINT, "-c2")
    assert "planning 2 jobs" in log and "planning 4 jobs" in log and "failed" not in log
    assert len(list(Path().glob("done*"))) == 3


def test_jobs_that_run_as_a_group(snakemake):
    assert "failed" not in snakemake(PIPE, "-c2")
    assert Path("out").read_text() == "through\n"


def test_the_workflow_runs_though_we_fail(snakemake):
    Path(".snakemake").mkdir()
    Path(".snakemake/taskschedule").write_text("a file in the way")
    assert "so Snakemake schedules the rest" in snakemake(SNAKEFILE, "-c2")
    assert Path("last").exists()


def test_the_plan_is_taken_up_once_it_is_made(tmp_path):
    from taskschedule.handoff.snakemake.jobs import Task
    from taskschedule.handoff.snakemake.planner import Planner

    lengths = {"a": 3, "b": 3, "c": 2, "d": 2, "e": 2}  # the longest first would take 7
    tasks = {name: Task("rule", time, True, {"_cores": 1}, []) for name, time in lengths.items()}
    planner = Planner(tmp_path, tasks, {"_cores": 2})
    assert sorted(planner.rank, key=planner.rank.get)[:2] == ["a", "b"]
    planner.process.wait()
    assert planner.news() == "following a plan of 6.0 s"
    assert [lengths[name] for name in sorted(planner.rank, key=planner.rank.get)[:2]] == [3, 2]
    planner.stop()
    assert json.loads((tmp_path / "plan.json").read_text())["optimal"]


def test_small_jobs_do_not_starve_a_large_one():
    running, large = [Request({"cores": 2}, 5)], Request({"cores": 4}, 9)
    brief, long = Request({"cores": 1}, 4), Request({"cores": 1}, 6)
    assert list(selected([large, long, brief], running, {"cores": 2})) == [2]
    assert list(selected([large, long, long, brief], running, {"cores": 3})) == [1, 3]
    assert list(selected([long, brief, long], running, {"cores": 2})) == [0, 1]
