import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.extrude.points import extrude_points
from tests import oracle, shapes


@pytest.mark.parametrize("divisions", [1, 3])
def test_a_box_corner_becomes_a_taller_pyramid(divisions):
    mesh, top, side = extrude_points(shapes.box(), np.arange(8) == 7, 2, 0.5, divisions=divisions)
    base = 3**0.5 / 4 * 0.5
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(1 + base * 2 / 3)
    assert np.allclose(mesh.positions[top], 0.5 + 2 / 3**0.5)
    assert side.sum() == 3 * divisions


@pytest.mark.parametrize("width", [0.3, 100])
@pytest.mark.parametrize("make", [shapes.ell, shapes.keyhole, shapes.sheet, shapes.box])
def test_a_flat_spike_covers_just_what_was_cut_off(make, width):
    before = shapes.decorated(split_edges(make()).mesh)
    mesh = extrude_points(before, True, 0, width, divisions=2).mesh
    assert oracle.area(mesh) == pytest.approx(oracle.area(before))
    assert oracle.is_oriented(mesh)
    assert oracle.is_manifold(mesh)
    oracle.assert_places_follow(mesh)


def test_a_reflex_corner_gets_a_foot_on_its_bisector():
    mesh, _, side = extrude_points(shapes.ell(), np.arange(6) == 3, width=0.2)
    assert side.sum() == 2
    assert np.allclose(mesh.positions[-1], (1 - 0.02**0.5, 1 - 0.02**0.5, 0))


def test_two_faces_back_to_back_stay_manifold():
    pillow = shapes.flat([(0, 0), (1, 0), (0, 1)], [[0, 1, 2], [2, 1, 0]])
    assert oracle.is_solid(extrude_points(pillow).mesh)


def test_both_parts_of_a_cut_edge_keep_its_values():
    box = shapes.decorated(shapes.box())
    mesh = extrude_points(box, np.arange(8) == 7, divisions=2).mesh
    parts = np.bincount(mesh.attribute("edge_id").values)
    assert parts[1:].tolist() == [3 if 7 in ends else 1 for ends in box.edge_points.tolist()]
    assert parts[0] == 6


def test_twist_turns_the_rings():
    mesh = extrude_points(shapes.sheet(), np.arange(16) == 5, 2, 0.4, divisions=2, twist=90).mesh
    ring = mesh.positions[mesh.positions[:, 1] == 1]
    assert np.allclose(np.abs(ring[:, ::2] + 0.5), 0.2 / 2**0.5)
    assert len(ring) == 4


def test_a_loose_point_is_copied():
    loose = Mesh.from_faces([(1, 0, 0), (2, 0, 0)], []).with_attribute("id", "point", [4, 5])
    mesh, top, _ = extrude_points(loose, distance=2, divisions=2)
    assert mesh.positions[2:, :2].tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert mesh.attribute("id").values[top].tolist() == [4, 5]
    assert mesh.positions[top, 1].tolist() == [2, 2]


def test_any_mesh(any_mesh):
    oracle.assert_sound(extrude_points(shapes.decorated(any_mesh), width=1e300).mesh)
    assert extrude_points(any_mesh, False).mesh == any_mesh
