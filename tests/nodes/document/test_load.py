import json

import pytest

from geomcore import MeshloomError
from nodes import evaluate, load_graph
from tests import graphs, oracle


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "g.mloom").write_bytes(data.encode() if isinstance(data, str) else data)
        return load_graph(tmp_path / "g.mloom")

    return load


def test_the_smallest_file(load):
    text = """{"format": "meshloom-graph", "version": 1,
               "nodes": {"a": {"type": "box"}}, "output": "a.mesh"}"""
    assert oracle.volume(evaluate(load(text))) == 1


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings_and_line_ends_read_like_clean_files(load, encoding, line_end):
    text = json.dumps(graphs.tower(), indent=1).replace("base", "sóckel")
    assert load(text.replace("\n", line_end).encode(encoding)) == load(text)


def test_every_cut_is_reported(load):
    text = json.dumps(graphs.tower(), indent=1)
    for length in range(1, len(text)):
        with pytest.raises(MeshloomError, match=r"g\.mloom, line \d+.*cut off"):
            load(text[:length])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2, newer"),
        ('"version": 1', '"version": "1"', '"version" must be a number'),
        ("meshloom-graph", "other", "not a Meshloom graph"),
        ("base.mesh", "tower.mesh", "cycle: 'tower' -> 'tower'"),
        ("[2, 1, 2]", '{"link": "tower.mesh"}', "cycle: 'base' -> 'tower' -> 'base'"),
        ("base.mesh", "bass.mesh", "node 'tower': input 'mesh' links to .*did you mean 'base'"),
        ("base.mesh", "base", "node 'tower': input 'mesh': a link must look like"),
        ("tower.mesh", "spire.mesh", "no node 'spire'"),
        ('"tower": {', '"base": {', "'base' appears twice"),
        ('"inputs": {"size"', '"input": {"size"', "node 'base': .*did you mean 'inputs'"),
        ("[2, 1, 2]", "[2, NaN, 2]", "NaN is not a finite number"),
        ("[2, 1, 2]", "[2, 1, 2,]", "line 1, column .*not valid JSON"),
        ("[2, 1, 2]", "[" * 5000 + "]" * 5000, "nested"),
        ('"default": 2.0', '"default": -1', "parameter 'height': default must be at least 0"),
        ('"float"', '"flaot"', "did you mean 'float'"),
    ],
    ids=range(15),
)
def test_a_fault_names_its_cause(load, old, new, message):
    with pytest.raises(MeshloomError, match=message):
        load(graphs.tower_text(old, new))
