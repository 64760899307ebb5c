"""Each paper's main claim, measured: python benchmarks/claims.py OUT [acoa ics pcs cscf icspm]

Rows are kept in OUT, so that an interrupted run goes on.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from common import print_header, print_row

from taskschedule.bench.function_report import FunctionSummary, tally
from taskschedule.bench.function_study import run_function_study
from taskschedule.bench.labels import methods_by_label
from taskschedule.bench.statistics import with_ties
from taskschedule.bench.store import Row
from taskschedule.optimize.catalogue import expand

Settings = dict[str, dict[str, object]]  # the options of each NAME or LABEL=NAME


def rows_of(out: Path, group: str, dim: int, runs: int, budget: int, who: Settings) -> list[Row]:
    options = {
        f"{entry.partition('=')[0]}.{key}": value
        for entry, settings in who.items()
        for key, value in settings.items()
    }
    sizes = {"dim": dim, "runs": runs, "max_evals": budget}
    return run_function_study([group], list(who), out, options=options, **sizes)


def study(
    out: Path, group: str, dim: int, runs: int, budget: int, who: Settings
) -> FunctionSummary:
    rows = rows_of(out, group, dim, runs, budget, who)
    return FunctionSummary(rows, expand([group]), list(methods_by_label(who)))


def score(summary: FunctionSummary, method: str, baseline: str) -> str:
    return " / ".join(map(str, tally(summary.verdicts(baseline), summary.methods.index(method))))


def print_means(summary: FunctionSummary, baselines: Sequence[str] = ()) -> None:
    print_header("mean error", *summary.methods)
    for name, means in zip(summary.functions, summary.means, strict=True):
        print_row(name, *(f"{mean:.2g}" for mean in means))
    print_row("best, ties included", *(summary.ranks == summary.ranks.min(1)[:, None]).sum(0))
    for baseline in baselines:
        tallies = (score(summary, m, baseline) if m != baseline else "" for m in summary.methods)
        print_row(f"better / same / worse than {baseline}", *tallies)


def acoa(out: Path) -> None:
    who: Settings = {"coa": {}, "acoa": {}}
    who |= {f"{name}-radius={name}": {"laying": "radius"} for name in who}
    for group in ("acoa", "acoa-rotated"):
        summary = study(out / group, group, 30, 30, 40_000, who)
        print_means(summary, ["coa", "coa-radius"])
        for laying, pair in (("box", [0, 1]), ("radius", [2, 3])):
            basic, adaptive = np.transpose([with_ties(means) for means in summary.means[:, pair]])
            scale = np.where(basic > 0, basic, np.where(adaptive > 0, adaptive, 1))
            gains = 100 * (basic - adaptive) / scale
            print(f"{laying}: acoa's mean gain {gains.mean():.1f}%, median {np.median(gains):.1f}%")


def ics(out: Path) -> None:
    who: Settings = {"cs": {"discovery": 0.1, "alpha": 0.25}, "ics": {}}  # the paper's Table 2
    print_means(study(out / "ics", "ics", 10, 30, 50_000, who), ["cs"])


def pcs(out: Path) -> None:
    who: Settings = {"cs": {"population": 40, "discovery": 0.2}, "pcs2=pcs": {"searches": 2}}
    for searches in (4, 8):
        for cut in ("gradual", "moderate", "sudden"):
            who[f"pcs{searches}-{cut}=pcs"] = {"searches": searches, "discard": cut}
    print_header("successes", *methods_by_label(who))
    for budget, runs in ((8_000, 20), (40_000, 20), (160_000, 10)):
        summary = study(out / f"pcs-{budget}", "pcs", 2, runs, budget, who)
        print_row(
            f"{budget:,} evaluations", *(f"{s:.0f}%" for s in summary.successes(1e-6).mean(0))
        )
    # The paper's terms: 2,000 generations, whatever the number of searches that are still running.
    rates = []
    for entry, active in zip(who, (1, 1.5, None, 2.4, None, None, 3.75, None), strict=True):
        if active:
            budget, folder = round(2000 * 80 * active), out / f"pcs-generations-{active}"
            summary = study(folder, "pcs", 2, 10, budget, {entry: who[entry]})
        rates.append(f"{summary.successes(1e-6).mean():.0f}%" if active else "")
    print_row("2,000 generations", *rates)


def cscf(out: Path) -> None:
    who: Settings = {"cs": {"population": 30, "discovery": 0.75}}  # the paper's Table 1
    who |= {"cscf": {}, "cscf-own=cscf": {"contest": "own"}, "acs": {}}
    print_means(study(out / "cscf", "cec2005", 30, 10, 300_000, who), ["cs", "cscf"])


def icspm(out: Path) -> None:
    """With section 6.2's 1,000 nests for CS, and iCSPM as its case 8."""
    who: Settings = {"cs": {"population": 1000}, "icspm": {}, "ihs": {}, "iga": {}}
    equal = rows_of(out / "icspm", "icspm", 10, 10, 100_000, who)
    print_means(FunctionSummary(equal, expand(["icspm"]), list(who)), ["cs", "icspm"])
    # The paper's 10,000 generations, which iHS has had. CS gets as many evaluations as iCSPM.
    long = [row for row in equal if row["algorithm"] == "ihs"]
    for name, budget in (("cs", 2_601_000), ("icspm", 2_601_000), ("iga", 1_000_100)):
        long += rows_of(out / f"icspm-{name}", "icspm", 10, 10, budget, {name: who[name]})
    print_means(FunctionSummary(long, expand(["icspm"]), list(who)), ["cs", "icspm"])


if __name__ == "__main__":
    claims = {claim.__name__: claim for claim in (acoa, ics, pcs, cscf, icspm)}
    for name in sys.argv[2:] or claims:
        claims[name](Path(sys.argv[1]))
