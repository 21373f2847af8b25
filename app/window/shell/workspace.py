"""What the window's panels and tools share: the session, the worker, the menus and the docks.

The `commands` modules of `canvas`, `tools`, `viewport` and `panels` each have an `install` function
that adds their actions and docks through `Workspace`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import qtawesome
from PySide6.QtCore import QSettings, QSize, Qt, Signal
from PySide6.QtGui import QAction, QCursor, QKeySequence
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QMenu, QToolTip, QWidget

from app.window.canvas.view import Canvas
from app.window.inspector.panel import Inspector
from app.window.model.selection import Picked
from app.window.model.session import Session
from app.window.tasks.evaluation import Request, Result, Worker
from app.window.viewport.widget import Viewport
from app.window.widgets import theme
from app.window.widgets.hover_focus import HoverFocus
from geomcore import Mesh
from nodes import Link

_MENUS = ("File", "Edit", "Model", "Node", "View", "Window", "Help")
_AREAS = {
    "right": Qt.DockWidgetArea.RightDockWidgetArea,
    "bottom": Qt.DockWidgetArea.BottomDockWidgetArea,
}


def _same_graph(a: Request, b: Request) -> bool:
    return a.inside == b.inside and a.graph.without_canvas() == b.graph.without_canvas()


class Workspace(QMainWindow):
    """The base of `MainWindow`. It evaluates the graph on each change, and shows the result."""

    #: A `Result`, once the viewport and `picked` have it.
    result_shown = Signal(Result)
    #: The id of the one selected node, or None.
    node_selected = Signal(object)

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.settings = settings
        self.session = Session(self)
        self.worker = Worker(self)
        self.picked = Picked(self)
        self.viewport = Viewport()
        self.canvas = Canvas(self.session)
        self.inspector = Inspector(self.session)
        self.inspector.step_chosen.connect(self._evaluate)
        self.result: Result | None = None
        self.selected_node: str | None = None
        self.menus: dict[str, QMenu] = {name: self.menuBar().addMenu(name) for name in _MENUS}
        self.docks: dict[str, QDockWidget] = {}
        #: For the shortcut sheet: by topic, what each gesture does.
        self.gestures: dict[str, dict[str, str]] = {}
        self.toolbar = self.addToolBar("Tools")
        self.toolbar.setObjectName("Tools")
        self.toolbar.setMovable(False)
        self.toolbar.setIconSize(QSize(20, 20))
        #: Whether a modal tool is active. Each evaluation is then shown before the next starts.
        self.in_modal_tool = False
        self._previewed: Link | None = None
        self._requested: Request | None = None

        self.setCentralWidget(self.viewport)
        for panel in (self.viewport, self.canvas):
            HoverFocus(panel)
        self.session.changed.connect(self._evaluate)
        self.session.roles_changed.connect(self._evaluate)
        self.session.opened.connect(self._start_over)
        self.picked.changed.connect(
            lambda: self.viewport.show_cage_points(self.picked.domain == "point")
        )
        self.worker.evaluated.connect(self._show_result)
        self.canvas.graph_scene.selectionChanged.connect(self._follow_selection)

    def add_action(
        self,
        menu: str | QMenu,
        text: str,
        action: Callable[[], object],
        keys: str | None = None,
        *,
        icon: str | None = None,
        tip: str = "",
        on: QWidget | None = None,
    ) -> QAction:
        """Add a command. `icon` is a qtawesome name. With `on`, its keys work only there."""
        item = (self.menus[menu] if isinstance(menu, str) else menu).addAction(text)
        item.triggered.connect(lambda: action())
        if keys:
            item.setShortcut(QKeySequence(keys))
        if on:
            item.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
            on.addAction(item)
        if icon:
            item.setIcon(qtawesome.icon(icon, color=theme.color("text")))
        item.setToolTip(theme.tooltip(item.iconText() + (f" ({keys})" if keys else ""), tip))
        item.setStatusTip(tip)
        return item

    def add_dock(
        self, title: str, panel: QWidget, area: Literal["right", "bottom"], *, shown: bool = True
    ) -> QDockWidget:
        """Add a panel, as a tab behind any that are in that area already."""
        dock = QDockWidget(title, self)
        dock.setObjectName(title)
        dock.setWidget(panel)
        self.addDockWidget(_AREAS[area], dock)
        self.tabify(dock)
        if not shown:
            dock.hide()
        self.menus["Window"].addAction(dock.toggleViewAction())
        self.docks[title] = dock
        return dock

    def tabify(self, dock: QDockWidget) -> None:
        """Make a panel a tab behind the others in its area, if there are any."""
        area = self.dockWidgetArea(dock)
        others = [
            other
            for other in self.docks.values()
            if other is not dock and self.dockWidgetArea(other) == area and not other.isFloating()
        ]
        if others:
            self.tabifyDockWidget(others[-1], dock)
            others[0].raise_()

    def add_gestures(self, topic: str, gestures: dict[str, str]) -> None:
        """List mouse and key gestures on the shortcut sheet, each with what it does."""
        self.gestures.setdefault(topic, {}).update(gestures)

    def say(self, message: str) -> None:
        """Show a message in the status bar."""
        self.statusBar().showMessage(message, 8000)

    def refuse(self, reason: str) -> None:
        """Say why a gesture did nothing, in the status bar and in a tooltip at the pointer."""
        self.say(reason)
        QToolTip.showText(QCursor.pos(), theme.tooltip(reason), self)

    def preview(self, link: Link | None) -> None:
        """Show and pick another mesh for a while, whatever the session says; None ends that."""
        self._previewed = link
        self._evaluate()

    @property
    def followed(self) -> Link | None:
        """The selection output that the pick is, on the edited mesh."""
        made, session = self.picked.made, self.session
        valid = made and (made.shown, made.inside) == (session.edited, session.inside)
        return made.selection if made and valid and not self._previewed else None

    @property
    def dragging(self) -> bool:
        """Whether a button is held or a modal tool is active, so that more edits will follow."""
        return self.in_modal_tool or QApplication.mouseButtons() != Qt.MouseButton.NoButton

    def evaluate_again(self) -> None:
        """Evaluate the graph as it is. An evaluation that is running is never shown."""
        self.worker.cancel()
        self._requested = None
        self._evaluate()

    def _evaluate(self) -> None:
        session = self.session
        request = Request(session.root, session.inside, None, self.selected_node, self.followed)
        request = replace(request, step=self.inspector.step)
        if self._previewed and self._previewed.node in session.graph.nodes:
            request = replace(request, shown=self._previewed, preview=True)
        else:
            edited = None if session.edited == session.shown else session.edited
            request = replace(request, shown=session.chosen.shown, edited=edited)
        last, self._requested = self._requested, request
        if last is None or replace(request, graph=request.graph.without_canvas()) != replace(
            last, graph=last.graph.without_canvas()
        ):
            # A frame that adds a node, or looks elsewhere, may compute much that is needed later.
            if self.dragging and last and last.graph.nodes.keys() == session.root.nodes.keys():
                request = replace(request, dragged=replace(last, graph=request.graph) == request)
            self.worker.evaluate(request, interrupt=not self.dragging)

    def _start_over(self) -> None:
        self.worker.cancel()
        if (handle := self.windowHandle()) and handle.isExposed():
            self.worker.wait_for_paint()
        self._previewed = None
        self.picked.follow(Mesh.empty())
        self.viewport.show_cage(None)
        self.viewport.show_model(None)
        self.viewport.frame()
        self.evaluate_again()

    def _show_result(self, result: Result) -> None:
        if (
            result.request.preview
            and self.result
            and _same_graph(result.request, self.result.request)
        ):
            # The nodes after a previewed one keep their warnings.
            result.outcome.reports = self.result.outcome.reports | result.outcome.reports
        self.result, outcome, graph = result, result.outcome, self.session.graph
        if outcome.mesh or not graph.nodes:
            self.viewport.show_model(result.drawable)
        elif self.session.shown is None:
            self.viewport.show_failure("there is no output; select a node and press O")
        else:
            self.viewport.show_failure(str(outcome.error))
        if outcome.edited or not graph.nodes:
            self.viewport.show_cage(result.cage)
            followed = outcome.followed if result.request.follow == self.followed else None
            self.picked.follow(outcome.edited or Mesh.empty(), followed)
        self.result_shown.emit(result)
        if result.request.watch != self.selected_node:  # It was selected during the evaluation.
            self._evaluate()

    def _follow_selection(self) -> None:
        selected = self.canvas.graph_scene.selected_ids()
        node_id = selected.pop() if len(selected) == 1 else None
        if node_id != self.selected_node:
            self.selected_node = node_id
            self.node_selected.emit(node_id)
            if not self.worker.busy:
                self._evaluate()
