import numpy as np
import pytest
import trimesh

from geomcore import Mesh
from geomcore.ops.create import primitives
from geomcore.ops.create.round_primitives import uv_sphere
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.query import bvh
from geomcore.query.bvh import TriangleBVH
from tests import shapes

QUERIES = np.random.default_rng(1).uniform(-3, 3, (60, 3))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_nearest_point_of_a_box_is_the_clamped_one(scale):
    outside = QUERIES[np.abs(QUERIES).max(axis=1) > 0.5]
    hits = TriangleBVH(primitives.box((scale,) * 3)).nearest(outside * scale)
    assert np.allclose(hits.positions / scale, outside.clip(-0.5, 0.5))
    gaps = np.linalg.norm(outside - outside.clip(-0.5, 0.5), axis=1)
    assert np.allclose(hits.distances / scale, gaps)


def test_nearest_agrees_with_trimesh_on_every_triangle():
    mesh = triangulate_faces(shapes.torus(12, 8))
    triangles = mesh.positions[mesh.faces()]
    hits = TriangleBVH(mesh).nearest(QUERIES)
    for point, distance, face in zip(QUERIES, hits.distances, hits.faces, strict=True):
        places = trimesh.triangles.closest_point(triangles, np.tile(point, (len(triangles), 1)))
        gaps = np.linalg.norm(places - point, axis=1)
        assert distance == pytest.approx(gaps.min()) == gaps[face]


def test_every_point_of_a_face_lies_on_the_surface(any_mesh):
    used = any_mesh.positions[any_mesh.corner_points]
    assert np.allclose(TriangleBVH(any_mesh).nearest(used).distances, 0)


def test_a_ray_stops_at_the_first_face_within_its_reach():
    box = shapes.box()
    origins = np.tile([0.1, 2, 0.2], (5, 1))
    directions = np.array([[0, -1e-300, 0], [0, -1e300, 0], [0, -1, 0], [0, 1, 0], [0, 0, 0]])
    hits = TriangleBVH(box).ray_cast(origins, directions, np.array([9, 1.5, 1.4, 9, 9]))
    assert hits.distances.tolist() == pytest.approx([1.5, 1.5, np.inf, np.inf, np.inf])
    assert np.allclose(hits.positions[:2], [0.1, 0.5, 0.2])
    assert (box.positions[box.faces()[hits.faces[0]], 1] == 0.5).all()
    assert np.array_equal(hits.positions[2:], origins[2:])
    assert (hits.faces[2:] == -1).all()


def test_rays_pass_through_a_keyhole():
    origins = np.array([[1.5, 1.5, 1], [0.5, 0.5, 1], [0.5, 0.5, 0]])
    hits = TriangleBVH(shapes.keyhole()).ray_cast(origins, np.tile([0, 0, -1], (3, 1)))
    assert hits.distances.tolist() == [np.inf, 1, 0]


def test_no_ray_slips_through_an_edge_or_a_point():
    mesh = triangulate_faces(shapes.torus(12, 8))
    ends = mesh.positions[mesh.edge_points]
    aims = np.concatenate([mesh.positions, ends[:, 0] * 0.3 + ends[:, 1] * 0.7])
    inside = np.tile([2.01, 0.02, 0.03], (len(aims), 1))
    assert (TriangleBVH(mesh).ray_cast(inside, aims - inside).faces >= 0).all()


def test_a_mesh_without_faces_misses_everything():
    tree = TriangleBVH(Mesh.from_faces([(0, 0, 0)], []))
    for hits in tree.nearest(QUERIES), tree.ray_cast(QUERIES, -QUERIES, 9):
        assert np.array_equal(hits.positions, QUERIES)
        assert np.isinf(hits.distances).all()
        assert (hits.faces == -1).all()


def test_queries_that_are_not_finite_miss():
    tree, odd = TriangleBVH(shapes.box()), np.array([[np.nan, 0, 0], [np.inf, 0, 0]])
    assert (tree.nearest(odd).faces == -1).all()
    assert (tree.ray_cast(odd, np.ones((2, 3))).faces == -1).all()
    assert (tree.ray_cast(np.zeros((2, 3)), odd).faces == -1).all()


def test_a_tree_built_in_branches_is_the_same_tree(monkeypatch):
    whole = TriangleBVH(mesh := uv_sphere(1, 12, 8).mesh)
    monkeypatch.setattr(bvh, "_BRANCH_SIZE", 20)
    branched = TriangleBVH(mesh)
    assert np.array_equal(branched.triangles, whole.triangles)
    assert sorted(branched.tree.boxes.tolist()) == sorted(whole.tree.boxes.tolist())
    assert np.array_equal(branched.nearest(QUERIES).faces, whole.nearest(QUERIES).faces)


def test_discs_change_no_answer_even_in_a_tie(any_mesh, monkeypatch):
    queries = np.concatenate([QUERIES[:20], any_mesh.positions[:10], any_mesh.positions[:10] * 3])
    plain = TriangleBVH(any_mesh).locate(queries)
    monkeypatch.setattr(bvh, "_MANY_QUERIES", 0)
    assert all(map(np.array_equal, TriangleBVH(any_mesh).locate(queries), plain))
