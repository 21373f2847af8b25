import pickle

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from tests import shapes

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]


def test_stores_the_three_arrays():
    mesh = Mesh.from_faces([*SQUARE, (2, 0, 0)], [[0, 1, 2, 3], [1, 4, 2]])
    assert mesh.face_offsets.tolist() == [0, 4, 7]
    assert mesh.corner_points.tolist() == [0, 1, 2, 3, 1, 4, 2]
    assert (mesh.positions.dtype, mesh.face_offsets.dtype, mesh.corner_points.dtype) == (
        np.float64,
        np.int32,
        np.int32,
    )


def test_cannot_be_changed_from_outside():
    positions, faces, weights = (
        np.array(SQUARE, float),
        np.array([[0, 1, 2, 3]], np.int32),
        np.ones(4),
    )
    mesh = Mesh.from_faces(positions, faces).with_attribute("weight", "point", weights)
    positions[0], faces[0, 0], weights[0] = 9, 3, 9
    assert mesh == Mesh.from_faces(SQUARE, [range(4)]).with_attribute("weight", "point", 1.0)
    for array in (
        mesh.positions,
        mesh.corner_points,
        mesh.edge_points,
        mesh.attribute("weight").values,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_new_positions_share_everything_else():
    mesh = shapes.box()
    moved = mesh.with_positions(mesh.positions * 2)
    assert moved.edge_points is mesh.edge_points
    assert moved.attribute("uv").values is mesh.attribute("uv").values


@pytest.mark.parametrize(
    ("positions", "faces", "message"),
    [
        (SQUARE, [[0, 1]], "face 0 has fewer than 3"),
        (SQUARE, [[0, 1, 2], [0, 1, 4]], "face 1 uses point 4"),
        (SQUARE, [[0, 1, -1]], "uses point -1"),
        (SQUARE, [[0, 1, 2**32 + 2]], "uses point 4294967298"),
        (SQUARE, [[0, 1, 2.5]], "list of point indices"),
        (SQUARE, [0, 1, 2], "list of point indices"),
        ([(0, 0)], [], "rows of 3"),
        ([(0, 0, 0), (0, np.nan, 0)], [], "point 1 is not finite"),
    ],
)
def test_refuses_bad_input(positions, faces, message):
    with pytest.raises(MeshloomError, match=message):
        Mesh.from_faces(positions, faces)


@pytest.mark.parametrize(
    ("name", "domain", "values", "message"),
    [
        ("weight", "point", [1, 2], r"for each point \(8 in all\)"),
        ("weight", "pont", 1, "did you mean 'point'"),
        ("uv", "point", np.zeros((8, 2)), "reserved for 2 numbers on each corner"),
        ("position", "point", 1, "cannot be the name"),
        ("big", "mesh", 2**40, "32 bits"),
        ("thing", "mesh", None, "numbers, flags or text"),
    ],
)
def test_refuses_bad_attributes(name, domain, values, message):
    with pytest.raises(MeshloomError, match=message):
        shapes.box().with_attribute(name, domain, values)


def test_text_attributes_read_back():
    mesh = shapes.two_triangles().with_attribute("material", "face", ["öl", "brick"])
    assert mesh.attribute("material").decoded().tolist() == ["öl", "brick"]


def test_pickles(any_mesh):
    mesh = shapes.decorated(any_mesh)
    copy = pickle.loads(pickle.dumps(mesh))
    assert copy == mesh
    assert not copy.positions.flags.writeable
