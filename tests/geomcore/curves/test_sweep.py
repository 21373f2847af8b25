import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.curves.sweep import sweep_curves
from geomcore.errors import MeshloomWarning
from geomcore.ops.deform.transform import rotation
from geomcore.query import measure
from nodes import Expr, evaluate
from tests import oracle, shapes
from tests.outlines import assert_solid, curves, ring, ring_area, square
from tests.wiring import chain, from_parameter

POST = curves([(0, 0, 0), (0, 1, 0), (0, 3, 0)], closed=False)


def test_a_swept_circle_is_a_prism_with_a_cap_at_each_end():
    mesh, side, start, end = sweep_curves(POST, scale=0.5, sides=20)
    assert_solid(mesh, 3 * ring_area(0.5, 20))
    assert side.sum() == 40
    assert np.allclose(measure.face_normals(mesh)[start | end], [(0, -1, 0), (0, 1, 0)])
    assert np.allclose(mesh.attribute("place").values, mesh.positions * (0, 1, 0))


def test_uvs_tile_the_square_and_follow_the_length():
    mesh = sweep_curves(POST, caps=False).mesh
    assert oracle.border_count(mesh) == 24
    assert oracle.uv_area(mesh) == pytest.approx(1)
    heights = mesh.positions[mesh.corner_points, 1]
    assert np.allclose(mesh.attribute("uv").values[:, 1], heights / 3)


def test_sharp_bends_and_repeated_points_keep_the_thickness():
    path = np.array([(0, 0, 0), (4, 0, 0), (4, 0, 0), (4, 3, 0), (1, 1, 2), (1, 1, 7)])
    mesh = sweep_curves(curves(path, closed=False), scale=0.2, sides=8).mesh
    assert_solid(mesh, (12 + 17**0.5) * ring_area(0.2, 8))


def test_a_square_round_a_square_is_a_picture_frame():
    assert_solid(sweep_curves(curves(square(4)), curves(square(1))).mesh, 25 - 9)


def test_a_knot_closes_without_a_jump():
    t = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    knot = np.c_[np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t), np.sin(3 * t)]
    arms = sweep_curves(curves(knot), sides=4).mesh.positions[::4] - knot
    assert np.linalg.norm(arms - np.roll(arms, 1, axis=0), axis=1).max() < 0.1


def test_a_radius_that_falls_to_zero_makes_a_cone():
    radius = {"radius": Expr("1 - position.y / 3")}
    mesh = evaluate(chain(("it", "sweep", radius), graph=from_parameter()), {"mesh": POST})
    assert_solid(mesh, ring_area(1, 12))
    assert mesh.point_count == 25


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("turn", [(0, 0, 0), (90, 0, 0), (0, 0, 90)])
def test_a_profile_may_have_holes_and_several_parts(way, turn):
    loops = square(2)[::way], square(1), square(1, (4, 0, 0))[::way], square(1, (4.5, 0, 0.5))
    profile = curves(*(loop @ rotation(turn).T for loop in loops))
    profile = profile.with_attribute("spot", "point", profile.positions)
    mesh = sweep_curves(POST, profile).mesh
    assert_solid(mesh, 3 * (3 + 1.75))
    spots = mesh.attribute("spot").values
    assert np.allclose(np.linalg.norm(spots, axis=1), np.hypot(*mesh.positions[:, ::2].T))


def test_an_open_profile_makes_a_road_that_looks_up():
    across = curves([(-1, 0, 0), (1, 0, 0)], closed=False)
    mesh = sweep_curves(curves([(0, 0, 0), (5, 0, 0), (5, 0, 5)], closed=False), across).mesh
    assert np.allclose(measure.area_vectors(mesh), [(0, 10, 0)] * 2)


def test_twist_and_roll_turn_counter_clockwise_about_the_curve():
    mesh = sweep_curves(POST, sides=4, twist=90, roll=90).mesh
    assert np.allclose(mesh.positions[::4], [(0, 0, -1), (-0.5, 1, -(0.75**0.5)), (-1, 3, 0)])


def test_a_symmetric_profile_meets_itself_after_part_of_a_turn():
    loop, profile = curves(ring(5, 200)), curves(square(1))
    mesh = sweep_curves(loop, profile, twist=90).mesh
    assert oracle.is_solid(mesh)
    assert np.sort(measure.edge_lengths(mesh))[799] < 0.2
    with pytest.warns(MeshloomWarning, match="does not meet itself"):
        sweep_curves(loop, profile, twist=45)


def test_open_and_closed_curves_are_swept_together():
    mesh = curves(square(4), square(2, (0, 5, 0))).with_curves([[0, 1, 2, 3, 0], [4, 5], [6, 7]])
    assert_solid(sweep_curves(mesh, scale=0.1).mesh, 20 * ring_area(0.1, 12))


def test_a_profile_without_curves_is_named():
    with pytest.raises(MeshloomError, match=r"profile.* has no curves; Edges To Curves"):
        sweep_curves(POST, shapes.box())


def test_an_upright_ramp_stays_level_from_side_to_side():
    helix = ring(3, 40) + np.arange(40)[:, None] * (0, 0.2, 0)
    across = curves([(-1, 0, 0), (1, 0, 0)], closed=False)
    mesh = sweep_curves(curves(helix, closed=False), across, upright=True).mesh
    assert np.allclose(mesh.positions[:, 1], np.repeat(helix[:, 1], 2))
