import pytest

from geomcore import MeshloomError
from geomcore.mesh.join import join_meshes
from tests import shapes


def test_appends_in_order_and_merges_names():
    a = shapes.triangle().with_attribute("material", "face", "oak")
    b = shapes.two_triangles().with_attribute("material", "face", ["ash", "oak"])
    mesh = join_meshes([a, b, shapes.triangle()])
    assert mesh.faces() == [[0, 1, 2], [3, 4, 5], [5, 4, 6], [7, 8, 9]]
    assert mesh.attribute("material").decoded().tolist() == ["oak", "ash", "oak", ""]


def test_colours_on_different_domains_meet_on_the_corners():
    a = shapes.triangle().with_attribute("color", "face", [[1, 0, 0]])
    b = shapes.triangle().with_attribute("color", "point", [[0, 0, 1, 0.5]] * 3)
    color = join_meshes([a, b]).attribute("color")
    assert (color.domain, color.values.tolist()) == (
        "corner",
        [[1, 0, 0, 1]] * 3 + [[0, 0, 1, 0.5]] * 3,
    )


def test_refuses_one_name_for_two_kinds_of_value():
    meshes = [shapes.triangle().with_attribute("tag", "face", value) for value in (1, "one")]
    with pytest.raises(MeshloomError, match="'tag'"):
        join_meshes(meshes)
