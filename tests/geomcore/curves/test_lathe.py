import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.curves.lathe import lathe_curves
from geomcore.errors import MeshloomWarning
from geomcore.ops.deform.transform import rotation
from geomcore.query import measure
from tests import oracle
from tests.outlines import assert_solid, curves, ring, ring_area, square

CAN = np.array([(0, 0, 0), (1, 0, 0), (1, 2, 0), (0, 2, 0)])
UPRIGHT = rotation((90, 0, 0)).T


def meridian(radius, count):
    angles = np.linspace(0, np.pi, count)
    return radius * np.c_[np.sin(angles), np.cos(angles), 0 * angles]


def test_a_half_circle_makes_a_sphere_with_two_poles():
    mesh = lathe_curves(curves(meridian(2, 41), closed=False), segments=80).mesh
    assert oracle.is_solid(mesh)
    assert mesh.point_count == 39 * 80 + 2
    assert oracle.area(mesh) == pytest.approx(16 * np.pi, rel=2e-3)
    assert np.allclose(mesh.attribute("place").values[:, 1], mesh.positions[:, 1])
    # V is latitude.
    heights = mesh.positions[mesh.corner_points, 1]
    assert np.allclose(-2 * np.cos(np.pi * mesh.attribute("uv").values[:, 1]), heights, atol=1e-5)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("angle", [360, -360, 90, -270])
def test_any_axis_and_angle_give_a_solid_whichever_way_the_profile_runs(way, closed, angle):
    turn, centre = rotation((20, 50, 110)), (3, 4, 5)
    profile = curves(CAN[::way] @ turn.T + centre, closed=closed)
    mesh, _, start, end = lathe_curves(profile, tuple(3 * turn[:, 1]), centre, angle, 6)
    assert_solid(mesh, 2 * 6 * np.sin(np.radians(abs(angle) / 6)) / 2)
    assert start.sum() == end.sum() == (abs(angle) < 360)


def test_a_quarter_turn_runs_counter_clockwise_from_the_start_cap():
    mesh, _, start, end = lathe_curves(curves(CAN), angle=90)
    assert np.allclose(measure.area_vectors(mesh)[start | end], [(0, 0, 2), (-2, 0, 0)])
    assert oracle.border_count(lathe_curves(curves(CAN), angle=90, caps=False).mesh) == 6


def test_a_profile_with_a_hole_makes_a_hollow_bend():
    profile = curves(*(square(size, (5, 0, 0)) @ UPRIGHT for size in (2, 1)))
    assert_solid(lathe_curves(profile, angle=90, segments=3).mesh, 3 * 5 * 3 * 0.5)


def test_overlapping_profiles_are_united():
    profile = curves(CAN, CAN * (2, 0.5, 1) + (0, 0.5, 0))
    mesh = lathe_curves(profile, segments=8).mesh
    assert_solid(mesh, ring_area(1, 8) + ring_area(2, 8))
    assert np.allclose(mesh.attribute("place").values[:, 1], mesh.positions[:, 1])


@pytest.mark.parametrize("way", [1, -1])
def test_an_open_wall_looks_outward_and_a_disc_up(way):
    wall = lathe_curves(curves(CAN[1:3][::way], closed=False)).mesh
    assert (np.vecdot(measure.face_normals(wall), measure.centres(wall, "face")) > 0.9).all()
    assert oracle.uv_area(wall) == pytest.approx(1)
    disc = lathe_curves(curves(CAN[:2][::way], closed=False)).mesh
    assert np.allclose(measure.area_vectors(disc).sum(axis=0), (0, ring_area(1, 32), 0))


def test_a_profile_across_the_axis_gets_a_warning():
    with pytest.warns(MeshloomWarning, match="crosses the axis"):
        lathe_curves(curves([(-1, 0, 0), (1, 2, 0)], closed=False))


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (CAN, {"axis": (0, 0, 0)}, "no direction"),
        (CAN, {"segments": 2}, "less than 180"),
        (CAN * (0, 1, 0), {}, "lie on the axis"),
        (ring(1, 8, (3, 0, 0)), {}, "stand them in a plane"),
    ],
)
def test_what_cannot_be_turned_says_why(points, options, message):
    with pytest.raises(MeshloomError, match=message):
        lathe_curves(curves(points), **options)
