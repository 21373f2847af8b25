"""The main window: its assembly, File and Edit menus, title, dropped files and saved layout."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import qtawesome
from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence

from app.window.canvas import commands as canvas_commands
from app.window.panels import commands as panel_commands
from app.window.shell.autosave import Autosave
from app.window.shell.file_commands import FileCommands
from app.window.shell.role_bar import RoleBar
from app.window.shell.shortcut_sheet import ShortcutSheet
from app.window.shell.start_screen import SHOW_AT_START, StartScreen
from app.window.shell.status import Status
from app.window.shell.workspace import Workspace
from app.window.tasks.evaluation import Export
from app.window.tasks.file_watcher import FileWatcher
from app.window.tools import commands as tool_commands
from app.window.viewport import commands as viewport_commands
from app.window.widgets import theme
from geomcore.io import FORMATS
from nodes import Link
from nodes.document.graph import free_id
from nodes.document.paths import relative_path
from nodes.edits.layout import place_unplaced_nodes


class MainWindow(Workspace):
    """A `Workspace` with every panel, tool and command installed."""

    def __init__(self, settings: QSettings) -> None:
        super().__init__(settings)
        self._closing = False
        self.files = FileCommands(self, self.session, self.worker, settings)
        self.status = Status(self)
        self.autosave = Autosave(self.session, Path(settings.fileName()).parent / "autosave")
        self.autosave.failed.connect(self.say)
        FileWatcher(self)
        self.setAcceptDrops(True)
        self.canvas.setAcceptDrops(False)
        self.setWindowIcon(qtawesome.icon("mdi6.cube-outline", color=theme.color("accent")))
        self._add_commands()
        for module in (canvas_commands, tool_commands, viewport_commands, panel_commands):
            module.install(self)
        self.role_bar = RoleBar(self)
        self._lay_out()

        self.session.opened.connect(self._show_title)
        self.session.saved.connect(self._show_title)
        self.session.history.cleanChanged.connect(self._show_title)
        self.worker.exported.connect(self._close_after)
        self.files.done.connect(self.say)
        self._show_title()
        self.canvas.setFocus()

    def start(self, path: Path | None) -> None:
        """Recover from a crash, or open a file. The first time, that is the example."""
        been_here = self.settings.contains("geometry")
        orphans = self.autosave.orphans()
        if recovered := self.files.recover(orphans):
            self.autosave.write(replacing=recovered)
        for orphan in orphans:
            orphan.lock.unlock()
        if not recovered:
            self.files.start(path)
            if been_here and not path and self.settings.value(SHOW_AT_START, True, bool):
                self.show_start_screen()

    def show_start_screen(self) -> None:
        StartScreen(self, self.files, self.settings).open()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        # The program that they were dragged from waits until this returns, so no dialog opens here.
        QTimer.singleShot(0, self, lambda: self._open_dropped(paths))

    def _open_dropped(self, paths: list[Path]) -> None:
        """A graph is opened; a mesh joins the graph as an Import Mesh node."""
        for path in paths:
            if path.suffix.lower() not in FORMATS:
                self.files.open(path)
                continue
            graph = self.session.graph
            node_id, relative = free_id(graph, "import_mesh"), relative_path(path, graph.folder)
            graph = graph.with_node(node_id, "import_mesh", path=relative).with_output(
                Link(node_id)
            )
            self.session.apply(place_unplaced_nodes(graph), f"add {node_id}")
            self.session.show(None)
            self.canvas.graph_scene.select([node_id])
            self.canvas.frame()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.isVisible():
            return
        self._closing = bool(self.worker.exports_pending)
        if self._closing:
            self.say("Closing once the export is done")
        if self._closing or not self.files.may_discard():
            event.ignore()
            return
        self.settings.setValue("geometry", self.saveGeometry())
        self.settings.setValue("docks", self.saveState())
        self.settings.sync()
        self.worker.stop()
        self.autosave.stop()
        # Qt empties both as it destroys them, when the rest of the window is already gone.
        self.session.history.blockSignals(True)
        self.canvas.graph_scene.blockSignals(True)

    def _close_after(self, export: Export) -> None:
        """Finish closing, unless the export has something to say."""
        closing, self._closing = self._closing, False
        if closing and not (export.error or export.warnings):
            self.close()

    def _lay_out(self) -> None:
        room = self.screen().availableSize()
        # The title bar needs room too, or the status bar is pushed off a small screen.
        self.resize(min(1440, room.width()), min(960, room.height() - 40))
        self.resizeDocks([self.docks["Inspector"]], [340], Qt.Orientation.Horizontal)
        self.resizeDocks([self.docks["Nodes"]], [int(0.4 * self.height())], Qt.Orientation.Vertical)
        for name, restore in (("geometry", self.restoreGeometry), ("docks", self.restoreState)):
            if isinstance(state := self.settings.value(name), QByteArray):
                restore(state)
        if isinstance(state, QByteArray):
            # A panel that is newer than the saved layout would squeeze those on its side.
            for title, dock in self.docks.items():
                if title.encode("utf-16-be") not in bytes(state.data()):
                    self.tabify(dock)

    def _add_commands(self) -> None:
        add, files, history = self.add_action, self.files, self.session.history
        new = add("File", "&New", files.new, "Ctrl+N", icon="mdi6.file-outline")
        load = add(
            "File",
            "&Open\N{HORIZONTAL ELLIPSIS}",
            files.open,
            "Ctrl+O",
            icon="mdi6.folder-open-outline",
        )
        self._recent = self.menus["File"].addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._list_recent)
        add(
            "File",
            "E&xamples\N{HORIZONTAL ELLIPSIS}",
            self.show_start_screen,
            "Ctrl+Shift+O",
            icon="mdi6.view-grid-outline",
        )
        add("File", "Re&load Imported Files", self.evaluate_again, "F5", icon="mdi6.refresh")
        self.menus["File"].addSeparator()
        save = add("File", "&Save", files.save, "Ctrl+S", icon="mdi6.content-save-outline")
        add("File", "Save &As\N{HORIZONTAL ELLIPSIS}", files.save_as, "Ctrl+Shift+S")
        add(
            "File",
            "&Export\N{HORIZONTAL ELLIPSIS}",
            files.export,
            "Ctrl+Alt+E",
            icon="mdi6.export",
            tip="Write the output's mesh to a file",
        )
        add(
            "File",
            "&Write Export Nodes",
            files.write_exports,
            "Ctrl+Shift+E",
            tip="Write the file of each Export Mesh node",
        )
        self.menus["File"].addSeparator()
        add("File", "&Quit", self.close, "Ctrl+Q")

        undo, redo = history.createUndoAction(self), history.createRedoAction(self)
        undo.setShortcut(QKeySequence("Ctrl+Z"))
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        for action, name in ((undo, "undo"), (redo, "redo")):
            action.setIcon(
                qtawesome.icon(
                    f"mdi6.{name}", color=theme.color("text"), color_disabled=theme.color("line")
                )
            )
            action.setIconText(name.title())
            action.setToolTip(name.title())  # The menu's text names the edit, in the user's words.
        self.menus["Edit"].addActions([undo, redo])
        self.toolbar.addActions([new, load, save, undo, redo])
        self.toolbar.addSeparator()
        add(
            "Help",
            "&Keys and Gestures",
            lambda: ShortcutSheet(self).show(),
            "F1",
            icon="mdi6.keyboard-outline",
        )

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in self.files.recent():
            self.add_action(
                self._recent, str(path).replace("&", "&&"), partial(self.files.open, path)
            )
        if self._recent.isEmpty():
            self._recent.addAction("No recent files").setEnabled(False)

    def _show_title(self) -> None:
        # Qt puts its "modified" mark in place of [*], and reads a doubled one as text.
        name = self.session.name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name} [*]\N{EN DASH} Meshloom")
        self.setWindowModified(not self.session.history.isClean())
