"""Graphs with long transfers: python benchmarks/dear.py DATA [default] [bound] [copies] [fresh]

`fresh` needs no reference values, and draws graphs of the same kind. With another checkout on
PYTHONPATH, it measures that one.
"""

import sys
from pathlib import Path

from common import geometric_mean, print_header, print_row, read_table

import taskschedule as ts

FRESH = (64, 5, 5), (128, 10, 3), (128, 5, 15), (256, 10, 5), (256, 5, 3), (256, 5, 10)
FRESH += (512, 10, 10), (512, 5, 15)


def solved(data: Path, procs: str, **keywords: object) -> list[tuple[dict[str, str], ts.Result]]:
    rows = [row for row in read_table(data / "dear" / "reference.csv") if row["procs"] == procs]
    return [(r, ts.solve(ts.read(data / "dear" / r["file"]), int(procs), **keywords)) for r in rows]


def mean(ratios: object) -> str:
    return f"{geometric_mean(ratios):.3f}"


def default(data: Path) -> None:
    print_header("processors", "makespan / best known", "/ bound", "seconds", "most over 8")
    runs = {procs: solved(data, procs) for procs in ("8", "64")}
    for procs, pairs in runs.items():
        both = zip(pairs, runs["8"], strict=True)
        print_row(
            procs,
            mean(found.makespan / float(row["best_known"]) for row, found in pairs),
            mean(found.makespan / found.lower_bound for _, found in pairs),
            f"{sum(found.seconds for _, found in pairs):.1f}",
            f"{max(many.makespan / few.makespan for (_, many), (_, few) in both):.3f}",
        )


def bound(data: Path) -> None:
    print_header("10 s on 64", "makespan / best known", "/ bound", "bound / the reference's")
    pairs = solved(data, "64", time_limit=10)
    print_row(
        "all",
        mean(found.makespan / float(row["best_known"]) for row, found in pairs),
        mean(found.makespan / found.lower_bound for _, found in pairs),
        mean(found.lower_bound / float(row["lower_bound"]) for row, found in pairs),
    )


def copies(data: Path) -> None:
    print_header("with copies", "makespan / reference", "/ without", "/ bound", "time / without")
    for procs in ("8", "64"):
        pairs = solved(data, procs, duplicate=True)
        rows = [
            (row, found, plain)
            for (row, found), (_, plain) in zip(pairs, solved(data, procs), strict=True)
        ]
        assert all(found.makespan <= plain.makespan for _, found, plain in rows)
        print_row(
            procs,
            mean(
                f.makespan / min(float(r["best_known"]), float(r["with_copies"])) for r, f in pairs
            ),
            mean(found.makespan / plain.makespan for _, found, plain in rows),
            mean(found.makespan / found.lower_bound for _, found in pairs),
            mean(found.seconds / plain.seconds for _, found, plain in rows),
        )


def fresh(_: Path) -> None:
    print_header("graph", "on 8", "on 64", "bound on 64", "seconds")
    for seed, shape in enumerate(FRESH, 4000):
        graph = ts.random_graph(*shape, seed)
        few, many = ts.solve(graph, 8), ts.solve(graph, 64)
        times = few.makespan, many.makespan, many.lower_bound, few.seconds + many.seconds
        print_row(graph.name, *(f"{time:.5g}" for time in times))


if __name__ == "__main__":
    for name in sys.argv[2:] or ("default", "bound", "copies", "fresh"):
        globals()[name](Path(sys.argv[1]))
