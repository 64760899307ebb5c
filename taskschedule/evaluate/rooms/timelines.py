"""Each processor's free room over time, as a skip list of the moments at which it changes."""

from typing import NamedTuple

import numpy as np

from taskschedule.evaluate.rooms.instance import Needs
from taskschedule.jit import as_int, inline
from taskschedule.model.arrays import Floats, Ints, Table

NONE = -1
SPAN = 4  # nodes under a link, on average


class RoomLines(NamedTuple):
    """The first nodes are the processors' time 0, and the next is the end of time for them all."""

    used: Ints  # how many nodes
    time: Floats
    free: Table
    after: Ints
    first_link: Ints  # node n has the links from here to that of n + 1, the lowest first
    link_end: Ints
    height: Ints  # the most links that a node of each processor has

    @classmethod
    def empty(cls, needs: Needs) -> "RoomLines":
        tasks, (procs, resources) = len(needs.amount), needs.capacity.shape
        nodes = procs + 1 + (2 * tasks if resources else 0)
        top = max(1, int(np.log(tasks) / np.log(SPAN)))
        heights = np.minimum(np.random.default_rng(0).geometric(1 - 1 / SPAN, nodes) - 1, top)
        heights[: procs + 1] = top
        first_link = np.append(0, heights.cumsum()).astype(np.int32)
        return cls(
            used=np.zeros(1, np.int32),
            time=np.zeros(nodes),
            free=np.zeros((nodes, resources)),
            after=np.zeros(nodes, np.int32),
            first_link=first_link,
            link_end=np.zeros(first_link[-1], np.int32),
            height=np.zeros(procs, np.int32),
        )


@inline
def clear_rooms(lines: RoomLines, needs: Needs) -> None:
    end = len(needs.capacity)
    lines.used[0], lines.time[end] = end + 1, np.inf
    for proc in range(end):
        lines.after[proc], lines.height[proc] = end, 0
        for resource in range(needs.capacity.shape[1]):
            lines.free[proc, resource] = needs.capacity[proc, resource]
        for link in range(lines.first_link[proc], lines.first_link[proc + 1]):
            lines.link_end[link] = end


@inline
def node_at(lines: RoomLines, proc: int, time: float) -> int:
    node = proc
    for level in range(lines.height[proc] - 1, -1, -1):
        node = _last_by(lines, node, level, time)
    while lines.time[lines.after[node]] <= time:
        node = as_int(lines.after[node])
    return node


@inline
def _last_by(lines: RoomLines, node: int, level: int, time: float) -> int:
    ahead = lines.link_end[lines.first_link[node] + level]
    while lines.time[ahead] <= time:
        node, ahead = as_int(ahead), lines.link_end[lines.first_link[ahead] + level]
    return node


@inline
def earliest_room(
    lines: RoomLines, needs: Needs, task: int, node: int, start: float, run: float, latest: float
) -> tuple[float, int]:
    """The first time from `start`, which is in `node`, with room for `run`; and that time's node.

    It gives up at `latest`, with a time that is no earlier.
    """
    ahead = node
    while start < latest and lines.time[ahead] < start + run:
        is_full = lacks_room(lines.free, ahead, needs.amount, task)
        ahead = as_int(lines.after[ahead])
        if is_full:
            start, node = lines.time[ahead], ahead
    return start, node


@inline
def lacks_room(free: Table, place: int, amounts: Floats, row: int) -> bool:
    lacks = False
    for resource in range(amounts.shape[1]):
        lacks |= free[place, resource] < amounts[row, resource]
    return lacks


@inline
def take_room(
    lines: RoomLines, needs: Needs, task: int, proc: int, node: int, start: float, finish: float
) -> int:
    """Book what `earliest_room` found, and return the node at which it starts."""
    if lines.time[node] < start:
        node = _split(lines, proc, node, start)
    first = node
    while lines.time[node] < finish:
        if lines.time[lines.after[node]] > finish:
            _split(lines, proc, node, finish)
        for resource in range(needs.amount.shape[1]):
            lines.free[node, resource] -= needs.amount[task, resource]
        node = as_int(lines.after[node])
    return first


@inline
def _split(lines: RoomLines, proc: int, node: int, time: float) -> int:
    """A new node for the part of `node` from `time` on."""
    new = as_int(lines.used[0])
    lines.used[0] += 1
    lines.time[new], lines.after[new], lines.after[node] = time, lines.after[node], new
    for resource in range(lines.free.shape[1]):
        lines.free[new, resource] = lines.free[node, resource]
    links = lines.first_link[new + 1] - lines.first_link[new]
    if links:
        lines.height[proc], before = max(lines.height[proc], links), proc
        for level in range(lines.height[proc] - 1, -1, -1):
            before = _last_by(lines, before, level, time)
            if level < links:
                old, link = lines.first_link[before] + level, lines.first_link[new] + level
                lines.link_end[link], lines.link_end[old] = lines.link_end[old], new
    return new
