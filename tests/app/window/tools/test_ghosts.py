"""Ghosts: which meshes they are, which clicks they take, and editing a cutter through one."""

from dataclasses import replace

import pytest

from app.render.camera import Camera
from app.window.tools.ghosts.choice import guides_of, unseen_meshes
from app.window.tools.ghosts.ghost import Surface, evaluate_ghosts, ghost_at
from app.window.tools.projection import Projection
from geomcore.query import measure
from nodes import Graph, Link, evaluate
from nodes.document.scope import Scope
from nodes.evaluation.evaluator import Evaluator
from tests import oracle
from tests.app.window.drivers.tool_driver import ToolDriver


def drilled():
    graph = Graph().with_node("plate", "box", size=[2, 0.5, 2])
    graph = graph.with_node("drill", "box", size=[0.5, 3, 0.5])
    graph = graph.with_node(
        "cut", "boolean", a=Link("plate"), b=Link("drill"), operation="difference"
    )
    return graph.with_output(Link("cut"))


def test_ghosts_are_guides_and_the_ends_of_other_branches():
    graph = drilled().with_node("spare", "box").with_node("noise", "noise")
    graph = graph.with_node("moved", "transform", mesh=Link("spare")).with_node("leg", "box")
    graph = graph.with_node("all", "join", mesh=Link("cut"), mesh_2=Link("leg"))

    def unseen(shown, graph=graph):
        return {link.node for link in unseen_meshes(Scope(graph), Link(shown))}

    assert unseen("all") == {"drill", "moved"}
    assert unseen("cut") == unseen("plate") == {"drill", "moved", "leg"}
    assert unseen("all", graph.with_input("cut", "operation", "union")) == {"moved"}
    graph = graph.with_node("tube", "sweep", mesh=Link("spare"), profile=Link("leg"))
    assert set(guides_of(Scope(graph), "tube")) == {Link("spare"), Link("leg")}


@pytest.mark.parametrize("orthographic", [False, True])
def test_a_ghost_round_the_model_takes_only_clicks_clear_of_it_or_on_its_front_lines(orthographic):
    graph = Graph().with_node("cage", "box", size=[1, 1, 8]).with_node("bad", "extrude")
    graph = graph.with_node("model", "box", size=[4, 0.5, 0.5]).with_output(Link("model"))
    graph = graph.with_node("dots", "copy_to_points", mesh=Link("cage"), points=Link("model"))
    graph_run = Evaluator().start_run(graph, {}, (), {})
    found = evaluate_ghosts(graph_run, [Link("cage"), Link("bad"), Link("dots")], {}, 10**6)
    assert "not connected" in found.pop(Link("bad"))
    copies = {Link("dots"): found.pop(Link("dots"))}
    assert {len(each.instance_matrices) for each in copies[Link("dots")].look.primitives} == {8}
    camera = replace(Camera(distance=10), yaw=0, pitch=0, orthographic=orthographic)
    projection, model = Projection(camera, (1200, 1200)), [Surface(evaluate(graph))]

    def hit(place, ghosts=found):
        return ghost_at(ghosts, model, projection, tuple(projection.pixels(place)[0]))

    assert hit((0, 0, 0.25)) is None
    assert hit((0, 0.4, 4)) == hit((0.5, 0, 4)) == Link("cage")
    assert hit((0, 3, 0)) is None
    assert hit((2, 0.6, 0), copies) == Link("dots")
    if not orthographic:
        assert hit((0.5, 0, -4)) is None


def test_a_click_on_a_cutter_edits_it_and_the_hole_follows(artist):
    user = ToolDriver(artist, drilled().with_node("spare", "cone").with_node("bad", "extrude"))
    ghosts, session = user.tools.ghosts, user.window.session

    def seen():
        user.wait()
        user.qtbot.waitUntil(lambda: not ghosts.busy)
        return {link.node for link in ghosts.shown}

    assert not ghosts.busy
    user.key("Alt+G")
    assert seen() == {"drill", "spare"}
    assert "'bad'" in user.viewport.notes["ghosts"][0][0]
    user.key("Alt+G")
    assert not seen()
    assert not user.viewport.notes["ghosts"]
    user.go_to("spare")
    user.canvas.setFocus()
    user.press("G")
    user.go_to("cut")
    assert seen() == {"drill", "spare"}
    assert user.scene.nodes["spare"].pinned
    assert session.history.count() == 0

    user.pick((0.8, 0.25, 0.8))
    assert (len(user.picked.elements), session.edited) == (1, Link("cut"))
    user.point_at((0, 1.4, 0))
    assert ghosts.hovered[0] == Link("drill")
    user.pick((0, 1.4, 0))
    assert (session.shown, session.edited) == (Link("cut"), Link("drill"))
    assert user.window.selected_node == "drill"
    assert seen() == {"spare"}
    mesh = user.key("G", "X", "1", "Return")  # Half of the drill is then beside the plate.
    assert oracle.volume(mesh) == pytest.approx((4 - 0.5 * 0.25) * 0.5)
    assert measure.bounds(mesh)[1][0] == pytest.approx(1)
