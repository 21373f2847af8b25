"""The walk in docs/tutorial.md, step by step."""

import numpy as np
import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from geomcore import read_mesh
from geomcore.query import measure
from nodes import Graph, evaluate, load_graph
from tests.app.window.drivers.tool_driver import CTRL, ToolDriver


def volume(mesh):
    return measure.signed_volumes(mesh).sum()


def test_a_planter_from_a_box(artist, tmp_path):
    user = ToolDriver(artist, Graph(), drawn=True)
    user.canvas.setFocus()
    user.press("Tab")
    QTest.keyClicks(QApplication.focusWidget(), "box")
    user.press("Return")
    user.wait()
    user.come_back()
    user.key("Home")

    user.pick((0, 0.5, 0))
    mesh = user.enter("S 1.5")
    frustum = (1 + 1.5 + 1.5**2) / 3
    assert volume(mesh) == pytest.approx(frustum)

    user.enter("E 0.3", "I 0.1", "E -0.1")
    mesh = user.pull_handle(0, (0, -0.1, 0), CTRL)
    assert volume(mesh) == pytest.approx(frustum + 1.5**2 * 0.3 - 1.3**2 * 0.2)

    user.key("Home", "2")
    user.double_click((0.625, 0, 0.625))
    assert len(user.places()) == 4
    user.key("Alt+R")
    assert len(user.places()) == 16
    user.enter("B 0.08 PgUp PgUp")
    rounded = user.wait()
    assert rounded.face_count == mesh.face_count + 16 * 3
    assert 0.98 < volume(rounded) / volume(mesh) < 1

    user.point_at((0, 0, 0.625))
    with user.qtbot.waitSignal(user.window.worker.origin_found, timeout=20_000):
        user.key("Q")
    user.wait()
    assert user.message == "box_1 made this face"
    assert user.window.selected_node == "box_1"
    user.type("size", "2")
    trough = user.wait()
    assert trough.face_count == rounded.face_count
    assert np.ptp(trough.positions, axis=0) == pytest.approx([3, 1.3, 1.5], abs=0.02)
    assert not any(report.warnings for report in user.window.result.outcome.reports.values())

    user.viewport.setFocus()
    user.press("Tab")
    QTest.keyClicks(QApplication.focusWidget(), "subdivide")
    user.press("Return")
    user.come_back()
    assert user.wait().face_count == trough.corner_count
    assert user.picked.model == trough
    user.key("3")
    user.pick((0, 0, 0.625))
    trough = user.enter("G Z 0.1")
    assert user.graph.nodes[user.graph.output.node].inputs["mesh"].node == "transform_2"
    assert len(user.graph.nodes) == 8
    user.scene.select({"box_1"})
    assert user.key("Ctrl+Return").face_count == 6
    assert user.key("Shift+Home") == trough

    with user.answering(tmp_path / "planter.mloom"):
        user.press("Ctrl+S")
    with user.qtbot.waitSignal(user.window.worker.exported), user.answering(tmp_path / "a.obj"):
        user.press("Ctrl+Alt+E")
    assert evaluate(load_graph(tmp_path / "planter.mloom")) == trough
    assert read_mesh(tmp_path / "a.obj").face_count == trough.face_count
