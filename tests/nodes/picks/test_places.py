"""Picks of places on the surface: the knife's path, and the ring of a Loop Cut."""

import numpy as np
import pytest

from geomcore import MeshloomError, write_mesh
from geomcore.errors import collect_warnings
from nodes import Expr, Graph, Link, evaluate, make_pick
from nodes.edits.grouping import group_nodes
from nodes.edits.names import rename_node
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable
from nodes.library.edges.knife import stroke_ends
from tests import oracle, shapes
from tests.wiring import chain

#: From an edge of a unit box's top, through a bend, over its front edge to inside the front.
PATH = [(-0.5, 0.5, -0.2), (0.1, 0.5, 0.1), (0.1, -0.2, 0.5)]


def box(**inputs):
    return chain(("box_1", "box", {"size": 1, **inputs}), ("turn", "transform", {}))


def with_cut(graph, node_type, name, places, **inputs):
    pick = make_pick(graph, graph.output, "place", places)
    return chain(("cut", node_type, {name: pick, **inputs}), graph=graph)


def cut_edges(graph):
    """The ends of the edges that `cut` made, and the warnings of all nodes."""
    store = {"name": "made", "value": Link("cut", "new_edges"), "domain": "edge"}
    with collect_warnings():
        outcome = Evaluator().run(chain(("store", "store_attribute", store), graph=graph))
    mesh, warnings = outcome.mesh, [w for r in outcome.reports.values() for w in r.warnings]
    assert not outcome.error
    return mesh.positions[mesh.edge_points[mesh.attribute("made").values > 0]], warnings


def assert_runs_through(graph, corners):
    ends, warnings = cut_edges(graph)
    assert not warnings
    length = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(length, abs=1e-3)
    for corner in corners:
        assert np.linalg.norm(ends - corner, axis=2).min() < 2e-4


CORNERS = np.array([*PATH[:2], (0.1, 0.5, 0.5), PATH[2]])


def test_plain_positions_cut_and_keep_the_volume_and_the_uvs():
    graph = chain(("cut", "knife", {"path": PATH}), graph=box(divisions=3))
    assert_runs_through(graph, CORNERS)
    mesh = evaluate(graph)
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(1)
    assert oracle.uv_area(mesh) == pytest.approx(oracle.uv_area(evaluate(box())))


def test_a_path_follows_sizes_turns_divisions_and_names():
    graph = with_cut(box(divisions=2), "knife", "path", CORNERS[[0, 1, 3, 2]], strokes="0 1 (3) 2")
    names = graph.nodes["cut"].inputs["path"]["pick"]["names"]
    assert [names[i]["is"] for i in range(3)][1:] == ["box_1.+Y", "box_1.+Z"]
    assert_runs_through(graph, CORNERS)
    for divisions in (1, (3, 5, 7), 10):
        changed = graph.with_input("box_1", "divisions", divisions)
        changed = changed.with_input("box_1", "size", (2, 3, 4))
        x, y, z = (CORNERS * (2, 3, 4)).T
        turned = changed.with_input("turn", "rotate", (0, 0, 90))
        assert_runs_through(turned, np.stack([-y, x, z], axis=1))
    renamed = rename_node(graph, "box_1", "crate")
    assert "box_1" not in str(renamed.nodes["cut"].inputs)
    assert_runs_through(renamed, CORNERS)
    grouped, group = group_nodes(graph.with_positions({"box_1": (0, 0)}), ["box_1"], "group")
    assert f"{group}/box_1.+Y" in str(grouped.nodes["cut"].inputs)
    assert_runs_through(grouped, CORNERS)


def test_a_path_on_an_extrusion_s_wall_follows_its_height():
    top = {"selection": Expr("normal.y > 0.9"), "distance": 1}
    graph = chain(("up", "extrude", top), graph=box())
    graph = with_cut(graph, "knife", "path", [(-0.5, 0.75, 0.5), (0.5, 1.25, 0.5)])
    graph = graph.with_input("up", "distance", 2).with_input("up", "divisions", 3)
    assert_runs_through(graph, np.array([(-0.5, 1, 0.5), (0.5, 2, 0.5)]))


def test_a_path_whose_face_is_gone_warns():
    graph = chain(("hole", "delete", {"domain": "face", "selection": False}), graph=box())
    graph = with_cut(graph, "knife", "path", PATH)
    _, warnings = cut_edges(graph.with_input("hole", "selection", Expr("normal.z > 0.9")))
    assert "box_1.+Z is gone" in warnings[0]
    assert "pick again" in warnings[0]


def test_a_path_on_an_imported_mesh_follows_its_points(tmp_path):
    write_mesh(evaluate(box()), tmp_path / "a.obj")
    steps = ("file", "import_mesh", {"path": "a.obj"}), ("turn", "transform", {})
    graph = with_cut(chain(*steps, graph=Graph(folder=tmp_path)), "knife", "path", CORNERS)
    assert_runs_through(graph.with_input("turn", "scale", (1, 2, 3)), CORNERS * (1, 2, 3))
    write_mesh(shapes.octahedron(), tmp_path / "a.obj")
    assert "pick again" in cut_edges(graph)[1][0]


def test_picks_before_and_after_the_knife_stay_right():
    graph = with_cut(box(), "knife", "path", [(-0.5, 0.5, 0.1), (0.5, 0.5, 0.1)])
    mesh = evaluate(graph)
    middles = np.array([mesh.positions[face].mean(axis=0) for face in mesh.faces()])
    front = np.flatnonzero((middles[:, 1] > 0.49) & (middles[:, 2] > 0.1))
    after = make_pick(graph, Link("cut"), "face", front)
    whole = evaluate(box())
    top = np.flatnonzero([whole.positions[face, 1].min() > 0 for face in whole.faces()])
    for pick, area in ((after, 0.4), (make_pick(box(), Link("turn"), "face", top), 1)):
        raised = chain(("up", "extrude", {"selection": pick, "distance": 1}), graph=graph)
        mesh = evaluate(raised.with_input("box_1", "divisions", 3))
        assert oracle.volume(mesh) == pytest.approx(1 + area, abs=1e-4)


@pytest.mark.parametrize(
    ("inputs", "reason"),
    [
        ({"path": PATH[:1]}, "at least 2 places"),
        ({"path": PATH, "strokes": "0 3"}, "no place 3"),
        ({"path": PATH, "strokes": "0 (1)"}, "a stroke must be"),
        ({"path": make_pick(box(), Link("turn"), "point", [0, 1])}, "not a pick of elements"),
    ],
)
def test_a_bad_path_is_refused(inputs, reason):
    with pytest.raises(MeshloomError, match=reason):
        evaluate(chain(("cut", "knife", inputs), graph=box()))


@pytest.mark.parametrize("way", [1, -1])
def test_a_loop_cut_stays_one_ring_and_slides_the_same_way(way):
    across = [(0.03 * way, 0.5, 0.5), (0.13 * way, 0.5, 0.5)]
    graph = with_cut(box(), "loop_cut", "across", across, slide=0.5)
    for divisions, turn, x in ((1, 0, 0.25), (1, 180, -0.25), (3, 0, 1 / 12), (2, 180, -0.375)):
        changed = graph.with_input("box_1", "divisions", divisions)
        ends, warnings = cut_edges(changed.with_input("turn", "rotate", (0, turn, 0)))
        assert (len(ends), warnings) == (4 * divisions, [])
        assert ends[..., 0] == pytest.approx(x * way)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("cuts", "slide", "places"), [(1, 0, [0]), (1, 0.5, [0.25]), (2, 0, [-1 / 6, 1 / 6])]
)
def test_loop_cuts_with_a_spread_keep_their_places(way, cuts, slide, places):
    across = [(-0.2 * way, 0.5, 0.5), (0.2 * way, 0.5, 0.5)]
    graph = with_cut(box(), "loop_cut", "across", across, spread=2.5, cuts=cuts, slide=slide)
    for divisions in (1, 2, 3, 4, 7, 10):
        ends, warnings = cut_edges(graph.with_input("box_1", "divisions", divisions))
        assert not warnings
        expected = np.repeat(places, 8 * divisions)
        assert np.sort(ends[..., 0].ravel() * way) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("divisions", "end"), [(8, 0.25), (5, 0.3), (3, 1 / 6), (1, None)])
def test_a_cut_that_ended_on_an_inner_edge_ends_on_the_nearest_or_warns(divisions, end):
    graph = box(divisions=4)
    source = pickable(Evaluator(), graph, graph.output)
    path = source.pick_places([(-0.5, 0.5, 0.02), (0.25, 0.5, 0.02)], stroke_ends("0 1", 2))
    graph = chain(("cut", "knife", {"path": path}), graph=graph)
    graph = graph.with_input("box_1", "divisions", [divisions, 1, 1])
    if end:
        assert_runs_through(graph, [(-0.5, 0.5, 0.02), (end, 0.5, 0.02)])
    else:
        assert "the edge that a cut ended on is gone" in cut_edges(graph)[1][0]
