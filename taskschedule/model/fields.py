"""The table of the optional fields that tasks and edges may have beside their weights.

The code that checks, reads, writes, slices and mirrors a graph is driven by this table.
"""

import math
from typing import Literal, NamedTuple

from taskschedule.model.features import Feature


class Field(NamedTuple):
    """The description of one optional attribute of `TaskGraph`, such as `cores` or `lag`.

    On a graph, the attribute is None or empty if every task or edge has the default.
    """

    name: str
    unit: Literal["amount", "size", "time", "amounts", "processor", "modes", "flag"]
    default: float = 0  # NaN means that there is no default.
    spellings: str = ""  # Files may call the field by these names too.
    of_edges: bool = False
    feature: Feature = Feature(0)  # A problem that has the field has this feature.
    is_mirrored: bool = True  # The field still holds when time runs backwards.
    is_constraint: bool = True  # The field is a rule for schedules, not just information.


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
        Field("duplicable", "flag", 1),
        Field("lag", "time", of_edges=True, feature=Feature.LAGS),
    )
}
