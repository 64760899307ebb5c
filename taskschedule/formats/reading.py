"""Opening a graph or a machine, in whatever format it is."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from taskschedule.errors import InputError, unknown_name
from taskschedule.files import PathLike
from taskschedule.formats.draft import Draft, GraphFormat
from taskschedule.formats.fields import FieldNames, Fields
from taskschedule.formats.graphs import (
    daggen,
    dax,
    dot,
    graphml,
    hyperdag,
    matrices,
    ninja,
    node_link,
    psplib,
    saga,
    stg,
    task_list,
    tgff,
    wfformat,
    workbook,
)
from taskschedule.formats.not_read import refuse_other_tools, refuse_yaml
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.source import reading
from taskschedule.formats.runs import dbt, nextflow, snakemake
from taskschedule.formats.times import read_times, without_used
from taskschedule.model.graph import TaskGraph
from taskschedule.model.machine import Machine
from taskschedule.options import real_number

# The first that recognises a file reads it, so the particular come before the general.
_IN_ORDER = (
    *(module.FORMAT for module in (snakemake, nextflow, dbt, workbook, ninja, matrices)),
    *(module.FORMAT for module in (saga, wfformat, node_link, dax)),
    *(module.FORMAT for module in (graphml, dot, daggen, tgff, hyperdag, stg)),
    psplib.PSPLIB,
    psplib.PATTERSON,
    task_list.FORMAT,
)
FORMATS = {kind.name: kind for kind in _IN_ORDER}
_BY_EXTENSION = {ending: kind for kind in FORMATS.values() for ending in kind.extensions}


def read(
    path: PathLike,
    format: str | None = None,
    default_weight: float | None = None,
    *,
    fields: FieldNames | None = None,
    weights: PathLike | Mapping[Any, float] | None = None,
    sheet: str | None = None,
    hours_per_day: float | None = None,
) -> TaskGraph:
    """Read a graph. The format is told by content, then by extension. `-` is standard input,
    and a folder may be a Ninja build, or a run of Nextflow, Snakemake or dbt.

    `default_weight` is given to tasks that have no weight, which is otherwise an error. `fields`
    says what the file's own names mean, as in `{"weight": "minutes", "ignore": ["owner"]}`.
    `weights` is a table of run times, or a mapping, by id, label or type. `sheet` names a
    workbook's sheet. `hours_per_day` converts between days and hours: by default it is 8 in a task
    list, and else 24.
    """
    named, meanings = _named(format), Fields.of(fields)
    if default_weight is not None:
        default_weight = real_number("the default weight", default_weight)
    if hours_per_day is not None:
        hours_per_day = real_number("the hours per day", hours_per_day, 0.1, 24)
    times = None if weights is None else read_times(weights, meanings)
    with reading(path):
        draft = Draft(
            without_used(meanings, times),
            times=times,
            default_weight=default_weight,
            sheet=sheet,
            hours_per_day=hours_per_day,
        )
        _fill(draft, Document(path), named)
        if not draft.name and path != "-":
            draft.name = Path(path).stem
        graph = draft.graph()
        del draft  # before the collector wakes
        return graph


def _named(format: str | None) -> GraphFormat | None:
    if not format:
        return None
    if kind := FORMATS.get(format.lower()) or _BY_EXTENSION.get(f".{format.lower()}"):
        return kind
    raise unknown_name("format", format, FORMATS)


def _fill(draft: Draft, document: Document, named: GraphFormat | None) -> None:
    if (
        not named
        and draft.times
        and draft.times.trace
        and nextflow.is_dag_of(document, draft.times.trace)
    ):
        named = nextflow.FORMAT
    kind = named or _recognised(document, draft.fields)
    if draft.sheet is not None and kind is not workbook.FORMAT:
        raise InputError("it is no workbook, so --sheet would go unused")
    draft.dialect = kind.dialect
    kind.read(document, draft)


def _recognised(document: Document, fields: Fields) -> GraphFormat:
    for kind in FORMATS.values():
        if kind is dax.FORMAT:  # the binary formats, folders and JSON are behind us
            refuse_other_tools(document)
        if kind is task_list.FORMAT:  # a line of YAML can pass for a header
            refuse_yaml(document)
        if kind.recognises(document, fields):
            return kind
    if (ending := document.path.suffix.lower()) not in _BY_EXTENSION:
        raise InputError(f"its format is not known. Name it with --format: {', '.join(FORMATS)}")
    return _BY_EXTENSION[ending]


def read_machine(path: PathLike) -> Machine:
    """Read a machine file: JSON with the arguments of `Machine`, or a SAGA network."""
    with reading(path):
        data = Document(path).json
        if isinstance(data, dict) and ("network" in data or "nodes" in data):
            return saga.read_network(data.get("network", data))
        return Machine.from_dict(data.get("machine", data) if isinstance(data, dict) else data)
