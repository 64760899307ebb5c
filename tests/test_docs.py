"""The examples, the docstrings, and the commands that the README and docs show."""

import doctest
import inspect
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import taskschedule as ts
from taskschedule.cli import commands
from tests.conftest import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
VARYING = ("time ", "algorithm ", "...")  # lines that may differ between computers
EXAMPLES = {
    "networkx_to_chart": "makespan     16",
    "how_many_processors": "processors are enough",
    "cpu_and_gpu": "proven optimal",
    "two_nodes_with_a_gpu": "With two GPUs: 153",
    "threads_for_a_pipeline": "by CPA",
    "cheapest_nodes_for_a_deadline": "By 16: cost 28 on small 1, small 2",
    "dask_in_plan_order": "The same value: True",
    "own_scheduler": "longest-first",
    "lookahead_heft": "lookahead",
    "nsga2_on_the_evaluator": "nsga2",
    "gymnasium_environment": "The environment passes check_env.",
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


SITE = runpy.run_path(str(ROOT / "docs" / "site_pages.py"))


def test_the_reference_lists_every_public_name():
    assert sorted(" ".join(SITE["NAMES"].values()).split()) == sorted(ts.__all__)


@pytest.mark.parametrize("name", ts.__all__)
def test_a_public_name_explains_its_parameters_and_has_an_example_that_runs(name):
    thing = getattr(ts, name)
    example = doctest.DocTestParser().get_doctest(thing.__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 1 and not failed
    is_made = name in ("TaskGraph", "Machine", "Evaluator", "Schedule")
    methods = [getattr(thing, method) for method in SITE["methods_of"](thing)]
    for function in [thing] * (is_made or inspect.isfunction(thing)) + methods:
        signature = inspect.signature(function)
        explained = re.findall(r"^    \**(\w+): ", inspect.getdoc(function), re.M)
        assert set(signature.parameters) - {"self"} <= set(explained)
        assert signature.return_annotation is None or "Returns:" in function.__doc__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_followed_from_top_to_bottom(page, cli, capsys):
    """An `sh` block takes long, so only its options are parsed. A `text` block is output."""
    text, names, printed = page.read_text(), {"__name__": "docs"}, ""
    fenced = r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```'
    for language, file, block in re.findall(fenced, text, re.S | re.M):
        if file:
            Path(file).write_text(block)
        elif language == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert_shown(block, printed)
        elif language == "console":
            for line, shown in re.findall(r"^\$ (.*)\n((?:[^$\n].*\n|\n)*)", block, re.M):
                assert_shown(shown, output_of(line.rpartition("&& ")[2], cli))
        elif language == "sh":
            for line in re.findall(r"^taskschedule (.*)", block.replace("\\\n", ""), re.M):
                name, *words = shlex.split(line)
                commands.commands[name].make_context(name, words)
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


def output_of(line, cli):
    program, *words = shlex.split(line)
    if program.endswith("taskschedule"):
        return cli(words).stdout
    if program == "cd":
        return os.chdir(*words) or ""
    return subprocess.check_output([program, *words], env=with_own_programs(), text=True)


def assert_shown(shown, printed):
    lines = ["", *map(str.rstrip, printed.splitlines())]
    assert [
        line for line in shown.splitlines() if not (line.startswith(VARYING) or line in lines)
    ] == []


def test_the_examples_of_formats(parse):
    shown = [
        b
        for kind in ("json", "dot", "xml", "csv", "stg")
        for b in blocks(ROOT / "docs/reference/formats.md", kind)
    ]
    assert len(shown) >= 9
    for text in shown:
        graph = parse(text)
        assert (graph.weights.sum(), graph.edge_weights.sum()) == (5, 4)


def test_the_table_of_support_is_that_of_the_source():
    page = runpy.run_path(str(ROOT / "docs" / "support_table.py"))["page"]()
    assert page == (ROOT / "docs/reference/support.md").read_text()
