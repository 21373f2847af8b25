"""The brush, driven by real events."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QWheelEvent
from PySide6.QtWidgets import QApplication, QColorDialog

from nodes import Graph, Link, save_graph
from tests.app.window.drivers.tool_driver import CTRL, ToolDriver
from tests.app.window.drivers.window_driver import NO_KEY

GRID = Graph().with_node("grid", "grid", rows=20, columns=20)


def stroke(user, start, end, keys=NO_KEY):
    return user.pull(user.pixel(start), user.pixel(end), keys)


def value_at(mesh, place, name="weight"):
    return mesh.attribute(name).values[np.linalg.norm(mesh.positions - place, axis=1).argmin()]


def saved(user, folder):
    save_graph(user.window.session.root, folder / "saved.mloom")
    return (folder / "saved.mloom").read_bytes()


def test_weights_are_painted_erased_taken_back_and_kept_as_one_step(artist, tmp_path):
    user = ToolDriver(artist, GRID)
    before, display = saved(user, tmp_path), user.viewport.display
    history = user.window.session.history
    user.key("Shift+W")
    assert (user.viewport.display.shading, user.viewport.display.attribute) == (
        "attribute",
        "weight",
    )
    stroke(user, (-0.6, 0, 0), (0.6, 0, 0))
    user.key("Esc")
    assert (saved(user, tmp_path), history.count(), user.viewport.display) == (before, 0, display)

    user.key("Shift+W", "2", ".", "5")
    tool = user.tools.context.modal_tool
    user.point_at((0.5, 0, 0.5))
    assert tool.spot.position == pytest.approx((0.5, 0, 0.5), abs=0.03)
    radius, place = tool.radius, QPointF(user.pixel((0, 0, 0)))
    held = Qt.MouseButton.NoButton, CTRL, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(
        user.viewport, QWheelEvent(place, place, QPoint(), QPoint(0, 120), *held)
    )
    assert tool.radius == pytest.approx(1.2 * radius)
    mesh = stroke(user, (-0.6, 0, 0), (0.6, 0, 0))
    distances = np.hypot((np.abs(mesh.positions[:, 0]) - 0.6).clip(0), mesh.positions[:, 2])
    weights = mesh.attribute("weight").values
    assert weights[distances < tool.radius / 2 - 0.02] == pytest.approx(2.5)
    assert not weights[distances > tool.radius + 0.02].any()

    camera = user.viewport.camera
    user.drag(user.viewport, QPoint(60, 60), QPoint(80, 90), Qt.MouseButton.MiddleButton)
    assert user.viewport.camera != camera
    camera = user.viewport.camera
    user.drag(user.viewport, QPoint(60, 60), QPoint(70, 65), Qt.MouseButton.RightButton)
    user.click(user.viewport, button=Qt.MouseButton.RightButton)
    user.key("Alt+5")
    assert user.viewport.camera.orthographic
    assert not np.allclose(user.viewport.camera.target, camera.target)
    assert user.tools.context.modal_tool is tool
    assert user.viewport.covered == user.tools.context.keys_line.height()
    user.viewport.camera = camera
    assert value_at(stroke(user, (0, 0, -0.4), (0, 0, 0.4), CTRL), (0, 0, 0)) == 0
    assert value_at(user.key("Ctrl+Z"), (0, 0, 0)) == 2.5
    user.key(*["Down"] * 5)
    assert value_at(stroke(user, (0, 0, 0.7), (0, 0, 0.7)), (0, 0, 0.7)) == 1.25
    user.key("Return")
    assert (history.count(), user.viewport.display) == (1, display)
    assert user.window.inspector.page.editors["strokes"].label.text() == "2 strokes"

    user.pick_for("paint_1", "strokes")
    user.key(*["["] * 12)
    stroke(user, (0.55, 0, 0.55), (0.55, 0, 0.55))
    assert "too coarse" in user.message
    user.key("Return")
    assert [*user.graph.nodes] == ["grid", "paint_1"]
    editor = user.window.inspector.page.editors["strokes"]
    assert editor.label.text() == "3 strokes"
    user.click(editor.clear)
    assert not user.wait().attribute("weight").values.any()
    for _ in range(3):
        history.undo()
    assert saved(user, tmp_path) == before


def test_a_terrain_is_painted_while_its_copies_are_shown_and_then_coloured(artist):
    graph = GRID.with_node("paint", "paint", mesh=Link("grid"), base=0.001).with_node("box", "box")
    density = Link("paint", "weight")
    graph = graph.with_node("dots", "scatter", mesh=Link("paint"), density=density)
    graph = graph.with_node("copies", "copy_to_points", mesh=Link("box"), points=Link("dots"))
    user = ToolDriver(artist, graph.with_output(Link("copies")))
    user.go_to("paint")
    user.key("Shift+W", "3", "0", "0")
    copies = stroke(user, (-0.5, 0, 0.5), (0.5, 0, 0.5))
    # The stroke covers about 1 by 1.5 radii, and the radius is a tenth of the grid's side.
    assert copies.count("instance") == pytest.approx(300 * (0.3 + np.pi * 0.15**2), rel=0.3)
    places, shares = user.tools.context.modal_tool.dots
    assert shares.max() == 1
    assert user.viewport.display.shading != "attribute"
    assert np.abs(places[:, 2] - 0.5).max() < 0.25, "the weights show, though the grid does not"
    user.tools.context.overlay.grab()
    user.key("Return")
    assert user.graph.nodes.keys() == graph.nodes.keys()

    user.key("Shift+V", "C")
    dialog = user.window.findChild(QColorDialog)
    dialog.setCurrentColor(QColor(0, 255, 0))
    dialog.accept()
    user.come_back()
    stroke(user, (0, 0, 0), (0, 0, 0))
    user.key("Return")
    assert value_at(user.picked.mesh, (0, 0, 0), "color").tolist() == [0, 1, 0]
    assert value_at(user.picked.mesh, (1, 0, 1), "color").tolist() == [1, 1, 1]
    assert user.inputs("dots")["mesh"] == Link("paint_1")


def test_paint_goes_after_the_modifiers_and_a_second_use_adds_to_it(artist):
    graph = Graph().with_node("box", "box", size=2)
    graph = graph.with_node("smooth", "subdivide", mesh=Link("box"), levels=3)
    user = ToolDriver(artist, graph.with_output(Link("smooth")))
    user.key("Shift+V", "Return")
    assert user.graph.nodes.keys() == graph.nodes.keys()
    for _ in range(2):
        user.key("Shift+V")
        stroke(user, (0, 0, 0), (0, 0.2, 0))
        mesh = user.key("Return")
        user.scene.select(set())
    assert user.inputs("paint_1")["mesh"] == Link("smooth")
    assert len(user.inputs("paint_1")["strokes"]["pick"]["strokes"]) == 2
    assert user.window.session.edited == Link("box")
    stained = mesh.positions[mesh.attribute("color").values[:, 2] < 1]
    assert len(stained)
    assert (stained @ user.viewport.camera.eye > 0).all()

    user.key("Shift+V")
    stroke(user, (0, 0, 0), (0.2, 0, 0))
    user.window.session.show(Link("box"))
    assert not user.tools.context.modal_tool
    assert len(user.inputs("paint_1")["strokes"]["pick"]["strokes"]) == 3
    assert user.viewport.covered == 0
