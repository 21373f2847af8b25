"""What the left button does while it is held: move, resize, or select with a box."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPen
from PySide6.QtWidgets import QGraphicsRectItem

from app.window.canvas.annotation_items import AnnotationItem
from app.window.canvas.pens import color
from app.window.canvas.scene import GraphScene, Wire
from app.window.model.session import Session
from nodes import Graph
from nodes.document.annotations import CANVAS_LIMIT
from nodes.edits import annotate, wiring
from nodes.edits.annotate import CanvasSelection

_SMALLEST = 80, 48


class Drag:
    """A left-button drag. While it moves it changes only the scene's items, never the graph.

    At its end `withdraw` is always called, and then `finish` or `click` unless it was cancelled.
    """

    def __init__(self, session: Session, scene: GraphScene, start: QPointF) -> None:
        self.session, self.scene, self.start = session, scene, start

    def move(self, place: QPointF) -> None:
        """Follow the pointer."""

    def withdraw(self) -> None:
        """Take back the preview, so that the scene matches the graph again."""

    def finish(self, place: QPointF) -> None:
        """Make the edit. Raises `MeshloomError` if it cannot be made."""

    def click(self) -> None:
        """The button came up where it went down."""


def wire_under(scene: GraphScene, graph: Graph, node_id: str, area: QRectF) -> Wire | None:
    """A wire that crosses an area, and that the node fits into."""
    crossing = (wire for wire, _ in scene.wires_in(area))
    return next(
        (wire for wire in crossing if wiring.insertion_sockets(graph, node_id, *wire)), None
    )


class Move(Drag):
    """Moves the selection. A node without wires goes into the wire that it is dropped on."""

    def __init__(
        self, session: Session, scene: GraphScene, start: QPointF, held: CanvasSelection
    ) -> None:
        super().__init__(session, scene, start)
        self._held = held
        self._moving = annotate.with_frame_contents(session.graph, scene.chosen(), scene.ports)
        items, self._stretched = scene.carried_by(self._moving)
        self._homes = [(item, item.pos()) for item in items]
        alone = len(self._moving.nodes) == 1 and not self._moving.annotations
        self._loose = next(
            (k for k in self._moving.nodes if alone and wiring.is_unwired(session.graph, k)), None
        )
        self._wire: Wire | None = None

    def move(self, place: QPointF) -> None:
        self._shift(place - self.start)
        if self._loose:
            body = self.scene.nodes[self._loose].body
            self._light(False)
            self._wire = wire_under(self.scene, self.session.graph, self._loose, body)
            self._light(True)

    def _shift(self, step: QPointF) -> None:
        for item, home in self._homes:
            item.setPos(home + step)
        self.scene.stretch_wires(self._stretched)

    def _light(self, on: bool) -> None:
        if self._wire:
            self.scene.wires[self._wire].light(on)

    def withdraw(self) -> None:
        self._light(False)
        self._shift(QPointF())

    def finish(self, place: QPointF) -> None:
        step = place - self.start
        graph = annotate.move_selection(self.session.graph, self._moving, (step.x(), step.y()))
        if self._loose and self._wire:
            graph = wiring.insert_into_wire(graph, self._loose, *self._wire)
        self.session.apply(graph, f"insert {self._loose}" if self._wire else "move")

    def click(self) -> None:
        if self._held:
            self.scene.select(*self._held)


class Resize(Drag):
    """Resizes a frame or a note by its corner."""

    def __init__(
        self, session: Session, scene: GraphScene, start: QPointF, item: AnnotationItem
    ) -> None:
        super().__init__(session, scene, start)
        self._item, self._before, self._after = item, item.annotation, item.annotation

    def move(self, place: QPointF) -> None:
        (width, height), step = self._before.size, place - self.start
        width = round(min(max(width + step.x(), _SMALLEST[0]), CANVAS_LIMIT))
        height = round(min(max(height + step.y(), _SMALLEST[1]), CANVAS_LIMIT))
        self._after = replace(self._before, size=(width, height))
        self._item.show_annotation(self._after)

    def withdraw(self) -> None:
        self._item.show_annotation(self._before)

    def finish(self, place: QPointF) -> None:
        self.session.apply(
            self.session.graph.with_annotations({self._item.key: self._after}), "resize"
        )


class BoxSelect(Drag):
    """Selects what a rubber band covers."""

    def __init__(self, session: Session, scene: GraphScene, start: QPointF, adding: bool) -> None:
        super().__init__(session, scene, start)
        self._kept = scene.chosen() if adding else CanvasSelection()
        self._box = QGraphicsRectItem(QRectF(start, start))
        self._box.setPen(QPen(color("dim"), 0))
        self._box.setBrush(color("highlight", 0.2))
        self._box.setZValue(2)
        scene.addItem(self._box)

    def move(self, place: QPointF) -> None:
        self._box.setRect(QRectF(self.start, place).normalized())

    def withdraw(self) -> None:
        self.scene.removeItem(self._box)

    def finish(self, place: QPointF) -> None:
        found = self.scene.within(self._box.rect())
        self.scene.select(
            self._kept.nodes | found.nodes, self._kept.annotations | found.annotations
        )

    def click(self) -> None:
        self.scene.select(*self._kept)
