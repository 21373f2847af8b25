"""The files in `version_1` are frozen: a later release passes them as they are.

Only a result that is shown to be wrong may be corrected. New node types get new files.
"""

import json
from pathlib import Path

import pytest

from nodes import Link, evaluate, load_graph, save_graph
from nodes.declare.registry import NODE_TYPES
from tests.compatibility.promises import figures, surface

FROZEN = Path(__file__).parent / "version_1"
RESULTS = json.loads((FROZEN / "results.json").read_bytes())
GRAPHS = sorted(FROZEN.glob("*.mloom"))

#: They leave choices to a library or to rounding, so only their shape is promised, to this share.
FREE = {
    **dict.fromkeys(("boolean", "convex_hull", "fill", "offset", "patch", "unwrap_uv"), 1e-6),
    **dict.fromkeys(("import_svg", "text"), 1e-3),
    **dict.fromkeys(("decimate", "remesh"), 0.05),
}


# One graph mirrors a solid that lies on both sides of the plane.
@pytest.mark.filterwarnings("ignore:node 'mirror'. the halves overlap")
@pytest.mark.parametrize("case", RESULTS)
def test_a_frozen_graph_gives_its_frozen_result(case):
    file, node_id = case.split("#")
    got, frozen = (
        figures(evaluate(load_graph(FROZEN / file).with_output(Link(node_id)))),
        RESULTS[case],
    )
    assert got["attributes"].items() >= frozen["attributes"].items()
    assert got["shape"] == pytest.approx(
        frozen["shape"], rel=FREE.get(node_id, 1e-6), abs=FREE.get(node_id, 1e-6)
    )
    if node_id not in FREE:
        assert got["counts"] == frozen["counts"]
        kept = {name: got["detail"][name] for name in frozen["detail"]}
        assert kept == pytest.approx(frozen["detail"], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("path", GRAPHS, ids=lambda path: path.stem)
def test_a_frozen_graph_opens_whole(path, tmp_path):
    (copy := tmp_path / path.name).write_bytes(path.read_bytes())
    save_graph(load_graph(copy), copy)
    assert json.loads(copy.read_bytes()) == json.loads(path.read_bytes())


def test_every_node_type_is_in_a_frozen_graph():
    graphs = [load_graph(path) for path in FROZEN.parent.glob("*/*.mloom")]
    used = {node.type for graph in graphs for node in graph.nodes.values()}
    built_in = (n for n, t in NODE_TYPES.items() if t.function.__module__.startswith("nodes."))
    assert not set(built_in) - used


def test_nothing_public_has_gone():
    frozen = (FROZEN / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert not set(frozen) - set(surface())
