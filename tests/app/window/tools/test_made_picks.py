"""What a tool made is handed to the next tool by a wire, and other picks are stored by name."""

import numpy as np
import pytest

from geomcore.query import measure
from nodes import Graph, Link, evaluate
from nodes.evaluation import graph_run
from tests.app.window.drivers.tool_driver import SHIFT, ToolDriver

TOP, FRONT = (0, 0.5, 0), (0, 0, 0.5)
BOX = Graph().with_node("box", "box")


def selections(user):
    return [node.inputs["selection"] for node in user.graph.nodes.values() if node.type != "box"]


def divide(user, count):
    user.go_to("box")
    for axis in range(3):
        user.type("divisions", str(count), axis)
    return user.wait()


def test_a_run_of_tools_stores_one_pick_and_follows_the_counts(artist):
    user = ToolDriver(artist, BOX)
    user.pick(TOP)
    user.enter("E 0.5", "I 0.2", "G X 0.1", "E 0.3")
    first, *later = selections(user)
    assert first["pick"]["names"] == ["box.+Y"]
    assert later == [Link("extrude_1", "top"), *[Link("inset_1", "inner")] * 2]

    mesh = divide(user, 3)
    assert len(user.places()) == 9
    assert {y for _, y, _ in user.places()} == {1.3}
    assert measure.signed_volumes(mesh).sum() == pytest.approx(1.5 + 0.6**2 * 0.3)
    user.key("Ctrl+Z")
    assert len(user.places()) == 3
    user.enter("Ctrl+Y I 0.05", "Ctrl+Z Ctrl+Y Ctrl+Z E 0.1")
    assert selections(user)[-1] == Link("extrude_2", "top")
    assert not any(report.warnings for report in user.window.result.outcome.reports.values())
    assert evaluate(user.graph) == user.wait()


def test_only_exactly_an_output_is_wired(artist):
    user = ToolDriver(artist, BOX)
    user.pick(TOP)
    user.enter("E 0.5")
    user.key("Alt+A")
    user.pick((0, 1, 0))
    user.enter("I 0.1")
    assert selections(user)[-1] == Link("extrude_1", "top")
    user.key("Ctrl+Z")
    user.pick(FRONT, SHIFT)
    user.enter("I 0.1")
    assert selections(user)[-1]["pick"]["count"] == 2

    # As edges, the top is its rim, which must not gain the edges inside a divided top.
    user.key("Ctrl+Z")
    user.pick((0, 1, 0))
    user.key("2")
    user.enter("B 0.1")
    divide(user, 2)
    user.go_to("bevel_1")
    assert user.window.result.outcome.watched.selection.sum() == 4 * 2


def test_a_new_loop_is_moved_and_bevelled(artist):
    user = ToolDriver(artist, BOX)
    user.key("2")
    user.pick((0.5, 0, 0.5))
    user.enter("Ctrl+Shift+R G X 0.1", "B 0.1")
    assert selections(user)[1:] == [Link("loop_cut_1", "new_edges")] * 2
    user.go_to("box")
    user.type("divisions", "3", 0)
    user.wait()
    # The strip goes round a box of 3 by 1 faces.
    assert len(user.places()) == 2 * (3 + 1)
    assert np.allclose([y for _, y, _ in user.places()], 0)


def test_inside_a_group_too(artist):
    user = ToolDriver(artist, BOX)
    user.select("box")
    user.press("Ctrl+G")
    user.window.session.enter(*user.graph.nodes)
    user.wait()
    user.pick(TOP)
    user.enter("E 0.5", "I 0.2")
    first, second = selections(user)
    assert (first["pick"]["names"], second) == (["box.+Y"], Link("extrude_1", "top"))
    divide(user, 2)
    assert len(user.places()) == 4


def test_a_long_chain_is_not_run_again_for_each_pick(artist, monkeypatch):
    graph, last = BOX, "box"
    for step in range(8):
        graph, last = graph.with_node(f"t{step}", "transform", mesh=Link(last)), f"t{step}"
    user = ToolDriver(artist, graph.with_output(Link(last)))
    user.pick(TOP)
    user.enter("E 0.5")
    ran, call = [], graph_run.call_node
    monkeypatch.setattr(graph_run, "call_node", lambda *a: ran.append(a[1].node_id) or call(*a))
    for place in (FRONT, (0.5, 0, 0)):
        user.pick(place)
        user.enter("E 0.5")
    assert set(ran) == {"extrude_1", "extrude_2", "extrude_3"}
