import numpy as np

from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from tests import shapes


def test_floats_blend_and_the_rest_follow_the_main_source():
    mesh = shapes.triangle().with_attribute("weight", "point", [0.0, 8, 1])
    mesh = mesh.with_attribute("tag", "point", [5, 6, 7]).with_attribute("name", "point", [*"abc"])
    blend = Blend.between(np.array([0]), np.array([0]), np.array([1]), np.array([0.75]))
    result = transfer_attributes(
        mesh, mesh.face_offsets, mesh.corner_points, points=Sources(np.array([1, 1, 2]), blend)
    )
    assert result.positions[0].tolist() == [0.75, 0, 0]
    assert result.attribute("weight").values.tolist() == [6, 8, 1]
    assert result.attribute("tag").values.tolist() == [6, 6, 7]
    assert result.attribute("name").decoded().tolist() == ["b", "b", "c"]


def test_an_element_without_a_source_is_blank_and_its_colour_white():
    mesh = shapes.triangle().with_attribute("color", "face", [[0.5, 0, 0]])
    mesh = mesh.with_attribute("material", "face", "oak")
    result = transfer_attributes(mesh, mesh.face_offsets, mesh.corner_points, faces=np.array([-1]))
    assert result.attribute("color").values.tolist() == [[1, 1, 1]]
    assert result.attribute("material").decoded().tolist() == [""]


def test_an_unchanged_domain_shares_its_arrays():
    mesh = shapes.decorated(shapes.box())
    result = transfer_attributes(mesh, mesh.face_offsets, mesh.corner_points, faces=np.arange(6))
    assert result.positions is mesh.positions
    assert result.attribute("uv").values is mesh.attribute("uv").values
