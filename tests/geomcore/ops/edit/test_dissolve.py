import numpy as np
import pytest

from geomcore import MeshloomWarning
from geomcore.errors import collect_warnings
from geomcore.ops.create.primitives import grid
from geomcore.ops.edit.dissolve import dissolve
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.remesh.triangulate import triangulate_faces
from tests import oracle, shapes


@pytest.mark.parametrize(("keep_points", "points"), [(False, 4), (True, 12)])
def test_a_sheet_becomes_one_face(keep_points, points):
    mesh = dissolve(shapes.decorated(shapes.sheet()), True, "face", keep_points=keep_points).mesh
    assert oracle.counts(mesh) == (points, points, 1)
    assert oracle.uv_area(mesh) == pytest.approx(1)
    oracle.assert_places_follow(mesh)


def test_diagonals_dissolve_back_to_the_box():
    mesh = triangulate_faces(shapes.box())
    diagonals = ~shapes.edges_between(mesh, *shapes.box().edge_points.tolist())
    assert oracle.cycles(dissolve(mesh, diagonals, "edge").mesh.faces()) == oracle.cycles(
        shapes.box().faces()
    )


def test_a_point_takes_its_edges_along():
    mesh, new_faces = dissolve(shapes.sheet(), np.arange(16) == 5, "point", keep_points=True)
    assert oracle.counts(mesh) == (15, 20, 6)
    assert mesh.topology.face_sizes[new_faces].tolist() == [8]


def test_a_point_between_two_edges_joins_them():
    mesh, new_points = split_edges(shapes.box(), cuts=2)
    assert dissolve(mesh, new_points, "point").mesh == shapes.box()


def test_a_ring_keeps_its_hole():
    with pytest.warns(MeshloomWarning, match="kept 2 edges"):
        mesh = dissolve(shapes.sheet(), np.arange(9) != 4, "face").mesh
    assert mesh.face_count == 3
    assert oracle.area(mesh) == pytest.approx(9)


def test_a_closed_surface_and_a_border_are_left():
    with pytest.warns(MeshloomWarning, match="close on itself"):
        assert dissolve(shapes.box(), True, "face").mesh == shapes.box()
    with pytest.warns(MeshloomWarning, match="exactly two faces"):
        assert dissolve(shapes.ell(), True, "edge").mesh == shapes.ell()


@pytest.mark.parametrize("seed", range(10))
def test_any_selection_leaves_simple_faces_over_the_same_area(seed):
    sheet = grid(8, 8, 8, 8)
    with collect_warnings():
        mesh = dissolve(sheet, shapes.some(64, seed, 0.7), "face").mesh
    assert oracle.area(mesh) == pytest.approx(64)
    assert all(len(set(face)) == len(face) for face in mesh.faces())
    assert not mesh.problems()


@pytest.mark.parametrize("seed", range(30))
def test_removing_points_never_folds_a_face_or_doubles_an_edge(seed):
    with collect_warnings():
        oracle.assert_sound(dissolve(shapes.keyhole(), shapes.some(8, seed, 0.7), "point").mesh)
        mesh = dissolve(shapes.torus(3, 3), shapes.some(18, seed), "edge").mesh
        assert oracle.is_solid(dissolve(mesh, shapes.some(mesh.point_count, seed), "point").mesh)
