import contextlib

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.ops.edit.collapse_edge import collapse_edges
from geomcore.ops.edit.flip_edge import flip_edges
from geomcore.ops.edit.split_edge import split_edges
from tests import oracle, shapes


def test_a_split_appends_one_point_three_edges_and_two_faces():
    """The additive example of the radial-edge design."""
    mesh = shapes.octahedron()
    with mesh.edit() as e:
        assert e.split_edge(0, triangulate=True) == 6
        radial = e.radial_edges
        assert list(radial.edges()) == list(range(15))
        assert list(radial.faces()) == list(range(10))
        assert [radial.edge_points(i) for i in range(1, 12)] == mesh.edge_points[1:].tolist()
        assert [6 in radial.edge_points(i) for i in (0, 12, 13, 14)] == [True] * 4
    assert (e.maps.points.tolist(), e.maps.faces.tolist()) == ([*range(7)], [*range(10)])
    assert oracle.is_solid(e.mesh)


def test_collapse_then_remove_a_point_then_compact():
    """The destructive example of the radial-edge design."""
    with shapes.octahedron().edit() as e:
        edge = e.radial_edges.edge_between(0, 1)
        assert not e.is_deleted("edge", edge)
        assert e.radial_edges.can_collapse(edge)
        point = e.collapse_edge(edge)
        assert (point, e.is_deleted("point", 1), e.is_deleted("edge", edge)) == (0, True, True)
        e.delete_point(point)
        assert list(e.radial_edges.points()) == [2, 3, 4, 5]
    assert e.maps.points.tolist() == [-1, -1, 0, 1, 2, 3]
    assert e.maps.faces.tolist() == [-1, -1, 0, -1, -1, -1, 1, -1]
    assert e.mesh.faces() == [[0, 1, 2], [1, 0, 3]]


def test_wrong_ids_are_clear_errors():
    with shapes.sheet().edit() as e:
        face, point = e.half_edges.face(4), e.half_edges.origin(4)
        e.delete_face(0)
        for edit, element, message in [
            (e.delete_face, 0, "face 0 has been deleted"),
            (e.delete_point, 0, "point 0 has been deleted"),
            (e.delete_face, 9, "there is no face 9"),
            (e.delete_face, -1, "there is no face -1"),
            (e.delete_face, 1.0, "must be an integer"),
            (e.delete_face, point, "expected the id of a face, but got point"),
        ]:
            with pytest.raises(MeshloomError, match=message):
                edit(element)
        view = e.half_edges
    for late in (e.delete_face, view.loop):
        with pytest.raises(MeshloomError, match="this edit has ended"):
            late(face)
    with pytest.raises(MeshloomError, match=r"face 1 is stale.*maps\.faces"):
        e.mesh.half_edges.loop(face)
    assert len(e.mesh.half_edges.loop(e.maps.faces[face])) == 4


def test_an_id_outlives_an_edit_that_renumbers_nothing():
    with shapes.sheet().edit() as e:
        point = e.split_edge(0)
    assert len(e.mesh.wings(point)[0].faces) == 2


def test_an_exception_leaves_the_original_and_gives_no_result():
    mesh = shapes.decorated(shapes.box())
    bracket = mesh.edit()
    e = bracket.__enter__()
    e.collapse_edge(0)
    e.set_value("position", 7, (9, 9, 9))
    assert not bracket.__exit__(KeyError, KeyError(), None)
    assert mesh == shapes.decorated(shapes.box())
    assert mesh.split_points.is_valid()
    with pytest.raises(MeshloomError, match="without an error"):
        _ = e.mesh


def test_only_the_outermost_bracket_compacts():
    with shapes.sheet().edit() as e:
        with e.edit():
            e.delete_face(0)
        assert list(e.polygons.faces()) == list(range(1, 9))
    assert e.mesh.face_count == 8


def test_values_alone_share_the_topology():
    mesh = shapes.decorated(shapes.box())
    with mesh.edit() as e:
        e.set_value("material", 2, "glass")
        e.set_value("title", 0, "new")
        e.set_value("position", 1, (1, 2, 3))
    assert e.mesh.topology is mesh.topology
    assert e.mesh.attribute("uv").values is mesh.attribute("uv").values
    assert e.mesh.attribute("material").decoded().tolist() == [
        "m0",
        "m1",
        "glass",
        "m0",
        "m1",
        "m2",
    ]
    assert e.mesh.attribute("title").decoded().tolist() == ["new"]
    assert e.mesh.positions[1].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("position", (1, 2)),
        ("position", (1, np.nan, 0)),
        ("face_id", 1.5),
        ("material", 1),
        ("uv", "a"),
        ("uv", (1e300, 0)),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused(name, value):
    with shapes.decorated(shapes.box()).edit() as e, pytest.raises(MeshloomError, match=name):
        e.set_value(name, 0, value)


def corner_table(mesh):
    """Every corner's values with its point's, edge's and face's, whatever their order."""
    owners = {
        "corner": np.arange(mesh.corner_count),
        **{d: getattr(mesh.topology, f"corner_{d}s") for d in ("point", "edge", "face")},
    }
    names = ["place", "point_id", "face_id", "corner_place", *(mesh.attributes.keys() & {"uv"})]
    columns = [mesh.attribute(n).values[owners[mesh.attribute(n).domain]] for n in names]
    return sorted(np.column_stack(columns).round(5).tolist())


@pytest.mark.parametrize(
    ("single", "whole"),
    [("split_edge", split_edges), ("flip_edge", flip_edges), ("collapse_edge", collapse_edges)],
)
def test_single_edits_agree_with_the_whole_mesh_operations(any_mesh, single, whole):
    mesh = shapes.decorated(any_mesh)
    for edge in range(mesh.edge_count if not mesh.topology.repeated_corners.any() else 0):
        with collect_warnings() as skipped:
            expected = whole(mesh, np.arange(mesh.edge_count) == edge).mesh
        with mesh.edit() as e:
            if skipped:
                with pytest.raises(MeshloomError):
                    getattr(e, single)(edge)
            else:
                getattr(e, single)(edge)
        assert oracle.cycles(e.mesh.faces()) == oracle.cycles(expected.faces())
        assert corner_table(e.mesh) == corner_table(expected)


def test_a_keyhole_survives_every_edit_of_every_edge():
    mesh = shapes.keyhole()
    for edge in range(mesh.edge_count):
        for name in ("split_edge", "flip_edge", "collapse_edge", "dissolve_edge", "dissolve_point"):
            with mesh.edit() as e:
                with contextlib.suppress(MeshloomError):
                    getattr(e, name)(edge)
                assert e.split_points.is_valid()
            oracle.assert_sound(e.mesh)


SQUARE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])


@pytest.mark.parametrize("holes", [0, 1, 3])
def test_an_outline_with_holes_is_filled_with_simple_faces(holes):
    with Mesh.empty().edit() as e:
        outline = e.add_points(SQUARE * (7, 3, 0))
        inner = [
            e.add_points((SQUARE + np.array([1 + 2 * i, 1, 0]))[:: (-1) ** i]) for i in range(holes)
        ]
        faces = e.fill(outline, inner)
    assert len(faces) <= 1 + 2 * holes
    assert sum(oracle.area_vector(e.mesh.positions[f])[2] for f in e.mesh.faces()) == 21 - holes
    assert oracle.area(e.mesh) == 21 - holes
    assert oracle.border_count(e.mesh) == 4 + 4 * holes
    assert all(len(set(face)) == len(face) for face in e.mesh.faces())
    assert not e.mesh.problems()


def test_a_hole_outside_its_outline_is_refused():
    with Mesh.empty().edit() as e:
        outline, hole = e.add_points(SQUARE * 3), e.add_points(SQUARE + 5 * SQUARE[1])
        with pytest.raises(MeshloomError, match="holes inside"):
            e.fill(outline, [hole])
