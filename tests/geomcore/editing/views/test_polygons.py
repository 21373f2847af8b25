"""The PolygonMesh design's worked examples, among others."""

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.ops.create.primitives import grid
from tests import oracle, shapes


def two_by_two():
    return grid(2, 2, 2, 2).without_attributes("uv")


def test_the_structure_dump_of_a_grid():
    assert two_by_two().polygons.describe().splitlines() == [
        "points: 9",
        "  0: |0.3|",
        "  1: |0.2 1.3|",
        "  2: |1.2|",
        "  3: |2.3 0.0|",
        "  4: (0.1 2.2 3.3 1.0)",
        "  5: |1.1 3.2|",
        "  6: |2.0|",
        "  7: |3.0 2.1|",
        "  8: |3.1|",
        "faces: 4",
        "  0: 3 4 1| 0|",
        "  1: 4 5| 2| 1",
        "  2: 6| 7 4 3|",
        "  3: 7| 8| 5 4",
    ]


def test_weights_that_differ_between_two_rows_split_only_the_points_between():
    with two_by_two().edit() as e:
        e.add_attribute("weights", "corner", 0.0)
        for face in range(4):
            for place in range(4):
                e.set_value("weights", e.polygons.face_corner(face, place), 1 if face < 2 else 0)
        assert e.polygons.attribute_index(e.polygons.face_corner(2, 2)) == 9
    view, buffers = e.mesh.polygons, e.mesh.draw_buffers()
    assert [point for point in view.points() if not view.is_uniform(point)] == [3, 4, 5]
    assert view.is_uniform(4, "position")
    assert buffers.attributes["weights"].tolist() == [1] * 6 + [0] * 6
    assert sorted(buffers.row_points[9:]) == [3, 4, 5]
    assert np.array_equal(buffers.attributes["position"], e.mesh.positions[buffers.row_points])
    dump = view.describe(attributes=True)
    assert "  0: |0.3|  position=(-1, 0, -1)  weights=1\n" in dump
    assert "(-1, 0, 0)\n    2.3 @10  weights=0\n    0.0 @3  weights=1\n" in dump

    with e.mesh.edit() as e:
        e.set_point_value("weights", 3, 0.5)
        e.set_value("weights", e.polygons.point_corner(0, 0), 0.25)
        assert e.polygons.is_uniform(3)
        assert e.polygons.value("weights", e.polygons.face_corner(0, 3)) == 0.25
    assert len(e.mesh.draw_buffers().row_points) == 11


def test_an_open_and_a_closed_wing_at_one_point():
    with Mesh.empty().edit() as e:
        e.add_points(np.zeros((8, 3)))
        for face in ([0, 3, 2], [0, 2, 1], [0, 5, 6], [0, 6, 7], [0, 7, 4], [0, 4, 5]):
            e.add_face(face)
    view = e.mesh.polygons
    assert [(w.faces, w.closed) for w in e.mesh.wings(0)] == [([0, 1], False), ([2, 3, 4, 5], True)]
    assert view.point_faces(0) == [0, 1, 2, 3, 4, 5]
    assert [view.previous_in_wing(0, i) for i in range(6)] == [None, 0, 5, 2, 3, 4]
    assert [view.next_in_wing(0, i) for i in range(6)] == [1, None, 3, 4, 5, 2]
    assert [view.wing_range(0, i) for i in (1, 2)] == [(range(2), False), (range(2, 6), True)]
    assert [view.is_border(0, i) for i in range(3)] == [True, True, False]
    with pytest.raises(MeshloomError, match="no place 6"):
        view.next_in_wing(0, 6)


def test_a_change_outside_a_bracket_is_an_error():
    with pytest.raises(MeshloomError, match=r"with mesh\.edit\(\)"):
        Mesh.empty().split_points.create_face()


def test_borders_can_be_asked_for_inside_a_bracket():
    with Mesh.empty().edit() as e:
        e.add_face(e.add_points(np.eye(3)))
        assert e.polygons.is_border(0, 1)
        e.add_face([2, 1, *e.add_points([(1, 1, 1)])])
        assert not e.polygons.is_border(0, 1)


def test_wings_hold_each_corner_once_and_follow_shared_edges(any_mesh):
    faces, uses = any_mesh.faces(), oracle.edge_uses(any_mesh)
    for point in range(any_mesh.point_count):
        wings = any_mesh.wings(point)
        corners = sorted(corner for wing in wings for corner in wing.corners)
        assert corners == np.flatnonzero(any_mesh.corner_points == point).tolist()
        for wing in wings:
            for a, b in oracle.sides(wing.faces)[: None if wing.closed else -1]:
                assert any(uses[frozenset((point, p))] == 2 for p in {*faces[a]} & {*faces[b]})


@pytest.mark.parametrize(
    ("make", "wings"),
    [
        (shapes.fin, [[0], [1], [2]]),
        (shapes.bow_tie, [[0], [1]]),
        (shapes.moebius, [[0, 5]]),
        (shapes.with_loose_point, []),
    ],
)
def test_awkward_wings(make, wings):
    assert [(sorted(w.faces), w.closed) for w in make().wings(0)] == [(w, False) for w in wings]
