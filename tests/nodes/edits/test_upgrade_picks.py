"""The picks of the first release gain their history, and the model stays as it is."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from app.cli import main
from nodes import Expr, Link, evaluate, load_graph
from nodes.edits.picks import upgrade_picks
from nodes.evaluation.evaluator import Evaluator
from nodes.picks.value import has_history
from tests import version_1_picks
from tests.nodes.picks.marking import body, centres, check, mark, near, start, then, top


def old_pick(graph, rule=top):
    mesh = evaluate(graph)
    return version_1_picks.make_pick(mesh, "face", np.flatnonzero(rule(*centres(mesh))))


def holders():
    graph = start()
    pick = old_pick(graph)
    same = graph.with_node("same", "select_grow", selection=pick, steps=0)
    passed = graph.with_group("g", mark(body().with_parameter("where", "selection"), Expr("where")))
    inside = graph.with_group("g", mark(body(), pick))
    yield mark(graph, pick)
    yield mark(same, Link("same", "selection"))
    yield then(then(inside, "a", "group", group="g"), "b", "group", group="g")
    for node_type in ("group", "repeat", "for_each"):
        yield then(passed, "use", node_type, group="g", where=pick)
        yield then(inside, "use", node_type, group="g")


@pytest.mark.parametrize("graph", [*holders()])
def test_an_upgraded_pick_follows_a_turn(graph):
    evaluator = Evaluator(2**24)
    before = evaluator.run(graph).mesh
    for _ in range(2):  # The second time finds everything in the cache.
        new, count, left = upgrade_picks(graph, evaluator)
        assert (count, left) == (1, [])
    assert evaluate(new) == before
    assert upgrade_picks(new) == (new, 0, [])
    reader = next(k for k, node in new.nodes.items() if Link("box_1") in node.inputs.values())
    new = new.with_node("turn", "transform", mesh=Link("box_1"), rotate=[180, 0, 0])
    new = new.with_input(reader, "mesh", Link("turn")).with_input("box_1", "divisions", [2, 2, 3])
    check(new, lambda x, y, z: near(y, -0.5))


def test_picks_that_no_output_needs_are_upgraded():
    graph = start()
    inner = mark(body(), old_pick(graph)).with_output(Link("in"))
    graph = mark(graph, old_pick(graph)).with_output(Link("box_1")).with_group("g", inner)
    assert upgrade_picks(then(graph, "use", "group", group="g"))[1:] == (2, [])


def test_doubtful_damaged_and_unreached_picks_are_left_and_listed():
    graph = start()
    pick = old_pick(graph)
    graph = graph.with_node("twins", "join", mesh=Link("box_1"), mesh_2=Link("box_1"))
    graph = graph.with_group("idle", mark(body(), pick))
    graph = graph.with_node("doubt", "extrude", mesh=Link("twins"), selection=pick)
    damaged = {"pick": {**pick["pick"], "parts": [1]}}
    graph = graph.with_node("damaged", "extrude", mesh=Link("box_1"), selection=damaged)
    graph = graph.with_node("unwired", "extrude", selection=pick)
    new, count, left = upgrade_picks(graph)
    assert (new, count) == (graph, 0)
    assert left == [
        "node 'doubt', input 'selection': the mesh has changed; check it, and pick again",
        "node 'damaged', input 'selection': the pick is damaged; pick again",
        "node 'unwired', input 'selection': no mesh reaches it",
        "in group 'idle', node 'mark', input 'selection': no mesh reaches it",
    ]


def test_the_command_upgrades_a_released_file(tmp_path, capsys):
    shutil.copytree(Path(__file__).parents[2] / "compatibility" / "version_1", tmp_path / "old")
    old, new = tmp_path / "old" / "document.mloom", tmp_path / "new.mloom"
    assert main(["upgrade", str(old), "-o", str(new)]) == 0
    assert capsys.readouterr().out.startswith("Upgraded ")
    graph = load_graph(new)
    assert any(has_history(v) for node in graph.nodes.values() for v in node.inputs.values())
    assert evaluate(graph) == evaluate(load_graph(old))
    assert main(["upgrade", str(old), "-o", str(tmp_path / "new.obj")]) == 2
