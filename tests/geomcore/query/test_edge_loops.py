import pytest

from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.query.edge_loops import edge_loops, edge_rings
from tests import shapes
from tests.shapes import edges_between


def grown(grow, mesh, *seeds):
    return {tuple(ends) for ends in mesh.edge_points[grow(mesh, edges_between(mesh, *seeds))]}


@pytest.mark.parametrize("seed", range(4))
def test_a_loop_runs_round_a_torus_however_it_is_wound(seed):
    torus = flip_faces(shapes.torus(), shapes.some(20, seed, seed / 5))
    assert grown(edge_loops, torus, (0, 1)) == {(0, 1), (1, 2), (2, 3), (0, 3)}
    assert grown(edge_loops, torus, (0, 4)) == {(0, 4), (4, 8), (8, 12), (12, 16), (0, 16)}


def test_a_loop_stops_at_a_border_or_a_pole():
    assert grown(edge_loops, shapes.sheet(), (5, 6)) == {(4, 5), (5, 6), (6, 7)}
    assert grown(edge_loops, shapes.box(), (0, 1)) == {(0, 1)}


def test_a_loop_follows_a_border_as_far_as_a_pinch():
    assert len(grown(edge_loops, shapes.sheet(), (0, 1))) == 12
    assert grown(edge_loops, shapes.bow_tie(), (0, 1)) == {(0, 1), (1, 2), (0, 2)}


def test_a_ring_crosses_only_quads():
    assert grown(edge_rings, shapes.box(), (0, 1)) == {(0, 1), (2, 3), (4, 5), (6, 7)}
    assert grown(edge_rings, shapes.prism(), (0, 1)) == {(0, 1), (5, 6)}
    assert len(grown(edge_rings, shapes.moebius(), (0, 1))) == 6


@pytest.mark.parametrize("grow", [edge_loops, edge_rings])
def test_nothing_grows_from_nothing(any_mesh, grow):
    assert not grow(any_mesh, False).any()
    assert grow(any_mesh, True).sum() == any_mesh.edge_count
