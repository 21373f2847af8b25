"""Dragging a wire from a socket or a reroute."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Protocol

from PySide6.QtCore import QPointF

from app.window.canvas.drags import Drag
from app.window.canvas.scene import GraphScene
from app.window.canvas.wire_items import WireItem
from app.window.model.session import Session
from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.document.annotations import AnnotationId
from nodes.edits import annotate, wiring
from nodes.edits.wiring import Inlet


class WireHost(Protocol):
    """What a wire drag needs of the canvas: its hit radius, and pop-ups to ask the user with."""

    @property
    def reach(self) -> float: ...

    def offer_nodes(
        self, place: QPointF, end: Link | Inlet, route: tuple[AnnotationId, ...]
    ) -> None: ...

    def offer_choice(self, place: QPointF, choices: dict[str, Callable[[], None]]) -> None: ...


class WireDrag(Drag):
    """Drags a new wire, or the end of an existing one. Dropped on nothing, a new one opens the
    search."""

    def __init__(
        self, session: Session, scene: GraphScene, view: WireHost, held: Inlet | Link | AnnotationId
    ) -> None:
        super().__init__(session, scene, QPointF())
        self._view, graph = view, session.graph
        #: The input that the wire is pulled off, if it is not a new one.
        self._unplugged: Inlet | None = None
        self._route: tuple[AnnotationId, ...] = ()
        self._anchor: Inlet | Link
        if isinstance(held, AnnotationId):
            self._anchor, self._route = self._behind(held)
        elif isinstance(held, Inlet) and held.name in dict(graph.nodes[held.node].links()):
            self._anchor = graph.nodes[held.node].inputs[held.name]
            self._unplugged, self._route = held, scene.routes.get(held, ())
        else:
            self._anchor = held
        self._item = WireItem(scene.kind_of(self._anchor))
        scene.addItem(self._item)

    def _behind(self, key: AnnotationId) -> tuple[Link, tuple[AnnotationId, ...]]:
        """The output that feeds a reroute, and the reroutes from there up to this one."""
        graph = self.session.graph
        inlet = graph.marks[key].inputs[0]
        route = self.scene.routes[inlet]
        return graph.nodes[inlet.node].inputs[inlet.name], route[: route.index(key) + 1]

    def move(self, place: QPointF) -> None:
        self._show_unplugged(False)
        if landing := self._landing(place):
            place = self.scene.place_of(landing)
        between = (self.scene.annotations[key].pos() for key in self._route)
        ends = self.scene.place_of(self._anchor), *between, place
        self._item.stretch(*(ends if isinstance(self._anchor, Link) else ends[::-1]))

    def withdraw(self) -> None:
        self.scene.removeItem(self._item)
        self._show_unplugged(True)

    def _show_unplugged(self, shown: bool) -> None:
        if self._unplugged and isinstance(self._anchor, Link):
            self.scene.wires[self._anchor, self._unplugged].setVisible(shown)

    def finish(self, place: QPointF) -> None:
        graph, item = self.session.graph, self.scene.item_at(place)
        if self._unplugged:
            graph = graph.with_input(*self._unplugged, None)
        node = self.scene.node_at(place)
        key = self.scene.outlet_at(place) or getattr(item, "key", None)
        match self._anchor, self._landing(place):
            case (Link() as source, Inlet() as target) | (Inlet() as target, Link() as source):
                if target != self._unplugged:
                    self._connect(graph, source, target)
            case Inlet() as target, _ if key and key.kind == "reroute":
                source, self._route = self._behind(key)
                self._connect(graph, source, target)
            case Link() as source, _ if node and node.node_id != source.node:
                self._offer_inputs(graph, source, node.node_id, place)
            case _ if self._unplugged:
                self.session.apply(graph, "remove wire")
            case Inlet() as target, _ if node and node.node_id != target.node:
                raise MeshloomError(f"Not wired: {node.node_id} has no output for {target.name}")
            case _ if node is None:
                self._view.offer_nodes(place, self._anchor, self._route)

    def _landing(self, place: QPointF) -> Inlet | Link | None:
        """The socket under the pointer, or else the first one of the node there that fits."""
        scene, anchor = self.scene, self._anchor
        socket = scene.socket_at(place, self._view.reach)
        if socket and type(socket) is not type(anchor):
            return socket
        item, kind = scene.node_at(place), scene.kind_of(anchor)
        # A value fits many of a node's inputs, so there the user is asked.
        asks = isinstance(anchor, Link) and kind != "mesh"
        if item is None or item.node_id == anchor.node or asks:
            return None
        fitting = [
            socket
            for socket, _ in item.sockets()
            if type(socket) is not type(anchor)
            and (scene.kind_of(socket) == "mesh") == (kind == "mesh")
        ]
        taken = dict(self.session.graph.nodes[item.node_id].links())
        return min(
            fitting,
            key=lambda s: s.name in taken if isinstance(s, Inlet) else scene.kind_of(s) != kind,
            default=None,
        )

    def _offer_inputs(self, graph: Graph, source: Link, node_id: str, place: QPointF) -> None:
        choices: dict[str, Callable[[], None]] = {
            inlet.name.replace("_", " ").capitalize(): partial(self._connect, graph, source, inlet)
            for inlet in wiring.fitting_inputs(graph, source, node_id)
        }
        if not choices:
            raise MeshloomError(f"Not wired: {node_id} has no input for {source}")
        self._view.offer_choice(place, choices)

    def _connect(self, graph: Graph, source: Link, target: Inlet) -> None:
        try:
            graph = annotate.set_route(wiring.add_wire(graph, source, target), target, self._route)
        except MeshloomError as error:
            raise MeshloomError(f"Not wired: {error}") from None
        self.session.apply(graph, "wire")
