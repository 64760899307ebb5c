"""The examples, the docstrings, and the commands that the README and docs show."""

import doctest
import importlib
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

import taskschedule as ts
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
VARYING = ("time ", "algorithm ")  # lines that may differ between computers
EXAMPLES = {
    "networkx_to_chart": "makespan     16",
    "how_many_processors": "processors are enough",
    "cpu_and_gpu": "proven optimal",
    "two_nodes_with_a_gpu": "With two GPUs: 153",
    "threads_for_a_pipeline": "by CPA",
    "cheapest_nodes_for_a_deadline": "By 16: cost 28 on small 1, small 2",
    "dask_in_plan_order": "The same value: True",
    "own_scheduler": "longest-first",
    "small_study": "32 runs",
    "tune_svr": "after 240 evaluations",
}


@pytest.fixture(autouse=True)
def scratch_checkout(cli, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("COLUMNS", "80")
    for folder in ("graphs", "examples"):
        shutil.copytree(ROOT / folder, folder)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_examples(path, capsys, monkeypatch):
    with open("data.csv", "w") as file:
        file.writelines(["x,y\n", *(f"{x},{x * x}\n" for x in range(24))])
    monkeypatch.setattr(
        sys, "argv", [path.name, *(["data.csv"] if path.stem == "tune_svr" else [])]
    )
    runpy.run_path(str(path), run_name="__main__")
    assert EXAMPLES[path.stem] in capsys.readouterr().out


def test_the_ninja_example(cli):
    subprocess.run(["ninja", "-C", "examples/ninja", "-j2"], check=True, env=with_own_programs())
    found = json.loads(cli("explain examples/ninja --json").stdout)
    assert found["critical_path"] == ["parser.o", "app"] and found["machine"]["cores"] == 2
    assert found["makespan"] <= found["recorded_makespan"]


def test_the_snakemake_example(cli):
    words = ["snakemake", "--cores", "4", "--scheduler", "taskschedule"]
    subprocess.run(words, check=True, cwd="examples/snakemake", env=with_own_programs())
    saved = "examples/snakemake/.snakemake/taskschedule/graph.json"
    assert "align (sample=large)" in cli(f"explain {saved} --time-limit 0.2").stdout


def with_own_programs():
    return os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}


def test_docstrings():
    results = [doctest.testmod(importlib.import_module(f"taskschedule.{m}")) for m in ts._HOMES]
    assert sum(r.attempted for r in results) > 5 and not any(r.failed for r in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_shown_commands_and_their_output(page, cli):
    """A `console` block is run. An `sh` block takes long, so only its options are parsed."""
    from taskschedule.cli import commands

    for block in blocks(page, "console"):
        for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", block, re.M):
            if (words := shlex.split(line.rpartition("&& ")[2]))[0].endswith("taskschedule"):
                printed = cli(words[1:]).stdout.splitlines()
                for expected in shown.splitlines():
                    assert expected.startswith(VARYING) or expected in map(str.rstrip, printed)
    for block in blocks(page, "sh"):
        for line in re.findall(r"^taskschedule (.*)", block.replace("\\\n", ""), re.M):
            name, *words = shlex.split(line)
            commands.commands[name].make_context(name, words)
    for block in blocks(page, "python"):
        exec(block, {"__name__": "docs"})
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()


def test_the_examples_of_formats(parse):
    shown = [
        b
        for kind in ("json", "dot", "xml", "csv", "stg")
        for b in blocks(ROOT / "docs/formats.md", kind)
    ]
    assert len(shown) >= 9
    for text in shown:
        graph = parse(text)
        assert (graph.weights.sum(), graph.edge_weights.sum()) == (5, 4)


def test_the_table_of_support_is_that_of_the_source():
    page = runpy.run_path(str(ROOT / "docs" / "support_table.py"))["page"]()
    assert page == (ROOT / "docs" / "support.md").read_text()
