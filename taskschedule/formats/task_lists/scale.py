"""One unit for all of a sheet's times: the smallest that it uses."""

from collections.abc import Iterable
from dataclasses import dataclass

from taskschedule.errors import InputError
from taskschedule.formats.parsing.durations import CLOCK_SECONDS, UNIT_NAMES, parts_of, refusal
from taskschedule.formats.parsing.numerals import number, readings
from taskschedule.text import quoted, show_number

HOURS_A_DAY, DAYS_A_MONTH = 8, 20
_IN_ORDER = (*CLOCK_SECONDS, "mo")


@dataclass(frozen=True)
class Scale:
    """`bare` is the unit of a number that has none; None if that could be several."""

    mark: str | None
    unit: str | None = None
    bare: str | None = None
    hours_a_day: float = HOURS_A_DAY

    def value(self, cell: str, line: int, bare: str | None = None) -> float | str | None:
        """None if it is blank, and the text itself if it is no time."""
        if not self.unit and cell.isascii() and cell.isdigit():
            return float(cell)
        value = 0.0 if cell == "~0" else number(cell, self.mark, f"line {line}")
        if isinstance(value, str):
            if self.unit and (parts := parts_of(cell, self.mark)):
                return sum(self._converted(amount, unit) for amount, unit in parts)
            if reason := refusal(cell):
                raise InputError(f"line {line}: {quoted(cell)} {reason}")
        elif value and self.unit:
            if (own := bare or self.bare) is None:
                raise InputError(
                    f"line {line}: {quoted(cell)} needs a unit, since the other times have several"
                )
            return self._converted(value, own)
        return value

    def _converted(self, amount: float, unit: str) -> float:
        assert self.unit is not None
        return amount if unit == self.unit else amount * self._ms(unit) / self._ms(self.unit)

    def _ms(self, unit: str) -> float:
        days = {"d": 1, "wk": self.days_a_week, "mo": 30 if self.days_a_week == 7 else DAYS_A_MONTH}
        return 1000 * (
            days[unit] * self.hours_a_day * 3600 if unit in days else CLOCK_SECONDS[unit]
        )

    @property
    def days_a_week(self) -> int:
        return 7 if self.hours_a_day == 24 else 5


def _units(cells: Iterable[str]) -> set[str]:
    return {unit for cell in cells if not cell.isdigit() for _, unit in parts_of(cell) or ()}


def scale_for(
    durations: set[str],
    waits: set[str],
    named: str | None,
    mark: str | None,
    hours_a_day: float | None,
    guesses: list[str],
) -> Scale:
    """`named` is the unit in the durations' heading, and `waits` are all other times."""
    own, others = _units(durations), _units(waits)
    if not own and (not others or (others == {"s"} and not named)):
        return Scale(mark, named or next(iter(others), None), named or "s")
    _refuse_lone_m(durations, own)
    has_bare = any(any(readings(cell).values()) for cell in durations)
    bare = named or (next(iter(own)) if len(own) == 1 else None)
    if not own and not named:
        if (others - {"d", "wk"} and others & {"d", "wk", "mo", "h", "min"}) or others == {"wk"}:
            raise InputError(
                f"the durations have no unit, so they could be in days or in "
                f"{UNIT_NAMES[min(others - {'d'}, key=_IN_ORDER.index)]}, like a lag. Put the "
                "unit in their heading, as in Duration (days)"
            )
        bare = "d" if "d" in others else "s"
    if has_bare and bare and not named:
        guesses.append(f"durations without a unit as {UNIT_NAMES[bare]}")
    used = sorted(
        own | others | ({bare} if bare and (has_bare or not own) else set()), key=_IN_ORDER.index
    )
    scale = Scale(mark, used[0], bare, hours_a_day or HOURS_A_DAY)
    if facts := _conversions(scale, used, is_given=hours_a_day is not None):
        guesses.append(f"{' and '.join(facts)}, to give times in {UNIT_NAMES[used[0]]}")
    return scale


def _conversions(scale: Scale, used: list[str], is_given: bool) -> list[str]:
    facts, long = [], [unit for unit in used if unit in ("d", "wk", "mo")]
    if long and long != used and not is_given:
        facts.append(f"a day as {show_number(scale.hours_a_day)} hours (--hours-per-day)")
    if "wk" in long and len(used) > 1:
        facts.append(f"a week as {scale.days_a_week} days")
    if "mo" in long and len(used) > 1:
        facts.append(f"a month as {30 if scale.days_a_week == 7 else DAYS_A_MONTH} days")
    return facts


def _refuse_lone_m(durations: set[str], units: set[str]) -> None:
    if units & {"d", "wk"} and not units & {"h", "s"}:
        for cell in sorted(durations):
            if cell.lower().rstrip("?").endswith("m"):
                raise InputError(f"{quoted(cell)} could be minutes or months. Write min or mo")
