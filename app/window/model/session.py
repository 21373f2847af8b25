"""The open document. Widgets read it, and change it only through `apply`, which can be undone."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from app.window.model.roles import Roles, feeds, follow_roles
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
    #: The user has chosen another node to show or to edit. An edit may change those too.
    roles_changed = Signal()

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
        #: The choices in each group, by its name; the document's own are under "".
        self._chosen: dict[str, Roles] = {}
        self._roles = Roles()

    @property
    def scope(self) -> Scope:
        """The `Scope` of `graph`, which gives the declared sockets of its nodes."""
        trail = tuple(self.root.groups[name] for name in self.group_names)
        return Scope(self.graph, self.root, trail)

    @property
    def shown(self) -> Link | None:
        """The output whose mesh the 3D view draws. By default it is the graph's output."""
        return self._roles.shown

    @property
    def edited(self) -> Link | None:
        """The output whose mesh is picked, and after which the tools add their nodes.

        It is `shown`, or feeds it. By default it is what enters any modifiers that end in `shown`.
        """
        return self._roles.edited

    @property
    def chosen(self) -> Roles:
        """What the user has chosen to show and to edit in `graph`, in place of the defaults."""
        return self._chosen.get(self._group, Roles())

    def show(self, link: Link | None) -> None:
        """Look at a node's mesh, or with None at the output. The document stays as it is."""
        self.choose(self.chosen._replace(shown=link))

    def edit(self, link: Link | None) -> None:
        """Edit at a node, or with None at the default place. The document stays as it is.

        If the shown mesh does not depend on the node, the output is shown, or else the node.
        """
        shown = self.shown
        if link and not feeds(self.graph, link, shown):
            shown = None if feeds(self.graph, link, self.graph.output) else link
        default = Roles(shown).resolved(self.graph).edited
        self.choose(Roles(shown, None if link == default else link))

    def choose(self, roles: Roles) -> None:
        """Set both choices at once. `Roles()` returns to the defaults."""
        roles = roles._replace(shown=None) if roles.shown == self.graph.output else roles
        self._chosen = {**self._chosen, self._group: roles}
        before, self._roles = self._roles, roles.resolved(self.graph)
        if self._roles != before:
            self.roles_changed.emit()

    def set_output(self, link: Link) -> None:
        """Make a node's mesh the result of `graph`, and show it."""
        self.apply(self.graph.with_output(link), f"make {link.node} the output")
        self.show(None)

    def open(self, graph: Graph, path: Path | None = None, name: str = "Untitled") -> None:
        self.path, self.name = path, path.name if path else name
        self._chosen = {}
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
            self.history.push(_Edit(self, root, title, gesture))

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

    @property
    def _group(self) -> str:
        return self.group_names[-1] if self.group_names else ""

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
        self._roles = self.chosen.resolved(self.graph)


class _Edit(QUndoCommand):
    """An undo step. Undo and redo return to the group where it was made, so that it is seen."""

    def __init__(self, session: Session, after: Graph, title: str, gesture: Hashable) -> None:
        super().__init__(title.replace("&", "&&"))
        self._session, self._before, self._after = session, session.root, after
        self._inside, self._gesture = session.inside, gesture
        #: The shown and edited nodes from before and after it was last done.
        self._chosen_before = self._chosen_after = session._chosen

    def id(self) -> int:
        return -1 if self._gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit):
            return False
        if (other._gesture, other._inside) != (self._gesture, self._inside):
            return False
        self._after, self._chosen_after = other._after, other._chosen_after
        return True

    def redo(self) -> None:
        session = self._session
        self._chosen_before = session._chosen
        self._chosen_after = follow_roles(session._chosen, session.root, self._after, advance=True)
        session._chosen = self._chosen_after
        session._switch_to(self._after, self._inside)

    def undo(self) -> None:
        session = self._session
        if session._chosen == self._chosen_after:
            session._chosen = self._chosen_before
        else:  # The user has chosen others since, which stay.
            session._chosen = follow_roles(
                session._chosen, session.root, self._before, advance=False
            )
        session._switch_to(self._before, self._inside)
