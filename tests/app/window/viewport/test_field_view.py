"""Selecting a field node colours the mesh with it."""

import numpy as np
import pytest

from app.window.viewport.field_colors import build_field_drawable
from app.window.viewport.field_view import FieldView
from nodes import Expr, Graph, Link
from nodes.document.scope import Scope
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.field_probe import probe_field, route_to_reader, selections_before
from tests.app.window.drivers.tool_driver import ToolDriver


def painted_box():
    graph = Graph().with_node("box", "box", size=[2, 4, 6]).with_node("place", "position")
    graph = graph.with_node("parts", "separate_xyz", value=Link("place", "value"))
    graph = graph.with_node(
        "store",
        "store_attribute",
        mesh=Link("box"),
        name="height",
        value=Link("parts", "y"),
        domain="face",
    )
    return graph.with_output(Link("store"))


def probe(graph, node_id):
    scope = Scope(graph)
    graph_run = Evaluator().start_run(graph, {}, (), {}, kept=selections_before(scope, node_id))
    route = route_to_reader(scope, node_id, graph.output)
    return probe_field(graph_run, node_id, route, graph.output, "face")


def test_a_field_is_computed_where_it_is_read():
    graph = painted_box().with_node(
        "other", "displace", mesh=Link("box"), distance=Link("parts", "x")
    )
    found = probe(graph, "parts")
    assert (found.output.socket, found.domain, found.reader) == ("y", "face", "store")
    assert sorted(found.values) == [-2, 0, 0, 0, 0, 2]
    assert probe(graph, "place").values.shape == (6, 3)
    assert probe(graph.with_node("one", "value"), "one") is None


def test_an_unread_field_is_computed_on_the_edited_mesh():
    graph = painted_box().with_node("area", "face_area").with_node("number", "index")
    assert sorted(probe(graph, "area").values) == [8, 8, 12, 12, 24, 24]
    assert probe(graph, "number").values.tolist() == list(range(8))
    graph = graph.with_node("pull", "extrude", mesh=Link("box"), selection=Expr("index == 0"))
    graph = graph.with_node("grown", "select_grow", selection=Link("pull", "top"))
    assert probe(graph.with_output(Link("pull")), "grown").values.sum() == 5


def test_vectors_colour_instances_without_realising_them():
    graph = Graph().with_node("box", "box").with_node("place", "position")
    graph = graph.with_node("copies", "copy_to_points", mesh=Link("box"), points=Link("box"))
    mesh = Evaluator().run(graph.with_output(Link("copies"))).mesh
    vectors = np.array([[-2.0, 0, 2]] * 7 + [[np.nan, 0, 0]])
    (batch,) = build_field_drawable(mesh, "instance", vectors, "v", False, None, 10**6).batches
    assert batch.instance_attributes["copy_color"].tolist() == [[0, 0.5, 1]] * 7 + [[1, 0, 1]]


def test_the_view_follows_the_selected_field_node(artist):
    graph = painted_box().with_node("up", "select_direction")
    user = ToolDriver(artist, graph.with_node("lost", "attribute", name="nope"), drawn=True)
    view, viewport = user.window.findChild(FieldView), user.viewport
    viewport.frame()

    def select(*node_ids):
        user.scene.select(set(node_ids))
        user.wait()
        user.qtbot.waitUntil(lambda: not (view.job.busy or viewport.busy))
        return " ".join(text for text, _ in viewport.notes.get("field", ()))

    plain = user.pixels()
    select("parts")
    legend = viewport.drawn.legend
    assert (legend.title, legend.low, legend.high) == ("parts.y in store (faces)", -2, 2)
    assert np.abs(user.pixels() - plain).max() > 100
    user.window.session.apply(user.graph.with_input("box", "size", [2, 3, 6]), "resize")
    select("parts")
    assert viewport.drawn.legend.high == pytest.approx(1.5)
    user.window.session.history.undo()
    assert select("up") == "up: 1 of 6 faces"
    assert "no parameter or attribute 'nope'" in select("lost")
    assert select() == ""
    assert np.array_equal(user.pixels(), plain)
