import numpy as np
import pytest

from app.window.tools.gizmos.control_points import Controls
from nodes import Expr, Graph, Link
from tests.app.window.drivers.tool_driver import CTRL, ToolDriver
from tests.app.window.drivers.viewport_driver import chain

BOW = [[-1, 0, 0], [0, 0, 1], [1, 0, 0]]
#: Two spans that meet smoothly at the origin.
WAVE = [[-2, 0, 0], [-2, 0, 1], [-0.5, 0, 0.5], [0, 0, 0], [1, 0, -1], [2, 0, -1], [2, 0, 0]]


def editing(artist, kind, *later, **inputs):
    user = ToolDriver(artist, chain((kind, inputs), *later))
    user.viewport.camera = type(user.viewport.camera)(distance=8, yaw=20, pitch=45)
    user.scene.select({kind})
    user.wait()
    return user


def move(user, start, end, keys=CTRL, **how):
    return user.pull(user.pixel(start), user.pixel(end), keys, **how)


def near(expected):
    return pytest.approx(np.array(expected, float), abs=0.03)


def snapped(user, kind, name="points"):
    return np.array(user.inputs(kind)[name], float).round(9).tolist()


@pytest.fixture(autouse=True)
def _tenths(monkeypatch):
    """Snap to tenths, whatever the size of the window."""
    for module in ("handles", "control_points"):
        monkeypatch.setattr(f"app.window.tools.gizmos.{module}.step_for", lambda *_: 0.1)


def test_each_size_of_each_shape_is_dragged_in_one_undo_step(artist):
    for kind, inputs, drags in (
        (
            "line",
            {},
            [
                ("start", (0, 0, 0), (-1, 0, 1), [-1, 0, 1]),
                ("end", (1, 0, 0), (1, 0, -1), [1, 0, -1]),
            ],
        ),
        (
            "circle",
            {},
            [("radius", (1, 0, 0), (1.5, 0, 0), 1.5), ("radius", (1, 0, 0), (-1, 0, 0), 0)],
        ),
        (
            "arc",
            {},
            [
                ("radius", (0, 0, -1), (0, 0, -1.5), 1.5),
                ("start", (1, 0, 0), (1, 0, -1), 45),
                ("angle", (-1, 0, 0), (0, 0, 1), 270),
            ],
        ),
        (
            "rectangle",
            {},
            [("width", (1, 0, 0), (1.5, 0, 0), 3), ("radius", (1, 0, 1), (0.6, 0, 1), 0.4)],
        ),
        ("star", {"tips": 2}, [("inner_radius", (0, 0, -0.5), (0, 0, -1.2), 1.2)]),
        (
            "spiral",
            {"height": 1, "turns": 2.5},
            [("height", (0, 1, 0), (0, 1.5, 0), 1.5), ("growth", (-1, 1, 0), (-1.5, 1, 0), 0.5)],
        ),
    ):
        user = editing(artist, kind, **inputs)
        before = user.graph
        for name, start, end, value in drags:
            move(user, start, end)
            assert snapped(user, kind, name) == value, (kind, name)
            user.key("Ctrl+Z")
            assert user.graph == before


def test_a_splines_points_are_moved_added_and_removed(artist):
    user = editing(artist, "spline", ("transform", {}), points=BOW)
    mesh = move(user, BOW[1], (0, 0, -1))
    assert snapped(user, "spline") == [BOW[0], [0, 0, -1], BOW[2]]
    move(user, (0, 0, -1), (1, 0, -1), then="Esc")
    assert snapped(user, "spline")[1] == [0, 0, -1]

    place = mesh.positions[18]  # Halfway along the second span.
    user.double_click(place)
    assert np.array(snapped(user, "spline")) == near([BOW[0], [0, 0, -1], place, BOW[2]])
    user.key("E")
    assert user.message.startswith("Only an end can be extended")
    user.key("X")
    user.pick(BOW[0])
    user.key("E")
    assert snapped(user, "spline") == [[-2, 0, 1], BOW[0], [0, 0, -1], BOW[2]]
    user.pull_handle(-2, (0, 0.5, 0), CTRL)
    assert snapped(user, "spline")[0] == [-2, 0.5, 1]
    for point in ((-2, 0.5, 1), BOW[0], BOW[2]):
        user.pick(point)
        user.key("Del")
    assert snapped(user, "spline") == [[0, 0, -1], BOW[2]]
    assert user.message == "The curve needs at least 2 points"
    assert list(user.graph.nodes) == ["spline", "transform"]


def test_a_beziers_tangent_points_follow_their_anchor_and_each_other(artist):
    user = editing(artist, "bezier", points=WAVE)
    move(user, WAVE[3], (0.5, 0, 0))
    assert snapped(user, "bezier")[2:5] == [[0, 0, 0.5], [0.5, 0, 0], [1.5, 0, -1]]
    move(user, (1.5, 0, -1), (1.5, 0, 0))
    assert snapped(user, "bezier")[2] == pytest.approx([0.5 - 0.5**0.5, 0, 0])
    user.pull_handle(-1, (0, 0, 0.5), CTRL)
    assert snapped(user, "bezier")[4] == [1.5, 0, 0.5]
    assert snapped(user, "bezier")[2] == pytest.approx([0.5 - 0.5**0.5, 0, 0])


def test_a_bezier_is_split_without_changing_and_its_arms_are_drawn(artist):
    user = editing(artist, "bezier", points=[[-1, 0, 1], [-1, 0, -1], [1, 0, -1], [1, 0, 1]])
    x, y = user.pixel((1, 0, -0.6)).toTuple()
    user.viewport.setUpdatesEnabled(True)
    shot = user.viewport.grab().toImage()
    assert max(shot.pixelColor(x + aside, y).red() for aside in (-1, 0, 1)) > 90
    user.double_click((0, 0, -0.5))
    halves = [[-1, 0, 0], [-0.5, 0, -0.5], [0, 0, -0.5], [0.5, 0, -0.5], [1, 0, 0]]
    assert np.array(snapped(user, "bezier")[1:-1]) == near(halves)


@pytest.mark.parametrize(
    ("count", "closed", "index", "left"),
    [
        (7, False, 0, [3, 4, 5, 6]),
        (7, False, 2, [0, 1, 5, 6]),
        (7, False, 6, [0, 1, 2, 3]),
        (9, True, 8, [3, 4, 5, 6, 7, 2]),
        (9, True, 6, [0, 1, 2, 3, 4, 8]),
    ],
)
def test_an_anchor_goes_with_its_own_tangent_points(count, closed, index, left):
    points = np.arange(count)[:, None] * np.ones(3)
    assert Controls(points, closed, True).without(index)[:, 0].tolist() == left


def test_a_point_is_added_on_the_way_back_of_a_closed_curve():
    square = np.array([[0, 0, 0], [0, 0, 1], [6, 0, 1], [6, 0, 0]], float)
    straight = Controls(square, True, True)
    points, index = straight.split(len(straight.trace()) - 1.5, np.array([3, 0, 0]))
    assert (points[4:, 0].tolist(), index) == ([5, 4, 3, 2, 1], 6)
    repeated = Controls(square[[0, 1, 1, 2, 3]], True)
    assert repeated.split(len(repeated.trace()) - 2, np.zeros(3))[1] == 5


def test_an_input_with_an_expression_shows_its_place_and_is_left_alone(artist):
    user = editing(artist, "star", tips=2, radius=Expr("1 + 0.5"))
    move(user, (1.5, 0, 0), (2, 0, 0))
    assert user.message == "Radius holds an expression, so the handle leaves it alone"
    move(user, (0, 0, -0.5), (0, 0, -1))
    assert user.inputs("star") == {"tips": 2, "radius": Expr("1 + 0.5"), "inner_radius": 1}


def test_a_spline_is_drawn_by_clicking(artist):
    user = ToolDriver(artist, Graph())
    user.key("Shift+P")
    user.pick(BOW[0], CTRL)
    user.key("Return")
    assert user.message == "A spline needs at least 2 points"
    for place in (BOW[1], (0, 0, -1)):
        user.pick(place, CTRL)
    user.key("Backspace")
    user.pick(BOW[2], CTRL)
    assert user.key("Return").curve_count == 1
    assert np.array(snapped(user, "spline_1")) == near(BOW)

    user.key("Shift+P")
    for place in ((-1, 0, -1), (1, 0, -1), (0, 0, -2), (-1, 0, -1)):
        user.pick(place, CTRL)
    assert user.inputs("spline_2")["closed"] is True
    assert len(user.tools.gizmo.handles) == 3
    assert user.graph.output == Link("spline_1")
    user.key("Ctrl+Z")
    assert list(user.graph.nodes) == ["spline_1"]


def test_delete_takes_a_new_point_rather_than_the_face_that_was_over_it(artist):
    user = editing(artist, "spline", ("sweep", {"radius": 0.2}), points=[BOW[0], BOW[2]])
    user.double_click((0, 0, 0))
    assert len(snapped(user, "spline")) == 3
    user.key("X")
    assert snapped(user, "spline") == [BOW[0], BOW[2]]
    assert list(user.graph.nodes) == ["spline", "sweep"]
