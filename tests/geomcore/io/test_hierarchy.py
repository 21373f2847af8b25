import numpy as np
import pytest

from geomcore.io.common.hierarchy import scene_tree
from geomcore.numeric.arrays import flags_at
from geomcore.ops.arrange.instancing import linear_array
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.create.primitives import box
from geomcore.ops.deform.transform import transform_points
from geomcore.query.measure import normals
from geomcore.scene.instances import join_models, realised
from geomcore.scene.parts import Part
from geomcore.scene.tables import part_table, with_part_table
from tests import shapes
from tests.geomcore.io.scene_samples import LINEAR_MAPS
from tests.geomcore.scene.test_merging import crate


def walk(node, above=None):
    world = (np.eye(4) if above is None else above) @ np.vstack([node.matrix, (0, 0, 0, 1)])
    yield node, world
    for child in node.children:
        yield from walk(child, world)


def meshes_of(node):
    found = []
    for mesh, part, faces in node.pieces:
        loose = part == "" and ~mesh.topology.used_points | mesh.topology.on_curves
        kept = flags_at(faces, mesh.face_count)
        found.append(mesh if part is None else keep_faces(mesh, kept, loose))
    return found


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
        found += [centre for mesh in meshes_of(node) for centre in face_centres(mesh, world)]
        for mesh, matrices, _ in node.instances:
            for matrix in matrices:
                found += face_centres(mesh, world @ np.vstack([matrix, (0, 0, 0, 1)]))
    expected = face_centres(realised(model), np.eye(4))
    assert np.array(sorted(found)) == pytest.approx(np.array(sorted(expected)), abs=1e-8)


def test_the_tree_has_its_empty_parts():
    names = [node.name for node, _ in walk(scene_tree(crate()))]
    assert names == ["", "root", "body", "lid", "hook"]


@pytest.mark.parametrize("name", ["turned", "mirrored"])
def test_a_part_takes_its_values_and_normals_along_and_leaves_curves_behind(name):
    mesh = shapes.decorated(box())
    mesh = mesh.with_attribute("normal", "corner", normals(mesh, "point")[mesh.corner_points])
    mesh = mesh.with_attribute("place", "point", mesh.positions).with_curves([[7, 0, 3]])
    mesh = mesh.with_attribute("part", "face", ["a"] * 5 + ["b"])
    frame = np.column_stack([LINEAR_MAPS[name], (1, 2, 3)])
    root = scene_tree(with_part_table(mesh, {"a": Part().with_matrix(frame)}))
    [wire], [local], [other] = map(meshes_of, (root, *root.children))
    assert (wire.face_count, local.face_count, other.face_count) == (0, 5, 1)
    assert np.array_equal(wire.positions[wire.curves()[0],], mesh.positions[[7, 0, 3]])
    world = local.positions @ frame[:, :3].T + frame[:, 3]
    assert world == pytest.approx(mesh.positions)
    assert np.array_equal(local.attribute("place").values, mesh.positions)
    # A cube's point normals point away from its centre.
    turned = local.attribute("normal").values @ np.linalg.inv(frame[:, :3])
    assert np.cross(turned, world[local.corner_points]) == pytest.approx(0, abs=1e-6)
    outwards = (local.positions - local.positions.mean(axis=0))[local.corner_points]
    for found in (local.attribute("normal").values, normals(local, "face").repeat(4, axis=0)):
        assert ((found * outwards).sum(axis=1) > 0).all()
