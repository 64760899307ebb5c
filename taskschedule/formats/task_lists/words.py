"""What sheets call their columns, beyond the spellings that all formats share."""

import difflib
import re

from taskschedule.formats.parsing.records import spelling
from taskschedule.formats.spellings import ID, OF_TASKS, PARENTS, WEIGHT, words
from taskschedule.model.durations import is_time

_DURATIONS = words(
    """dur durations originalduration plannedduration scheduledduration taskduration
    activityduration estimatedduration atcompletionduration remainingduration dauer durée duree
    duración duracion duração durata"""
)
SPELLINGS = {
    "id": (*ID, *words("activityid activityname taskcode jobid jobname tasks activities")),
    "weight": (*WEIGHT[:2], *_DURATIONS, *WEIGHT[2:]),
    "label": (*OF_TASKS["label"], *words("activityname jobname")),
    # Primavera's details come first, since only they have the links' types and lags.
    "parents": ("predecessordetails", *PARENTS, *words("pred dep immediatepredecessor")),
    "children": ("successordetails", *OF_TASKS["children"], "successor"),
}
# The first columns of every sheet that we write. Nothing is guessed in one that has them.
OWN_HEADINGS = ("task", "duration", "predecessors", "transfer")
SURE_OUTLINES = ("outlinelevel", "outlinenumber")
DECLARING = (*SURE_OUTLINES, "summary", "active")  # columns that say which rows are no work
NUMBERINGS = (
    "",
    *words("no nr num number index rowid row code key uid uniqueid wbs outlinenumber"),
)
OF_TIME = re.compile(
    r"dur|time(?!stamp)|^(est|len|effort)|(sec|second|min|minute|hour|hr|day|week)s?$"
)
NOT_A_LENGTH = re.compile(
    r"start|finish|^end|begin|due|dead|release|slack|float|lag|wait|transfer|comm"
)
OF_NOTES = re.compile(r"note|comment|descr|remark")
OF_TEXT = re.compile(OF_NOTES.pattern + r"|owner|assign|status|^column")
BEFORE = re.compile(r"pred|prec|prev|prereq|dep(?!t|art|loy)|requir|after|wait|blockedby|upstream")
BEHIND = re.compile(r"succ(?!ess$)|next|blocks|followedby|downstream|child|dependents$")
_OTHER_HEADINGS = words("resource resources role rate email from to source target")


def is_heading(cell: str) -> bool:
    name = spelling(cell[:80])
    return name in _OTHER_HEADINGS or any(name in known for known in SPELLINGS.values())


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(r"(grand )?(totals?|sum)( of .*)?:?", cell.lower()))


def resembles(name: str, meaning: str) -> bool:
    """Whether it is a usual name with a slip or two."""
    return bool(difflib.get_close_matches(spelling(name[:80]), SPELLINGS[meaning], 1, 0.78))


def could_be_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not any(map(is_time, cells))
