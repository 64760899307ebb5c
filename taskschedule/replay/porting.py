"""A schedule for free links, as it would really run on ports."""

import numpy as np

from taskschedule.evaluate.instance import Placement
from taskschedule.evaluate.transfers import schedule_with
from taskschedule.model.problem import Problem
from taskschedule.model.schedule import Schedule
from taskschedule.replay.events import replay_all
from taskschedule.replay.setting import PORTS, setting_of
from taskschedule.replay.state import State


def run_on_ports(schedule: Schedule, problem: Problem) -> Schedule:
    """`problem` is the schedule's own, but with ports."""
    setting, tasks = setting_of(schedule), len(problem.graph)
    state = State.empty(setting, PORTS, is_online=False)
    replay_all(setting, np.ones((1, tasks)), state, np.empty(1), np.zeros(2 * tasks + 1, np.int64))
    return schedule_with(problem, Placement(state.proc, state.start, state.finish), state.sent)
