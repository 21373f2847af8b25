import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.create.primitives import grid
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.extrude.edges import extrude_edges
from tests import oracle, shapes, uv_oracle


def border(mesh):
    return mesh.topology.edge_uses == 1


def new_faces(mesh, side):
    return Mesh.from_faces(
        mesh.positions, [f for f, s in zip(mesh.faces(), side, strict=True) if s]
    )


@pytest.mark.parametrize("divisions", [1, 3])
def test_a_border_grows_evenly_round_convex_and_reflex_corners(divisions):
    mesh, top, side = extrude_edges(shapes.ell(), distance=0.25, divisions=divisions)
    assert oracle.area(mesh) == pytest.approx(2.5**2 - 1)
    assert oracle.is_oriented(mesh)
    assert oracle.is_manifold(mesh)
    assert np.array_equal(top, border(mesh))
    assert side.sum() == 6 * divisions


def test_a_strip_carries_on_its_neighbours_uvs_and_values():
    sheet = shapes.decorated(shapes.sheet())
    mesh, top, side = extrude_edges(sheet, shapes.edges_between(sheet, (0, 1), (1, 2)), 3)
    places = mesh.positions[mesh.corner_points]
    assert np.allclose(mesh.attribute("uv").values, places[:, ::2] / (3, -3) + 0.5, atol=1e-6)
    assert mesh.attribute("material").decoded()[side].tolist() == ["m0", "m1"]
    chosen = shapes.edges_between(mesh, (0, 1), (1, 2))
    ids = mesh.attribute("edge_id").values
    assert ids[top].tolist() == ids[chosen].tolist()
    assert uv_oracle.signed_areas(mesh).min() > 0


def test_direction_taper_and_twist():
    square = grid(2, 2)
    mesh, top, _ = extrude_edges(square, True, 3, direction=(0, -2, 0), taper=0.5, twist=45)
    rim = mesh.positions[np.unique(mesh.edge_points[top])]
    assert np.allclose(np.sort(np.abs(rim), axis=1), (0, 0.5**0.5, 3))
    assert rim[:, 1].max() < 0


@pytest.mark.parametrize("seed", range(4))
def test_a_loop_of_fins_faces_out_however_its_faces_are_wound(seed):
    sheet = flip_faces(shapes.sheet(), shapes.some(9, seed))
    loop = shapes.edges_between(sheet, (5, 6), (6, 10), (10, 9), (9, 5))
    mesh, _, side = extrude_edges(sheet, loop, 2, direction=(0, 1, 0))
    fins = new_faces(mesh, side)
    assert oracle.is_oriented(fins)
    assert oracle.volume(fins) == pytest.approx(4 * 2 * 0.5 / 3)
    assert list(oracle.edge_uses(mesh).values()).count(3) == 4


def test_a_fin_rises_along_the_normal_of_its_edge():
    box = shapes.box()
    mesh = extrude_edges(box, shapes.edges_between(box, (6, 7)), 2**0.5).mesh
    assert np.allclose(mesh.positions[8:], [(-0.5, 1.5, 1.5), (0.5, 1.5, 1.5)])


def test_a_fin_follows_the_border_that_it_meets():
    sheet = shapes.sheet()
    path = shapes.edges_between(sheet, (0, 1), (1, 5), (5, 6))
    mesh, _, side = extrude_edges(sheet, path, direction=(0, 1, 0))
    assert mesh.point_count == 16 + 4
    assert oracle.is_oriented(new_faces(mesh, side))


def test_wings_that_only_touch_grow_apart():
    mesh = extrude_edges(shapes.bow_tie(), direction=(0, 0, 1)).mesh
    assert max(oracle.edge_uses(mesh).values()) == 2


def test_any_mesh(any_mesh):
    oracle.assert_sound(extrude_edges(shapes.decorated(any_mesh), divisions=2, twist=10).mesh)
    assert extrude_edges(any_mesh, False).mesh == any_mesh
