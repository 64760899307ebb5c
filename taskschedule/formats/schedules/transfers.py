"""The planned transfers of a saved schedule."""

from dataclasses import replace

import numpy as np

from taskschedule.formats.parsing.records import Record
from taskschedule.model.ids import task_numbers
from taskschedule.model.schedule import Schedule
from taskschedule.options import real_number
from taskschedule.text import plain_number, quoted


def with_transfers(
    schedule: Schedule, rows: object, tolerance: float
) -> tuple[Schedule, list[str]]:
    """The schedule with these times, and what is wrong with the rows themselves."""
    graph, records = (
        schedule.graph,
        Record({"transfers": rows}, "it").records("transfer", "transfers"),
    )
    named = [[row.need(*key) for row in records] for key in (("source", "from"), ("target", "to"))]
    ends = zip(*(task_numbers(graph.index, ids).tolist() for ids in named), strict=True)
    pairs = zip(graph.sources.tolist(), graph.targets.tolist(), strict=True)
    edges, starts, faults = (
        {pair: k for k, pair in enumerate(pairs)},
        np.full(graph.edges, np.nan),
        [],
    )
    for row, source, target, pair in zip(records, *named, ends, strict=True):
        name = f"the transfer {quoted(source)} -> {quoted(target)}"
        if (edge := edges.get(pair)) is None or not np.isnan(starts[edge]):
            faults.append(
                f"{name} {'is no edge of the graph' if edge is None else 'is given twice'}"
            )
            continue
        starts[edge] = real_number(f"the start of {name}", row.need("start"))
        end = starts[edge] + schedule.transfer_times[edge]
        given = (
            end
            if row.get("finish") is None
            else real_number(f"the finish of {name}", row.get("finish"))
        )
        if abs(given - end) > tolerance + 1e-9 * given:
            faults.append(f"{name} should take {plain_number(schedule.transfer_times[edge])}")
    return replace(schedule, transfer_start=starts), faults
