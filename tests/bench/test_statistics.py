"""The means, intervals and groups of a study's report, and studies of totals and fronts."""

import numpy as np
import pytest

import taskschedule as ts
from taskschedule.bench import report
from taskschedule.bench.summary import Summary
from tests.conftest import ROOT


def rows_of(makespans, **traits):
    """Rows for makespans by graph and algorithm, on graphs whose critical paths are 1."""
    return [
        {"graph": f"g{graph}", "procs": 2, "algorithm": name, "seed": 0, "seconds": 1}
        | {"makespan": time, "nsl": time, "speedup": 1, "tasks": 9, "ccr": 1, "parallelism": 1}
        | {key: values[graph] for key, values in traits.items()}
        for graph, times in enumerate(makespans)
        for name, time in zip("ab", times, strict=True)
    ]


def test_two_algorithms_cannot_each_be_worse_than_the_other():
    rows = rows_of([(1, 2), (3, 1)])
    (_, _, a_over_b), (_, b_over_a, _) = Summary(rows).improvements().rows
    assert (1 - a_over_b / 100, 1 - b_over_a / 100) == pytest.approx((1.5**0.5, 1.5**-0.5))
    (_, _, a_over_b), (_, b_over_a, _) = Summary(rows, is_as_paper=True).improvements().rows
    assert (a_over_b, b_over_a) == pytest.approx((-75, -100 / 6))


def test_intervals_in_figures_leave_out_how_the_graphs_differ():
    summary = Summary(rows_of([(1, 1.1), (9, 9.9), (1.2, 1.32)]))
    nsl = summary.series("nsl")
    apart, paired = summary.estimate(nsl), summary.estimate(nsl, is_paired=True)
    assert apart.low.tolist() == [1, 1] and apart.high.min() > 9
    assert np.allclose(paired.low, paired.high) and np.allclose(paired.mean, apart.mean)


def test_families_and_heterogeneity_are_factors_only_where_they_vary():
    rows = rows_of([(1, 2)] * 3, family=["fft", "gauss", "fft"], heterogeneity=[1, 1, 1])
    summary = Summary(rows)
    assert list(summary.factors)[4:] == ["family"]
    assert summary.groups("family")["fft"].tolist() == [True, False, True]


def test_rows_have_their_totals_their_family_and_their_heterogeneity(tmp_path):
    fft, plain = ts.structured_graph("fft", 16), ts.random_graph(20)
    graphs = [
        fft.on(ts.random_machine(fft, 4, 1).replace(prices=2)),
        plain.on(ts.Machine(4, prices=1)),
    ]
    rows = ts.run_study(graphs, tmp_path, algorithms=["heft", "etf"], workers=1)
    assert {(row["family"], row["heterogeneity"]) for row in rows} == {("fft", 1), ("random", 0)}
    assert [row["total_cost"] for row in rows if row["tasks"] == 20] == [plain.weights.sum()] * 2
    assert (tmp_path / "tables" / "total_cost_by_family.csv").exists()


def test_a_study_compares_fronts_by_hypervolume(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda *_: None)
    machine = ts.Machine(speeds=[1, 2], prices=[1, 4])
    keywords = {"algorithms": ["heft", "auto"], "machine": machine, "workers": 1}
    auto, heft = ts.run_study([ts.random_graph(6, 0.2, 1)], tmp_path, pareto="cost", **keywords)
    assert len(heft["front"]) == 1 < len(auto["front"])
    assert 0 < heft["hypervolume"] < auto["hypervolume"] <= 1


def test_a_study_of_format_version_3_opens():
    rows = report.load_results(ROOT / "tests" / "saved" / "study_v3")
    assert [row[0] for row in Summary(rows).overall().rows] == ["auto", "moheft", "heft"]
