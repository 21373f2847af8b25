import json

import pytest

from geomcore import MeshloomError
from nodes import load_graph, save_graph
from tests import graphs

SHEET = {"text": "<b>Näme</b>\n", "position": [-2, 3.5], "size": [80, 60]}


def with_canvas(tmp_path, **canvas):
    return graphs.write(tmp_path / "tower.mloom", graphs.tower() | {"canvas": canvas})


def test_annotations_and_their_unknown_keys_are_saved_as_they_were(tmp_path):
    canvas = {
        "frames": {"a": SHEET | {"tint": "red"}},
        "notes": {"a": SHEET},
        "reroutes": {"r": {"position": [1, 2], "inputs": [["tower", "mesh"]]}},
    }
    path = with_canvas(tmp_path, **canvas)
    save_graph(load_graph(path), path)
    assert json.loads(path.read_bytes())["canvas"] == canvas


def test_a_reroute_without_a_wire_is_dropped(tmp_path):
    idle = {"position": [0, 0], "inputs": [["tower", "distance"], ["gone", "mesh"]]}
    assert not load_graph(with_canvas(tmp_path, reroutes={"r": idle})).marks


@pytest.mark.parametrize(
    ("kind", "entry", "reason"),
    [
        ("frame", {"position": [0, 0]}, '"size" is missing'),
        ("note", SHEET | {"size": [0, 5]}, '"size" must be'),
        ("note", SHEET | {"text": 3}, '"text" must be'),
        ("reroute", {"position": [0], "inputs": []}, '"position" must be 2 numbers'),
        ("reroute", {"position": [0, 0], "inputs": ["tower"]}, '"inputs" must look like'),
    ],
)
def test_a_damaged_annotation_is_named(tmp_path, kind, entry, reason):
    with pytest.raises(MeshloomError, match=f"{kind} 'x': {reason}"):
        load_graph(with_canvas(tmp_path, **{f"{kind}s": {"x": entry}}))
