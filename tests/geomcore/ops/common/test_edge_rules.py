"""The operations, the editor, the remesher and Delaunay, each against the shared rules."""

import itertools
import math

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.mesh.triangle_list import triangle_mesh
from geomcore.ops.common import edge_rules as rules
from geomcore.ops.edit.collapse_edge import collapse_edges
from geomcore.ops.edit.flip_edge import flip_edges
from geomcore.ops.remesh._passes.collapse import collapse_pass, collapsible_ends
from geomcore.ops.remesh._passes.feature_curves import dividing_edges
from geomcore.ops.remesh._passes.flip import flip_pass
from geomcore.ops.remesh._passes.source_surface import SourceSurface
from geomcore.ops.remesh._surface_triangles import surface_triangles
from geomcore.query import delaunay
from tests import oracle, shapes


def from_faces(faces):
    return Mesh.from_faces(np.random.default_rng(0).random((max(map(max, faces)) + 1, 3)), faces)


def pillow():
    return from_faces([[0, 1, 2], [2, 1, 0]])


def thin_torus():
    """Three edges go round its tube, so many edges fail the link condition."""
    return shapes.torus(4, 3)


def holed_octahedron():
    return from_faces(shapes.octahedron().faces()[1:])


def scrambled(seed):
    """A closed manifold with uneven valences and no seams."""
    mesh = surface_triangles(shapes.SOLIDS[seed % len(shapes.SOLIDS)]().without_attributes("uv"))
    with collect_warnings():
        for step in range(3):
            mesh = flip_edges(mesh, shapes.some(mesh.edge_count, 3 * seed + step)).mesh
    return mesh


def torn(seed):
    """A surface with holes, pinched points and a few reversed triangles."""
    rng = np.random.default_rng(seed)
    faces = [face[::-1] if rng.random() < 0.05 else face for face in scrambled(seed).faces()]
    return from_faces(faces[:1] + [face for face in faces[1:] if rng.random() < 0.85])


def soup(seed):
    """Distinct triangles among seven points, mostly non-manifold."""
    rng = np.random.default_rng(seed)
    every = list(itertools.combinations(range(7), 3))
    return from_faces(rng.permuted(rng.permutation(every)[: rng.integers(3, 12)], axis=1).tolist())


AWKWARD = [*shapes.ALL, pillow, thin_torus, holed_octahedron]
CASES = [(make, ()) for make in AWKWARD if make is not shapes.empty]
CASES += [(make, (seed,)) for make in (scrambled, torn, soup) for seed in range(15)]


@pytest.fixture(params=CASES, ids=lambda case: "-".join(map(str, (case[0].__name__, *case[1]))))
def triangles(request):
    make, arguments = request.param
    return surface_triangles(make(*arguments))


def refusal(operation, mesh, edge):
    """The message with which an operation skips one edge, or "" if it takes it."""
    with collect_warnings() as warnings:
        operation(mesh, np.arange(mesh.edge_count) == edge)
    return "".join(map(str, warnings))


def editor_refusal(edit, mesh, edge):
    with mesh.edit() as e:
        try:
            getattr(e, edit)(edge)
        except MeshloomError as error:
            return str(error)
    return ""


def working(mesh):
    return SourceSurface(mesh, dividing_edges(mesh)).working_triangles()


def remesher_collapses(mesh, edge):
    """With every point at the origin, no test of shape can refuse."""
    flat = working(mesh).moved(np.zeros_like(mesh.positions))
    ends = collapsible_ends(flat, np.arange(mesh.edge_count) == edge)
    targets, order = np.zeros((len(ends), 3)), np.arange(len(ends))
    return len(collapse_pass(flat, ends, targets, order, window=1, spare_triangles=1).done) > 0


@pytest.mark.parametrize(
    ("faces", "code"),
    [
        ([[0, 1, 2], [1, 0, 3], [0, 4, 5, 1, 6, 7]], rules.PINCHES),
        ([[0, 1, 2]], rules.VANISHES),
        ([[0, 1, 2], [0, 2, 3], [2, 1, 3]], rules.DOUBLES_FACES),
        ([[0, 1, 2], [1, 0, 3], [0, 2, 4], [3, 0, 5]], rules.PINCHES),
        ([[0, 1, 2], [1, 0, 3], [0, 2, 4], [3, 0, 5], [0, 6, 7]], None),
        ([[0, 1, 2, 3], [1, 0, 4, 5], [2, 1, 5, 6]], None),
    ],
)
def test_a_collapse_is_refused_for_the_stated_reason(faces, code):
    mesh = from_faces(faces)
    for message in (refusal(collapse_edges, mesh, 0), editor_refusal("collapse_edge", mesh, 0)):
        assert rules.COLLAPSE_REFUSALS[code] in message if code else not message


@pytest.mark.parametrize(
    ("faces", "code", "editor_says"),
    [
        ([[0, 1, 2]], rules.UNPAIRED, "exactly two faces"),
        ([[0, 1, 2], [0, 1, 3]], rules.UNPAIRED, "opposite ways"),
        ([[0, 1, 2], [1, 0, 2]], rules.DOUBLES_EDGE, "from point 2 to 2"),
        ([[0, 1, 2], [1, 0, 3], [2, 1, 3]], rules.DOUBLES_EDGE, "from point 2 to 3"),
        ([[0, 1, 2, 4, 3], [1, 0, 3]], rules.REPEATS_POINT, "point 3 is already in face 0"),
    ],
)
def test_a_flip_is_refused_for_the_stated_reason(faces, code, editor_says):
    mesh = from_faces(faces)
    assert rules.FLIP_REFUSALS[code] in refusal(flip_edges, mesh, 0)
    assert editor_says in editor_refusal("flip_edge", mesh, 0)


def test_the_operations_and_the_editor_agree(triangles):
    for edge in range(triangles.edge_count):
        whole = refusal(collapse_edges, triangles, edge)
        single = editor_refusal("collapse_edge", triangles, edge)
        if triangles.topology.non_manifold_points[triangles.edge_points[edge]].any() and not whole:
            assert not single or rules.COLLAPSE_REFUSALS[rules.DOUBLES_FACES] in single
        else:
            assert all(
                (why in whole) == (why in single) for why in rules.COLLAPSE_REFUSALS.values()
            )
        assert triangles.radial_edges.can_flip(edge) == (not refusal(flip_edges, triangles, edge))


def test_the_remesher_collapses_only_what_the_rules_allow(triangles):
    for edge in range(triangles.edge_count):
        assert not (
            remesher_collapses(triangles, edge) and refusal(collapse_edges, triangles, edge)
        )


@pytest.mark.parametrize("seed", range(20))
def test_on_a_closed_manifold_the_rules_are_the_link_condition(seed):
    mesh = scrambled(seed)
    for edge in range(mesh.edge_count):
        assert remesher_collapses(mesh, edge) == (not refusal(collapse_edges, mesh, edge))


def test_the_rules_let_a_hole_of_three_edges_close_but_the_remesher_does_not():
    mesh = holed_octahedron()
    edge = mesh.topology.edge_uses.argmin()
    assert oracle.border_count(collapse_edges(mesh, np.arange(12) == edge).mesh) == 0
    assert not remesher_collapses(mesh, edge)


def test_what_the_remesher_may_flip_has_two_sides_that_agree(triangles):
    topology = triangles.topology
    for side in topology.edge_corner[~working(triangles).features()]:
        pair = topology.corner_pairs[side]
        assert not rules.judge_sides(triangles.corner_points, topology.corner_faces, side, pair)


@pytest.mark.parametrize("even_valences", [False, True])
def test_a_pass_of_flips_is_one_that_the_operation_makes_too(triangles, even_valences):
    after = flip_pass(working(triangles), even_valences=even_valences)
    flipped = ~np.isin(np.arange(triangles.edge_count), after.side_sources)
    with collect_warnings() as skipped:
        expected = flip_edges(triangles, flipped).mesh
    assert not skipped
    assert oracle.cycles(after.mesh.faces()) == oracle.cycles(expected.faces())


def on_a_plane(places):
    frame = [(-9, -9), (9, -9), (0, 9)]
    return np.pad(np.vstack([places, frame]), ((0, 0), (0, 1)), constant_values=1), 0.0, [[0, 1, 2]]


def on_a_cylinder(places):
    frame = [(i / 6, y) for y in (-0.1, 1.1) for i in range(6)]
    cover = [[i, (i + 1) % 6, i + 6] for i in range(6)]
    cover += [[(i + 1) % 6, (i + 1) % 6 + 6, i + 6] for i in range(6)]
    return np.pad(np.vstack([places, frame]), ((0, 0), (0, 1)), constant_values=1), 1.0, cover


def on_a_sphere(places):
    turn, height = math.tau * places[:, 0], 1.8 * places[:, 1] - 0.9
    reach, frame = np.sqrt(1 - height**2), shapes.octahedron()
    points = np.column_stack([reach * np.cos(turn), height, reach * np.sin(turn)])
    return np.vstack([points, frame.positions]), -1.0, frame.faces()


@pytest.mark.parametrize("surface", [on_a_plane, on_a_cylinder, on_a_sphere])
@pytest.mark.parametrize("count", [1, 3, 10, 30, "grid"])
def test_delaunay_flips_only_what_the_rules_allow(surface, count):
    grid = (np.mgrid[:4, :4].reshape(2, -1).T + 0.5) / 4
    places = grid if count == "grid" else np.random.default_rng(count).random((count, 2))
    points, period, cover = surface(places)
    cover = triangle_mesh(points, len(places) + np.ravel(cover))
    tails = np.pad(cover.corner_points, (0, 6 * len(places)))
    pairs = np.pad(cover.topology.corner_pairs, (0, 6 * len(places)))
    order, constraints, fixed = np.arange(len(places)), np.zeros((0, 2)), np.zeros(len(tails), bool)
    assert delaunay.triangulate(points, period, order, constraints, tails, pairs, fixed) == -1

    mesh = triangle_mesh(points, tails)
    convex = [
        side
        for side, pair in enumerate(pairs)
        if side < pair and delaunay._may_flip(points, period, tails, side, pair, False)
    ]
    assert convex or count == 1
    assert not any(refusal(flip_edges, mesh, mesh.topology.corner_edges[side]) for side in convex)
