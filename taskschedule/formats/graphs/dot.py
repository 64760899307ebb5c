"""Read and write task graphs in Graphviz's DOT language."""

import json
import re
from collections.abc import Iterator

from taskschedule.formats.draft import Dialect, Draft, GraphFormat
from taskschedule.formats.graphs.attributed import DETAILS, attributed, fill
from taskschedule.formats.graphs.node_link import details_of
from taskschedule.formats.parsing.document import COMMENTS, Document
from taskschedule.formats.parsing.graphviz import Attributed, parse_dot
from taskschedule.formats.parsing.json_text import plain_numbers
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.parsing.text_ids import text_ids
from taskschedule.formats.spellings import DRAWING, FINISH, PROC, START, WEIGHT
from taskschedule.model.graph import TaskGraph
from taskschedule.model.schedule import Schedule
from taskschedule.text import printable, quoted

# These are Graphviz's layout attributes, whose names could mean something else in another format.
_LAYOUT = "area class comment constraint group id layer len margin minlen ordering rank root target"
_KEYWORDS = ("node", "edge", "graph", "digraph", "subgraph", "strict")


def is_dot(document: Document) -> bool:
    return document.opens_with(COMMENTS + r"(strict\s+)?(di)?graph\b[^{,;]*\{")


def _read(document: Document, draft: Draft) -> None:
    content = parse_dot(document.text)
    for _, fields in content.nodes:
        pin = fields.get("pin", "").lower()
        is_drawn = pin in ("true", "false") or (pin and "pos" in fields)  # fixed on the page
        if is_drawn and "pin" not in draft.fields.chosen:
            del fields["pin"]
    for _, _, fields in content.edges:
        if fields.get("dir") == "forward":
            del fields["dir"]
    _apply_simgrid_rules(content, draft)
    _move_output_sizes_to_edges(content)
    if draft.default_weight is None:
        _drop_header(content, draft)
    fill(draft, content)
    if draft.name == "snakemake_dag":  # a label is the rule, and then its wildcards
        draft.types = [(fields.get("label", "").split() or [""])[0] for _, fields in content.nodes]


def _drop_header(content: Attributed, draft: Draft) -> None:
    """Remove a first node that holds facts of the whole graph, such as its period, and is no task.

    It has no edge and no run time, and it has fields that no other node has.
    """
    if not content.edges or not (fields := content.nodes[0][1]):
        return
    name = content.nodes[0][0]
    facts = [key for key in fields if spelling(key) not in (*DRAWING, *_LAYOUT.split())]
    is_task = any(spelling(key) in (*WEIGHT, "label") for key in facts)
    if not facts or is_task or draft.fields.claimed(facts):
        return
    is_shared = any(key in other for _, other in content.nodes[1:] for key in facts)
    if not is_shared and all(name not in edge[:2] for edge in content.edges):
        del content.nodes[0]
        draft.unused_parts += facts
        draft.guesses.append(f"the node {quoted(name)} as a note on the graph, and no task")


def _apply_simgrid_rules(content: Attributed, draft: Draft) -> None:
    """Apply SimGrid's conventions to a DOT graph whose tasks all have a `size`.

    The nodes `root` and `end` need no size, and an edge of size -1 carries no data.
    """
    others = [fields for name, fields in content.nodes if name not in ("root", "end")]
    if not others or not all("size" in fields for fields in others):
        return
    for name, fields in content.nodes:
        if name in ("root", "end") and not any(spelling(key) in WEIGHT for key in fields):
            fields["size"] = "0"
            draft.guesses.append(f"SimGrid's {name} as 0")
    for _, _, fields in content.edges:
        if re.fullmatch(r"-1(\.0*)?", fields.get("size", "")):
            fields["size"] = "0"


def _move_output_sizes_to_edges(content: Attributed) -> None:
    """Move each node's `comm_weight` to its outgoing edges that have none.

    In OneStopParallel's files, that attribute is the size of the node's output.
    """
    sizes = {
        name: fields.pop("comm_weight")
        for name, fields in content.nodes
        if "work_weight" in fields and "comm_weight" in fields
    }
    for source, _, fields in content.edges:
        if source in sizes:
            fields.setdefault("comm_weight", sizes[source])


FORMAT = GraphFormat(
    "dot",
    (".dot", ".gv"),
    lambda document, _: is_dot(document),
    _read,
    Dialect(drawing=frozenset(_LAYOUT.split()), is_text=True),
)


def _quoted(text: str) -> str:
    """Return the text as a quoted DOT string.

    Backslashes are doubled: Graphviz keeps a doubled backslash as it is, and shows it as one.
    """
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _fit_name(name: str) -> str:
    """Return a name that Graphviz keeps intact: printable, with no backslash or leading `%`."""
    return printable(name).replace("\\", "/").lstrip("%")


def node_names(graph: TaskGraph) -> list[str]:
    """Return the name that each task's node gets in a DOT file."""
    return list(text_ids(graph.ids, _fit_name))


def write(graph: TaskGraph, schedule: Schedule | None = None) -> Iterator[str]:
    """Yield the graph as DOT text. With a schedule, each node gets its start and its processor."""
    content = attributed(graph, node_names(graph), "Weight")
    for _, fields in content.nodes:
        if "pin" in fields and "pos" in fields:
            fields["Pin"] = fields.pop("pin")  # Beside "pos", "pin" would be read as Graphviz's.
    if schedule is not None:
        placed = zip(content.nodes, plain_numbers(schedule.start), schedule.proc, strict=True)
        for (_, fields), start, proc in placed:
            for key in [key for key in fields if spelling(key) in (*PROC, *START, *FINISH)]:
                del fields[key]  # of an earlier schedule
            fields |= {"Start": str(start), "Processor": str(proc)}
    yield f"digraph {_quoted(_fit_name(graph.name))} {{\n"
    if DETAILS in content.details or _fit_name(graph.name) != graph.name:
        yield f"  {DETAILS}={_quoted(json.dumps(details_of(graph)))};\n"
    for name, fields in content.nodes:
        yield f"  {_quoted(name)} [{_attributes(fields)}];\n"
    for source, target, fields in content.edges:
        yield f"  {_quoted(source)} -> {_quoted(target)} [{_attributes(fields)}];\n"
    yield "}\n"


def _attributes(fields: dict[str, str]) -> str:
    """Return the fields as a DOT attribute list, without the brackets."""
    return ", ".join(
        f"{_key(key)}={value if re.fullmatch(r'[0-9]+([.][0-9]+)?', value) else _quoted(value)}"
        for key, value in fields.items()
    )


def _key(name: str) -> str:
    """Return an attribute's name, in quotes if DOT needs them."""
    return name if name.isidentifier() and name.lower() not in _KEYWORDS else _quoted(name)
