import numpy as np
import pytest

from geomcore.errors import collect_warnings
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.create.primitives import box, grid
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.ops.offset.solidify import solidify
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.query import measure
from tests import oracle, shapes


@pytest.mark.parametrize(
    ("thickness", "offset", "low"), [(0.2, -1, -0.2), (0.2, 0, -0.1), (0.2, 1, 0), (-0.2, -1, 0)]
)
def test_a_sheet_becomes_a_slab(thickness, offset, low):
    mesh, inner, rim = solidify(shapes.sheet(), thickness, offset)
    assert oracle.volume(mesh) == pytest.approx(9 * 0.2)
    assert mesh.positions[:, 1].min() == pytest.approx(low)
    assert (inner.sum(), rim.sum()) == (9, 12)


def test_an_open_box_has_even_walls():
    mesh = solidify(keep_faces(box(), np.arange(6) > 0), 0.1).mesh
    assert oracle.volume(mesh) == pytest.approx(1 - 0.8 * 0.8 * 0.9)


@pytest.mark.parametrize("cut", [False, True])
def test_reflex_corners_are_even_too(cut):
    mesh = solidify(triangulate_faces(extrude_faces(shapes.ell()).mesh, cut), 0.1).mesh
    assert oracle.volume(mesh) == pytest.approx(3 - 2.24 * 0.8)


def test_any_mesh_becomes_a_solid(any_mesh):
    with collect_warnings():
        assert oracle.is_solid(solidify(any_mesh).mesh)


def test_the_rim_has_the_texture_density_of_the_surface():
    mesh = solidify(grid(2, 2, 2, 2), 0.1).mesh
    assert oracle.uv_area(mesh) == pytest.approx(oracle.area(mesh) / 4)


def test_stored_normals_turn_with_the_inner_skin():
    mesh = shapes.sheet()
    mesh = solidify(mesh.with_attribute("normal", "corner", measure.normals(mesh, "corner"))).mesh
    expected = measure.face_normals(mesh)[mesh.topology.corner_faces]
    assert np.allclose(measure.normals(mesh, "corner"), expected)
