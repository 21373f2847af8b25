import numpy as np

from geomcore.mesh.domain_conversion import convert
from tests import shapes


def test_floats_are_averaged():
    mesh = shapes.two_triangles()
    assert convert(mesh, np.array([0.0, 3, 6, 9]), "point", "face").tolist() == [3, 6]
    assert convert(mesh, np.array([2.0, 4]), "face", "point").tolist() == [2, 3, 3, 4]


def test_a_flag_passes_to_parts_from_any_owner_and_to_wholes_from_all_parts():
    mesh = shapes.two_triangles()
    first = np.array([True, False])
    assert convert(mesh, first, "face", "point").tolist() == [True, True, True, False]
    assert convert(mesh, first, "face", "edge").tolist() == [True, True, True, False, False]
    assert convert(mesh, np.array([True, True, True, False]), "point", "face").tolist() == [*first]


def test_integers_take_the_first_source():
    assert convert(shapes.two_triangles(), np.array([7, 9]), "face", "point").tolist() == [
        7,
        7,
        7,
        9,
    ]
