"""The table of what tasks and edges may have beside their weights.

Checking, reading, writing, slicing and mirroring a graph all go by it.
"""

import math
from typing import Literal, NamedTuple

from taskschedule.model.features import Feature


class Field(NamedTuple):
    """An attribute of `TaskGraph`, which is None or empty where all have the default."""

    name: str
    unit: Literal["amount", "size", "time", "amounts", "processor", "modes"]
    default: float = 0  # NaN for none
    spellings: str = ""  # its other names in files
    of_edges: bool = False
    feature: Feature = Feature(0)  # of any problem that has it
    is_mirrored: bool = True  # whether it still holds when time runs backwards
    is_constraint: bool = True

    @property
    def is_array(self) -> bool:
        return self.unit in ("amount", "size", "time")


FIELDS = {
    field.name: field
    for field in (
        Field("cores", "amount", 1, "corecount cpus ncpus"),
        Field("memory", "size", 0, "memoryinbytes mem memorymb memorygb memmb memgb"),
        Field("needs", "amounts", 0, "resources"),
        Field("release", "time", 0, "releasetime", feature=Feature.RELEASES, is_mirrored=False),
        Field("pin", "processor"),
        Field(
            "spread",
            "time",
            math.nan,
            "stddev stdev std sd standarddeviation durationstd runtimestd",
            is_constraint=False,
        ),
        Field("deadline", "time", math.nan, feature=Feature.DEADLINES, is_mirrored=False),
        Field("max_cores", "amount", math.nan),
        Field("serial_fraction", "amount"),
        Field("uses", "amounts"),
        Field("modes", "modes"),
        Field("lag", "time", of_edges=True, feature=Feature.LAGS),
    )
}
