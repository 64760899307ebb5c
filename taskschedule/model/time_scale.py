"""A graph's one unit of time, into which every other time is converted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from taskschedule.caller import option
from taskschedule.errors import InputError
from taskschedule.model.durations import UNIT_NAMES, UNITS, parts_of, refusal, smallest
from taskschedule.model.limits import MAX_WEIGHT
from taskschedule.numerals import number
from taskschedule.options import real_number
from taskschedule.text import quoted, show_number

WORKING_DAY, WHOLE_DAY = 8, 24  # hours
LONG_UNITS = frozenset({"d", "wk", "mo"})  # their length depends on that of a day
_NANOSECONDS = {"ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9, "min": 60e9, "h": 3600e9}
_AS_SECONDS = ("ns", "us", "ms", "s")  # what a graph without a unit takes


class UnitError(InputError):
    """A time that can't be converted to the unit that the graph names."""


@dataclass(frozen=True)
class TimeScale:
    """Converts times to `unit`. `bare` is the unit of a number that has none, if that is known.

    `mark` is the decimal mark, and `used` collects the units that were converted from.
    """

    unit: str | None = None
    bare: str | None = None
    hours_per_day: float = WHOLE_DAY
    mark: str | None = None
    used: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def of(cls, attributes: Mapping[str, object]) -> "TimeScale":
        """By a graph's `time_unit` and `hours_per_day`."""
        name, hours = (
            str(attributes.get("time_unit") or "").strip(),
            attributes.get("hours_per_day"),
        )
        unit = UNITS.get(name.lower(), name) or None
        if isinstance(hours, int | float) and 0 < hours <= WHOLE_DAY:
            return cls(unit, unit, hours)
        return cls(unit, unit)

    def parse(self, what: str, given: object, bare: str | None = None) -> float:
        """A time, or an error that names `what`."""
        time = self.value(what, given, bare)
        return real_number(what, time if isinstance(time, float) else given, 0, MAX_WEIGHT)

    def value(self, what: str, given: object, bare: str | None = None) -> object:
        """The converted time; None for a blank; and what is no time as it is."""
        if isinstance(given, str):
            amount = number(given, self.mark or (None if "," in given else "."), what)
            if isinstance(amount, str):
                return self._of_text(what, amount, bare)
            given = amount
        if isinstance(given, bool) or not isinstance(given, int | float):
            return given
        if not (self.unit and 0 < given <= MAX_WEIGHT):
            return given
        if (unit := bare or self.bare) is None:
            fault = "needs a unit, since the other times have several"
            raise InputError(f"{what}: {quoted(show_number(given))} {fault}")
        return self.convert(what, float(given), unit)

    def _of_text(self, what: str, text: str, bare: str | None) -> object:
        if parts := parts_of(text, self.mark):
            return math.fsum(self.convert(what, amount, unit) for amount, unit in parts)
        if reason := refusal(text):
            raise InputError(f"{what}: {quoted(text)} {reason}")
        return self.value(what, "0", bare) if text == "~0" else text

    def convert(self, what: str, amount: float, unit: str) -> float:
        if unit == self.unit or amount == 0:
            return amount
        if self.unit is None and unit not in _AS_SECONDS:
            raise InputError(
                f"{what} is in {UNIT_NAMES.get(unit, unit)}, but the run times have no unit. "
                "Give them one, or give this as a number"
            )
        if not {unit, self.unit or "s"} <= UNIT_NAMES.keys():
            raise UnitError(
                f"{what} is in {quoted(unit)}, which can't be converted to {quoted(self.unit)}. "
                "Give all times in one of these"
            )
        self.used.add(unit)
        return amount * self._nanoseconds(unit) / self._nanoseconds(self.unit or "s")

    def per_unit(self, what: str, per_second: float) -> float:
        """A rate, such as bytes a second, for one of the graph's units."""
        if per_second == math.inf or self.unit in (None, "s"):
            return per_second
        self.convert(f"{what}'s time", 1, "s")
        return per_second * self._nanoseconds(self.unit or "s") / _NANOSECONDS["s"]

    def assumptions(self, is_day_given: bool) -> str:
        """The lengths of days, weeks and months on which the conversions so far rest, if any."""
        units, facts = {*self.used, self.unit or "s"}, []
        if not self.used or units.isdisjoint(LONG_UNITS):
            return ""
        if not units <= LONG_UNITS and not is_day_given:
            hours = show_number(self.hours_per_day)
            facts.append(f"a day as {hours} hours ({option('hours_per_day')})")
        for unit, name in (("wk", "week"), ("mo", "month")):
            if unit in units:
                facts.append(f"a {name} as {self._days(unit)} days")
        target = UNIT_NAMES[self.unit or smallest(units) or "s"]
        return f"{' and '.join(facts)}, to give times in {target}" if facts else ""

    def _days(self, unit: str) -> int:
        week, month = (7, 30) if self.hours_per_day == WHOLE_DAY else (5, 20)
        return {"d": 1, "wk": week, "mo": month}[unit]

    def _nanoseconds(self, unit: str) -> float:
        if unit in LONG_UNITS:
            return self._days(unit) * self.hours_per_day * _NANOSECONDS["h"]
        return _NANOSECONDS[unit]


def in_seconds(what: str, given: object) -> float:
    """For a time that has yet to meet its graph."""
    return TimeScale("s", "s").parse(what, given)
