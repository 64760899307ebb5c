"""An iteration: make the chosen move, forbid its undoing, and go back to the best when stuck."""

from taskschedule.jit import as_int, inline, kernel
from taskschedule.schedulers.auto.randomness import draw
from taskschedule.schedulers.auto.tabu.neighbourhood import Memory, choose, slot
from taskschedule.schedulers.auto.tabu.sequences import (
    Side,
    link,
    link_all,
    makespan_of,
    restore_order,
    retime_from,
    unlink,
)

TENURE = 6  # moves, and up to as many again
PATIENCE = 50_000  # moves without a record
KICKS = 3  # random moves after going back


@kernel
def iterate(
    forward: Side, backward: Side, memory: Memory, work: int, moves: int, target: float
) -> None:
    """Spend `work` or make `moves`, whichever ends first, unless the target is met."""
    status = memory.status[0]
    work, moves = status.work + work, status.moves + moves
    while status.work < work and status.moves < moves and status.best > target:
        first = last = 0
        stuck_for = status.moves - status.improved
        if status.moves == 0 or (stuck_for > 0 and stuck_for % PATIENCE == 0):
            _go_back(forward, memory)
        else:
            is_kicked = stuck_for > PATIENCE and stuck_for % PATIENCE <= KICKS
            choose(forward, backward, memory, is_kicked)
            first, last = _make_move(forward, backward, memory)
        status.moves += 1
        retime_from(forward, first)
        retime_from(backward, last)
        status.work += 2 * len(forward.order) - first - last + 8
        _keep_if_best(forward, memory)


@inline
def _go_back(side: Side, memory: Memory) -> None:
    for task in range(len(side.order)):
        side.order[task], side.core[task] = memory.best_order[task], memory.best_core[task]
    link_all(side)


@inline
def _make_move(forward: Side, backward: Side, memory: Memory) -> tuple[int, int]:
    """Gives the first place on each side from which times may have changed."""
    status, tasks = memory.status[0], len(forward.order)
    task, core, anchor = status.task, status.core, status.anchor
    if task < 0:
        return tasks, tasks
    home, old_anchor = as_int(forward.core[task]), as_int(forward.before[task])
    until = status.moves + TENURE + as_int(draw(memory.status) * (TENURE + 1))
    if core != home:
        memory.tabu_until[slot(task, tasks + home)] = until + TENURE
    else:
        _forbid_return(forward, memory, task, anchor, until, False)
    first, last = as_int(forward.place[task]), as_int(backward.place[task])
    unlink(forward, task)
    link(forward, task, core, anchor)
    follower = forward.behind[task]
    if follower < tasks:
        first = min(first, as_int(forward.place[follower]))
    if anchor < tasks:
        last = min(last, as_int(backward.place[anchor]))
    held, flags = memory.held, memory.is_held
    if not (
        restore_order(forward, task, held, flags) and restore_order(backward, task, held, flags)
    ):
        unlink(forward, task)
        link(forward, task, home, old_anchor)
        memory.tabu_until[slot(task, tasks + core)] = until
        if core == home:
            _forbid_return(forward, memory, task, anchor, until, True)
        return tasks, tasks
    return first, last


@inline
def _forbid_return(
    side: Side, memory: Memory, task: int, anchor: int, until: int, is_refused: bool
) -> None:
    """Forbid the present order of `task` and those that it jumps; if refused, the new one."""
    is_later = anchor < len(side.order) and side.place[anchor] > side.place[task]
    other, end = (task, anchor) if is_later else (anchor, as_int(side.before[task]))
    while other != end:
        other = as_int(side.behind[other])
        memory.tabu_until[slot(task, other) if is_later != is_refused else slot(other, task)] = (
            until
        )


@inline
def _keep_if_best(side: Side, memory: Memory) -> None:
    status, tasks, makespan = memory.status[0], len(side.order), makespan_of(side)
    if makespan < status.best:
        status.best, status.improved = makespan, status.moves
        for task in range(tasks):
            memory.best_order[task], memory.best_core[task] = side.order[task], side.core[task]
            memory.best_finish[task] = side.finish[task]
