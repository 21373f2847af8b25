import numpy as np
import pytest

from geomcore import Mesh, MeshloomWarning
from geomcore.errors import collect_warnings
from geomcore.ops.create import primitives
from geomcore.ops.remesh.decimate import decimate_faces
from geomcore.ops.remesh.subdivide import subdivide_faces
from tests import oracle, shapes


def area_vectors(mesh):
    return np.array([oracle.area_vector(mesh.positions[face]) for face in mesh.faces()])


def test_a_ratio_of_one_changes_nothing(any_mesh):
    assert decimate_faces(any_mesh, 1) is any_mesh


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e6)])
def test_a_divided_box_goes_back_to_twelve_triangles(scale, shift):
    box = subdivide_faces(shapes.box(), 2, "linear")
    result = decimate_faces(box.with_positions(box.positions * scale + shift), 12 / 192)
    assert oracle.counts(result) == (8, 18, 12)
    assert np.allclose(np.abs(result.positions - shift) / scale, 0.5)
    assert oracle.uv_area(result) == pytest.approx(oracle.uv_area(box))


def test_a_torus_keeps_its_hole_its_volume_and_its_outside():
    torus = shapes.torus(24, 12)
    result = decimate_faces(torus, 0.5)
    assert result.face_count == 288
    assert oracle.is_solid(result)
    assert oracle.euler(result) == 0
    assert oracle.volume(result) == pytest.approx(oracle.volume(torus), rel=0.03)
    centres = result.positions[result.faces()].mean(axis=1)
    cores = centres * (2, 0, 2) / np.hypot(centres[:, :1], centres[:, 2:])
    assert ((area_vectors(result) * (centres - cores)).sum(axis=1) > 0).all()


def test_a_sheet_keeps_its_outline_its_materials_and_its_seam():
    grid = primitives.grid(2, 2, 10, 10)
    x, _, z = grid.positions[grid.faces()].mean(axis=1).T
    uvs = grid.positions[grid.corner_points][:, ::2] + 5 * (z > 0.2).repeat(4)[:, None]
    grid = grid.with_attribute("uv", "corner", uvs).with_attribute("material", "face", x > 0.4)
    result = decimate_faces(grid.with_attribute("place", "point", grid.positions), 0.1)
    areas = area_vectors(result)[:, 1]
    assert (areas > 0).all()
    assert areas.sum() == pytest.approx(4)
    assert areas[result.attribute("material").values].sum() == pytest.approx(1.2)
    beyond = result.positions[result.faces()].mean(axis=1)[:, 2] > 0.2
    expected = result.positions[result.corner_points][:, ::2] + 5 * beyond.repeat(3)[:, None]
    assert np.allclose(result.attribute("uv").values, expected, atol=1e-6)
    assert np.allclose(result.attribute("place").values, result.positions)


def test_the_rim_of_a_large_fan_stays_on_its_circle():
    turns = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    points = [*zip(np.cos(turns), np.sin(turns), turns * 0, strict=True), (0, 0, 1)]
    cone = Mesh.from_faces(points, [[i, (i + 1) % 100, 100] for i in range(100)])
    result = decimate_faces(cone, 0.2)
    assert result.face_count == 20
    assert np.allclose(np.linalg.norm(result.positions, axis=1), 1)


def test_a_tetrahedron_is_kept_with_a_warning():
    with pytest.warns(MeshloomWarning, match="kept 4 triangles instead of 2"):
        assert decimate_faces(shapes.tetrahedron(), 0.5) == shapes.tetrahedron()


def test_topology_and_attributes_survive_a_ratio_of_zero(any_mesh):
    mesh = shapes.decorated(subdivide_faces(any_mesh, 1, "loop"))
    with collect_warnings():
        result = decimate_faces(mesh, 0)
    oracle.assert_sound(result)
    assert oracle.euler(result) == oracle.euler(mesh)
    assert result.attributes.keys() == mesh.attributes.keys()
