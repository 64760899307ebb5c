"""Static charts for a paper: narrow, of a window of time, and with parts left out."""

from pathlib import Path

import pytest
from matplotlib.quiver import Quiver

import taskschedule as ts
from taskschedule.plot.saving import stacked_charts
from tests.conftest import ROOT

RESULT = ts.solve(ts.random_graph(30, 2, 2), 16, "heft")


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", ["report", "training"])
def test_a_column_wide_chart_keeps_its_plot_title_and_legend_whole(name):
    graph = ts.read(ROOT / "graphs" / f"{name}.json")
    figure = stacked_charts([ts.solve(graph, None if graph.machine else 2, "heft")], width=3.4)
    figure.draw_without_rendering()
    drawn, page = figure.get_tightbbox(), figure.bbox_inches
    assert page.width == 3.4 and page.contains(drawn.x0, drawn.y0) and page.contains(*drawn.max)
    assert figure.axes[0].get_position().width > 0.6


def test_a_window_shows_only_its_span():
    ax = ts.plot_gantt(RESULT, window=(100, 300))
    assert ax.get_xlim() == (100, 300) and "makespan" not in legend_of(ax)
    with pytest.raises(ts.InputError, match="must end after it starts"):
        ts.plot_gantt(RESULT, window=(5, 5))


@pytest.mark.parametrize("cores", [None, 2])
def test_idle_processors_arrows_and_the_chain_can_be_left_out(cores):
    problem = ts.Problem(
        ts.TaskGraph.from_edges({"a": 1, "b": 1}, [("a", "b", 1)]), ts.Machine(5, cores=cores)
    )
    schedule = ts.Schedule(problem, [1, 3], [0, 2], [1, 3])
    assert any(isinstance(artist, Quiver) for artist in ts.plot_gantt(schedule).collections)
    ax = ts.plot_gantt(schedule, idle=False, arrows=False, chain=False)
    assert [label.get_text()[:2] for label in ax.get_yticklabels()] == ["P1", "P3"]
    assert ax.get_yticks() == pytest.approx([0, 1]) and legend_of(ax) == ["makespan"]
    assert not any(isinstance(artist, Quiver) for artist in ax.collections)


def test_the_command_takes_them_and_html_refuses_them(cli):
    RESULT.save("s.json")
    cli("gantt s.json -o s.svg --width 3.4 --window ,200 --hide idle,chain")
    assert 'width="244.8pt"' in Path("s.svg").read_text()
    with pytest.raises(ts.InputError, match=r"are for \.png"):
        ts.save_gantt(RESULT, "s.html", width=3.4)
