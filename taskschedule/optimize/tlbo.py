"""Teaching-learning-based optimisation (Rao et al. 2011)."""

import numpy as np

from taskschedule.optimize.search import Floats, Search
from taskschedule.options import Population


def tlbo(search: Search, *, population: Population = 40) -> None:
    learners, values = search.populate(population)
    while True:
        search.improve(learners, values, taught(search, learners, values))
        search.improve(learners, values, learned(search, learners, values))


def taught(search: Search, learners: Floats, values: Floats) -> Floats:
    """Each moves by the teacher less once or twice the class's mean."""
    factors = search.rng.integers(1, 3, (len(learners), 1))
    nogood = learners[values.argmin()] - factors * learners.mean(axis=0)
    return learners + search.rng.random(learners.shape) * nogood


def learned(search: Search, learners: Floats, values: Floats) -> Floats:
    """Each moves towards a better classmate, or away from a worse."""
    mates = search.others(np.arange(len(learners)), len(learners))
    direction = np.where(values[mates] < values, 1, -1)[:, None] * (learners[mates] - learners)
    return learners + search.rng.random(learners.shape) * direction
