"""The open document. Widgets read it, and change it only through `apply`, which can be undone."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from app.window.canvas.layout import laid_out
from nodes import Graph, save_graph
from nodes.graph.save import moved_to
from nodes.graph.scope import Scope


class Session(QObject):
    #: The graph is a different one, by an edit or as a whole.
    changed = Signal()
    #: Another document is open. Comes after `changed`.
    opened = Signal()
    saved = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        #: The graph that is being edited: the document, or a group of it.
        self.graph = Graph()
        #: The ids of the group nodes that lead from the document to `graph`.
        self.inside: tuple[str, ...] = ()
        #: Where Save writes to; None until the graph has a file of its own.
        self.path: Path | None = None
        self.name = "Untitled"
        self.history = QUndoStack(self)

    @property
    def root(self) -> Graph:
        """The whole document."""
        return self.graph

    @property
    def scope(self) -> Scope:
        """Tells the sockets of the nodes in `graph`."""
        return Scope(self.graph, self.root)

    def open(self, graph: Graph, path: Path | None = None, name: str = "Untitled") -> None:
        self.graph, self.path, self.name = laid_out(graph), path, path.name if path else name
        self.history.clear()
        self.changed.emit()
        self.opened.emit()

    def save(self, path: Path) -> None:
        save_graph(self.graph, path)
        self.path, self.name = path, path.name
        self.history.setClean()
        self._become(self.graph, path.absolute().parent)
        self.saved.emit()

    def apply(self, graph: Graph, title: str, gesture: Hashable = None) -> None:
        """Make an edit. Edits in a row with the same `gesture`, such as one drag, undo as one."""
        if graph != self.graph:
            self.history.push(_Edit(self._become, self.graph, graph, title, gesture))

    def _become(self, graph: Graph, folder: Path | None = None) -> None:
        # An undo step may date from before Save As, when paths started from another folder.
        self.graph = moved_to(graph, folder or self.graph.folder)
        self.changed.emit()


class _Edit(QUndoCommand):
    def __init__(
        self,
        become: Callable[[Graph], None],
        before: Graph,
        after: Graph,
        title: str,
        gesture: Hashable,
    ) -> None:
        super().__init__(title.replace("&", "&&"))
        self._become, self._before, self._after, self._gesture = become, before, after, gesture

    def id(self) -> int:
        return -1 if self._gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit) or other._gesture != self._gesture:
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._become(self._after)

    def undo(self) -> None:
        self._become(self._before)
