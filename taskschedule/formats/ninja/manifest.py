"""Pools, validations and the log's folder, from a manifest: none of Ninja's tools prints them."""

import posixpath
import re
from collections import ChainMap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from taskschedule.errors import InputError
from taskschedule.formats.ninja.log import path_of
from taskschedule.formats.parsing.source import TOO_DEEP
from taskschedule.model.limits import MAX_NESTING

_CONTINUED = re.compile(r"(\$\$)|\$\r?\n *")
_BINDING = re.compile(r" *([\w.-]+) *= *(.*)")
_VARIABLE = re.compile(r"\$([$ :])|\$\{([\w.-]+)\}|\$([\w-]+)")
_BUILD = re.compile(r"build +((?:[^$:]|\$.)*+): *([\w.-]+)")
_PATH = re.compile(r"(?:[^$ |]|\$.)++")
LONGEST_VALUE = 4096  # no pool's or folder's name is longer, and variables can double each other


class Scope(NamedTuple):
    variables: ChainMap[str, str]
    rules: ChainMap[str, dict[str, str]]  # their values are expanded for each step


class Manifest:
    def __init__(self, path: Path) -> None:
        self.folder, self.name = path.parent, path.name
        self.defaults: list[str] = []
        self.validations: dict[str, list[str]] = {}  # by output
        self.depths = {"console": 1}
        self.pools: dict[str, str] = {}  # by output
        scope = Scope(ChainMap(), ChainMap())
        self._read(self.name, scope, 0)
        self.log = self.folder / scope.variables.get("builddir", "") / ".ninja_log"

    def _read(self, name: str, scope: Scope, depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(TOO_DEEP)
        for line, bindings in _statements(self.folder / name):
            keyword, _, rest = line.partition(" ")
            if binding := _BINDING.fullmatch(line):
                scope.variables[binding[1]] = _expanded(binding[2], scope.variables)
            elif keyword == "rule":
                scope.rules[rest.strip()] = bindings
            elif keyword == "pool":
                most = _expanded(bindings.get("depth", ""), scope.variables).strip()
                self.depths[rest.strip()] = int(most[:9]) if most.isdecimal() else 0
            elif keyword in ("include", "subninja"):
                own = Scope(scope.variables.new_child(), scope.rules.new_child())
                file = _expanded(rest.strip(), scope.variables)
                self._read(file, scope if keyword == "include" else own, depth + 1)
            elif keyword == "default":
                self.defaults += _paths(rest, scope.variables)
            elif step := _BUILD.match(line):
                if checks := line[step.end() :].partition("|@")[2]:
                    variables = scope.variables.new_child(bindings)
                    for output in _paths(step[1], variables):
                        self.validations[output] = _paths(checks, variables)
                self._note_pool(step[1], scope.rules.get(step[2], {}), bindings, scope)

    def _note_pool(
        self, outputs: str, rule: dict[str, str], bindings: dict[str, str], scope: Scope
    ) -> None:
        if "pool" not in bindings and "pool" not in rule and "pool" not in scope.variables:
            return
        own = {name: _expanded(value, scope.variables) for name, value in bindings.items()}
        variables = ChainMap(own, *scope.variables.maps)
        pool = own["pool"] if "pool" in own else _expanded(rule.get("pool", "$pool"), variables)
        for output in _paths(outputs, variables) if pool.strip() else ():
            self.pools[output] = pool.strip()


def _paths(text: str, variables: ChainMap[str, str]) -> list[str]:
    return [posixpath.normpath(path_of(_expanded(own, variables))) for own in _PATH.findall(text)]


def _statements(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    """Each line at the margin, with the bindings that are indented below it."""
    try:
        text = path.read_text("utf-8", "replace")
    except (OSError, ValueError) as error:
        raise InputError(f"can't read its manifest: {error}") from None
    text = _CONTINUED.sub(lambda found: found[1] or "", re.sub(r"(?m)^ *#.*\n", "", text))
    statement, bindings = "", dict[str, str]()
    for line in text.split("\n"):
        if line.startswith(" ") and (binding := _BINDING.fullmatch(line)):
            bindings[binding[1]] = binding[2]
        elif line.strip():
            yield statement, bindings
            statement, bindings = line, {}
    yield statement, bindings


def _expanded(text: str, variables: ChainMap[str, str]) -> str:
    def value(found: re.Match[str]) -> str:
        return found[1] or variables.get(found[2] or found[3], "")

    return _VARIABLE.sub(value, text[:LONGEST_VALUE])[:LONGEST_VALUE]
