import json

import pytest

from geomcore import MeshloomError, write_mesh
from nodes import Graph, evaluate, load_graph, save_graph
from tests import graphs, shapes


def test_save_load_save_gives_the_same_bytes(tmp_path):
    graph = load_graph(graphs.write(tmp_path / "a.mloom", graphs.tower()))
    save_graph(graph.with_positions({"base": (1, 2.5)}), tmp_path / "b.mloom")
    save_graph(load_graph(tmp_path / "b.mloom"), tmp_path / "c.mloom")
    assert (tmp_path / "b.mloom").read_bytes() == (tmp_path / "c.mloom").read_bytes()


def test_one_edit_changes_one_line(tmp_path):
    graph = load_graph(graphs.write(tmp_path / "a.mloom", graphs.tower()))
    save_graph(graph, tmp_path / "a.mloom")
    save_graph(graph.with_input("base", "size", (3, 3, 3)), tmp_path / "b.mloom")
    before, after = ((tmp_path / f"{name}.mloom").read_text().splitlines() for name in "ab")
    assert [b.strip() for a, b in zip(before, after, strict=True) if a != b] == [
        '"size": [3, 3, 3]'
    ]


def test_what_this_version_does_not_know_is_kept(tmp_path):
    document = graphs.tower() | {"studio": {"shot": 4}, "canvas": {"grid": True}}
    document["nodes"]["odd"] = {
        "type": "from_a_plug_in",
        "inputs": {"mesh": {"link": "base.mesh"}, "ramp": {"stops": [0, 1]}, "név": "<b>é</b>"},
        "locked": True,
    }
    save_graph(load_graph(graphs.write(tmp_path / "a.mloom", document)), tmp_path / "b.mloom")
    assert json.loads((tmp_path / "b.mloom").read_bytes()) == document


def test_paths_lead_to_the_same_file_from_another_folder(tmp_path):
    write_mesh(shapes.box(), tmp_path / "meshes" / "box.obj")
    graph = Graph(folder=tmp_path).with_node("source", "import_mesh", path="meshes/box.obj")
    save_graph(graph, tmp_path / "graphs" / "a.mloom")
    moved = load_graph(tmp_path / "graphs" / "a.mloom")
    assert moved.nodes["source"].inputs["path"] == "../meshes/box.obj"
    assert evaluate(moved) == shapes.box()


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (tmp_path / "a.mloom").write_text("old")
    with pytest.raises(MeshloomError, match="JSON cannot"):
        save_graph(Graph().with_node("a", "box", size=float("nan")), tmp_path / "a.mloom")
    assert (tmp_path / "a.mloom").read_text() == "old"
