"""G, R and S, driven with real keys and pointer movements."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from geomcore.query import measure
from nodes import Graph, Link, evaluate
from tests.app.window.drivers.tool_driver import CTRL, NO_KEY, SHIFT, ToolDriver

_NAMED = {
    "\r": Qt.Key.Key_Return,
    "\t": Qt.Key.Key_Tab,
    "\b": Qt.Key.Key_Backspace,
    "\x1b": Qt.Key.Key_Escape,
}
TOP = 0, 0.5, 0
BOX = Graph().with_node("box", "box")
GRID = Graph().with_node("grid", "grid", width=4, depth=4, columns=8, rows=8)


def glide(user, to, keys=NO_KEY):
    """Move the pointer to a place in the model, or to a pixel."""
    pixel = user.viewport.mapTo(user.window, to if isinstance(to, QPoint) else user.pixel(to))
    handle, nothing = user.window.windowHandle(), Qt.MouseButton.NoButton
    QTest.mouseEvent(QTest.MouseAction.MouseMove, handle, nothing, keys, pixel)
    return user.wait().positions


def typed(user, text):
    """Type without a pause."""
    user.viewport.setFocus()
    for character in text:
        QTest.keyClick(user.window.windowHandle(), _NAMED.get(character, character))
    return user.wait()


def scroll(user, notches):
    middle = user.viewport.mapTo(user.window, user.viewport.rect().center())
    QTest.wheelEvent(user.window.windowHandle(), middle.toPointF(), QPoint(0, 120 * notches))
    return user.wait().positions


def saved(user, path):
    user.window.session.save(path)
    return path.read_bytes()


def test_typed_ahead_they_collect_in_one_node_and_no_key_runs_a_command(artist, tmp_path):
    user = ToolDriver(artist, BOX)
    start, display, camera = user.wait().positions, user.viewport.display, user.viewport.camera
    top = start[:, 1] > 0
    user.click(user.viewport, user.pixel(TOP))
    mesh = typed(user, "sx2\rgz.5\rry90\rg1\t2\t-3\r")
    expected = start.copy()
    # A quarter turn about Y takes (x, z) to (z, -x).
    expected[top] = np.column_stack([start[top, 2], start[top, 1], -2 * start[top, 0]])
    expected[top] += 1, 2, -2.5
    assert mesh.positions == pytest.approx(expected)
    assert (mesh.face_count, user.viewport.display, user.viewport.camera) == (6, display, camera)
    assert [node.type for node in user.graph.nodes.values()] == ["box", "edit"]
    assert user.window.session.history.count() == 4
    assert user.places() == {(1, 2.5, -2.5)}
    assert user.tools.gizmo.handles[0].origin == pytest.approx((1, 2.5, -2.5))
    assert evaluate(user.graph) == mesh

    before = saved(user, tmp_path / "a.mloom")
    for keys in ("gx5\x1b", "s3r20g1\x1b", "g\r", "s1\r"):
        typed(user, keys)
    typed(user, "s2")
    user.click(user.viewport, button=Qt.MouseButton.RightButton)
    user.wait()
    assert saved(user, tmp_path / "a.mloom") == before
    assert (user.window.session.history.count(), len(user.places())) == (4, 1)
    assert not user.tools.menu.isVisible()

    user.key(*["Ctrl+Z"] * 4)
    assert user.places() == {TOP}
    assert typed(user, "g7s\b2\r").positions[top] == pytest.approx(start[top] * (2, 1, 2))
    assert user.window.session.history.undoText() == "Scale"


def test_they_follow_the_pointer(artist):
    user = ToolDriver(artist, BOX, drawn=True)
    start = user.wait().positions
    top, (right, up, back) = start[:, 1] > 0, user.viewport.camera.axes
    user.pick(TOP)
    user.key("G")
    step = 0.6 * right + 0.3 * up
    assert np.allclose(glide(user, TOP + step)[top] - start[top], step, atol=0.02)
    user.key("X")
    assert "along X" in user.tools.context.keys_line.text()
    assert np.allclose(glide(user, (0.71, 0.5, 0), CTRL)[top] - start[top], (0.7, 0, 0))
    user.key("Shift+Y")
    assert np.allclose(glide(user, (0.5, 0.5, -0.8), CTRL)[top] - start[top], (0.5, 0, -0.8))

    glide(user, TOP + right)
    user.key("S")
    assert np.allclose(glide(user, TOP + 1.5 * right, CTRL)[top], start[top] * (1.5, 1, 1.5))
    fine = glide(user, TOP + 0.5 * right, SHIFT)
    assert np.allclose(fine[top], start[top] * (1.4, 1, 1.4), atol=0.01)

    user.key("R")
    turned, arms = glide(user, TOP + up, CTRL), start[top] - TOP
    assert np.allclose(turned[top] - TOP, np.cross(back, arms) + np.outer(arms @ back, back))
    user.click(user.viewport, user.pixel(TOP + up), keys=CTRL)
    assert np.array_equal(user.wait().positions, turned)
    assert (user.tools.context.modal_tool, user.window.session.history.count()) == (None, 1)

    # The face's own Z is its normal.
    normal = measure.face_normals(user.wait())[user.picked.elements[0]]
    assert np.allclose(typed(user, "gzz2\r").positions[top] - turned[top], 2 * normal)
    lifted = user.wait().positions
    assert np.allclose(typed(user, "gzzz2\r").positions[top] - lifted[top], (2, 0, 0))


def test_flattening_mirroring_and_the_whole_mesh(artist):
    user = ToolDriver(artist, BOX)
    start = user.wait().positions
    typed(user, "gy1\rsx2\rrz90\r")
    assert [*user.graph.nodes] == ["box", "transform_1"]
    upright = np.column_stack([-start[:, 1], 2 * start[:, 0] + 1, start[:, 2]])
    assert user.wait().positions == pytest.approx(upright)
    assert typed(user, "sxx2\r").positions[:, 1] == pytest.approx(4 * start[:, 0] + 1)
    # A stretch across a turned box shears it, which takes a second node.
    tilted = typed(user, "rz30\r").positions
    assert typed(user, "sx3\r").positions == pytest.approx(tilted * (3, 1, 1))
    assert len(user.graph.nodes) == 3

    user.key(*["Ctrl+Z"] * 6, "2")
    user.key("A")
    mesh = typed(user, "s-1\r")
    assert mesh.positions == pytest.approx(-start)
    assert measure.signed_volumes(mesh).sum() == pytest.approx(1)
    assert len(user.places()) == 12
    assert typed(user, "sz0\r").positions == pytest.approx(start * (-1, -1, 0))

    # A lone point slides along the edge that the pointer is on, or then goes along.
    user.key("Ctrl+Z", "Ctrl+Z", "1")
    user.pick((0.5, 0.5, 0.5))
    glide(user, (0.5, 0.2, 0.5))
    typed(user, "gg.25")
    assert user.places() == {(0.5, 0.25, 0.5)}
    user.key("Esc")
    glide(user, (0.5, 0.5, 0.5))
    user.key("G", "G")
    glide(user, (0.5, 0.5, -0.2), CTRL)
    assert user.places() == {(0.5, 0.5, -0.2)}
    user.key("Esc")


def test_a_wire_stays_a_wire(artist):
    user = ToolDriver(artist, BOX)
    user.pick(TOP)
    typed(user, "e1\rs.5\re1\rgx1\re1\r")
    assert user.inputs("extrude_2")["selection"] == Link("extrude_1", "top")
    assert user.inputs("extrude_3")["selection"] == Link("extrude_2", "top")
    assert repr(user.graph).count("'pick'") == 1
    assert user.places() == {(1, 3.5, 0)}


def test_soft_selection_and_symmetry(artist):
    user = ToolDriver(artist, GRID, drawn=True)
    start, options = user.wait().positions, user.tools.transform.options
    user.key("1", "O")
    user.pick((1, 0, 0))
    typed(user, "gy1")
    first = options.radius
    heights = scroll(user, 2)[:, 1]
    assert options.radius == pytest.approx(first * 1.1**2, rel=1e-3)
    nearness = np.maximum(1 - np.linalg.norm(start - (1, 0, 0), axis=1) / options.radius, 0)
    assert heights == pytest.approx(3 * nearness**2 - 2 * nearness**3)
    points, weights = user.tools.context.modal_tool.falloff
    assert len(points) == np.count_nonzero(nearness) > 4
    assert weights == pytest.approx(heights[points])
    assert np.count_nonzero(user.key("O").positions[:, 1]) == 1

    user.key("Esc", "Shift+X")
    moved = typed(user, "g.2\t1\r").positions
    assert sorted(moved[moved[:, 1] > 0].tolist()) == [[-1.2, 1, 0], [1.2, 1, 0]]


def test_snapping_and_sliding(artist):
    user = ToolDriver(artist, GRID, drawn=True)
    start = user.wait().positions
    user.key("1")
    user.pick((1, 0, 0))
    (point,) = user.picked.elements
    user.tools.actions["Other Points"].trigger()
    user.key("G")
    assert glide(user, (-0.97, 0, 1.02), CTRL)[point] == pytest.approx((-1, 0, 1))
    user.key("X")
    assert glide(user, (-1.02, 0, 1), CTRL)[point] == pytest.approx((-1, 0, 0))
    glide(user, (1.02, 0, 0), CTRL)
    assert user.tools.context.modal_tool.target is None

    user.key("Esc", "Shift+S")
    user.tools.actions["The Grid"].trigger()
    glide(user, (1, 0, 0))
    user.key("G", "Shift+Y")
    assert glide(user, (1.31, 0, 0.19))[point] == pytest.approx((1.3, 0, 0.2))

    user.key("Esc", "Shift+S", "2")
    user.double_click((1, 0, 0.25))
    loop = start[:, 0] == 1
    user.key("G", "G")
    assert np.allclose(glide(user, (0.7, 0, 0.25), CTRL)[loop], start[loop] - (0.3, 0, 0))
    assert np.allclose(glide(user, (1.9, 0, 0.25))[loop], start[loop] + (0.5, 0, 0))
    slid = typed(user, ".5\r").positions
    assert np.allclose(np.abs(slid - start), np.outer(loop, (0.25, 0, 0)))


def test_a_control_point_moves_in_the_plane_of_its_curve(artist):
    points = [[0, 0, 0], [1, 0, 0], [1, 0, 1]]
    user = ToolDriver(artist, Graph().with_node("spline", "spline", points=points))
    user.go_to("spline")
    user.pick((1, 0, 0))
    user.key("G")
    glide(user, (1.5, 0, -0.5), CTRL)
    typed(user, "\rgy2\rs2\r")
    assert user.inputs("spline")["points"] == [[0, 0, 0], [1.5, 2, -0.5], [1, 0, 1]]
    assert (len(user.graph.nodes), user.window.session.history.count()) == (1, 2)


def test_a_seam_stays_on_its_mirror(artist):
    half = (
        GRID.with_node("right", "bisect", mesh=Link("grid"), normal=[1, 0, 0])
        .with_node("both", "mirror", mesh=Link("right"), trim=True, either_side=True)
        .with_node("round", "subdivide", mesh=Link("both"))
        .with_output(Link("round"))
    )
    user = ToolDriver(artist, half)
    side = np.sign(user.picked.mesh.positions[:, 0].sum())
    user.pick((0.25 * side, 0, 0.25))
    count = user.wait().point_count
    assert typed(user, f"g{0.25 * side}\t1\r").point_count == count
    cage = user.picked.mesh.positions
    assert sorted(cage[cage[:, 1] > 0, 0] * side) == [0, 0, 0.75, 0.75]
    assert user.inputs("both")["mesh"] == user.window.session.edited == Link("edit_1")

    # From the toolbar it waits for the pointer, and another edit ends it.
    user.use("Move")
    glide(user, (1, 0, 1))
    assert np.array_equal(user.picked.mesh.positions, cage)
    glide(user, (1, 1, 1))
    assert not np.array_equal(user.picked.mesh.positions, cage)
    user.window.session.history.undo()
    user.wait()
    assert np.array_equal(user.picked.mesh.positions, cage)
    assert user.tools.context.modal_tool is None
    user.key("Shift+Tab")
    assert user.tools.context.snap


def test_copies_use_their_own_axes(artist):
    row = BOX.with_node(
        "row", "array", mesh=Link("box"), count=2, offset=[1.5, 0, 0], rotate=[0, 0, 30]
    )
    user = ToolDriver(artist, row.with_output(Link("row")))
    start = user.wait().groups[0].matrices
    user.key("4")
    user.pick(start[1, :, 3])
    matrices = typed(user, "sxx2\rgyy1\rgg\x1b").groups[0].matrices
    assert "can slide" in user.message
    assert matrices[0] == pytest.approx(start[0])
    assert matrices[1, :, :3] == pytest.approx(start[1, :, :3] * (2, 1, 1), abs=1e-5)
    assert matrices[1, :, 3] == pytest.approx(start[1, :, 3] + start[1, :, 1], abs=1e-5)
    assert [*user.graph.nodes] == ["box", "row", "transform_1"]
