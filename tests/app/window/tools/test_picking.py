from threading import Event

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from app.render.camera import Camera
from app.window.tools.hit_test import HitTester
from app.window.tools.projection import Projection
from geomcore.ops.create import primitives
from nodes import Graph, Link
from nodes.document.graph import Expr
from nodes.picks.value import describe_pick
from tests.app.window.drivers.tool_driver import CTRL, SHIFT, ToolDriver

TOP, FRONT, RIGHT = (0, 0.5, 0), (0, 0, 0.5), (0.5, 0, 0)


def box(**inputs):
    return Graph().with_node("box", "box", **inputs)


def test_click_hover_add_remove_and_change_mode(artist):
    user = ToolDriver(artist, box(), drawn=True)
    plain = user.pixels()
    user.point_at(TOP)
    top = user.tools.picker.hovered
    user.pick(TOP)
    assert user.places() == {TOP}
    assert user.picked.elements.tolist() == [top]
    at = user.pixel(TOP)
    assert np.abs(user.pixels() - plain)[at.y(), at.x()].max() > 15
    user.pick(FRONT, SHIFT)
    assert user.places() == {TOP, FRONT}
    assert user.tools.picker.count.text() == "2 faces picked"
    user.pick(TOP, CTRL)
    assert user.places() == {FRONT}

    user.key("1")
    assert user.places() == {(x, y, 0.5) for x in (-0.5, 0.5) for y in (-0.5, 0.5)}
    user.pick((0.5, 0.5, 0.5))
    assert user.places() == {(0.5, 0.5, 0.5)}
    user.use("Edges")
    user.pick((0.2, 0.5, 0.5))
    assert user.places() == {(0, 0.5, 0.5)}
    user.key("Ctrl+I")
    assert len(user.places()) == 11
    user.key("A")
    assert len(user.places()) == 12
    user.key("Alt+A", "3")
    assert (user.picked.domain, user.places()) == ("face", set())
    assert np.array_equal(user.pixels(), plain)
    assert user.window.session.history.count() == 0


def test_hidden_elements_need_x_ray(artist):
    user = ToolDriver(artist, box(), drawn=True)
    camera, far = user.viewport.camera, (-0.5, -0.5, -0.5)
    corners = QPoint(120, 60), QPoint(user.viewport.width() - 120, user.viewport.height() - 5)

    def boxed():
        counts = []
        for key in "123":
            user.key(key)
            user.pull(*corners)
            counts.append(len(user.places()))
        return counts

    # From off every axis, a box shows three faces, with their 9 edges and 7 points.
    assert boxed() == [7, 9, 3]
    user.key("1")
    user.pick(far)
    assert not user.places()
    user.key("Alt+Z")
    user.pick(far)
    assert user.places() == {far}
    assert boxed() == [8, 12, 6]
    user.pick((0, 0, -0.5))
    assert user.places() == {(0, 0, -0.5)}
    assert user.viewport.camera == camera


def test_loops_and_rings(artist):
    user = ToolDriver(artist, box(divisions=[1, 2, 1]))
    user.key("2")
    user.double_click(FRONT)
    assert user.places() == {FRONT, RIGHT, (0, 0, -0.5), (-0.5, 0, 0)}
    user.pick((0.5, 0.25, 0.5))
    user.key("Alt+R")
    assert user.places() == {(x, 0.25, z) for x in (-0.5, 0.5) for z in (-0.5, 0.5)}
    user.pick(FRONT)
    user.key("Alt+L")
    assert len(user.places()) == 4
    user.key("3")
    user.double_click((0.45, -0.25, 0.5))
    assert {y for _, y, _ in user.places()} == {-0.25}
    assert len(user.places()) == 4


def test_a_slow_pick_leaves_the_window_live_and_keys_in_order(artist, monkeypatch):
    user, go, at = ToolDriver(artist, box()), Event(), HitTester.at

    def slowly(*arguments):
        assert go.wait(30)
        return at(*arguments)

    monkeypatch.setattr(HitTester, "at", slowly)
    user.click(user.viewport, user.pixel(TOP))
    camera = user.viewport.camera
    user.drag(user.viewport, QPoint(200, 50), QPoint(400, 90), Qt.MouseButton.MiddleButton)
    assert user.viewport.camera != camera
    for key in ("E", ".", "5", "Return"):
        user.press(key)
    assert list(user.graph.nodes) == ["box"]
    go.set()
    user.wait()
    assert user.places() == {(0, 1, 0)}


def test_an_edge_that_passes_behind_the_eye_can_be_picked():
    mesh = primitives.grid(2, 100, 2, 1)
    projection = Projection(Camera(distance=3, yaw=0, pitch=20), (800, 600))
    (edge,) = HitTester(mesh).at(projection, (402, 400), "edge")
    assert mesh.positions[mesh.edge_points[edge], 0].tolist() == [0, 0]


def test_an_input_is_filled_by_picking(artist):
    graph = box().with_node("up", "extrude", mesh=Link("box"), selection=Expr("normal.y > 0.5"))
    user = ToolDriver(artist, graph.with_output(Link("up")).with_node("lone", "inset"))
    hint, ask = user.tools.context.hint, user.pick_for
    ask("up", "selection")
    assert user.wait().face_count == 6
    assert user.places() == {TOP}
    assert hint.isVisible()
    assert "faces for up" in hint.label.text()
    user.pick(FRONT)
    user.key("E")
    assert "Finish" in user.message
    user.canvas.setFocus()
    user.press("Esc")
    assert user.wait().face_count == 10
    assert not hint.isVisible()
    assert user.window.session.history.count() == 0

    ask("up", "selection")
    user.wait()
    user.pick(RIGHT)
    mesh = user.key("Return")
    assert describe_pick(user.inputs("up")["selection"]) == "1 picked face"
    assert mesh.positions.max(axis=0).tolist() == [1.5, 0.5, 0.5]
    user.key("Ctrl+Z")
    assert user.inputs("up")["selection"] == Expr("normal.y > 0.5")

    ask("lone", "selection")
    assert "Wire a mesh" in user.message
    assert not hint.isVisible()


def test_a_field_node_picks_on_its_reader_s_mesh_and_a_domain_follows_the_mode(artist):
    graph = box().with_node("both", "combine_selections", a=Expr("normal.y > 0.5"))
    graph = graph.with_node("cut", "delete", mesh=Link("box"), selection=Link("both", "selection"))
    user = ToolDriver(artist, graph.with_output(Link("cut")))
    ask = user.pick_for
    ask("both", "a")
    user.wait()
    assert user.places() == {TOP}
    user.click(user.tools.context.hint.cancel_button)

    ask("cut", "selection")
    user.wait()
    assert user.places() == {(x, 0.5, z) for x in (-0.5, 0.5) for z in (-0.5, 0.5)}
    user.key("3")
    user.pick(FRONT)
    user.click(user.tools.context.hint.accept_button)
    assert user.wait().face_count == 5
    assert user.inputs("cut")["domain"] == "face"


@pytest.mark.parametrize("by_menu", [False, True])
def test_which_node_made_this(artist, by_menu):
    graph = box().with_node("up", "extrude", mesh=Link("box"), selection=Expr("normal.y > 0.5"))
    user = ToolDriver(artist, graph.with_output(Link("up")))
    for place, maker in (((0, 1, 0.5), "up"), (FRONT, "box")):
        with user.qtbot.waitSignal(user.window.node_selected):
            if by_menu:
                user.click(user.viewport, user.pixel(place), button=Qt.MouseButton.RightButton)
                menu = user.tools.menu
                spot = menu.actionGeometry(menu.actions()[0]).center()
                QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=spot)
            else:
                user.point_at(place)
                user.key("Q")
        assert user.scene.selected_ids() == {maker}
        assert user.canvas.viewport().rect().contains(user.header(maker))
