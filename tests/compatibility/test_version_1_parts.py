"""The files in `version_1_parts` are frozen too: the nodes for parts and for chosen instances."""

import json
from pathlib import Path

import pytest

from geomcore.scene.tables import part_tree
from nodes import Link, evaluate, load_graph, save_graph
from tests.compatibility.promises import figures

FROZEN = Path(__file__).parent / "version_1_parts"
RESULTS = json.loads((FROZEN / "results.json").read_bytes())


@pytest.mark.parametrize("case", RESULTS)
def test_a_frozen_graph_gives_its_frozen_result(case):
    file, node_id = case.split("#")
    mesh, frozen = evaluate(load_graph(FROZEN / file).with_output(Link(node_id))), RESULTS[case]
    got, tree = figures(mesh), part_tree(mesh)
    assert (got["counts"], mesh.count("instance")) == (frozen["counts"], frozen["instances"])
    assert got["attributes"].items() >= frozen["attributes"].items()
    assert got["shape"] == pytest.approx(frozen["shape"], rel=1e-6, abs=1e-6)
    kept = {name: got["detail"][name] for name in frozen["detail"]}
    assert kept == pytest.approx(frozen["detail"], rel=1e-4, abs=1e-4)
    assert tree.keys() == frozen["parts"].keys()
    for name, part in frozen["parts"].items():
        assert (tree[name].parent, tree[name].data) == (part["parent"], part["data"])
        assert tree[name].frame == pytest.approx(part["frame"], abs=1e-9)


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*.mloom")), ids=lambda path: path.stem)
def test_a_frozen_graph_opens_whole(path, tmp_path):
    (copy := tmp_path / path.name).write_bytes(path.read_bytes())
    save_graph(load_graph(copy), copy)
    assert json.loads(copy.read_bytes()) == json.loads(path.read_bytes())
