"""A doubtful pick is shown beside what was meant, and is accepted or picked again."""

import numpy as np
import pytest
from PySide6.QtWidgets import QLabel

from geomcore.query import measure
from nodes import Expr, Graph, Link, evaluate, make_pick
from nodes.evaluation.evaluator import Evaluator
from nodes.picks.value import has_history
from tests import version_1_picks
from tests.app.window.drivers.tool_driver import SHIFT, ToolDriver

BOXES = Graph().with_node("box", "box").with_node("ball", "uv_sphere", radius=0.5)
TOP_FACE = measure.centres(evaluate(BOXES.with_output(Link("box"))), "face")[:, 1].argmax()
TOP = make_pick(BOXES, Link("box"), "face", [TOP_FACE])
OLD_TOP = version_1_picks.make_pick(evaluate(BOXES.with_output(Link("box"))), "face", [TOP_FACE])


def raised(source, pick=TOP):
    graph = BOXES.with_node("grown", "select_grow") if isinstance(pick, Link) else BOXES
    graph = graph.with_node("up", "extrude", mesh=Link(source), selection=pick, distance=0.2)
    return graph.with_output(Link("up"))


def warnings(user):
    user.wait()
    return [text for each in user.window.result.outcome.reports.values() for text in each.warnings]


def press(user, button):
    assert button.isVisible()
    user.click(button)
    return user.wait()


def meant(user):
    return {*map(tuple, user.tools.fill_input._target.doubt.meant.reshape(-1, 3).round(6).tolist())}


def top_corners(size):
    return {(x * size, size, z * size) for x in (-1, 1) for z in (-1, 1)}


@pytest.mark.parametrize("pick", [TOP, OLD_TOP])
def test_selecting_the_node_shows_both_and_one_click_accepts(artist, pick):
    graph = (
        raised("box", pick)
        .with_node("cone", "cone", segments=5)
        .with_input("up", "mesh", Link("cone"))
    )
    user = ToolDriver(artist, graph, drawn=True)
    hint, before = user.tools.context.hint, user.wait()
    assert warnings(user)
    taken = Evaluator().run(graph, watch="up").watched.selection
    assert user.go_to("up") == evaluate(graph.with_output(Link("cone")))
    assert "up is in doubt" in hint.label.text()
    assert "pick again" in user.window.inspector.page.warning.text()
    assert meant(user) == top_corners(0.5)
    assert user.picked.elements.tolist() == np.flatnonzero(taken).tolist()

    assert press(user, hint.accept_button) == before
    assert not any([warnings(user), hint.isVisible(), user.tools.doubts.button.isVisible()])
    assert user.window.session.history.count() == 1
    user.key("Ctrl+Z")
    assert user.inputs("up")["selection"] == pick
    assert user.tools.doubts.button.isVisible()


def test_the_last_sure_outline_is_shown_and_picked_again(artist):
    user = ToolDriver(artist, raised("box"))
    for edit in (("box", "size", 0.6), ("up", "mesh", Link("ball"))):
        user.window.session.apply(user.graph.with_input(*edit), "Edit")
        user.wait()
    press(user, user.tools.doubts.button)
    assert (user.window.selected_node, meant(user)) == ("up", top_corners(0.3))
    press(user, user.tools.context.hint.again_button)
    assert not user.places()
    user.pick((0.02, 0.02, 0.5))
    user.key("Return")
    pick = user.inputs("up")["selection"]["pick"]
    assert (pick["count"], pick["names"][0]["is"].partition(".")[0]) == (1, "ball")
    assert not warnings(user)


def test_a_review_ends_with_escape_another_node_or_an_edit(artist):
    user = ToolDriver(artist, raised("ball"))
    whole = user.wait()
    for leave in (lambda: user.key("Esc"), lambda: user.go_to("box")):
        assert user.go_to("up") != whole
        leave()
        assert user.wait() == whole
        user.go_to("ball")
    user.go_to("up")
    user.type("distance", "0.3")
    assert user.wait().face_count == whole.face_count
    assert (user.inputs("up")["selection"], user.tools.context.modal_tool) == (TOP, None)
    user.go_to("up")
    user.press("Del")
    assert ("up" in user.graph.nodes, user.tools.context.modal_tool) == (False, None)


@pytest.mark.parametrize("selected", ["grown", "up"])
def test_a_pick_on_a_field_node(artist, selected):
    graph = raised("ball", Link("grown", "selection"))
    graph = graph.with_input("grown", "selection", TOP)
    user = ToolDriver(artist, graph)
    before = user.wait()
    user.go_to(selected)
    assert press(user, user.tools.context.hint.accept_button) == before
    assert user.inputs("grown")["selection"] != TOP
    assert not warnings(user)


def test_the_button_leads_into_a_group(artist):
    user = ToolDriver(artist, raised("ball"))
    user.scene.select({"up", "ball", "box"})
    user.canvas.setFocus()
    user.press("Ctrl+G")
    user.wait()
    user.key("Esc")
    press(user, user.tools.doubts.button)
    assert user.window.session.inside
    press(user, user.tools.context.hint.accept_button)
    user.window.session.go_to(())
    assert not warnings(user)


def test_a_pick_on_a_group_node(artist):
    user = ToolDriver(artist, raised("ball", Link("grown", "selection")))
    user.go_to("up")
    user.press("Ctrl+G")
    (group,) = user.scene.selected_ids()
    (name,) = [name for name, link in user.graph.nodes[group].links() if link.node == "grown"]
    user.window.session.apply(user.graph.with_input(group, name, TOP), "Pick")
    assert warnings(user)
    press(user, user.tools.doubts.button)
    press(user, user.tools.context.hint.accept_button)
    assert (warnings(user), user.window.session.inside) == ([], ())


def test_points_are_picked_and_accepted_in_order(artist):
    corners = [(0.5, 0.5, 0.5), (-0.5, 0.5, 0.5), (0.5, -0.5, 0.5)]
    graph = BOXES.with_node("face", "create_face", mesh=Link("box"), positions=[[0, 0, 2]])
    user = ToolDriver(artist, graph.with_input("face", "points", [0, 1]).with_output(Link("face")))

    def drawn():
        mesh = user.wait()
        return mesh.positions[mesh.corner_points[mesh.face_offsets[-2] :]].tolist()

    for order in (corners, corners[::-1]):
        user.pick_for("face", "points")
        for place in order:
            user.pick(place, SHIFT)
        user.key("Return")
        assert drawn()[:-1] == [*map(list, order)]

    # Without its points the node fails, and the way to them is the same.
    hint, session = user.tools.context.hint, user.window.session
    session.apply(user.graph.with_input("face", "mesh", Link("ball")), "Swap")
    assert user.wait() is None
    press(user, user.tools.doubts.button)
    assert meant(user) == {*corners}
    user.key("Esc", "Ctrl+Z")

    corner = Expr("position.x < 0 and position.y > 0 and position.z > 0")
    other = user.graph.with_node(
        "cut", "delete", mesh=Link("box"), selection=corner, domain="point"
    )
    session.apply(other.with_input("face", "mesh", Link("cut")), "Cut")
    before = drawn()
    press(user, user.tools.doubts.button)
    press(user, hint.accept_button)
    assert (drawn(), warnings(user)) == (before, [])


def label_of(user, node_id):
    user.go_to(node_id)
    return user.window.inspector.page.editors["selection"].findChild(QLabel)


def test_old_picks_are_marked_and_upgraded_in_one_step(artist):
    graph = raised("box", OLD_TOP).with_node("spare", "inset", selection=OLD_TOP)
    user = ToolDriver(artist, graph.with_output(Link("up")))
    before = user.wait()
    assert label_of(user, "up").text() == "1 picked face, without history"
    user.tools.actions["Upgrade Picks"].trigger()
    assert user.wait() == before
    assert user.message.startswith("Upgraded 1 pick, and left 1: node 'spare'")
    assert has_history(user.inputs("up")["selection"])
    assert label_of(user, "up").text() == "1 face: box.+Y"
    assert user.window.session.history.count() == 1


def test_ids_in_a_pick_stay_text(artist):
    graph = Graph().with_node("<b>a", "box")
    pick = make_pick(graph, Link("<b>a"), "face", [TOP_FACE])
    user = ToolDriver(artist, graph.with_node("up", "inset", mesh=Link("<b>a"), selection=pick))
    label = label_of(user, "up")
    assert label.text() == "1 face: <b>a.+Y"
    assert "&lt;b&gt;a.+Y" in label.toolTip()
    user.window.session.apply(user.graph.with_input("up", "selection", {"pick": {}}), "Damage")
    assert label.text() == "a damaged pick"
