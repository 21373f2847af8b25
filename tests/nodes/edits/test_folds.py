"""A move by hand warns if it folds the surface onto itself, and only then."""

import pytest

from nodes import Expr, Graph, Link
from nodes.evaluation.evaluator import Evaluator

#: Its loops are at -1, -0.5, 0, 0.5 and 1.
GRID = Graph().with_node("base", "grid", width=2, depth=2, columns=4, rows=4)
LOOP, POINT = Expr("abs(position.x) < 0.1"), Expr("length(position) < 0.1")


def warnings(graph, node_type, **inputs):
    graph = graph.with_node("move", node_type, mesh=Link([*graph.nodes][-1]), **inputs)
    outcome = Evaluator().run(graph.with_output(Link("move")))
    assert outcome.mesh is not None, outcome.error
    return " ".join(outcome.reports["move"].warnings)


@pytest.mark.parametrize(
    ("selection", "translate", "folds"),
    [
        (LOOP, [0.4, 0, 0], False),
        (LOOP, [0.5, 0, 0], False),
        (LOOP, [0.7, 0, 0], True),
        (LOOP, [-0.7, 0, 0.3], True),
        (LOOP, [0.7, 0.5, 0], False),  # An overhang.
        (LOOP, [0, 50, 0], False),  # A thin fin.
        (POINT, [0.4, 0, 0], False),
        (POINT, [0, 0, 0.7], True),
    ],
)
def test_a_move_past_a_loop_warns(selection, translate, folds):
    for said in (
        warnings(GRID, "transform", selection=selection, translate=translate, follow=True),
        warnings(GRID, "edit", selection=selection, tweaks=[{"translate": translate}]),
    ):
        assert "faces fold over" in said if folds else not said


@pytest.mark.parametrize("distance", [0, 0.2])
def test_an_extrusion_that_is_pushed_in_or_scaled_down_is_no_fold(distance):
    middle = Expr("length(position) < 0.5")
    graph = GRID.with_node("up", "extrude", mesh=Link("base"), selection=middle, distance=distance)
    for tweak in ({"translate": [0, -1, 0]}, {"scale": [0.5, 0.5, 0.5]}):
        assert not warnings(graph, "edit", selection=Link("up", "top"), tweaks=[tweak])


def test_a_fold_that_a_later_tweak_undoes_does_not_warn():
    tweaks = [{"translate": [0.7, 0, 0]}, {"selection": "selection_2", "translate": [0.4, 0, 0]}]
    passed = Expr("abs(position.x - 0.5) < 0.1")
    assert not warnings(GRID, "edit", selection=LOOP, selection_2=passed, tweaks=tweaks)
