"""Kernels give the same results as plain Python and compiled."""

import math
from unittest import mock

import pytest
from awkward import awkward_problem
from hypothesis import given

import taskschedule as ts
from taskschedule import jit
from taskschedule.schedulers.registry import SCHEDULERS
from tests.reference import rows_of
from tests.strategies import INEXACT, problems

pytestmark = pytest.mark.filterwarnings("ignore::taskschedule.InputWarning")
HEURISTICS = [name for name, entry in SCHEDULERS.items() if entry.kind == "heuristic"]


def assert_both_agree(graph, machine, name, **limits):
    def outcome():
        found = ts.solve(graph, machine=machine, algorithm=name, **limits)
        return rows_of(found), found.lower_bound

    compiled = outcome()
    with mock.patch.object(jit, "plain_seconds_left", math.inf):
        assert outcome() == compiled
        assert jit.plain_seconds_left == math.inf, "it turned to compiled code"


@given(problems(tasks=9, procs=3, weights=INEXACT))
def test_heuristics_on_small_problems(problem):
    for name in HEURISTICS:
        assert_both_agree(*problem, name)


@pytest.mark.parametrize("name", HEURISTICS)
def test_heuristics_on_a_hundred_tasks(name):
    assert_both_agree(ts.random_graph(100, 2), ts.Machine(6), name)


@pytest.mark.parametrize("is_constrained", [False, True])
def test_starts_and_bounds(is_constrained):
    for seed in range(0, 80, 2):
        problem = awkward_problem(seed, is_constrained)[1]
        limits = {"max_evals": 3, "options": {"proof": False}}
        assert_both_agree(problem.graph, problem.machine, "auto", **limits)


@pytest.mark.parametrize("job", [lambda: ts.random_graph(300), lambda: jit.expect(100, 0, 100)])
def test_a_large_job_is_compiled(job):
    with mock.patch.object(jit, "plain_seconds_left", math.inf):
        job()
        assert jit.plain_seconds_left == 0
