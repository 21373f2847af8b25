import numpy as np
import pytest

from geomcore.errors import MeshloomWarning
from geomcore.mesh.join import join_meshes
from geomcore.ops.arrange.mirror import mirror_mesh
from geomcore.ops.arrange.separate import separate, split_into_pieces
from geomcore.ops.boolean.bisect import bisect_mesh
from geomcore.ops.boolean.boolean import combine_solids
from geomcore.ops.deform.smooth import smooth_points
from geomcore.ops.remesh.decimate import decimate_faces
from geomcore.ops.remesh.dual import dual_mesh
from geomcore.ops.remesh.isotropic import remesh_faces
from geomcore.ops.remesh.subdivide import subdivide_faces
from geomcore.ops.repair.clean_up import clean_up
from geomcore.ops.repair.weld import weld_points
from tests import oracle, shapes


def drawn(mesh):
    return [mesh.positions[curve].tolist() for curve in mesh.curves()]


def test_half_an_outline_is_mirrored_into_a_whole_one():
    half = shapes.curve([(0, 0, 1), (1, 0, 1), (1, 0, -1), (0.0005, 0, -1)])
    mesh = mirror_mesh(half).mesh
    assert (oracle.enclosed_areas(mesh), mesh.point_count) == ([4], 6)
    assert mirror_mesh(half, weld=False).mesh.curves() == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert oracle.enclosed_areas(mirror_mesh(shapes.outline(), trim=True).mesh) == [4]


def test_a_curve_in_the_plane_is_its_own_image():
    assert mirror_mesh(shapes.outline(), normal=(0, 1, 0)).mesh == shapes.outline()


def test_smoothing_holds_a_curves_ends():
    mesh = smooth_points(shapes.curve([(0, 0, 0), (1, 4, 0), (2, 0, 0)]), True, 2, 0.5)
    assert drawn(mesh) == [[[0, 0, 0], [1, 1, 0], [2, 0, 0]]]


def test_subdividing_follows_the_b_spline_masks():
    mesh = shapes.decorated(shapes.curve([(0, 0, 0), (4, 8, 0), (8, 0, 0)]))
    assert drawn(subdivide_faces(mesh)) == [[[0, 0, 0], [2, 4, 0], [4, 6, 0], [6, 4, 0], [8, 0, 0]]]
    oracle.assert_places_follow(subdivide_faces(mesh, 2, "linear"))
    assert subdivide_faces(shapes.outline()).positions[0].tolist() == [0.75, 0, 0.75]


def test_welding_joins_curves_whichever_way_they_run():
    a, b, c, d = shapes.outline().positions
    parts = [shapes.curve(points) for points in ([a, b], [c, b], [c, d, a])]
    assert oracle.enclosed_areas(weld_points(join_meshes(parts), 0.01).mesh) == [4]


@pytest.mark.parametrize(("keep", "lengths"), [("below", [5]), ("above", [3]), ("both", [5, 3])])
def test_bisecting_cuts_curves_at_the_plane(keep, lengths):
    mesh = bisect_mesh(shapes.decorated(shapes.outline()), (0.5, 0, 0), (1, 0, 0), keep).mesh
    assert oracle.curve_lengths(mesh) == lengths
    oracle.assert_places_follow(mesh)


def test_separating_loses_no_step():
    taken, rest = separate(shapes.outline(), np.array([False, True, True, False]), "point")
    assert (oracle.curve_lengths(taken), oracle.curve_lengths(rest)) == ([2], [6])
    taken, rest = separate(shapes.box_with_curves(), True, "face")
    assert (taken.curves(), drawn(rest)) == ([], drawn(shapes.box_with_curves()))


@pytest.mark.parametrize("kind", ["curve", "island"])
def test_a_piece_can_be_a_curve(kind):
    pieces = split_into_pieces(shapes.outline_with_hole(), kind)[1]
    assert [oracle.enclosed_areas(piece) for piece in pieces] == [[4], [-1]]


def test_cleaning_up_removes_steps_without_length():
    mesh = clean_up(shapes.curve([(0, 0, 0), (1, 0, 0), (1, 0, 0), (2, 0, 0)]))
    assert drawn(mesh) == [[[0, 0, 0], [1, 0, 0], [2, 0, 0]]]


@pytest.mark.parametrize(
    "operation",
    [
        dual_mesh,
        lambda mesh: decimate_faces(mesh, 0.5),
        lambda mesh: remesh_faces(mesh, 0.7).mesh,
        lambda mesh: combine_solids(shapes.tetrahedron(), mesh).mesh,
    ],
)
def test_curves_stay_where_they_are_when_the_faces_are_replaced(operation):
    mesh = shapes.decorated(shapes.box_with_curves())
    assert drawn(operation(mesh)) == drawn(mesh)


def test_a_difference_says_that_it_cuts_no_curves():
    with pytest.warns(MeshloomWarning, match="did not cut 2 curves"):
        combine_solids(shapes.box_with_curves(), shapes.tetrahedron(), "difference")
