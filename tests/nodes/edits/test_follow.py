"""A Transform that follows its selection. The expected places are worked out by hand."""

import numpy as np
import pytest

from geomcore import MeshloomError, MeshloomWarning
from geomcore.ops.deform.transform import rotation
from geomcore.query import measure
from geomcore.scene.instances import Instanced, realised
from nodes import Expr, Graph, Link, evaluate
from nodes.edits.follow import following_inputs, repicked_inputs
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable

EDIT = {"translate": [0.3, 0.2, -0.1], "rotate": [10, 20, 30], "scale": [0.5, 1.2, 0.8]}
MOVE = {"translate": [0.3, 0.2, -0.1]}


def model(*steps):
    """A chain of nodes named by their types, and then `turn`, which does nothing yet."""
    graph, wire = Graph(), {}
    for name, inputs in steps:
        graph, wire = graph.with_node(name, name, **wire, **inputs), {"mesh": Link(name)}
    return graph.with_node("turn", "transform", **wire).with_output(Link("turn"))


def chosen_by(graph, domain, rule):
    source = pickable(Evaluator(), graph, Link("turn"))
    centres = measure.centres(source.subject(domain), "point" if domain == "instance" else domain)
    return source, rule(*centres.T)


def edited(graph, domain, rule, values, selection=None):
    source, flags = chosen_by(graph, domain, rule)
    selection = selection or source.pick(domain, np.flatnonzero(flags))
    inputs = following_inputs(source, domain, flags) | values
    graph = graph.with_node("edit", "transform", mesh=Link("turn"), selection=selection, **inputs)
    return graph.with_output(Link("edit"))


def places(graph, node="edit"):
    return realised(evaluate(graph.with_output(Link(node)))).positions


def assert_moved_by(graph, vector):
    moves = places(graph) - places(graph, "turn")
    moves = moves[np.linalg.norm(moves, axis=1) > 1e-9]
    assert len(moves)
    assert np.abs(moves - vector).max() < 1e-4


def everything(x, y, z):
    return x == x


BOX = ("box", {"size": [2, 1, 4]})
CUT_BOX = ("box", {"size": [2, 1, 4], "divisions": [2, 2, 2]})
CAN = ("cylinder", {"segments": 12, "rings": 2})
WING = (BOX, ("extrude", {"selection": Expr("normal.x > 0.9"), "distance": 3}))
RING = (BOX, ("radial_array", {"count": 6, "centre": [5, 0, 0]}))
CASES = {
    "wing tip": (WING, "face", lambda x, y, z: x > 3.9),
    "wing wall": (WING, "face", lambda x, y, z: (x > 2) & (y > 0.4)),
    "wing walls": (WING, "face", lambda x, y, z: (x > 2) & (x < 3) & ((y > 0.4) | (z > 1))),
    "wing corner": (WING, "point", lambda x, y, z: (x > 3) & (y > 0) & (z > 0)),
    "corner": ([BOX], "point", lambda x, y, z: (x > 0) & (y > 0) & (z > 0)),
    "edge": ([BOX], "edge", lambda x, y, z: (x > 0.9) & (y > 0.4)),
    "rim": ([BOX], "edge", lambda x, y, z: y > 0.4),
    "two sides": ([BOX], "face", lambda x, y, z: (x > 0.9) | (y > 0.4)),
    "loop": ([CUT_BOX], "edge", lambda x, y, z: abs(y) < 1e-9),
    "solid": ([BOX], "face", everything),
    "cap": ([CAN], "face", lambda x, y, z: y > 0.9),
    "waist": ([CAN], "edge", lambda x, y, z: abs(y) < 1e-9),
    "tube": ([("cylinder", {"segments": 12, "caps": "none"})], "face", everything),
    "ball": ([("uv_sphere", {"segments": 8, "rings": 4})], "face", everything),
    "torus": ([("torus", {"segments": 12, "sides": 6})], "face", everything),
    "copy": (RING, "instance", lambda x, y, z: x > 9),
    "copies": (RING, "instance", everything),
    "face of a copy": (RING, "face", lambda x, y, z: x > 10.9),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("rotate", "scale"),
    [((0, 70, 0), (1, 1, 1)), ((130, -40, 200), (1, 1, 1)), ((20, 0, 50), (-1, 1, 1))],
)
def test_turning_or_mirroring_upstream_does_the_same_to_the_result(case, rotate, scale):
    steps, domain, rule = CASES[case]
    graph = edited(model(*steps), domain, rule, EDIT | {"pivot": [0.1, 0, 0.2]})
    expected = places(graph) @ (rotation(rotate) * scale).T + (1, 2, 3)
    for name, value in {"rotate": rotate, "scale": scale, "translate": (1, 2, 3)}.items():
        graph = graph.with_input("turn", name, list(value))
    assert np.abs(places(graph) - expected).max() < 1e-4


@pytest.mark.parametrize("case", CASES)
def test_values_are_along_the_world_s_axes_when_they_are_made(case):
    steps, domain, rule = CASES[case]
    graph = edited(model(*steps), domain, rule, MOVE)
    graph = graph.with_input("turn", "rotate", [10, 20, 30]).with_input("turn", "scale", [1, -1, 1])
    source = pickable(Evaluator(), graph, Link("turn"))
    flags = source.resolve(graph.nodes["edit"].inputs["selection"]).flags
    for name, value in ({"rest_mirrored": None} | following_inputs(source, domain, flags)).items():
        graph = graph.with_input("edit", name, value)
    assert_moved_by(graph, MOVE["translate"])


@pytest.mark.parametrize("case", [case for case in CASES if case != "ball"])
def test_sizes_and_counts_twist_nothing(case):
    steps, domain, rule = CASES[case]
    graph = edited(model(*steps), domain, rule, MOVE)
    changes = {
        "box": [("size", [7, 3, 0.5]), ("divisions", [4, 6, 2])],
        "torus": [("radius", 3), ("segments", 13)],
        "cylinder": [("radius", 3), ("segments", 13), ("segments", 20)],
    }
    for name, value in changes[steps[0][0]]:
        graph = graph.with_input(steps[0][0], name, value)
        assert_moved_by(graph, MOVE["translate"])


@pytest.mark.parametrize("selection", [None, Link("extrude", "top"), Expr("position.x > 3.5")])
def test_a_scaled_wing_tip_keeps_its_span_when_the_hull_widens(selection):
    graph = edited(model(*WING), *CASES["wing tip"][1:], {"scale": 0.5}, selection)
    points = places(graph.with_input("box", "size", [6, 1, 4]))
    tip = {(6, y, z) for y in (-0.25, 0.25) for z in (-1, 1)}
    assert {*map(tuple, points[points[:, 0] > 3].round(9))} == tip


def test_a_mirror_node_that_cancels_a_direction_twists_nothing():
    graph = edited(model(BOX), "face", everything, MOVE, selection=True)
    graph = graph.with_node("mirror", "mirror", mesh=Link("box"))
    with pytest.warns(MeshloomWarning, match="halves overlap"):
        assert_moved_by(graph.with_input("turn", "mesh", Link("mirror")), MOVE["translate"])


def test_triangles_in_the_corner_of_two_picked_sides_twist_nothing():
    graph = edited(model(("box", {})), "face", lambda x, y, z: np.maximum(x, y) > 0.49, MOVE)
    graph = graph.with_node("cut", "triangulate", mesh=Link("box"))
    assert_moved_by(graph.with_input("turn", "mesh", Link("cut")), MOVE["translate"])


def test_the_centre_ignores_an_uneven_loop_cut():
    cut = ("loop_cut", {"selection": Expr("position.y > 0.4 and position.x > 0.9"), "slide": 0.8})
    graph = edited(model(BOX, cut), "face", lambda x, y, z: y > 0.4, {"scale": 0})
    points = places(graph)
    assert np.allclose(points[points[:, 1] > 0], (0, 0.5, 0))


def test_the_result_is_continuous_as_the_mesh_is_bent():
    steps = ("box", {"size": [1, 4, 1], "divisions": [1, 8, 1]}), ("bend", {"angle": 0})
    graph = edited(model(*steps), "face", lambda x, y, z: y > 0, MOVE)
    bent = (graph.with_input("bend", "angle", angle) for angle in range(0, 301, 10))
    moves = np.array([places(each) - places(each, "turn") for each in bent])
    # No part turns by more than the bend's step, which bounds the chord of the move.
    chord = np.linalg.norm(MOVE["translate"]) * np.radians(10)
    assert np.linalg.norm(np.diff(moves, axis=0), axis=2).max() < chord


def test_a_whole_model_turns_about_its_centre_and_stays_instanced():
    graph = model(BOX, ("array", {"count": 3, "offset": [3, 0, 0]}))
    inputs = following_inputs(None, "face", None) | {"scale": 2}
    graph = graph.with_node("edit", "transform", mesh=Link("turn"), **inputs)
    graph = graph.with_input("array", "count", 5).with_output(Link("edit"))
    assert isinstance(evaluate(graph), Instanced)
    assert np.allclose(places(graph), 2 * places(graph, "turn") - (6, 0, 0))


@pytest.mark.parametrize("rule", [everything, lambda x, y, z: x > 0.99, lambda x, y, z: z > 0.1])
def test_points_of_a_curve_follow_a_turn(rule):
    graph = edited(model(("circle", {})), "point", rule, MOVE)
    turned = graph.with_input("turn", "rotate", [30, 60, 10])
    assert_moved_by(turned, rotation((30, 60, 10)) @ MOVE["translate"])


def test_a_new_pick_keeps_the_axes_where_they_point():
    graph = edited(model(BOX), "face", lambda x, y, z: y > 0.4, {"translate": [0, 1, 0]})
    graph = graph.with_input("turn", "rotate", [0, 0, 90])
    source, flags = chosen_by(graph, "face", lambda x, y, z: z > 1.9)
    inputs = repicked_inputs(source, graph.nodes["edit"].inputs, "face", flags)
    for name, value in (inputs | {"selection": source.pick("face", np.flatnonzero(flags))}).items():
        graph = graph.with_input("edit", name, value)
    assert_moved_by(graph, (-1, 0, 0))
    assert_moved_by(graph.with_input("turn", "rotate", [0, 0, 0]), (0, 1, 0))


def test_nothing_selected_moves_nothing_and_wrong_axes_are_refused():
    graph = edited(model(BOX), "face", everything, EDIT).with_input("edit", "selection", False)
    assert np.array_equal(places(graph), places(graph, "turn"))
    with pytest.raises(MeshloomError, match="'rest_axes' takes at most 6 vectors, not 7"):
        places(graph.with_input("edit", "rest_axes", [[1, 0, 0]] * 7))
