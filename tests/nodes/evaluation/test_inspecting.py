"""What the window asks of the evaluator, beside the output."""

from dataclasses import replace

import numpy as np
import pytest

from geomcore.query import measure
from nodes import Expr, Link, evaluate
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.face_provenance import find_face_origin
from tests import oracle, shapes
from tests.wiring import chain, from_parameter

UP = Expr("normal.y > 0.5")


def bypassing(graph, node_id):
    return replace(
        graph, nodes={**graph.nodes, node_id: replace(graph.nodes[node_id], bypassed=True)}
    )


def test_a_bypassed_node_hands_its_mesh_on_and_makes_nothing():
    graph = chain(
        ("a", "box", {}),
        ("b", "extrude", {"distance": Expr("nonesuch(")}),
        ("c", "extrude", {"selection": Link("b", "side")}),
    )
    assert evaluate(bypassing(graph, "b")) == shapes.box()
    assert evaluate(bypassing(graph.with_output(Link("a")), "a")).point_count == 0


def test_a_bypassed_field_hands_its_value_on():
    graph = chain(("a", "box", {}), ("b", "extrude", {"selection": UP})).with_node("i", "index")
    graph = graph.with_node("m", "math", a=Link("i", "value"), b=10).with_input(
        "b", "distance", Link("m", "value")
    )
    assert oracle.volume(evaluate(bypassing(graph, "m"))) == pytest.approx(1 + 2)


def test_a_watched_node_gives_its_input_and_selection_even_if_it_fails():
    graph = chain(("a", "box", {}), ("b", "extrude", {"selection": UP, "distance": 1e40}))
    outcome = Evaluator(1 << 20).run(graph, watch="b")
    assert outcome.error
    assert (outcome.watched.mesh, outcome.watched.domain) == (shapes.box(), "face")
    assert np.flatnonzero(outcome.watched.selection).tolist() == [2]
    assert Evaluator().run(graph, watch="a").watched is None


def test_a_loop_is_entered_at_its_first_round_with_its_real_inputs():
    body = chain(("up", "extrude", {"selection": UP}), graph=from_parameter())
    graph = chain(("a", "box", {"size": 2}), ("r", "repeat", {"group": "g"})).with_group("g", body)
    outcome = Evaluator(1 << 20).run(graph, inside=["r"])
    assert oracle.volume(outcome.mesh) == pytest.approx(8 + 4)
    assert outcome.reports.keys() == {"in", "up"}
    assert oracle.volume(Evaluator().run(graph, inside=["r"], shown=Link("in")).mesh) == 8
    assert "does not run" in str(
        Evaluator().run(graph.with_input("r", "iterations", 0), inside=["r"]).error
    )


def test_each_face_leads_to_the_node_that_made_it():
    graph = chain(
        ("base", "box", {}),
        ("tower", "extrude", {"selection": UP}),
        ("cuts", "split_edge", {}),
        ("all", "join", {}),
        ("lift", "transform", {"translate": [0, 10, 0]}),
    )
    graph = graph.with_node("floor", "polygon").with_input("all", "mesh_2", Link("floor"))
    evaluator, heights = Evaluator(1 << 20), measure.centres(evaluate(graph), "face")[:, 1]
    found = [
        find_face_origin(evaluator.start_run(graph, {}, (), {}), graph.output, f) for f in range(11)
    ]
    assert found == ["tower" if y > 10.5 else "base" for y in heights[:10]] + ["floor"]
