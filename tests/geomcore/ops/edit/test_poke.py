import numpy as np
import pytest

from geomcore.ops.edit.poke import poke_faces
from tests import oracle, shapes


def test_a_box_becomes_a_rhombic_dodecahedron():
    mesh, tips = poke_faces(shapes.box(), offset=0.5)
    assert oracle.counts(mesh) == (14, 36, 24)
    assert oracle.volume(mesh) == pytest.approx(2)
    assert np.abs(mesh.positions[tips]).sum(axis=1).tolist() == [1] * 6


def test_values_blend_to_the_middle(any_mesh):
    mesh = poke_faces(shapes.decorated(any_mesh), shapes.some(any_mesh.face_count, 2, 0.6)).mesh
    oracle.assert_places_follow(mesh)
    assert np.count_nonzero(mesh.attribute("edge_id").values) == any_mesh.edge_count
