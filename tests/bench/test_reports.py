import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import taskschedule as ts
from taskschedule.bench import statistics
from taskschedule.bench.figures import Figures
from taskschedule.bench.function_report import FunctionSummary
from taskschedule.bench.summary import Summary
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
    assert float(table("out/tables/improvement.csv")[1]["heft"]) == pytest.approx(
        100 - 100 * 0.9 ** (7 / 8)
    )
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
        by_case = {}
        for row in (row for row in saved if row["algorithm"] == name):
            by_case.setdefault((row["graph"], row["procs"]), []).append(float(row["nsl"]))
        logs = [np.log(np.mean(seeds)) for seeds in by_case.values()]
        assert mean == pytest.approx(np.exp(np.mean(logs)))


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


def test_errors_within_1e_8_are_ties():
    def summary(step):
        rows = [
            {"function": "f", "algorithm": name, "seed": seed, "error": error, "curve": "0 " * 40}
            for seed in range(8)
            for name, error in (("a", 5 + seed * 1e-12), ("b", 5 + seed * 1e-12 + step))
        ]
        compared = FunctionSummary(rows, ["f"], ["a", "b"])
        return compared.verdicts("a")[0, 1][1], compared.ranks.tolist()

    assert summary(9e-9) == ("same", [[1.5, 1.5]])
    assert summary(2e-8) == ("worse", [[1, 2]])


def test_intervals_take_graphs_as_the_sample():
    values = np.random.default_rng(0).normal(size=(7, 1))
    low, high = stats.ttest_1samp(values[:, 0], 0).confidence_interval()
    for copies in (1, 6):
        mean, margin = statistics.mean_and_margin(
            values.repeat(copies, axis=0), np.arange(7).repeat(copies)
        )
        assert [*(mean - margin), *(mean + margin)] == pytest.approx([low, high])
    assert np.isnan(statistics.mean_and_margin(values, np.zeros(7))[1]).all()


@pytest.mark.parametrize(("runs", "ends"), [(5, None), (6, (1, 6)), (10, (2, 9)), (30, (10, 21))])
def test_the_interval_of_a_median(runs, ends):
    assert statistics.median_interval(np.arange(runs, 0, -1)) == ends


def rows_of(shapes):
    measures = {"seed": 0, "makespan": 9, "speedup": 2, "seconds": 0.1, "parallelism": 3}
    return [
        {"graph": f"g{k}", "procs": p, "algorithm": a, "tasks": tasks, "ccr": ccr, "nsl": 1 + k}
        | measures
        for k, (tasks, ccr) in enumerate(shapes)
        for p in (2, 4)
        for a in ("heft", "mcp")
    ]


@pytest.mark.parametrize(
    ("shapes", "joined", "points"),
    [
        ([(n, ccr) for n in (8, 16, 32) for ccr in (1, 5)], [True, True, True], 3),
        ([(8, 0.3), (16, 0.30001), (32, 0.30002)], [True, False, False], 3),
        ([(n, 1 / n) for n in range(10, 22)], [True, False, False], 12),
        ([(n, n % 7 + 1 / n) for n in range(10, 40)], [True, False, False], 5),
    ],
)
def test_only_controlled_factors_are_joined(shapes, joined, points):
    summary = Summary(rows_of(shapes))
    axes = Figures(summary, "mcp").by_factors(summary.series("nsl"), "NSL").axes[:3]
    assert [ax.lines[0].get_linestyle() != "None" for ax in axes] == joined
    assert len(axes[1].lines[0].get_xdata()) == points
    assert sum(cases.sum() for cases in summary.groups("ccr").values()) == 2 * len(shapes)
    heft, mcp = axes[0].lines
    assert mcp.get_linewidth() > heft.get_linewidth()
    (_, low), (_, high) = axes[0].collections[0].get_segments()[0]
    estimate = summary.estimate(summary.series("nsl"), is_paired=True)
    assert (low, high) == pytest.approx((estimate.low[0], estimate.high[0]))


def test_a_report_features_an_algorithm_and_shows_every_setting(cli):
    shutil.copytree(SAVED / "study_v1_labelled", "out")
    cli("report out")
    assert {row["algorithm"] for row in table("out/tables/improvement_intervals.csv")} == {"few"}
    settings = {row["setting"]: row["value"] for row in table("out/tables/settings.csv")}
    assert (settings["procs"], settings["max_evals"], settings["latency"]) == ("2, 3", "900", "2")
    few = table("out/tables/algorithms.csv")[-1]
    assert (few["label"], few["algorithm"], few["seeds"]) == ("few", "acoa", "0, 1")
    assert "population=6" in few["parameters"] and "ties=eggs" in few["parameters"]
    for figure in Path("out/figures").glob("*.pdf"):
        assert b"/Type3" not in figure.read_bytes() and b"/FontFile2" in figure.read_bytes()
    assert Path("out/figures/improvement_by_factor.pdf").exists()
    cli("report out --feature HEFT")
    assert {row["algorithm"] for row in table("out/tables/improvement_intervals.csv")} == {"heft"}
    assert "use --feature" in cli("report out --baseline heft", 2).stderr


def test_damaged_settings_do_not_cost_the_report(cli):
    shutil.copytree(SAVED / "study_v1", "out")
    Path("out/study.json").write_text("[]")
    assert "the report lacks the settings" in cli("report out").stderr
    assert len(table("out/tables/overall.csv")) == 2


def test_report_rebuilds_the_folder_of_optimize(cli):
    sizes = "--dim 3 --runs 6 --max-evals 900 --tolerance 5 --baseline near"
    cli(f"optimize sphere,camel -a coa,near=coa --set near.laying=radius {sizes} -o out")
    written = Path("out/report.html").read_text()
    assert "better than near" in written and "laying=radius" in written
    for made in ("figures", "tables"):
        shutil.rmtree(f"out/{made}")
    Path("out/report.html").unlink()
    cli("report out")
    assert Path("out/report.html").read_text() == written
    assert "use --baseline" in cli("report out --feature coa", 2).stderr
    lines = Path("out/results.csv").read_text().splitlines(keepends=True)
    Path("out/results.csv").write_text("".join(lines[:-1]))
    Path("out/study.json").unlink()
    assert "1 run left out" in cli("report out --baseline coa").stderr
    page = Path("out/report.html").read_text()
    assert "Runs: 5 to 6" in page and "1 run left out" in page and "better than coa" in page


def test_a_study_of_functions_of_format_version_1_opens(cli):
    shutil.copytree(SAVED / "functions_v1", "out")
    cli("report out")
    first = table("out/tables/errors.csv")[0]
    gains = [
        float(row["error"])
        for row in table("out/results.csv")
        if (row["function"], row["algorithm"]) == ("sphere", "acoa")
    ]
    assert (first["function"], first["algorithm"]) == ("sphere", "acoa")
    assert float(first["mean"]) == pytest.approx(np.mean(gains))


@pytest.mark.parametrize("method", ["acoa", "coa", "cscf", "pcs"])
def test_the_released_optimisers_are_within_reach(method):
    options = {"contest": "own"} if method == "cscf" else {}
    rows = [r for r in table(SAVED / "functions_v1" / "results.csv") if r["algorithm"] == method]
    for row in rows:
        function, seed = ts.benchmark_function(row["function"], 4), int(row["seed"])
        result = ts.minimize(function, function.bounds, method, 3000, seed, options=options)
        assert result.fun == pytest.approx(float(row["value"]))
    assert len(rows) == 4
