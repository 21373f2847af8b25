"""`version_1_picks` and `version_1_tweaks` are frozen too: hand edits, on changed meshes."""

import json
from pathlib import Path

import pytest

from nodes import evaluate, load_graph, save_graph
from tests.compatibility.promises import figures

FOLDERS = [Path(__file__).parent / name for name in ("version_1_picks", "version_1_tweaks")]
RESULTS = [
    frozen | {"file": folder / frozen["file"]}
    for folder in FOLDERS
    for frozen in json.loads((folder / "results.json").read_bytes())
]
GRAPHS = sorted(path for folder in FOLDERS for path in folder.glob("*.mloom"))


@pytest.mark.parametrize("frozen", RESULTS, ids=lambda frozen: str(frozen["change"]))
def test_a_frozen_graph_gives_its_frozen_result_without_a_warning(frozen):
    got = figures(evaluate(load_graph(frozen["file"]).with_input(*frozen["change"])))
    assert got["counts"] == frozen["counts"]
    assert got["shape"] == pytest.approx(frozen["shape"], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("path", GRAPHS, ids=lambda path: path.stem)
def test_a_frozen_graph_opens_whole(path, tmp_path):
    (copy := tmp_path / path.name).write_bytes(path.read_bytes())
    save_graph(load_graph(copy), copy)
    assert json.loads(copy.read_bytes()) == json.loads(path.read_bytes())
