"""How A-COA's standing moves with the reading of its paper: python benchmarks/readings.py STUDY OUT

STUDY is the finished study of docs/results/acoa-study.md, which has the rivals and the default
reading. The other readings run into OUT, with that study's first seed.
"""

import sys

from common import print_header, print_row

import taskschedule as ts
from taskschedule.bench.report import load_results
from taskschedule.bench.study import PAPER_PROCS
from taskschedule.bench.summary import Summary

READINGS: dict[str, dict[str, object]] = {
    "released": {"mutants": False, "ties": "cuckoos"},
    "mutants": {"ties": "cuckoos"},
    "radius": {"laying": "radius"},
}
RIVALS = ("aco", "dls", "etf", "mcp", "mcp-append")

if __name__ == "__main__":
    study, out = sys.argv[1:]
    entries = [(name, reading) for reading in READINGS for name in ("coa", "acoa")]
    algorithms = [f"{name}-{reading}={name}" for name, reading in entries]
    options = {
        f"{name}-{reading}.{key}": value
        for name, reading in entries
        for key, value in READINGS[reading].items()
    }
    rows = ts.run_study(ts.suite(), out, PAPER_PROCS, algorithms, options=options)
    known = [row | {"graph": row["graph"].removesuffix(".json")} for row in load_results(study)]
    summary = Summary(rows + known, is_as_paper=True)
    print_header("A-COA over", "its COA", *RIVALS)
    for ending in ("-released", "-mutants", "", "-radius"):
        means, _, highs = summary.estimate(summary.gains(f"acoa{ending}"))
        margins = highs - means
        places = map(summary.algorithms.index, (f"coa{ending}", *RIVALS))
        print_row(f"acoa{ending}", *(f"{means[p]:.1f} ± {margins[p]:.1f}" for p in places))
