"""How large a DOT text is once `{a b} -> {c d}` is spelled out: Graphviz can't be stopped later."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from taskschedule.errors import InputError
from taskschedule.formats.parsing.source import TOO_DEEP
from taskschedule.model.limits import MAX_NESTING, check_expansion

_STRING = r'"(?:[^"\\]|\\.)*+"'
_ID = rf"(?:{_STRING}|-?[\w.\x80-\U0010ffff]++)"
_TOKEN = re.compile(
    rf"""(?:\s++|//[^\n]*+|\#[^\n]*+|/\*.*?(?:\*/|\Z))*+
    (\[(?:{_STRING}|[^][<"/\#]++)*+\]|-[->]|{_ID}|".*|.|\Z)""",
    re.S | re.X,
)
_ATTRIBUTE = re.compile(rf"({_ID})(\s*=)?", re.S)
_ANGLES = re.compile("[<>]")


@dataclass
class _Scope:
    """What stands between two braces, and the edge statement that is under way there."""

    nodes: set[str] = field(default_factory=set)
    tails: int = 0


def check_size(text: str) -> None:
    scopes, named = [_Scope()], defaultdict[tuple[int, str], set[str]](set)
    lists: set[str] = set()
    edges = heads = 0
    before = last = ""
    for token in _tokens(text, lists):
        scope, added = scopes[-1], 0
        if token in ("->", "--"):
            scope.tails, heads = heads, 0
        elif token == "{":
            if len(scopes) == 1 and scope.nodes.issuperset("}"):
                raise InputError("it holds more than one graph. Put each in a file of its own")
            if len(scopes) > MAX_NESTING:
                raise InputError(TOO_DEEP)
            if "subgraph" not in (last.lower(), before.lower()) and last not in ("->", "--"):
                scope.tails = 0
            # A subgraph that is opened again keeps the nodes that it had.
            is_named = before.lower() == "subgraph" and last not in ("{", "}")
            scopes.append(_Scope(named[len(scopes), last.strip('"')] if is_named else set()))
        elif token == "}" and len(scopes) > 1:
            added, heads = len(scopes.pop().nodes), 0
            scopes[-1].nodes |= scope.nodes if len(scopes) > 1 else {"}"}
        elif token not in (",", ":", "+") and last not in (":", "+"):
            if last not in (",", "->", "--") and last.lower() != "subgraph":
                scope.tails = heads = 0
            if token not in ("[", ";", "=") and "subgraph" not in (token.lower(), last.lower()):
                added = 1
                scope.nodes.add(token)
        heads, edges = heads + added, edges + added * scopes[-1].tails
        before, last = last, token
    names = {name for found in lists for name, sign in _ATTRIBUTE.findall(found) if sign}
    check_expansion(edges, len(names))


def _tokens(text: str, lists: set[str]) -> Iterator[str]:
    """An attribute list is the one token `[`, and its text goes into `lists`."""
    place, opened = 0, None
    while (found := _TOKEN.match(text, place)) and (token := found[1]):
        place = found.end()
        if token == "<":
            place = _end_of_html(text, place)
            token = text[found.start(1) : place]
        if opened is not None:
            if token == "]":
                lists.add(text[opened:place])
                opened = None
        elif token[0] == "[":
            lists.add(token)
            opened = place if token == "[" else None
            yield "["
        else:
            yield token


def _end_of_html(text: str, place: int) -> int:
    depth = 1
    for angle in _ANGLES.finditer(text, place):
        if (depth := depth + (1 if angle[0] == "<" else -1)) == 0:
            return angle.end()
    return len(text)
