import numpy as np
import pytest

from geomcore import Mesh
from geomcore.query import measure
from geomcore.query.tangents import corner_tangents
from tests import shapes

STRIP = Mesh.from_faces(
    [(x, y, 0) for y in (0, 1) for x in (-1, 0, 1)], [[0, 1, 4, 3], [1, 2, 5, 4]]
)


def flat_tangents(mesh, uvs):
    return corner_tangents(mesh, np.array(uvs), np.tile([0.0, 0, 1], (mesh.corner_count, 1)))


def corner_xy(mesh):
    return mesh.positions[mesh.corner_points, :2]


@pytest.mark.parametrize("mesh", [STRIP, shapes.ell()])
@pytest.mark.parametrize("matrix", [[[1, 0], [0, 1]], [[0, 2], [-3, 0]], [[1, 2], [3, 1]]])
def test_a_linear_map_has_the_first_column_of_its_inverse(mesh, matrix):
    along_u = np.linalg.inv(matrix)[:, 0]
    tangents = flat_tangents(mesh, corner_xy(mesh) @ np.transpose(matrix))
    assert tangents.dtype == np.float32
    expected = [*along_u / np.linalg.norm(along_u), 0, np.sign(np.linalg.det(matrix))]
    assert np.allclose(tangents, expected, atol=1e-6)


def test_mirrored_halves_do_not_share_a_tangent():
    tangents = flat_tangents(STRIP, np.abs(corner_xy(STRIP)))
    assert tangents.tolist() == [[-1, 0, 0, -1]] * 4 + [[1, 0, 0, 1]] * 4


@pytest.mark.parametrize("welded", [True, False])
def test_neighbours_are_weighted_by_angle_unless_a_seam_parts_them(welded):
    # At the origin, 90 degrees with U along (1, 0) meet 45 degrees with U along (1, -1).
    mesh = Mesh.from_faces([(0, 0, 0), (1, 0, 0), (0, 1, 0), (-1, 1, 0)], [[0, 1, 2], [0, 2, 3]])
    if not welded:
        mesh = Mesh.from_faces(mesh.positions[mesh.corner_points], [[0, 1, 2], [3, 4, 5]])
    uvs = np.array([(0.0, 0), (1, 0), (0, 1), (0, 0), (0, 1), (-1, 0)])
    second = np.array([1, -1, 0]) / np.sqrt(2)
    total = 90 * np.array([1, 0, 0]) + 45 * second
    assert np.allclose(flat_tangents(mesh, uvs)[[0, 3], :3], total / np.linalg.norm(total))
    uvs[3:] += 5
    assert np.allclose(flat_tangents(mesh, uvs)[[0, 3], :3], [(1, 0, 0), second])


def test_faces_that_only_touch_at_a_point_keep_their_own():
    mesh = Mesh.from_faces(
        [(0, 0, 0), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)], [[0, 1, 2], [0, 3, 4]]
    )
    tangents = flat_tangents(mesh, [(0, 0), (1, 0), (0, 1)] * 2)
    assert tangents[[0, 3], 0].tolist() == [1, -1]


def test_the_tangent_leans_with_the_normal():
    normals = np.tile([0.6, 0, 0.8], (8, 1))
    assert np.allclose(corner_tangents(STRIP, corner_xy(STRIP), normals), [0.8, 0, -0.6, 1])


def test_a_face_without_uv_area_takes_its_neighbours_tangent():
    x, y = corner_xy(STRIP).T
    tangents = flat_tangents(STRIP, np.stack([y, np.minimum(x, 0)], axis=1))
    assert tangents[[4, 7]].tolist() == [[0, 1, 0, -1]] * 2


@pytest.mark.parametrize("fill", [0, np.nan])
def test_useless_uvs_still_give_unit_tangents_square_to_the_normals(solid, fill):
    normals = measure.normals(solid, "corner")
    tangents = corner_tangents(solid, np.full((solid.corner_count, 2), fill), normals)
    assert np.allclose(np.linalg.norm(tangents[:, :3], axis=1), 1)
    assert np.allclose(np.vecdot(tangents[:, :3], normals), 0, atol=1e-6)
    assert (tangents[:, 3] == 1).all()


def test_collapsed_faces_and_no_faces():
    collapsed = STRIP.with_positions(np.zeros((6, 3)))
    tangents = corner_tangents(collapsed, corner_xy(STRIP), np.zeros((8, 3)))
    assert tangents.tolist() == [[1, 0, 0, 1]] * 8
    assert flat_tangents(Mesh.from_faces([(0, 0, 0)], []), np.zeros((0, 2))).shape == (0, 4)
