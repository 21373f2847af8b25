import pickle

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.mesh.join import join_meshes
from geomcore.mesh.mesh import arrays_of
from geomcore.ops.deform.transform import rotation, transform_points
from geomcore.query import measure
from geomcore.scene.instances import InstanceGroup, from_groups, instance_count, realised
from nodes import evaluate
from tests import shapes
from tests.wiring import chain, from_parameter

PLACES = [((1, 2, 3), (10, 20, 30), (1, 2, 3)), ((-4, 0, 0), (0, 90, 0), (-1, 1, 0.5))]
MATRICES = np.array([np.column_stack([rotation(r) * s, t]) for t, r, s in PLACES])


def source():
    mesh = shapes.decorated(shapes.box()).with_curves([[0, 7]])
    return mesh.with_attribute("normal", "corner", measure.normals(mesh, "corner"))


def assert_close(a, b):
    assert (a.faces(), a.curves()) == (b.faces(), b.curves())
    assert np.allclose(a.positions, b.positions)
    assert a.attributes.keys() == b.attributes.keys()
    for name, item in a.attributes.items():
        assert np.allclose(item.values, b.attributes[name].values, atol=1e-6), name


def test_realised_copies_are_the_transformed_mesh():
    copies = from_groups([InstanceGroup(source(), MATRICES), InstanceGroup(source())])
    expected = join_meshes([*(transform_points(source(), *place) for place in PLACES), source()])
    assert (copies.face_count, copies.edge_count, copies.curve_count) == (18, 36, 3)
    assert_close(copies, expected)
    assert pickle.loads(pickle.dumps(copies)) == copies


def test_nested_and_transformed_copies_stay_copies():
    copies = from_groups([InstanceGroup(source(), MATRICES)])
    moved = transform_points(copies, *PLACES[1])
    assert instance_count(moved) == 2
    assert_close(moved, transform_points(realised(copies), *PLACES[1]))
    nested = from_groups([InstanceGroup(copies, MATRICES)])
    assert instance_count(nested) == 4
    assert_close(nested, from_groups([InstanceGroup(realised(copies), MATRICES)]))


def test_only_a_node_that_needs_the_faces_realises_them(monkeypatch):
    monkeypatch.setenv("MESHLOOM_MAX_ELEMENTS", "100")
    copies = from_groups([InstanceGroup(shapes.box(), MATRICES.repeat(500, axis=0))])
    graph = chain(("move", "transform", {"rotate": 5}), ("all", "join", {}), graph=from_parameter())
    result = evaluate(graph, {"mesh": copies})
    assert result.face_count == 6000
    assert sum(array.nbytes for array in arrays_of(result)) < 1000 * 96 + 2000
    with pytest.raises(MeshloomError, match=r"'cut'.*instances cannot be made real.*8,000 points"):
        evaluate(chain(("cut", "triangulate", {}), graph=graph), {"mesh": copies})
