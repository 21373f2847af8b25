"""The modal tools that a node's declared handles drive, with real events."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.tools.gizmos.adjust import AdjustTool, is_adjustable
from app.window.tools.gizmos.curve_gizmos import curve_gizmo
from app.window.tools.gizmos.declared import declared_handles
from app.window.tools.modal_input import AxisConstraint, NumberEntry
from geomcore import Mesh
from geomcore.query import measure
from nodes import Graph, Integer, Link, Number, Select, Vector, evaluate, node, save_graph
from nodes.declare.registry import NODE_TYPES
from tests.app.window.drivers.tool_driver import CTRL, SHIFT, ToolDriver
from tests.app.window.drivers.window_driver import NO_KEY

TOP, FRONT, EDGE, POINT = (0, 0.5, 0), (0, 0, 0.5), (0, 0.5, 0.5), (0.5, 0.5, 0.5)
BOX = Graph().with_node("box", "box")


def volume(mesh):
    return measure.signed_volumes(mesh).sum()


def move(user, place, keys=NO_KEY):
    at = user.viewport.mapTo(user.window, user.pixel(place))
    handle = user.window.windowHandle()
    QTest.mouseEvent(QTest.MouseAction.MouseMove, handle, Qt.MouseButton.NoButton, keys, at)
    return user.wait()


def scroll(user, notches):
    at = QPointF(*user.tools.context.cursor.pixel)
    how = Qt.MouseButton.NoButton, NO_KEY, Qt.ScrollPhase.NoScrollPhase, False
    event = QWheelEvent(at, at, QPoint(), QPoint(0, 120 * notches), *how)
    QApplication.sendEvent(user.viewport, event)
    return user.wait()


def test_extrude_follows_the_mouse_the_wheel_and_the_axes(artist):
    user = ToolDriver(artist, BOX)
    camera, history = user.viewport.camera, user.window.session.history
    user.pick(TOP)
    assert user.key("E").face_count == 10
    assert user.inputs("extrude_1")["distance"] == 0
    assert volume(move(user, (0, 1.23, 0))) == pytest.approx(1.73, abs=0.02)
    assert volume(move(user, (0, 1.21, 0), CTRL)) == pytest.approx(1.7)
    assert volume(move(user, (0, 0.5, 0), SHIFT)) == pytest.approx(1.64, abs=0.02)
    assert scroll(user, 2).face_count == 6 + 4 * 3
    assert "Divisions 3" in user.tools.context.keys_line.text()
    user.key("2", ",", "5", "Backspace", "4", "-")
    assert user.places() == {(0, -1.9, 0)}
    user.key("-", "X")
    assert user.places() == {(2.4, 0.5, 0)}
    user.key("X")
    assert user.places() == {(0, 2.9, 0)}
    user.key("Y")
    assert "direction" not in user.inputs("extrude_1"), "the normal is Y, and follows the face"
    user.pick((0, 0.5, 0))
    assert not user.tools.context.modal_tool
    assert (user.places(), history.count(), user.viewport.camera) == ({(0, 2.9, 0)}, 1, camera)
    assert [handle.name for handle in user.tools.gizmo.handles] == ["distance"]
    user.key("Ctrl+Z")
    assert user.places() == {TOP}
    user.key("Ctrl+Y")
    assert user.places() == {(0, 2.9, 0)}

    user.key("Ctrl+Z", "2")
    user.pick(EDGE)
    user.key("E", "Shift+Y")
    move(user, (0.4, 0.5, 1.2), CTRL)
    user.key("Return")
    assert user.places() == {(0.4, 0.5, 1.2)}
    user.enter("E Y -0.25")
    assert user.places() == {(0.4, 0.25, 1.2)}
    user.key("1")
    user.pick((-0.5, 0.5, 0.5))
    user.enter("E Y 0.5")
    assert user.places() == {(-0.5, 1, 0.5)}


def test_inset_bevel_crease_and_displace(artist):
    user = ToolDriver(artist, BOX)
    user.pick(TOP)
    user.key("I")
    move(user, (0.2, 0.5, -0.1))
    thickness = user.inputs("inset_1")["thickness"]
    assert 0.1 < thickness < 0.25
    move(user, (0.2, 0.8, -0.1), CTRL)
    inputs = user.inputs("inset_1")
    assert (inputs["thickness"], inputs["depth"]) == (thickness, pytest.approx(0.3, abs=0.04))
    user.key("Esc")

    user.pick(FRONT, SHIFT)
    assert user.key("I", ".", "1").face_count == 6 + 6
    assert user.key("I", "Return").face_count == 6 + 8
    assert measure.face_areas(user.picked.mesh)[user.picked.elements] == pytest.approx([0.64] * 2)

    user.key("Ctrl+Z", "2")
    user.pick(EDGE)
    assert volume(user.key("Ctrl+B", ".", "2")) == pytest.approx(1 - 0.2**2 / 2)
    assert scroll(user, 3).face_count == 6 + 4
    user.key("Return", "Ctrl+Z", "Ctrl+Y")
    assert len(user.places()) == 4

    user.key("Ctrl+Z", "Shift+E", "5")
    assert "(set to 1)" in user.tools.context.keys_line.text()
    mesh = user.key("Return")
    assert user.places() == {EDGE}
    assert np.flatnonzero(mesh.attributes["crease"].values) == user.picked.elements

    user.key("3", "A", "Alt+S", ".", "3")
    assert volume(user.key("Return")) == pytest.approx((1 + 2 * 0.3 / 3**0.5) ** 3)
    assert len(user.places()) == 6


def test_cancelling_and_slips_leave_the_file_as_it_was(artist, tmp_path):
    user = ToolDriver(artist, BOX)

    def saved():
        save_graph(user.window.session.root, tmp_path / "a.mloom")
        return (tmp_path / "a.mloom").read_bytes()

    before = saved()
    user.pick(TOP)
    for key in ("E", "I", "B", "J", "Shift+E", "Alt+S"):
        user.key(key, "X", "Del", ".", "2")
        assert len(user.graph.nodes) == 2, key
        user.key("Esc")
        assert (saved(), user.places()) == (before, {TOP}), key
    user.key("E")
    user.click(user.viewport, button=Qt.MouseButton.RightButton)
    user.key("E", "Esc", "1")
    user.pick(POINT)
    user.enter("I X")
    assert "no whole face" in user.message
    assert not user.tools.context.modal_tool
    assert (saved(), user.window.session.history.count()) == (before, 0)


def test_keys_are_typed_ahead_and_scale_takes_over_an_extrusion(artist):
    user = ToolDriver(artist, BOX)
    user.click(user.viewport, user.pixel(TOP))
    mesh = user.enter("E 0.5", "I 0.1", "E -0.25")
    assert volume(mesh) == pytest.approx(1.5 - 0.8**2 * 0.25)
    assert user.window.session.history.count() == 3
    user.key("Ctrl+Z", "Ctrl+Z", "E")
    move(user, (0, 0.7, 0))
    mesh = user.enter("S 0.5")
    assert (mesh.face_count, volume(mesh)) == (14, pytest.approx(1.5))
    assert measure.face_areas(mesh)[user.picked.elements] == pytest.approx([0.25])


def test_a_cancelled_scale_takes_its_extrusion_back_and_an_inset_stops(artist):
    user = ToolDriver(artist, BOX)
    before, history = user.graph, user.window.session.history
    user.pick(TOP)
    for keys in (["E", "S"], ["E", "S", "2"], ["E", "G", "1", "R"]):
        user.key(*keys, "Esc")
        assert (user.graph, history.count(), user.places()) == (before, 0, {TOP})
    user.enter("E S 0.5")
    assert history.count() == 1
    user.key("Ctrl+Z")
    assert (user.graph, user.places()) == (before, {TOP})
    mesh = user.enter("I 5")
    assert measure.face_areas(mesh).sum() == pytest.approx(6)
    assert np.abs(mesh.positions).max() == 0.5


def test_symmetry_and_snapping_apply_to_an_extrusion(artist):
    user = ToolDriver(artist, BOX)
    user.pick((0.5, 0, 0))
    user.key("Shift+X")
    mesh = user.enter("I 0.25", "E 1", "E S 0.5", "E Y 0.25")
    assert user.places() == {(1.5, 0.25, 0)}
    points = mesh.positions.round(6) + 0.0
    assert len(points) == 8 + 2 * 4 * 4
    assert {*map(tuple, points)} == {*map(tuple, points * (-1, 1, 1))}
    assert "no mirror image" not in user.message

    user.key(*["Ctrl+Z"] * 4)
    user.pick(TOP)
    user.enter("E 0.75")
    user.key("2")
    user.pick((0.5, 0.5, 0))
    mesh = user.enter("E X 0.5")
    assert sorted(mesh.positions[-4:, 0]) == [-1, -1, 1, 1]

    user.key("Ctrl+Z", "Shift+X")
    user.pick(EDGE)
    user.tools.actions["Other Points"].trigger()
    user.key("E", "Y")
    move(user, (0.48, 1.24, 0.5), CTRL)
    user.tools.context.overlay.grab()
    user.key("Return")
    assert user.places() == {(0, 1.25, 0.5)}


def test_picked_points_extrude_what_they_make_up_and_a_curve_is_refused(artist):
    user = ToolDriver(artist, Graph().with_node("grid", "grid", rows=1, columns=1))
    user.key("1", "A")
    user.enter("E 0.5")
    assert (user.picked.domain, user.places()) == ("face", {(0, 0.5, 0)})
    user.key("Ctrl+Z", "1")
    user.pick((1, 0, 1))
    user.pick((1, 0, -1), SHIFT)
    assert user.enter("E 0.5").face_count == 2
    assert user.places() == {(1.5, 0, 0)}
    user.window.session.open(Graph().with_node("circle", "circle"))
    user.wait()
    user.key("1", "A", "E")
    assert "this is a curve" in user.message
    assert [*user.graph.nodes] == ["circle"]


@pytest.fixture
def plug_in():
    @node("Deform")
    def lift(
        mesh: Mesh,
        selection: Annotated[bool, Select("What to lift", per="face")] = True,
        height: Annotated[float, Number("How far", handle="outward")] = 1.0,
        times: Annotated[int, Integer("How often", min=1, max=3, handle="wheel")] = 1,
    ):
        """Move faces up."""
        positions = mesh.positions.copy()
        corners = np.repeat(selection, np.diff(mesh.face_offsets))
        positions[np.unique(mesh.corner_points[corners]), 1] += height * times
        return mesh.with_positions(positions)

    yield "lift"
    del NODE_TYPES.declared["lift"]


def test_a_plug_in_gets_a_tool_and_a_handle(artist, plug_in):
    user = ToolDriver(artist, BOX)
    user.pick(TOP)
    assert is_adjustable(plug_in)
    assert not is_adjustable("triangulate")
    user.tools.context.start(AdjustTool(user.tools.context, user.tools.builder, plug_in))
    user.wait()
    move(user, (0, 0.7, 0), CTRL)
    scroll(user, 5)
    assert volume(user.key("Return")) == pytest.approx(1 + 0.2 * 3)
    assert user.places() == {(0, 1.1, 0)}
    assert volume(user.pull_handle(0, (0, 0.1, 0), CTRL)) == pytest.approx(1 + 0.3 * 3)


def test_sizes_planes_and_shells_have_handles(artist):
    graph = BOX.with_node("cut", "bisect", mesh=Link("box")).with_output(Link("cut"))
    user = ToolDriver(artist, graph)
    user.go_to("box")
    user.pull(user.pixel((0.5, 0, 0)), user.pixel((1, 0, 0)), CTRL)
    assert user.inputs("box")["size"] == [2, 1, 1]
    user.go_to("cut")
    assert volume(user.pull_handle(1, (0, 0.2, 0), CTRL)) == pytest.approx(2 * 0.7)
    user.viewport.camera = replace(user.viewport.camera, yaw=0, pitch=0)
    normal = user.tools.gizmo.handles[-1]
    tip = QPoint(*normal.line(user.tools.context.projection)[-1].round().astype(int).tolist())
    middle = user.pixel(normal.origin)
    user.pull(tip, middle + middle - tip, CTRL)
    assert volume(user.wait()) == pytest.approx(2 * 0.3)

    sheet = Graph().with_node("grid", "grid").with_node("shell", "solidify", mesh=Link("grid"))
    user.window.session.apply(sheet.with_output(Link("shell")), "Replace")
    user.go_to("shell")
    assert volume(user.pull_handle(0, (0, 0.2, 0), CTRL)) == pytest.approx(4 * 0.3)


@pytest.mark.parametrize("node_type", ["spline", "bezier"])
def test_a_curve_is_traced_with_its_own_segments(node_type):
    points = [(0, 0, 0), (1, 0, 1), (2, 0, 1), (3, 0, 0)]
    values = {"points": points, "closed": False, "segments": 1}
    gizmo = curve_gizmo(node_type, values)
    assert gizmo.guide.tolist() == [list(p) for p in points[:: 3 if node_type == "bezier" else 1]]
    assert gizmo.controls.split(0.5, np.zeros(3))[1] == (3 if node_type == "bezier" else 1)


def test_every_free_standing_dot_lies_on_its_shape():
    for name in ("box", "grid", "polygon", "uv_sphere", "cylinder", "cone", "torus", "circle"):
        declared = NODE_TYPES[name]
        handles = declared_handles(declared, {k: v.default for k, v in declared.inputs.items()}, {})
        positions = evaluate(Graph().with_node("a", name)).positions
        assert {handle.name for handle in handles} == declared.handles.keys()
        for handle in handles[name == "torus" :]:
            if handle.name != "top_radius":
                reach = (positions @ handle.direction).max()
                assert handle.origin @ handle.direction == pytest.approx(reach), name


def test_a_handle_must_suit_its_socket():
    for socket, handle in ((Number, "outwards"), (Number, "size"), (Vector, "wheel")):
        with pytest.raises(ValueError, match=f"cannot have the handle '{handle}'"):
            socket(handle=handle)


@pytest.mark.parametrize(
    ("typed", "value"),
    [("", None), ("-", None), (".", 0), ("1.2.3", 1.23), ("-,5", -0.5), ("2--", 2), ("٤²", 4)],
)
def test_a_number_is_typed(typed, value):
    number = NumberEntry()
    for text in typed:
        number.press(0, text)
    assert number.value == value


@pytest.mark.parametrize(
    ("typed", "value"),
    [("1/2", 0.5), ("/4", 0.25), ("1.5*2.5-", -3.75), ("3/", 3), ("3/0", 3), ("3*/.5", 6)],
)
def test_a_product_or_a_quotient_is_typed(typed, value):
    test_a_number_is_typed(typed, value)


def test_an_axis_key_goes_from_the_world_to_the_pick_and_then_off():
    constraint, texts = AxisConstraint(), []
    for shift in (False, False, False, True):
        constraint.press(ord("X"), shift=shift)
        texts.append(constraint.text)
    assert texts == ["along X", "along the pick's X", "", "in the YZ plane"]
