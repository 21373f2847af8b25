"""Where a move snaps to. Free of Qt."""

import numpy as np
import pytest

from app.render.camera import Camera
from app.window.tools.projection import Projection
from app.window.tools.transform.snapping import Snapper, Target, move_to
from nodes import Graph, evaluate

BOX = evaluate(Graph().with_node("box", "box", size=2))
X, Y, Z = AXES = np.eye(3)


@pytest.mark.parametrize("orthographic", [False, True])
def test_only_what_stands_still_and_is_seen_attracts(orthographic):
    view = Projection(Camera(yaw=25, pitch=20, distance=8, orthographic=orthographic), (900, 900))

    def snapped(moving, place, domain, xray=False):
        found = Snapper(BOX, moving).at(view, tuple(view.pixels(place)[0]), domain, xray)
        return found and pytest.approx(found.position)

    nothing, top = np.zeros(8, bool), BOX.positions[:, 1] > 0
    assert snapped(nothing, (0.98, 1, 1), "point") == (1, 1, 1)
    assert snapped(nothing, (1, 1, 0.3), "edge") == (1, 1, 0.3)
    assert snapped(nothing, (0.2, 0.4, 1), "face") == (0.2, 0.4, 1)
    assert snapped(nothing, (-1, -1, -1), "point") is None
    assert snapped(nothing, (-1, -1, -1), "point", xray=True) == (-1, -1, -1)
    for domain in ("point", "edge", "face"):
        assert snapped(top, (-1, 1, 1), domain) is None
        assert snapped(~nothing, (1, 1, 1), domain) is None
    assert snapped(top, (-1, -1, -1), "point") == (-1, -1, -1)
    assert snapped(BOX.positions.sum(axis=1) > -2, (-1, -1, -1), "face") is None


def test_a_constrained_move_ends_where_it_meets_its_target():
    sources, place, slant = np.array([(0, 0, 0), (-9, 0, 0)]), np.array([1, 2, 3]), (X + Y) / 2**0.5
    assert move_to(Target(place), sources, AXES) == pytest.approx(place)
    assert move_to(Target(place), sources, AXES[1:2]) == pytest.approx((0, 2, 0))
    # The face is x + y = 3, and the edge y = x + 1 at z = 3.
    assert move_to(Target(place, normal=slant), sources, AXES[1:2]) == pytest.approx((0, 3, 0))
    assert move_to(Target(place, along=slant), sources, AXES[1:2]) == pytest.approx((0, 1, 0))
    assert move_to(Target(place, along=slant), sources, AXES[::2]) == pytest.approx((-1, 0, 3))
    assert move_to(Target(place, normal=X), sources, AXES[1:2]) == pytest.approx((0, 2, 0))
