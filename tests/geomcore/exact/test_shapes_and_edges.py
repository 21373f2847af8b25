"""Exact shapes and edges, asked by point."""

from math import pi, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geomcore import MeshloomError
from geomcore.exact import Circle, Cylinder, Edge, Line, Place, Plane, Sphere

UP, CENTRE = (0, 2, 0), np.array([1, 1, 1])
RING = Circle((0, 0, 0), UP, 1)
IN, ON, OUT = Place


@pytest.mark.parametrize(
    ("shape", "nearest", "direction"),
    [
        (Line(CENTRE, UP), (0, 12, 0), (0, 1, 0)),
        (Circle(CENTRE, UP, 10), (6, 0, 8), (0.8, 0, -0.6)),
        (Plane(CENTRE, UP), (3, 0, 4), (0, 1, 0)),
        (Cylinder(CENTRE, UP, 10), (6, 12, 8), (0.6, 0, 0.8)),
        (Sphere(CENTRE, 26), (6, 24, 8), (3 / 13, 12 / 13, 4 / 13)),
    ],
)
def test_shapes_answer_for_the_nearest_place(shape, nearest, direction):
    arm = np.array([3, 12, 4])
    ask = shape.tangent if isinstance(shape, Line | Circle) else shape.normal
    assert_allclose(shape.project(CENTRE + arm), CENTRE + nearest, atol=1e-12)
    assert_allclose(ask([CENTRE + arm] * 2), [direction] * 2, atol=1e-12)
    assert shape.distance(CENTRE + arm) == pytest.approx(np.linalg.norm(arm - nearest))
    assert shape.distance(shape.project(CENTRE)) < 1e-12
    assert np.linalg.norm(ask(CENTRE)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Line(CENTRE, (0, 0, 0)), "axis must not be zero"),
        (lambda: Sphere(CENTRE, 0), "radius must be a number above 0"),
        (lambda: Plane((1, 2), UP), "centre must be 3 finite"),
        (lambda: RING.project((np.nan, 0, 0)), "3 finite numbers"),
        (lambda: Edge(RING, (1, 0, 0), (0, 0, 1.5)), r"end \(0, 0, 1.5\) lies 0.5 off"),
        (lambda: Edge(Line(CENTRE, UP)), "needs a start and an end"),
        (lambda: Edge.between(CENTRE, CENTRE), "starts and ends at"),
        (lambda: Edge(RING).sample(2), "3 or more"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(MeshloomError, match=message):
        make()


def test_an_arc_runs_its_circles_way():
    arc = Edge(RING, (1, 0, 0), (0, 0, -1))
    half = sqrt(0.5)
    points = [(half, 0, -half), (1, 0, 0), (0, 0, -1), (-1, 0, 0), (0.5, 0, -0.5)]
    assert arc.length == arc.reversed().length == pytest.approx(pi / 2)
    assert Edge(RING, (0, 0, -1), (1, 0, 0)).length == pytest.approx(1.5 * pi)
    assert list(arc.classify(points)) == [IN, ON, ON, OUT, OUT]
    assert list(arc.reversed().classify(points)) == [IN, ON, ON, OUT, OUT]
    assert_allclose(arc.project((1, 0, 3)), (1, 0, 0), atol=1e-12)
    assert_allclose(arc.reversed().tangent((1, 0, 0)), (0, 0, 1), atol=1e-12)
    assert_allclose(arc.sample(8), [points[1], points[0], points[2]], atol=1e-12)
    assert list(Edge(RING).classify(points)) == [IN, IN, IN, IN, OUT]


def test_a_straight_edge_may_run_against_its_line():
    edge = Edge(Line((0, 0, 0), UP), (0, 3, 0), (0, 1, 0))
    assert list(edge.classify([(0, y, 0) for y in range(5)])) == [OUT, ON, IN, ON, OUT]
    assert list(edge.tangent(CENTRE)) == [0, -1, 0]
    assert edge.classify((0.01, 2, 0), tolerance=0.1) == IN
