import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

from taskschedule.bench import statistics
from taskschedule.bench.tables import Table
from tests.conftest import SAVED


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_the_report_is_rebuilt_from_results_alone(cli):
    Path("out").mkdir()
    lines = [
        "graph,procs,algorithm,seed,makespan,nsl,speedup,lower_bound,evaluations,seconds,tasks,edges,ccr,parallelism"
    ]
    for graph in range(8):
        runs = [("heft", 0, 100), ("<i>", 0, 80 if graph else 100), ("<i>", 1, 100)]
        lines += [f"g{graph},2,{a},{seed},{m},{m / 50},2,50,1,0.1,9,9,1,3" for a, seed, m in runs]
    Path("out/results.csv").write_text("\n".join([*lines, "g9,2,heft,0,1,1,1,1,1,1,9,9,1,3\n"]))
    cli("report out")
    assert float(table("out/tables/improvement.csv")[1]["heft"]) == pytest.approx(10 * 7 / 8)
    (duel,) = table("out/tables/paired_tests.csv")
    assert (duel["wins"], duel["ties"], duel["losses"]) == ("0", "1", "7")
    assert float(duel["p"]) == pytest.approx(2 / 2**7)
    assert float(table("out/tables/nsl_by_ccr.csv")[0]["heft"]) == 2
    page = Path("out/report.html").read_text()
    assert page.count("data:image/png") == 5 and "<i>" not in page and "1 more case" in page
    assert len(list(Path("out/figures").iterdir())) == 10


def test_a_study_of_format_version_1_still_opens(cli):
    shutil.copytree(SAVED / "study_v1", "out")
    cli("report out")
    means = {row["algorithm"]: float(row["NSL"]) for row in table("out/tables/overall.csv")}
    saved = table("out/results.csv")
    assert means.keys() == {"heft", "acoa"}
    for name, mean in means.items():
        own = [float(row["nsl"]) for row in saved if row["algorithm"] == name]
        assert mean == pytest.approx(np.mean(own))


def test_tables_escape_names():
    odd = Table("t", "", ["name", "x"], [["a_b|$%", 0.5]], ".1f")
    assert odd.markdown().splitlines()[2] == r"| a\_b\|\$% | 0.5 |"
    assert r"a\_b\textbar{}\$\% & 0.5 \\" in odd.latex()


def test_holm():
    assert statistics.holm([0.01, 0.04, 0.03, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.9])


def test_rank_sum():
    assert statistics.rank_sum(np.arange(4), np.arange(4) + 9) == (pytest.approx(2 / 70), True)
    assert statistics.rank_sum(np.zeros(4), np.zeros(4))[0] == 1


def test_optimize(cli):
    printed = cli(
        "optimize sphere,camel -a coa,tlbo --dim 5 --runs 5 --max-evals 6000 -o out"
    ).stdout
    coa, tlbo = table("out/tables/errors.csv")[:2]
    errors = [
        float(row["error"])
        for row in table("out/results.csv")
        if (row["function"], row["algorithm"]) == ("sphere", "coa")
    ]
    assert (float(coa["mean"]), float(coa["SD"])) == pytest.approx(
        (np.mean(errors), np.std(errors, ddof=1))
    )
    assert (tlbo["rank"], tlbo["success %"], tlbo["vs coa"]) == ("1.0", "100.0", "better")
    assert "better" in printed and Path("out/figures/convergence1.png").exists()
