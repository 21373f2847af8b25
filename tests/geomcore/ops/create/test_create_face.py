import pytest

from geomcore import Mesh, MeshloomError
from geomcore.ops.create.create_face import append_face
from tests import oracle, shapes


def test_runs_through_old_points_and_then_new_ones():
    mesh, new_faces = append_face(shapes.decorated(shapes.triangle()), [2, 1], [(1, 1, 0)])
    assert mesh.faces() == [[0, 1, 2], [2, 1, 3]]
    assert new_faces.tolist() == [False, True]
    assert mesh.attribute("edge_id").values.tolist() == [1, 2, 3, 0, 0]


def test_a_first_face_gets_undistorted_uvs():
    mesh = append_face(Mesh.empty(), [], [(0, 0, 0), (4, 0, 0), (4, 2, 0), (0, 2, 0)]).mesh
    assert oracle.uv_area(mesh) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("points", "message"),
    [([0, 1], "at least 3"), ([0, 1, 3], "no point 3"), ([0, 1, 0], "point 0 is listed more")],
)
def test_refuses(points, message):
    with pytest.raises(MeshloomError, match=message):
        append_face(shapes.triangle(), points)
