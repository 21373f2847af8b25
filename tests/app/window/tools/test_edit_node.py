"""The Edit node in the window: collecting tweaks, its page and its gizmo."""

import numpy as np
import pytest

from nodes import Graph, evaluate
from nodes.edits.tweaks import tweaks_of
from tests.app.window.drivers.tool_driver import CTRL, ToolDriver


def test_tweaks_collect_and_each_can_be_dragged_edited_picked_again_and_removed(artist):
    user = ToolDriver(artist, Graph().with_node("box", "box"))
    inspector = user.window.inspector

    def tweaks():
        return tweaks_of(user.graph.nodes["edit_1"])

    def choose(row):
        view = inspector.page.tweaks
        user.click(view.viewport(), view.visualItemRect(view.item(row)).center())
        user.wait()

    user.key("1")
    user.pick((0.5, 0.5, 0.5))
    user.enter("G X 0.2", "G Y 0.3")
    assert user.inputs("transform_1")["translate"] == [0.2, 0.3, 0]
    user.pick((-0.5, 0.5, 0.5))
    user.enter("G Y 0.1", "G Y 0.1")
    assert [*user.graph.nodes] == ["box", "edit_1"]
    lines = [inspector.page.tweaks.item(row).text() for row in range(2)]
    assert lines == ["1. 1 point: move X 0.2 Y 0.3", "2. 1 point: move Y 0.2"]
    assert user.tools.gizmo.handles[0].origin == pytest.approx((-0.5, 0.7, 0.5))

    choose(0)
    assert user.tools.gizmo.handles[0].origin == pytest.approx((0.7, 0.8, 0.5))
    user.pull_handle(1, (0, 0.21, 0), CTRL)
    assert [tweak.translate for tweak in tweaks()] == [(0.2, 0.5, 0), (0, 0.2, 0)]
    inspector.page.editors["symmetry"].edited.emit("z", None)
    assert [0.7, 1, -0.5] in user.wait().positions.round(6).tolist()
    inspector.page.editors["symmetry"].edited.emit("none", None)

    choose(1)
    corners = evaluate(Graph().with_node("box", "box")).positions
    old, new = (corners.tolist().index(at) for at in ([-0.5, 0.5, 0.5], [0.5, -0.5, 0.5]))
    move = (user.wait().positions - corners)[old]
    user.pick_for("edit_1")
    assert user.places() == {(-0.5, 0.5, 0.5)}
    user.pick((0.5, -0.5, 0.5))
    moves = user.key("Return").positions - corners
    assert np.allclose(moves[[old, new]], [(0, 0, 0), move], atol=1e-5)

    choose(0)
    user.click(inspector.page.remove)
    assert (user.wait().positions != corners).any(axis=1).nonzero() == ([new],)
    user.click(inspector.page.remove)
    assert np.array_equal(user.wait().positions, corners)
    user.window.session.history.undo()
    assert inspector.page.tweaks.count() == 1
