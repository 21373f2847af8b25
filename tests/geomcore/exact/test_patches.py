"""Exact patches and solids, and their meshes, against closed forms."""

from itertools import product
from math import pi, sin, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geomcore import MeshloomError
from geomcore.exact import Circle, Cylinder, Edge, Patch, Place, Plane, Solid, Sphere, mesh_patches
from geomcore.runtime.kernel import forced
from tests import oracle

ORIGIN, X, Y, Z = np.zeros(3), *np.eye(3)
BALL, TUBE, GROUND = Sphere(ORIGIN, 1), Cylinder(ORIGIN, Y, 1), Plane(ORIGIN, Y)
IN, ON, OUT = Place
POINTS = np.random.default_rng(1).uniform(-1.2, 1.2, (4000, 3))


def ring(height=0, radius=1, axis=Y):
    return Edge(Circle(height * np.array(axis), axis, radius))


def outline(*corners):
    return [Edge.between(a, b) for a, b in oracle.sides(corners)]


def square(centre, u=X, v=Z):
    corners = [centre + a * u + b * v for a, b in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]
    return Patch(Plane(centre, np.cross(u, v)), outline(*corners))


def can(height=1):
    low, high = ring(), ring(height)
    return [
        Patch(TUBE, low, high),
        Patch(Plane(height * Y, Y), high),
        Patch(GROUND, low, flip=True),
    ]


def die(axes, height):
    """A ball with a flat across each axis."""
    circles = [ring(height, sqrt(1 - height**2), axis) for axis in axes]
    flats = [Patch(Plane(height * a, a), circle) for a, circle in zip(axes, circles, strict=True)]
    return [Patch(BALL, *(circle.reversed() for circle in circles)), *flats]


def arc(start, end, centre=ORIGIN):
    return Edge(Circle(centre, np.cross(start - centre, end - centre), 1), start, end)


def octant():
    sides = [(X, Y), (Y, Z), (Z, X)]
    walls = [
        Patch(Plane(ORIGIN, np.cross(b, a)), [arc(a, b), *outline(a, b, ORIGIN)[1:]])
        for a, b in sides
    ]
    return [Patch(BALL, [arc(a, b) for a, b in sides]), *walls]


@pytest.mark.parametrize(("sides", "height"), list(product([3, 6, 32], [1e-3, 2, 500])))
def test_a_capped_cylinder_is_a_closed_prism(sides, height):
    mesh = mesh_patches(can(height), sides)
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(sides / 2 * sin(2 * pi / sides) * height)
    assert mesh.point_count > 2 * sides
    assert_allclose(TUBE.distance(mesh.positions), 0, atol=1e-12)
    assert oracle.uv_area(mesh_patches(can(height)[:1], sides)) == pytest.approx(1)


def test_a_whole_sphere_has_one_point_at_each_pole():
    mesh = mesh_patches([Patch(BALL)], 48)
    assert oracle.is_solid(mesh)
    assert (mesh.point_count, mesh.face_count) == (48 * 23 + 2, 48 * 24)
    assert oracle.area(mesh) == pytest.approx(4 * pi, rel=0.005)
    # Each triangle at a pole covers half of its cell.
    assert oracle.uv_area(mesh) == pytest.approx(1 - 1 / 24)


@pytest.mark.parametrize("axes", [[Y], [Y, -Y], [X, Y, Z, -X, -Y, -Z], [np.array([0.6, 0.8, 0])]])
def test_a_sphere_cut_by_circles(axes):
    patches, cut = die(axes, 0.8), 0.2
    mesh = mesh_patches(patches, 64)
    assert oracle.is_solid(mesh)
    caps = len(axes) * pi * cut**2 * (1 - cut / 3)
    assert oracle.volume(mesh) == pytest.approx(4 / 3 * pi - caps, rel=0.005)
    skin = mesh_patches(patches[:1], 64)
    assert oracle.area(skin) == pytest.approx(4 * pi - len(axes) * 2 * pi * cut, rel=0.005)
    assert_allclose(np.linalg.norm(skin.positions, axis=1), 1)
    within = (np.linalg.norm(POINTS, axis=1) < 1) & (POINTS @ np.transpose(axes) < 0.8).all(axis=1)
    assert np.array_equal(Solid(patches).classify(POINTS), np.where(within, IN, OUT))


@pytest.mark.parametrize("seed", range(20))
def test_any_circle_parts_a_sphere_into_two_that_close(seed):
    rng = np.random.default_rng(seed)
    axis, height = BALL.normal(rng.normal(size=3)), rng.uniform(-0.95, 0.95)
    circle = ring(height, sqrt(1 - height**2), axis)
    halves = [Patch(BALL, circle), Patch(BALL, circle.reversed())]
    mesh = mesh_patches(halves, int(rng.integers(12, 30)))
    assert oracle.is_solid(mesh)
    assert all(
        oracle.area_vector(mesh.positions[f]) @ mesh.positions[f[0]] > 0 for f in mesh.faces()
    )
    on_ball = BALL.project(POINTS)
    assert np.array_equal(halves[0].classify(on_ball) == IN, on_ball @ axis > height)


def test_an_octant_has_a_corner_at_the_pole():
    mesh = mesh_patches(octant(), 64)
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(pi / 6, rel=0.005)
    solid = Solid(octant())
    within = (np.linalg.norm(POINTS, axis=1) < 1) & (POINTS > 0).all(axis=1)
    assert np.array_equal(solid.classify(POINTS) == IN, within)
    assert list(solid.classify([ORIGIN, Y, X / 2, (0.1, 0.1, 0), -X])) == [ON, ON, ON, ON, OUT]


def test_a_window_in_a_cylinder_lies_across_the_seam():
    a, b = np.array([0.6, 0, 0.8]), np.array([0.6, 0, -0.8])
    window = [
        arc(a + Y, b + Y, Y),
        Edge.between(b + Y, b + 2 * Y),
        arc(a + 2 * Y, b + 2 * Y, 2 * Y),
        Edge.between(a + Y, a + 2 * Y),
    ]
    wall, pane = Patch(TUBE, window, ring(), ring(3)), Patch(TUBE, window)
    size = 2 * np.arctan2(0.8, 0.6)
    assert oracle.area(mesh_patches([pane], 64)) == pytest.approx(size, rel=0.002)
    assert oracle.area(mesh_patches([wall], 64)) == pytest.approx(6 * pi - size, rel=0.002)
    assert oracle.border_count(mesh_patches([wall, pane], 64)) == 128
    points = [X + Y / 2, X + Y, X + 1.5 * Y, 1.5 * Y - X, a + Y / 2, b + Y / 2, X + 4 * Y, Y]
    assert list(wall.classify(points)) == [IN, ON, OUT, IN, IN, IN, OUT, OUT]


def test_a_plate_with_holes():
    holes = [Edge(Circle(x * X, Y, 0.25)) for x in (-0.5, 0.5)]
    plate = Patch(GROUND, holes[0], square(ORIGIN).loops[0], holes[1])
    mesh = mesh_patches([plate], 12)
    area = sum(oracle.area_vector(mesh.positions[face]) for face in mesh.faces())
    assert oracle.area(mesh) == area[1] == pytest.approx(4 - 2 * 3 * 0.25**2)
    assert oracle.uv_area(mesh) == pytest.approx(area[1] / 4)
    points = [ORIGIN, X / 2, X / 4, X + Z, 2 * X, Y, Z / 4, -0.9 * X]
    assert list(plate.classify(points)) == [IN, OUT, ON, ON, OUT, OUT, IN, IN]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Patch(GROUND, outline(ORIGIN, X, Z)[:2]), "loop 0 is open"),
        (lambda: Patch(GROUND, outline(ORIGIN, X, X + Z, Z)[::2]), "edge 1 of loop 0 does not"),
        (lambda: Patch(BALL, outline(X, Y, Z)), "strays 0.293 from"),
        (lambda: Patch(GROUND, outline(ORIGIN, X, Z, X + Z)), r"itself at \(0.5, 0, 0.5\)"),
        (lambda: Patch(GROUND, ring(), Edge(Circle(X, Y, 1))), "crosses"),
        (lambda: Patch(GROUND, ring(), ring()), "crosses"),
        (lambda: Patch(TUBE, ring()), "endless"),
        (lambda: Patch(GROUND), "needs a border"),
        (lambda: Solid(can()[:2]), "borders only one patch"),
    ],
)
def test_borders_are_checked(make, message):
    with pytest.raises(MeshloomError, match=message):
        make()


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (square(ORIGIN), square(2 * X), False),
        (square(ORIGIN), square(1.99 * X), True),
        (square(ORIGIN), square(Y, X, Y), False),
        (square(ORIGIN), square(0.99 * Y, X, Y), True),
        (*can()[:2], False),
        (can()[0], square(Y / 2), True),
        (can()[0], square(Y / 2, X / 2, Z / 2), False),
        (can()[0], Patch(BALL, ring()), False),
        (can()[0], Patch(Sphere((1.2, 0.5, 1.2), 0.7)), True),
        (can()[0], Patch(Cylinder(ORIGIN, X, 0.1), ring(0, 0.1, X), ring(2, 0.1, X)), True),
        (can()[0], Patch(Cylinder(ORIGIN, X, 0.1), ring(0, 0.1, X), ring(0.9, 0.1, X)), False),
        (Patch(BALL, ring()), Patch(BALL, ring().reversed()), False),
        (Patch(BALL, ring()), Patch(BALL, ring(axis=X)), True),
        (Patch(BALL), Patch(Sphere(1.99 * Z, 1)), True),
    ],
)
def test_faces_that_only_touch_do_not_intersect(a, b, expected):
    assert a.intersects(b) == b.intersects(a) == expected


@pytest.mark.parametrize(
    ("patch", "edge", "cuts"),
    [
        (Patch(BALL), Edge.between(Y - X, Y + 2 * X), [Y]),
        (Patch(BALL), Edge.between(-2 * X, 2 * X), [-X, X]),
        (Patch(BALL, ring()), Edge.between(-2 * Y, 2 * Y), [Y]),
        (Patch(BALL), Edge.between(X, 2 * X), []),
        (square(ORIGIN), Edge.between(X - Y, X + Y), [X]),
        (square(ORIGIN), Edge.between(-2 * X, 2 * X), [-X, X]),
        (square(ORIGIN), Edge.between(Z - 2 * X, Z + 2 * X), [Z - X, Z + X]),
        (square(ORIGIN), Edge(Circle(Y, Z, 1), Y - X, Y + X), [ORIGIN]),
        (can(2)[0], Edge(Circle(Y, Z, 1), 2 * Y, ORIGIN), [Y - X]),
        (can(2)[0], Edge(Circle(Y, Z, 1.25), 2.25 * Y, -Y / 4), [(-1, 1.75, 0), (-1, 0.25, 0)]),
    ],
)
def test_a_curve_is_split_where_it_touches(patch, edge, cuts):
    pieces = patch.split(edge)
    assert_allclose([piece.end for piece in pieces], [*cuts, edge.end], atol=1e-9)
    assert sum(piece.length for piece in pieces) == pytest.approx(edge.length)


def test_both_ways_to_run_agree():
    results = []
    for mode in ("interpreted", "compiled"):
        with forced(mode):
            results.append([mesh_patches(p, 12) for p in (can(), octant(), die([X, Y], 0.8))])
    assert results[0] == results[1]
