"""The knife's geometry, against derivations and invariants."""

from itertools import pairwise

import numpy as np
import pytest

from geomcore import Mesh
from geomcore.editing.knife import cut_along
from geomcore.errors import collect_warnings
from geomcore.query.surface.paths import Leg, legs_along, trace
from geomcore.query.surface.spots import FlatFace, Spot, nearest_spots
from tests import oracle, shapes


def grid(count):
    """A unit square in the XY plane."""
    ticks, row = np.linspace(0, 1, count + 1), count + 1
    firsts = [j * row + i for j in range(count) for i in range(count)]
    faces = [(p, p + 1, p + row + 1, p + row) for p in firsts]
    return Mesh.from_faces([(x, y, 0) for y in ticks for x in ticks], faces)


def polygon(*corners):
    return Mesh.from_faces([(x, y, 0) for x, y in corners], [range(len(corners))])


def cut(mesh, *strokes):
    """Cut through positions, check all that must hold, and give the mesh and the cut's length."""
    mesh = shapes.decorated(mesh)
    strokes = [nearest_spots(mesh, [(*p, 0)[:3] for p in stroke]) for stroke in strokes]
    return checked(mesh, [Leg(*pair) for stroke in strokes for pair in pairwise(stroke)])


def checked(mesh, legs):
    with collect_warnings() as warnings:
        result, made = cut_along(mesh, legs)
    assert not warnings
    oracle.assert_sound(result)
    oracle.assert_places_follow(result)
    assert oracle.area(result) == pytest.approx(oracle.area(mesh))
    assert oracle.volume(result) == pytest.approx(oracle.volume(mesh))
    if all(len({*face}) == len(face) for face in mesh.faces()):
        assert all(len({*face}) == len(face) for face in result.faces())
        assert oracle.euler(result) == oracle.euler(mesh)
    for holds in (oracle.is_manifold, oracle.is_oriented):
        assert holds(result) or not holds(mesh)
    ends = result.positions[result.edge_points[made]]
    return result, np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum()


def test_a_line_across_a_grid_adds_a_point_on_each_edge_that_it_crosses():
    mesh, length = cut(grid(4), [(0, 0.1), (1, 0.7)])
    assert length == pytest.approx(np.hypot(1, 0.6))
    # It meets 5 upright lines, and the level ones at 0.25 and 0.5. Two of those meet at a point.
    assert (mesh.point_count, mesh.face_count) == (25 + 5, 16 + 5)


def test_a_cut_through_points_and_along_edges_adds_no_points():
    mesh, length = cut(grid(4), [(0, 0), (1, 1), (1, 0.5), (0, 0.5)])
    assert (mesh.point_count, mesh.face_count) == (25, 20)
    assert length == pytest.approx(np.sqrt(2) + 1.5)


@pytest.mark.parametrize(
    ("strokes", "points", "faces"),
    [
        ([[(0, 0.5), (0.5, 0.7), (1, 0.5)]], 3, 2),  # A bend.
        ([[(0, 0.5), (0.6, 0.5)]], 2, 2),  # A loose end needs one join,
        ([[(0.3, 0.5), (0.6, 0.5)]], 2, 2),  # and a loose cut two.
        ([[(0.3, 0.3), (0.7, 0.3), (0.5, 0.7), (0.3, 0.3)]], 3, 3),  # So does a closed loop.
        ([[(0, 0), (1, 1)], [(1, 0), (0, 1)]], 1, 4),
        ([[(0, 0.5), (1, 0.5)], [(0.5, 0), (0.5, 0.5)]], 4, 3),
        ([[(0, 0.2), (0.8, 0.8), (0.2, 0.8), (1, 0.2)]], 5, 4),  # It crosses itself.
        ([[(0.2, 0), (0.7, 0)]], 2, 1),
    ],
)
def test_cuts_within_one_face(strokes, points, faces):
    mesh, length = cut(grid(1), *strokes)
    assert (mesh.point_count - 4, mesh.face_count) == (points, faces)
    lengths = [np.linalg.norm(np.diff(stroke, axis=0), axis=1).sum() for stroke in strokes]
    assert length == pytest.approx(sum(lengths))


def test_a_cut_carries_on_beyond_a_notch():
    comb = polygon((0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2))
    mesh, length = cut(comb, [(0, 1.5), (3, 1.5)])
    assert (mesh.face_count, length) == (3, pytest.approx(2))


def test_a_guide_decides_the_way_round():
    box = shapes.decorated(shapes.box())
    centre, half = box.positions.mean(axis=0), np.ptp(box.positions[:, 0]) / 2
    top, side, bottom = nearest_spots(
        box, centre + half * np.array([(0, 1, 0), (1, 0, 0), (0, -1, 0)])
    )
    assert checked(box, [Leg(top, side)])[1] == pytest.approx(2 * half)
    mesh, length = checked(box, [Leg(top, bottom, side)])
    assert length == pytest.approx(4 * half)
    assert mesh.point_count == 8 + 4
    assert (mesh.positions[8:, 0] >= centre[0] - 1e-9).all()
    run = [top, *(chord.end for chord in trace(box, Leg(top, bottom, side)))]
    assert len(legs_along(box, run)) == 1


def test_no_way_between_islands_warns():
    square = grid(1)
    both = Mesh.from_faces([*square.positions, *square.positions + 3], [(0, 1, 3, 2), (4, 5, 7, 6)])
    with collect_warnings() as warnings:
        mesh, made = cut_along(both, [Leg(Spot.at_point(both, 0), Spot.at_point(both, 7))])
    assert "no straight way" in warnings[0]
    assert mesh is both
    assert not made.any()


def random_spot(mesh, random):
    kind = random.integers(3)
    if kind == 0:
        return Spot.at_point(mesh, random.choice(mesh.corner_points))
    if kind == 1:
        return Spot.on_edge(mesh, random.integers(mesh.edge_count), random.choice([0.5, 0.23]))
    flat = FlatFace(mesh, int(random.integers(mesh.face_count)))
    return flat.spot(random.dirichlet(np.ones(len(flat.points))) @ flat.positions)


SEEDS = range(2)
AWKWARD = [*shapes.MANIFOLDS, shapes.keyhole, shapes.fin, shapes.bow_tie, shapes.with_loose_point]


@pytest.mark.parametrize("shape", AWKWARD)
def test_random_paths_keep_area_volume_and_attributes(shape):
    for seed in SEEDS:
        mesh, random = shapes.decorated(shape()), np.random.default_rng(seed)
        for _ in range(2):  # The second path crosses the first cut.
            spots = [random_spot(mesh, random) for _ in range(5)]
            legs = [Leg(*pair) for pair in pairwise([*spots, spots[0]])]
            mesh, _ = checked(mesh, [leg for leg in legs if trace(mesh, leg)])
