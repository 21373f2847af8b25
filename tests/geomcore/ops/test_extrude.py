import numpy as np
import pytest

from geomcore.ops.extrude import extrude_faces
from tests import oracle, shapes


@pytest.mark.parametrize("distance", [2, -2])
@pytest.mark.parametrize(
    ("make", "area"), [(shapes.ell, 3), (shapes.sheet, 9), (shapes.keyhole, 8)]
)
def test_a_free_region_becomes_a_solid_that_faces_out(make, area, distance):
    mesh = extrude_faces(make(), distance=distance).mesh
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(2 * area)


def test_without_a_cap_the_base_stays_open():
    mesh, top, side = extrude_faces(shapes.ell(), cap_base=False)
    assert oracle.border_count(mesh) == 6
    assert (top.tolist(), side.tolist()) == ([True] + [False] * 6, [False] + [True] * 6)


@pytest.mark.parametrize(("individual", "walls"), [(False, 6), (True, 8)])
def test_neighbours_move_as_one_unless_individual(individual, walls):
    chosen = np.isin(np.arange(9), [3, 4])
    mesh, top, side = extrude_faces(shapes.sheet(), chosen, 2, individual=individual)
    assert (top.sum(), side.sum()) == (2, walls)
    assert oracle.area(mesh) == pytest.approx(9 + 2 * walls)
    assert oracle.border_count(mesh) == 12


def test_each_face_can_have_its_own_distance():
    mesh = extrude_faces(shapes.box(), distance=np.arange(6.0), individual=True).mesh
    assert oracle.volume(mesh) == pytest.approx(1 + 15)


def test_faces_that_touch_at_a_point_part_there():
    assert oracle.is_manifold(extrude_faces(shapes.sheet(), np.isin(np.arange(9), [0, 4])).mesh)


def test_a_face_of_a_non_manifold_edge_rises_alone():
    mesh = extrude_faces(shapes.fin(), np.array([True, False, False])).mesh
    assert mesh.faces()[1:3] == shapes.fin().faces()[1:]
    assert mesh.positions[mesh.faces()[0], 2].tolist() == [1, 1, 1]


def test_walls_inherit_their_face_and_get_uvs_of_the_same_density():
    mesh, _, side = extrude_faces(shapes.decorated(shapes.sheet()), np.arange(9) == 4, 2)
    assert mesh.attribute("material").decoded()[side].tolist() == ["m1"] * 4
    assert oracle.uv_area(mesh) == pytest.approx(oracle.area(mesh) / 9)


def test_an_empty_selection_changes_nothing(any_mesh):
    assert extrude_faces(any_mesh, False).mesh == any_mesh
