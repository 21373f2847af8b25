import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from app.window.model.elements import Pick
from app.window.panels import _uv_drawing as drawing
from app.window.panels._distribution import Series, distribution_of
from nodes import Expr, Graph, Link, evaluate
from tests.app.window.drivers.panel_driver import PanelDriver
from tests.app.window.panels.test_spreadsheet import nothing, row_of_squares, strip


def spread(values):
    mesh = strip().with_attribute("w", "point", values)
    return distribution_of(mesh, Series("point", "w", "w"), Pick(mesh, "face", np.array([1])))


def test_bins_agree_with_numpy():
    values = np.array([-1.0, 0.13, 0.14, 2.71, 7.0])
    found = spread(values)
    assert found.counts.tolist() == np.histogram(values, 48)[0].tolist()
    assert found.picked_counts.tolist() == np.histogram(values[[1, 2, 4]], 48, (-1, 7))[0].tolist()


@pytest.mark.parametrize(
    ("values", "counts", "words"),
    [
        ([3, 3, 5, 6, 6], [2, 0, 1, 2], "from 3 to 6, mean 4.6"),
        ([2.5] * 5, [5], "from 2.5 to 2.5"),
        ([1.0, 1.0, np.nan, np.inf, 1.0], [3], "2 not finite"),
        ([True, False, True, True, True], [1, 4], "5 points"),
    ],
)
def test_awkward_values_are_counted(values, counts, words):
    found = spread(values)
    assert found.counts.tolist() == counts
    assert words in found.summary


def test_a_histogram_picks_its_bars_and_follows_the_model(artist):
    graph = row_of_squares(6).with_input("store", "whole", True)
    user = PanelDriver(artist, graph.with_input("store", "value", Expr("index // 2")))
    panel = user.open("Histogram")
    user.choose(panel.choice, "face: weight")
    user.settle()
    assert panel.shown.counts.tolist() == [2, 2, 2]
    chart = panel.chart
    user.drag(chart.canvas, chart.pixel_at(2, 1), chart.pixel_at(1, 1))
    user.settle()
    assert user.picked.elements.tolist() == [2, 3, 4, 5]
    assert panel.shown.picked_counts.tolist() == [0, 2, 2]
    user.scene.select(["grid"])
    user.type("columns", "7")
    user.settle()
    assert panel.shown.counts.tolist() == [2, 2, 2, 1]


def test_the_timing_chart_scrolls_and_selects_nodes(artist):
    graph, last = Graph().with_node("<b>box", "box"), "<b>box"
    for step in range(30):
        graph = graph.with_node(f"<i>{step}", "transform", mesh=Link(last), translate=[1, 0, 0])
        last = f"<i>{step}"
    user = PanelDriver(artist, graph.with_output(Link(last)))
    panel = user.open("Timing")
    reports = user.window.result.outcome.reports
    assert dict(panel.rows) == dict(reports)
    assert len(reports) == 31
    seconds = [report.seconds for _, report in panel.rows]
    assert seconds == sorted(seconds, reverse=True)
    user.wheel(panel.chart, -1)
    top = panel.scroll_bar.value()
    assert top == 3
    wanted = panel.rows[top + 1][0]
    user.click(panel.chart.canvas, panel.chart.pixel_at(seconds[0] / 2, top + 1))
    assert user.page.node_id == wanted


def test_many_uv_lines_become_the_pixels_that_they_cross(monkeypatch):
    mesh = evaluate(Graph().with_node("it", "grid", columns=2, rows=2))
    monkeypatch.setattr(drawing, "MOST_SHAPES", 0)
    frame = drawing.Frame(0.25, 0.25, 0.75, 0.75, 11, 11)
    cross = np.zeros((11, 11), bool)
    cross[5], cross[:, 5] = True, True
    assert np.array_equal(drawing.uv_drawing(mesh, nothing(mesh), frame, None).edges.pixels, cross)


def test_the_uv_view_shows_the_pick_and_is_navigated(artist):
    user = PanelDriver(artist, row_of_squares(4))
    panel = user.open("UV")
    user.picked.set("face", [0])
    user.settle()
    assert len(panel.shown.edges.lines) == 16
    corners = set(map(tuple, panel.shown.picked_edges.lines.reshape(-1, 2).round(4).tolist()))
    assert corners == {(0, 0), (0.25, 0), (0.25, 1), (0, 1)}
    whole = panel.shown.frame
    user.wheel(panel.chart, 2)
    user.settle()
    near = panel.shown.frame
    assert near.right - near.left < 0.9 * (whole.right - whole.left)
    user.click(panel.frame_button)
    user.settle()
    assert panel.shown.frame == pytest.approx(whole)
    bare = user.graph.with_node("bare", "remove_attribute", mesh=Link("grid"), name="uv")
    user.window.session.open(bare.with_output(Link("bare")))
    user.settle()
    assert "no UVs" in panel.summary.text()


def test_panels_out_of_sight_do_nothing_and_then_catch_up(tower):
    user = PanelDriver(tower)
    sheet = user.open("Spreadsheet")
    user.turn_to("Nodes")
    table, parameters = sheet.view.table, user.window.docks["Parameters"].widget()
    page = parameters.page
    user.type("height", "3")
    user.wait()
    user.qtbot.wait(50)
    assert sheet.view.table is table
    assert parameters.page is page
    assert not any(user.window.docks[title].widget().built for title in ("Histogram", "UV"))
    assert user.open("Spreadsheet").view.table.mesh.positions[:, 1].max() == 3.5
    assert user.open("Parameters").page.editors["height"].value == 3


def test_the_window_loads_without_pyqtgraph():
    code = "import sys, app.window.main_window; sys.exit('pyqtgraph' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def ramp(artist):
    user = PanelDriver(artist, Graph().with_node("it", "ramp"))
    user.scene.select(["it"])
    return user, user.page.editors["stops"]


def stops(user):
    return np.array(user.graph.nodes["it"].inputs["stops"])


def test_a_ramps_stops_are_added_dragged_and_removed(artist):
    user, editor = ramp(artist)
    canvas, at = editor.chart.canvas, editor.chart.pixel_at
    user.drag(canvas, at(0.3, 0.8), at(0.6, 0.2))
    assert stops(user) == pytest.approx(np.array([[0, 0], [1, 1], [0.6, 0.2]]), abs=0.02)
    user.drag(canvas, at(1, 1), at(1, 0.5) + QPoint(15, 0))
    assert stops(user)[1] == pytest.approx([1, 0.5], abs=0.02)
    assert user.history.count() == 2
    user.click(canvas, at(0, 0), button=Qt.MouseButton.RightButton)
    assert stops(user)[:, 0] == pytest.approx([1, 0.6], abs=0.02)


def test_a_ramp_turns_to_colours_and_takes_numbers_and_expressions(artist):
    user, editor = ramp(artist)
    user.choose(editor.kind, "Colours")
    user.qtbot.waitUntil(lambda: editor.chart.view.x() < 10)  # The axis of values makes way.
    user.click(editor.chart.canvas, editor.chart.pixel_at(0.5, 0.5))
    assert stops(user)[2] == pytest.approx([0.5] * 4, abs=0.01)
    user.type("stops", "0.25", component=1)
    assert 0.25 in stops(user)[2]
    user.type("stops", "1 / 8", component=1)
    assert "1 / 8" in user.graph.nodes["it"].inputs["stops"].text
