"""Inserting, healing, the clipboard, names, frames, notes and reroutes, by mouse and keys."""

import json

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QHelpEvent, QTextDocument, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from app.window.canvas.node_items import time_in_words
from nodes import Link, load_graph
from nodes.document.annotations import AnnotationId
from nodes.edits.wiring import Inlet
from tests import oracle
from tests.app.window.drivers.canvas_driver import CanvasDriver

MARKUP = "<b>a</b> &amp; <img src=x> {0} %s"
FRAME, NOTE, REROUTE = (AnnotationId(kind, f"{kind}_1") for kind in ("frame", "note", "reroute"))


@pytest.fixture
def user(tower):
    return CanvasDriver(tower)


def feed(user, node_id, name="mesh"):
    return user.graph.nodes[node_id].inputs.get(name)


def test_search_forgives_gaps_and_slips(user):
    user.point(QPoint(100, 60))
    for typed in ("sbdv", "subdivied", "SUBD"):
        user.press("Tab")
        user.write(typed)
    assert list(user.graph.nodes)[2:] == ["subdivide_1", "subdivide_2", "subdivide_3"]


def test_a_wire_dropped_on_nothing_offers_what_fits(user):
    user.drag(user.socket(Link("tower")), QPoint(1100, 60))
    titles = user.canvas.search.titles
    assert "Subdivide" in titles
    assert not {"Box", "Math"} & set(titles)
    user.write("triangulate")
    assert user.wait().face_count == 20

    user.drag(user.socket(Inlet("tower", "selection")), QPoint(200, 200))
    titles = user.canvas.search.titles
    assert titles[0].startswith(("Select", "Combine", "Convert"))
    assert "Box" not in titles
    user.write("select random")
    assert feed(user, "tower", "selection").node == user.selected


def test_a_selection_dropped_on_nothing_brings_its_mesh(user):
    user.drag(user.socket(Link("tower", "top")), QPoint(1100, 60))
    user.write("extrude")
    assert feed(user, "extrude_1", "selection") == Link("tower", "top")
    assert oracle.volume(user.wait()) == pytest.approx(4 * (1 + 2 + 1))


def test_a_node_dropped_on_a_wire_is_inserted_and_deleting_it_heals(user):
    node = user.add("triangulate", 100, 60)
    before = user.graph
    user.drag(user.header(node), user.on_wire("tower"))
    assert (feed(user, node), feed(user, "tower")) == (Link("base"), Link(node))
    bodies = [user.scene.nodes[key].body for key in ("base", node, "tower")]
    assert bodies[0].right() < bodies[1].left() < bodies[1].right() < bodies[2].left()
    user.press("Ctrl+Z")
    assert user.graph == before
    user.press("Ctrl+Y")
    user.press("Delete")
    assert feed(user, "tower") == Link("base")
    user.press("Ctrl+Z")
    user.select(node)
    user.press("Shift+Delete")
    assert feed(user, "tower") is None


def test_a_node_that_does_not_fit_a_wire_only_moves(user):
    node = user.add("noise", 100, 60)
    user.drag(user.header(node), user.on_wire("tower"))
    assert feed(user, "tower") == Link("base")
    assert user.window.session.history.undoText() == "move"


def test_sockets_have_the_colour_of_their_type(user):
    noise = user.add("noise", 100, 60)
    sockets = Link("base"), Link("tower", "top"), Link(noise, "value"), Inlet("tower", "mesh")
    picture = user.picture()
    mesh, selection, number, mesh_in = (picture.pixel(user.socket(each)) for each in sockets)
    assert mesh == mesh_in
    assert len({mesh, selection, number}) == 3
    place = user.socket(Link("tower", "top"))
    rest = QHelpEvent(QEvent.Type.ToolTip, place, user.canvas.mapToGlobal(place))
    QApplication.sendEvent(user.canvas.viewport(), rest)
    assert "top (selection)" in QToolTip.text()


def test_bypass_is_saved_and_toggles(user, tmp_path):
    user.select("tower")
    user.press("B")
    assert user.wait().face_count == 6
    user.press("Ctrl+S")
    assert load_graph(tmp_path / "tower.mloom").nodes["tower"].bypassed
    user.choose("tower", "Bypass")
    assert user.wait().face_count == 10


def test_double_click_shows_a_node(user):
    user.double_click(user.header("base"))
    assert user.wait().face_count == 6
    assert user.scene.nodes["base"].roles == ("edited", "shown")
    assert user.scene.nodes["tower"].roles == ("output",)
    assert user.window.session.history.count() == 0
    user.press("O")
    assert user.graph.output.node == "base"
    assert [key for key, item in user.scene.nodes.items() if item.roles] == ["base"]
    user.wait()


def test_rename_keeps_the_wires_and_refuses_a_taken_name(user):
    user.select("base")
    user.press("F2")
    user.write("tower")
    assert "already" in user.said
    user.press("F2")
    user.write("dropped", Qt.Key.Key_Escape)
    assert list(user.graph.nodes) == ["base", "tower"]
    user.press("F2")
    user.write("foot.1")
    assert (feed(user, "tower"), user.selected) == (Link("foot.1"), "foot.1")
    assert user.wait().face_count == 10


def test_a_duplicate_keeps_the_wires_that_enter(user):
    user.select("tower")
    user.press("Ctrl+D")
    assert user.graph.nodes[user.selected] == user.graph.nodes["tower"]
    assert not user.scene.nodes[user.selected].body.intersects(user.scene.nodes["tower"].body)
    assert user.graph.output == Link("tower")


def test_nodes_are_cut_and_pasted_as_text(user):
    mesh = user.wait()
    user.select("base")
    user.press("Ctrl+A")
    user.press("Ctrl+X")
    assert not user.graph.nodes
    assert list(json.loads(QApplication.clipboard().text())["nodes"]) == ["base", "tower"]
    user.press("Ctrl+V")
    assert user.wait() == mesh
    user.press("Ctrl+C")
    user.press("Ctrl+V")
    assert feed(user, "tower_2") == Link("base_2")
    assert user.wait() == mesh


@pytest.mark.parametrize(("text", "reason"), [("hello", "no nodes"), ('{"nodes": ', "cut off")])
def test_pasting_other_text_says_why_not(user, text, reason):
    before = user.graph
    user.select("base")
    QApplication.clipboard().setText(text)
    user.press("Ctrl+V")
    assert reason in user.said
    assert user.graph is before


def test_a_frame_carries_its_nodes_and_can_be_resized(user):
    user.select("base")
    before = user.graph
    user.press("Ctrl+J")
    user.write("Foot")
    frame, (x, y) = user.scene.annotations[FRAME], before.positions["base"]
    assert frame.annotation.text == "Foot"
    assert frame.body.contains(user.scene.nodes["base"].body)
    title, (width, height) = user.at(frame.handle.center()), frame.annotation.size
    user.drag(title, title - QPoint(200, 10))
    assert user.graph.positions == {**before.positions, "base": (x - 200, y - 10)}
    corner = user.at(frame.body.bottomRight()) - QPoint(6, 6)
    user.drag(corner, corner + QPoint(30, 20))
    assert user.graph.marks[FRAME].size == (width + 30, height + 20)
    user.press("Delete")
    assert not user.graph.marks
    assert "base" in user.graph.nodes
    for _ in range(4):
        user.press("Ctrl+Z")
    assert user.graph == before


def test_a_note_grows_with_its_text_and_is_saved(user, tmp_path):
    user.point(QPoint(60, 30))
    user.press("N")
    for _ in range(6):
        user.write("line", keys=Qt.KeyboardModifier.ShiftModifier)
    user.write("end")
    assert user.graph.marks[NOTE].size[1] > 7 * 12
    user.double_click(user.at(user.scene.annotations[NOTE].body.center()))
    user.write("s")
    user.press("Ctrl+S")
    assert load_graph(tmp_path / "tower.mloom").marks[NOTE].text == "line\n" * 6 + "ends"


def test_a_reroute_bends_a_wire_and_feeds_others(user):
    mesh = user.wait()
    user.drag(user.header("base"), user.header("base") - QPoint(100, 0))
    place = user.on_wire("tower")
    user.double_click(place)
    user.drag(place, place - QPoint(0, 90))
    (wire,), reroute = user.scene.wires.values(), user.scene.annotations[REROUTE]
    assert wire.path().boundingRect().top() == pytest.approx(reroute.pos().y())
    user.drag(user.at(reroute.pos()) + QPoint(14, 0), QPoint(1100, 40))
    user.write("dual")
    assert feed(user, "dual_1") == Link("base")
    assert len(reroute.annotation.inputs) == 2
    user.click(user.at(reroute.pos()))
    user.press("Delete")
    assert not user.graph.marks
    assert len(user.scene.wires) == 2
    assert user.wait() == mesh


def test_wires_move_with_their_nodes_and_escape_puts_all_back(user):
    user.select("base")
    user.press("Ctrl+A")
    before, (wire,) = user.graph, user.scene.wires.values()
    home = user.scene.place_of(Link("base"))
    with user.holding(user.header("base"), user.header("base") + QPoint(50, 30)):
        assert wire.mapToScene(wire.path().pointAtPercent(0)) == home + QPointF(50, 30)
        user.press("Escape")
    assert user.graph is before
    assert wire.mapToScene(wire.path().pointAtPercent(0)) == home


def test_lay_out_puts_a_chain_in_a_row(user):
    user.drag(user.header("base"), user.header("tower") + QPoint(300, 60))
    user.press("L")
    base, tower = (user.graph.positions[key] for key in ("base", "tower"))
    assert base[0] < tower[0]
    assert base[1] == tower[1]


def test_a_wheel_zooms_about_the_pointer_and_a_trackpad_pans(user):
    def scroll(pixels, phase):
        at, no = QPointF(before), (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
        event = QWheelEvent(at, at, pixels, QPoint(0, 120), *no, phase, False)
        QApplication.sendEvent(user.canvas.viewport(), event)

    before = user.header("base")
    scroll(QPoint(), Qt.ScrollPhase.NoScrollPhase)
    assert user.canvas.zoom > 1
    assert (user.header("base") - before).manhattanLength() <= 2
    scroll(QPoint(30, -20), Qt.ScrollPhase.ScrollUpdate)
    assert (user.header("base") - before - QPoint(30, -20)).manhattanLength() <= 2


def test_nodes_show_their_time_warning_and_error(user):
    assert all(item.time.endswith("s") for item in user.scene.nodes.values())
    assert [time_in_words(s) for s in (0.0004, 0.0123, 2.34)] == ["<1 ms", "12 ms", "2.3 s"]
    user.drag(user.socket(Link("tower")), QPoint(1100, 60))
    user.write("flip edge")
    user.type("selection", "index >= 0")
    user.wait()
    item = user.scene.nodes["flip_edge_1"]
    assert item.report.warnings[0].split()[1] in " ".join(item.message)
    user.type("selection", "nonsense")
    user.wait()
    assert "'nonsense'" in " ".join(item.message)
    assert not item.time
    assert user.scene.nodes["base"].time


def test_markup_in_names_and_notes_stays_text(user):
    user.select("tower")
    user.press("Ctrl+G")
    user.press("Shift+F2")
    user.write(MARKUP)
    user.press("F2")
    user.write(MARKUP)
    user.press("Return")
    assert user.crumbs[1].text().replace("&&", "&").startswith("<b>a</b> &amp;")
    user.select("tower")
    user.press("F2")
    user.write(MARKUP)
    user.drag(user.socket(Inlet(MARKUP, "mesh")), QPoint(30, 30))
    user.press("U")
    user.wait()
    shown = QTextDocument()
    shown.setHtml(user.scene.nodes[MARKUP].toolTip())
    assert MARKUP in shown.toPlainText()

    # As markup, this note would be blank.
    user.point(QPoint(60, 30))
    user.press("N")
    user.write("<b></b>")
    area = user.canvas.mapFromScene(user.scene.annotations[NOTE].body.adjusted(8, 8, -20, -20))
    picture = user.picture().copy(area.boundingRect())
    assert len({picture.pixel(x, 9) for x in range(picture.width())}) > 1


def test_the_bar_has_buttons_for_the_selection(user):
    user.select("tower")
    QTest.mouseClick(user.button("Make Group"), Qt.MouseButton.LeftButton)
    assert list(user.graph.nodes) == ["base", "group_1"]
