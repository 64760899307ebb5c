"""Pegasus' DAX. Its edges carry bytes."""

import math
from collections import Counter
from typing import TYPE_CHECKING

from taskschedule.errors import InputError, warn
from taskschedule.formats.draft import Dialect, Draft, GraphFormat
from taskschedule.formats.graphs.traffic import Traffic, name_of
from taskschedule.formats.parsing.document import Document
from taskschedule.text import counted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_JOBS = ("job", "dag", "dax")
_SPELLINGS = {
    "weight": ("runtime",),
    "label": ("nodelabel",),
    "cores": ("cores", "requestcpus"),
    "memory": ("memory", "requestmemory"),
}
_BOOKKEEPING = "id name namespace version level file dvname dvnamespace dvversion"
# Profiles of these kinds set up a job's surroundings, and say nothing of its time or its needs.
_SURROUNDINGS = ("env", "dagman", "stat")


def _read(document: Document, draft: Draft) -> None:
    root, traffic = document.root("adag"), Traffic()
    draft.name, draft.attributes["time_unit"] = root.get("name", ""), "s"
    negatives = Counter[str]()

    def not_negative(text: str | None, what: str) -> object:
        try:
            is_negative = text is not None and -math.inf < float(text) < 0
        except ValueError:
            return text
        negatives[what] += is_negative
        return 0 if is_negative else text

    programs: dict[str | None, list[Element]] = {}
    for program in root.iterfind("executable"):
        programs.setdefault(program.get("name"), []).append(program)
    for file in root.iterfind("file"):
        size = not_negative(_fields(file).get("size"), "file size")
        traffic.sizes[name_of(file.get("name"))] = size
    for place, job in enumerate((item for item in root if item.tag in _JOBS), 1):
        if not (name := name_of(job.get("id", ""))):
            raise InputError(f"job {place} has no id")
        fields = _inherited(job, programs.get(job.get("name"), [])) | _fields(job)
        runtime = not_negative(fields.get("runtime"), "run time")
        draft.add_task(name, {**_with_needs(fields), "runtime": runtime})
        draft.types.append(job.get("name"))
        for use in job.iterfind("uses"):
            size = not_negative(_fields(use).get("size"), "file size")
            traffic.note(name, name_of(use.get("file") or use.get("name")), use.get("link"), size)
    pairs = [
        (name_of(parent.get("ref", "")), name_of(child.get("ref", "")))
        for child in root.iterfind("child")
        for parent in child.iterfind("parent")
    ]
    traffic.add_edges(draft, pairs + traffic.implied(pairs))  # as Pegasus' planner does
    if total := negatives.total():
        counts = [counted(negatives[what], f"negative {what}") for what in sorted(+negatives)[::-1]]
        warn(f"{total:,} negative values counted as 0: {' and '.join(counts)}")


def _fields(element: "Element") -> dict[str, str]:
    """The attributes, and in DAX 3 the profiles and metadata."""
    profiles = {
        key: item.text
        for item in reversed(element)
        if (key := item.get("key")) and item.text and item.get("namespace") not in _SURROUNDINGS
    }
    return profiles | {key: value for key, value in element.attrib.items() if value}


def _with_needs(fields: dict[str, str]) -> dict[str, object]:
    """Pegasus' and HTCondor's profiles give memory in MB."""
    named: dict[str, object] = {}
    for key, value in fields.items():
        if key in ("gpus", "request_gpus"):
            named["needs"] = {"gpu": value}
        else:
            named[f"{key} (MB)" if key in ("memory", "request_memory") else key] = value
    return named


def _inherited(job: "Element", programs: list["Element"]) -> dict[str, str]:
    """The profiles of the job's executable. One that names no namespace or version fits any."""
    for program in programs:
        pairs = ((program.get(key), job.get(key)) for key in ("namespace", "version"))
        if all(one == other or None in (one, other) for one, other in pairs):
            return {k: v for k, v in _fields(program).items() if k not in program.attrib}
    return {}


FORMAT = GraphFormat(
    "dax",
    (".dax",),
    lambda document, _: document.is_xml and document.xml.tag == "adag",
    _read,
    Dialect(_SPELLINGS, frozenset(_BOOKKEEPING.split())),
)
