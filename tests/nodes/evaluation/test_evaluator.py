import pytest

from geomcore import MeshloomError, MeshloomWarning, write_mesh
from nodes import Expr, Graph, Link, NodeError, evaluate, load_graph
from nodes.evaluation.evaluator import Evaluator
from tests import graphs, oracle, shapes


@pytest.fixture
def tower(tmp_path):
    return load_graph(graphs.write(tmp_path / "tower.mloom", graphs.tower()))


def ran(outcome):
    return {node_id for node_id, report in outcome.reports.items() if not report.cached}


def test_parameters(tower):
    assert oracle.volume(evaluate(tower)) == pytest.approx(12)
    assert oracle.volume(evaluate(tower, parameters={"height": 3})) == pytest.approx(16)
    with pytest.raises(MeshloomError, match="did you mean 'height'"):
        evaluate(tower, {"hieght": 3})
    with pytest.raises(MeshloomError, match="'height' must be at least 0"):
        evaluate(tower, {"height": -1})


@pytest.mark.parametrize(
    ("node_type", "inputs", "message"),
    [
        ("extrood", {}, "no node type 'extrood'; did you mean 'extrude'"),
        ("extrude", {}, "input 'mesh' is not connected"),
        ("polygon", {"radios": 1}, "no input 'radios'; did you mean 'radius'"),
        ("polygon", {"sides": 2}, "'sides' must be at least 3, not 2"),
        ("polygon", {"sides": Expr("height - 2")}, "'sides' must be at least 3, not 0"),
        ("polygon", {"sides": 3.5}, "whole number"),
        ("polygon", {"sides": Expr("index")}, "must be one value"),
        ("polygon", {"radius": Expr("1 / 0")}, "finite"),
        ("polygon", {"radius": Expr("hight")}, "did you mean 'height'"),
        ("polygon", {"radius": "big"}, 'must be a number, not "big"'),
        ("polygon", {"sides": Link("base")}, "is a mesh"),
        ("extrude", {"mesh": Link("tower", "tops")}, "did you mean 'top'"),
        ("extrude", {"mesh": Link("tower", "top")}, "a mesh is needed"),
        ("extrude", {"mesh": Link("base"), "selection": Link("tower", "top")}, "does not flow"),
        ("extrude", {"mesh": Link("base"), "distance": Expr("1 / index")}, "finite.* at face 0"),
        ("split_edge", {"mesh": Link("base"), "factor": Expr("index")}, "at most 1.* at edge 11"),
        ("split_edge", {"mesh": Link("base"), "cuts": 10**12}, "over the limit"),
        ("transform", {"mesh": Link("base"), "scale": 1e200}, "coordinates beyond"),
        ("import_mesh", {"path": "gone.obj"}, "gone.obj: there is no such file"),
        ("grid", {"columns": 10**6, "rows": 10**6}, "over the limit"),
    ],
)
def test_a_fault_names_its_node_and_cause(tower, node_type, inputs, message):
    graph = tower.with_node("it", node_type, **inputs).with_node("end", "join", mesh=Link("it"))
    with pytest.raises(NodeError, match=f"node 'it': .*{message}"):
        evaluate(graph.with_output(Link("end")))


def test_a_fault_off_the_path_is_reported_but_stops_nothing(tower):
    outcome = Evaluator().run(tower.with_node("odd", "unheard_of"))
    assert outcome.mesh == evaluate(tower)
    assert "no node type" in outcome.reports["odd"].error


def test_only_what_changed_runs_again(tower):
    evaluator = Evaluator(1 << 20)
    assert ran(evaluator.run(tower)) == {"base", "tower"}
    assert ran(evaluator.run(tower, {"height": 5})) == {"tower"}
    assert ran(evaluator.run(tower)) == set()
    assert ran(evaluator.run(tower.with_input("base", "size", 3))) == {"base", "tower"}


def test_a_changed_file_is_read_again(tmp_path):
    graph, evaluator = (
        Graph(folder=tmp_path).with_node("a", "import_mesh", path="a.obj"),
        Evaluator(1 << 20),
    )
    for mesh in (shapes.box(), shapes.ell()):
        write_mesh(mesh, tmp_path / "a.obj")
        assert evaluator.run(graph).mesh == mesh


def test_the_cache_keeps_to_its_budget(tower):
    evaluator = Evaluator(50_000)
    for height in range(100):
        outcome = evaluator.run(tower, {"height": height})
        assert 0 < evaluator.cache.size <= 50_000
    assert ran(outcome) == {"tower"}


def test_a_cached_node_still_warns():
    graph = Graph().with_node("a", "polygon").with_node("b", "collapse_edge", mesh=Link("a"))
    graph = graph.with_node("c", "transform", mesh=Link("b")).with_output(Link("c"))
    evaluator = Evaluator(1 << 20)
    for _ in range(2):
        with pytest.warns(MeshloomWarning, match="node 'b': skipped 1 run"):
            evaluator.run(graph).result()


def test_a_selection_follows_its_faces_and_leaves_no_trace(tower):
    graph = tower.with_node("turn", "transform", mesh=Link("tower"), rotate=(90, 0, 0))
    graph = graph.with_node("cut", "split_edge", mesh=Link("turn"))
    graph = graph.with_node("more", "extrude", mesh=Link("cut"), selection=Link("tower", "top"))
    mesh = evaluate(graph.with_output(Link("more")))
    assert mesh.positions[:, 2].max() == pytest.approx(3.5)
    assert list(mesh.attributes) == ["uv"]


def test_a_chain_of_5000_nodes(tmp_path):
    document = graphs.tower() | {"output": "n5000.mesh"}
    document["nodes"] = {
        f"n{i}": {
            "type": "transform",
            "inputs": {"mesh": {"link": f"n{i - 1}.mesh"}, "translate": [1, 0, 0]},
        }
        for i in range(5000, 0, -1)
    } | {"n0": {"type": "box"}}
    mesh = evaluate(load_graph(graphs.write(tmp_path / "chain.mloom", document)))
    assert mesh.positions[:, 0].min() == 4999.5
