"""Making, entering and leaving groups and loops, by mouse and keys."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from nodes import Link, evaluate, load_graph, make_pick
from nodes.edits.wiring import Inlet
from tests import oracle
from tests.app.window.drivers.canvas_driver import CanvasDriver


@pytest.fixture
def user(tower):
    user = CanvasDriver(tower)
    user.select("tower")
    return user


@pytest.mark.parametrize(
    ("keys", "node_type"), [("Ctrl+G", "group"), ("Ctrl+R", "repeat"), ("Ctrl+Shift+R", "for_each")]
)
def test_make_enter_edit_and_leave(user, tmp_path, keys, node_type):
    mesh = user.wait()
    user.press(keys)
    node_id = user.selected
    assert user.graph.nodes[node_id].type == node_type
    assert user.wait() == mesh

    user.double_click(user.header(node_id))
    assert [crumb.text() for crumb in user.crumbs] == ["tower.mloom", node_id]
    assert user.wait() == mesh
    assert user.scene.nodes["tower"].time
    user.select("tower")
    user.type("distance", "height * 2")
    QTest.mouseClick(user.crumbs[0], Qt.MouseButton.LeftButton)
    assert (len(user.crumbs), user.selected) == (1, node_id)
    assert oracle.volume(user.wait()) == pytest.approx(4 + 4 * 4)
    user.press("Ctrl+S")
    assert evaluate(load_graph(tmp_path / "tower.mloom")) == user.wait()

    user.press("Ctrl+Z")
    assert user.window.session.inside == (node_id,)
    user.press("Ctrl+Z")
    assert set(user.scene.nodes) == {"base", "tower"}
    assert user.wait() == mesh


def test_a_repeat_runs_as_often_as_asked(user):
    user.press("Ctrl+R")
    user.type("iterations", "3")
    assert oracle.volume(user.wait()) == pytest.approx(4 + 3 * 8)


def test_picks_follow_a_node_that_is_renamed_grouped_and_cut_inside_a_group(user):
    pick = make_pick(user.graph, Link("base"), "face", [2])
    user.window.session.apply(user.graph.with_input("tower", "selection", pick), "pick")
    user.select("base")
    user.press("Ctrl+G")
    user.window.session.enter("group_1")
    user.select("base")
    user.press("Ctrl+X")
    assert not user.graph.nodes
    user.press("Ctrl+V")
    assert user.selected == "base"
    user.press("Ctrl+G")
    user.press("F2")
    user.write("foot")
    assert user.selected == "foot"
    pick = user.window.session.root.nodes["tower"].inputs["selection"]
    assert pick["pick"]["names"] == ["group_1/foot/base.+Y"]


def test_a_loop_needs_a_mesh_to_enter(user):
    user.select("base")
    user.press("Ctrl+R")
    assert "a mesh must enter" in user.said
    assert not user.graph.groups


def test_a_breadcrumb_leaves_several_groups(user):
    mesh = user.wait()
    for _ in range(3):
        user.select("tower")
        user.press("Ctrl+G")
        user.press("I")
    assert len(user.crumbs) == 4
    assert user.wait() == mesh
    QTest.mouseClick(user.crumbs[1], Qt.MouseButton.LeftButton)
    assert len(user.window.session.inside) == 1
    user.press("U")
    assert user.graph is user.window.session.root
    assert user.wait() == mesh


def test_a_group_gains_an_input_and_an_output_from_loose_wires(user):
    user.press("Ctrl+G")
    user.press("I")
    user.drag(user.socket(Link("tower", "top")), QPoint(1100, 60))
    user.write("group output")
    user.drag(user.socket(Inlet("tower", "selection")), QPoint(200, 220))
    user.write("group input")
    user.choose("tower", "Group Output: side")
    user.press("U")
    ports = user.scene.nodes["group_1"].ports
    assert (list(ports.inputs), list(ports.outputs)) == (
        ["mesh", "selection"],
        ["mesh", "top", "side"],
    )
    # The input takes over what the socket held, so the model is as it was.
    assert oracle.volume(user.wait()) == pytest.approx(12)


def test_a_group_is_offered_by_name_but_not_within_itself(user):
    user.press("Ctrl+G")
    user.press("Ctrl+C")
    user.press("Shift+F2")
    user.write("storey")
    user.drag(user.socket(Link("group_1")), QPoint(1100, 60))
    user.write("storey")
    user.type("height", "1")
    assert oracle.volume(user.wait()) == pytest.approx(4 * (1 + 2 + 1))
    user.select("group_1")
    user.press("Ctrl+C")
    user.press("I")
    user.press("Ctrl+V")
    assert "would use itself" in user.said
    user.press("Tab")
    assert "storey" not in user.canvas.search.titles
    user.press("Escape")
