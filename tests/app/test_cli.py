import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from app import system
from geomcore import read_mesh, write_mesh
from tests import graphs, oracle, shapes


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graphs.write(tmp_path / "tower.mloom", graphs.tower())
    write_mesh(shapes.box(), tmp_path / "box.obj")


def process(line, *options, **environment):
    env = {k: v for k, v in (os.environ | environment).items() if v is not None}
    command = [sys.executable, *options, "-m", "app", *line.split()]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=100)


def test_eval_writes_each_output(call):
    assert call("eval tower.mloom -o a.obj -o deep/b.OBJ --set height=3") == (0, "", "")
    assert oracle.volume(read_mesh("a.obj")) == pytest.approx(16)
    assert read_mesh("deep/b.OBJ") == read_mesh("a.obj")


def test_eval_prints_the_figures_of_any_node(call):
    figures = json.loads(call("eval tower.mloom --node base --json")[1])
    assert (figures["faces"], figures["area"], list(figures["nodes"])) == (6, 16, ["base"])


def test_a_warning_names_its_node_and_is_not_a_failure(call, tmp_path):
    document = graphs.tower() | {"output": "crush.mesh"}
    document["nodes"]["crush"] = {
        "type": "collapse_edge",
        "inputs": {"mesh": {"link": "base.mesh"}},
    }
    graphs.write(tmp_path / "tower.mloom", document)
    status, _, errors = call("eval tower.mloom -o out.obj")
    assert status == 0
    assert errors.startswith("warning: node 'crush': skipped")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("eval gone.mloom -o out.obj", 1, "gone.mloom: there is no such file"),
        ("eval broken.mloom -o out.obj", 1, "node 'tower': .*did you mean 'distance'"),
        ("eval tower.mloom -o box.obj/out.obj", 1, "cannot be written"),
        ("eval tower.mloom -o out.obj -o out.xyz", 2, ".xyz is not a mesh format"),
        ("eval tower.mloom -o out.obj --set hight=1", 2, "did you mean 'height'"),
        ("eval tower.mloom -o out.obj --set height=1,5", 2, "decimal point"),
        ("eval tower.mloom -o out.obj --set height=-1", 2, "at least 0"),
        ("eval tower.mloom -o out.obj --set height", 2, "NAME=VALUE"),
        ("eval tower.mloom -o out.obj --node bass", 2, "did you mean 'base'"),
        ("eval", 2, "required"),
        ("evl tower.mloom", 2, "did you mean 'eval'"),
        ("gone.mloom", 1, "no such file"),
        ("convert tower.mloom -o out.obj", 2, "meshloom eval"),
        ("info gone.txt", 1, "no such file"),
        ("render box.obj -o out.jpg", 2, "must end in .png"),
        ("render box.obj -o out.png --size 0x5", 2, "800x600"),
    ],
)
def test_a_failure_says_why_and_writes_nothing(call, tmp_path, line, status, message):
    (tmp_path / "broken.mloom").write_text(graphs.tower_text("distance", "distanse"))
    before = set(tmp_path.iterdir())
    result = call(line)
    assert result[:2] == (status, "")
    assert re.search(message, result[2])
    assert set(tmp_path.iterdir()) == before


def test_convert(call):
    assert call("convert box.obj -o copy.obj")[0] == 0
    assert read_mesh("copy.obj") == shapes.box()


def test_info(call):
    figures = json.loads(call("info box.obj --json")[1])
    assert [figures[key] for key in ("points", "edges", "faces", "volume")] == pytest.approx(
        [8, 12, 6, 1]
    )
    assert re.search(r"edges +12", call("info box.obj")[1])
    assert json.loads(call("info tower.mloom --json")[1])["parameters"]["height"]["default"] == 2
    assert re.search(r"height +float, at least 0 +2\.0", call("info tower.mloom")[1])


def test_info_shows_the_validator(call, tmp_path):
    write_mesh(shapes.fin(), tmp_path / "fin.obj")
    assert "1 edge with more than two faces" in call("info fin.obj")[1]
    (problem,) = json.loads(call("info fin.obj --json")[1])["problems"]
    assert (problem["kind"], problem["first"]) == ("non_manifold_edges", [2])


def test_nodes(call):
    entries = {entry["type"]: entry for entry in json.loads(call("nodes --json")[1])}
    assert [output["name"] for output in entries["extrude"]["outputs"]] == ["mesh", "top", "side"]
    assert "cap_base" in call("nodes")[1]


def test_examples_are_copied_but_never_over_an_edit(call, tmp_path):
    assert "watchtower.mloom" in call("examples")[1]
    assert call("examples here")[0] == call("examples here")[0] == 0
    (tmp_path / "here" / "watchtower.mloom").write_text("mine")
    assert call("examples here")[0] == 1
    assert (tmp_path / "here" / "watchtower.mloom").read_text() == "mine"


def test_a_small_evaluation_loads_no_heavy_library():
    run = process("eval tower.mloom -o out.obj", "-X", "importtime")
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"PySide6", "moderngl", "numba", "PIL", "scipy"}


def test_render_needs_no_display():
    run = process("render tower.mloom -o out.png --size 200x120", DISPLAY=None)
    assert run.returncode == 0, run.stderr
    with Image.open("out.png") as image:
        pixels = np.asarray(image)
    assert pixels.shape == (120, 200, 3)
    assert pixels[55:65, 90:100].mean() > 2 * pixels[:10, :10].mean()


@pytest.mark.parametrize(
    ("line", "environment", "message"),
    [
        ("", {"DISPLAY": None}, "there is no display"),
        ("", {"QT_QPA_PLATFORM": "nonesuch"}, "the window cannot be opened"),
        ("", {"MESA_GL_VERSION_OVERRIDE": "2.1"}, "needs OpenGL 3.3"),
        ("render box.obj -o out.png", {"MESA_GL_VERSION_OVERRIDE": "2.1"}, "needs OpenGL 3.3"),
    ],
)
def test_an_unfit_machine_gets_a_plain_message(line, environment, message):
    run = process(line, **environment)
    assert run.returncode == 1
    assert message in run.stderr
    assert "Traceback" not in run.stderr


def test_a_missing_library_is_named_with_its_package(call, monkeypatch):
    monkeypatch.setitem(system.X11, "libnonesuch.so.1", "libnonesuch1")
    status, _, errors = call("")
    assert status == 1
    assert re.search(r"lacks libnonesuch\.so\.1.*\n.*apt-get install libnonesuch1", errors)
