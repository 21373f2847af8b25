"""The canvas's gestures: add, wire, move, delete."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QLineF, QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QCursor, QKeyEvent, QKeySequence, QMouseEvent, QPainter
from PySide6.QtWidgets import QApplication, QMenu

from app.window import theme
from app.window.canvas import edits
from app.window.canvas.edits import Inlet
from app.window.canvas.items import NodeItem, WireItem
from app.window.canvas.layout import HEADER, WIDTH
from app.window.canvas.scene import GraphScene
from app.window.canvas.search import NodeSearch
from app.window.canvas.surface import Surface
from app.window.session import Session
from geomcore import MeshloomError
from nodes import Graph, Link

_LEFT = Qt.MouseButton.LeftButton


@dataclass
class _LooseWire:
    anchor: Inlet | Link
    item: WireItem
    #: The input that the wire was pulled off, if it was not a new one.
    unplugged: Inlet | None


class Canvas(Surface):
    #: Why a gesture did nothing.
    refused = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.graph_scene = GraphScene(self)
        self.setScene(self.graph_scene)
        self.setDragMode(self.DragMode.RubberBandDrag)
        self.setMinimumHeight(120)
        self.search = NodeSearch(self)
        self.search.chosen.connect(self._add)
        self._drop_place = QPointF()
        self._loose: _LooseWire | None = None
        self._pressed_at = QPoint()
        self._panning_from: QPoint | None = None
        session.changed.connect(self._refresh)
        session.opened.connect(self._start_over)

    def frame(self) -> None:
        """Show the selected nodes, or else all; of too many, the output."""
        scene, area = self.graph_scene, QRectF()
        items = [scene.nodes[key] for key in scene.selected_ids() or scene.nodes]
        for item in items:
            area |= item.sceneBoundingRect()
        if not self.can_fit(area):
            chief = max(items, key=lambda item: item.is_output)
            area = chief.sceneBoundingRect().adjusted(-5 * WIDTH, 0, WIDTH, 0)
        self.fit(area)

    def open_search(self, place: QPoint | None = None) -> None:
        """Offer nodes to add at a place in the view: by default the pointer's, or the middle."""
        if self._dragging:
            return
        place = place or self.mapFromGlobal(QCursor.pos())
        place = place if self.rect().contains(place) else self.rect().center()
        self._drop_place = self.mapToScene(place) - QPointF(WIDTH / 2, HEADER / 2)
        self.search.open_at(self.mapToGlobal(place))

    def delete_selected(self) -> None:
        graph = self._session.graph.without_nodes(self.graph_scene.selected_ids())
        self._session.apply(graph, "delete")

    def show_selected(self) -> None:
        for node_id in sorted(self.graph_scene.selected_ids())[:1]:
            self._show(node_id)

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
        keys: dict[int, Callable[[], None]] = {
            Qt.Key.Key_F: self.frame,
            Qt.Key.Key_Backspace: self.delete_selected,
            Qt.Key.Key_Escape: self._drop_loose_wire,
        }
        if self._dragging and event.key() != Qt.Key.Key_Escape:
            return
        if event.matches(QKeySequence.StandardKey.SelectAll):
            self.graph_scene.select(self.graph_scene.nodes)
        elif action := keys.get(event.key()):
            action()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position().toPoint()
        place = self.mapToScene(self._pressed_at)
        if event.buttons() != event.button():
            return  # A second button must not disturb a drag.
        if event.button() != _LEFT or event.modifiers() & Qt.KeyboardModifier.AltModifier:
            self._panning_from = self._pressed_at
        elif socket := self._socket_at(place):
            self._pick_up(socket, place)
        elif (item := self._node_at(place)) and item.has_flag_at(place):
            self._show(item.node_id)
        else:
            if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:  # Qt extends only with Ctrl.
                event.setModifiers(Qt.KeyboardModifier.ControlModifier)
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pointer = event.position().toPoint()
        if self._panning_from is not None:
            self.pan(pointer - self._panning_from)
            self._panning_from = pointer
        elif self._loose:
            self._stretch(self._loose, self.mapToScene(pointer))
        else:
            super().mouseMoveEvent(event)
            if self.graph_scene.mouseGrabberItem():
                self.graph_scene.stretch_wires(self.graph_scene.selected_ids())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pointer = event.position().toPoint()
        clicked = (pointer - self._pressed_at).manhattanLength() < 4
        if event.buttons():
            return
        if self._panning_from is not None:
            self._panning_from = None
            if clicked and event.button() == Qt.MouseButton.RightButton:
                self.open_search(pointer)
        elif loose := self._loose:
            self._drop_loose_wire()
            if not clicked:
                self._plug(loose, self.mapToScene(pointer))
        else:
            if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                event.setModifiers(Qt.KeyboardModifier.ControlModifier)
            super().mouseReleaseEvent(event)
            self._keep_positions()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        pointer = event.position().toPoint()
        if event.button() != _LEFT or self._socket_at(self.mapToScene(pointer)):
            self.mousePressEvent(event)
        elif item := self._node_at(self.mapToScene(pointer)):
            self._show(item.node_id)
        else:
            self.open_search(pointer)

    def drawForeground(self, painter: QPainter, area: QRectF | QRect) -> None:
        if not self.graph_scene.nodes:
            painter.resetTransform()
            painter.setPen(theme.color("dim"))
            hint = "Press Tab or right-click to add a node"
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, hint)

    @property
    def _dragging(self) -> bool:
        holding = self._loose or self.graph_scene.mouseGrabberItem() or self.rubberBandRect()
        return bool(holding) and bool(QApplication.mouseButtons() & _LEFT)

    def _refresh(self) -> None:
        self._drop_loose_wire()
        self.graph_scene.show_graph(self._session.graph)

    def _start_over(self) -> None:
        self.graph_scene.select(())
        self.frame()

    def _add(self, node_type: str) -> None:
        place = self._drop_place.toPoint()
        while (place.x(), place.y()) in self._session.graph.positions.values():
            place += QPoint(28, 28)
        graph, node_id = edits.added(self._session.graph, node_type, (place.x(), place.y()))
        self._session.apply(graph, f"add {node_id}")
        self.graph_scene.select([node_id])
        self.setFocus()

    def _show(self, node_id: str) -> None:
        if self.graph_scene.nodes[node_id].can_be_shown:
            self._session.apply(self._session.graph.with_output(Link(node_id)), f"show {node_id}")
        else:
            self.refused.emit(f"{node_id} makes no mesh to show")

    def _keep_positions(self) -> None:
        graph, items = self._session.graph, self.graph_scene.nodes
        places = {
            node_id: (round(items[node_id].x()), round(items[node_id].y()))
            for node_id in self.graph_scene.selected_ids()
            if items[node_id].pos() != QPointF(*graph.positions[node_id])
        }
        self._session.apply(graph.with_positions(places), "move")

    def _node_at(self, place: QPointF) -> NodeItem | None:
        return next(iter(self.graph_scene.nodes_near(place, 0.5)), None)

    def _socket_at(self, place: QPointF) -> Inlet | Link | None:
        reach = min(max(10, 9 / self.zoom), 20)
        near = [
            (QLineF(place, where).length(), socket)
            for item in self.graph_scene.nodes_near(place, reach)
            for socket, where in item.sockets()
        ]
        distance, socket = min(near, key=lambda pair: pair[0], default=(reach, None))
        return socket if distance < reach else None

    def _carries_mesh(self, socket: Inlet | Link) -> bool:
        ports = self.graph_scene.nodes[socket.node].ports
        return (ports.inputs if isinstance(socket, Inlet) else ports.outputs)[socket[1]]

    def _pick_up(self, socket: Inlet | Link, place: QPointF) -> None:
        self._loose = _LooseWire(socket, WireItem(self._carries_mesh(socket)), None)
        for (source, target), wire in self.graph_scene.wires.items():
            if isinstance(socket, Inlet) and target == socket:
                self._loose.anchor, self._loose.unplugged = source, target
                wire.hide()
        self.graph_scene.addItem(self._loose.item)
        self._stretch(self._loose, place)

    def _landing(self, anchor: Inlet | Link, place: QPointF) -> Inlet | Link | None:
        """The socket under the pointer, or else the first one of the node there that fits."""
        socket = self._socket_at(place)
        if socket and type(socket) is not type(anchor):
            return socket
        item = self._node_at(place)
        # A value fits many of a node's inputs, so there the user is asked.
        asks = isinstance(anchor, Link) and not self._carries_mesh(anchor)
        if item is None or item.node_id == anchor.node or asks:
            return None
        fitting = [
            socket
            for socket, _ in item.sockets()
            if type(socket) is not type(anchor)
            and self._carries_mesh(socket) == self._carries_mesh(anchor)
        ]
        taken = dict(self._session.graph.nodes[item.node_id].links())
        return min(fitting, key=lambda s: isinstance(s, Inlet) and s.name in taken, default=None)

    def _stretch(self, loose: _LooseWire, place: QPointF) -> None:
        if landing := self._landing(loose.anchor, place):
            place = self.graph_scene.place_of(landing)
        ends = self.graph_scene.place_of(loose.anchor), place
        loose.item.stretch(*(ends if isinstance(loose.anchor, Link) else ends[::-1]))

    def _drop_loose_wire(self) -> None:
        if self._loose:
            self.graph_scene.removeItem(self._loose.item)
            self._loose = None
            for wire in self.graph_scene.wires.values():
                wire.show()

    def _plug(self, loose: _LooseWire, place: QPointF) -> None:
        graph = self._session.graph
        if loose.unplugged:
            graph = graph.with_input(*loose.unplugged, None)
        item = self._node_at(place)
        match loose.anchor, self._landing(loose.anchor, place):
            case (Link() as source, Inlet() as target) | (Inlet() as target, Link() as source):
                if target != loose.unplugged:
                    self._connect(graph, source, target)
            case Link() as source, _ if item and item.node_id != source.node:
                self._offer_inputs(graph, source, item.node_id, place)
            case _:
                self._session.apply(graph, "remove wire")

    def _offer_inputs(self, graph: Graph, source: Link, node_id: str, place: QPointF) -> None:
        inlets = edits.fitting_inputs(graph, source, node_id)
        if not inlets:
            self.refused.emit(f"Not wired: {node_id} has no input for {source}")
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for inlet in inlets:
            action = menu.addAction(inlet.name.replace("_", " ").capitalize())
            action.triggered.connect(lambda _=False, to=inlet: self._connect(graph, source, to))
        menu.popup(self.mapToGlobal(self.mapFromScene(place)))

    def _connect(self, graph: Graph, source: Link, target: Inlet) -> None:
        try:
            self._session.apply(edits.wired(graph, source, target), "wire")
        except MeshloomError as error:
            self.refused.emit(f"Not wired: {error}")
