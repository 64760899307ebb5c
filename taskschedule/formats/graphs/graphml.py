"""GraphML. NetworkX's reader is not used: it expands entities, and merges repeated ids unasked."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from taskschedule.errors import InputError
from taskschedule.formats.draft import Dialect, Draft, GraphFormat
from taskschedule.formats.graphs.attributed import attributed, fields_of, fill
from taskschedule.formats.output_columns import worth_naming
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.graphviz import Attributed
from taskschedule.formats.parsing.names import text_ids
from taskschedule.model.graph import TaskGraph
from taskschedule.model.limits import check_expansion
from taskschedule.text import quoted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


class _Keys:
    """The declarations that give each <data> its name and its default."""

    def __init__(self, root: "Element") -> None:
        keys = root.findall("key")
        self.names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
        self.defaults = {
            owner: {
                self.names[key.get("id")]: default
                for key in keys
                if (default := key.findtext("default")) and key.get("for", "all") in (owner, "all")
            }
            for owner in ("graph", "node", "edge")
        }

    def given(self, element: "Element") -> dict[str, str]:
        fields = {}
        for item in element.iterfind("data"):
            if (text := item.text or "").strip():
                fields[self.names.get(item.get("key"), item.get("key", ""))] = text
            for drawn in item.iter():  # yEd keeps the label among the graphics
                if drawn.tag in ("NodeLabel", "EdgeLabel") and (drawn.text or "").strip():
                    fields.setdefault("label", drawn.text or "")
        return fields

    def fields(self, element: "Element") -> dict[str, str]:
        return self.defaults[element.tag] | self.given(element)


def _read(document: Document, draft: Draft) -> None:
    graphs = document.root("graphml").findall("graph")
    if len(graphs) != 1:
        raise InputError(f"it must hold one <graph>, not {len(graphs)}")
    graph, keys = graphs[0], _Keys(document.xml)
    if graph.find(".//hyperedge") is not None:
        raise InputError("it has hyperedges, which are no precedences. Use plain edges")
    _check_directed(graph, "true")
    content, groups = Attributed(keys.fields(graph), [], []), {}
    for place, node in enumerate(graph.iter("node"), 1):
        if (name := node.get("id")) is None:
            raise InputError(f"node {place} has no id")
        if _is_group(node):
            groups[name] = node
        else:
            content.nodes.append((name, keys.fields(node)))
    content.edges.extend(_edges(graph, keys, groups))
    own = {name for group in groups.values() for name in keys.given(group)} - {"label"}
    draft.unused_parts += [f"{name} of a group" for name in worth_naming(sorted(own))]
    fill(draft, content)


def _is_group(node: "Element") -> bool:
    return node.find("graph/node") is not None


def _check_directed(element: "Element", directed: str) -> None:
    if kind := element.get("edgedefault"):
        directed = "false" if kind == "undirected" else "true"
    if element.tag == "edge" and element.get("directed", directed) not in ("true", "1"):
        ends = " - ".join(quoted(element.get(end, "")) for end in ("source", "target"))
        raise InputError(f'edge {ends} is undirected. Set edgedefault="directed"')
    for part in element:
        if part.tag != "data":
            _check_directed(part, directed)


def _edges(
    graph: "Element", keys: _Keys, groups: dict[str, "Element"]
) -> Iterator[tuple[str, str, dict[str, str]]]:
    """An edge to or from a group binds every task in it."""
    members = {
        name: [node.get("id", "") for node in group.iter("node") if not _is_group(node)]
        for name, group in groups.items()
    }
    edges = list(graph.iter("edge"))
    names = ((edge.get("source", ""), edge.get("target", "")) for edge in edges)
    ends = [(members.get(u, [u]), members.get(v, [v])) for u, v in names]
    check_expansion(sum(len(us) * len(vs) for us, vs in ends), len(keys.defaults["edge"]))
    for edge, (sources, targets) in zip(edges, ends, strict=True):
        fields = keys.fields(edge)
        yield from ((u, v, fields) for u, v in itertools.product(sources, targets))


FORMAT = GraphFormat(
    "graphml",
    (".graphml", ".xml"),
    lambda document, _: document.is_xml and document.xml.tag != "adag",
    _read,
    Dialect(drawing=frozenset({"description"}), is_text=True, draws_size=True),
)


def write(graph: TaskGraph) -> Iterator[str]:
    from xml.sax.saxutils import escape, quoteattr  # it loads urllib, which no reader needs

    content, columns = attributed(graph, text_ids(graph.ids), "weight"), fields_of(graph)
    kinds = {("graph", name): "string" for name in content.details}
    kinds |= {("node", name): "string" for _, fields in content.nodes for name in fields}
    for owner, own in (("node", columns.tasks), ("edge", columns.edges)):
        kinds[owner, "weight"] = "double"
        for name, cells in own.items():
            is_numeric = set(map(type, cells.values())) <= {int, float}
            kinds[owner, name] = "double" if is_numeric else "string"
    keys = {(o, n): f"{o}_{n if n.isidentifier() else k}" for k, (o, n) in enumerate(kinds)}

    def data(owner: str, fields: dict[str, str]) -> str:
        given = ((keys[owner, name], value) for name, value in fields.items() if value)
        return "".join(f'<data key="{key}">{escape(value)}</data>' for key, value in given)

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for (owner, name), kind in kinds.items():
        named = f'attr.name={quoteattr(name)} attr.type="{kind}"'
        yield f' <key id="{keys[owner, name]}" for="{owner}" {named}/>\n'
    yield f' <graph edgedefault="directed">{data("graph", content.details)}\n'
    for name, fields in content.nodes:
        yield f"  <node id={quoteattr(name)}>{data('node', fields)}</node>\n"
    for source, target, fields in content.edges:
        ends = f"source={quoteattr(source)} target={quoteattr(target)}"
        yield f"  <edge {ends}>{data('edge', fields)}</edge>\n"
    yield " </graph>\n</graphml>\n"
