"""WfCommons' WfFormat: records of workflow runs. Its edges carry bytes."""

from taskschedule.formats.draft import Dialect, Draft, GraphFormat
from taskschedule.formats.fields import Fields
from taskschedule.formats.graphs.traffic import Traffic, name_of
from taskschedule.formats.parsing.document import Document
from taskschedule.formats.parsing.records import Record
from taskschedule.model.recording import USED_CORES, record_run
from taskschedule.text import counted

_STRUCTURE = ("parents", "children", "files", "inputfiles", "outputfiles")
# What the schema records of the run that was, beside run times and needs.
_BOOKKEEPING = """id name type category command arguments avgcpu readbytes writtenbytes bytesread
    byteswritten energy energyinkwh avgpower avgpowerinw priority machine machines executedat
    startedat launchdir"""


def _recognises(document: Document, _: Fields) -> bool:
    if not isinstance(workflow := document.top.get("workflow"), dict):
        return False
    marks = document.top.get("schemaversion"), Record(workflow, '"workflow"').get("specification")
    return marks != (None, None)


def _read(document: Document, draft: Draft) -> None:
    """Version 1.5 keeps run times and file sizes apart from the tasks; earlier ones do not."""
    top = Record(document.json, "the top level")
    workflow = Record(top.need("workflow"), '"workflow"')
    specified = workflow.get("specification") is not None
    plan = Record(workflow.get("specification"), '"specification"') if specified else workflow
    execution = Record(workflow.get("execution") or {}, '"execution"')
    runs = {name_of(run.need("id")): run for run in execution.records("executed task", "tasks")}
    traffic, pairs = Traffic(), []
    traffic.sizes = {
        name_of(file.need("id")): file.get("sizeinbytes") for file in plan.records("file", "files")
    }
    draft.name, tasks = str(top.get("name") or ""), plan.records("task", "tasks", "jobs")
    keys = ("name", "id") if not specified and _goes_by_name(tasks) else ("id", "name")
    for task in tasks:
        name = name_of(task.need(*keys))
        run = runs.get(name, task)
        fields = task.without(*_STRUCTURE) | run.without(*_STRUCTURE)
        if "memory" in fields:  # before version 1.4, which calls it memoryInBytes
            fields["memory (kB)"] = fields.pop("memory")
        if isinstance(load := run.get("avgcpu"), int | float):
            fields[USED_CORES] = load / 100
        draft.add_task(name, fields)
        draft.types.append(_kind(task, run))
        _note_files(traffic, name, task)
        pairs += [(name_of(parent), name) for parent in task.items("parents")]
        pairs += [(name, name_of(child)) for child in task.items("children")]
    if implied := list(dict.fromkeys(traffic.implied(pairs))):
        draft.guesses.append(f"{counted(len(implied), 'edge')} from files, writer before reader")
    traffic.add_edges(draft, pairs + implied)
    draft.attributes["time_unit"], whole = "s", execution if specified else workflow
    record_run(draft.attributes, whole.get("makespaninseconds", "makespan"), _machine(whole))


FORMAT = GraphFormat(
    "wfformat",
    (".wfformat",),
    _recognises,
    _read,
    Dialect(
        {"weight": ("runtimeinseconds", "runtime"), "label": ("label",)},
        frozenset(_BOOKKEEPING.split()),
    ),
)


def _machine(run: Record) -> dict[str, object] | None:
    """None unless each of the run's machines gives its cores. Before 1.4, memory is in kB."""
    given = run.get("machines")
    if not isinstance(given, list) or not all(isinstance(node, dict) for node in given):
        return None
    nodes = run.records("machine", "machines")
    cpus = [
        Record(cpu if isinstance(cpu := node.get("cpu"), dict) else {}, "cpu") for node in nodes
    ]
    if not nodes or not all(cores := [cpu.get("corecount", "count") for cpu in cpus]):
        return None
    memory = [
        n.get("memoryinbytes") or (n.get("memory") and f"{n.get('memory')} kB") or None
        for n in nodes
    ]
    names = [str(node.get("nodename") or f"P{number}") for number, node in enumerate(nodes)]
    return {"names": names, "cores": cores, "memory": memory if any(memory) else None}


def _note_files(traffic: Traffic, name: str, task: Record) -> None:
    for link in ("input", "output"):
        for file in task.items(f"{link}files"):
            traffic.note(name, name_of(file), link)
    for entry in task.records(f"task {name!r}: file", "files"):
        file = name_of(entry.need("name", "id"))
        if folder := name_of(entry.get("path") or ""):  # in 1.4, the two together are the file
            file = f"{folder.rstrip('/')}/{file}"
        traffic.note(name, file, entry.need("link"), entry.get("sizeinbytes", "size"))


def _goes_by_name(tasks: list[Record]) -> bool:
    """Before version 1.5, most files name a task's parents by name, but some by id."""
    names = {name_of(task.get("name")) for task in tasks}
    parents = {name_of(parent) for task in tasks for parent in task.items("parents")}
    return len(names) == len(tasks) and names >= parents


def _kind(task: Record, run: Record) -> str:
    command = run.get("command")
    program = str(command.get("program") or "") if isinstance(command, dict) else ""
    is_word = program and len(program.split()) == 1  # Nextflow puts the whole script there
    return str(task.get("category") or (program if is_word else task.get("name") or ""))
