"""The knife and Loop Cut, driven by real events."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.render.camera import Camera
from app.window.tools.cut._aim import Sight, knife_path
from app.window.tools.hit_test import HitTester
from app.window.tools.projection import Projection
from nodes import Link, evaluate, save_graph
from nodes.library.edges.knife import knife
from tests import oracle
from tests.app.window.drivers.tool_driver import CTRL, SHIFT, ToolDriver
from tests.app.window.drivers.window_driver import NO_KEY
from tests.wiring import chain


@pytest.fixture
def user(artist):
    return ToolDriver(artist, chain(("box_1", "box", {"size": 2})))


def saved(user, folder):
    save_graph(user.graph, folder / "a.mloom")
    return (folder / "a.mloom").read_bytes()


def picked_ends(user):
    assert user.picked.domain == "edge"
    return user.picked.mesh.positions[user.picked.mesh.edge_points[user.picked.elements]]


def right_click(user, place):
    at = user.viewport.mapTo(user.window, user.pixel(place))
    QTest.mouseClick(user.window.windowHandle(), Qt.MouseButton.RightButton, NO_KEY, at)
    user.wait()


def turn_wheel(user, steps):
    at, buttons = QPointF(*user.tools.context.cursor.pixel), Qt.MouseButton.NoButton
    turn = QPoint(), QPoint(0, 120 * steps), buttons, NO_KEY, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(user.viewport, QWheelEvent(at, at, *turn))
    user.wait()


def test_the_knife(user, tmp_path):
    before = saved(user, tmp_path)
    user.key("K")
    user.pick((-1, 1, 0.3))
    user.pick((0, 1, 0))
    user.key("Escape")
    assert saved(user, tmp_path) == before

    user.key("K")
    tool = user.tools.context.modal_tool
    user.pick((-1, 1, 0.3), SHIFT)
    user.point_at((0.2, 0, 1))
    assert [spot.domain for spot in tool.next.runs[0]] == ["edge", "edge", "face"]
    user.tools.context.overlay.grab()
    user.pick((0.5, 1, 0.5))
    user.key("Backspace")
    user.pick((0.97, 1, 0.97), CTRL)
    assert tool.clicks[-1].spot.domain == "face"
    user.key("Backspace")
    user.pick((0.97, 1, 0.97))
    user.key("E")
    camera, clicks = user.viewport.camera, [*tool.clicks]
    user.drag(user.viewport, QPoint(60, 60), QPoint(90, 65), Qt.MouseButton.RightButton)
    user.key("Alt+5")
    assert user.viewport.camera.orthographic
    assert not np.allclose(user.viewport.camera.target, camera.target)
    assert len(tool.clicks) == len(clicks)
    user.viewport.camera = type(camera)(target=(0.3, 0, 0), distance=7)
    for place in ((-0.5, -0.5, 1), (0.5, -0.5, 1), (0, 0.5, 1), (-0.5, -0.5, 1)):
        user.pick(place)
    mesh = user.key("Return")
    ends = picked_ends(user)
    assert len(ends) == 1 + 3
    on_top = ends[(ends[..., 1] == 1).all(axis=1)][0]
    assert np.allclose(sorted(on_top.tolist()), [(-1, 1, 0), (1, 1, 1)])
    assert (mesh.point_count, mesh.face_count) == (8 + 1 + 3, 6 + 1 + 2)
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(8)
    assert user.picked.made.selection == Link("knife_1", "new_edges")
    user.key("Ctrl+Z")
    assert saved(user, tmp_path) == before

    # From beside the model to beside it: what is seen is cut, in the plane of sight.
    for keys, edges in (((), 2), (("Alt+Z",), 4)):
        user.key(*keys, "K")
        left, right = np.array([(-2, 0, 2), (2, 0, -2)])
        user.pick(left)
        user.double_click(right)
        ends = picked_ends(user)
        assert len(ends) >= edges
        assert len(np.unique(ends.reshape(-1, 3), axis=0)) == len(ends) + (not keys)
        eye = user.viewport.camera.eye
        normal = np.cross(left - eye, right - eye)
        assert np.abs((ends - eye) @ normal).max() < 0.02 * np.linalg.norm(normal)
        user.key("Ctrl+Z")


@pytest.mark.parametrize(("xray", "length"), [(False, 2), (True, 8)])
def test_a_level_line_in_the_front_view_cuts_the_front_or_all_round(xray, length):
    mesh = evaluate(chain(("box", "box", {"size": 2, "divisions": 3})))
    view = Projection(Camera(yaw=0, pitch=0, orthographic=True), (800, 600))
    sight, click = Sight(HitTester(mesh), view, xray), None
    for pixel in view.pixels([(-2, 0.1, 0), (2, 0.1, 0)]):
        click = sight.click(tuple(pixel), click, [], snap=True, middle=False)
    mesh, made = knife(mesh, *knife_path(mesh, click.runs))
    ends = mesh.positions[mesh.edge_points[made]]
    assert ends[..., 1] == pytest.approx(0.1)
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(length)


def test_loop_cut(user, tmp_path):
    before, edge = saved(user, tmp_path), (0, 0.9, 1)
    user.point_at(edge)
    user.key("Ctrl+R")
    tool = user.tools.context.modal_tool
    turn_wheel(user, 2)
    assert tool.ring.facing(user.tools.context.projection).sum() == 2  # The top and the front.
    user.tools.context.overlay.grab()
    assert sorted({*tool.ring.lines(tool.cuts)[..., 0].ravel()}) == [-0.5, 0, 0.5]
    user.pick(edge)
    user.point_at((0.5, 0.9, 1))
    user.key("Escape")
    assert saved(user, tmp_path) == before

    user.key("Ctrl+R")
    user.pick(edge)
    user.point_at((0.5, 0.9, 1))
    user.pick((0.5, 0.9, 1))
    assert picked_ends(user)[..., 0] == pytest.approx(np.full((4, 2), 0.5), abs=0.06)
    assert user.picked.made.selection == Link("loop_cut_1", "new_edges")
    handle = user.tools.gizmo.handles[0]
    user.pull_handle(0, (-0.5, 0, 0))
    assert handle.origin[1:] == pytest.approx((1, 1))
    assert picked_ends(user)[..., 0] == pytest.approx(np.zeros((4, 2)), abs=0.1)
    user.key("Ctrl+Z")
    user.key("Ctrl+Z")
    assert saved(user, tmp_path) == before

    user.key("Ctrl+R", "3")
    user.pick(edge)
    user.point_at((-0.6, 0.9, 1))
    right_click(user, (-0.6, 0.9, 1))
    assert sorted({*picked_ends(user)[..., 0].ravel()}) == [-0.5, 0, 0.5]
    assert not user.tools.context.modal_tool
    user.key("Ctrl+Z")

    user.point_at(edge)
    user.key("Ctrl+R", "Return", ".", "2", "Return")
    assert np.abs(picked_ends(user)[..., 0]) == pytest.approx(np.full((4, 2), 0.2))

    user.key("Ctrl+R", "Return")
    user.window.session.apply(chain(("box_1", "box", {})), "Delete")
    user.point_at((0.3, 0.9, 1))
    assert not user.tools.context.modal_tool
    assert [*user.graph.nodes] == ["box_1"]


def test_a_doubtful_cut_is_cut_again_in_its_node(user):
    def cut(*places):
        for place in places:
            user.pick(place)
        return user.key("Return")

    user.key("K")
    cut((-1, 1, 0.3), (1, 1, 0.3))
    graph = user.graph.with_node("plate", "grid", width=2, depth=2, columns=1, rows=1)
    user.window.session.apply(graph.with_input("knife_1", "mesh", Link("plate")), "Swap")
    user.wait()
    before, doubts = user.graph, user.tools.doubts
    for cancelled in (True, False):
        user.click(doubts.button)
        user.wait()
        user.tools.context.hint.restarted.emit()
        assert user.wait().face_count == 1
        assert user.tools.context.modal_tool is user.tools.knife
        if cancelled:
            user.key("Escape")
            assert user.graph == before
            assert not user.window.result.request.preview
    assert cut((0, 0, -1), (0, 0, 1)).face_count == 2
    assert user.graph.nodes.keys() == before.nodes.keys()
    assert not user.window.result.outcome.reports["knife_1"].warnings
