import json
from dataclasses import replace

import numpy as np
import pytest

from geomcore import MeshloomWarning, write_mesh
from nodes import Expr, Graph, Link, NodeError, evaluate, load_graph, save_graph
from nodes.declare.registry import NODE_TYPES
from nodes.evaluation.evaluator import Evaluator
from tests import oracle, shapes
from tests.wiring import chain, from_parameter

UP = Expr("normal.y > 0.5")


def storey():
    """Raises a selection by `rise`, and hands on the new top as the selection."""
    graph = from_parameter().with_parameter("selection", "selection")
    graph = graph.with_parameter("rise", "float", default=1, min=0)
    graph = chain(
        ("up", "extrude", {"selection": Expr("selection"), "distance": Expr("rise")}), graph=graph
    )
    return graph.with_output(Link("up", "top"), "selection").with_output(
        Link("up", "side"), "walls"
    )


def on_box(*steps, **groups):
    graph = chain(("base", "box", {}), *steps)
    for name, body in ({"storey": storey()} | groups).items():
        graph = graph.with_group(name, body)
    return graph


@pytest.fixture
def calls(monkeypatch):
    """The types of the nodes whose functions were called, in order."""
    log = []
    for name, declared in NODE_TYPES.items():

        def logged(*args, _declared=declared, **inputs):
            log.append(_declared.name)
            return _declared.function(*args, **inputs)

        if name != "parameter":
            monkeypatch.setitem(NODE_TYPES.declared, name, replace(declared, function=logged))
    return log


def test_a_group_has_its_own_inputs_and_outputs():
    graph = on_box(
        ("first", "group", {"group": "storey", "selection": UP, "rise": 2}),
        ("wings", "group", {"group": "storey", "selection": Link("first", "selection")}),
        ("ribs", "extrude", {"selection": Link("first", "walls"), "individual": True}),
    )
    mesh = evaluate(graph)
    assert oracle.volume(mesh) == pytest.approx(1 + 2 + 1 + 4 * 2)
    assert list(mesh.attributes) == ["uv"]


def test_a_field_passes_into_a_group_and_is_held_to_its_range():
    graph = on_box(("g", "group", {"group": "storey", "selection": UP, "rise": Expr("index")}))
    assert oracle.volume(evaluate(graph)) == pytest.approx(1 + 2)
    with pytest.raises(NodeError, match=r"'g': in group 'storey', node 'up'.*at least 0"):
        evaluate(graph.with_input("g", "rise", Expr("index - 3")))
    with pytest.raises(NodeError, match="did you mean 'rise'"):
        evaluate(graph.with_input("g", "rize", 1))


def test_a_group_of_values_alone():
    body = Graph().with_parameter("x", "float").with_node("twice", "value", value=Expr("2 * x"))
    graph = on_box(
        ("up", "extrude", {"selection": UP}), double=body.with_output(Link("twice", "value"), "y")
    )
    graph = graph.with_node("g", "group", group="double", x=Expr("position.y"))
    assert oracle.volume(
        evaluate(graph.with_input("up", "distance", Link("g", "y")))
    ) == pytest.approx(2)


def test_groups_nest_and_come_from_other_files(tmp_path):
    twice = chain(
        ("a", "group", {"group": "storey", "selection": UP}),
        ("b", "group", {"group": "storey", "selection": Link("a", "selection")}),
        graph=from_parameter(),
    )
    save_graph(twice.with_group("storey", storey()), tmp_path / "lib" / "twice.mloom")
    graph = on_box(
        ("whole", "group", {"group": "lib/twice.mloom"}),
        ("part", "group", {"group": "lib/twice.mloom#storey", "selection": UP, "rise": 0.5}),
    )
    save_graph(replace(graph, folder=tmp_path), tmp_path / "elsewhere" / "main.mloom")
    graph = load_graph(tmp_path / "elsewhere" / "main.mloom")
    assert graph.nodes["part"].inputs["group"] == "../lib/twice.mloom#storey"
    assert oracle.volume(evaluate(graph)) == pytest.approx(3.5)
    save_graph(graph, tmp_path / "elsewhere" / "again.mloom")
    assert len({path.read_bytes() for path in (tmp_path / "elsewhere").iterdir()}) == 1


def test_a_change_to_a_groups_file_or_to_its_mesh_is_noticed(tmp_path):
    library = Graph(folder=tmp_path).with_node("read", "import_mesh", path="a.obj")
    graph, evaluator = (
        Graph(folder=tmp_path).with_node("g", "group", group="lib.mloom"),
        Evaluator(1 << 24),
    )
    save_graph(library, tmp_path / "lib.mloom")
    for mesh in (shapes.box(), shapes.ell()):
        write_mesh(mesh, tmp_path / "a.obj")
        assert evaluator.run(graph).mesh == mesh
    save_graph(Graph().with_node("flat", "polygon", sides=9), tmp_path / "lib.mloom")
    assert evaluator.run(graph).mesh.point_count == 9


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("story", "did you mean 'storey'"),
        ("gone.mloom", "no such file"),
        ("", "no group is chosen"),
        ("ping", "uses itself"),
    ],
)
def test_a_wrong_group_is_named(reference, message):
    loops = {
        a: chain(("g", "group", {"group": b}), graph=from_parameter())
        for a, b in (("ping", "pong"), ("pong", "ping"))
    }
    with pytest.raises(NodeError, match=message):
        evaluate(on_box(("g", "group", {"group": reference}), **loops))


def test_a_file_cannot_use_itself(tmp_path):
    save_graph(
        Graph(folder=tmp_path).with_node("g", "group", group="me.mloom"), tmp_path / "me.mloom"
    )
    with pytest.raises(NodeError, match="uses itself"):
        evaluate(load_graph(tmp_path / "me.mloom"))


@pytest.mark.parametrize("iterations", [0, 1, 5])
def test_repeat_feeds_meshes_and_selections_back(iterations):
    graph = on_box(
        ("r", "repeat", {"group": "storey", "selection": UP, "iterations": iterations}),
        ("tip", "collapse_edge", {"selection": Link("r", "selection")}),
    )
    if not iterations:  # The selection is then the expression itself, read on the edges.
        graph = graph.with_output(Link("r"))
    assert oracle.volume(evaluate(graph)) == pytest.approx(iterations + 1 / 3 if iterations else 1)


def test_repeat_counts_and_feeds_values_back():
    body = Graph().with_parameter("total", "int").with_parameter("iteration", "int")
    body = body.with_node("add", "math", a=Expr("total"), b=Expr("iteration"))
    graph = (
        Graph()
        .with_node("flat", "polygon")
        .with_group("sum", body.with_output(Link("add", "value"), "total"))
    )
    graph = graph.with_node("r", "repeat", group="sum", iterations=101, total=3)
    assert evaluate(graph.with_input("flat", "sides", Link("r", "total"))).point_count == 3 + 5050


def test_repeat_names_the_round_that_fails_and_has_a_limit():
    body = (
        Graph()
        .with_parameter("iteration", "int")
        .with_node("flat", "polygon", sides=Expr("5 - iteration"))
    )
    graph = (
        Graph().with_node("r", "repeat", group="shrink", iterations=9).with_group("shrink", body)
    )
    with pytest.raises(NodeError, match="iteration 3: in group 'shrink', node 'flat'"):
        evaluate(graph)
    with pytest.raises(NodeError, match="MESHLOOM_MAX_ROUNDS"):
        evaluate(graph.with_input("r", "iterations", 10**9))


def test_a_warning_in_a_loop_is_given_once():
    body = chain(("crush", "collapse_edge", {}), graph=from_parameter())
    with pytest.warns(MeshloomWarning, match="node 'r': in group 'crush', node 'crush'") as caught:
        evaluate(on_box(("r", "repeat", {"group": "crush"}), crush=body))
    assert len(caught) == 1


@pytest.mark.parametrize(("pieces", "count"), [("island", 2), ("face", 12), ("point", 16)])
def test_for_each_numbers_its_pieces(pieces, count):
    body = from_parameter().with_parameter("piece", "int")
    body = chain(("tag", "store_attribute", {"value": Expr("piece")}), graph=body)
    graph = on_box(
        ("two", "join", {"mesh_2": Link("base")}),
        ("each", "for_each", {"group": "tag", "pieces": pieces}),
        tag=body,
    )
    mesh = evaluate(graph)
    assert np.unique(mesh.attribute("weight").values).tolist() == list(range(count))
    assert mesh.face_count == (0 if pieces == "point" else 12)
    assert "uv" in mesh.attributes


def test_for_each_joins_selections_too():
    graph = on_box(
        ("each", "for_each", {"group": "storey", "pieces": "face", "rise": 2}),
        ("more", "extrude", {"selection": Link("each", "selection")}),
    )
    assert oracle.volume(evaluate(graph)) == pytest.approx(6 * 3)
    assert evaluate(graph.with_input("each", "mesh", None)).point_count == 0


def test_a_switch_evaluates_only_the_chosen_branch(calls):
    graph = Graph().with_node("base", "box").with_node("huge", "grid", rows=10**9)
    graph = graph.with_node("faces", "statistics", mesh=Link("base"), domain="face")
    graph = graph.with_node("many", "compare", a=Link("faces", "count"), b=5)
    inputs = {
        "condition": Link("many", "selection"),
        "if_true": Link("base"),
        "if_false": Link("huge"),
    }
    graph = graph.with_node("pick", "switch", **inputs).with_output(Link("pick"))
    assert evaluate(graph) == shapes.box()
    assert calls == ["box", "statistics", "compare", "switch"]
    assert evaluate(graph.with_input("huge", "rows", -1)) == shapes.box()
    with pytest.raises(NodeError, match="'huge'"):
        evaluate(graph.with_input("many", "b", 6))


def test_a_value_switch_is_lazy_too_unless_it_differs_by_element(calls):
    graph = on_box(("up", "extrude", {"individual": True})).with_node("other", "math", a=1)
    graph = graph.with_node("pick", "switch_value", if_true=3, if_false=Link("other", "value"))
    graph = graph.with_input("up", "distance", Link("pick", "value"))
    assert oracle.volume(evaluate(graph)) == pytest.approx(1 + 6 * 3)
    assert "math" not in calls
    assert oracle.volume(evaluate(graph.with_input("pick", "condition", UP))) == pytest.approx(
        1 + 3 + 5 * 2
    )


def test_a_change_recomputes_only_what_lies_downstream(calls):
    inner = chain(
        ("cut", "split_edge", {}),
        ("spin", "transform", {"rotate": Expr("[0, turn, 0]")}),
        graph=from_parameter().with_parameter("turn", "float"),
    )
    graph = on_box(
        ("rough", "poke", {}),
        ("g", "group", {"group": "inner"}),
        ("r", "repeat", {"group": "storey", "selection": UP}),
        ("all", "join", {}),
        inner=inner,
    )
    graph = graph.with_node("bumps", "noise").with_input("rough", "offset", Link("bumps", "value"))
    graph = graph.with_node("floor", "grid").with_input("all", "mesh_2", Link("floor"))
    evaluator = Evaluator(1 << 26)

    def calls_for(changed):
        calls.clear()
        mesh, made = evaluator.run(changed).result(), sorted(calls)
        assert mesh == evaluate(changed)
        return made

    after_group = ["extrude"] * 3 + ["group", "join", "repeat", "transform"]
    assert calls_for(graph) == sorted([*after_group, "box", "grid", "noise", "poke", "split_edge"])
    assert calls_for(graph) == []
    assert calls_for(graph.with_input("floor", "rows", 9)) == ["grid", "join"]
    assert calls_for(graph.with_input("r", "iterations", 4)) == ["extrude", "join", "repeat"]
    assert calls_for(graph.with_input("g", "turn", 10)) == after_group
    assert calls_for(graph.with_input("bumps", "seed", 1)) == sorted(
        [*after_group, "noise", "poke", "split_edge"]
    )


def test_the_file_format_of_groups(tmp_path):
    save_graph(on_box(), tmp_path / "a.mloom")
    entry = json.loads((tmp_path / "a.mloom").read_text())["groups"]["storey"]
    assert (entry["output"], entry["outputs"]) == (
        "up.mesh",
        {"selection": "up.top", "walls": "up.side"},
    )
    assert entry["parameters"]["mesh"] == {"type": "mesh"}
