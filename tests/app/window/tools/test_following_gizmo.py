"""The gizmo of a Transform that follows its pick, after earlier nodes have changed."""

import numpy as np
import pytest

from app.window.tools.gizmos.handles import LENGTH
from nodes import Graph, Link
from tests.app.window.drivers.tool_driver import CTRL, ToolDriver

BOX = (
    Graph()
    .with_node("box", "box")
    .with_node("turn", "transform", mesh=Link("box"))
    .with_node("joined", "join", mesh=Link("turn"))
    .with_output(Link("joined"))
)


def change(user, node_id, **inputs):
    for name, value in inputs.items():
        user.window.session.apply(user.graph.with_input(node_id, name, value), "Type")
    return user.wait()


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_gizmo_follows_and_drags_the_mesh_with_the_pointer(artist, mirror):
    user = ToolDriver(artist, BOX)
    user.pick((0, 0.5, 0))
    user.enter("G 1")
    change(user, "transform_1", translate=[0, 0, 0])
    change(user, "box", size=[1, 2, 1])
    before = change(user, "turn", rotate=[0, 0, -90], scale=[mirror, 1, 1]).positions
    top = before[:, 0] > 0
    x, y, z, _ = user.tools.gizmo.handles
    assert y.origin == pytest.approx((1, 0, 0))
    assert np.allclose([h.direction for h in (x, y, z)], [(0, -mirror, 0), (1, 0, 0), (0, 0, 1)])

    moved = user.pull_handle(1, (0.31, 0, 0), CTRL).positions
    assert user.inputs("transform_1")["translate"] == [0, 0.3, 0]
    assert np.allclose(moved[top] - before[top], (0.3, 0, 0))

    user.key("R", "Esc")
    middle = np.array([1.3, 0, 0])
    radius = LENGTH * user.tools.context.projection.pixel_size(middle)
    start, end = (middle + radius * np.array([np.cos(a), np.sin(a), 0]) for a in (0.7, 1.22))
    turned = user.pull(user.pixel(start), user.pixel(end), CTRL).positions
    heights = before[top, 1]
    assert np.allclose(turned[top, :2], np.outer(heights, (-0.5, 0.75**0.5)) + middle[:2])

    user.key("G", "Esc")
    step = 0.4 * user.tools.context.projection.camera.axes[0]
    freed = user.pull(user.pixel(middle), user.pixel(middle + step)).positions
    assert np.allclose(freed[top] - turned[top], step, atol=0.03)


def test_picking_again_moves_the_gizmo_and_keeps_its_axes(artist):
    user = ToolDriver(artist, BOX)
    user.pick((0, 0.5, 0))
    user.enter("E 0.5", "S 0.5")
    change(user, "turn", rotate=[0, 0, -90])
    user.pick_for("transform_1")
    user.pick((-0.5, 0.5, 0.5))
    user.key("Return")
    arrows = user.tools.gizmo.handles[:3]
    assert arrows[0].origin == pytest.approx((-0.5, 0.5, 0.5))
    assert np.allclose([arrow.direction for arrow in arrows], [(0, -1, 0), (1, 0, 0), (0, 0, 1)])


def test_a_whole_model_of_many_instances_has_its_gizmo_at_its_centre(artist):
    graph = (
        Graph()
        .with_node("ball", "uv_sphere")
        .with_node("row", "array", mesh=Link("ball"), count=301, offset=[1, 0, 0])
        .with_output(Link("row"))
    )
    user = ToolDriver(artist, graph)
    user.enter("G Y 2")
    assert user.tools.gizmo.handles[0].origin == pytest.approx((150, 2, 0))
