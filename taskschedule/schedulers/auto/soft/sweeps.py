"""A sweep tries a move of each task, and then one of each cluster.

Clusters are those of Swendsen and Wang (1987): an edge within a processor binds its tasks with a
chance that grows with the price of cutting it. They are drawn anew in each sweep.
"""

import math

import numpy as np

from taskschedule.evaluate.simd import larger, smaller
from taskschedule.jit import as_index, as_int, inline, kernel
from taskschedule.schedulers.auto.randomness import draw
from taskschedule.schedulers.auto.soft.prices import (
    Prices,
    Soft,
    add_load,
    cells_of,
    crowding,
    edges_change,
    lateness,
    overlap_at,
    share_of,
)

FARTHEST_SHIFT = 2.0
PROCESSOR_CHANGES = 0.2  # of a task's moves
OVERLAP_BOND = 0.8  # of an overlap's price
MOST_COMPARED = 32  # processors
NEVER = 10.0  # temperatures
NONE = -1


@kernel
def sweep(soft: Soft, prices: Prices, count: int) -> None:
    for cell in range(as_int(prices.horizon * prices.cells) + 2):
        for proc in range(len(soft.odds)):
            soft.load[cell, proc] = 0.0
    for task in range(len(soft.run)):
        add_load(soft, prices, task, 1.0)
    for _ in range(count):
        for task in range(len(soft.run)):
            _move_task(soft, prices, task)
        _bind_neighbours(soft, prices)
        if draw(soft.status) < 0.5:
            _trade_clusters(soft, prices)
        else:
            _move_clusters(soft, prices)


@inline
def _is_accepted(soft: Soft, prices: Prices, price: float) -> bool:
    if price <= 0 or price > NEVER * prices.temperature:
        return price <= 0
    return draw(soft.status) < math.exp(-price / prices.temperature)


@inline
def _move_task(soft: Soft, prices: Prices, task: int) -> None:
    step, choice, home = 2 * draw(soft.status) - 1, draw(soft.status), as_int(soft.proc[task])
    start = soft.start[task] + step * abs(step) * FARTHEST_SHIFT
    start = larger(0.0, smaller(start, prices.horizon - soft.run[task]))
    proc = as_int(choice / PROCESSOR_CHANGES * len(soft.odds))
    proc = proc if proc < len(soft.odds) else home
    price = edges_change(soft, prices, task, proc, start)
    if price > NEVER * prices.temperature + prices.overlap * soft.run[task] * 2:
        return
    add_load(soft, prices, task, -1.0)
    price += overlap_at(soft, prices, task, proc, start)
    if _is_accepted(soft, prices, price - overlap_at(soft, prices, task, home, soft.start[task])):
        soft.proc[task], soft.start[task] = proc, start
    add_load(soft, prices, task, 1.0)


@inline
def _leader(soft: Soft, task: int) -> int:
    while soft.leader[task] != task:
        soft.leader[task] = soft.leader[soft.leader[task]]
        task = as_int(soft.leader[task])
    return task


@inline
def _bind(soft: Soft, prices: Prices, one: int, other: int, price: float) -> None:
    if not _is_accepted(soft, prices, price):
        soft.leader[_leader(soft, one)] = _leader(soft, other)


@inline
def _bind_neighbours(soft: Soft, prices: Prices) -> None:
    parents = soft.parents
    for task in range(len(soft.run)):
        soft.leader[task] = task
    for task in range(len(soft.run)):
        for edge in range(parents.first[task], parents.first[task + 1]):
            parent = parents.task[edge]
            if soft.proc[parent] == soft.proc[task]:
                early = soft.start[parent] + soft.run[parent] - soft.start[task]
                price = lateness(early, parents.cost[edge], prices) - larger(early, 0.0)
                _bind(soft, prices, task, as_int(parent), price)


@inline
def _move_clusters(soft: Soft, prices: Prices) -> None:
    """Each goes to a processor that is drawn by how much room it has at the cluster's times."""
    for task in range(len(soft.run)):
        soft.first_member[task] = NONE
    for task in range(len(soft.run)):
        leader = _leader(soft, task)
        soft.next_member[task], soft.first_member[leader] = soft.first_member[leader], task
    for first in soft.first_member:
        if first != NONE:
            _add_cluster(soft, prices, as_int(first), as_int(soft.proc[first]), -1.0)
            _add_cluster(soft, prices, as_int(first), _roomy(soft, prices, as_int(first)), 1.0)


@inline
def _add_cluster(soft: Soft, prices: Prices, member: int, proc: int, sign: float) -> None:
    while member != NONE:
        soft.proc[member] = proc
        add_load(soft, prices, member, sign)
        member = as_int(soft.next_member[member])


@inline
def _roomy(soft: Soft, prices: Prices, member: int) -> int:
    count = min(len(soft.odds), MOST_COMPARED)
    first = as_int(soft.proc[member]) - as_int(draw(soft.status) * count)
    first = max(0, min(first, len(soft.odds) - count))
    odds = soft.odds[:count]
    for proc in range(count):
        odds[proc] = 0.0
    while member != NONE:
        begin, end = cells_of(soft, prices, member, soft.start[member])
        for cell in range(as_int(begin), as_int(end) + 1):
            loads, share = soft.load[cell, first:], share_of(cell, begin, end)
            for proc in range(count):
                odds[as_index(proc)] += crowding(loads[as_index(proc)], share)
        member = as_int(soft.next_member[member])
    least, total = np.inf, 0.0
    for overlap in odds:
        least = smaller(least, overlap)
    scale = prices.overlap / prices.cells / prices.temperature
    for proc in range(count):
        worse = (odds[proc] - least) * scale
        odds[proc] = total = total + (0.0 if worse > NEVER else math.exp(-worse) if worse else 1.0)
    drawn, proc = draw(soft.status) * total, 0
    while odds[proc] <= drawn and proc < count - 1:
        proc += 1
    return first + proc


@inline
def _trade_clusters(soft: Soft, prices: Prices) -> None:
    """Processors pair up, and swap what they do between moments at which little binds them."""
    _pair_up(soft)
    _sort_by_start(soft)
    for task in soft.by_start:
        own, finish = soft.proc[task], soft.start[task] + soft.run[task]
        rival, last = as_int(soft.latest[soft.partner[own]]), soft.latest[own]
        if rival != NONE:
            overlap = smaller(soft.start[rival] + soft.run[rival], finish) - soft.start[task]
            _bind(soft, prices, as_int(task), rival, OVERLAP_BOND * prices.overlap * overlap)
        if last == NONE or finish > soft.start[last] + soft.run[last]:
            soft.latest[own] = task
    swaps = soft.first_member
    for task in range(len(soft.run)):
        swaps[task] = draw(soft.status) < 0.5
    for task in range(len(soft.run)):
        if swaps[_leader(soft, task)]:
            add_load(soft, prices, task, -1.0)
            soft.proc[task] = soft.partner[soft.proc[task]]
            add_load(soft, prices, task, 1.0)


@inline
def _pair_up(soft: Soft) -> None:
    shuffled = soft.latest
    for proc in range(len(shuffled)):
        other = as_int(draw(soft.status) * (proc + 1))
        shuffled[proc], shuffled[other] = shuffled[other], proc
    for place in range(len(shuffled)):
        soft.partner[shuffled[place]] = shuffled[min(place ^ 1, len(shuffled) - 1)]
    for proc in range(len(shuffled)):
        soft.latest[proc] = NONE


@inline
def _sort_by_start(soft: Soft) -> None:
    """By insertion, since tasks have moved little."""
    tasks = soft.by_start
    for place in range(1, len(tasks)):
        task, hole = tasks[place], place
        while hole > 0 and soft.start[tasks[hole - 1]] > soft.start[task]:
            tasks[hole] = tasks[hole - 1]
            hole -= 1
        tasks[hole] = task
