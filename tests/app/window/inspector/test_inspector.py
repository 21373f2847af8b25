import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox, QToolButton

from app.window.inspector.value_text import format_value, items_of, list_of, parse_value
from geomcore import MeshloomError
from nodes import Expr, Graph
from nodes.declare import sockets
from nodes.declare.registry import NODE_TYPES
from nodes.declare.sockets import Geometry
from tests import oracle


@pytest.mark.parametrize(
    ("socket", "text", "value"),
    [
        (sockets.Number(), "1.5", 1.5),
        (sockets.Number(), "height * 2", Expr("height * 2")),
        (sockets.Number(), "1 - 2", Expr("1 - 2")),
        (sockets.Select(), "", True),
        (sockets.Select(), "false", False),
        (sockets.Select(), "index < 4", Expr("index < 4")),
        (sockets.IndexList(), "3, 1", [3, 1]),
        (sockets.IndexList(), "", []),
        (sockets.Text(), " 1 + 1", " 1 + 1"),
    ],
)
def test_text_and_value_convert_both_ways(socket, text, value):
    assert parse_value(socket, text) == value
    assert format_value(socket, value) == text


@pytest.mark.parametrize(
    ("socket", "text", "message"),
    [
        (sockets.Number(), "1,5", "decimal point"),
        (sockets.Number(), "", "must be a number"),
        (sockets.Number(), "nan", "finite"),
        (sockets.Integer(min=3), "2", "at least 3"),
        (sockets.Select(), "5-3", "runs backwards"),
        (sockets.IndexList(), "1, -2", "at least 0"),
    ],
)
def test_wrong_text_is_explained(socket, text, message):
    with pytest.raises(MeshloomError, match=message):
        parse_value(socket, text)


def test_typed_ranges_become_an_expression():
    expected = "0 <= index <= 5 or index == 9 or 11 <= index and index % 2 == 1"
    assert parse_value(sockets.Select(), "0-5, 9, 11-:2") == Expr(expected)


def test_a_list_with_an_expression_splits_and_joins():
    value = Expr("[[0, 1, 2], [max(a, b), -1.5, 0]]")
    assert items_of(items_of(value)[1]) == [Expr("max(a, b)"), -1.5, 0]
    assert list_of(items_of(value)) == value


def test_every_node_gets_an_editor_for_each_input(artist):
    artist.press("Ctrl+N")
    for declared in NODE_TYPES.values():
        artist.window.session.open(Graph().with_node("it", declared.name))
        artist.scene.select(["it"])
        names = declared.input_names(())
        wanted = [n for n in names if not isinstance(declared.input(n).socket, Geometry)]
        assert list(artist.window.inspector.page.editors) == wanted


def test_parameters_show_when_no_node_is_selected(tower):
    tower.type("height", "3")
    assert oracle.volume(tower.wait()) == pytest.approx(16)
    tower.press("Ctrl+Z")
    assert tower.field("height").text() == "2"


def test_a_part_of_a_vector_takes_an_expression(tower):
    tower.select("base")
    tower.type("size", "height * 2", component=1)
    assert tower.graph.nodes["base"].inputs["size"] == Expr("[2, height * 2, 2]")
    assert oracle.volume(tower.wait()) == pytest.approx(24)


def test_a_value_out_of_range_is_refused_in_place(tower):
    tower.select("base")
    before = tower.graph
    tower.type("size", "-1")
    assert "at least 0" in tower.window.inspector.page.refusal.text()
    assert tower.graph is before
    tower.press("Escape")
    assert tower.field("size").text() == "2"


def test_text_that_is_still_being_typed_is_taken_by_the_right_node(tower):
    tower.select("base")
    tower.type("size", "5", finish=False)
    tower.select("tower")
    assert tower.graph.nodes["base"].inputs["size"] == [5, 1, 2]


def test_a_scrub_is_one_undo_step_and_stops_at_the_limit(tower):
    tower.drag(tower.field("height"), QPoint(5, 10), QPoint(55, 10))
    assert tower.graph.parameters["height"].default == 2.5
    tower.drag(tower.field("height"), QPoint(20, 10), QPoint(-600, 10))
    assert tower.graph.parameters["height"].default == 0
    assert tower.window.session.history.count() == 2


def test_arrow_keys_step(tower):
    tower.click(tower.field("height"))
    tower.press("Up")
    assert tower.graph.parameters["height"].default == 2.1


def test_a_toggle(tower):
    tower.select("tower")
    tower.click(
        tower.window.inspector.page.editors["individual"].findChild(QCheckBox), QPoint(6, 8)
    )
    assert tower.graph.nodes["tower"].inputs["individual"] is True


def test_points_are_edited_and_removed(artist):
    artist.press("Ctrl+N")
    artist.add("create face", 300)
    artist.type("positions", "-3")
    assert oracle.area(artist.wait()) == 6
    artist.click(artist.window.inspector.page.editors["positions"].findChildren(QToolButton)[1])
    assert oracle.area(artist.wait()) == 2


def test_shift_refines_a_scrub_from_where_it_is(tower):
    field = tower.field("height")
    handle, start = tower.window.windowHandle(), field.mapTo(tower.window, QPoint(20, 10))
    QTest.mousePress(handle, Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseMove(handle, start - QPoint(100, 0))
    place, left = QPointF(-90, 10), Qt.MouseButton.LeftButton
    shift = Qt.KeyboardModifier.ShiftModifier
    field.event(QMouseEvent(QEvent.Type.MouseMove, place, place, left, left, shift))
    QTest.mouseRelease(handle, left, pos=start - QPoint(110, 0))
    assert tower.graph.parameters["height"].default == 0.99
