import numpy as np
import pytest

from geomcore import MeshloomError
from tests import shapes


def test_buffers_are_aligned(any_mesh):
    mesh = shapes.decorated(any_mesh)
    buffers = mesh.draw_buffers()
    assert {values.dtype for values in buffers.attributes.values()} == {np.dtype(np.float32)}
    assert len({len(values) for values in buffers.attributes.values()}) == 1
    assert buffers.triangles.dtype == np.uint32
    assert buffers.triangles.shape == (mesh.corner_count - 2 * mesh.face_count, 3)
    assert np.allclose(buffers.attributes["position"][: mesh.point_count], mesh.positions)
    drawn = {name: values[buffers.triangles] for name, values in buffers.attributes.items()}
    assert np.allclose(drawn["corner_place"], drawn["position"])
    assert (drawn["face_id"] == drawn["face_id"][:, :1]).all()


def test_a_point_splits_only_where_its_values_differ():
    assert len(shapes.sheet().draw_buffers().attributes["uv"]) == 16
    # A cube's net has 14 distinct corners.
    assert len(shapes.box().draw_buffers().attributes["uv"]) == 14
    assert len(shapes.box().draw_buffers([]).attributes["position"]) == 8


def test_negative_zero_is_not_a_different_value():
    mesh = shapes.two_triangles().with_attribute("weight", "corner", [0, 0, 0, -0.0, -0.0, 0])
    assert len(mesh.draw_buffers().attributes["weight"]) == 4


def test_an_edge_attribute_cannot_be_drawn():
    with pytest.raises(MeshloomError, match="edge domain"):
        shapes.decorated(shapes.box()).draw_buffers(["sharp"])
