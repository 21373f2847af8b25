"""The open document. Widgets read it, and change it only through `apply`, which can be undone."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from geomcore import MeshloomError
from nodes import Graph, Link, save_graph
from nodes.document.paths import split_reference
from nodes.document.save import rebase_paths
from nodes.document.scope import Scope
from nodes.edits.layout import place_unplaced_nodes
from nodes.edits.names import group_of

Inside = tuple[str, ...]


class Session(QObject):
    """The document, the group of it that is being edited, its file and its undo history."""

    #: The graph is a different one: by an edit, as a whole, or by entering or leaving a group.
    changed = Signal()
    #: Another document is open. Comes after `changed`.
    opened = Signal()
    #: `inside` is different, in the same document. Comes after `changed`.
    entered = Signal()
    saved = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        #: The whole document.
        self.root = Graph()
        #: The graph that is being edited: the document, or a group of it. A group comes with the
        #: document's `groups` and `folder`, so that it can be edited like any graph.
        self.graph = self.root
        #: The ids of the group nodes that lead from the document to `graph`.
        self.inside: Inside = ()
        #: The names of those nodes' groups.
        self.group_names: tuple[str, ...] = ()
        #: Where Save writes to; None until the graph has a file of its own.
        self.path: Path | None = None
        self.name = "Untitled"
        self.history = QUndoStack(self)

    @property
    def scope(self) -> Scope:
        """The `Scope` of `graph`, which gives the declared sockets of its nodes."""
        trail = tuple(self.root.groups[name] for name in self.group_names)
        return Scope(self.graph, self.root, trail)

    @property
    def edited(self) -> Link | None:
        """The output whose mesh is picked, and after which the tools add their nodes."""
        return self.graph.output

    def open(self, graph: Graph, path: Path | None = None, name: str = "Untitled") -> None:
        self.path, self.name = path, path.name if path else name
        self._set_state(place_unplaced_nodes(graph), ())
        self.history.clear()
        self.changed.emit()
        self.opened.emit()

    def save(self, path: Path) -> None:
        save_graph(self.root, path)
        self.path, self.name = path, path.name
        self.history.setClean()
        self._switch_to(self.root, self.inside, path.absolute().parent)
        self.saved.emit()

    def apply(self, graph: Graph, title: str, gesture: Hashable = None) -> None:
        """Make an edit. Edits in a row with the same `gesture`, such as one drag, undo as one."""
        graph = place_unplaced_nodes(graph).without_idle_reroutes()
        if graph != self.graph:
            root = self.root.with_group(self.group_names[-1], graph) if self.inside else graph
            self.apply_to_root(root, title, gesture)

    def apply_to_root(self, root: Graph, title: str, gesture: Hashable = None) -> None:
        """Edit the whole document, whichever group is entered."""
        if root != self.root:
            self.history.push(_Edit(self._switch_to, self.root, root, self.inside, title, gesture))

    def take_back(self, gesture: Hashable) -> None:
        """Undo a cancelled gesture, if it is the last edit, and leave nothing of it to redo."""
        last = self.history.command(self.history.index() - 1)
        if isinstance(last, _Edit) and gesture is not None and last._gesture == gesture:
            self.history.undo()
            last.setObsolete(True)  # Redoing an obsolete step only removes it.
            self.history.redo()

    def enter(self, node_id: str) -> None:
        """Start editing a node's group. Raises `MeshloomError` unless it is in this document."""
        reference = group_of(self.graph.nodes[node_id])
        if reference is None:
            raise MeshloomError(f"{node_id} is not a group, Repeat or For Each node")
        if file := split_reference(reference)[0]:
            raise MeshloomError(f"the group of {node_id} is in another file, {file}")
        self.scope.group(reference)
        self.go_to((*self.inside, node_id))

    def go_to(self, inside: Sequence[str]) -> None:
        """Edit the group at the end of a path of group nodes, or of its valid beginning."""
        if tuple(inside) != self.inside:
            self._switch_to(self.root, tuple(inside))

    def _switch_to(self, root: Graph, inside: Inside, folder: Path | None = None) -> None:
        before = self.inside
        # An undo step may date from before Save As, when paths started from another folder.
        self._set_state(rebase_paths(root, folder or self.root.folder), inside)
        self.changed.emit()
        if self.inside != before:
            self.entered.emit()

    def _set_state(self, root: Graph, inside: Inside) -> None:
        """Set `root`, `inside`, `group_names` and `graph`, without emitting signals."""
        body, names = root, list[str]()
        for node_id in inside:
            reference = group_of(body.nodes[node_id]) if node_id in body.nodes else None
            file, name = split_reference(reference or "")
            if file or name not in root.groups or name in names:
                break
            body = root.groups[name]
            names.append(name)
        self.root, self.inside, self.group_names = root, inside[: len(names)], tuple(names)
        self.graph = root.opened(names[-1]) if names else root
        if names:  # Entering a group is not an edit, so this layout is saved only after one.
            self.graph = place_unplaced_nodes(self.graph)


class _Edit(QUndoCommand):
    """An undo step. Undo and redo return to the group where it was made, so that it is seen."""

    def __init__(
        self,
        switch_to: Callable[[Graph, Inside], None],
        before: Graph,
        after: Graph,
        inside: Inside,
        title: str,
        gesture: Hashable,
    ) -> None:
        super().__init__(title.replace("&", "&&"))
        self._switch_to, self._before, self._after = switch_to, before, after
        self._inside, self._gesture = inside, gesture

    def id(self) -> int:
        return -1 if self._gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit):
            return False
        if (other._gesture, other._inside) != (self._gesture, self._inside):
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._switch_to(self._after, self._inside)

    def undo(self) -> None:
        self._switch_to(self._before, self._inside)
