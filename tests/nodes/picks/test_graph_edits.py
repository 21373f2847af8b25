"""Picks stay right when the nodes upstream are renamed, grouped, copied, bypassed or deleted."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from nodes import Expr, Graph, Link
from nodes.document.graph import free_id
from nodes.document.load import parse_graph
from nodes.document.save import graph_text
from nodes.edits import clipboard, names, wiring
from nodes.edits.annotate import CanvasSelection
from nodes.edits.grouping import group_nodes, set_input_on_callers
from nodes.edits.layout import place_unplaced_nodes
from tests.nodes.picks.marking import (
    body,
    check,
    mark,
    marked,
    near,
    outcome_of,
    pick_by,
    start,
    then,
    top,
    warnings_of,
)

ODD_IDS = ["my box", "a.b", "a/b", "50%", "%2F", "^", "^/x", "all", "open", "é 塔", "a.side"]


def right(x, y, z):
    return near(x, x.max())


def upper_walls(x, y, z):
    return (y > 0.51) & ~top(x, y, z)


@cache
def arms():
    """Two boxes and two extrusions, so that no node can be found by its type."""
    graph = start()
    graph = then(graph, "extrude_1", "extrude", selection=pick_by(top, graph))
    graph = then(
        graph, "extrude_2", "extrude", selection=Expr("normal.x > 0.9 and position.y < 0.4")
    )
    graph = graph.with_node("box_2", "box", size=[0.2, 0.2, 0.2])
    graph = then(graph, "join_1", "join", mesh_2=Link("box_2"))
    return place_unplaced_nodes(marked(graph, upper_walls))


def divided(graph):
    """Cut the larger boxes, so that the numbers in a pick cannot help it."""

    def cut(each):
        for key, node in each.nodes.items():
            if node.type == "box":
                each = each.with_input(key, "divisions", [2, 3, 2])
        return each

    graph = replace(cut(graph), groups={name: cut(each) for name, each in graph.groups.items()})
    return parse_graph(graph_text(graph).encode(), "saved", graph.folder)


def chosen(*ids):
    return CanvasSelection(frozenset(ids), frozenset())


@pytest.mark.parametrize("name", ODD_IDS)
def test_renaming(name):
    graph = names.rename_node(arms(), "extrude_1", name)
    graph = names.rename_node(graph, "box_1", f"{name} 2")
    check(divided(graph), upper_walls)
    graph, group = group_nodes(graph, [name], "group")
    graph = names.rename_node(names.rename_node(graph, group, name), name, name * 2, group)
    check(divided(graph), upper_walls)


def test_swapping_two_names():
    graph = arms()
    for old, new in [("extrude_1", "x"), ("extrude_2", "extrude_1"), ("x", "extrude_2")]:
        graph = names.rename_node(graph, old, new)
    check(divided(graph), upper_walls)


CHAIN = ["box_1", "extrude_1", "extrude_2", "join_1", "mark"]


@pytest.mark.parametrize(("first", "last"), [(a, b) for a in range(5) for b in range(a, 5)])
def test_grouping_any_run_of_nodes(first, last):
    node_type = "repeat" if first % 2 else "group"
    ids = CHAIN[first : last + 1]
    graph, made = group_nodes(arms(), ids, node_type)
    check(divided(graph), upper_walls)
    # Again inside it and around it, and then with every node renamed.
    graph, _ = group_nodes(graph, ids[-1:], "group", made)
    graph, _ = group_nodes(graph, [made], "group")
    for group, each in [(None, graph), *graph.groups.items()]:
        for key in each.nodes:
            graph = names.rename_node(graph, key, f"{key}.{group}", group)
    check(divided(graph), upper_walls)


def test_grouping_into_for_each():
    graph, _ = group_nodes(arms(), ["extrude_1", "extrude_2"], "for_each")
    check(divided(graph), upper_walls)


@pytest.mark.parametrize("grouped", [[], ["extrude_1"], ["mark"], ["box_1"]])
@pytest.mark.parametrize("paste", [False, True])
def test_a_copy_follows_its_own_nodes(grouped, paste):
    graph = group_nodes(arms(), grouped, "group")[0] if grouped else arms()
    everything = chosen(*graph.nodes)
    if paste:
        text = clipboard.copy_selection(graph, everything)
        both, made = clipboard.paste_text(graph, text, (0, 900))
    else:
        both, made = clipboard.duplicate_selection(graph, everything, (0, 900))
    (end,) = made.nodes - {source.node for source, _ in wiring.wires(both)}
    check(divided(both), upper_walls)
    check(divided(both.with_output(Link(end))), upper_walls)


def test_a_duplicate_that_is_fed_by_the_originals_follows_those():
    graph, made = clipboard.duplicate_selection(arms(), chosen("extrude_1", "mark"), (0, 900))
    assert made.nodes == {"extrude_3", "mark_2"}
    check(divided(graph.with_output(Link("mark_2"))), upper_walls)


def test_no_new_node_takes_an_id_that_a_pick_refers_to():
    before = arms()
    text = clipboard.copy_selection(before, chosen("extrude_1"))
    graph = wiring.delete_and_reconnect(before, ["extrude_1"])
    assert free_id(graph, "extrude") == "extrude_3"
    assert clipboard.paste_text(graph, text, (0, 0))[1].nodes == {"extrude_3"}
    assert clipboard.paste_text(graph, text, (0, 0), was_cut=True)[1].nodes == {"extrude_1"}
    assert warnings_of(outcome_of(names.rename_node(graph, "extrude_2", "extrude_1")))

    graph, made = group_nodes(before, ["extrude_1", "extrude_2"], "group")
    graph = graph.with_group(made, wiring.delete_and_reconnect(graph.opened(made), ["extrude_1"]))
    assert free_id(graph.opened(made), "extrude") == "extrude_3"


@pytest.mark.parametrize("ids", [["mark"], ["extrude_1", "extrude_2", "join_1", "mark"]])
def test_a_pick_becomes_an_input_of_its_group(ids):
    graph, made = group_nodes(arms(), ids, "group")
    inner = graph.groups[made].with_parameter("where", "selection")
    pick = inner.nodes["mark"].inputs["selection"]
    graph = graph.with_group(made, inner.with_input("mark", "selection", Expr("where")))
    check(divided(set_input_on_callers(graph, made, "where", pick)), upper_walls)


def tools(selection=None):
    """Extrude, inset and extrude, each on what the last has made."""
    graph = start()
    graph = then(graph, "extrude_1", "extrude", selection=selection or pick_by(top, graph))
    graph = then(graph, "inset_1", "inset", selection=Link("extrude_1", "top"))
    graph = then(graph, "extrude_2", "extrude", selection=Link("inset_1", "inner"))
    return place_unplaced_nodes(mark(graph, Link("extrude_2", "top")))


@pytest.mark.parametrize("selection", [None, Expr("normal.y > 0.9")])
@pytest.mark.parametrize("edit", [wiring.delete_and_reconnect, wiring.toggle_bypass])
@pytest.mark.parametrize(
    ("ids", "height"),
    [
        (["inset_1"], 2.5),
        (["extrude_1"], 1.5),
        (["extrude_2"], 1.5),
        (["extrude_1", "inset_1"], 1.5),
        (["extrude_1", "inset_1", "extrude_2"], 0.5),
    ],
)
def test_a_tool_is_taken_out_of_a_chain(selection, edit, ids, height):
    graph = tools(selection)
    for key in ("extrude_1", "extrude_2"):
        graph = graph.with_input(key, "distance", 1)
    graph = edit(graph, ids)
    has_rim = height == 1.5 and ids == ["extrude_2"]
    check(graph, lambda x, y, z: near(y, height) & (not has_rim or near(x, 0) & near(z, 0)))
    assert np.ptp(outcome_of(graph).mesh.positions, axis=0).tolist() == [1, height + 0.5, 1]


@pytest.mark.parametrize("edit", [wiring.delete_and_reconnect, wiring.toggle_bypass])
@pytest.mark.parametrize("node_type", ["extrude_edges", "extrude_points"])
def test_the_tops_of_edges_and_points_are_continued(edit, node_type):
    graph = then(start("grid", "grid"), "a", node_type, selection=Expr("index == 0"))
    alone = outcome_of(graph).mesh
    graph = then(graph, "b", node_type, selection=Link("a", "top"))
    assert outcome_of(edit(graph, ["a"])).mesh == alone


def test_a_deleted_selection_takes_nothing_and_warns():
    chain = tools(Expr("normal.y > 0.9"))
    turned = then(chain.with_output(Link("extrude_1")), "turn", "transform", rotate=[90, 0, 0])
    for graph in [
        wiring.delete_and_reconnect(
            chain.with_input("mark", "selection", Link("inset_1", "rim")), ["inset_1"]
        ),
        wiring.delete_nodes(chain, ["extrude_2"]).with_input("mark", "mesh", Link("inset_1")),
        # The rule would take another face after the turn.
        wiring.delete_and_reconnect(mark(turned, Link("extrude_1", "top"), "m"), ["extrude_1"]),
    ]:
        outcome = outcome_of(graph)
        hit = outcome.mesh.attributes.get("hit")
        assert hit is None or not hit.values.any()
        (warning,) = warnings_of(outcome)
        assert "is gone, so nothing is taken; pick again" in warning


@pytest.mark.parametrize("edit", [wiring.delete_and_reconnect, wiring.toggle_bypass])
def test_a_field_node_hands_its_pick_on(edit):
    graph = start()
    graph = graph.with_node("grow", "select_grow", selection=pick_by(top, graph))
    check(divided(edit(mark(graph, Link("grow", "selection")), ["grow"])), top)


def test_inserting_into_and_grouping_a_chain_of_tools():
    graph, node_id = wiring.add_node(tools(), "triangulate", (0, 0))
    graph = wiring.insert_into_wire(
        graph, node_id, Link("inset_1"), wiring.Inlet("extrude_2", "mesh")
    )
    check(graph, top)
    for ids in (["inset_1"], ["extrude_1", "inset_1"], [node_id], [node_id, "extrude_2"]):
        check(divided(group_nodes(graph, ids, "group")[0]), top)


def test_edits_that_do_not_rewrite_picks_are_right_or_warn():
    graph = arms()
    for ids in ({"extrude_1": "x"}, {"box_1": "x"}, {"box_1": "x", "box_2": "y", "extrude_1": "z"}):
        check(names.rename_nodes(graph, ids), upper_walls)
        check(divided(names.rename_nodes(graph, ids)), upper_walls, may_warn=True)
    pick = graph.nodes["mark"].inputs["selection"]
    grouped, _ = group_nodes(graph, ["box_1", "extrude_1"], "group")
    check(divided(grouped.with_input("mark", "selection", pick)), upper_walls)
    inside = Graph().with_group("g", mark(body(), pick))
    graph = replace(graph.with_output(Link("join_1")), groups=inside.groups)
    check(divided(then(graph, "use", "group", group="g")), upper_walls)
