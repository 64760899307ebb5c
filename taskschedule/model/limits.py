"""Sizes past which input is refused, and the check that a table will fit in memory."""

import contextlib
import os
from pathlib import Path

from taskschedule.errors import InputError

MAX_TASKS = 10_000_000
MAX_EDGES = 100_000_000
MAX_PROCS = 1_000_000
MAX_LINKED_PROCS = 4_096
MAX_FILE_BYTES = 4 * 2**30
MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS = 2**28, 20_000_000  # unpacked
MAX_REPEATED_CELLS = 2_000_000  # that an ods file gives as copies of their neighbours
MAX_NESTING = 200
# Far enough below the largest float that no sum of weights overflows.
MAX_WEIGHT = 1e100
# About what reading takes for an edge of DOT or GraphML, and for each of its fields.
EDGE_BYTES, FIELD_BYTES = 600, 100


def check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")


def check_expansion(edges: int, fields: int) -> None:
    """Refuse a short text that stands for more edges, with so many fields, than can be read."""
    advice = "Join large groups through one task of weight 0"
    if edges > MAX_EDGES:
        raise InputError(f"it has {edges:,} edges, over the limit of {MAX_EDGES:,}. {advice}")
    check_memory(f"its {edges:,} edges", edges * (EDGE_BYTES + FIELD_BYTES * fields), advice)


def check_memory(what: str, size: float, advice: str = "Use heft, which needs no table") -> None:
    """Refuse a table of `size` bytes that would take over half of the memory."""
    if size > 2**26 and size > (memory := _memory()) / 2:
        raise InputError(
            f"{what} would take {size / 2**30:,.1f} GiB, over half of the "
            f"{memory / 2**30:,.1f} GiB that this process may use. {advice}"
        )


def _memory() -> int:
    """The computer's, or less under `ulimit` or in a container."""
    try:
        import resource

        caps = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (ImportError, ValueError):
        return 16 * 2**30
    caps += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    with contextlib.suppress(OSError, ValueError):
        caps.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(cap for cap in caps if cap > 0)
