import numpy as np
import pytest

from geomcore.ops.edit.split_edge import split_edges
from tests import oracle, shapes


@pytest.mark.parametrize("triangulate", [False, True])
@pytest.mark.parametrize("cuts", [1, 3])
def test_the_surface_is_unchanged(any_mesh, cuts, triangulate):
    chosen = shapes.some(any_mesh.edge_count, 1, 0.6)
    mesh, new_points = split_edges(shapes.decorated(any_mesh), chosen, cuts, 0.4, triangulate)
    assert new_points.sum() == mesh.point_count - any_mesh.point_count == cuts * chosen.sum()
    assert oracle.area(mesh) == pytest.approx(oracle.area(any_mesh))
    oracle.assert_places_follow(mesh)


def test_factor_counts_from_the_lower_point():
    mesh = shapes.two_triangles()
    mesh = split_edges(mesh, shapes.edges_between(mesh, (1, 2)), factor=0.25).mesh
    assert mesh.positions[4].tolist() == [0.75, 0.25, 0]
    assert mesh.faces() == [[0, 1, 4, 2], [2, 4, 1, 3]]


def test_cuts_are_even():
    mesh = shapes.triangle()
    mesh = split_edges(mesh, shapes.edges_between(mesh, (0, 1)), cuts=3).mesh
    assert mesh.positions[3:, 0].tolist() == [0.25, 0.5, 0.75]


def test_every_face_on_a_non_manifold_edge_gets_the_point():
    mesh = shapes.fin()
    mesh = split_edges(mesh, shapes.edges_between(mesh, (0, 1))).mesh
    assert [5 in face for face in mesh.faces()] == [True] * 3


def test_seams_stay_seams_and_both_halves_keep_the_edge_values():
    mesh = split_edges(shapes.decorated(shapes.box())).mesh
    assert oracle.uv_area(mesh) == pytest.approx(6 / 16)
    assert np.bincount(mesh.attribute("edge_id").values).tolist() == [0] + [2] * 12


def test_triangulate_leaves_triangles_with_area():
    mesh = split_edges(shapes.octahedron(), triangulate=True).mesh
    assert oracle.counts(mesh) == (18, 48, 32)
    assert oracle.is_solid(mesh)
    assert min(np.linalg.norm(oracle.area_vector(mesh.positions[f])) for f in mesh.faces()) > 0.2
