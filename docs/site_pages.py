"""The MkDocs hooks that make pages from the README, the source and the examples."""

import ast
import inspect
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import taskschedule as ts
from taskschedule.cli import COMMANDS, commands

ROOT = Path(__file__).parents[1]
NAMES = {
    "Graphs": "TaskGraph read write from_networkx to_networkx info",
    "Machines": "Machine read_machine",
    "Solving": "solve Result Schedule read_result check compare pareto enough_processors",
    "Real runs": "tune Tuning explain Explanation simulate Simulation profile_dask run_dask",
    "Pictures": "save_gantt plot_gantt plot_graph plot_scaling plot_front plot_convergence",
    "Your own scheduler": "register Problem Run PartialSchedule Evaluator algorithms",
    "Studies": "run_study challenge random_graph structured_graph suite random_machine",
    "Optimisers": "minimize OptimizeResult benchmark_function",
    "Errors": "TaskScheduleError InputError InvalidScheduleError InputWarning Interrupted",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {
        "index.md": from_root("README.md"),
        "contributing.md": from_root("CONTRIBUTING.md"),
        "reference/options.md": "\n\n".join(command_reference()),
        "reference/python.md": "\n\n".join(python_reference()),
    }
    for name, content in (*pages.items(), *gallery().items()):
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """A link to an example's file goes to its place in the gallery."""
    link = r"\]\(((?:\.\./)*)\.\./examples/(\w+)[^)]*\)"
    return re.sub(link, r"](\1gallery.md#\2)", markdown)


def from_root(name: str) -> str:
    text = (ROOT / name).read_text("utf-8").replace("](docs/", "](")
    return text.replace("](CONTRIBUTING", "](contributing").replace("](examples)", "](gallery.md)")


def command_reference() -> Iterator[str]:
    yield "# Options of each command"
    top = click.Context(commands, info_name="taskschedule", terminal_width=80)
    for name in " ".join(COMMANDS.values()).split():
        context = click.Context(commands.commands[name], top, name)
        yield f"## {name}\n\n```text\n{context.get_help()}\n```"


def methods_of(thing: object) -> list[str]:
    """The public ones, which are those whose docstrings have sections."""
    members = vars(thing) if inspect.isclass(thing) else {}
    has_sections = re.compile(r"^(Parameters|Returns):$", re.MULTILINE).search
    texts = {name: inspect.getdoc(getattr(thing, name)) for name in members if name[0] != "_"}
    methods = (name for name in texts if inspect.isroutine(members[name]))
    return [name for name in methods if has_sections(texts[name] or "")]


def python_reference() -> Iterator[str]:
    yield "# Python interface"
    for title, names in NAMES.items():
        yield f"## {title}"
        for name in names.split():
            thing = getattr(ts, name)
            members = methods_of(thing) or "false"
            yield f"::: {thing.__module__}.{name}\n    options:\n      members: {members}"


def gallery() -> dict[str, str | bytes]:
    """Its page, and the pictures that the examples draw."""
    scripts = sorted((ROOT / "examples").glob("*.py"))
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(run_example, scripts))
    parts, files = ["# Gallery"], dict[str, str | bytes]()
    for path, (printed, pictures) in zip(scripts, runs, strict=True):
        source = path.read_text("utf-8")
        summary = (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]
        parts += [f"## {path.stem}", summary, *(f"![{name}]({name})" for name in pictures)]
        parts += [shown_file(path, "python"), f'```text title="Output"\n{printed}```']
        files |= pictures
    for path in sorted((ROOT / "examples").glob("*/*")):
        if path.name in ("Snakefile", "build.ninja"):
            parts += [f"## {path.parent.name}", shown_file(path, "text")]
    return files | {"gallery.md": "\n\n".join(parts)}


def shown_file(path: Path, language: str) -> str:
    return f'```{language} title="{path.relative_to(ROOT)}"\n{path.read_text("utf-8")}```'


def run_example(path: Path) -> tuple[str, dict[str, bytes]]:
    with tempfile.TemporaryDirectory() as folder:
        words, settings = [sys.executable, path], os.environ | {"MPLBACKEND": "Agg"}
        printed = subprocess.check_output(words, cwd=folder, env=settings, text=True)
        pictures = Path(folder).glob("*.png")
        return printed, {f"gallery/{picture.name}": picture.read_bytes() for picture in pictures}
