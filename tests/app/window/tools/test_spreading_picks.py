"""Lasso, brush, linked, grow, shrink, path, flat, similar and border."""

from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.render.camera import Camera
from app.window.model.elements import Pick
from app.window.tools.hit_test import HitTester
from app.window.tools.instance_hit_test import InstanceHitTester
from app.window.tools.projection import Projection
from app.window.tools.select import spread
from app.window.tools.select.regions import in_lasso, under_stroke
from geomcore import MeshloomError
from geomcore.query import measure
from nodes import Graph, Link, evaluate
from nodes.document.graph import Expr
from tests.app.window.drivers.tool_driver import CTRL, SHIFT, ToolDriver
from tests.app.window.drivers.window_driver import LEFT

GRID = Graph().with_node("grid", "grid", width=7, depth=7, columns=7, rows=7)


def pick_at(mesh, domain, *places):
    centres = measure.centres(mesh, domain)
    found = [np.linalg.norm(centres - place, axis=1).argmin() for place in places]
    return Pick(mesh, domain, np.array(sorted(found), np.int32))


def test_growing_shrinking_and_the_border():
    middle = pick_at(evaluate(GRID), "face", (0, 0, 0))
    block = middle._replace(elements=spread.grown(middle))
    assert len(block.elements) == 9
    assert spread.shrunk(block).tolist() == middle.elements.tolist()
    assert len(spread.border(block)) == 12
    assert len(spread.grown(pick_at(middle.model, "point", (0.5, 0, 0.5)))) == 5
    box = evaluate(Graph().with_node("box", "box"))
    with pytest.raises(MeshloomError, match="have no border"):
        spread.border(Pick(box, "face", np.arange(6)))


@pytest.mark.parametrize(
    ("domain", "start", "end", "count"),
    [
        ("point", (-2.5, 0, -1.5), (2.5, 0, 1.5), 5 + 3 + 1),
        ("face", (-3, 0, -1), (2, 0, 1), 5 + 2 + 1),
        ("edge", (-3, 0, 0.5), (2, 0, 0.5), 6),
    ],
)
def test_a_path_on_a_grid_is_as_long_as_its_steps_across_and_down(domain, start, end, count):
    mesh = evaluate(GRID)
    goal = pick_at(mesh, domain, end).elements[0]
    assert len(spread.with_path(pick_at(mesh, domain, start), goal, None)) == count


def test_flat_and_similar():
    slab = evaluate(Graph().with_node("box", "box", size=[4, 1, 2], divisions=[2, 2, 2]))
    top = pick_at(slab, "face", (1, 0.5, 0.5))
    assert (measure.centres(slab, "face")[spread.flat_region(top), 1] == 0.5).sum() == 4
    assert len(spread.flat_region(top)) == 4
    counts = {trait: len(spread.similar(trait, top)) for trait in spread.TRAITS["face"]}
    assert counts == {
        "Normal": 4,
        "Area": 8,
        "Perimeter": 8,
        "Sides": 24,
        "Material": 24,
        "Part": 24,
    }
    edge = pick_at(slab, "edge", (1, 0.5, 1))
    traits = "Length", "Direction", "Angle"
    assert [len(spread.similar(trait, edge)) for trait in traits] == [16, 16, 24]
    assert len(spread.similar("Valence", pick_at(slab, "point", (2, 0.5, 1)))) == 8
    painted = GRID.with_node("red", "set_material", mesh=Link("grid"), selection=Expr("index < 3"))
    first = Pick(evaluate(painted.with_output(Link("red"))), "face", np.array([1]))
    assert spread.similar("Material", first).tolist() == [0, 1, 2]


def test_a_lasso_takes_the_inside_of_a_concave_outline():
    pixels = np.random.default_rng(0).uniform(-1, 4, (2000, 2))
    pixels[0] = np.nan
    x, y = pixels.T
    ell = (x > 0) & (y > 0) & (x < 3) & (y < 3) & ((x < 1) | (y < 1))
    assert (in_lasso([(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)], pixels) == ell).all()


def test_the_brush_reaches_hidden_elements_only_by_x_ray_and_takes_copies():
    view, box = Projection(Camera(distance=9), (800, 600)), Graph().with_node("box", "box")
    stroke = partial(under_stroke, view, ((400, 300), (410, 300)), 900)
    cube = HitTester(evaluate(box))
    for domain, seen, every in (("point", 7, 8), ("edge", 9, 12), ("face", 3, 6)):
        assert [len({*stroke(cube, domain, xray)}) for xray in (False, True)] == [seen, every]
    row = evaluate(
        box.with_node("row", "array", mesh=Link("box"), count=3).with_output(Link("row"))
    )
    assert {*stroke(InstanceHitTester(row), "instance", True)} == {0, 1, 2}
    assert spread.linked(Pick(row, "instance", np.array([1]))).tolist() == [0, 1, 2]


def trace(user, places):
    handle = user.window.windowHandle()
    pixels = [user.viewport.mapTo(user.window, user.pixel(place)) for place in places]
    QTest.mouseMove(handle, pixels[0])
    QTest.mousePress(handle, LEFT, pos=pixels[0])
    for pixel in pixels[1:]:
        QTest.mouseMove(handle, pixel)
    QTest.mouseRelease(handle, LEFT, pos=pixels[-1])
    user.wait()


def test_the_keys_and_gestures(artist):
    graph = Graph().with_node("slab", "box", size=[2.5, 0.2, 2.5], divisions=[5, 1, 5])
    graph = graph.with_node("cone", "cone", radius=0.5, height=0.8, segments=4)
    graph = graph.with_node("up", "transform", mesh=Link("cone"), translate=[-2, 1, 0])
    graph = graph.with_node("both", "join", mesh=Link("slab"), mesh_2=Link("up"))
    user = ToolDriver(artist, graph.with_output(Link("both")))

    def row(*xs, z=0.0):
        return {(x, 0.1, z) for x in xs}

    user.pick((-1, 0.1, 0))
    user.pick((1, 0.1, 0), CTRL | SHIFT)
    assert user.places() == row(-1, -0.5, 0, 0.5, 1)
    user.pick((0, 0.1, 0))
    for key, count in (("Ctrl++", 9), ("Ctrl+-", 1), ("Shift+F", 25), ("Ctrl+L", 70)):
        user.key(key)
        assert len(user.picked.elements) == count, key
    user.point_at((-2, 0.9, 0))
    user.key("L")
    assert len(user.picked.elements) == 75
    user.key("Shift+L")
    assert len(user.picked.elements) == 70
    user.pick((-2, 0.9, 0), CTRL | SHIFT)
    assert user.message == "No path of faces leads there from the pick"
    user.double_click((-2, 0.9, 0))
    assert user.picked.mesh.topology.face_sizes[user.picked.elements].tolist() == [3]
    user.key("Shift+G")
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(menu.actions()[3]).center())
    user.wait()
    assert len(user.picked.elements) == 4

    user.key("W")
    corner = [(-0.25, 0.1, -0.25), (0.95, 0.1, -0.25), (-0.25, 0.1, 0.95)]
    trace(user, corner)
    assert user.places() == row(0, 0.5) | row(0, z=0.5)
    user.key("Shift+B")
    assert (user.picked.domain, len(user.picked.elements)) == ("edge", 8)

    user.key("3", "Alt+A", "C")
    brush, middle = user.tools.context.modal_tool, QPointF(user.pixel((0, 0, 0)))
    turn = QWheelEvent(
        middle,
        middle,
        QPoint(),
        QPoint(0, -120 * 9),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(user.viewport, turn)
    assert brush.radius == pytest.approx(25 / 1.2**9)
    user.pull(user.pixel((-1, 0.1, 0)), user.pixel((1, 0.1, 0)))
    assert user.places() == row(-1, -0.5, 0, 0.5, 1)
    user.pull(user.pixel((0.5, 0.1, 0)), user.pixel((1, 0.1, 0)), CTRL)
    assert user.places() == row(-1, -0.5, 0)
    user.key("2", "Alt+A", "C")
    user.pull(user.pixel((-0.5, 0.1, 0.1)), user.pixel((0.5, 0.1, 0.1)))
    assert user.places() == row(-0.25, 0.25)
    user.key("Esc")
    assert user.tools.context.modal_tool is None
    assert user.places() == row(-0.25, 0.25)
    assert user.window.session.history.count() == 0
