"""The steps in what `ninja -t graph` prints. It does not escape quotes, so it is not quite DOT."""

import graphlib
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from taskschedule.errors import InputError
from taskschedule.formats.ninja.manifest import Manifest
from taskschedule.text import listed, printable

OPENING = r"\s*digraph ninja \{"
_NODE = re.compile(r'"(\w+)" \[label="(.*)"(, shape=ellipse)?\]')
_EDGE = re.compile(r'"(\w+)" -> "(\w+)"(?: \[label=" (.*)"\]| \[arrowhead=none.*\])?')
# A phony step stays, as a task of no time, where leaving it out would take more edges than this.
MOST_BYPASSES = 1000


@dataclass(eq=False)
class Step:
    rule: str
    outputs: list[str] = field(default_factory=list)
    parents: dict["Step", None] = field(default_factory=dict)


def ninja_program() -> str | None:
    """On the PATH, or beside this Python, where pip puts it."""
    beside = shutil.which("ninja", path=str(Path(sys.executable).parent))
    return shutil.which("ninja") or shutil.which("ninja-build") or beside


def printed_graph(program: str, manifest: Manifest) -> str:
    """Of the default targets, and of their validations, which Ninja builds but does not draw."""
    targets: dict[str, None] = {}
    while True:
        text = _printed(program, manifest, [*manifest.defaults, *targets] if targets else [])
        drawn = {node[2] for node in _NODE.finditer(text)} if manifest.validations else set()
        wanted = (own for output in drawn for own in manifest.validations.get(output, ()))
        if not (missing := sorted(set(wanted) - drawn - targets.keys())) or not manifest.defaults:
            return text
        targets |= dict.fromkeys(missing)


def _printed(program: str, manifest: Manifest, targets: list[str]) -> str:
    """This tool only loads the manifest. Those that open the logs may rewrite or delete them."""
    try:
        done = subprocess.run(
            [str(Path(program).absolute()), "-f", manifest.name, "-t", "graph", *targets],
            cwd=manifest.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
    except OSError as error:
        raise InputError(f"can't run {program}: {error.strerror}") from None
    if done.returncode:
        raise InputError(printable(done.stderr.decode(errors="replace").strip(), 300))
    return done.stdout.decode(errors="replace")


def steps_in(text: str) -> list[Step]:
    """Parents first. A step of one input and one output is drawn as an edge, others as nodes."""
    lines = [line.strip() for line in text.strip().split("\n")]
    if lines[-1] != "}":
        raise InputError("the graph is cut short. Save the output of ninja -t graph again")
    nodes = [node for line in lines if (node := _NODE.fullmatch(line))]
    files = {node[1]: node[2] for node in nodes if not node[3]}
    drawn = {node[1]: Step(node[2]) for node in nodes if node[3]}
    makers, inputs = dict[str, Step](), list[tuple[str, Step]]()
    for number, line in enumerate(lines, 1):
        if (edge := _EDGE.fullmatch(line)) is None:
            if "->" in line and not _NODE.fullmatch(line):
                raise InputError(f"line {number} is not as ninja -t graph prints it")
        elif edge[2] in drawn:
            inputs.append((edge[1], drawn[edge[2]]))
        else:
            step = makers[edge[2]] = drawn.get(edge[1]) or Step(edge[3] or "")
            step.outputs += [files[edge[2]]] if edge[2] in files else []
            inputs += [] if edge[1] in drawn else [(edge[1], step)]
    for file, step in inputs:
        if file in makers and makers[file] is not step:
            step.parents[makers[file]] = None
    return _without_phony({step: step.parents for step in makers.values()})


def _without_phony(parents: dict[Step, dict[Step, None]]) -> list[Step]:
    try:
        steps = list(graphlib.TopologicalSorter(parents).static_order())
    except graphlib.CycleError as error:
        cycle = [output for step in error.args[1] for output in step.outputs[:1]]
        raise InputError(f"the build has a cycle: {listed(cycle, ' -> ')}") from None
    if any(not step.outputs for step in steps):
        raise InputError("a step has no output. Save the output of ninja -t graph again")
    children = dict.fromkeys(steps, 0)
    for step in steps:
        for parent in step.parents:
            children[parent] += 1
    gone = set()
    for step in steps:
        step.parents = {
            p: None for own in step.parents for p in (own.parents if own in gone else [own])
        }
        ins, outs = len(step.parents), children[step]
        if step.rule == "phony" and ins * outs <= max(ins + outs, MOST_BYPASSES):
            gone.add(step)
    return [step for step in steps if step not in gone]
