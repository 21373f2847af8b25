"""The canvas: it shows the session's graph, and turns the mouse into drags and requests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QCursor, QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QApplication, QMenu

from app.window.canvas import search_entries
from app.window.canvas.annotation_items import AnnotationItem
from app.window.canvas.drags import BoxSelect, Drag, Move, Resize, wire_under
from app.window.canvas.node_items import NodeItem
from app.window.canvas.pan_zoom import PanZoomView, ViewState
from app.window.canvas.prompt import Prompt
from app.window.canvas.scene import GraphScene, square
from app.window.canvas.search_popup import NodeSearch
from app.window.canvas.wire_drag import WireDrag
from app.window.model.session import Inside, Session
from app.window.widgets import theme
from geomcore import MeshloomError
from nodes import Expr, Graph, Link
from nodes.document.annotations import AnnotationId
from nodes.document.graph import Position
from nodes.edits import annotate, wiring
from nodes.edits.annotate import CanvasSelection
from nodes.edits.grouping import set_input_on_callers
from nodes.edits.layout import HEADER, ROW, WIDTH
from nodes.edits.wiring import Inlet
from nodes.picks.value import is_pick

_LEFT = Qt.MouseButton.LeftButton
_KEY = Qt.KeyboardModifier


def _alone(item: NodeItem | AnnotationItem) -> CanvasSelection:
    if isinstance(item, NodeItem):
        return CanvasSelection(nodes=frozenset([item.node_id]))
    return CanvasSelection(annotations=frozenset([item.key]))


class Canvas(PanZoomView):
    """The graph editor widget. It reports what it cannot do, and what it is asked, by signals."""

    #: Why a gesture did nothing.
    refused = Signal(str)
    #: The one selected item was double-clicked.
    activated = Signal()
    #: The selection was right-clicked, at this place on the screen.
    menu_requested = Signal(QPoint)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.graph_scene = GraphScene(self)
        self.setScene(self.graph_scene)
        self.setMinimumHeight(120)
        self.search = NodeSearch(self)
        self.prompt = Prompt(self)
        self._drag: Drag | None = None
        self._pressed_at = QPoint()
        self._has_moved = False
        self._panning_from: QPoint | None = None
        self._inside: Inside = ()
        self._view_states: dict[Inside, ViewState] = {}
        session.changed.connect(self._refresh)
        session.roles_changed.connect(self._show_roles)
        session.opened.connect(self._start_over)

    @property
    def reach(self) -> float:
        """The hit radius of sockets and wires, in scene units."""
        return min(max(10, 9 / self.zoom), 20)

    @contextmanager
    def refusing(self, heading: str = "") -> Iterator[None]:
        """Catch a `MeshloomError` in the block, and emit it as `refused`."""
        try:
            yield
        except MeshloomError as error:
            text = f"{heading}: {error}" if heading else str(error)
            self.refused.emit(text)

    def pointer(self) -> QPoint:
        """Where the pointer is in the view or, if it is elsewhere, the middle."""
        place = self.mapFromGlobal(QCursor.pos())
        return place if self.rect().contains(place) else self.rect().center()

    def free_place(self, wanted: QPointF) -> Position:
        """A place near another, where something new does not hide what is there."""
        graph, place = self._session.graph, wanted.toPoint()
        taken = {
            *graph.positions.values(),
            *(annotation.position for annotation in graph.marks.values()),
        }
        while (place.x(), place.y()) in taken:
            place += QPoint(28, 28)
        return place.x(), place.y()

    def on_screen(self, area: QRectF) -> QRect:
        box = self.mapFromScene(area).boundingRect()
        return QRect(self.mapToGlobal(box.topLeft()), box.size())

    def frame(self, *, to_read: bool = False) -> None:
        """Fit the view to the selection, or else to everything; if that is too much, to the
        output."""
        scene, area = self.graph_scene, QRectF()
        node_ids, annotation_ids = scene.chosen() or (scene.nodes, scene.annotations)
        nodes = [scene.nodes[key] for key in node_ids]
        for item in (*nodes, *(scene.annotations[key] for key in annotation_ids)):
            area |= item.sceneBoundingRect()
        if nodes and not (to_read or self.can_fit(area)):
            chief = max(nodes, key=lambda item: item.is_output)
            area = chief.sceneBoundingRect().adjusted(-5 * WIDTH, 0, WIDTH, 0)
        self.fit(area, to_read=to_read)

    def open_search(self, place: QPoint | None = None) -> None:
        """Offer nodes to add at a place in the view: by default the pointer's, or the middle."""
        if self._dragging:
            return
        place = place if place and self.rect().contains(place) else self.pointer()
        found = search_entries.all_entries(self._session.graph, self._session.group_names)
        take = partial(self._add, self.mapToScene(place), None, ())
        self.search.open_at(self.mapToGlobal(place), found, take, "Search for a node")

    def offer_nodes(
        self, place: QPointF, end: Link | Inlet, route: tuple[AnnotationId, ...]
    ) -> None:
        found = search_entries.fitting_entries(self._session.graph, self._session.group_names, end)
        if not found:
            raise MeshloomError(f"No node is known to fit {end.node}.{end[1]}")
        prompt = f"A node that takes {end}" if isinstance(end, Link) else f"A node for {end.name}"
        at = self.mapToGlobal(self.mapFromScene(place))
        self.search.open_at(at, found, partial(self._add, place, end, route), prompt)

    def offer_choice(self, place: QPointF, choices: dict[str, Callable[[], None]]) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for text, choice in choices.items():
            action = menu.addAction(text.replace("&", "&&"))
            action.triggered.connect(lambda _=False, choice=choice: self._attempt(choice))
        menu.popup(self.mapToGlobal(self.mapFromScene(place)))

    def give_role(self, node_id: str, role: str, *, toggle: bool = False) -> None:
        """Make a node "edited", "shown" or the "output". `toggle` takes back an earlier choice."""
        session, item, link = self._session, self.graph_scene.nodes[node_id], Link(node_id)
        if not item.can_be_shown:
            verb = {"edited": "edit", "shown": "show"}.get(role, role)
            self.refused.emit(f"{node_id} makes no mesh to {verb}")
        elif role == "output":
            session.set_output(link)
        else:
            choose = session.show if role == "shown" else session.edit
            choose(None if toggle and role in item.roles else link)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and self._dragging:
            event.accept()  # Delete or Undo would pull the dragged item away.
            return True
        pressed = event.type() == QEvent.Type.KeyPress
        if pressed and isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Tab:
            self.open_search()  # Otherwise Qt would move the focus with it.
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._let_go()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.buttons() != event.button():
            return  # A second button must not disturb a drag.
        self._let_go()
        self._pressed_at, self._has_moved = event.position().toPoint(), False
        if event.button() != _LEFT or event.modifiers() & _KEY.AltModifier:
            self._panning_from = self._pressed_at
        else:
            adding = bool(event.modifiers() & (_KEY.ShiftModifier | _KEY.ControlModifier))
            self._drag = self._take_hold(self.mapToScene(self._pressed_at), adding)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pointer = event.position().toPoint()
        self._has_moved |= (pointer - self._pressed_at).manhattanLength() >= 4
        if self._panning_from is not None:
            self.pan(pointer - self._panning_from)
            self._panning_from = pointer
        elif self._drag and self._has_moved:
            self._drag.move(self.mapToScene(pointer))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.buttons():
            return
        self.mouseMoveEvent(event)
        pointer, panning = event.position().toPoint(), self._panning_from is not None
        self._panning_from = None
        if panning and not self._has_moved and event.button() == Qt.MouseButton.RightButton:
            self._right_click(pointer)
        elif drag := self._let_go():
            place = self.mapToScene(pointer)
            self._attempt(partial(drag.finish, place) if self._has_moved else drag.click)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        scene, pointer = self.graph_scene, event.position().toPoint()
        place = self.mapToScene(pointer)
        if event.button() != _LEFT or event.modifiers() or scene.socket_at(place, self.reach):
            self.mousePressEvent(event)
        elif item := scene.item_at(place):
            if not (isinstance(item, NodeItem) and item.flag_at(place)):
                scene.select(*_alone(item))
                self.activated.emit()
        elif crossing := scene.wires_in(square(place, self.reach / 2)):
            (_, target), leg = crossing[0]
            at = round(place.x()), round(place.y())
            graph, key = annotate.add_reroute(self._session.graph, target, leg, at)
            self._session.apply(graph, "add reroute")
            scene.select((), [key])
        else:
            self.open_search(pointer)

    def drawForeground(self, painter: QPainter, area: QRectF | QRect) -> None:
        if self._is_blank:
            painter.resetTransform()
            painter.setPen(theme.color("dim"))
            hint = "Press Tab or right-click to add a node"
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, hint)

    def scrollContentsBy(self, across: int, down: int) -> None:
        super().scrollContentsBy(across, down)
        if self._is_blank:  # The hint stays where it is.
            self.viewport().update()

    @property
    def _is_blank(self) -> bool:
        return not (self.graph_scene.nodes or self.graph_scene.annotations)

    @property
    def _dragging(self) -> bool:
        return self._drag is not None and bool(QApplication.mouseButtons() & _LEFT)

    def _attempt(self, edit: Callable[[], None]) -> None:
        with self.refusing():
            edit()

    def _take_hold(self, place: QPointF, adding: bool) -> Drag | None:
        session, scene = self._session, self.graph_scene
        if socket := scene.outlet_at(place) or scene.socket_at(place, self.reach):
            return WireDrag(session, scene, self, socket)
        if not (item := scene.item_at(place)):
            return BoxSelect(session, scene, place, adding)
        if isinstance(item, NodeItem) and (role := item.flag_at(place)):
            self.give_role(item.node_id, role, toggle=True)
            return None
        if isinstance(item, AnnotationItem) and item.has_resize_corner_at(place):
            return Resize(session, scene, place, item)
        held, before = _alone(item), scene.chosen()
        if adding:
            scene.select(before.nodes ^ held.nodes, before.annotations ^ held.annotations)
            return Move(session, scene, place, CanvasSelection()) if item.isSelected() else None
        if not item.isSelected():
            scene.select(*held)
        return Move(session, scene, place, held)

    def _let_go(self) -> Drag | None:
        drag, self._drag = self._drag, None
        if drag:
            drag.withdraw()
        return drag

    def _right_click(self, pointer: QPoint) -> None:
        scene, place = self.graph_scene, self.mapToScene(pointer)
        socket = scene.socket_at(place, self.reach)
        if not (item := scene.nodes[socket.node] if socket else scene.item_at(place)):
            self.open_search(pointer)
            return
        if not item.isSelected():
            scene.select(*_alone(item))
        self.menu_requested.emit(self.mapToGlobal(pointer))

    def _refresh(self) -> None:
        self._let_go()
        session, was_blank = self._session, self._is_blank
        left, self._inside = self._inside, session.inside
        anew = left != session.inside
        self.graph_scene.show_graph(session.graph, is_group=bool(session.inside), anew=anew)
        self._show_roles()
        if was_blank != self._is_blank:
            self.viewport().update()
        if anew:
            self._view_states[left] = self.view_state
            if (
                left[: len(session.inside)] == session.inside
                and session.inside in self._view_states
            ):
                self.look(*self._view_states[session.inside])
            else:
                self.frame()

    def _show_roles(self) -> None:
        session = self._session
        self.graph_scene.show_roles(
            edited=session.edited, shown=session.shown, output=session.graph.output
        )

    def _start_over(self) -> None:
        self._view_states.clear()
        self.graph_scene.select(())
        self.graph_scene.show_reports({})
        # A graph with notes was laid out to be read from its beginning.
        self.frame(to_read=any(key.kind == "note" for key in self._session.graph.marks))

    def _add(
        self,
        place: QPointF,
        end: Link | Inlet | None,
        route: tuple[AnnotationId, ...],
        offer: search_entries.SearchEntry,
    ) -> None:
        """Add a node: on the end of a loose wire, into the wire at `place`, or on its own."""
        anchor = QPointF(WIDTH / 2, HEADER / 2)
        if end:
            anchor = QPointF(WIDTH if isinstance(end, Inlet) else 0, HEADER + ROW * 0.7)
        with self.refusing("Not added"):
            corner = self.free_place(place - anchor)
            graph, node_id = search_entries.add_entry(self._session.graph, offer, corner, end)
            if offer is search_entries.NEW_OUTPUT:
                self._session.apply(graph, "add output")
                return
            for name, link in graph.nodes[node_id].links():
                graph = annotate.set_route(
                    graph, Inlet(node_id, name), route if link == end else ()
                )
            area = square(place, self.reach)
            if not end and (wire := wire_under(self.graph_scene, graph, node_id, area)):
                graph = wiring.insert_into_wire(graph, node_id, *wire)
            if offer is search_entries.NEW_INPUT and isinstance(end, Inlet):
                self._add_input(graph, graph.nodes[node_id].inputs["name"], end)
            else:
                self._session.apply(graph, f"add {node_id}")
            self.graph_scene.select([node_id])
        self.setFocus()

    def _add_input(self, body: Graph, name: str, inlet: Inlet) -> None:
        session, group = self._session, self._session.group_names[-1]
        root = session.root.with_group(group, body)
        value = session.graph.nodes[inlet.node].inputs.get(inlet.name)
        if isinstance(value, Expr) or is_pick(value):
            root = set_input_on_callers(root, group, name, value)
        session.apply_to_root(root, "add input")
