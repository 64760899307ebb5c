"""Problems on which heuristics end far from the optimum.

    python benchmarks/hard.py DATA [planted] [random] [related] [shops] [stg100]

With another checkout on PYTHONPATH, it measures that one.
"""

import sys
from pathlib import Path

from common import geometric_mean, print_header, print_row, read_table

import taskschedule as ts

# The table, its column to compare with, and the seconds for each problem.
SETS = {
    "planted": ("optimal.csv", "optimum", 5),
    "random": ("reference.csv", "best_known", 5),
    "related": ("reference.csv", "saga_best", 5),
    "shops": ("best.csv", "high", 5),
    "stg100": ("best.csv", "high", 3),
}


def measure(folder: Path) -> None:
    table, column, seconds = SETS[folder.name]
    print_header(folder.name, "makespan", "bound", f"/ {column}", "/ bound", f"{column} / bound")
    rows, proven = [], 0
    for row in read_table(folder / table):
        found = ts.solve(ts.read(folder / row["file"]), row.get("procs"), time_limit=seconds)
        known, bound = float(row[column]), found.lower_bound
        assert bound <= known * (1 + 1e-6), "a bound is too high"
        rows.append((found.makespan / known, found.makespan / bound, known / bound))
        proven += found.optimal
        if not found.optimal:
            times = (f"{time:.6g}" for time in (found.makespan, bound))
            print_row(row["file"], *times, *(f"{ratio:.3f}" for ratio in rows[-1]))
    means = (f"{geometric_mean(ratios):.4f}" for ratios in zip(*rows, strict=True))
    above = sum(row[0] > 1 + 1e-6 for row in rows)
    print_row(f"all {len(rows)}", f"{above} above {column}", f"{proven} proven", *means)


if __name__ == "__main__":
    for name in sys.argv[2:] or SETS:
        measure(Path(sys.argv[1], name))
