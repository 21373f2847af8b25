import numpy as np
import pytest

from geomcore import MeshloomWarning
from geomcore.errors import collect_warnings
from geomcore.ops.edit.collapse_edge import collapse_edges
from tests import oracle, shapes


def test_a_box_edge_becomes_its_middle():
    box = shapes.box()
    mesh, new_points = collapse_edges(box, shapes.edges_between(box, (2, 3)))
    assert oracle.counts(mesh) == (7, 11, 6)
    assert mesh.positions[new_points].tolist() == [[0, 0.5, -0.5]]


def test_the_top_of_a_box_becomes_the_tip_of_a_pyramid():
    box = shapes.box()
    mesh = collapse_edges(box, (box.positions[box.edge_points, 1] > 0).all(axis=1)).mesh
    assert oracle.counts(mesh) == (5, 8, 5)
    assert oracle.volume(mesh) == pytest.approx(1 / 3)


def test_each_run_has_its_own_centre():
    box = shapes.box()
    mesh = collapse_edges(box, shapes.edges_between(box, (2, 3), (6, 7))).mesh
    assert oracle.counts(mesh) == (6, 9, 5)
    assert oracle.volume(mesh) == pytest.approx(1 / 2)


def test_attributes_follow_the_merged_point():
    mesh = shapes.decorated(shapes.sheet())
    mesh = collapse_edges(mesh, shapes.edges_between(mesh, (5, 6))).mesh
    oracle.assert_places_follow(mesh)
    assert oracle.uv_area(mesh) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "pair", "reason"),
    [
        (shapes.tetrahedron, (0, 1), "on top of each other"),
        (shapes.triangle, (0, 1), "leave nothing"),
        (lambda: shapes.torus(3, 3), (0, 1), "on top of each other"),
        (lambda: shapes.primitives.grid(2, 1, 2, 1), (1, 4), "pinch"),
    ],
)
def test_what_would_wreck_a_manifold_is_skipped(make, pair, reason):
    with pytest.warns(MeshloomWarning, match=reason):
        assert collapse_edges(make(), shapes.edges_between(make(), pair)).mesh == make()


def test_a_non_manifold_edge_can_go():
    mesh = shapes.fin()
    quads = [[0, 2, 5, 1], [0, 1, 6, 3], [0, 1, 7, 4]]
    mesh = mesh.from_faces([*mesh.positions, *(mesh.positions[2:] + np.array([0, 1, 0]))], quads)
    result = collapse_edges(mesh, shapes.edges_between(mesh, (0, 1))).mesh
    assert oracle.counts(result) == (7, 9, 3)


@pytest.mark.parametrize("seed", range(12))
def test_the_kind_of_surface_never_changes(solid, seed):
    with collect_warnings():
        mesh = collapse_edges(solid, shapes.some(solid.edge_count, seed, 0.25)).mesh
    assert oracle.is_solid(mesh)
    assert oracle.euler(mesh) == oracle.euler(solid)
