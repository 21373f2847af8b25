"""`meshloom eval` as a tool in a pipeline."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from app.progress import progress_bar
from geomcore import MeshloomError, read_mesh, write_mesh
from nodes import Expr, Graph, Link, evaluate, load_graph, save_graph, write_exports
from tests import graphs, oracle, shapes
from tests.wiring import chain


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graphs.write(tmp_path / "tower.mloom", graphs.tower())
    write_mesh(shapes.box(), tmp_path / "parts" / "box.obj")


def every_type():
    """Each parameter changes the result in a way of its own."""
    graph = Graph()
    kinds = "float int bool vector color selection string path mesh"
    for kind in kinds.split():
        graph = graph.with_parameter(f"a_{kind}", kind)
    graph = graph.with_node("given", "parameter", name="a_mesh")
    graph = graph.with_node("read", "import_mesh", path=Expr("a_path"))
    paint = {"selection": Expr("a_selection"), "name": Expr("a_string")}
    return chain(
        ("both", "join", {"mesh": Link("given"), "mesh_2": Link("read")}),
        ("size", "transform", {"scale": Expr("[a_float, a_int, 2 if a_bool else 1]")}),
        ("move", "transform", {"translate": Expr("a_vector")}),
        ("paint", "set_material", paint | {"base_color": Expr("a_color")}),
        graph=graph,
    )


TYPED = {
    "a_float": "0.5",
    "a_int": "3",
    "a_bool": "on",
    "a_vector": "1, 2, 3",
    "a_color": "#ff0033",
    "a_selection": "0-2,9",
    "a_string": "tin=1",
    "a_path": "parts/box.obj",
    "a_mesh": "parts/box.obj",
}


@pytest.mark.parametrize("way", ["--set", "--params"])
def test_every_type_of_parameter(call, way):
    save_graph(every_type(), "graphs/all.mloom")
    words = [f"--set={name}={text}" for name, text in TYPED.items()]
    if way == "--params":
        values = TYPED | {"a_int": 9, "a_vector": [1, 2, 3], "a_bool": True}
        values |= {"a_path": "box.obj", "a_mesh": "box.obj"}
        Path("parts/values.json").write_text(json.dumps(values), encoding="utf-16")
        words = ["--params", "parts/values.json", "--set", "a_int=3"]
    figures = json.loads(call("eval graphs/all.mloom --json", *words)[1])
    assert (figures["faces"], figures["bbox_max"]) == (12, [1.25, 3.5, 4])
    tin = figures["materials"]["tin=1"]
    assert (tin["faces"], tin["base_color"]) == (4, [1, 0, 0.2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"hight": 1}', "v.json: the graph has no parameter 'hight'; did you mean 'height'"),
        ('{"height": -1}', "v.json: parameter 'height' must be at least 0"),
        ('{"height": "1,5"}', "decimal point"),
        ('{"height": 1, "height": 2}', "appears twice"),
        ('{\n"height": 1,5}', "v.json, line 2"),
        ("[1]", "expected an object"),
    ],
)
def test_a_wrong_parameter_file(call, text, message):
    Path("v.json").write_text(text)
    status, _, errors = call("eval tower.mloom --params v.json -o out.obj")
    assert (status, Path("out.obj").exists()) == (1, False)
    assert message in errors


def test_up_axis_and_scale(call):
    assert call("eval tower.mloom -o z.obj --up Z --scale 100")[0] == 0
    assert read_mesh("z.obj").positions.max(axis=0).tolist() == [100, 100, 250]
    assert call("convert z.obj -o y.obj --from-up z --from-scale 0.01")[0] == 0
    assert read_mesh("y.obj").positions.max(axis=0).tolist() == [1, 2.5, 1]
    imported = evaluate(Graph().with_node("in", "import_mesh", path="z.obj", up="z", scale=0.01))
    assert imported == read_mesh("y.obj")
    assert call("eval tower.mloom -o z.obj --scale 0,5")[0] == 2


def exporting(**paths):
    graph = load_graph("tower.mloom")
    for node_id, path in paths.items():
        graph = graph.with_node(node_id, "export_mesh", mesh=Link("tower"), path=path)
    return graph


def test_export_nodes_write_only_when_asked(call):
    graph = exporting(a="out/a.obj", b="out/b.obj").with_input("b", "scale", Expr("height"))
    save_graph(graph.with_output(Link("a")), "graphs/tower.mloom")
    assert call("eval graphs/tower.mloom -o same.obj")[0] == 0
    assert not Path("out").exists()
    status, printed, _ = call("eval graphs/tower.mloom --exports")
    assert (status, [Path(line).name for line in printed.splitlines()]) == (0, ["a.obj", "b.obj"])
    assert Path("out/a.obj").read_bytes() == Path("same.obj").read_bytes()
    assert oracle.volume(read_mesh("out/b.obj")) == pytest.approx(12 * 2**3)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ({}, "no Export Mesh node"),
        ({"a": "a.obj", "b": "./A.obj"}, "node 'b'.*node 'a' writes too"),
        ({"a": "a.obj", "b": "parts/box.obj"}, "node 'b'.*the graph reads"),
        ({"a": "a.obj", "b": "b.py"}, "node 'b'.*not a mesh format"),
    ],
)
def test_faulty_export_nodes_write_nothing(paths, message):
    with pytest.raises(MeshloomError, match=message):
        write_exports(exporting(**paths).with_node("in", "import_mesh", path="parts/box.obj"))
    assert not Path("a.obj").exists()
    assert read_mesh("parts/box.obj") == shapes.box()


def test_watch_follows_the_graph_and_its_files_and_outlives_errors():
    graph = chain(("in", "import_mesh", {"path": "parts/box.obj"}), ("big", "transform", {}))
    save_graph(graph, "a.mloom")
    command = [sys.executable, "-m", "app", "eval", "a.mloom", "-o", "out.obj", "--watch"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=_environment()) as run:

        def after(news):
            assert news in run.stderr.readline()
            return oracle.volume(read_mesh("out.obj"))

        try:
            assert after("wrote out.obj") == pytest.approx(1)
            save_graph(graph.with_input("big", "scale", 2), "a.mloom")
            assert after("wrote") == pytest.approx(8)
            Path("parts/box.obj").write_text("f 1 2 3\n")
            assert after("error: node 'in'") == pytest.approx(8)
            box = shapes.box()
            write_mesh(box.with_positions(box.positions * np.array([3, 1, 1])), "parts/box.obj")
            assert after("wrote") == pytest.approx(24)
        finally:
            run.terminate()
        assert run.stderr.read() == ""


def _environment():
    return os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "TERM": "xterm"}


SLOW = """
from app.progress import progress_bar
with progress_bar(2, "[red]node[/]") as bar:
    bar.advance()
    input()
"""


def test_progress_shows_on_a_terminal_as_plain_text():
    ours, theirs = os.openpty()
    command = [sys.executable, "-c", SLOW]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=theirs, env=_environment()) as run:
        os.close(theirs)
        seen = b""
        while b"50%" not in seen:
            seen += os.read(ours, 4096)
        run.communicate(b"\n")
    os.close(ours)
    assert b"[red]node[/]" in seen


def test_a_pipe_gets_no_progress(capsys):
    polls = []
    with progress_bar(2, "node", polls.append) as bar:
        assert "progress" not in [thread.name for thread in threading.enumerate()]
        bar.advance()
    assert (polls, capsys.readouterr().err) == ([], "")
