import numpy as np
import pytest
from PySide6.QtCore import QPoint

from app.window.tools.gizmos.handles import LENGTH
from app.window.tools.gizmos.transform_gizmo import euler_angles
from app.window.tools.tool_nodes import append_node
from geomcore.ops.deform.transform import rotation
from geomcore.query import measure
from nodes import Graph, Link, evaluate
from nodes.document.graph import Expr
from tests.app.window.drivers.tool_driver import CTRL, SHIFT, ToolDriver

TOP, EDGE, POINT = (0, 0.5, 0), (0, 0.5, 0.5), (0.5, 0.5, 0.5)
BOX = Graph().with_node("box", "box")


def volume(mesh):
    return measure.signed_volumes(mesh).sum()


def test_extrude_inset_extrude_flows_and_undoes(artist):
    user = ToolDriver(artist, BOX)
    user.key("E")
    assert user.message == "Pick something to extrude first"
    # No waiting between the click and the keys.
    user.click(user.viewport, user.pixel(TOP))
    mesh = user.enter("E 0.5", "I 0.2", "E 0.3")
    assert list(user.graph.nodes) == ["box", "extrude_1", "inset_1", "extrude_2"]
    assert (user.graph.output, user.window.selected_node) == (Link("extrude_2"), "extrude_2")
    lefts = [user.graph.positions[key][0] for key in user.graph.nodes]
    assert np.diff(lefts).min() > 144
    assert volume(mesh) == pytest.approx(1.5 + 0.6**2 * 0.3)
    assert user.places() == {(0, 1.3, 0)}
    assert evaluate(user.graph) == mesh

    user.pull_handle(0, (0, -0.5, 0), CTRL)
    assert user.inputs("extrude_2")["distance"] == -0.2
    assert user.places() == {(0, 0.8, 0)}
    assert user.window.session.history.count() == 4
    user.pull_handle(0, (0, 0.4, 0), then="Esc")
    assert user.inputs("extrude_2")["distance"] == -0.2
    assert user.window.session.history.count() == 4
    user.pull_handle(0, (0, 0.5, 0), SHIFT)
    assert user.inputs("extrude_2")["distance"] == pytest.approx(-0.15, abs=0.005)

    user.key("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert user.graph.output == Link("inset_1")
    assert user.places() == {(0, 1, 0)}
    user.scene.select({"inset_1"})
    user.wait()
    inwards = user.tools.gizmo.handles[0].direction
    user.pull_handle(0, -0.4 * inwards)
    assert user.inputs("inset_1")["thickness"] == 0


def test_each_tool_in_each_mode(artist):
    user = ToolDriver(artist, BOX)
    for mode, place, key, node_type, faces, made, dragged in (
        ("1", POINT, "E", "extrude_points", 9, 1, "distance"),
        ("1", POINT, "B", "bevel", 7, 1, "width"),
        ("1", POINT, "X", "delete", 3, 0, None),
        ("2", EDGE, "E", "extrude_edges", 7, 1, "distance"),
        ("2", EDGE, "B", "bevel", 7, 1, "width"),
        ("2", EDGE, "J", "split_edge", 6, 1, "factor"),
        ("2", EDGE, "Ctrl+Shift+R", "loop_cut", 10, 4, "slide"),
        ("2", EDGE, "M", "collapse_edge", 6, 1, None),
        ("3", TOP, "J", "poke", 9, 1, "offset"),
        ("3", TOP, "M", "collapse_edge", 5, 1, None),
        ("3", TOP, "Del", "delete", 5, 0, None),
    ):
        user.key(mode)
        user.pick(place)
        user.key(key)
        mesh = user.enter("0.1") if user.tools.context.modal_tool else user.wait()
        assert user.graph.output == Link(f"{node_type}_1")
        assert (mesh.face_count, len(user.places())) == (faces, made), node_type
        handles = user.tools.gizmo.handles
        assert [handle.name for handle in handles] == [dragged] * bool(dragged)
        if dragged:
            user.pull_handle(0, 0.2 * handles[0].direction)
            value = user.inputs(f"{node_type}_1")[dragged]
            assert value == pytest.approx(handles[0].value + 0.2, abs=0.03), node_type
            user.key("Ctrl+Z")
        user.key("Ctrl+Z")
        assert user.places() == {place}

    user.key("1")
    user.pick(POINT)
    user.key("I")
    assert "no whole face" in user.message
    user.pick((-0.5, 0.5, -0.5), SHIFT)
    assert user.use("Split").face_count == 7


def test_each_toolbar_button_adds_its_node(artist):
    user = ToolDriver(artist, BOX)
    user.pick(TOP)
    faces = {"Extrude": 10, "Inset": 10, "Bevel": 10, "Split": 9, "Collapse": 5, "Delete": 5}
    for command, count in faces.items():
        user.use(command)
        mesh = user.enter("0.1") if user.tools.context.modal_tool else user.wait()
        assert mesh.face_count == count, command
        inputs = user.inputs(user.graph.output.node)
        assert (inputs["mesh"], inputs["selection"]["pick"]["count"]) == (Link("box"), 1)
        user.key("Ctrl+Z")


def test_tools_work_inside_a_group(artist):
    user = ToolDriver(artist, BOX)
    user.select("box")
    user.press("Ctrl+G")
    user.window.session.enter(*user.graph.nodes)
    user.wait()
    user.pick(TOP)
    user.enter("E 0.5")
    user.pull_handle(0, (0, -0.3, 0), CTRL)
    assert volume(evaluate(user.window.session.root)) == pytest.approx(1.2)


def test_a_failed_model_is_not_built_on(artist):
    user = ToolDriver(artist, BOX)
    user.pick(TOP)
    user.window.session.apply(user.graph.with_input("box", "size", -1), "Break")
    user.key("E")
    assert "a node has failed" in user.message
    assert list(user.graph.nodes) == ["box"]


def test_a_node_goes_into_the_chain_and_overlaps_nothing():
    graph = BOX.with_node("round", "subdivide", mesh=Link("box")).with_node("other", "grid")
    graph = graph.with_positions({"box": (0, 0), "round": (190, 0), "other": (200, 20)})
    graph, node_id = append_node(graph, graph.output, "extrude", {})
    assert graph.nodes["round"].inputs["mesh"] == graph.output == Link(node_id)
    x, y = graph.positions[node_id]
    assert graph.positions["round"][0] > x + 144 > 2 * 144
    assert y > 20 + 38


def test_gizmos_move_turn_and_scale(artist):
    user = ToolDriver(artist, BOX, drawn=True)
    user.pick(TOP)
    user.enter("G Y 0.1")
    mesh = user.pull_handle(1, (0, 0.21, 0), CTRL)
    assert user.inputs("transform_1")["translate"] == [0, 0.3, 0]
    assert volume(mesh) == pytest.approx(1.3)

    user.key("S", "Esc", "Shift+S")
    middle = np.array([0, 0.8, 0])
    radius = LENGTH * user.tools.context.projection.pixel_size(middle)
    user.pull_handle(0, (-radius / 2, 0, 0))
    assert user.inputs("transform_1")["scale"] == [0.5, 1, 1]
    user.pull(user.pixel(middle), user.pixel(middle) + QPoint(LENGTH, 0))
    assert user.inputs("transform_1")["scale"] == [1, 2, 2]

    user.key("R", "Esc")
    start, end = (middle + radius * np.array([np.cos(a), np.sin(a), 0]) for a in (0.7, 1.22))
    user.pull(user.pixel(start), user.pixel(end))
    assert user.inputs("transform_1")["rotate"] == [0, 0, 30]
    assert list(user.graph.nodes) == ["box", "transform_1"]
    assert user.window.session.history.count() == 5

    driven = user.graph.with_input("transform_1", "translate", Expr("0.1"))
    user.window.session.apply(driven, "Type")
    user.key("G", "Esc")
    user.pull_handle(0, (0.3, 0, 0))
    assert user.graph == driven
    assert "holds an expression" in user.message
    assert user.tools.context.hint.label.text() == user.message

    user.pick((0.3, -0.3, 0.5))
    user.enter("G 1")
    assert user.graph.output == Link("transform_2")


@pytest.mark.parametrize("angles", [(10, 20, 30), (170, 120, -200), (25, 90, 40), (0, -90, 0)])
def test_a_rotation_keeps_its_angles(angles):
    assert euler_angles(rotation(angles), np.array(angles, float)) == pytest.approx(angles)


def test_a_face_is_drawn_on_the_ground_and_on_from_its_points(artist):
    user = ToolDriver(artist, Graph(), drawn=True)
    camera = user.viewport.camera
    user.key("P")
    for place in ((0, 0, 0), (1, 0, 0)):
        user.pick(place, CTRL)
    user.key("Return")
    assert "at least 3" in user.message
    user.pick((-1, 0, -1), CTRL)
    user.key("Backspace")
    for place in ((1, 0, 1), (0, 0, 1), (0, 0, 0)):
        user.pick(place, CTRL)
    mesh = user.wait()
    assert set(map(tuple, mesh.positions.tolist())) == {(x, 0, z) for x in (0, 1) for z in (0, 1)}
    assert user.places() == {(0.5, 0, 0.5)}

    user.viewport.grabFramebuffer()
    user.viewport.camera = camera
    user.key("P")
    for place in ((0, 0, 0), (-1, 0, 0.5), (0, 0, 1)):
        user.pick(place, CTRL)
    mesh = user.key("Return")
    assert (mesh.point_count, mesh.edge_count) == (5, 6)
    assert measure.face_normals(mesh).tolist() == [[0, 1, 0]] * 2

    user.key("P")
    for place in ((1, 0, 0), (2, 0, 0.5), (1, 0, 1), (0.5, 0, 1.5)):
        user.pick(place, CTRL)
    user.pick((0, 0, 1))
    user.pick((-0.5, 0, 1.2), CTRL)
    assert "must follow one another" in user.message
    user.key("Esc")
    assert user.window.session.history.count() == 2
    assert not user.tools.context.hint.isVisible()
