import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from app.examples import FIRST_EXAMPLE
from app.window.shell.dialogs import Button
from geomcore import read_mesh, write_mesh
from nodes import Link, load_graph
from tests import graphs, shapes


def test_opens_on_the_example_and_later_on_the_last_graph(artist, tmp_path):
    assert artist.graph == load_graph(FIRST_EXAMPLE)
    assert artist.window.session.path is None
    artist.window.files.open(graphs.write(tmp_path / "tower.mloom", graphs.tower()))
    artist.press("Ctrl+N")
    artist.window.files.start(None)
    assert artist.window.session.name == "tower.mloom"


def test_a_failed_open_leaves_the_graph_and_its_history_alone(tower, tmp_path):
    tower.type("height", "3")
    before = tower.graph
    (tmp_path / "cut.mloom").write_text(graphs.tower_text()[:90])
    with tower.answering("cut.mloom"):
        tower.press("Ctrl+O")
    assert "cut off" in tower.dismiss()
    assert tower.graph is before
    assert tower.window.session.history.canUndo()


def test_an_unknown_node_is_a_placeholder_and_is_saved_whole(artist, tmp_path):
    document = graphs.tower()
    document["nodes"]["base"] = {"type": "<b>lathe</b>", "inputs": {"ramp": {"stops": [0, 1]}}}
    document["nodes"]["tower"]["inputs"]["mesh"] = {"link": "base.shell"}
    artist.window.files.open(graphs.write(tmp_path / "odd.mloom", document))
    assert artist.wait() is None
    assert list(artist.scene.nodes["base"].ports.outputs) == ["shell"]
    assert "&lt;b&gt;" in artist.scene.nodes["base"].toolTip()
    artist.select("base")
    artist.press("Ctrl+S")
    saved = json.loads((tmp_path / "odd.mloom").read_text())
    assert saved.pop("canvas")
    assert saved == document


def test_a_mesh_opens_as_a_graph_that_never_saves_over_it(artist, tmp_path):
    write_mesh(shapes.ell(), tmp_path / "ell.obj")
    artist.window.files.open(tmp_path / "ell.obj")
    assert artist.wait() == shapes.ell()
    (tmp_path / "graphs").mkdir()
    with artist.answering("graphs/ell.v2"):
        artist.press("Ctrl+S")
    assert load_graph("graphs/ell.v2.mloom").nodes["source"].inputs["path"] == "../ell.obj"
    assert artist.wait() == shapes.ell()


@pytest.mark.parametrize(
    ("answer", "nodes_left", "saved_height"),
    [(Button.Cancel, 2, 2), (Button.Discard, 0, 2), (Button.Save, 0, 3)],
)
def test_unsaved_work_is_asked_about(tower, answer, nodes_left, saved_height):
    tower.type("height", "3", finish=False)
    with tower.answering(answer):
        tower.press("Ctrl+N")
    assert len(tower.graph.nodes) == nodes_left
    assert load_graph("tower.mloom").parameters["height"].default == saved_height


def test_a_failed_save_keeps_the_window_open(tower, tmp_path):
    tower.type("height", "3")
    (tmp_path / "tower.mloom").unlink()
    (tmp_path / "tower.mloom").mkdir()
    with tower.answering(Button.Save):
        assert not tower.window.close()
    assert "could not be saved" in tower.dismiss()
    assert tower.window.isWindowModified()


def test_a_failing_graph_exports_nothing(tower, tmp_path):
    tower.select("tower")
    tower.type("distance", "nonesuch")
    with tower.answering("out.obj"):
        tower.press("Ctrl+Alt+E")
    assert "node 'tower'" in tower.dismiss()
    assert not (tmp_path / "out.obj").exists()


@pytest.mark.parametrize("works", [True, False])
def test_closing_waits_for_an_export_and_stays_if_it_fails(tower, tmp_path, works):
    graph = tower.graph if works else tower.graph.with_input("base", "size", -1)
    tower.window.worker.export(graph, tmp_path / "out.obj")
    assert not tower.window.close()
    if works:
        tower.qtbot.waitUntil(lambda: not tower.window.isVisible())
    else:
        assert "could not be exported" in tower.dismiss()
        assert tower.window.isVisible()
    assert (tmp_path / "out.obj").exists() == works


def test_an_export_name_with_a_dot_gets_the_extension(tower, tmp_path):
    with tower.answering("tower.v2"):
        tower.press("Ctrl+Alt+E")
    tower.qtbot.waitUntil(lambda: not tower.window.worker.exports_pending)
    assert (tmp_path / "tower.v2.obj").exists()


def test_export_options_give_the_bytes_of_the_command_line(tower, tmp_path, call):
    def set_options(dialog):
        QTest.keyClick(dialog.up, Qt.Key.Key_Down)
        dialog.scale.selectAll()
        QTest.keyClicks(dialog.scale, "100")

    with tower.answering(set_options, "out.obj"):
        tower.press("Ctrl+Alt+E")
    tower.qtbot.waitUntil(lambda: not tower.window.worker.exports_pending)
    assert call("eval tower.mloom -o cli/out.obj --up z --scale 100")[0] == 0
    assert (tmp_path / "out.obj").read_bytes() == (tmp_path / "cli/out.obj").read_bytes()


def test_gpu_instancing_is_offered_for_gltf(tower, tmp_path, call):
    def set_options(dialog):
        assert not dialog.gpu_instancing.isEnabled()
        dialog.filterSelected.emit(next(text for text in dialog.nameFilters() if ".glb" in text))
        dialog.gpu_instancing.click()

    graph = tower.graph.with_node("row", "array", mesh=Link("tower"), count=3)
    tower.window.session.apply(graph.with_output(Link("row")), "add row")
    tower.wait()
    with tower.answering(set_options, "out.glb"):
        tower.press("Ctrl+Alt+E")
    tower.qtbot.waitUntil(lambda: not tower.window.worker.exports_pending)
    assert call("convert out.glb -o cli.glb --gpu-instancing")[0] == 0
    for name in ("out.glb", "cli.glb"):
        assert b"EXT_mesh_gpu_instancing" in (tmp_path / name).read_bytes()


def test_an_export_node_writes_on_request(tower, tmp_path):
    graph = tower.graph.with_node("file", "export_mesh", mesh=Link("tower"), path="out.obj")
    tower.window.session.apply(graph.with_output(Link("file")), "add file")
    mesh = tower.wait()
    assert not (tmp_path / "out.obj").exists()
    tower.press("Ctrl+Shift+E")
    tower.qtbot.waitUntil(lambda: not tower.window.worker.exports_pending)
    assert read_mesh(tmp_path / "out.obj") == mesh
