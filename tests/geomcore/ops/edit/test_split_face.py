import numpy as np
import pytest

from geomcore import MeshloomWarning
from geomcore.errors import collect_warnings
from geomcore.ops.create.primitives import polygon
from geomcore.ops.edit.split_face import split_faces
from tests import oracle, shapes


def cut(mesh, *points):
    return split_faces(mesh, np.isin(np.arange(mesh.point_count), points))


def test_two_points_make_one_cut():
    mesh, new_edges = cut(shapes.decorated(shapes.ell()), 0, 3)
    assert oracle.cycles(mesh.faces()) == [(0, 1, 2, 3), (0, 3, 4, 5)]
    assert mesh.edge_points[new_edges].tolist() == [[0, 3]]
    assert mesh.attribute("face_id").values.tolist() == [1, 1]
    oracle.assert_places_follow(mesh)


def test_more_points_are_joined_round_the_face():
    assert oracle.cycles(cut(polygon(), 0, 2, 4).mesh.faces()) == [
        (0, 1, 2),
        (0, 2, 4),
        (0, 4, 5),
        (2, 3, 4),
    ]
    assert oracle.cycles(cut(polygon(), 0, 1, 2).mesh.faces()) == [(0, 1, 2), (0, 2, 3, 4, 5)]


@pytest.mark.parametrize("points", [(2, 4), (1, 4), (1, 5)])
def test_a_cut_that_leaves_the_face_or_grazes_it_is_skipped(points):
    with pytest.warns(MeshloomWarning, match="leave the face"):
        assert cut(shapes.ell(), *points).mesh == shapes.ell()


@pytest.mark.parametrize("seed", range(10))
def test_the_area_never_changes(seed):
    rng = np.random.default_rng(seed)
    star = polygon(1, 600)
    star = star.with_positions(star.positions * rng.uniform(0.9, 1, (600, 1)))
    with collect_warnings():
        mesh = split_faces(star, shapes.some(600, seed, 0.3)).mesh
    assert mesh.face_count > 10
    assert oracle.area(mesh) == pytest.approx(oracle.area(star))
