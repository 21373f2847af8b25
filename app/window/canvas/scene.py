"""The canvas's items, kept in step with a graph."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from PySide6.QtCore import QObject, QPointF, QRectF
from PySide6.QtWidgets import QGraphicsScene

from app.window.canvas.edits import Inlet
from app.window.canvas.items import NodeItem, WireItem
from app.window.canvas.layout import ports_of
from nodes import Graph, Link
from nodes.graph.evaluator import Report


class GraphScene(QGraphicsScene):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        # Items move all the time, and an index that lags behind them is known to crash Qt.
        self.setItemIndexMethod(self.ItemIndexMethod.NoIndex)
        self.nodes: dict[str, NodeItem] = {}
        self.wires: dict[tuple[Link, Inlet], WireItem] = {}

    def show_graph(self, graph: Graph) -> None:
        ports, selected = ports_of(graph), self.selected_ids()
        self.blockSignals(True)
        moved = set()
        for node_id, item in list(self.nodes.items()):
            if ports.get(node_id) != item.ports or graph.nodes[node_id].type != item.node_type:
                self.removeItem(self.nodes.pop(node_id))
        for node_id, node in graph.nodes.items():
            if node_id not in self.nodes:
                self.nodes[node_id] = NodeItem(node_id, node.type, ports[node_id])
                self.addItem(self.nodes[node_id])
                self.nodes[node_id].setSelected(node_id in selected)
                moved.add(node_id)
            item, place = self.nodes[node_id], QPointF(*graph.positions.get(node_id, (0, 0)))
            if item.pos() != place:
                item.setPos(place)
                moved.add(node_id)
            if item.is_output != (graph.output is not None and graph.output.node == node_id):
                item.is_output = not item.is_output
                item.update()

        links = {(link, Inlet(k, name)) for k, n in graph.nodes.items() for name, link in n.links()}
        for key in self.wires.keys() - links:
            self.removeItem(self.wires.pop(key))
        for source, target in links - self.wires.keys():
            self.wires[source, target] = WireItem(ports[source.node].outputs[source.socket])
            self.addItem(self.wires[source, target])
            moved.add(target.node)
        self.stretch_wires(moved)
        self.blockSignals(False)
        if self.selected_ids() != selected:
            self.selectionChanged.emit()

    def show_reports(self, reports: Mapping[str, Report]) -> None:
        for node_id, item in self.nodes.items():
            item.show_report(reports.get(node_id, Report()))

    def stretch_wires(self, node_ids: Collection[str]) -> None:
        """Redraw the wires of nodes that have moved."""
        for (source, target), wire in self.wires.items():
            if source.node in node_ids or target.node in node_ids:
                wire.stretch(self.place_of(source), self.place_of(target))

    def place_of(self, socket: Inlet | Link) -> QPointF:
        item = self.nodes[socket.node]
        if isinstance(socket, Inlet):
            return item.input_place(socket.name)
        return item.output_place(socket.socket)

    def nodes_near(self, place: QPointF, reach: float) -> list[NodeItem]:
        """The topmost first."""
        area = QRectF(place.x() - reach, place.y() - reach, 2 * reach, 2 * reach)
        return [item for item in self.items(area) if isinstance(item, NodeItem)]

    def selected_ids(self) -> set[str]:
        return {item.node_id for item in self.selectedItems() if isinstance(item, NodeItem)}

    def select(self, node_ids: Collection[str]) -> None:
        self.blockSignals(True)
        for node_id, item in self.nodes.items():
            item.setSelected(node_id in node_ids)
        self.blockSignals(False)
        self.selectionChanged.emit()
