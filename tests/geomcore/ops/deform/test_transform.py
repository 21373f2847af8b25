import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.deform.transform import transform_points
from geomcore.query import measure
from tests import oracle, shapes


def test_scales_then_turns_about_x_y_z_then_moves():
    point = Mesh.from_faces([(1, 2, 3)], [])
    # (2, 2, 3) turns to (2, -3, 2), then (2, -3, -2), then (3, 2, -2).
    moved = transform_points(point, (10, 0, 0), (90, 90, 90), (2, 1, 1))
    assert moved.positions.tolist() == [[13, 2, -2]]


@pytest.mark.parametrize("scale", [(-2, 1, 1), (-2, -1, 1), (-2, -1, -1)])
def test_a_mirrored_solid_stays_outside_out(solid, scale):
    mesh = transform_points(solid, scale=scale)
    assert oracle.volume(mesh) == pytest.approx(2 * oracle.volume(solid))


def test_stored_normals_stay_at_right_angles():
    mesh = shapes.octahedron()
    mesh = mesh.with_attribute("normal", "corner", measure.normals(mesh, "corner"))
    moved = transform_points(mesh, rotate=(10, 20, 30), scale=(-1, 2, 5))
    expected = measure.normals(moved.without_attributes("normal"), "corner")
    assert np.allclose(moved.attribute("normal").values, expected, atol=1e-6)


def test_moves_only_the_selection_about_the_pivot():
    box = shapes.box()
    mesh = transform_points(
        box, scale=(1, 3, 1), selection=box.positions[:, 1] > 0, pivot=(0, -0.5, 0)
    )
    assert sorted(set(mesh.positions[:, 1])) == [-0.5, 2.5]
    assert mesh.topology is box.topology
