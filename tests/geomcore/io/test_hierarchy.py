import numpy as np
import pytest

from geomcore.io.common.hierarchy import scene_tree
from geomcore.ops.arrange.instancing import linear_array
from geomcore.ops.create.primitives import box
from geomcore.ops.deform.transform import transform_points
from geomcore.scene.instances import join_models, realised
from geomcore.scene.tables import part_table
from tests.geomcore.scene.test_merging import crate


def walk(node, above=None):
    world = (np.eye(4) if above is None else above) @ np.vstack([node.matrix, (0, 0, 0, 1)])
    yield node, world
    for child in node.children:
        yield from walk(child, world)


def face_centres(mesh, world):
    centres = mesh.positions[mesh.corner_points].reshape(-1, 4, 3).mean(axis=1)
    return (centres @ world[:3, :3].T + world[:3, 3]).round(9).tolist()


@pytest.mark.parametrize("scale", [(1, 1, 1), (2, 2, 2), (-1, 1, 1), (1, 3, 1), (1, 0, 1)])
def test_pivots_and_points_land_where_they_were_and_no_node_is_sheared(scale):
    copies = linear_array(box(), 2, (3, 0, 0)).with_attribute("part", "instance", ["lid", ""])
    model = transform_points(join_models([crate(), copies, box()]), (1, 2, 3), (10, 20, 30))
    model = transform_points(model, scale=scale)
    found = []
    for node, world in walk(scene_tree(model)):
        gram = node.matrix[:, :3].T @ node.matrix[:, :3]
        assert gram == pytest.approx(np.diag(np.diag(gram)), abs=1e-6)
        if node.name:
            assert world[:3, 3] == pytest.approx(part_table(model)[node.name].matrix[:, 3])
        found += [centre for mesh in node.meshes for centre in face_centres(mesh, world)]
        for mesh, matrices, _ in node.instances:
            for matrix in matrices:
                found += face_centres(mesh, world @ np.vstack([matrix, (0, 0, 0, 1)]))
    expected = face_centres(realised(model), np.eye(4))
    assert np.array(sorted(found)) == pytest.approx(np.array(sorted(expected)), abs=1e-8)


def test_the_tree_has_its_empty_parts():
    names = [node.name for node, _ in walk(scene_tree(crate()))]
    assert names == ["", "root", "body", "lid", "hook"]
