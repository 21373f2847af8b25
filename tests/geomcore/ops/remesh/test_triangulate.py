import numpy as np
import pytest

from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.remesh.triangulate import triangulate_faces
from tests import oracle, shapes


def test_only_the_selection_is_cut_in_place():
    mesh = triangulate_faces(shapes.decorated(shapes.prism()), np.isin(np.arange(7), [1, 5]))
    assert mesh.attribute("face_id").values.tolist() == [1, 2, 2, 3, 4, 5, 6, 6, 6, 7]
    assert oracle.volume(mesh) == pytest.approx(oracle.volume(shapes.prism()))
    oracle.assert_places_follow(mesh)


@pytest.mark.parametrize("push", [0, 0.1])
def test_points_with_two_edges_do_not_make_a_solid_non_manifold(solid, push):
    mesh, new_points = split_edges(solid)
    mesh = mesh.with_positions(mesh.positions * (1 + push * new_points[:, None]))
    assert oracle.is_solid(triangulate_faces(mesh))
