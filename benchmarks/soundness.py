"""Are our bounds true? python benchmarks/soundness.py [PROBLEMS] [CONSTRAINED] [WORKERS]

Each bound is held against brute force and against searches that do not use CP-SAT. It tries so
many plain problems, and so many with cores, memory, releases and the like.
The exit status is 1 if a bound was false.
"""

import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from awkward import awkward_problem
from brute_force import brute_force
from common import print_header, print_row

import taskschedule as ts
from taskschedule.bounds.one_place.bound import SUPPORTS as ONE_PLACE_SUPPORTS
from taskschedule.bounds.one_place.bound import OnePlaceBound
from taskschedule.bounds.thorough import stronger_bounds
from taskschedule.schedulers.proof.prover import SUPPORTS, prove
from taskschedule.schedulers.run import Run

PROOF_WORK = 0.01  # CP-SAT's deterministic seconds
ONE_PLACE_WORK = 0.05  # seconds of a typical core
# Two sums of the same 40 fractions may differ by this share. Whole weights get no allowance.
ROUNDING = 5e-15


class Outcome(NamedTuple):
    seed: int
    kind: str
    covered: bool  # by brute force
    proofs: int
    false: int


def trial(seed: int, is_constrained: bool = False) -> Outcome:
    """Every fifth problem has ports. Brute force on free links then gives a floor only."""
    kind, free = awkward_problem(seed, is_constrained)
    problem = ts.Problem(free.graph, free.machine.replace(links="port")) if seed % 5 == 4 else free
    given = {"graph": problem.graph, "machine": problem.machine, "seed": seed, "threads": 1}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        searched = ts.solve(
            **given,
            max_evals=3000 if is_constrained or problem.has_ports else 10_000,
            options={"proof": False},
        )
        solved = ts.solve(**given, max_evals=200, options={"effort": PROOF_WORK / 0.3})
        run = Run(problem, seed)
        run.adopt_bounds([run.bounds, *stronger_bounds(problem, run.bounds, lambda: True)][-1])
        if problem.features in ONE_PLACE_SUPPORTS:
            one_place = OnePlaceBound(problem, run.bounds, lambda: np.inf, threads=1)
            one_place.advance(ONE_PLACE_WORK, lambda: True)
            run.adopt_bounds(one_place.bounds())
        own_bound = run.bounds.value
        run.offer(ts.solve(**given, algorithm="ga", max_evals=1))  # a random order
        if problem.features in SUPPORTS:
            prove(run, PROOF_WORK, np.inf)
    forced, covered = brute_force(free, 200_000 if len(problem.graph) <= 10 else 20_000)
    shortest = min(
        np.inf if problem.has_ports else forced,
        searched.makespan,
        solved.makespan,
        run.best.makespan,
    )
    bounds = [searched.lower_bound, solved.lower_bound, own_bound, run.bounds.value]
    false = sum(bound > shortest * (1 + ROUNDING * (not run.bounds.whole)) for bound in bounds)
    false += sum("contradict" in str(warning.message) for warning in said)
    false += covered and shortest < forced * (1 - ROUNDING)  # brute force itself is at fault
    return Outcome(
        seed,
        kind + ", constrained" * is_constrained + ", ports" * problem.has_ports,
        covered,
        solved.optimal + run.is_proven(),
        false,
    )


def main(plain: int = 20_000, constrained: int = 5000, workers: int = 2) -> int:
    by_kind = defaultdict(list)
    with ProcessPoolExecutor(workers) as pool:
        flags = [False] * plain + [True] * constrained
        for outcome in pool.map(trial, range(len(flags)), flags, chunksize=20):
            by_kind[outcome.kind].append(outcome)
            if outcome.false:
                print(f"false bound: seed {outcome.seed}, {outcome.kind}", flush=True)
    everything = [outcome for outcomes in by_kind.values() for outcome in outcomes]
    print_header("weights", "problems", "by brute force", "proofs", "false bounds")
    for kind, outcomes in [*sorted(by_kind.items()), ("all", everything)]:
        sums = np.sum([outcome[2:] for outcome in outcomes], axis=0)
        print_row(kind, *(f"{count:,}" for count in (len(outcomes), *sums)))
    return int(any(outcome.false for outcome in everything))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
