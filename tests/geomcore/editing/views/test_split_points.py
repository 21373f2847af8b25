import pytest

from geomcore import Mesh, MeshloomError
from tests import shapes

# The two triangles are [0, 1, 2] and [2, 1, 3], so their split points are 0 to 2 and 3 to 5.


def test_incidence_and_navigation():
    view = shapes.two_triangles().split_points
    assert (list(view.points()), list(view.faces()), list(view.edges())) == (
        [0, 1, 2, 3],
        [0, 1],
        [*range(6)],
    )
    assert (view.point_edges(1), view.point_edge(3)) == ([1, 4], 5)
    assert (view.split_point(1, 4), view.face(4), view.point(4)) == (4, 1, 1)
    assert (view.out_edge(3), view.in_edge(3), view.source(5), view.destination(5)) == (3, 5, 5, 3)
    assert (view.first_split_point(1), view.first_edge(1)) == (3, 3)
    assert (view.next_edge(2), view.prev_edge(0)) == (0, 2)
    assert (view.next_split_point(3), view.prev_split_point(4)) == (4, 3)
    assert (view.next_point(1, 4), view.prev_point(1, 4)) == (3, 2)
    assert (view.face_edges(1), view.face_points(1)) == ([3, 4, 5], [2, 1, 3])
    with pytest.raises(MeshloomError, match="does not leave point 0"):
        view.split_point(0, 4)


def test_queries():
    view = shapes.two_triangles().split_points
    assert (view.edges_between(2, 1), view.edges_between(0, 3)) == ([1, 3], [])
    assert (view.faces_between(1, 2), view.faces_between(3, 1)) == ([0, 1], [1])
    assert sorted(view.point_faces(2)) == [0, 1]
    assert view.shared_edges(0, 1) == [(1, 3)]


def test_is_valid_notices_a_broken_link():
    with shapes.box().edit() as e:
        assert e.split_points.is_valid()
        e._store.prev[3] = 7
        assert not e.split_points.is_valid()


def test_create_face_with_zero_to_three_points_and_more():
    with Mesh.empty().edit() as e:
        view = e.split_points
        assert view.create_face() == (0, [0, 1, 2])
        assert view.create_face(2) == (1, [2, 3, 4])
        assert view.create_face(1, 0) == (2, [1, 0, 5])
        assert view.create_face(2, 1, 3) == (3, [2, 1, 3])
        assert view.create_face(4, 3, 5, positions=[(1, 2, 3), (4, 5, 6)]) == (4, [4, 3, 5, 6, 7])
    assert e.mesh.positions[7].tolist() == [4, 5, 6]


def test_one_faces_edge_splits_alone_until_the_other_takes_the_same_point():
    with shapes.two_triangles().edit() as e:
        view = e.split_points
        assert view.split_edge(1) == (1, 6)
        assert (view.face_points(0), view.face_points(1)) == ([0, 1, 4, 2], [2, 1, 3])
        assert view.add_point_to_face(1, 3, 4) == 4
        assert e.radial_edges.edge_between(1, 2) is None
        with pytest.raises(MeshloomError, match="not in face 0"):
            view.add_point_to_face(0, 3)
    assert e.mesh.positions[4].tolist() == [0.5, 0.5, 0]


@pytest.mark.parametrize(("point", "face"), [(None, [8, 3, 7]), (1, [1, 3, 7]), (0, [0, 3, 7])])
def test_one_faces_edge_collapses_alone(point, face):
    box = shapes.box()
    with box.edit() as e:
        assert e.split_points.collapse_edge(0, point) == 0
    assert e.mesh.faces() == [face, *box.faces()[1:]]


def test_split_face_joins_a_destination_to_a_source():
    with shapes.ell().edit() as e:
        assert e.split_points.split_face(0, 5, 3) == (0, 1)
    assert e.mesh.faces() == [[0, 3, 4, 5], [0, 1, 2, 3]]


@pytest.mark.parametrize(
    ("kind", "element", "points"),
    [
        ("face", 1, [0, 1, 2]),
        ("edge", 1, [1, 2, 3]),
        ("split_point", 5, [0, 1, 2]),
        ("point", 1, []),
    ],
)
def test_deletion_cascades(kind, element, points):
    with shapes.two_triangles().edit() as e:
        getattr(e.split_points, f"delete_{kind}")(element)
        assert list(e.split_points.points()) == points
        assert len(list(e.split_points.edges())) == len(points)
