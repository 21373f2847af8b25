"""Edits that only rearrange a graph leave its model as it is."""

import random
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path

import pytest

import resources
from geomcore import MeshloomError
from nodes import Expr, Graph, Link, evaluate, load_graph
from nodes.document.graph import upstream_first
from nodes.document.load import parse_graph
from nodes.document.save import graph_text
from nodes.edits import clipboard, names, wiring
from nodes.edits.annotate import CanvasSelection
from nodes.edits.auto_layout import lay_out_selection
from nodes.edits.grouping import group_nodes
from nodes.edits.layout import node_box, place_unplaced_nodes, ports_of

EXAMPLES = ["anemone", "crate", "island", "watchtower"]
_SMALL = {"rounds": 1, "detail": 16}


@cache
def example(name):
    graph = place_unplaced_nodes(
        load_graph(Path(resources.__file__).parent / "examples" / f"{name}.mloom")
    )
    if name == "anemone":
        graph = graph.with_input("round", "levels", 1)
    for small in _SMALL.keys() & graph.parameters.keys():
        graph = graph.with_default(small, _SMALL[small])
    return graph, evaluate(graph)


def reloaded(graph):
    return parse_graph(graph_text(graph).encode(), "saved", graph.folder)


def everything(graph):
    return CanvasSelection(frozenset(graph.nodes), frozenset(graph.marks))


def some_nodes(graph, rng):
    """Two at random, and all that lie between them."""
    ends = rng.sample(list(graph.nodes), min(2, len(graph.nodes)))
    return wiring.downstream(graph, ends) & set(upstream_first(graph, ends))


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("node_type", ["group", "repeat"])
def test_grouping_keeps_the_model(name, node_type):
    (graph, mesh), rng, made = example(name), random.Random(1), 0
    while made < 4:
        chosen = some_nodes(graph, rng)
        entering = [s for s, t in wiring.wires(graph) if t.node in chosen and s.node not in chosen]
        if node_type == "repeat" and not any(link.socket == "mesh" for link in entering):
            continue
        result, node_id = group_nodes(graph, chosen, node_type)
        made += 1
        assert node_id in result.nodes
        assert not chosen & result.nodes.keys()
        assert evaluate(reloaded(result)) == mesh, sorted(chosen)


@pytest.mark.parametrize("name", EXAMPLES)
def test_groups_of_groups_keep_the_model_and_its_parameters(name):
    (graph, mesh), rng = example(name), random.Random(2)
    first, parameter = next((k, p) for k, p in graph.parameters.items() if p.socket.kind == "float")
    changed = {first: parameter.default * 0.9}
    other = evaluate(graph, parameters=changed)
    for _ in range(4):
        graph, _ = group_nodes(graph, some_nodes(graph, rng), "group")
    graph, _ = group_nodes(graph, graph.nodes, "group")
    assert len(graph.nodes) == 1
    assert evaluate(graph) == mesh
    assert evaluate(graph, parameters=changed) == other != mesh


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_copy_makes_the_same_model_in_a_new_graph_and_beside_the_original(name):
    graph, mesh = example(name)
    text = clipboard.copy_selection(graph, everything(graph))
    assert evaluate(clipboard.paste_text(Graph(), text, (0, 0))[0]) == mesh

    twice, chosen = clipboard.paste_text(graph, text, (0, 900))
    assert (twice.parameters, twice.groups) == (graph.parameters, graph.groups)
    (end,) = chosen.nodes - {source.node for source, _ in wiring.wires(twice)}
    assert twice.output == graph.output
    assert evaluate(twice.without_nodes(graph.nodes).with_output(Link(end))) == mesh


@pytest.mark.parametrize("name", EXAMPLES)
def test_renaming_and_laying_out_keep_the_model(name):
    graph, mesh = example(name)
    graph = replace(graph, marks={})  # Frames would hold all the nodes once they are piled up.
    for node_id in list(graph.nodes):
        graph = names.rename_node(graph, node_id, f"<b>{node_id}.x")
    graph = reloaded(
        lay_out_selection(
            graph.with_positions(dict.fromkeys(graph.nodes, (0, 0))), CanvasSelection()
        )
    )
    assert evaluate(graph) == mesh
    for source, target in wiring.wires(graph):
        assert graph.positions[source.node][0] < graph.positions[target.node][0]
    ports = ports_of(graph)
    for a, b in combinations([node_box(graph, key, ports) for key in graph.nodes], 2):
        assert abs(a.x - b.x) > a.width or a.y + a.height < b.y or b.y + b.height < a.y


def test_for_each_around_a_single_island_keeps_the_model():
    graph, mesh = example("watchtower")
    result, _ = group_nodes(graph, ["plinth", "batter", "shaft"], "for_each")
    assert evaluate(result) == mesh


def test_a_gap_in_the_selection_is_refused():
    with pytest.raises(MeshloomError, match="batter lies between"):
        group_nodes(example("watchtower")[0], ["plinth", "shaft"], "group")


def cube_of(size, kind="float"):
    graph = Graph().with_parameter("side", kind, default=size)
    return place_unplaced_nodes(graph.with_node("cube", "box", size=Expr("side")))


def test_pasting_keeps_apart_a_parameter_and_a_group_that_only_share_a_name():
    source, _ = group_nodes(cube_of(2.5), ["cube"], "group")
    target, _ = group_nodes(cube_of(3, "int"), ["cube"], "group")
    graph, chosen = clipboard.paste_text(
        target, clipboard.copy_selection(source, everything(source)), (0, 0)
    )
    assert evaluate(graph).positions.max() == 1.5
    assert evaluate(graph.with_output(Link(*chosen.nodes))).positions.max() == 1.25


def test_a_pasted_path_leads_to_the_same_file(tmp_path):
    source = place_unplaced_nodes(
        Graph(folder=tmp_path / "a").with_node("in", "import_mesh", path="m.obj")
    )
    text = clipboard.copy_selection(source, everything(source))
    graph, _ = clipboard.paste_text(Graph(folder=tmp_path), text, (0, 0))
    assert graph.nodes["in"].inputs["path"] == "a/m.obj"
