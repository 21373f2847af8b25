import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from app.window.inspector.slider import slider_range
from app.window.inspector.value_text import as_expression
from geomcore import MeshloomError
from nodes import Expr, Graph, Link, evaluate
from nodes.declare import sockets
from nodes.declare.registry import NODE_TYPES, REQUIRED
from nodes.document.parameters import parameter_values
from nodes.edits import parameters as edits
from nodes.evaluation.prepare import coerce_input
from nodes.fields.expressions import parse
from tests import oracle
from tests.app.window.drivers.panel_driver import PanelDriver
from tests.app.window.drivers.window_driver import LEFT


@pytest.fixture
def user(tower):
    return PanelDriver(tower)


def plain_inputs():
    for declared in NODE_TYPES.values():
        for name, item in declared.inputs.items():
            fixed = isinstance(
                item.socket,
                sockets.Geometry | sockets.GroupName | sockets.ParameterName | sockets.Strokes,
            )
            if not (fixed or item.default in (REQUIRED, None) or isinstance(item.default, Expr)):
                yield declared.name, name, item.socket, item.default


def test_every_input_keeps_its_value_as_an_expression_and_as_a_parameter():
    for kind, name, socket, value in plain_inputs():
        assert coerce_input(socket, parse(as_expression(value).text).bind({})) == socket.accept(
            value
        )
        if edits.promotion_kind(socket, value):
            graph = edits.promote_input(Graph().with_node("it", kind), "it", name, socket, value)
            field = parse(graph.nodes["it"].inputs[name].text).bind(
                parameter_values(graph.parameters, {})
            )
            assert coerce_input(socket, field) == socket.accept(value), (kind, name)


def test_renaming_and_removing_leave_other_words_alone():
    graph = Graph().with_parameter("x", "float", default=-2)
    graph = graph.with_node(
        "it", "transform", scale=Expr("max(x ** 2, position.x) + ('é' == 'x') * x")
    )
    renamed = edits.declare_parameter(graph, "x", "wide", {})
    assert (
        renamed.nodes["it"].inputs["scale"].text
        == "max(wide ** 2, position.x) + ('é' == 'x') * wide"
    )
    text = edits.remove_parameter(graph, "x").nodes["it"].inputs["scale"].text
    assert text == "max((-2.0) ** 2, position.x) + ('é' == 'x') * (-2.0)"


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("a", {"type": "float"}, "already"),
        ("b", {"type": "float", "min": 2, "max": 1}, "above the maximum"),
        ("b", {"type": "int", "min": 0.5}, "whole numbers"),
        ("<b>", {"type": "float"}, "letters"),
    ],
)
def test_a_wrong_declaration_is_explained(name, entry, message):
    with pytest.raises(MeshloomError, match=message):
        edits.declare_parameter(Graph().with_parameter("a", "float"), None, name, entry)


@pytest.mark.parametrize(
    ("socket", "value", "ends"),
    [
        (sockets.Number(min=1, max=3), 2, (1, 3)),
        (sockets.Number(min=0), 2, (0, 5)),
        (sockets.Number(), -30, (-100, 100)),
        (sockets.Integer(min=3), 3, (3, 10)),
    ],
)
def test_an_open_range_gets_round_ends(socket, value, ends):
    assert slider_range(socket, value) == ends


def test_an_input_is_reset_and_a_toggle_takes_an_expression(user):
    user.select("tower")
    assert user.page.captions["distance"].property("changed")
    assert not user.menu("distance", "Promote")
    assert user.menu("distance", "Reset")
    assert "distance" not in user.graph.nodes["tower"].inputs
    assert not user.page.captions["distance"].property("changed")
    user.come_back()
    assert user.menu("individual", "Use an expression")
    user.come_back()
    user.type("individual", "height > 1")
    assert user.graph.nodes["tower"].inputs["individual"] == Expr("height > 1")


def test_a_promoted_input_follows_its_parameter(user):
    user.select("base")
    assert user.menu("size", "Promote")
    assert user.graph.nodes["base"].inputs["size"] == Expr("size")
    assert oracle.volume(user.wait()) == pytest.approx(12)
    user.come_back()
    user.click(user.canvas, QPoint(10, 100))
    user.type("size", "height * 2")
    assert user.graph.parameters["size"].default == (4, 1, 2)
    assert oracle.volume(user.wait()) == pytest.approx(24)
    user.press("Ctrl+Z")
    user.press("Ctrl+Z")
    assert list(user.graph.parameters) == ["height"]


def test_a_parameter_works_out_what_is_typed(user):
    user.type("height", "1 + 1")
    assert (user.field("height").text(), user.history.count()) == ("2", 0)
    user.type("height", "position.x")
    assert "only other parameters, not 'position'" in user.page.refusal.text()
    user.type("height", "1 - 2")
    assert "at least 0" in user.page.refusal.text()
    assert user.history.count() == 0


def test_a_slider_drag_is_one_step_while_a_node_stays_selected(user):
    user.select("base")
    slider = user.open("Parameters").page.editors["height"].slider
    middle, height = slider.rect().center(), lambda: user.graph.parameters["height"].default
    user.drag(slider, middle, middle + QPoint(slider.width() // 2, 0))
    assert (height(), user.history.count(), user.window.selected_node) == (5, 1, "base")
    assert oracle.volume(user.wait()) == pytest.approx(24)
    assert slider.ends == (0, 10)
    user.press("Right")
    assert height() == 5.1
    user.drag(slider, middle, QPoint(-20, 5))
    assert (height(), user.history.count()) == (0, 3)


def test_escape_takes_a_scrub_back(user):
    handle, start = (
        user.window.windowHandle(),
        user.field("height").mapTo(user.window, QPoint(9, 9)),
    )
    QTest.mousePress(handle, LEFT, pos=start)
    QTest.mouseMove(handle, start - QPoint(50, 0))
    assert user.graph.parameters["height"].default == 1.5
    user.press("Escape")
    QTest.mouseMove(handle, start - QPoint(80, 0))
    QTest.mouseRelease(handle, LEFT, pos=start - QPoint(80, 0))
    assert user.graph.parameters["height"].default == 2
    assert (user.history.count(), user.history.isClean()) == (0, True)


def test_typing_is_taken_when_the_inspector_goes_out_of_sight(user):
    user.select("base")
    user.type("size", "5", finish=False)
    user.turn_to("Parameters")
    assert user.graph.nodes["base"].inputs["size"] == [5, 1, 2]
    user.select("tower")
    user.turn_to("Inspector")
    assert user.page.node_id == "tower"


def test_a_parameter_is_added_renamed_and_removed(user):
    user.click(user.page.add_button)
    dialog = QApplication.activeModalWidget()
    user.fill(dialog.name, "height")
    user.choose(dialog.kind, "int")
    user.fill(dialog.ends["min"], "3")
    QTest.keyClick(dialog.name, Qt.Key.Key_Return)
    assert "already" in dialog.refusal.text()
    user.fill(dialog.name, "sides")
    QTest.keyClick(dialog.name, Qt.Key.Key_Return)
    assert user.graph.parameters["sides"].entry == {"type": "int", "min": 3, "default": 3}
    user.come_back()
    user.menu("height", "Rename")
    dialog = QApplication.activeModalWidget()
    user.fill(dialog.name, "rise")
    QTest.keyClick(dialog.name, Qt.Key.Key_Return)
    assert user.graph.nodes["tower"].inputs["distance"] == Expr("rise")
    user.come_back()
    user.menu("rise", "Remove")
    assert list(user.graph.parameters) == ["sides"]
    assert oracle.volume(user.wait()) == pytest.approx(12)


def test_callers_follow_a_groups_renamed_parameter(artist):
    body = (
        Graph().with_parameter("side", "float", default=1).with_node("it", "box", size=Expr("side"))
    )
    graph = Graph().with_group("cube", body).with_node("use", "group", group="cube", side=3)
    user = PanelDriver(artist, graph.with_output(Link("use")))
    user.window.session.enter("use")
    user.menu("side", "Rename")
    dialog = QApplication.activeModalWidget()
    user.fill(dialog.name, "edge")
    QTest.keyClick(dialog.name, Qt.Key.Key_Return)
    root = user.window.session.root
    assert root.nodes["use"].inputs == {"group": "cube", "edge": 3}
    assert oracle.volume(evaluate(root)) == pytest.approx(27)


def test_a_swatch_sets_a_colour_and_markup_stays_text(artist):
    graph = Graph().with_parameter("tint", "color", description="<b>bold</b>")
    user = PanelDriver(artist, graph.with_node("<h1>it", "box"))
    assert "&lt;b&gt;bold" in user.page.captions["tint"].toolTip()
    user.click(user.page.editors["tint"].swatch)
    dialog = QApplication.activeModalWidget()
    dialog.setCurrentColor(QColor(255, 0, 51))
    QTest.keyClick(dialog, Qt.Key.Key_Return)
    assert user.graph.parameters["tint"].default == (1, 0, 0.2)
    user.scene.select(["<h1>it"])
    (label,) = [each for each in user.page.findChildren(QLabel) if each.text() == "<h1>it"]
    assert label.textFormat() == Qt.TextFormat.PlainText
