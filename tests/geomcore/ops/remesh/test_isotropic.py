import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.ops.create import primitives
from geomcore.ops.create.round_primitives import cone
from geomcore.ops.remesh import isotropic
from geomcore.ops.remesh.isotropic import remesh_faces
from geomcore.query.bvh import TriangleBVH
from tests import oracle, shapes


def lengths(mesh):
    return np.linalg.norm(np.subtract(*mesh.positions[mesh.edge_points.T]), axis=1)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_box_keeps_its_edges_and_gets_even_triangles(scale):
    box = primitives.box((scale,) * 3)
    result, features = remesh_faces(box, 0.3 * scale, iterations=3)
    result = result.with_positions(result.positions / scale)
    assert oracle.is_solid(result)
    assert oracle.volume(result) == pytest.approx(1)
    assert oracle.uv_area(result) == pytest.approx(oracle.uv_area(box))
    assert lengths(result)[features].sum() == pytest.approx(12)
    assert lengths(result).mean() == pytest.approx(0.3, rel=0.15)
    assert 0.15 < lengths(result).min() < lengths(result).max() < 0.45


@pytest.mark.parametrize("length", [0.7, 1.3])
def test_points_stay_on_a_curved_surface_and_take_its_values(length):
    torus = shapes.torus(20, 10)
    torus = torus.with_attribute("place", "point", torus.positions)
    torus = torus.with_attribute("corner_place", "corner", torus.positions[torus.corner_points])
    result = remesh_faces(torus, length, 60, 2).mesh
    assert oracle.is_solid(result)
    assert oracle.euler(result) == 0
    assert TriangleBVH(torus).nearest(result.positions).distances.max() < 1e-12
    assert lengths(result).mean() == pytest.approx(length, rel=0.15)
    oracle.assert_places_follow(result)


def test_borders_seams_and_materials_stay_where_they_are():
    grid = primitives.grid(2, 2, 10, 10)
    x, _, z = grid.positions[grid.faces()].mean(axis=1).T
    uvs = grid.positions[grid.corner_points][:, ::2] + 5 * (z > 0.2).repeat(4)[:, None]
    grid = grid.with_attribute("uv", "corner", uvs).with_attribute("material", "face", x > 0.4)
    result = remesh_faces(grid, 0.35, iterations=2).mesh
    rings = result.positions[result.faces()]
    areas = np.array([oracle.area_vector(ring)[1] for ring in rings])
    assert (areas > 0).all()
    assert areas.sum() == pytest.approx(4)
    assert areas[result.attribute("material").values].sum() == pytest.approx(1.2)
    expected = rings[:, :, ::2] + 5 * (rings.mean(axis=1)[:, 2] > 0.2)[:, None, None]
    assert np.allclose(result.attribute("uv").values, expected.reshape(-1, 2), atol=1e-6)


def test_a_marked_edge_stays_a_line_with_its_mark():
    mesh = shapes.two_triangles()
    mesh = mesh.with_attribute("sharp", "edge", shapes.edges_between(mesh, (1, 2)))
    result = remesh_faces(mesh, 0.3, iterations=2).mesh
    assert lengths(result)[result.attribute("sharp").values].sum() == pytest.approx(2**0.5)


@pytest.mark.parametrize("length", [0.9, 1e300])
def test_any_mesh_keeps_its_topology(any_mesh, length):
    result = remesh_faces(shapes.decorated(any_mesh), length, iterations=1).mesh
    oracle.assert_sound(result)
    oracle.assert_places_follow(result)
    assert oracle.euler(result) == oracle.euler(any_mesh)


def test_two_triangles_back_to_back_stay_a_manifold():
    pillow = Mesh.from_faces(shapes.triangle().positions, [[0, 1, 2], [2, 1, 0]])
    assert oracle.is_solid(remesh_faces(pillow, 0.4, iterations=1).mesh)


@pytest.mark.parametrize("length", [0, -1, 1e-12, 1e-300])
def test_an_edge_length_that_is_too_small_is_refused(length):
    with pytest.raises(MeshloomError, match="edge length"):
        remesh_faces(shapes.box(), length)


def test_the_slivers_of_a_fan_go_before_they_are_cut_up(monkeypatch):
    fan, sizes, split = cone(segments=1500, caps="fan").mesh, [], isotropic.split_pass
    monkeypatch.setattr(isotropic, "split_pass", lambda *a: sizes.append(a[1].sum()) or split(*a))
    mesh = remesh_faces(Mesh(fan.positions, fan.topology), 0.2).mesh
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(2 * np.pi / 3, rel=0.03)
    assert max(sizes) < fan.face_count
