import numpy as np
import pytest

from geomcore import Mesh
from geomcore.errors import collect_warnings
from geomcore.ops.create.primitives import grid, polygon
from geomcore.ops.edit.delete import delete
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.edit.poke import poke_faces
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.ops.repair.fill_holes import fill_holes
from geomcore.query import measure
from tests import oracle, shapes


def without(mesh, *faces):
    return delete(mesh, np.isin(range(mesh.face_count), faces), "face")


def test_a_tube_gets_two_lids_with_fresh_uvs():
    tube = shapes.decorated(without(shapes.box(), 2, 3))
    mesh, new_faces = fill_holes(tube)
    assert oracle.cycles(mesh.faces()) == oracle.cycles(shapes.box().faces())
    assert new_faces.tolist() == [False] * 4 + [True] * 2
    assert oracle.uv_area(mesh) == pytest.approx(4 / 16 + 2)
    assert mesh.attribute("edge_id") == tube.attribute("edge_id")
    oracle.assert_places_follow(mesh)


@pytest.mark.parametrize("holes", [(6, 12), (7, 11, 13, 17), (6, 8, 12, 16, 18), (1, 5, 12)])
def test_holes_that_touch_at_points_get_a_face_each(holes):
    torus = shapes.torus(5, 5)
    assert oracle.cycles(fill_holes(without(torus, *holes)).mesh.faces()) == oracle.cycles(
        torus.faces()
    )


@pytest.mark.parametrize("seed", range(3))
def test_many_holes_that_meet_at_one_point(seed):
    cone = poke_faces(extrude_faces(polygon(1, 8)).mesh, np.arange(10) == 0, 0.5).mesh
    order = np.random.default_rng(seed).permutation(cone.face_count)
    shuffled = Mesh.from_faces(cone.positions, [cone.faces()[face] for face in order])
    holed = delete(shuffled, np.isin(order, (0, 2, 4, 6)), "face")
    assert oracle.cycles(fill_holes(holed).mesh.faces()) == oracle.cycles(cone.faces())


def test_the_selection_and_the_size_limit_choose_holes():
    sheet = without(grid(5, 3, 5, 3), 6, 8)
    assert fill_holes(sheet).new_faces.sum() == 3
    assert fill_holes(sheet, max_sides=4).new_faces.sum() == 2
    mesh, new_faces = fill_holes(sheet, shapes.edges_between(sheet, (7, 8)))
    assert np.allclose(measure.centres(mesh, "face")[new_faces], [(-1, 0, 0)])
    assert fill_holes(sheet, False).mesh == sheet


@pytest.mark.parametrize("wall", range(4))
def test_a_lid_agrees_with_most_of_its_neighbours(wall):
    mesh, new_faces = fill_holes(flip_faces(without(shapes.box(), 2, 3), np.arange(4) == wall))
    centres = measure.centres(mesh, "face")
    assert np.allclose(measure.face_normals(mesh)[new_faces], 2 * centres[new_faces])


def test_a_single_face_is_not_doubled():
    with collect_warnings() as warnings:
        assert fill_holes(shapes.ell()).mesh == shapes.ell()
    assert "round a single face" in warnings[0]


def test_a_border_that_does_not_close_is_reported():
    with collect_warnings() as warnings:
        fill_holes(shapes.fin())
    assert any("open that no closed loop" in warning for warning in warnings)
