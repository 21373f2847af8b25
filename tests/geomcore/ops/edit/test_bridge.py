import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.errors import collect_warnings
from geomcore.mesh.join import join_meshes
from geomcore.ops.create.primitives import box, polygon
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit.bridge import bridge_loops
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.edit.loop_cut import cut_loops
from geomcore.query import measure
from tests import oracle, shapes


def disc(sides, at=(0, 0, 0), turn=0, radius=1):
    return transform_points(polygon(radius, sides), at, (0, turn, 0))


@pytest.mark.parametrize("flipped", [(0, 0), (0, 1), (1, 0), (1, 1)])
@pytest.mark.parametrize("turn", [0, 60, 180, 300])
def test_two_faces_make_a_prism_however_they_are_wound(flipped, turn):
    ends = flip_faces(join_meshes([disc(6), disc(6, (0, 2, 0), turn)]), np.array(flipped, bool))
    mesh, new_faces = bridge_loops(shapes.decorated(ends), segments=3)
    assert oracle.is_solid(mesh)
    assert new_faces.sum() == 18
    assert oracle.volume(mesh) == pytest.approx(3 * 3**0.5)
    assert oracle.uv_area(mesh) == pytest.approx(oracle.uv_area(ends) + 2 / 6)
    oracle.assert_places_follow(mesh)
    assert (mesh.attribute("edge_id").values > 0).sum() == 12


@pytest.mark.parametrize("sides", [(3, 4), (16, 4), (5, 17), (30, 29)])
@pytest.mark.parametrize("segments", [1, 2])
def test_unequal_loops_are_joined_by_short_rails(sides, segments):
    ends = join_meshes([disc(sides[0]), disc(sides[1], (0, 1, 0), 77)])
    mesh, new_faces = bridge_loops(ends, segments=segments)
    assert oracle.is_solid(mesh)
    sizes = mesh.topology.face_sizes[new_faces]
    assert (len(sizes), (sizes == 3).sum()) == (max(sides) * segments, max(sides) - min(sides))
    vectors = measure.edge_vectors(mesh)
    drift = np.linalg.norm(vectors[vectors[:, 1] != 0][:, ::2], axis=1) * segments
    assert drift.max() <= np.pi / min(sides) + np.pi / max(sides)


def test_twist_turns_one_end():
    mesh = bridge_loops(join_meshes([disc(6), disc(6, (0, 1, 0))]), twist=1).mesh
    assert sorted(measure.edge_lengths(mesh)) == pytest.approx([1] * 12 + [2**0.5] * 6)


def test_facing_faces_of_two_boxes_become_a_bar():
    boxes = join_meshes([box(), transform_points(box(), (3, 0, 0))])
    mesh = bridge_loops(boxes, np.isin(range(12), (0, 7)), "face").mesh
    assert oracle.is_solid(mesh)
    assert (oracle.volume(mesh), oracle.area(mesh)) == pytest.approx((4, 18))


@pytest.mark.parametrize("curve", [0, 1])
def test_opposite_patches_become_a_tunnel(curve):
    block = cut_loops(box(), cuts=3).mesh
    patches = (np.abs(measure.centres(block, "face")[:, :2]) < 0.25).all(axis=1)
    mesh = bridge_loops(block, patches, "face", segments=3, curve=curve).mesh
    assert oracle.is_solid(mesh)
    assert oracle.euler(mesh) == 0
    assert oracle.volume(mesh) == pytest.approx(0.75)


def test_patches_side_by_side_become_a_handle():
    block = cut_loops(box(), cuts=4).mesh
    x, y, z = measure.centres(block, "face").T
    mesh = bridge_loops(
        block, (y > 0.45) & (abs(x) > 0.3) & (abs(z) < 0.1), "face", segments=8, curve=1
    ).mesh
    assert oracle.is_solid(mesh)
    assert mesh.positions[:, 1].max() == pytest.approx(1)  # The outer rails have radius 0.5.
    assert np.abs(mesh.positions[block.point_count :, 2]) == pytest.approx(0.1)


def test_one_loop_round_another_makes_a_ring():
    mesh = bridge_loops(join_meshes([disc(4, radius=2), disc(4, turn=90)]), True, "face").mesh
    assert oracle.is_oriented(mesh)
    assert oracle.area(mesh) == pytest.approx(8 - 2)


def test_loops_pair_with_those_that_they_face():
    discs = [disc(4, (x, y, 0), radius=0.3) for x in range(3) for y in (0, 2)]
    assert oracle.volume(bridge_loops(join_meshes(discs)).mesh) == pytest.approx(3 * 0.18 * 2)


@pytest.mark.parametrize("faces", [(0,), (0, 1), (0, 2), range(6)])
def test_what_cannot_be_joined_stays_with_a_warning(faces):
    with collect_warnings() as warnings:
        assert bridge_loops(box(), np.isin(range(6), faces), "face").mesh == box()
    assert len(warnings) == 1


def test_too_many_segments_are_refused():
    with pytest.raises(MeshloomError, match="over the limit"):
        bridge_loops(join_meshes([disc(3), disc(3, (0, 1, 0))]), segments=10**12)
