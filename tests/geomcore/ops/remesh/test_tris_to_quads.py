import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.ops.remesh.tris_to_quads import pair_triangles
from tests import oracle, shapes


@pytest.mark.parametrize("make", [shapes.box, shapes.sheet, lambda: shapes.torus(12, 8)])
def test_it_undoes_triangulating(make):
    mesh, new_faces = pair_triangles(triangulate_faces(shapes.decorated(make())), True, 180, 90)
    assert oracle.cycles(mesh.faces()) == oracle.cycles(make().faces())
    assert new_faces.all()
    oracle.assert_places_follow(mesh)


def test_the_squarer_pair_wins():
    strip = shapes.flat(
        [(0, 0), (1, 0), (1, 1), (0, 1), (0.4, -1)], [[0, 4, 1], [0, 1, 2], [0, 2, 3]]
    )
    assert oracle.cycles(pair_triangles(strip, True, 180, 90).mesh.faces()) == [
        (0, 1, 2, 3),
        (0, 4, 1),
    ]


def test_the_limits_hold():
    def joins(far_corner, *limits):
        mesh = Mesh.from_faces(
            [(0, 0, 0), (1, 0, 0), (0, 1, 0), far_corner], [[0, 1, 2], [2, 1, 3]]
        )
        return pair_triangles(mesh, True, *limits).mesh.face_count == 1

    folded = (0.5, 0.5, 0.5**0.5)  # By 90 degrees.
    assert joins(folded, 91, 90)
    assert not joins(folded, 89, 90)
    assert joins((2, 1, 0), 0, 46)
    assert not joins((2, 1, 0), 0, 44)
    assert not joins((3, -1, 0), 180, 90)


@pytest.mark.parametrize(
    ("name", "domain", "values"),
    [
        ("material", "face", ["a", "b"]),
        ("color", "face", np.eye(3)[:2]),
        ("uv", "corner", [(0, 0), (1, 0), (0, 1), (0, 1), (2, 0), (1, 1)]),
        ("sharp", "edge", True),
        ("crease", "edge", 0.5),
    ],
)
def test_seams_stay(name, domain, values):
    mesh = shapes.two_triangles().with_attribute(name, domain, values)
    assert pair_triangles(mesh).mesh == mesh


def test_both_triangles_must_be_selected():
    assert pair_triangles(shapes.two_triangles(), np.array([True, False])).mesh.face_count == 2
