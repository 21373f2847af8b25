"""The Solids nodes, wired in graphs with those that delete, fill and bridge."""

import pytest

from nodes import Expr, Graph, Link, evaluate
from nodes.edits.wiring import add_node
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


def mirror_of(*shifts, **inputs):
    """The outcome of mirroring unit boxes, which are moved along X and Y."""
    graph = Graph().with_node("box", "box")
    for number, (x, y) in enumerate(shifts):
        graph = graph.with_node(f"at_{number}", "transform", mesh=Link("box"), translate=[x, y, 0])
    links = dict(zip(("mesh", "mesh_2")[: len(shifts)], (Link("at_0"), Link("at_1")), strict=False))
    graph = graph.with_node("all", "join", **links)
    graph = graph.with_node("both", "mirror", mesh=Link("all"), **inputs)
    outcome = Evaluator().run(graph.with_output(Link("both")))
    return outcome.mesh, outcome.reports["both"].warnings


@pytest.mark.parametrize(
    ("shifts", "overlaps"),
    [
        ([(0, 0)], True),
        ([(-0.3, 0)], True),
        ([(2, 0), (-2, 0)], True),
        ([(0.5, 0)], False),
        ([(-0.4995, 0)], False),
        ([(2, 0), (-2, 3)], False),
    ],
)
def test_mirror_warns_only_if_its_halves_overlap(shifts, overlaps):
    assert ["'trim'" in text for text in mirror_of(*shifts)[1]] == [True] * overlaps


@pytest.mark.parametrize(("x", "volume"), [(0, 1), (0.25, 1.5), (2, 2), (-2, 2), (-0.5, 2)])
def test_a_mirror_that_the_window_adds_trims_only_what_crosses_its_plane(x, volume):
    graph, node_id = add_node(Graph(), "mirror", (0, 0))
    mesh, warnings = mirror_of((x, 0), **graph.nodes[node_id].inputs)
    assert oracle.volume(mesh) == pytest.approx(volume)
    assert not warnings
