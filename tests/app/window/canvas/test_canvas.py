from dataclasses import replace
from itertools import combinations

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.canvas.search_entries import matching
from nodes import Link
from nodes.edits.wiring import Inlet


def test_a_file_without_positions_is_laid_out_and_not_marked_as_changed(tower):
    assert tower.graph.positions["base"][0] < tower.graph.positions["tower"][0]
    assert not tower.window.isWindowModified()


def test_laid_out_nodes_do_not_overlap(artist):
    artist.window.session.open(replace(artist.graph, positions={}))
    boxes = [item.sceneBoundingRect() for item in artist.scene.nodes.values()]
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("panel", ["canvas", "viewport"])
def test_tab_opens_the_search_and_escape_adds_nothing(tower, panel):
    tower.click(getattr(tower.window, panel), QPoint(9, 9))
    before = tower.graph
    tower.press("Tab")
    assert tower.canvas.search.isVisible()
    tower.press("Escape")
    assert not tower.canvas.search.isVisible()
    assert tower.graph is before


def test_search_puts_titles_before_descriptions():
    assert matching("GRID")[0].name == "grid"
    assert matching("edge spl")[0].name == "split_edge"
    assert "transform" in [found.name for found in matching("rotate")]
    assert matching("zzz") == []


def test_a_move_is_one_undo_step_and_evaluates_nothing(tower):
    tower.select("base")
    tower.wait()
    (x, y), result = tower.graph.positions["base"], tower.window.result
    tower.drag(tower.canvas, tower.header("base"), tower.header("base") + QPoint(-60, 40))
    assert tower.graph.positions["base"] == (x - 60, y + 40)
    (wire,) = tower.scene.wires.values()
    assert wire.path().pointAtPercent(0) == tower.scene.place_of(Link("base"))
    tower.wait()
    assert tower.window.result is result
    tower.press("Ctrl+Z")
    assert tower.scene.nodes["base"].pos().toTuple() == (x, y)


def test_delete_undo_and_redo(tower):
    before = tower.graph
    tower.select("tower")
    tower.press("Delete")
    assert tower.wait().face_count == 6
    assert not tower.scene.wires
    tower.press("Ctrl+Z")
    assert tower.graph == before
    assert tower.wait().face_count == 10
    tower.press("Ctrl+Shift+Z")
    assert list(tower.scene.nodes) == ["base"]


def test_a_box_drag_selects_several(tower):
    tower.drag(tower.canvas, QPoint(5, 5), tower.canvas.rect().bottomRight() - QPoint(5, 5))
    tower.press("Delete")
    assert not tower.graph.nodes


def test_a_cycle_and_a_wrong_kind_are_refused(tower):
    move = tower.add("transform", 1100)
    tower.wire("tower", move)
    before = tower.graph
    tower.wire(move, "tower")
    assert "cycle" in tower.window.statusBar().currentMessage()
    tower.wire("tower", move, output="top")
    assert "a mesh is needed" in tower.window.statusBar().currentMessage()
    assert tower.graph is before


def test_a_wire_pulled_off_is_removed_and_the_node_says_so(tower):
    tower.drag(tower.canvas, tower.socket(Inlet("tower", "mesh")), QPoint(30, 30))
    assert tower.wait() is None
    assert "not connected" in tower.scene.nodes["tower"].report.error
    assert "'tower'" in tower.window.viewport.notice.text()
    tower.drag(tower.canvas, tower.socket(Link("base")), tower.header("tower"))
    assert tower.wait().face_count == 10
    assert not tower.window.viewport.notice.isVisible()


def test_join_grows_a_socket(tower):
    join = tower.add("join", 1100)
    tower.wire("tower", join)
    tower.wire("base", join, name="mesh_2")
    assert list(tower.scene.nodes[join].ports.inputs) == ["mesh", "mesh_2", "mesh_3"]
    assert tower.wait().face_count == 16


def test_the_circle_shows_a_node(tower):
    tower.click(tower.canvas, tower.canvas.mapFromScene(tower.scene.nodes["base"].flag_place()))
    assert tower.wait().face_count == 6


def test_pan_and_frame(tower):
    before = tower.header("base")
    tower.drag(tower.canvas, QPoint(20, 20), QPoint(120, 60), Qt.MouseButton.MiddleButton)
    assert (tower.header("base") - before - QPoint(100, 40)).manhattanLength() <= 2
    tower.press("F")
    assert tower.header("base") == before


def test_keys_follow_the_pointer_back_from_the_inspector(tower):
    tower.type("height", "3")
    QTest.mouseMove(tower.window.windowHandle(), tower.canvas.mapTo(tower.window, QPoint(50, 50)))
    tower.press("Tab")
    assert tower.canvas.search.isVisible()
    tower.press("Escape")


@pytest.mark.parametrize("keys", ["Delete", "Backspace", "Tab", "Ctrl+Z"])
def test_keys_do_not_disturb_a_drag(tower, keys):
    tower.type("height", "3")
    before, handle = tower.graph, tower.window.windowHandle()
    for start in (tower.header("base"), tower.socket(Link("base"))):
        place = tower.canvas.mapTo(tower.window, start)
        QTest.mousePress(handle, Qt.MouseButton.LeftButton, pos=place)
        tower.press(keys)
        QTest.mouseRelease(handle, Qt.MouseButton.LeftButton, pos=place)
        assert tower.graph is before
        assert not tower.canvas.search.isVisible()


def test_framing_a_vast_graph_shows_its_output(tower):
    tower.window.session.open(tower.graph.with_positions({"base": (60_000, 5000), "tower": (0, 0)}))
    assert tower.canvas.rect().contains(tower.header("tower"))


def test_a_value_dropped_on_a_node_offers_the_inputs_that_fit(tower):
    area = tower.add("face area", 200, 200)
    assert tower.graph.output == Link("tower")
    tower.drag(tower.canvas, tower.socket(Link(area, "value")), tower.header("tower"))
    menu = QApplication.activePopupWidget()
    actions = {action.text(): action for action in menu.actions()}
    assert "Mesh" not in actions
    QTest.mouseClick(
        menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(actions["Distance"]).center()
    )
    assert tower.wait().positions[:, 1].max() == 4.5
    assert "distance" in tower.scene.nodes["tower"].ports.inputs


def test_a_group_node_shows_the_sockets_of_its_group(tower):
    node = tower.add("group", 200, 200)
    tower.type("group", "tower.mloom")
    tower.type("height", "5")
    tower.click(tower.canvas, tower.canvas.mapFromScene(tower.scene.nodes[node].flag_place()))
    assert tower.wait().positions[:, 1].max() == 5.5
