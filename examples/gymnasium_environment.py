"""Make a Gymnasium environment on PartialSchedule, in which an action is a task's processor."""

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import check_env
from numpy.typing import NDArray

import taskschedule as ts


class Placing(gymnasium.Env):
    """An episode places the tasks of a random graph by b-level. Its rewards add up to -NSL."""

    def __init__(self, tasks: int = 30, speeds: tuple[float, ...] = (1, 1, 2, 4)) -> None:
        self.tasks, self.machine = tasks, ts.Machine(speeds=speeds)
        self.action_space = gymnasium.spaces.Discrete(len(speeds))
        self.observation_space = gymnasium.spaces.Box(0, 1, (len(speeds),), np.float64)

    def reset(
        self, *, seed: int | None = None, options: dict | None = None
    ) -> tuple[NDArray, dict]:
        super().reset(seed=seed)
        graph = ts.random_graph(self.tasks, seed=int(self.np_random.integers(2**31)))
        self.partial = ts.PartialSchedule(graph, machine=self.machine)
        return self._observe(), {}

    def step(self, action: int) -> tuple[NDArray, float, bool, bool, dict]:
        before = self.partial.makespan
        self.partial.place(self.task, action)
        reward = (before - self.partial.makespan) / self.partial.problem.critical_path
        return self._observe(), reward, len(self.partial.ready) == 0, False, {}

    def _observe(self) -> NDArray:
        """Choose the next task, and return its best finish over its finish on each processor."""
        if not len(ready := self.partial.ready):
            return np.zeros(self.machine.procs)
        self.task = ready[self.partial.problem.b_level[ready].argmax()]
        finishes = self.partial.earliest_finish(self.task)
        return finishes.min() / finishes


if __name__ == "__main__":
    environment = Placing()
    check_env(environment, skip_render_check=True)
    print("The environment passes check_env.")
    environment.action_space.seed(0)
    policies = {"random": lambda _: environment.action_space.sample(), "greedy": np.argmax}
    for name, policy in policies.items():
        observation, _ = environment.reset(seed=0)
        is_over = False
        while not is_over:
            observation, _, is_over, *_ = environment.step(policy(observation))
        print(f"{name}: NSL {environment.partial.schedule().nsl:.2f}")
