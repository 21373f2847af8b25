import numpy as np
import pytest

from geomcore import Mesh, MeshloomWarning
from geomcore.mesh.join import join_meshes
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit.rip_edges import rip_edges
from geomcore.ops.repair.weld import weld_points
from tests import oracle, shapes


@pytest.mark.parametrize("distance", [0, 1e-6])
def test_weld_undoes_rip(any_mesh, distance):
    ripped = rip_edges(shapes.decorated(any_mesh)).mesh
    assert ripped.topology.used_points.sum() == any_mesh.corner_count
    assert weld_points(ripped, distance).mesh == shapes.decorated(any_mesh)


def test_a_rip_parts_only_along_its_edges():
    sheet = shapes.sheet()
    mesh, new_edges = rip_edges(sheet, shapes.edges_between(sheet, (1, 5), (5, 9)))
    assert (mesh.point_count, oracle.border_count(mesh), new_edges.sum()) == (18, 16, 4)
    with pytest.warns(MeshloomWarning, match="1 edge stayed whole"):
        assert rip_edges(sheet, shapes.edges_between(sheet, (5, 9))).mesh == sheet


@pytest.mark.parametrize("distance", [0.02, 0.1, 0.4, 1e300])
def test_clusters_agree_with_a_plain_search(distance):
    points = np.random.default_rng(0).random((300, 3))
    groups = {}
    for i, point in enumerate(points):
        near = (leader for leader in groups if np.linalg.norm(points[leader] - point) <= distance)
        groups.setdefault(next(near, i), []).append(point)
    result = weld_points(Mesh.from_faces(points, []), distance).mesh
    assert np.allclose(result.positions, [np.mean(group, axis=0) for group in groups.values()])


def test_of_two_faces_that_come_to_coincide_one_stays():
    boxes = join_meshes([shapes.box(), transform_points(shapes.box(), (1, 0, 0))])
    assert oracle.counts(weld_points(boxes, 0.01).mesh) == (12, 20, 11)


def test_a_pinched_face_becomes_two():
    hourglass = shapes.flat([(0, 0), (2, 0), (1.01, 1), (2, 2), (0, 2), (0.99, 1)])
    mesh = weld_points(hourglass, 0.1).mesh
    assert oracle.cycles(mesh.faces()) == [(0, 1, 2), (2, 3, 4)]
    assert mesh.positions[2].tolist() == [1, 1, 0]


def test_only_the_selection_merges():
    box = shapes.box()
    assert oracle.volume(weld_points(box, 5, box.positions[:, 1] > 0).mesh) == pytest.approx(1 / 3)
