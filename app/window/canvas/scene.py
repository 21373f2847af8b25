"""The canvas's items, kept in step with a graph. Only what an edit changed is touched."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from PySide6.QtCore import QLineF, QObject, QPointF, QRectF, Qt
from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene, QGraphicsSceneHelpEvent, QToolTip

from app.window.canvas.annotation_items import OUTLET, AnnotationItem
from app.window.canvas.node_items import NodeItem, look_of
from app.window.canvas.wire_items import WireItem
from app.window.widgets import theme
from nodes import Graph, Link
from nodes.document.annotations import AnnotationId
from nodes.document.scope import Scope
from nodes.edits import annotate, wiring
from nodes.edits.annotate import CanvasSelection
from nodes.edits.layout import Ports, node_ports, ports_of
from nodes.edits.wiring import Inlet
from nodes.evaluation.reports import Report

_Item = TypeVar("_Item", bound=QGraphicsItem)
Wire = tuple[Link, Inlet]


def square(place: QPointF, reach: float) -> QRectF:
    """The square that extends `reach` to each side of a place."""
    return QRectF(place.x() - reach, place.y() - reach, 2 * reach, 2 * reach)


class GraphScene(QGraphicsScene):
    """An item for each node, wire and annotation, with hit tests and the selection."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        # Items move all the time, and an index that lags behind them is known to crash Qt.
        self.setItemIndexMethod(self.ItemIndexMethod.NoIndex)
        self._pinned: set[str] = set()
        self.nodes: dict[str, NodeItem] = {}
        self.annotations: dict[AnnotationId, AnnotationItem] = {}
        self.wires: dict[Wire, WireItem] = {}
        self.ports: dict[str, Ports] = {}
        self.routes: dict[Inlet, tuple[AnnotationId, ...]] = {}
        self._graph = Graph()
        self._declared_ports: dict[str, Ports] = {}
        self._offered: dict[str, dict[str, str]] = {}
        self._attached: dict[str | AnnotationId, list[Wire]] = {}
        self._reports: Mapping[str, Report] = {}

    def show_graph(self, graph: Graph, *, is_group: bool = False, anew: bool = False) -> None:
        """Update the items that differ. With `anew` it is another graph, whose ids mean other
        nodes."""
        before = self.chosen()
        self.blockSignals(True)
        if anew:
            self.clearSelection()
            self.show_reports({})
        moved: set[str | AnnotationId] = {
            *self._show_nodes(graph, is_group),
            *self._show_annotations(graph),
        }
        self._show_wires(graph, moved)
        self._graph = graph
        self.blockSignals(False)
        if self.chosen() != before:
            self.selectionChanged.emit()

    def show_roles(self, **links: Link | None) -> None:
        """Mark the node of each role: `edited`, `shown` and `output`, in that order."""
        held: dict[str, tuple[str, ...]] = defaultdict(tuple)
        for role, link in links.items():
            if link:
                held[link.node] += (role,)
        for key, item in self.nodes.items():
            item.show_roles(held.get(key, ()), key in self._pinned)

    def show_pins(self, node_ids: set[str]) -> None:
        """Mark the nodes that are pinned as ghosts."""
        if node_ids != self._pinned:
            self._pinned = set(node_ids)
            for key, item in self.nodes.items():
                item.show_roles(item.roles, key in node_ids)

    def _show_nodes(self, graph: Graph, is_group: bool) -> set[str]:
        old, scope = self._graph, Scope(graph)
        # These nodes' sockets depend on more than the node itself.
        stale = {
            key
            for key, node in graph.nodes.items()
            if node is not old.nodes.get(key)
            or node.type == "parameter"
            or self.nodes[key].look.is_group
        }
        self._declared_ports = {
            key: node_ports(scope, key) if key in stale else self._declared_ports[key]
            for key in graph.nodes
        }
        self.ports = ports_of(graph, self._declared_ports)
        offered: dict[str, dict[str, str]] = {}
        for name, link in (graph.exports if is_group else graph.outputs).items():
            offered.setdefault(link.node, {})[link.socket] = name
        stale.update(offered, self._offered)
        self._offered = offered

        for key in self.nodes.keys() - graph.nodes.keys():
            self.removeItem(self.nodes.pop(key))
        moved = set()
        for key, node in graph.nodes.items():
            item, place = self.nodes.get(key), graph.positions.get(key, (0, 0))
            if item is None or key in stale or item.ports != self.ports[key]:
                look = look_of(key, node, self.ports[key], offered.get(key, {}))
                if item is None or item.look != look or _order(item.ports) != _order(look.ports):
                    item = self._replace(NodeItem(key, look))
                    moved.add(key)
            if key in moved or place != old.positions.get(key):
                item.setPos(*place)
                moved.add(key)
        return moved

    def _replace(self, item: NodeItem) -> NodeItem:
        old, self.nodes[item.node_id] = self.nodes.get(item.node_id), item
        self.addItem(item)
        if old:
            item.setSelected(old.isSelected())
            item.show_report(self._reports.get(item.node_id))
            self.removeItem(old)
        return item

    def _show_annotations(self, graph: Graph) -> set[AnnotationId]:
        for key in self.annotations.keys() - graph.marks.keys():
            self.removeItem(self.annotations.pop(key))
        changed = {
            key
            for key, annotation in graph.marks.items()
            if self._graph.marks.get(key) != annotation
        }
        for key, annotation in graph.marks.items():
            if key not in self.annotations:
                self.annotations[key] = AnnotationItem(key, annotation)
                self.addItem(self.annotations[key])
            elif key in changed:
                self.annotations[key].show_annotation(annotation)
        return changed

    def _show_wires(self, graph: Graph, moved: set[str | AnnotationId]) -> None:
        kinds = {wire: self.kind_of(wire[0]) for wire in wiring.wires(graph)}
        before, self.routes = self.routes, annotate.routes(graph)
        for wire in [wire for wire, item in self.wires.items() if kinds.get(wire) != item.kind]:
            self.removeItem(self.wires.pop(wire))
        self._attached = defaultdict(list)
        for wire, kind in kinds.items():
            source, target = wire
            route = self.routes.get(target, ())
            ends: list[str | AnnotationId] = [source.node, target.node, *route]
            for end in ends:
                self._attached[end].append(wire)
            for key in route:
                self.annotations[key].kind = kind
            if wire not in self.wires:
                self.wires[wire] = WireItem(kind)
                self.addItem(self.wires[wire])
                moved.add(target.node)
            elif route != before.get(target, ()):
                moved.add(target.node)
        self.stretch_wires(self._wires_at(moved))

    def show_reports(self, reports: Mapping[str, Report]) -> None:
        self._reports = reports
        for node_id, item in self.nodes.items():
            item.show_report(reports.get(node_id))

    def carried_by(self, chosen: CanvasSelection) -> tuple[list[QGraphicsItem], set[Wire]]:
        """The items that move with a selection as one piece, and the wires that must stretch."""
        moving: set[str | AnnotationId] = {*chosen.nodes, *chosen.annotations}
        wires = self._wires_at(moving)
        whole = {
            (source, target)
            for source, target in wires
            if moving.issuperset((source.node, target.node, *self.routes.get(target, ())))
        }
        items: list[QGraphicsItem] = [self.nodes[key] for key in chosen.nodes]
        items += [self.annotations[key] for key in chosen.annotations]
        return items + [self.wires[wire] for wire in whole], wires - whole

    def _wires_at(self, keys: Iterable[str | AnnotationId]) -> set[Wire]:
        return {wire for key in keys for wire in self._attached.get(key, ())}

    def stretch_wires(self, wires: Iterable[Wire]) -> None:
        for source, target in wires:
            between = (self.annotations[key].pos() for key in self.routes.get(target, ()))
            self.wires[source, target].stretch(
                self.place_of(source), *between, self.place_of(target)
            )

    def place_of(self, socket: Inlet | Link) -> QPointF:
        item = self.nodes[socket.node]
        if isinstance(socket, Inlet):
            return item.input_place(socket.name)
        return item.output_place(socket.socket)

    def kind_of(self, socket: Inlet | Link) -> str:
        ports = self.ports[socket.node]
        return (ports.inputs if isinstance(socket, Inlet) else ports.outputs)[socket[1]]

    def helpEvent(self, event: QGraphicsSceneHelpEvent) -> None:
        """Over a socket, tell its type and meaning. Elsewhere, a node tells its messages."""
        if not (end := self.socket_at(event.scenePos(), 12)):
            super().helpEvent(event)
            return
        declared = wiring.socket_of(Scope(self._graph), end)
        text = theme.tooltip(f"{end[1]} ({self.kind_of(end)})", declared.help if declared else "")
        QToolTip.showText(event.screenPos(), text, self.views()[0])

    def _near(self, area: QRectF, kind: type[_Item]) -> list[_Item]:
        """The topmost first."""
        found = self.items(area, Qt.ItemSelectionMode.IntersectsItemBoundingRect)
        return [item for item in found if isinstance(item, kind)]

    def node_at(self, place: QPointF) -> NodeItem | None:
        return next(
            (i for i in self._near(square(place, 1), NodeItem) if i.body.contains(place)), None
        )

    def item_at(self, place: QPointF) -> NodeItem | AnnotationItem | None:
        """The item that a click would select."""
        near = self._near(square(place, 1), AnnotationItem)
        annotation = next(
            (i for i in near if i.handle.contains(place) or i.has_resize_corner_at(place)), None
        )
        return (
            annotation
            if annotation and annotation.key.kind == "reroute"
            else self.node_at(place) or annotation
        )

    def socket_at(self, place: QPointF, reach: float) -> Inlet | Link | None:
        near = [
            (QLineF(place, where).length(), socket)
            for item in self._near(square(place, reach), NodeItem)
            for socket, where in item.sockets()
        ]
        distance, socket = min(near, key=lambda pair: pair[0], default=(reach, None))
        return socket if distance < reach else None

    def outlet_at(self, place: QPointF) -> AnnotationId | None:
        """The reroute whose socket is at a place."""
        for item in self._near(square(place, 8), AnnotationItem):
            if item.key.kind == "reroute" and QLineF(item.pos() + OUTLET, place).length() < 7:
                return item.key
        return None

    def wires_in(self, area: QRectF) -> list[tuple[Wire, int]]:
        """The wires that cross an area, each with the number of reroutes before the crossing."""
        near = set(self._near(area, WireItem))
        legs = ((wire, item.leg_in(area)) for wire, item in self.wires.items() if item in near)
        return [(wire, leg) for wire, leg in legs if leg is not None]

    def within(self, area: QRectF) -> CanvasSelection:
        """What a box selects. It must go all round a frame, since it may be drawn inside one."""
        nodes = (i.node_id for i in self._near(area, NodeItem) if area.intersects(i.body))
        drawn = (
            item.key
            for item in self._near(area, AnnotationItem)
            if item.key.kind != "frame" or area.contains(item.body)
        )
        return CanvasSelection(frozenset(nodes), frozenset(drawn))

    def selected_ids(self) -> set[str]:
        return set(self.chosen().nodes)

    def chosen(self) -> CanvasSelection:
        """The selected nodes and annotations."""
        items = self.selectedItems()
        return CanvasSelection(
            frozenset(item.node_id for item in items if isinstance(item, NodeItem)),
            frozenset(item.key for item in items if isinstance(item, AnnotationItem)),
        )

    def select(
        self, node_ids: Collection[str], annotation_ids: Collection[AnnotationId] = ()
    ) -> None:
        before = self.chosen()
        self.blockSignals(True)
        for node_id in before.nodes.symmetric_difference(node_ids) & self.nodes.keys():
            self.nodes[node_id].setSelected(node_id not in before.nodes)
        for key in (
            before.annotations.symmetric_difference(annotation_ids) & self.annotations.keys()
        ):
            self.annotations[key].setSelected(key not in before.annotations)
        self.blockSignals(False)
        self.selectionChanged.emit()


def _order(ports: Ports) -> list[str]:
    return [*ports.inputs, *ports.outputs]
