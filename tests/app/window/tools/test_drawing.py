"""A face that is drawn on to a model keeps to it."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLabel, QWidget

from nodes import Graph
from tests.app.window.drivers.tool_driver import CTRL, ToolDriver


def test_a_drawn_face_follows_the_edge_that_it_was_drawn_on(artist):
    user = ToolDriver(artist, Graph().with_node("grid", "grid", rows=1, columns=1), drawn=True)
    user.key("P")
    for place in ((1, 0, -1), (1, 0, 1), (1.5, 0, 0)):
        user.pick(place, CTRL)
    camera = user.viewport.camera
    user.drag(user.viewport, QPoint(60, 60), QPoint(90, 65), Qt.MouseButton.RightButton)
    user.key("Alt+5")
    assert user.viewport.camera.orthographic
    assert tuple(user.viewport.camera.target) != tuple(camera.target)
    user.viewport.camera = camera
    user.key("Return")
    widgets = user.window.inspector.findChildren(QWidget)
    assert any(
        each.text().startswith("2 points: grid") for each in widgets if isinstance(each, QLabel)
    )

    wider = user.graph.with_input("grid", "width", 4).with_input("grid", "rows", 2)
    user.window.session.apply(wider, "Widen")
    mesh = user.wait()
    corners = mesh.positions[mesh.corner_points[mesh.face_offsets[-2] :]]
    assert corners == pytest.approx(np.array([(2, 0, -1), (2, 0, 0), (2, 0, 1), (2.5, 0, 0)]))
    assert not user.window.result.outcome.reports["create_face_1"].warnings
