"""The Solids nodes, wired in graphs with those that delete, fill and bridge."""

import pytest

from nodes import Expr, Graph, Link, evaluate
from nodes.evaluation.evaluator import Evaluator
from tests import oracle


def notched():
    graph = Graph().with_node("block", "box")
    graph = graph.with_node("tool", "transform", mesh=Link("block"), translate=[0.5, 0.5, 0.5])
    return graph.with_node(
        "cut", "boolean", a=Link("block"), b=Link("tool"), operation="difference"
    )


def test_the_faces_from_b_can_be_deleted_and_the_hole_filled():
    graph = notched().with_node(
        "open", "delete", mesh=Link("cut"), selection=Link("cut", "from_b"), domain="face"
    )
    assert oracle.area(evaluate(graph.with_output(Link("open")))) == pytest.approx(6 - 0.75)
    mesh = evaluate(
        graph.with_node("lid", "fill_holes", mesh=Link("open")).with_output(Link("lid"))
    )
    assert oracle.is_solid(mesh)
    assert mesh.face_count == 7


def test_an_open_input_fails_on_the_node():
    graph = notched().with_node("disc", "polygon").with_input("cut", "b", Link("disc"))
    graph = graph.with_output(Link("cut"))
    assert "input 'b' is open along" in str(Evaluator().run(graph).error)


def test_a_tunnel_through_a_mirrored_half():
    graph = Graph().with_node("block", "box")
    graph = graph.with_node("half", "bisect", mesh=Link("block"), normal=[1, 0, 0])
    graph = graph.with_node("whole", "mirror", mesh=Link("half"))
    graph = graph.with_node("fine", "loop_cut", mesh=Link("whole"), cuts=2)
    middle = Expr("abs(position.x) < 0.15 and abs(position.y) < 0.1")
    graph = graph.with_node("tunnel", "bridge", mesh=Link("fine"), selection=middle, domain="face")
    mesh = evaluate(graph.with_output(Link("tunnel")))
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(8 / 9)
