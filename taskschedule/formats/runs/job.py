"""A job of a recorded run."""

from dataclasses import dataclass, field

Limits = dict[str, float]  # cores, memory, and other resources by name


@dataclass(eq=False)
class Job:
    """Times are in seconds. What was not recorded is None."""

    name: str
    step: str  # its process or rule
    seconds: float
    start: float | None = None
    asked: Limits = field(default_factory=dict)
    used_cores: float | None = None
    used_memory: float | None = None
    host: str | None = None
    parents: list["Job"] = field(default_factory=list)

    @property
    def end(self) -> float:
        return (self.start or 0) + self.seconds
