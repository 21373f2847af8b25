"""The window: it lays the panels out, builds the menus, and connects them to the session."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QCursor, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QSplitter, QToolTip, QWidget

from app.examples import all_examples
from app.window import dialogs, theme
from app.window.canvas.view import Canvas
from app.window.files import Files
from app.window.hover_focus import HoverFocus
from app.window.inspector.panel import Inspector
from app.window.session import Session
from app.window.viewport import Viewport
from app.window.worker import Export, Result, Worker
from geomcore.errors import counted
from nodes import Graph

_KEY = QKeySequence.StandardKey

_CONTROLS = (
    "3D view\nDrag to orbit. Right-drag or Shift-drag to pan. Scroll to zoom. F frames the model.",
    "Nodes\nTab or right-click adds a node. Drag from a socket to wire it, and off an input to "
    "unwire it. Double-click a node, or click its ring, to show it. Right-drag to pan. Scroll to "
    "zoom. F frames the selection.",
    "Inputs\nType a value or an expression. Drag across a number, or use the arrow keys, to "
    "change it: Shift is finer, Ctrl is coarser. Right-click a name to reset it.",
)


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self._evaluated: Graph | None = None
        self._leaving = False
        self.result: Result | None = None
        self.session = Session(self)
        self.worker = Worker(self)
        self.files = Files(self, self.session, self.worker, settings)
        self.viewport = Viewport()
        self.canvas = Canvas(self.session)
        self.inspector = Inspector(self.session)
        for panel in (self.viewport, self.canvas):
            HoverFocus(panel)
        tab = QShortcut(QKeySequence("Tab"), self.viewport)
        tab.setContext(Qt.ShortcutContext.WidgetShortcut)
        tab.activated.connect(self.canvas.open_search)
        self.figures = theme.label()
        self.statusBar().addPermanentWidget(self.figures)
        # Saying so at once would only flicker.
        self._slow = QTimer(self, singleShot=True, interval=200)
        self._lay_out()
        self._build_menus()

        self.session.changed.connect(self._evaluate)
        self.session.opened.connect(self._start_over)
        self.session.saved.connect(self._show_title)
        self.session.history.cleanChanged.connect(self._show_title)
        self.worker.started.connect(self._slow.start)
        self.worker.evaluated.connect(self._show_result)
        self.worker.exported.connect(self._leave_after)
        self._slow.timeout.connect(self._show_busy)
        self.canvas.graph_scene.selectionChanged.connect(self._inspect_selected)
        self.canvas.refused.connect(self._show_refusal)
        self.files.done.connect(self._say)
        self._show_title()
        self.canvas.setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._leaving = bool(self.worker.exports_pending)
        if self._leaving:
            self._say("Closing once the export is done")
        if self._leaving or not self.files.may_discard():
            event.ignore()
            return
        self._settings.setValue("geometry", self.saveGeometry())
        for name, splitter in self._splitters.items():
            self._settings.setValue(name, splitter.saveState())
        self._settings.sync()
        self._slow.stop()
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
        def split(way: Qt.Orientation, *parts: tuple[QWidget, int, int]) -> QSplitter:
            splitter = QSplitter(way, childrenCollapsible=False)
            for place, (widget, _, stretch) in enumerate(parts):
                splitter.addWidget(widget)
                splitter.setStretchFactor(place, stretch)
            splitter.setSizes([size for _, size, _ in parts])
            return splitter

        top = split(Qt.Orientation.Horizontal, (self.viewport, 1100, 1), (self.inspector, 340, 0))
        whole = split(Qt.Orientation.Vertical, (top, 520, 1), (self.canvas, 380, 1))
        self._splitters = {"columns": top, "rows": whole}
        self.setCentralWidget(whole)
        room = self.screen().availableSize()
        self.resize(min(1440, room.width()), min(960, room.height()))
        restorers = {name: splitter.restoreState for name, splitter in self._splitters.items()}
        for name, restore in {"geometry": self.restoreGeometry, **restorers}.items():
            if isinstance(state := self._settings.value(name), QByteArray):
                restore(state)

    def _build_menus(self) -> None:
        def add(
            menu: QMenu, text: str, action: Callable[[], object], keys: str | _KEY | None = None
        ) -> QAction:
            item = menu.addAction(text)
            item.triggered.connect(lambda: action())
            if keys is not None:
                item.setShortcut(QKeySequence(keys))
            return item

        files, canvas, history = self.files, self.canvas, self.session.history
        menu = self.menuBar().addMenu("&File")
        add(menu, "&New", files.new, _KEY.New)
        add(menu, "&Open\N{HORIZONTAL ELLIPSIS}", files.open, _KEY.Open)
        examples = menu.addMenu("E&xamples")
        for path in all_examples():
            add(examples, path.stem.replace("_", " ").title(), partial(files.open_example, path))
        menu.addSeparator()
        add(menu, "&Save", files.save, _KEY.Save)
        add(menu, "Save &As\N{HORIZONTAL ELLIPSIS}", files.save_as, "Ctrl+Shift+S")
        add(menu, "&Export\N{HORIZONTAL ELLIPSIS}", files.export, "Ctrl+E")
        menu.addSeparator()
        add(menu, "&Quit", self.close, "Ctrl+Q")

        menu = self.menuBar().addMenu("&Edit")
        undo, redo = history.createUndoAction(self), history.createRedoAction(self)
        undo.setShortcut(QKeySequence(_KEY.Undo))
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        menu.addActions([undo, redo])
        menu.addSeparator()
        add(menu, "&Add Node\N{HORIZONTAL ELLIPSIS}\tTab", canvas.open_search)
        add(menu, "&Delete Nodes", canvas.delete_selected, _KEY.Delete)

        menu = self.menuBar().addMenu("&View")
        add(menu, "Frame &Model", self.viewport.frame, "Home")
        add(menu, "Frame &Nodes", canvas.frame, "Shift+Home")
        add(menu, "&Show Selected Node", canvas.show_selected, "Ctrl+Return")
        add(menu, "&Reload Imported Files", lambda: self.worker.evaluate(self.session.graph), "F5")

        menu = self.menuBar().addMenu("&Help")
        add(menu, "&Controls", lambda: dialogs.tell(self, *_CONTROLS, alarming=False), "F1")

    def _evaluate(self) -> None:
        graph, last = self.session.graph, self._evaluated
        self._evaluated = graph
        if last is None or replace(graph, positions=last.positions) != last:
            dragging = QApplication.mouseButtons() != Qt.MouseButton.NoButton
            self.worker.evaluate(graph, interrupt=not dragging)

    def _start_over(self) -> None:
        self.viewport.show_model(None)
        self.viewport.frame()
        self.worker.evaluate(self.session.graph)
        self._show_title()

    def _show_result(self, result: Result) -> None:
        self._slow.stop()
        self.result, outcome = result, result.outcome
        self.canvas.graph_scene.show_reports(outcome.reports)
        self.inspector.show_reports(outcome.reports)
        self.figures.clear()
        if mesh := outcome.mesh:
            self.viewport.show_model(result.drawable)
            sizes = [counted(mesh.count(domain), domain) for domain in ("point", "edge", "face")]
            if warned := sum(len(report.warnings) for report in outcome.reports.values()):
                sizes.append(counted(warned, "warning"))
            self.figures.setText("  \N{MIDDLE DOT}  ".join(sizes))
        elif not self.session.graph.nodes:
            self.viewport.show_model(None)
        elif self.session.graph.output is None:
            self.viewport.show_failure("no node is shown; double-click one")
        else:
            self.viewport.show_failure(str(outcome.error))

    def _show_busy(self) -> None:
        self.figures.setText("Evaluating\N{HORIZONTAL ELLIPSIS}")

    def _show_title(self) -> None:
        # Qt puts its "modified" mark in place of [*], and reads a doubled one as text.
        name = self.session.name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name} [*]\N{EN DASH} Meshloom")
        self.setWindowModified(not self.session.history.isClean())

    def _show_refusal(self, reason: str) -> None:
        self._say(reason)
        QToolTip.showText(QCursor.pos(), theme.tooltip(reason), self.canvas)

    def _say(self, message: str) -> None:
        self.statusBar().showMessage(message, 8000)

    def _inspect_selected(self) -> None:
        selected = self.canvas.graph_scene.selected_ids()
        self.inspector.inspect(selected.pop() if len(selected) == 1 else None)
