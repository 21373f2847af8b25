import numpy as np
import pytest

from geomcore.ops.extrude.faces import extrude_faces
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


@pytest.mark.parametrize(("individual", "side_count"), [(False, 6), (True, 8)])
def test_neighbours_move_as_one_unless_individual(individual, side_count):
    chosen = np.isin(np.arange(9), [3, 4])
    mesh, top, side = extrude_faces(shapes.sheet(), chosen, 2, individual=individual)
    assert (top.sum(), side.sum()) == (2, side_count)
    assert oracle.area(mesh) == pytest.approx(9 + 2 * side_count)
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


@pytest.mark.parametrize("direction", [(3, 0, 4), (3, 0, -4), (3e300, 0, 4e300)])
def test_a_direction_shears_the_solid_and_it_still_faces_out(direction):
    mesh = extrude_faces(shapes.ell(), distance=5, direction=direction).mesh
    assert oracle.volume(mesh) == pytest.approx(3 * 4)
    assert mesh.positions[:, 0].max() == pytest.approx(2 + 3)


def test_divisions_add_rings_and_keep_the_texture_density():
    mesh, _, side = extrude_faces(shapes.sheet(), distance=2, divisions=4)
    assert oracle.is_solid(mesh)
    assert side.sum() == 12 * 4
    assert sorted(set(mesh.positions[:, 1])) == [0, 0.5, 1, 1.5, 2]
    assert oracle.uv_area(mesh) == pytest.approx(oracle.area(mesh) / 9)


@pytest.mark.parametrize("divisions", [1, 3])
def test_taper_makes_a_frustum(divisions):
    mesh = extrude_faces(shapes.sheet(), distance=3, taper=1 / 3, divisions=divisions).mesh
    assert oracle.volume(mesh) == pytest.approx(9 + 3 + 1)


def test_each_region_twists_about_its_own_centre():
    sheet = shapes.sheet()
    mesh = extrude_faces(sheet, np.isin(np.arange(9), [0, 8]), twist=90, divisions=2).mesh
    for face in (0, 8):
        before = sheet.positions[sheet.faces()[face]]
        after = mesh.positions[mesh.faces()[face]]
        assert np.allclose(after - (0, 1, 0), np.roll(before, -1, axis=0))
    halfway = mesh.positions[(mesh.positions[:, 1] == 0.5) & (mesh.positions[:, 0] > 0)]
    assert np.allclose(np.abs(halfway[:, ::2] - 1).max(axis=1), 0.5**0.5)


def test_a_twisted_top_loses_its_stored_normals():
    sheet = shapes.sheet().with_attribute("normal", "corner", [(0.6, 0.8, 0)] * 36)
    mesh = extrude_faces(sheet, np.arange(9) == 0, twist=90).mesh
    assert mesh.attribute("normal").values[:8].any(axis=1).tolist() == [False] * 4 + [True] * 4


@pytest.mark.parametrize("individual", [False, True])
def test_only_faces_that_share_no_edge_with_others_are_capped(individual):
    # Triangles 0 and 1 share an edge, and triangle 2 touches triangle 1 at a point.
    outline = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 1), (2, 2)]
    mesh = shapes.flat(outline, [[0, 1, 2], [2, 1, 3], [3, 4, 5]])
    result, _, side = extrude_faces(mesh, np.array([False, True, True]), individual=individual)
    assert (result.face_count, side.sum()) == (3 + 6 + 1, 6)
    assert sorted(result.faces()[-1]) == [3, 4, 5]
