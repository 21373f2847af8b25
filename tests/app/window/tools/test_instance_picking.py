"""Picking whole copies, and the tools that work on them."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from geomcore.scene.instance_domain import instance_points
from geomcore.scene.instances import Instanced
from nodes import Expr, Link, evaluate, load_graph
from nodes.evaluation.reports import Report
from tests.app.window.drivers.panel_driver import PanelDriver
from tests.app.window.drivers.tool_driver import CTRL, SHIFT, ToolDriver
from tests.app.window.drivers.viewport_driver import chain

ROW = ("box", {}), ("array", {"count": 3, "offset": [1.5, 0, 0], "centred": True})
INSET = "inset", {"individual": True}
LEFT_TOP, TOP, RIGHT_TOP = ((x, 0.5, 0) for x in (-1.5, 0, 1.5))


def origins(mesh):
    assert isinstance(mesh, Instanced)
    return instance_points(mesh).positions


def picked(user):
    assert user.picked.domain == "instance"
    return user.picked.elements.tolist()


def box_all(user):
    user.pull(QPoint(60, 5), QPoint(user.viewport.width() - 5, user.viewport.height() - 5))


def test_hover_click_box_invert_and_frame(artist):
    user = ToolDriver(artist, chain(*ROW))
    user.pick(RIGHT_TOP)
    user.key("4")
    assert picked(user) == [2]
    user.point_at(LEFT_TOP)
    assert user.tools.picker.hovered == 0
    user.pick(LEFT_TOP, SHIFT)
    assert user.tools.picker.count.text() == "2 instances picked"
    user.key("Ctrl+I")
    assert picked(user) == [1]
    user.key("Alt+A")
    box_all(user)
    user.pick(TOP, CTRL)
    assert picked(user) == [0, 2]
    user.double_click(TOP)
    assert picked(user) == [0, 1, 2]
    user.pick(RIGHT_TOP)
    user.key(".")
    assert user.viewport.camera.target == pytest.approx((1.5, 0, 0), abs=0.2)
    user.key("E")
    assert user.message.startswith("Extrude works on points, edges or faces")
    user.key("Alt+L", "3")
    assert user.picked.elements.tolist() == list(range(12, 18))


def test_faces_hide_nested_copies_unless_x_ray_is_on(artist):
    graph = (
        chain(*ROW)
        .with_node("rows", "array", mesh=Link("array"), count=2, offset=[0, 1.5, 0])
        .with_node("wall", "box", size=[6, 1.2, 0.1])
        .with_node("front", "transform", mesh=Link("wall"), translate=[0, 0, 1])
        .with_node("all", "join", mesh=Link("front"), mesh_2=Link("rows"))
    )
    user = ToolDriver(artist, graph.with_output(Link("all")))
    user.key("4", "Alt+1")
    user.pick((1.5, 1.5, 0.5))
    assert picked(user) == [1]
    user.pick((0, 0, 0))
    assert picked(user) == []
    box_all(user)
    assert picked(user) == [1]
    user.key("Alt+Z")
    user.pick((0, 0, 0))
    assert picked(user) == [0]


def test_copies_are_moved_scaled_and_deleted_as_instances(artist, tmp_path):
    user = ToolDriver(artist, chain(*ROW))
    user.key("4")
    user.pick(RIGHT_TOP)
    user.enter("G Y 0.5")
    assert user.tools.gizmo.handles[0].origin == pytest.approx([1.5, 0.5, 0])
    moved = origins(user.pull_handle(1, (0, 0.5, 0)))
    assert moved == pytest.approx(np.array([[-1.5, 0, 0], [0, 0, 0], [1.5, 1, 0]]), abs=0.03)
    user.enter("S 1.05")
    scaled = user.pull_handle(0, (0.3, 0, 0))
    assert origins(scaled) == pytest.approx(moved)
    assert (scaled.groups[0].matrices[:, 0, 0] > 1.1).tolist() == [False, False, True]
    assert [*user.graph.nodes] == ["box", "array", "transform_1"]
    user.pick(LEFT_TOP)
    assert origins(left := user.key("X")) == pytest.approx(moved[1:])
    user.window.session.save(tmp_path / "saved.mloom")
    assert evaluate(load_graph(tmp_path / "saved.mloom")) == left
    user.key("Ctrl+Z")
    assert picked(user) == [0]


def test_a_pick_fills_an_input_in_the_domain_that_the_node_can_take(artist):
    steps = ("delete", {"domain": "instance", "selection": Expr("index == 0")}), INSET
    user = ToolDriver(artist, chain(*ROW, *steps))
    user.pick_for("delete")
    assert picked(user) == [0]
    user.pick(TOP)
    assert user.key("Return").positions[:, 0].min() == -2
    user.pick_for("inset")
    user.key("4")
    user.pick(RIGHT_TOP)
    assert user.key("Return").face_count == 12 + 6 * 4
    assert user.inputs("inset")["selection"]["pick"]["domain"] == "face"


def test_heavy_copies_are_picked_listed_and_edited_unrealised(artist, monkeypatch):
    asked = []
    monkeypatch.setattr(Instanced, "realised", lambda mesh: asked.append(mesh))
    artist.window.viewport.budget = 20_000
    tile = "grid", {"width": 1, "depth": 1, "columns": 10, "rows": 10}
    row = "array", {"count": 2001, "offset": [1.5, 0, 0], "centred": True}
    user = ToolDriver(artist, chain(tile, row, ("transform", {})))
    user.pick_for("transform")
    user.pick((1.5, 0, 0))
    user.key("Return")
    assert user.inputs("transform")["domain"] == "instance"
    user.scene.select(set())
    user.pick((-1.5, 0, 0))
    panels = PanelDriver(artist)
    for title in ("Histogram", "UV", "Outliner"):
        panels.open(title)
    assert panels.open("Spreadsheet").summary.text() == "2,001 instances, 1 picked"
    user.key(".", "Q", "Alt+L")
    user.enter("R Y 90")
    assert user.tools.gizmo.handles[0].origin == pytest.approx([-1.5, 0, 0])
    assert -1.5 not in origins(user.key("X"))[:, 0]
    user.key("A")
    assert len(picked(user)) == 2000
    user.key("3")
    assert not len(user.picked.elements)
    assert not asked


def test_the_spreadsheet_lists_copies_and_curves(artist):
    turned = {"count": 3, "offset": [2, 0, 0], "rotate": [0, 0, 30], "scale": [2, 2, 2]}
    stored = {"domain": "instance", "name": "age", "value": 7}
    user = PanelDriver(artist, chain(("line", {}), ("array", turned), ("store_attribute", stored)))
    sheet = user.open("Spreadsheet")

    def click_row(tab, row):
        user.turn_to(tab)
        user.settle()
        user.click(sheet.view.viewport(), QPoint(20, sheet.view.rowViewportPosition(row) + 5))
        user.settle()
        return {column.title: column.text(row) for column in sheet.view.table.columns}

    cells = click_row("Instances", 2)
    titles = "position.x", "rotation.x", "rotation.z", "scale.y", "age"
    assert [cells[title] for title in titles] == ["4", "0", "60", "4", "7"]
    assert picked(user) == [2]
    user.turn_to("Curves")
    user.settle()
    assert sheet.view.table.picked.tolist() == [False, False, True]
    assert click_row("Curves", 0)["points"].startswith("0, 1")
    assert (user.picked.domain, user.picked.elements.tolist()) == ("curve", [0])
    for title in ("Histogram", "UV"):
        assert "cannot" not in user.open(title).summary.text()


def test_a_node_says_quietly_that_it_realised_instances(artist):
    user = PanelDriver(artist, chain(*ROW, INSET))
    user.scene.select({"inset"})
    user.wait()
    item = user.scene.nodes["inset"]
    assert (item.note, item.message) == ("Realised 3 instances", [])
    assert user.page.note.text().startswith("Realised 3 instances")
    assert user.page.note.isVisible()
    assert not user.page.warning.isVisible()
    item.show_report(Report())
    assert not (item.note)
    assert not (item.toolTip())
