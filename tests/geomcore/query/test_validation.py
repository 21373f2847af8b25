import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.edit.flip_faces import flip_faces
from tests import shapes


def found(mesh):
    return {problem.kind: problem.elements.tolist() for problem in mesh.problems()}


def test_a_good_mesh_has_none(manifold):
    assert manifold.problems() == []
    assert manifold.with_positions(manifold.positions * 1e-9).problems() == []


@pytest.mark.parametrize(
    ("mesh", "expected"),
    [
        (shapes.empty(), {}),
        (shapes.keyhole(), {}),
        (shapes.sliver(), {"degenerate_faces": [0]}),
        (Mesh.from_faces(np.eye(3), [[0, 1, 1, 2]]), {"degenerate_faces": [0]}),
        (Mesh.from_faces(np.eye(3), [[0, 1, 2], [1, 0, 2]]), {"doubled_faces": [1]}),
        (shapes.fin(), {"non_manifold_edges": [2]}),
        (shapes.bow_tie(), {"non_manifold_points": [0]}),
        (flip_faces(shapes.two_triangles(), np.array([False, True])), {"flipped_neighbours": [1]}),
        (shapes.moebius(), {"flipped_neighbours": [0], "not_orientable": [*range(6)]}),
        (shapes.with_loose_point(), {"loose_points": [0]}),
        (
            shapes.triangle().with_attribute("w", "point", [0, np.inf, np.nan]),
            {"non_finite_values": [1, 2]},
        ),
    ],
)
def test_names_what_is_wrong(mesh, expected):
    assert found(mesh) == expected


def test_says_where():
    (problem,) = shapes.fin().problems()
    assert str(problem) == "1 edge with more than two faces: edge 2 near (0, 0.5, 0)"
