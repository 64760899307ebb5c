import json
from pathlib import Path

import pytest

from taskschedule.cli import commands
from tests.conftest import ROOT
from tests.formats.samples import SAMPLES


def test_solve_save_check_and_draw(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    summary = cli("solve graph.json --procs 2 -o s.json --gantt s.svg --convergence c.pdf").stdout
    for part in ("34 (proven optimal)", "NSL", "efficiency 71%", "Limited by", "[fetch="):
        assert part in summary
    assert cli("check graph.json s.json").stdout == "valid: makespan 34 on 2 processors\n"
    cli("gantt s.json -o chart.png --drawing drawing.svg")
    assert Path("chart.png").read_bytes().startswith(b"\x89PNG")
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")
    assert all("train" in Path(name).read_text() for name in ("s.svg", "drawing.svg"))
    assert summary.endswith(cli("gantt s.json").stdout)


def test_json_goes_alone_to_stdout_and_the_graph_may_come_from_stdin(cli):
    result = cli(
        "solve - --speeds 1,2 -a acoa --set population=5 --max-evals 40 --json",
        input=SAMPLES["csv"],
    )
    data = json.loads(result.stdout)
    assert (data["evaluations"], data["parameters"]["population"], data["procs"]) == (40, 5, 2)


def test_check_exits_with_1_and_names_the_fault(cli):
    cli("solve graph.json --procs 2 -a heft -o s.csv")
    assert "processors are 0 to 0" in cli("check graph.json s.csv --procs 1", status=1).stdout
    assert "precedence" in cli("check graph.json s.csv --latency 5", status=1).stdout
    assert "[fetch" in cli("gantt s.csv").stdout
    cli("gantt s.csv --graph graph.json -o chart.html")
    assert "fetch" in Path("chart.html").read_text("utf-8")


def test_machines_from_files_and_flags(cli):
    Path("saga.json").write_text(SAMPLES["saga"])
    Path("machine.json").write_text('{"speeds": [1, 4], "latency": 1}')
    result = cli("solve saga.json -a heft")
    assert "speeds 2, 1, 1" in result.stdout and "override" not in result.stderr
    overridden = cli("solve saga.json -a heft --machine machine.json -o s.json")
    assert "speeds 1, 4" in overridden.stdout and overridden.stderr.count("override") == 1
    assert "schedule's machine" in cli("check saga.json s.json").stderr
    cli("generate --kind fft --tasks 40 --procs 3 --heterogeneity 1 -o fft.json")
    assert json.loads(Path("fft.json").read_text())["graph"]["heterogeneity"] == 1
    assert "39 tasks" in cli("solve fft.json -a peft").stdout


def test_the_summary_states_the_bandwidth_that_turned_bytes_into_time(cli):
    Path("flow.xml").write_text(SAMPLES["dax"])
    assert "bandwidth 100 MB/s" in cli("solve flow.xml -p 2 -a heft").stdout
    assert "bandwidth 125 MB/s" in cli("solve flow.xml -p 2 -a heft --bandwidth 1Gbit/s").stdout
    assert "c,3,a;b,0;1.25" in cli("convert flow.xml - --to csv --bandwidth 2").stdout


def test_a_machine_file_without_a_bandwidth_gets_a_workflows_default(cli):
    Path("flow.xml").write_text(SAMPLES["dax"])
    Path("m.json").write_text('{"speeds": [1, 2]}')
    result = cli("solve flow.xml --machine m.json -a heft")
    assert "bandwidth 100 MB/s" in result.stdout and "Warning" not in result.stderr
    assert "bandwidth" not in cli("solve graph.json --machine m.json -a heft").stdout


def test_compare(cli):
    table = cli(
        "compare graph.json --procs 1,2,4 -a heft,auto --scaling s.png --gantt g.png"
    ).stdout
    assert ["auto", "48", "34", "34"] in [line.split() for line in table.splitlines()]
    assert "Beyond 2 processors, no gain of more than 1% was found" in table
    assert "The lower bound leaves room for 3%" in table  # 33 on any number
    assert Path("s.png").exists() and Path("g.png").exists()


def test_info(cli):
    figures = json.loads(cli("info graph.json --json").stdout)
    expected = {
        "tasks": 9,
        "edges": 10,
        "total_work": 48,
        "critical_path": 32,
        "parallelism": 10 / 9,
    }
    assert expected.items() <= figures.items() and figures["ccr"] == pytest.approx(2.6 / (48 / 9))


def test_algorithms(cli):
    entries = json.loads(cli("algorithms --json").stdout)
    assert len({entry["name"] for entry in entries}) == 35
    assert "alpha_max" in cli("algorithms acoa").stdout


def test_names_stay_text_in_the_terminal(cli):
    name = "\x1b[31m[/bold]"
    Path("odd.json").write_text(json.dumps({"name": name, "tasks": {name: 1}}))
    Path("bad.json").write_text(json.dumps({"tasks": {name: -1}}))
    for line, status in (("solve odd.json -p 2", 0), ("info odd.json", 0), ("info bad.json", 2)):
        assert "\\x1b[31m[/bold]" in cli(line, status).output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve graph.json", "--procs 4"),
        ("solve graph.json --procs 0", "at least 1"),
        ("solve nothing.json -p 2", "nothing.json: can't read it"),
        ("solve graph.json -p 2 -a acao", "Did you mean"),
        ("solve graph.json -p 2 -a acoa --set popul=3", "Did you mean population"),
        ("solve graph.json -p 2 -a acoa --set population=x", "whole number"),
        ("solve graph.json -p 2 -a cs --set flight=walk", "levy, cauchy, gauss"),
        ("solve graph.json -p 2 --set effort", "KEY=VALUE"),
        ("solve graph.json -p 2 --time-limit nan", "time_limit"),
        ("solve graph.json -p 2 --seed -1", "seed"),
        ("solve graph.json -p 2 -o no/folder.json", "no folder"),
        ("solve graph.json -p 2 -o s.png", "--gantt"),
        ("solve graph.json -p 2 --gantt chart.bmp", ".png, .svg"),
        ("solve graph.json --speeds 1,0", "speed of processor 1"),
        ("solve graph.json --machine graph.json", "graph.json"),
        ("solve graph.json -p 2 --plugin none.py", "plugin none.py failed"),
        ("compare graph.json -p 2,x", "whole number"),
        ("check graph.json graph.json", "this is a graph"),
        ("convert graph.json out.xyz", ".dot"),
        ("generate --tasks 0", "at least 1"),
        ("generate --tasks 5 --ccr -1", "ccr"),
        ("generate --kind fft --size 6", "power of two"),
        ("suite graph.json", "as a folder"),
        ("bench nowhere -p 2 -o out", "not a folder"),
        ("report nowhere", "results.csv"),
        ("optimize spere", "Did you mean sphere"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, line, message):
    result = cli(line, status=2)
    assert message in result.stderr and result.stderr.count("Error") >= 1 and not result.stdout


@pytest.mark.parametrize(
    "line",
    [
        "solve graph.json -p 2 -o ./graph.json",
        "solve graph.json --machine m.json -o m.json",
        "convert graph.json graph.json",
        "convert graph.json m.json --machine m.json",
        "gantt s.json -o s.json",
        "gantt s.json --graph graph.json -o graph.json",
        "gantt s.json --graph graph.json --machine m.json -o m.json",
        "bench . -p 2 -a heft -o .",
    ],
)
def test_no_output_takes_an_inputs_place(cli, line):
    Path("m.json").write_text('{"procs": 2}')
    cli("solve graph.json -p 2 -a heft -o s.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "Choose another" in cli(line, status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_failed_run_leaves_the_old_output(cli):
    Path("s.json").write_text("old")
    cli("solve graph.json -p 2 -a nothing -o s.json", status=2)
    assert Path("s.json").read_text() == "old"


@pytest.mark.parametrize("name", commands.commands)
def test_each_help_has_an_example(cli, name):
    assert f"taskschedule {name} " in cli([name, "--help"]).stdout.partition("Example:")[2]


def test_a_plugin(cli):
    plugin = ROOT / "examples" / "own_scheduler.py"
    result = cli(["solve", "graph.json", "-p", 2, "-a", "longest-first", "--plugin", plugin])
    assert "longest-first" in result.stdout


@pytest.mark.parametrize("name", ["", *commands.commands])
def test_help_has_each_option_in_a_section(cli, name):
    text, command = cli(f"{name} --help").stdout, commands.commands.get(name, commands)
    flags = [flag for option in command.params for flag in option.opts if flag.startswith("--")]
    assert all(flag in text for flag in flags) and "\nOther:" not in text
    assert text.split("\nOptions:")[1].split("\n\n")[0].count("\n  -") <= 8
