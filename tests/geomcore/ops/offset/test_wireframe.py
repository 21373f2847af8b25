import numpy as np
import pytest

from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.create.primitives import box, grid
from geomcore.ops.offset.wireframe import wireframe
from tests import oracle, shapes


def test_a_square_becomes_a_frame_of_diamond_section():
    mesh = wireframe(grid(2, 2, 1, 1), True, 0.2).mesh
    assert oracle.volume(mesh) == pytest.approx(8 * 0.2**2 / 2)
    assert oracle.euler(mesh) == 0


def test_a_box_becomes_a_cage():
    mesh = wireframe(box(), True, 0.1).mesh
    assert oracle.counts(mesh) == (40, 96, 48)
    assert np.abs(mesh.positions).max() == pytest.approx(0.55)


def test_the_struts_of_any_mesh_are_a_solid(any_mesh):
    mesh = wireframe(any_mesh).mesh
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) > 0 or not mesh.face_count


def test_other_faces_stay_as_they_are():
    mesh, chosen = shapes.decorated(shapes.torus()), shapes.some(20, 1)
    result, struts = wireframe(mesh, chosen)
    assert keep_faces(result, ~struts) == keep_faces(mesh, ~chosen)
    assert oracle.is_solid(keep_faces(result, struts))


def test_thick_struts_meet_in_the_middle_of_a_face():
    places = wireframe(grid(2, 2, 1, 1), True, 9).mesh.positions
    assert (np.linalg.norm(places, axis=1) < 1e-3).sum() == 4
