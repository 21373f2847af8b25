import numpy as np
import pytest
import trimesh

from geomcore import Mesh
from geomcore.exact.classify import classify_points
from geomcore.exact.point_location import places_from_flags
from geomcore.ops.create.round_primitives import cone, uv_sphere
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.query import bvh
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.kernel import forced

QUERIES = np.random.default_rng(1).uniform(-1.3, 1.3, (40, 3))
CONE = cone(segments=600, caps="fan").mesh
PIPE = cone(0.3, 0.3, 3, 500, caps="none").mesh
THIN = [CONE, triangulate_faces(transform_points(PIPE, rotate=(35, 20, 45)))]


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
@pytest.mark.parametrize("mesh", THIN, ids=["cone", "pipe"])
def test_the_nearest_sliver_is_the_one_that_trimesh_finds(mesh, mode):
    triangles = mesh.positions[mesh.faces()]
    with forced(mode):
        distances = TriangleBVH(mesh).nearest(QUERIES).distances
    for point, distance in zip(QUERIES, distances, strict=True):
        places = trimesh.triangles.closest_point(triangles, np.tile(point, (len(triangles), 1)))
        assert distance == pytest.approx(np.linalg.norm(places - point, axis=1).min(), rel=1e-4)


@pytest.mark.parametrize("mesh", THIN, ids=["cone", "pipe"])
def test_no_ray_slips_between_slivers(mesh):
    aims = mesh.positions[mesh.edge_points[::7]].mean(axis=1)
    aims = aims[np.linalg.norm(aims, axis=1) < 1.3]
    hits = TriangleBVH(mesh).ray_cast(np.zeros_like(aims), aims)
    assert len(aims) > 100
    assert hits.positions == pytest.approx(aims)


def test_the_inside_of_a_fan_is_that_of_a_cone():
    x, y, z = (points := QUERIES * 0.7).T
    inside = np.hypot(x, z) < (1 - y) / 2
    assert np.array_equal(
        classify_points(CONE, points, 1e-9), places_from_flags(inside, inside & False)
    )


@pytest.mark.parametrize("point", [(0.1, 3, 0.05), (0.3, -1.001, 0.3)], ids=["tip", "base"])
def test_a_query_tries_few_of_a_fans_triangles(point, monkeypatch):
    tree, tried, arms = TriangleBVH(cone(segments=4000, caps="fan").mesh), [], bvh.triangle_arms
    monkeypatch.setattr(bvh, "triangle_arms", lambda *args: tried.append(1) or arms(*args))
    with forced("interpreted"):
        tree.nearest(np.array([point]))
    assert 0 < len(tried) < 100


def test_ordinary_meshes_do_without():
    for mesh in (uv_sphere().mesh, Mesh.from_faces([], [])):
        assert TriangleBVH(mesh).tree.boxes.shape[1] == 6
