import numpy as np
import pytest
import trimesh

from geomcore import Mesh, MeshloomError
from geomcore.ops.remesh.subdivide import SCHEMES, subdivide_faces
from geomcore.ops.remesh.triangulate import triangulate_faces
from tests import oracle, shapes


def test_a_box_follows_the_rules_of_catmull_and_clark():
    reach = np.sort(np.abs(subdivide_faces(shapes.box()).positions), axis=1)
    assert np.allclose(reach, [[5 / 18] * 3] * 8 + [[0, 3 / 8, 3 / 8]] * 12 + [[0, 0, 0.5]] * 6)


@pytest.mark.parametrize("make", [shapes.octahedron, shapes.torus, shapes.prism])
def test_loop_agrees_with_trimesh(make):
    mesh = triangulate_faces(make())
    expected, _ = trimesh.remesh.subdivide_loop(mesh.positions, np.array(mesh.faces()), 2)
    result = subdivide_faces(make(), 2, "loop")
    assert oracle.is_solid(result)
    assert result.point_count == len(expected)
    assert np.linalg.norm(result.positions[:, None] - expected, axis=2).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("scheme", ["catmull_clark", "loop"])
def test_a_border_is_a_b_spline_unless_its_corners_are_pinned(scheme):
    square = shapes.flat([(0, 0), (8, 0), (8, 8), (0, 8)])
    corners = subdivide_faces(square, 1, scheme).positions[:4, :2]
    assert np.allclose(corners, [(1, 1), (7, 1), (7, 7), (1, 7)])
    assert oracle.area(subdivide_faces(square, 2, scheme, pin_corners=True)) == pytest.approx(64)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_full_creases_keep_a_box(scheme):
    by_attribute = subdivide_faces(shapes.box().with_attribute("crease", "edge", 1.0), 2, scheme)
    assert oracle.volume(by_attribute) == pytest.approx(1)
    assert by_attribute.attribute("crease").values.sum() == 12 * 4
    assert np.array_equal(
        subdivide_faces(shapes.box(), 2, scheme, 1.0).positions, by_attribute.positions
    )


def test_a_partial_crease_lasts_for_its_sharpness():
    box = shapes.box()
    smooth, sharp = subdivide_faces(box), subdivide_faces(box, crease=1.0)
    half = subdivide_faces(box, crease=0.05**0.5)
    assert np.allclose(half.positions, (smooth.positions + sharp.positions) / 2)
    once = subdivide_faces(box, 2, crease=0.1**0.5)
    assert np.allclose(once.positions, subdivide_faces(sharp).positions)


def test_a_non_manifold_edge_is_a_crease():
    fin = shapes.fin()
    result = subdivide_faces(fin)
    (edge,) = np.flatnonzero(shapes.edges_between(fin, (0, 1)))
    assert np.array_equal(result.positions[[0, 1, 5 + edge], 1], [0, 1, 0.5])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_attributes_blend_linearly(any_mesh, scheme):
    mesh = shapes.decorated(any_mesh)
    result = subdivide_faces(mesh, 2, scheme)
    oracle.assert_sound(result)
    assert result.attributes.keys() == mesh.attributes.keys()
    flat = result.with_positions(result.attribute("place").values)
    oracle.assert_places_follow(flat)
    if scheme == "linear":
        assert np.allclose(flat.positions, result.positions)


def test_uvs_keep_their_area_and_normals_follow_the_new_shape():
    box = shapes.box()
    result = subdivide_faces(box.with_attribute("normal", "corner", [(0, 1, 0)] * 24), 2)
    assert oracle.uv_area(result) == pytest.approx(oracle.uv_area(box))
    outward = result.positions[result.corner_points]
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    assert ((result.attribute("normal").values * outward).sum(axis=1) > 0.98).all()


def test_loop_keeps_a_pillow_manifold():
    for count in (3, 4):
        outline = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)][:count]
        pillow = Mesh.from_faces(outline, [range(count), range(count)[::-1]])
        assert oracle.is_solid(subdivide_faces(pillow, 1, "loop"))


def test_too_many_levels_are_refused_at_once():
    with pytest.raises(MeshloomError, match="over the limit"):
        subdivide_faces(shapes.box(), 10**12)
