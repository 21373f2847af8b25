import math

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.curves import primitives
from tests import oracle


def test_a_line_of_one_point_is_no_curve():
    assert primitives.line((0, 0, 0), (2, 0, 0), 3).curves() == [[0, 1, 2]]
    assert primitives.line((0, 0, 0), (2, 0, 0), 1).curves() == []


@pytest.mark.parametrize(
    ("mesh", "area"),
    [
        (primitives.circle(2, 12), 12),
        (primitives.arc(2, 30, 360, 12), 12),
        (primitives.arc(2, 30, 90, 3, "pie"), 3),
        (primitives.arc(2, 30, -90, 3, "chord"), -1),
        (primitives.rectangle(3, 2), 6),
        (primitives.rectangle(4, 2, 9, 3), 4 + 3),
        (primitives.star(6, 2, 1), 6),
    ],
)
def test_outlines_enclose_their_area_counter_clockwise(mesh, area):
    assert oracle.enclosed_areas(mesh) == pytest.approx([area])
    assert len(np.unique(mesh.positions.round(9), axis=0)) == mesh.point_count


def test_a_helix_has_the_length_of_its_unrolled_diagonal():
    mesh = primitives.spiral(2, 2, 3, -1.25, 400)
    assert oracle.curve_lengths(mesh) == pytest.approx([math.hypot(5 * math.pi, 3)], 1e-4)
    assert mesh.positions[[0, -1]].tolist() == [[2, 0, 0], [0, 3, 2]]


def test_a_bezier_span_can_be_a_parabola():
    mesh = primitives.bezier([(0, 0, 0), (1, 0, 0), (2, 3, 0), (3, 9, 0)], False, 6)
    assert np.allclose(mesh.positions, [(x, x * x, 0) for x in np.linspace(0, 3, 7)])


@pytest.mark.parametrize(("given", "closed", "made"), [(6, 1, 8), (6, 0, 5), (7, 1, 9), (3, 1, 4)])
def test_the_last_handles_of_a_bezier_count_only_if_it_is_closed(given, closed, made):
    mesh = primitives.bezier([(i, i * i, 0) for i in range(given)], bool(closed), 4)
    assert mesh.curves() == [[*range(made), *[0] * closed]]


def test_too_few_points_are_refused():
    with pytest.raises(MeshloomError, match=r"anchor, handle.* not 5"):
        primitives.bezier([(0, 0, 0)] * 5, False, 4)
    with pytest.raises(MeshloomError, match="2 different points"):
        primitives.spline([(1, 1, 1)] * 3, True, 4)


@pytest.mark.parametrize("closed", [False, True])
def test_a_spline_is_barry_and_goldmans_pyramid(closed):
    points = np.array([(0, 0, 0), (1, 2, 0), (1.2, 2, 0.3), (5, 0, 1)])
    knots = np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1) ** 0.5])
    t = (3 * knots[1] + knots[2]) / 4

    def mix(a, b, i, j):
        return a + (b - a) * (t - knots[i]) / (knots[j] - knots[i])

    a, b, c = (mix(points[i], points[i + 1], i, i + 1) for i in range(3))
    mesh = primitives.spline(points[[0, 1, 1, 2, 3]], closed, 4)
    assert np.array_equal(mesh.positions[::4], points)
    assert np.allclose(mesh.positions[5], mix(mix(a, b, 0, 2), mix(b, c, 1, 3), 1, 2))


def test_a_very_long_spiral_and_star_lie_where_their_formulas_say():
    t = np.linspace(0, 1, 70_001)
    radii, angles = 1 + 2 * t, 14 * np.pi * t
    expected = np.stack([radii * np.cos(angles), 5 * t, -radii * np.sin(angles)], axis=1)
    assert np.allclose(
        primitives.spiral(1, 3, 5, 7, 10_000).positions, expected, rtol=0, atol=1e-12
    )
    steps = np.arange(70_000)
    expected = np.where(steps % 2, 0.5, 2) * np.exp(
        -1j * np.radians(steps * 180 / 35_000 + steps % 2 * 9)
    )
    found = primitives.star(35_000, 2, 0.5, 9).positions @ (1, 0, 1j)
    assert np.allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("count", [4096, 4097, 8193, 70_001])
def test_a_very_long_line_is_even_and_has_exact_ends(count):
    start, end = (0.1, 0.3, -2), (7, 0.3, 0)
    found = primitives.line(start, end, count).positions
    assert np.allclose(found, np.linspace(start, end, count), rtol=0, atol=1e-14)
    assert np.array_equal(found[[0, -1]], [start, end])
    assert (found[:, 1] == 0.3).all()
