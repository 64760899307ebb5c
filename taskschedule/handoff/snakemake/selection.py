"""Which ready jobs to start now, so that small ones do not starve a large one that is due."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple


class Request(NamedTuple):
    needs: Mapping[str, int]
    seconds: float  # expected; of a running job, what is left


def selected(
    ready: Iterable[Request], running: list[Request], free: Mapping[str, int]
) -> Iterator[int]:
    """Places in `ready`, which is in the plan's order.

    The first job that has no room gets a reservation. Later ones start only if they end before it,
    or leave it room.
    """
    left, holders = Counter(free), list(running)
    reserved, spare = None, Counter[str]()
    for place, job in enumerate(ready):
        if not _fits(job, left):
            if reserved is None:
                reserved, spare = _reservation(job, holders, left)
        elif reserved is None or job.seconds <= reserved or _fits(job, spare):
            left.subtract(job.needs)
            holders.append(job)
            if reserved is not None and job.seconds > reserved:
                spare.subtract(job.needs)
            yield place


def _fits(job: Request, room: Counter[str]) -> bool:
    return all(amount <= room[name] for name, amount in job.needs.items())


def _reservation(
    job: Request, holders: list[Request], left: Counter[str]
) -> tuple[float, Counter[str]]:
    """In how many seconds the job will have room, and what it leaves over then."""
    room = left.copy()
    for holder in sorted(holders, key=lambda holder: holder.seconds):
        room.update(holder.needs)
        if _fits(job, room):
            room.subtract(job.needs)
            return holder.seconds, room
    return float("inf"), room
