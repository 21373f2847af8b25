import pytest

from geomcore import Mesh
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.ops.repair.clean_up import clean_up
from tests import oracle, shapes


def test_a_good_mesh_is_untouched(manifold):
    assert clean_up(manifold) == manifold


def test_an_extrusion_by_nothing_is_undone():
    mesh = clean_up(extrude_faces(shapes.box(), distance=0, individual=True).mesh)
    assert oracle.counts(mesh) == (8, 12, 6)


def test_a_sliver_leaves_no_crack():
    points = [*shapes.tetrahedron().positions, (0.5, 0, 0)]
    mesh = Mesh.from_faces(points, [[0, 1, 4], [0, 2, 1], [0, 4, 1, 3], [0, 3, 2], [1, 2, 3]])
    mesh = clean_up(mesh.with_attribute("material", "face", ["sliver", *"abcd"]))
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(1 / 6)
    assert mesh.attribute("material").decoded().tolist() == [*"abcd"]


def test_each_step_can_be_turned_off():
    mesh = Mesh.from_faces(shapes.tetrahedron().positions, [[0, 1, 2], [2, 1, 0]])
    assert oracle.counts(clean_up(mesh)) == (3, 3, 1)
    assert oracle.counts(clean_up(mesh, loose=False)) == (4, 3, 1)
    assert oracle.counts(clean_up(mesh, doubled=False)) == (3, 3, 2)
