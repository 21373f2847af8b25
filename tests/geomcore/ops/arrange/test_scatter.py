import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.ops.arrange.scatter import scatter_points
from geomcore.ops.create.primitives import box, grid
from geomcore.ops.deform.transform import transform_points
from geomcore.query import measure
from geomcore.runtime.kernel import forced

SHEET = grid(2, 2, 3, 5)


def is_uniform(values):
    """Kolmogorov and Smirnov's test at 1%, for values from 0 to 1."""
    return (
        np.abs(np.sort(values) - np.linspace(0, 1, len(values))).max() < 1.63 / len(values) ** 0.5
    )


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def test_points_are_even_over_faces_of_any_size():
    uneven = SHEET.with_positions(SHEET.positions**3)
    points = scatter_points(uneven, density=1000).positions
    assert abs(len(points) - 4000) <= 30  # Each of 30 triangles rounds its share up or down.
    for axis in (0, 2):
        assert is_uniform((points[:, axis] + 1) / 2)


def test_faces_too_small_for_one_point_get_their_share():
    count = scatter_points(grid(1, 1, 60, 60), density=400).point_count
    assert abs(count - 400) < 4 * 400**0.5


def test_a_concave_face_gets_none_in_its_notch():
    outline = [(0, 0), (0, 2), (1, 2), (1, 1), (2, 1), (2, 0)]
    ell = Mesh.from_faces([(x, 0, z) for x, z in outline], [range(6)])
    x, _, z = scatter_points(ell, count=500).positions.T
    assert len(x) == 500
    assert not ((x > 1) & (z > 1)).any()


@pytest.mark.parametrize("count", [None, 2000])
def test_density_blends_across_a_face_and_is_nothing_below_zero(count):
    square = grid(2, 2)
    x = scatter_points(square, True, 2000 * square.positions[:, 0], count).positions[:, 0]
    assert abs(len(x) - 2000) < 4 * 2000**0.5
    assert x.min() > 0
    assert is_uniform(x**2)


@pytest.mark.parametrize("distance", [0, 0.05])
def test_more_density_or_count_only_appends(distance):
    slope = 1.2 + SHEET.positions[:, 0]
    for few, many in (
        [scatter_points(SHEET, True, slope * n, None, distance) for n in (30, 70)],
        [scatter_points(SHEET, True, slope, n, distance) for n in (100, 300)],
    ):
        assert 50 < few.point_count < many.point_count
        assert np.array_equal(few.positions, many.positions[: few.point_count])


def test_a_change_in_one_place_moves_no_point_elsewhere():
    left = measure.centres(SHEET, "face")[:, 0] < -0.5
    whole = scatter_points(SHEET, density=50).positions
    some = scatter_points(SHEET, left, 50).positions
    assert np.array_equal(some, whole[whole[:, 0] < -1 / 3])


def test_a_seed_gives_the_points_that_splitmix_does():
    def scramble(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    def draw(stream, golden=0x9E3779B97F4A7C15):
        return (scramble((scramble((7 + stream * golden) % 2**64) + golden) % 2**64) >> 11) / 2**53

    u, v = draw(1), draw(2)
    u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
    triangle = Mesh.from_faces([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [[0, 1, 2]])
    assert scatter_points(triangle, density=2, seed=7).positions.tolist() == [[u, v, 0]]


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_the_minimum_distance_drops_just_the_points_near_an_earlier_one(mode):
    every, kept = scatter_points(box(), density=100).positions, [0]
    near = distances(every) < 0.13
    for point in range(1, len(every)):
        if not near[point, kept].any():
            kept.append(point)
    with forced(mode):
        spaced = scatter_points(box(), density=100, distance=0.13)
    assert np.array_equal(spaced.positions, every[kept])


def test_a_count_is_met_if_there_is_room_and_warns_if_not():
    points = scatter_points(SHEET, count=200, distance=0.1).positions
    assert len(points) == 200
    assert (distances(points) + np.eye(200)).min() >= 0.1
    with collect_warnings() as warnings:
        assert scatter_points(SHEET, count=9, distance=3).point_count == 1
        assert scatter_points(SHEET, False, count=9).point_count == 0
    assert "only 1 of the 9" in warnings[0]
    assert "no selected face" in warnings[1]


def test_points_carry_the_surface_and_its_normal():
    cube = box()
    cube = cube.with_attribute("height", "point", cube.positions[:, 1])
    cube = cube.with_attribute("place", "corner", cube.positions[cube.corner_points])
    tops = measure.face_normals(cube)[:, 1] > 0
    cube = cube.with_attribute("material", "face", np.where(tops, "snow", "rock"))
    points = scatter_points(cube, count=200)
    at = points.positions
    assert np.allclose(points.attribute("height").values, at[:, 1])
    assert np.allclose(points.attribute("place").values, at)
    assert np.array_equal(points.attribute("point_material").decoded() == "snow", at[:, 1] == 0.5)
    outward = np.trunc(2 * at)
    assert np.allclose(measure.normals(points, "point"), outward)
    turned = transform_points(points, rotate=(0, 0, 90))
    assert np.allclose(measure.normals(turned, "point"), outward[:, [1, 0, 2]] * (-1, 1, 1))


def test_impossible_requests_are_plain_errors():
    with pytest.raises(MeshloomError, match="over the limit"):
        scatter_points(SHEET, density=1e12)
    with pytest.raises(MeshloomError, match="no faces"):
        scatter_points(Mesh.from_faces([(0, 0, 0)], []))
