"""One unit for all of a sheet's times: the smallest that it uses."""

from taskschedule.errors import InputError
from taskschedule.model.durations import UNIT_NAMES, smallest, units_in
from taskschedule.model.time_scale import WORKING_DAY, TimeScale
from taskschedule.numerals import readings
from taskschedule.text import quoted


def scale_for(
    durations: set[str],
    waits: set[str],
    named: str | None,
    mark: str | None,
    hours_per_day: float | None,
    guesses: list[str],
) -> TimeScale:
    """`named` is the unit in the durations' heading, and `waits` are all other times."""
    own, others, hours = units_in(durations), units_in(waits), hours_per_day or WORKING_DAY
    if not own and (not others or (others == {"s"} and not named)):
        unit = named or smallest(others)
        return TimeScale(unit, unit, hours, mark)
    _refuse_lone_m(durations, own)
    has_bare = any(any(readings(cell).values()) for cell in durations)
    bare = named or (smallest(own) if len(own) == 1 else None)
    if not own and not named:
        if (others - {"d", "wk"} and others & {"d", "wk", "mo", "h", "min"}) or others == {"wk"}:
            raise InputError(
                f"the durations have no unit, so they could be in days or in "
                f"{UNIT_NAMES[smallest(others - {'d'}) or 's']}, like a lag. Put the "
                "unit in their heading, as in Duration (days)"
            )
        bare = "d" if "d" in others else "s"
    if has_bare and bare and not named:
        guesses.append(f"durations without a unit as {UNIT_NAMES[bare]}")
    used = own | others | ({bare} if bare and (has_bare or not own) else set())
    return TimeScale(smallest(used), bare, hours, mark)


def _refuse_lone_m(durations: set[str], units: set[str]) -> None:
    if units & {"d", "wk"} and not units & {"h", "s"}:
        for cell in sorted(durations):
            if cell.lower().rstrip("?").endswith("m"):
                raise InputError(f"{quoted(cell)} could be minutes or months. Write min or mo")
