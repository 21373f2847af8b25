"""How frames, notes and reroutes are drawn."""

from __future__ import annotations

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPen
from PySide6.QtWidgets import QGraphicsRectItem, QStyleOptionGraphicsItem, QWidget

from app.window.canvas import pens
from app.window.canvas.pens import color
from nodes.document.annotations import Annotation, AnnotationId
from nodes.edits.annotate import FRAME_TITLE_HEIGHT

_RESIZE_CORNER = 16
_PADDING = 10
_WRAPPED = Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap
#: From a reroute to the socket that further wires are pulled from.
OUTLET = QPointF(14, 0)


def note_height(text: str, width: float) -> int:
    """How tall a note must be to show all of its text."""
    room = QRectF(0, 0, width - 2 * _PADDING, 1e6)
    return round(QFontMetricsF(pens.font(12)).boundingRect(room, _WRAPPED, text).height()) + 24


class AnnotationItem(QGraphicsRectItem):
    """Draws one annotation: a frame, a note or a reroute."""

    def __init__(self, key: AnnotationId, annotation: Annotation) -> None:
        super().__init__()
        self.key, self.annotation = key, annotation
        #: What a reroute's wire carries.
        self.kind = "mesh"
        self.setFlag(self.GraphicsItemFlag.ItemIsSelectable)
        self.setPen(Qt.PenStyle.NoPen)
        self.show_annotation(annotation)

    def show_annotation(self, annotation: Annotation) -> None:
        self.annotation, (width, height) = annotation, annotation.size
        is_reroute = self.key.kind == "reroute"
        self._body = QRectF(-9, -7, 18, 14) if is_reroute else QRectF(0, 0, width, height)
        self.setRect(self._body.adjusted(-2, -2, 10 if is_reroute else 2, 2))
        self.setPos(*annotation.position)
        # A frame lies behind those that are smaller, and so behind any that it holds.
        depths = {"frame": -3 - width * height, "note": -2, "reroute": 1}
        self.setZValue(depths[self.key.kind])
        self.update()

    @property
    def body(self) -> QRectF:
        return self._body.translated(self.pos())

    @property
    def handle(self) -> QRectF:
        """The area that a drag moves it by. For a frame that is the title bar only."""
        body = self.body
        if self.key.kind == "frame":
            body.setHeight(FRAME_TITLE_HEIGHT)
        return body

    def has_resize_corner_at(self, place: QPointF) -> bool:
        """Whether a place is on the corner that resizes it."""
        corner = self.body.bottomRight() - QPointF(_RESIZE_CORNER, _RESIZE_CORNER) / 2
        return self.key.kind != "reroute" and QLineF(corner, place).length() < _RESIZE_CORNER * 0.8

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        chosen, body = QPen(color("text"), 2), self._body
        if self.key.kind == "reroute":
            painter.setPen(chosen if self.isSelected() else QPen(pens.kind_color(self.kind), 1.5))
            painter.setBrush(color("raised"))
            painter.drawRoundedRect(body, 7, 7)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(pens.kind_color(self.kind))
            painter.drawEllipse(OUTLET, 4, 4)
            return
        is_frame = self.key.kind == "frame"
        painter.setPen(chosen if self.isSelected() else QPen(color("line"), 1))
        painter.setBrush(color("highlight", 0.14) if is_frame else color("#453f28"))
        painter.drawRoundedRect(body, 6, 6)
        if is_frame:
            title = QRectF(1, 1, body.width() - 2, min(FRAME_TITLE_HEIGHT, body.height()) - 1)
            painter.fillRect(title, color("highlight", 0.25))
            area = title.adjusted(_PADDING, 0, -_PADDING, 0)
            pens.draw_line(painter, area, self.annotation.text, "text", 15, bold=True)
        elif pens.zoom_of(painter) >= pens.LEGIBLE:
            painter.setFont(pens.font(12))
            painter.setPen(color("#f1e8c4"))
            area = body.adjusted(_PADDING, _PADDING, -_PADDING, -4)
            painter.drawText(area, _WRAPPED, self.annotation.text[:20_000])
        painter.setPen(QPen(color("dim"), 1))
        for reach in (7, 12):
            corner = body.bottomRight()
            painter.drawLine(corner - QPointF(reach, 3), corner - QPointF(3, reach))
