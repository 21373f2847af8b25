"""History runs through groups, loops, switches and joins."""

import subprocess
import sys

import numpy as np
import pytest

from nodes import Expr, Link, evaluate, make_pick, save_graph
from nodes.edits import names, wiring
from nodes.edits.grouping import group_nodes, set_input_on_callers
from nodes.edits.layout import place_unplaced_nodes
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable
from tests.nodes.picks.marking import (
    body,
    centres,
    check,
    mark,
    marked,
    marked_inside,
    near,
    pick_by,
    start,
    then,
    top,
)

UP = Expr("normal.y > 0.9")


def finer(graph, node_id="box_1"):
    return graph.with_input(node_id, "divisions", [3, 2, 2])


def with_storey(graph):
    return graph.with_group("g", then(body(), "lift", "extrude", selection=UP, distance=1))


def walls(*storeys):
    return lambda x, y, z: np.isin(np.ceil(y - 0.5), storeys) & ~top(x, y, z)


@pytest.mark.parametrize("storey", [1, 2])
def test_after_one_group_used_twice_in_series(storey):
    graph = then(then(with_storey(start()), "a", "group", group="g"), "b", "group", group="g")
    check(finer(marked(graph, walls(storey))), walls(storey))


def test_inside_one_group_used_twice_in_series():
    graph = then(then(with_storey(start()), "a", "group", group="g"), "b", "group", group="g")
    for use, storey in (("a", 1), ("b", 2)):
        check(finer(marked_inside(graph, "g", [use], walls(storey))), walls(1, 2))


def side_by_side(second="box_1"):
    graph = with_storey(start().with_node("can", "cylinder", radius=0.5, height=1))
    graph = then(graph, "a", "group", group="g")
    graph = then(graph, "b", "group", group="g", mesh=Link(second))
    graph = then(graph, "move", "transform", translate=[3, 0, 0])
    return then(graph, "join", "join", mesh_2=Link("a"))


@pytest.mark.parametrize("second", ["box_1", "can"])
def test_one_group_used_side_by_side(second):
    graph = side_by_side(second)
    for rule in (
        lambda x, y, z: top(x, y, z) & (x > 2),
        lambda x, y, z: walls(1)(x, y, z) & (x < 2),
        lambda x, y, z: near(y, -0.5) & (x > 2),
    ):
        check(finer(marked(graph, rule)).with_input("can", "segments", 7), rule)
    for use in "ab":
        check(finer(marked_inside(graph, "g", [use], top)), top)
        check(finer(marked_inside(graph, "g", [use], walls(1))), walls(1))


def test_a_group_that_picks_from_its_input_is_used_on_other_meshes():
    def bottom(x, y, z):
        return near(y, -0.5)

    graph = marked_inside(side_by_side("can"), "g", ["a"], bottom)
    check(finer(graph), bottom, may_warn=True)
    check(finer(marked_inside(side_by_side(), "g", ["a"], bottom)), bottom)


def test_a_group_in_another_file(tmp_path):
    tower = then(start(), "lift", "extrude", selection=pick_by(top, start()), distance=1)
    save_graph(tower, path := tmp_path / "tower.mloom")
    graph = marked(start("use", "group", group=str(path)), walls(1))
    save_graph(finer(tower), path)
    check(graph, walls(1))


def test_picks_as_inputs_of_groups_and_field_nodes():
    def right(x, y, z):
        return near(x, 0.5)

    inner = mark(body().with_parameter("where", "selection"), Expr("where"))
    graph = start().with_group("g", inner)
    up, side = pick_by(top, graph), pick_by(right, graph)
    for node_type in ("group", "repeat", "for_each"):
        check(finer(then(graph, "use", node_type, group="g", where=up)), top)
    graph = graph.with_node("both", "combine_selections", operation="or", a=up, b=side)
    both = then(graph, "use", "group", group="g", where=Link("both", "selection"))
    check(finer(both), lambda *p: top(*p) | right(*p))
    graph = graph.with_node("grow", "select_grow", selection=up)
    check(finer(mark(graph, Link("grow", "selection"))), lambda x, y, z: y > 0)


def test_a_group_gives_its_pick_as_an_output():
    graph = then(start().with_group("g", body()), "use", "group", group="g")
    pick = pick_by(top, graph, Link("in"), ["use"])
    inner = body().with_node("same", "select_grow", selection=pick, steps=0)
    graph = graph.with_group("g", inner.with_output(Link("same", "selection"), "up"))
    check(finer(mark(graph, Link("use", "up"))), top)


def tower(rounds):
    return then(with_storey(start()), "loop", "repeat", group="g", iterations=rounds)


@pytest.mark.parametrize("rounds", [1, 2, 3, 5])
def test_after_repeat(rounds):
    def changed(rule):
        return finer(marked(tower(3), rule)).with_input("loop", "iterations", rounds)

    check(changed(top), top)
    check(changed(walls(1)), walls(1))
    check(changed(walls(1, 2, 3)), walls(*range(1, 6)))
    if rounds > 1:
        check(changed(walls(2)), walls(2))
    else:
        assert any(r.warnings for r in Evaluator().run(changed(walls(2))).reports.values())


@pytest.mark.parametrize("rounds", [1, 4])
def test_inside_repeat(rounds):
    def changed(rule):
        graph = marked_inside(tower(3), "g", ["loop"], rule)
        return finer(graph).with_input("loop", "iterations", rounds)

    check(changed(walls(1)), walls(1, 2, 3, 4))
    east = changed(lambda x, y, z: near(x, 0.5) & (y > 0.5))
    check(east, lambda x, y, z: near(x, 0.5) & (y > 0.5))


def test_a_pick_in_a_repeat_takes_what_the_last_round_left():
    graph = tower(4)
    pick = pick_by(top, graph, Link("in"), ["loop"])
    graph = graph.with_group("g", graph.groups["g"].with_input("lift", "selection", pick))
    check(finer(marked(graph, top)), lambda x, y, z: near(y, 4.5))


def test_a_pick_moves_from_a_repeat_to_its_input():
    graph = marked_inside(tower(3), "g", ["loop"], walls(1))
    inner = graph.groups["g"].with_parameter("where", "selection")
    graph = graph.with_group("g", inner.with_input("mark", "selection", Expr("where")))
    graph = set_input_on_callers(graph, "g", "where", inner.nodes["mark"].inputs["selection"])
    check(finer(graph), walls(1, 2, 3))


def row(pieces):
    graph = then(start(), "row", "array", count=3, offset=[2, 0, 0], relative=0)
    return then(with_storey(graph), "each", "for_each", group="g", pieces=pieces)


@pytest.mark.parametrize("pieces", ["island", "face", "part", "prototype"])
def test_after_for_each(pieces):
    for rule in (
        top,
        lambda x, y, z: top(x, y, z) & (np.abs(x - 2) < 1),
        lambda x, y, z: walls(1)(x, y, z) & (np.abs(x - 4) < 1),
    ):
        graph = marked(row(pieces), rule)
        check(graph.with_input("row", "count", 5), rule)
        if pieces != "face":
            check(finer(graph), rule)


@pytest.mark.parametrize("pieces", ["island", "part", "prototype"])
def test_inside_for_each(pieces):
    for rule in (top, walls(1), lambda x, y, z: near(y, -0.5)):
        graph = marked_inside(row(pieces), "g", ["each"], rule)
        check(finer(graph).with_input("row", "count", 4), rule)


@pytest.mark.parametrize("pieces", ["point", "curve", "face"])
def test_after_a_for_each_that_makes_a_source_for_each_piece(pieces):
    inner = body().with_parameter("piece", "int").with_node("box_1", "box")
    inner = then(inner, "move", "transform", mesh=Link("box_1"), translate=Expr("(2*piece, 0, 0)"))
    graph = then(start("ring", "circle" if pieces == "curve" else "grid"), "row", "array", count=3)
    graph = then(graph.with_group("g", inner), "each", "for_each", group="g", pieces=pieces)
    for rule in (top, lambda x, y, z: top(x, y, z) & (np.abs(x - 2) < 1)):
        picked = marked(graph, rule)
        check(picked.with_group("g", finer(inner)), rule)
        check(picked.with_input("row", "count", 4), rule, may_warn=rule is not top)


def test_as_many_pieces_in_another_order_give_a_warning():
    inner = body().with_node("box_1", "box").with_output(Link("box_1"))
    graph = start("plate", divisions=[2, 1, 1]).with_group("g", inner)
    graph = then(graph, "each", "for_each", group="g", pieces="face")
    graph = mark(graph, make_pick(graph, graph.output, "face", [14]))
    graph = graph.with_input("plate", "divisions", [1, 1, 2]).with_group("g", finer(inner))
    assert Evaluator().run(graph).reports["mark"].warnings


def test_switch():
    graph = then(start(), "lift", "extrude", selection=UP).with_node("can", "cylinder")
    graph = graph.with_node("which", "switch", if_true=Link("box_1"), if_false=Link("lift"))
    graph = marked(graph.with_output(Link("which")), top)
    check(finer(graph).with_input("which", "condition", False), top)
    other = graph.with_input("which", "if_true", Link("can"))
    assert "pick again" in Evaluator().run(other).reports["mark"].warnings[0]


def test_one_source_is_joined_twice():
    def rule(x, y, z):
        return top(x, y, z) & (x > 0.6)

    graph = then(start(), "left", "transform", translate=[-2, 0, 0])
    graph = then(graph, "right", "transform", mesh=Link("box_1"), translate=[2, 0, 0])
    graph = finer(marked(then(graph, "join", "join", mesh_2=Link("left")), rule))
    check(graph, rule)
    check(graph.with_input("right", "translate", [7, 0, 3]), rule)
    swapped = graph.with_input("join", "mesh", Link("left"))
    check(swapped.with_input("join", "mesh_2", Link("right")), rule)
    for side, socket in (("right", "mesh"), ("left", "mesh_2")):
        longer = graph.with_node("cut", "triangulate", mesh=Link(side))
        check(longer.with_input("join", socket, Link("cut")), rule)
        check(names.rename_node(graph, side, "other side"), rule)
        check(names.rename_nodes(graph, {side: "other side"}), rule)
        check(wiring.toggle_bypass(graph, [side]), rule if side == "left" else middle_top)
    check(wiring.delete_and_reconnect(graph, ["left"]), rule)
    check(wiring.delete_and_reconnect(graph, ["right"]), middle_top, may_warn=True)
    third = graph.with_node("third", "transform", mesh=Link("box_1"), translate=[-5, 0, 0])
    check(third.with_input("join", "mesh_3", Link("third")), rule)
    # With its branch gone, the other copy must not stand in for it in silence.
    alone = graph.with_input("join", "mesh", Link("left")).with_input("join", "mesh_2", None)
    assert Evaluator().run(alone).reports["mark"].warnings


@pytest.mark.parametrize("ids", [["left", "right"], ["join"], ["box_1", "right"], ["join", "mark"]])
def test_branches_are_told_apart_through_groups(ids):
    graph = then(start(), "left", "transform", translate=[-2, 0, 0])
    graph = then(graph, "right", "transform", mesh=Link("box_1"), translate=Expr("(far, 0, 0)"))
    graph = then(
        graph.with_parameter("far", "float", default=2), "join", "join", mesh_2=Link("left")
    )
    graph = marked(graph, lambda x, y, z: top(x, y, z) & (x > 0))
    graph, _ = group_nodes(place_unplaced_nodes(finer(graph)), ids, "group")
    check(graph, lambda x, y, z: top(x, y, z) & (x < -4), parameters={"far": -6})


def middle_top(x, y, z):
    return top(x, y, z) & (np.abs(x) < 0.6)


def test_separate_and_join_are_inserted():
    graph = finer(marked(start(), top))
    graph = graph.with_node("cut", "separate", mesh=Link("box_1"), selection=Expr("position.x > 0"))
    graph = graph.with_node("join", "join", mesh=Link("cut", "rest"), mesh_2=Link("cut"))
    check(graph.with_input("mark", "mesh", Link("join")), top)


def test_a_mesh_of_the_caller():
    graph, given = then(body(), "lift", "extrude", selection=UP), evaluate(finer(start()))
    found = pickable(Evaluator(), graph, graph.output, parameters={"mesh": given})
    graph = mark(graph, found.pick("face", np.flatnonzero(top(*centres(found.model)))))
    check(graph, top, parameters={"mesh": given})
    check(graph, top, parameters={"mesh": evaluate(start("can", "cylinder"))})


def test_no_history_reaches_an_export(tmp_path):
    graph = then(start(), "out", "export_mesh", path=str(tmp_path / "a.ply"))
    save_graph(marked(graph, top), tmp_path / "picked.mloom")
    save_graph(graph, tmp_path / "plain.mloom")
    from app.cli import main

    written = []
    for name in ("picked", "plain"):
        assert main(["eval", str(tmp_path / f"{name}.mloom"), "--exports"]) == 0
        written.append((tmp_path / "a.ply").read_bytes())
    assert written[0] == written[1]


def test_a_graph_without_picks_imports_no_history(tmp_path):
    save_graph(tower(2), path := tmp_path / "plain.mloom")
    script = (
        "import sys, nodes; from nodes.edits import names, wiring;"
        "graph = wiring.add_node(nodes.load_graph(sys.argv[1]), 'box', (0, 0))[0];"
        "nodes.evaluate(names.rename_node(graph, 'box_1', 'a'));"
        "print(*(name for name in sys.modules if name.startswith('nodes.picks.')))"
    )
    found = subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=True)
    assert {*found.stdout.split()} <= {b"nodes.picks.value", b"nodes.picks.held"}
