"""What surrounds the panels: recent files, drops, reloading, the start screen, help and docks."""

import os
import subprocess
import sys

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.main_window import MainWindow
from app.window.shell.dialogs import Button
from app.window.shell.shortcut_sheet import ShortcutSheet
from geomcore import write_mesh
from nodes import load_graph
from tests import graphs, shapes

LEFT = Qt.MouseButton.LeftButton


def drop(artist, widget, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    place, handle = widget.mapTo(artist.window, QPoint(30, 60)), artist.window.windowHandle()
    rest = Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(handle, QDragEnterEvent(QPointF(place), *rest))
    QApplication.sendEvent(handle, QDropEvent(QPointF(place), *rest))
    QApplication.processEvents()


def test_a_dropped_mesh_is_imported_and_read_again_when_it_changes(tower, tmp_path):
    write_mesh(shapes.ell(), tmp_path / "a.obj")
    drop(tower, tower.canvas, tmp_path / "a.obj")
    assert tower.wait() == shapes.ell()
    assert len(tower.graph.nodes) == 3
    write_mesh(shapes.box(), tmp_path / "a.obj")
    tower.qtbot.waitUntil(lambda: tower.window.result.outcome.mesh == shapes.box(), timeout=30_000)


def test_a_dropped_graph_opens_and_becomes_a_recent_file(artist, tmp_path):
    drop(artist, artist.window.viewport, graphs.write(tmp_path / "a & b.mloom", graphs.tower()))
    assert artist.window.session.name == "a & b.mloom"
    artist.press("Ctrl+N")
    recent = artist.window.menus["File"].findChild(type(artist.window.menus["File"]))
    recent.popup(QPoint(50, 50))
    (entry,) = recent.actions()
    assert entry.text().endswith("a && b.mloom")
    QTest.mouseClick(recent, LEFT, pos=recent.actionGeometry(entry).center())
    assert artist.wait().face_count == 10


def test_the_start_screen_opens_an_example(tower):
    tower.press("Ctrl+Shift+O")
    view = QApplication.activeModalWidget().examples
    (crate,) = view.findItems("Crate", Qt.MatchFlag.MatchExactly)
    assert not crate.icon().pixmap(64).isNull()
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualItemRect(crate).center())
    assert (tower.window.session.name, tower.window.session.path) == ("crate", None)


def test_the_shortcut_sheet_is_searchable(artist):
    artist.press("F1")
    sheet = artist.window.findChild(ShortcutSheet)
    QTest.keyClicks(sheet.search, "export")
    rows = sheet.tree.findItems("Ctrl", Qt.MatchFlag.MatchContains | Qt.MatchFlag.MatchRecursive)
    assert [row.text(0) for row in rows if not row.isHidden()] == ["Ctrl+Alt+E", "Ctrl+Shift+E"]
    sheet.close()


def test_no_two_commands_share_their_keys(artist):
    seen = set()
    for action in artist.window.findChildren(type(artist.window.toolbar.toggleViewAction())):
        anywhere = action.shortcutContext() == Qt.ShortcutContext.WindowShortcut
        panels = [artist.window.viewport, artist.canvas]
        places = panels if anywhere else [p for p in panels if p in action.associatedObjects()]
        keys = {(key.toString(), place) for key in action.shortcuts() for place in places}
        assert not keys & seen, action.text()
        seen |= keys


def test_docks_are_remembered(artist, settings):
    artist.window.addDockWidget(
        Qt.DockWidgetArea.LeftDockWidgetArea, artist.window.docks["Inspector"]
    )
    artist.window.close()
    again = MainWindow(settings)
    with artist.qtbot.waitExposed(again):
        again.show()
    assert again.dockWidgetArea(again.docks["Inspector"]) == Qt.DockWidgetArea.LeftDockWidgetArea
    again.close()
    again.deleteLater()


EDIT_AND_HANG = """
import sys
from pathlib import Path
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
from app.window.main_window import MainWindow

application = QApplication([])
window = MainWindow(QSettings(sys.argv[1], QSettings.Format.IniFormat))
window.show()
window.start(Path("tower.mloom"))
window.session.apply(window.session.graph.with_node("scan", "import_mesh", path="scan.obj"), "add")
application.exec()
"""


def test_work_is_recovered_after_the_process_is_killed(artist, settings, tmp_path):
    graphs.write(tmp_path / "tower.mloom", graphs.tower())
    window, folder = artist.window, tmp_path / "autosave"
    command = [sys.executable, "-c", EDIT_AND_HANG, settings.fileName()]
    with subprocess.Popen(
        command, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    ) as other:
        try:
            artist.qtbot.waitUntil(lambda: any(folder.glob("*.mloom")), timeout=120_000)
            assert window.autosave.orphans() == []
        finally:
            other.kill()
    (copy,) = folder.glob("*.mloom")

    with artist.answering(Button.Cancel):
        window.start(None)
    assert "scan" not in artist.graph.nodes
    with artist.answering(Button.Open):
        window.start(None)
    assert artist.graph.nodes["scan"].inputs == {"path": "scan.obj"}
    assert window.isWindowModified()
    artist.qtbot.waitUntil(lambda: not copy.exists())
    assert len(list(folder.glob("*.mloom"))) == 1

    artist.press("Ctrl+S")
    saved = load_graph(tmp_path / "tower.mloom")
    assert "scan" in saved.nodes
    assert "autosave" not in saved.extras
    artist.qtbot.waitUntil(lambda: not any(folder.glob("*.mloom")))
