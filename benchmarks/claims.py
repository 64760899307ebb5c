"""Each paper's main claim, measured: python benchmarks/claims.py OUT [acoa ics pcs cscf icspm]

Rows are kept in OUT, so that an interrupted run goes on.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import print_header, print_row

from taskschedule.bench.function_report import FunctionSummary, tally
from taskschedule.bench.function_study import run_function_study
from taskschedule.bench.statistics import gain
from taskschedule.optimize.catalogue import expand


def study(out: Path, functions: list[str], methods: list[str], **settings: Any) -> FunctionSummary:
    rows = run_function_study(functions, methods, out, **settings)
    return FunctionSummary(rows, expand(functions), methods)


def score(summary: FunctionSummary, method: str, baseline: str) -> str:
    return " / ".join(map(str, tally(summary.verdicts(baseline), summary.methods.index(method))))


def print_means(summary: FunctionSummary, baseline: str) -> None:
    print_header("mean error", *summary.methods)
    for name, means in zip(summary.functions, summary.errors.mean(axis=2), strict=True):
        print_row(name, *(f"{mean:.2g}" for mean in means))
    tallies = (score(summary, m, baseline) if m != baseline else "" for m in summary.methods)
    print_row(f"better / same / worse than {baseline}", *tallies)


def acoa(out: Path) -> None:
    print_header("functions", "mean gain of acoa", "median gain", "better / same / worse")
    for group in ("acoa", "acoa-rotated"):
        summary = study(out / group, [group], ["coa", "acoa"], dim=30, runs=10, max_evals=40_000)
        basic, adaptive = summary.errors.mean(axis=2).T
        gains = gain(adaptive, basic)
        print_row(
            group, f"{gains.mean():.1f}%", f"{np.median(gains):.1f}%", score(summary, "acoa", "coa")
        )


def ics(out: Path) -> None:
    settings = {"dim": 10, "runs": 10, "max_evals": 50_000}
    options = {"cs.discovery": 0.1, "cs.alpha": 0.25}  # the paper's Table 2
    print_means(study(out / "ics", ["ics"], ["cs", "ics"], options=options, **settings), "cs")


def pcs(out: Path) -> None:
    print_header("successes", "160,000 evaluations", "8,000 evaluations")
    for searches in (1, 2, 4, 8):
        method = "pcs" if searches > 1 else "cs"
        options = {"searches": searches} if searches > 1 else {"population": 40, "discovery": 0.2}
        rates = []
        for budget, runs in ((160_000, 5), (8_000, 20)):
            settings = {"dim": 2, "runs": runs, "max_evals": budget, "options": options}
            summary = study(out / f"pcs{searches}-{budget}", ["pcs"], [method], **settings)
            rates.append(f"{(summary.errors <= 1e-6).mean():.0%}")
        print_row(method if searches == 1 else f"pcs, {searches} searches", *rates)


def cscf(out: Path) -> None:
    functions = ["cec2005-f1", "cec2005-f6", "cec2005-f9", "cec2005-f10"]
    settings = {"dim": 30, "runs": 4, "max_evals": 300_000}
    options = {"cs.population": 30, "cs.discovery": 0.75}  # the paper's Table 1
    print_means(
        study(out / "cscf", functions, ["cs", "cscf", "acs"], options=options, **settings), "cs"
    )


def icspm(out: Path) -> None:
    methods, options = ["cs", "icspm", "ihs", "iga"], {"icspm.migration_rate": 0.1}
    settings = {"dim": 10, "runs": 4, "max_evals": 100_000, "options": options}
    print_means(study(out / "icspm", ["icspm"], methods, **settings), "cs")
    functions = [f"icspm-f{number}" for number in (1, 11, 12, 13, 14, 15)]
    settings |= {"runs": 2, "max_evals": 1000 + 10_000 * 260}  # the paper's 10,000 generations
    print_means(study(out / "icspm-long", functions, ["icspm"], **settings), "icspm")


if __name__ == "__main__":
    claims = {claim.__name__: claim for claim in (acoa, ics, pcs, cscf, icspm)}
    for name in sys.argv[2:] or claims:
        claims[name](Path(sys.argv[1]))
