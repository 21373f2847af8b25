import pytest

from geomcore import MeshloomWarning
from geomcore.ops.edit.flip_faces import flip_faces
from tests import oracle, shapes


def test_the_laws_of_a_half_edge(manifold):
    view = manifold.half_edges
    for h in view.half_edges():
        assert view.prev(view.next(h)) == h
        assert view.origin(view.next(h)) == view.target(h)
        assert h in view.loop(view.face(h))
        if (pair := view.pair(h)) is not None:
            assert (view.pair(pair), view.origin(pair)) == (h, view.target(h))
    assert sum(view.pair(h) is None for h in view.half_edges()) == oracle.border_count(manifold)


def test_circulators_run_counter_clockwise():
    # Seen from above, the sheet's points run 0 to 3 along the top row, and 4 to 7 below them.
    view = shapes.sheet().half_edges
    assert view.point_faces(5) == [0, 3, 4, 1]
    assert view.point_neighbours(5) == [1, 4, 9, 6]
    assert view.point_neighbours(1) == [0, 5, 2]
    assert [view.target(h) for h in view.outgoing(5)] == [1, 4, 9, 6]
    assert [view.origin(h) for h in view.incoming(5)] == [4, 9, 6, 1]
    assert view.face_neighbours(4) == [7, 5, 1, 3]


@pytest.mark.parametrize(
    ("make", "answers"),
    [
        (shapes.torus, (True, True, True)),
        (shapes.bow_tie, (False, True, True)),
        (shapes.fin, (False, True, True)),
        (shapes.moebius, (True, False, False)),
        (lambda: flip_faces(shapes.box(), shapes.some(6, 1)), (True, False, True)),
    ],
)
def test_manifold_oriented_orientable(make, answers):
    view = make().half_edges
    assert (view.is_manifold(), view.is_oriented(), view.is_orientable()) == answers


def test_a_moebius_strip_is_reported_and_can_be_cut_open():
    strip = shapes.moebius()
    assert [strip.half_edges.are_compatible(0, other) for other in (1, 5)] == [True, False]
    with pytest.warns(MeshloomWarning, match="Möbius"):
        assert strip.half_edges.oriented() == strip
    with strip.edit() as e:
        e.delete_face(2)
        assert oracle.is_oriented(e.half_edges.oriented())
