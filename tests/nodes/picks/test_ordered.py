"""Create Face holds its points by their history, and its own face can be picked lastingly."""

import copy

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.errors import collect_warnings
from geomcore.query import measure
from nodes import Expr, Link, evaluate, load_graph, make_pick, save_graph
from nodes.edits.anchors import anchored_inputs
from nodes.edits.names import rename_node
from nodes.edits.picks import upgrade_picks
from nodes.edits.wiring import delete_and_reconnect, toggle_bypass
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable
from tests.wiring import chain


def run(graph):
    with collect_warnings() as said:
        mesh = evaluate(graph)
    return mesh, [str(text) for text in said]


def quietly(graph):
    mesh, said = run(graph)
    assert not said
    return mesh


def points_at(graph, places):
    gaps = np.linalg.norm(run(graph)[0].positions[:, None] - np.array(places), axis=2)
    assert gaps.min(axis=0).max() < 1e-6
    return gaps.argmin(axis=0).tolist()


def draw(graph, held, new=(), node_id="face"):
    """Add a Create Face as the window does."""
    source = pickable(Evaluator(), graph, graph.output)
    points = source.pick_in_order(points_at(graph, held), closed=not new)
    inputs = {"points": points, "positions": [*new], "anchors": [*held] if new else []}
    return chain((node_id, "create_face", inputs), graph=graph)


def changed(graph, node_id, **inputs):
    for name, value in inputs.items():
        graph = graph.with_input(node_id, name, value)
    return graph


def inserted(graph, before, node_type, **inputs):
    graph = graph.with_node("new", node_type, mesh=graph.nodes[before].inputs["mesh"], **inputs)
    return graph.with_input(before, "mesh", Link("new"))


def last_face(mesh):
    return mesh.positions[mesh.corner_points[mesh.face_offsets[-2] :]]


def open_length(mesh):
    ends = mesh.positions[mesh.edge_points[mesh.topology.edge_uses == 1]]
    return np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum()


def sheet(divisions=1):
    """A square from -1 to 1, which faces up."""
    inputs = {"width": 2, "depth": 2, "columns": divisions, "rows": divisions}
    return chain(("sheet", "grid", inputs))


EDGE, BEYOND = [(1, 0, -1), (1, 0, 1)], [(2, 0, 1), (2, 0, -1)]


def flap():
    return draw(sheet(), EDGE, BEYOND)


@pytest.mark.parametrize("rows", [1, 2, 7])
def test_a_held_edge_takes_in_the_points_that_it_gains(rows):
    mesh = quietly(changed(flap(), "sheet", rows=rows, columns=3))
    along = [(1, 0, z) for z in np.linspace(-1, 1, rows + 1)]
    assert last_face(mesh) == pytest.approx(np.array([*along, *BEYOND]))
    assert open_length(mesh) == pytest.approx(2 * (3 + 2))


def test_a_point_that_slides_along_the_border_moves_nothing():
    graph = draw(sheet(2), [EDGE[0], (1, 0, 0), EDGE[1]], BEYOND)
    along = [(1, 0, z) for z in np.linspace(-1, 1, 8)]
    mesh = quietly(changed(graph, "sheet", rows=7))
    assert last_face(mesh) == pytest.approx(np.array([*along, *BEYOND]))


@pytest.mark.parametrize("individual", [False, True])
def test_an_inset_that_is_added_before_leaves_the_outer_points_held(individual):
    held = [(0, 0, 0), (1, 0, -1), (1, 0, 0), (1, 0, 1)]
    graph = inserted(draw(sheet(2), held), "face", "inset", individual=individual)
    assert last_face(quietly(graph)) == pytest.approx(np.array(held))
    graph = graph.with_node("again", "inset", mesh=Link("new"), selection=Link("new", "inner"))
    assert last_face(quietly(changed(graph, "face", mesh=Link("again")))) == pytest.approx(
        np.array(held)
    )


def test_the_inner_points_of_an_inset_can_be_held():
    graph = chain(("in", "inset", {"thickness": 0.5}), graph=sheet())
    graph = draw(graph, [(0.5, 0, -0.5), (0.5, 0, 0.5)], [(0.5, 1, 0)])
    mesh = quietly(changed(graph, "in", thickness=0.25))
    assert last_face(mesh).tolist() == [[0.75, 0, -0.75], [0.75, 0, 0.75], [0.75, 1, 0]]


def test_a_side_that_was_no_edge_takes_in_nothing():
    graph = draw(sheet(2), EDGE, BEYOND)
    assert len(last_face(quietly(changed(graph, "sheet", rows=4)))) == 4


def test_a_fin_keeps_to_an_edge_of_a_solid():
    graph = chain(("box", "box", {"size": (2, 2, 2)}))
    graph = draw(graph, [(1, 1, -1), (1, 1, 1)], [(2, 2, 0)])
    mesh = quietly(inserted(graph, "face", "subdivide", scheme="linear"))
    assert last_face(mesh).tolist() == [[1, 1, -1], [1, 1, 0], [1, 1, 1], [2, 2, 0]]


def open_tube():
    lid = {"selection": Expr("normal.y > 0.9"), "domain": "face"}
    graph = chain(("tube", "cylinder", {"segments": 8}), ("lid", "delete", lid))
    positions = quietly(graph).positions
    rim = positions[positions[:, 1] > positions[:, 1].mean()]
    return graph, rim[np.argsort(np.arctan2(rim[:, 0], rim[:, 2]))].tolist()


@pytest.mark.parametrize("sides", [8, 12, 13, 32])
@pytest.mark.parametrize("ordered", [True, False])
def test_a_drawn_lid_stays_shut(sides, ordered):
    graph, rim = open_tube()
    points = make_pick(graph, graph.output, "point", points_at(graph, rim), ordered=ordered)
    graph = chain(("face", "create_face", {"points": points}), graph=graph)
    mesh = quietly(changed(graph, "tube", segments=sides))
    assert open_length(mesh) == 0
    assert measure.face_normals(mesh)[-1] == pytest.approx((0, 1, 0))


def test_points_that_become_one_warn_until_accepted():
    graph = changed(draw(*open_tube()), "tube", segments=5)
    mesh, said = run(graph)
    assert "pick again" in said[0]
    assert open_length(mesh) == 0
    source, old = pickable(Evaluator(), graph, Link("lid")), graph.nodes["face"].inputs["points"]
    assert source.resolve(old).flags.sum() == 5
    graph = changed(graph, "face", points=source.accepted(old))
    assert np.array_equal(last_face(quietly(graph)), last_face(mesh))
    assert open_length(quietly(changed(graph, "tube", segments=15))) == 0


def test_points_that_are_gone_are_never_silent():
    graph = draw(sheet(4), [(1, 0, -1), (1, 0, -0.5)], BEYOND)
    cut = inserted(graph, "face", "delete", selection=Expr("position.x > 0"), domain="face")
    assert "pick again" in run(cut)[1][0]
    with pytest.raises(MeshloomError, match="pick again"):
        evaluate(inserted(graph, "face", "delete", selection=True))


@pytest.mark.parametrize("count", [3, 6])
def test_a_point_of_one_copy_stays_one_point(count):
    graph = chain(("row", "array", {"count": 2, "offset": (0, 3, 0)}), graph=sheet())
    held = [(1, 0, -1), (1, 3, -1), (1, 3, 1), (1, 0, 1)]
    mesh = quietly(changed(draw(graph, held), "row", count=count))
    assert last_face(mesh) == pytest.approx(np.array(held))


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        ({"translate": (0, 5, 1)}, [(2, 5, 2), (2, 5, 0)]),
        ({"scale": (3, 1, 1)}, [(4, 0, 1), (4, 0, -1)]),
        ({"rotate": (0, 90, 0)}, [(1, 0, -2), (-1, 0, -2)]),
        ({"rotate": (0, 180, 0)}, [(-2, 0, -1), (-2, 0, 1)]),
    ],
)
def test_new_points_follow_the_held_ones(move, expected):
    graph = inserted(flap(), "face", "transform", **move)
    assert last_face(quietly(graph))[2:] == pytest.approx(np.array(expected), abs=1e-9)
    assert np.array_equal(last_face(quietly(changed(graph, "face", anchors=[])))[2:], BEYOND)


def test_new_points_stay_in_place_when_more_points_are_picked():
    graph = inserted(flap(), "face", "transform", translate=(0, 5, 0))
    source = pickable(Evaluator(), graph, Link("new"))
    points = source.pick_in_order(points_at(graph, [(-1, 5, -1), (1, 5, -1), (1, 5, 1)]))
    inputs = anchored_inputs(graph.nodes["face"], source, points)
    graph = changed(graph, "face", points=points, **inputs)
    assert last_face(quietly(graph))[3:] == pytest.approx(np.add(BEYOND, (0, 5, 0)))
    back = changed(graph, "new", translate=(0, 0, 0))
    assert last_face(quietly(back))[3:] == pytest.approx(np.array(BEYOND))


def test_three_held_points_carry_any_turn():
    graph = draw(sheet(), [(-1, 0, -1), (1, 0, -1), (1, 0, 1)], [(0, 2, 0)])
    turn = {"rotate": (20, 130, -75), "translate": (1, 2, 3)}
    before = quietly(inserted(graph, "face", "transform", **turn))
    after = quietly(chain(("turn", "transform", turn), graph=graph))
    assert before.positions == pytest.approx(after.positions)


def test_an_unordered_pick_is_put_in_order():
    graph = sheet(2)
    points = make_pick(graph, graph.output, "point", points_at(graph, [*EDGE, (1, 0, 0)]))
    for new in (BEYOND, [(2, 0, 0)]):
        mesh = quietly(
            chain(("f", "create_face", {"points": points, "positions": new}), graph=graph)
        )
        assert last_face(mesh) == pytest.approx(np.array([EDGE[0], (1, 0, 0), EDGE[1], *new]))
    graph = chain(("row", "array", {"count": 2, "offset": (3, 0, 0)}), graph=sheet())
    points = make_pick(graph, graph.output, "point", points_at(graph, [*EDGE, *BEYOND]))
    mesh = quietly(chain(("f", "create_face", {"points": points}), graph=graph))
    assert open_length(mesh) == pytest.approx(2 * (5 + 2))
    assert measure.face_normals(mesh)[-1] == pytest.approx((0, 1, 0))


def strip():
    """Three faces in a row, each drawn on the one before, and one beside the first."""
    square = [(-1, 0, 1), (1, 0, 1), (1, 0, -1), (-1, 0, -1)]
    graph = chain(("first", "create_face", {"positions": square}))
    graph = draw(graph, [(1, 0, 1), (-1, 0, 1)], [(0, 0, 2)], "beside")
    graph = draw(graph, EDGE, BEYOND, "second")
    return draw(graph, BEYOND[::-1], [(3, 0, 0)], "third")


@pytest.mark.parametrize("remove", [delete_and_reconnect, toggle_bypass])
def test_a_chain_survives_the_loss_of_a_face_that_it_does_not_need(remove):
    graph = strip()
    assert np.array_equal(last_face(quietly(remove(graph, {"beside"}))), last_face(quietly(graph)))
    mesh, said = run(remove(graph, {"second"}).with_output(Link("beside")))
    assert (mesh.face_count, said) == (2, [])


def test_a_chain_follows_a_dragged_corner():
    graph = changed(strip(), "second", positions=[(2.5, 0, 1), (2.5, 0, -1)])
    assert last_face(quietly(graph)).tolist() == [[2.5, 0, -1], [2.5, 0, 1], [3.5, 0, 0]]


def test_a_chain_warns_when_a_corner_is_added():
    graph = changed(strip(), "second", positions=[(1.5, 0, 2), *BEYOND])
    mesh, said = run(graph)
    assert last_face(mesh).tolist() == [[2, 0, -1], [2, 0, 1], [3, 0, 0]]
    assert "pick again" in said[0]


@pytest.mark.parametrize(
    ("domain", "was", "now"),
    [
        ("face", (1.5, 0, 0), None),
        ("edge", (2, 0, 0), (3, 0, 0)),
        ("edge", (1.5, 0, 1), (2.5, 0, 1)),
        ("point", (2, 0, -1), (2, 0, -1)),
        ("point", (2, 0, 1), (4, 0, 1)),
    ],
)
def test_the_elements_of_a_drawn_face_can_be_picked(domain, was, now):
    graph = flap()
    element = np.linalg.norm(measure.centres(quietly(graph), domain) - was, axis=1).argmin()
    pick = make_pick(graph, graph.output, domain, [element])
    graph = changed(graph, "face", positions=[(4, 0, 1), (2, 0, -1)])
    graph = inserted(graph, "face", "create_face", points=[0, 1], positions=[(0, 4, 0)])
    source = pickable(Evaluator(), changed(graph, "sheet", rows=3), Link("face"))
    flags, doubt = source.resolve(pick)
    assert not doubt
    centres = measure.centres(source.model, domain)
    assert centres[flags] == pytest.approx(np.array([now or centres[-1]]))


def test_it_is_saved_with_a_line_for_each_point_and_renamed(tmp_path):
    graph = rename_node(flap(), "sheet", "floor")
    save_graph(graph, tmp_path / "flap.mloom")
    lines = (tmp_path / "flap.mloom").read_text().splitlines()
    assert sum('"is": "floor.' in line for line in lines) == 2
    graph = changed(load_graph(tmp_path / "flap.mloom"), "floor", rows=2)
    assert len(last_face(quietly(graph))) == 5


@pytest.mark.parametrize(
    "damage",
    [
        {"count": 3},
        {"was": []},
        {"domain": "edge"},
        {"joined": "7"},
        {"ordered": 1},
        {"numbers": "1"},
        {"else": ["sheet.faces"]},
    ],
)
def test_a_damaged_one_is_an_error_on_its_node(damage):
    pick = copy.deepcopy(flap().nodes["face"].inputs["points"])
    pick["pick"] |= damage
    with pytest.raises(MeshloomError, match=r"'face'.*'points'.*damaged"):
        evaluate(changed(flap(), "face", points=pick))


def test_numbers_are_upgraded():
    inputs = {"points": points_at(sheet(), EDGE), "positions": BEYOND}
    graph = chain(("face", "create_face", inputs), graph=sheet())
    new, count, left = upgrade_picks(graph)
    assert (count, left) == (1, [])
    assert quietly(new) == quietly(graph)
    assert upgrade_picks(new) == (new, 0, [])
    assert last_face(quietly(changed(new, "sheet", columns=5)))[:2] == pytest.approx(np.array(EDGE))
    assert "there is no point 9" in upgrade_picks(changed(graph, "face", points=[0, 9]))[2][0]


def test_other_picks_are_refused():
    graph = sheet()
    faces = make_pick(graph, graph.output, "face", [0])
    with pytest.raises(MeshloomError, match="must be a pick of points, not of faces"):
        evaluate(chain(("face", "create_face", {"points": faces}), graph=graph))
    with pytest.raises(MeshloomError, match="more than once"):
        make_pick(graph, graph.output, "point", [0, 1, 0], ordered=True)
