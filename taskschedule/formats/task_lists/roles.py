"""Which column holds the ids, the times and the links: by its name, or else by its cells."""

import graphlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from taskschedule.caller import NAME, option
from taskschedule.errors import InputError, warn
from taskschedule.formats.draft import Draft
from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.spellings import OF_TASKS, is_nothing
from taskschedule.formats.task_lists import words
from taskschedule.formats.task_lists.links import are_all_known, links_in
from taskschedule.model.durations import is_time
from taskschedule.text import quoted

Table = dict[str, list[str]]  # each column's cells, by its name
Pairs = set[tuple[int, int]]  # a row, and a row that it names

ROW_NUMBER, ROW_INDEX = "row number", "row index"
WITH_BLANKS, LINE_NUMBER = "row number with blanks", "line number"
_CODES = re.compile(r"[\w.-]{1,12}(\s*[;,]\s*[\w.-]{1,12})*")


def numberings(lines: list[int]) -> Table:
    """The ways to number rows, as columns that `--field id` can name."""
    ways: dict[str, Iterable[int]] = {
        ROW_NUMBER: range(1, len(lines) + 1),
        WITH_BLANKS: (line - lines[0] + 1 for line in lines),
        ROW_INDEX: range(len(lines)),
        LINE_NUMBER: lines,
    }
    return {name: list(map(str, numbers)) for name, numbers in ways.items()}


def named_rows(cells: list[str], ids: list[str]) -> Pairs | None:
    """None if a cell names something that is no task."""
    known, row_of = set(ids) - {""}, {task: row for row, task in enumerate(ids)}
    pairs: Pairs = set()
    for row, cell in enumerate(cells):
        if (links := links_in(cell, known) if cell else []) is None:
            return None
        pairs.update((row, row_of[task]) for task, _, _ in links)
    return pairs


def is_acyclic(pairs: Pairs) -> bool:
    if all(row > other for row, other in pairs):
        return True
    sorter = graphlib.TopologicalSorter[int]()
    for row, other in pairs:
        sorter.add(row, other)
    try:
        sorter.prepare()
    except graphlib.CycleError:
        return False
    return True


def either(what: str, meaning: str, names: Iterable[str]) -> InputError:
    options = " or ".join(option(fields={meaning: name}) for name in names)
    return InputError(f"{what} could be read in more than one way. Choose with {options}")


@dataclass
class Roles:
    """It takes the columns that it uses out of `free`, and notes each guess in the draft."""

    table: Table
    lines: list[int]
    draft: Draft
    has_header: bool
    may_guess: bool
    free: list[str] = field(init=False)

    def __post_init__(self) -> None:
        claimed = self.draft.fields.claimed(list(self.table))
        taken = {name for meaning in OF_TASKS for name in self.draft.task_names(meaning)}
        others = (name for name in self.table if name not in claimed and name not in taken)
        self.free = list(others) if self.may_guess else []

    def named(self, meaning: str) -> list[str]:
        names = self.draft.task_names(meaning)
        spelled = [spelling(name) for name in names]
        for name in spelled:
            if spelled.count(name) > 1:
                raise InputError(f"two columns are called {quoted(name)}. Rename one")
        return names

    def _guess(self, name: str, what: str) -> str:
        self.draft.guesses.append(f"{quoted(name)} as {what}")
        if name in self.free:
            self.free.remove(name)
        return name

    def link_columns(self) -> tuple[list[str], bool]:
        """Those that their names give away, and whether they list successors."""
        for meaning in ("parents", "children"):
            names = self.named(meaning)[:1]
            if names and (any(self.table[names[0]]) or meaning in self.draft.fields.chosen):
                return names + self._continuations(names[0]), meaning == "children"
        for meaning, what in (("parents", "the predecessors"), ("children", "the successors")):
            near = [name for name in self.free if words.resembles(name, meaning)]
            near = [name for name in near if len(name) > 7 and any(self.table[name])]
            if near and bool(words.BEHIND.search(spelling(near[0]))) == (meaning == "children"):
                names = [near[0], *self._continuations(near[0])]
                return [self._guess(near[0], what), *names[1:]], meaning == "children"
        return [], False

    def _continuations(self, first: str) -> list[str]:
        """As in `Pred 1`, `Pred 2`."""
        stem = spelling(first).rstrip("0123456789s")
        form = re.compile(re.escape(stem) + r"s?\d+")
        more = [name for name in self.free if name != first and form.fullmatch(spelling(name))]
        return [self._guess(name, f"more of {quoted(first)}") for name in more if self.has_header]

    def cells_that_name_codes(self) -> list[str]:
        """Those of a column of any name that refers to a column of codes, if none to the ids."""
        codes = [n for n in self.free if len(set(self.table[n]) - {""}) == len(self.lines)]
        codes = [name for name in codes if not all(map(is_time, self.table[name]))]
        for key in [*self.named("id"), *codes] if codes else ():
            known = set(self.table[key]) - {""}
            for cells in (self.table[name] for name in self.free if name != key):
                if any(links_in(cell, known) is None for cell in cells if cell):
                    continue
                if (pairs := named_rows(cells, self.table[key])) and is_acyclic(pairs):
                    return cells
        return [""] * len(self.lines)

    def ids(self, link_cells: list[str]) -> tuple[str, list[str]]:
        """Of columns such as ID and Name, the first that the links refer to."""
        counts, chosen = numberings(self.lines), self.draft.fields.chosen.get("id")
        if chosen in counts and chosen not in self.table:
            return chosen, counts[chosen]
        named = self.named("id")
        for name in named:
            if chosen or not any(link_cells) or are_all_known(link_cells, self.table[name]):
                return name, self.table[name]
        unique = [name for name in self.free if len(set(self.table[name])) == len(self.lines)]
        others = {
            name: self.table[name]
            for name in unique
            if spelling(name) in words.NUMBERINGS
            or name == unique[0] == next(iter(self.table))
            or ((any(link_cells) or not named) and not all(map(is_time, self.table[name])))
        }
        if not any(link_cells) and others:
            found: str | None = next(iter(others))
        else:
            found = self._only_reading(link_cells, others) or self._numbering(link_cells, counts)
        if found:
            return self._guess(found, "the ids"), (others | counts)[found]
        if not (named or others):
            raise InputError(
                f"no column has an id for each task. Name one with {option(fields={'id': NAME})}"
            )
        name = (named or list(others))[0]
        return name, self.table[name]

    def _only_reading(self, link_cells: list[str], choices: Table) -> str | None:
        readings: dict[frozenset[tuple[int, int]], str] = {}
        for name, ids in choices.items():
            if (pairs := named_rows(link_cells, ids)) and is_acyclic(pairs):
                readings.setdefault(frozenset(pairs), name)
        if len(readings) > 1:
            raise either("the numbers of predecessors", "id", readings.values())
        return next(iter(readings.values()), None)

    def _numbering(self, link_cells: list[str], counts: Table) -> str | None:
        """Rows count from 1. A 0 may be the first row, or no task."""
        has_zero = any(re.search(r"(?<![\w.+])0(?![\w.])", cell) for cell in link_cells)
        usual = [ROW_NUMBER, WITH_BLANKS, *[ROW_INDEX] * has_zero]
        found = self._only_reading(link_cells, {name: counts[name] for name in usual})
        return found or self._only_reading(link_cells, {LINE_NUMBER: counts[LINE_NUMBER]})

    def hidden_links(self, ids: list[str]) -> tuple[list[str], bool]:
        """A column of any name whose cells are all ids, for a graph that has no edges otherwise."""
        found = {name: named_rows(self.table[name], ids) for name in self.free}
        fitting = {name: pairs for name, pairs in found.items() if pairs and is_acyclic(pairs)}
        if not fitting:
            self._refuse_near_misses(ids)
            self._warn_of_unmatched()
            return [], False
        hinted = [name for name in fitting if words.BEFORE.search(spelling(name))]
        first = (hinted or list(fitting))[0]
        names = [first, *self._continuations(first)]
        if rivals := [name for name in hinted or fitting if name not in names]:
            raise either("the links", "parents", [first, *rivals])
        is_behind = _lists_successors(first, fitting[first])
        self._guess(first, "the successors" if is_behind else "the predecessors")
        return names, is_behind

    def _refuse_near_misses(self, ids: list[str]) -> None:
        known = {task for task in ids if not is_time(task)}
        for name in self.free:
            rows = zip(self.lines, self.table[name], ids, strict=True)
            cells = [(k, cell) for k, cell, own in rows if cell != own and not is_nothing(cell)]
            misses = [(line, cell) for line, cell in cells if links_in(cell, known) is None]
            if cells and 2 * len(misses) <= len(cells) and not all(is_time(c) for _, c in cells):
                fault = "they form a cycle"
                if misses:
                    fault = f"{quoted(misses[0][1])} in line {misses[0][0]} is no task"
                raise InputError(
                    f"{quoted(name)} names tasks, as links do, but {fault}. Correct that, or add "
                    + option(fields={"ignore": name})
                )

    def _warn_of_unmatched(self) -> None:
        for name in self.free:
            cells = [cell for cell in self.table[name] if not is_nothing(cell)]
            is_hinted = words.BEFORE.search(spelling(name)) or words.BEHIND.search(spelling(name))
            # Links leave the first task blank, and some are lists of short names.
            is_shaped = is_nothing(self.table[name][0]) and all(map(_CODES.fullmatch, cells))
            has_list = any(re.search("[;,]", cell) and not is_time(cell) for cell in cells)
            if cells and (is_hinted or (is_shaped and has_list)) and not self._holds_times(name):
                warn(
                    f"the graph has no edges: {quoted(name)} looks like links, but its cells, such "
                    f"as {quoted(cells[0])}, name no task. If they name another column, add "
                    + option(fields={"id": NAME, "parents": name})
                )

    def refuse_hidden_spill(self, links: str, ids: list[str]) -> None:
        """A list without quotes can fill the next column, without making its row longer."""
        names = list(self.table)
        for name in names[names.index(links) + 1 :][:1]:
            rows = [row for row in zip(self.table[links], self.table[name], strict=True) if row[1]]
            is_suspect = name in self.free and "parent" not in spelling(name)
            if all(is_time(cell) for _, cell in rows):  # numbers may well be what it is for
                is_suspect &= bool(words.OF_TEXT.search(spelling(name)))
            if is_suspect and all(own for own, _ in rows) and named_rows(self.table[name], ids):
                raise InputError(
                    f"{quoted(name)} names tasks, which could be more of {quoted(links)}. If so, "
                    f"put quotes around each list. If not, add " + option(fields={"ignore": name})
                )

    def times(self) -> str | None:
        if named := self.named("weight"):
            return named[0]
        if self.draft.times is not None:
            return None
        likely = [name for name in self.free if self._holds_times(name)]
        if len(likely) > 1:
            raise either("the run times", "weight", likely)
        return self._guess(likely[0], "the run times") if likely else None

    def _holds_times(self, name: str) -> bool:
        cells, spelled = [cell for cell in self.table[name] if cell], spelling(name)
        if not cells or not all(map(is_time, cells)):
            return False
        is_hinted = words.OF_TIME.search(spelled) or words.resembles(name, "weight")
        return not self.has_header or bool(is_hinted and not words.NOT_A_LENGTH.search(spelled))


def _lists_successors(name: str, pairs: Pairs) -> bool:
    """By its name, or else because lists run from first to last."""
    for hint, is_behind in ((words.BEHIND, True), (words.BEFORE, False)):
        if hint.search(spelling(name)):
            return is_behind
    directions = {other > row for row, other in pairs}
    if len(directions) > 1:
        raise InputError(
            f"{quoted(name)} could list predecessors or successors. Choose with "
            f"{option(fields={'parents': name})} or {option(fields={'children': name})}"
        )
    return directions.pop()
