"""The window as a whole: its parts, its title, and what it remembers."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtGui import QCloseEvent, QKeySequence

from app.examples import all_examples
from app.window import viewing
from app.window.canvas import commands as canvas_commands
from app.window.files import Files
from app.window.modelling import commands as modelling_commands
from app.window.panels import commands as panel_commands
from app.window.status import Status
from app.window.worker import Export
from app.window.workspace import Workspace


class MainWindow(Workspace):
    def __init__(self, settings: QSettings) -> None:
        super().__init__(settings)
        self._leaving = False
        self.files = Files(self, self.session, self.worker, settings)
        self.status = Status(self)
        self._add_commands()
        for part in (canvas_commands, modelling_commands, viewing, panel_commands):
            part.install(self)
        self._lay_out()

        self.session.opened.connect(self._show_title)
        self.session.saved.connect(self._show_title)
        self.session.history.cleanChanged.connect(self._show_title)
        self.worker.exported.connect(self._leave_after)
        self.files.done.connect(self.say)
        self._show_title()
        self.canvas.setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._leaving = bool(self.worker.exports_pending)
        if self._leaving:
            self.say("Closing once the export is done")
        if self._leaving or not self.files.may_discard():
            event.ignore()
            return
        self.settings.setValue("geometry", self.saveGeometry())
        self.settings.setValue("docks", self.saveState())
        self.settings.sync()
        self.worker.stop()
        # Qt empties both as it destroys them, when the rest of the window is already gone.
        self.session.history.blockSignals(True)
        self.canvas.graph_scene.blockSignals(True)

    def _leave_after(self, export: Export) -> None:
        """Finish closing, unless the export has something to say."""
        leaving, self._leaving = self._leaving, False
        if leaving and not (export.error or export.warnings):
            self.close()

    def _lay_out(self) -> None:
        room = self.screen().availableSize()
        self.resize(min(1440, room.width()), min(960, room.height()))
        self.resizeDocks([self.docks["Inspector"]], [340], Qt.Orientation.Horizontal)
        self.resizeDocks([self.docks["Nodes"]], [int(0.4 * self.height())], Qt.Orientation.Vertical)
        for name, restore in (("geometry", self.restoreGeometry), ("docks", self.restoreState)):
            if isinstance(state := self.settings.value(name), QByteArray):
                restore(state)

    def _add_commands(self) -> None:
        add, files, history = self.add_action, self.files, self.session.history
        add("File", "&New", files.new, "Ctrl+N")
        add("File", "&Open\N{HORIZONTAL ELLIPSIS}", files.open, "Ctrl+O")
        examples = self.menus["File"].addMenu("E&xamples")
        for path in all_examples():
            add(examples, path.stem.replace("_", " ").title(), partial(files.open_example, path))
        add("File", "&Save", files.save, "Ctrl+S")
        add("File", "Save &As\N{HORIZONTAL ELLIPSIS}", files.save_as, "Ctrl+Shift+S")
        add("File", "&Export\N{HORIZONTAL ELLIPSIS}", files.export, "Ctrl+E")
        add("File", "&Quit", self.close, "Ctrl+Q")
        undo, redo = history.createUndoAction(self), history.createRedoAction(self)
        undo.setShortcut(QKeySequence("Ctrl+Z"))
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        self.menus["Edit"].addActions([undo, redo])

    def _show_title(self) -> None:
        # Qt puts its "modified" mark in place of [*], and reads a doubled one as text.
        name = self.session.name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name} [*]\N{EN DASH} Meshloom")
        self.setWindowModified(not self.session.history.isClean())
