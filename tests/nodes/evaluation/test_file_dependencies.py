"""A result is made again when any file behind it changes."""

import pytest

from geomcore import write_mesh
from geomcore.scene.materials import material_named
from nodes import load_graph
from nodes.evaluation.evaluator import Evaluator
from tests import graphs, shapes

BY_NAME = {"parameters": {"file": {"type": "string"}}, "output": "read.mesh"}


def reading(tmp_path, file, depth):
    """A graph that hands a file's name down through groups, as text."""
    node = {"type": "import_mesh", "inputs": {"path": {"expr": "file"}}}
    for level in range(depth):
        graphs.write(
            tmp_path / f"{level}.mloom", graphs.tower() | BY_NAME | {"nodes": {"read": node}}
        )
        node = {"type": "group", "inputs": {"group": f"{level}.mloom", "file": {"expr": "file"}}}
    nodes = {
        "read": node,
        "after": {"type": "transform", "inputs": {"mesh": {"link": "read.mesh"}}},
    }
    document = graphs.tower() | BY_NAME | {"nodes": nodes, "output": "after.mesh"}
    graphs.write(tmp_path / "top.mloom", document)
    graph, evaluator = load_graph(tmp_path / "top.mloom"), Evaluator(1 << 24)
    return lambda: evaluator.run(graph, {"file": file})


@pytest.mark.parametrize("depth", [0, 1, 2])
def test_a_changed_material_file(tmp_path, depth):
    (tmp_path / "a.obj").write_text("mtllib m.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl a\nf 1 2 3")
    run = reading(tmp_path, "a.obj", depth)
    assert material_named(run().mesh, "a") is None
    for metallic in (1, 0.5, 0.25):
        (tmp_path / "m.mtl").write_text(f"newmtl a\nPm {metallic}")
        for cached in (False, True):
            outcome = run()
            assert material_named(outcome.mesh, "a").metallic == metallic
            assert outcome.reports["read"].cached == cached
            assert {tmp_path / "a.obj", tmp_path / "m.mtl"} <= outcome.files.keys()


@pytest.mark.parametrize("depth", [0, 1])
def test_a_buffer_that_goes_and_comes_back(tmp_path, depth):
    write_mesh(shapes.box(), tmp_path / "a.gltf")
    run = reading(tmp_path, "a.gltf", depth)
    assert run().mesh.point_count == 8
    (tmp_path / "a.bin").rename(tmp_path / "away")
    assert "a.bin" in str(run().error)
    (tmp_path / "away").rename(tmp_path / "a.bin")
    assert run().mesh.point_count == 8
