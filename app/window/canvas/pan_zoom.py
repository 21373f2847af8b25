"""The canvas's base class: an endless dotted background that pans and zooms."""

from __future__ import annotations

import math

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmapCache,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsView

from app.window.canvas.pens import color
from nodes.document.annotations import CANVAS_LIMIT

_LEAST_ZOOM, _MOST_ZOOM = 0.05, 2.5
_READING_ZOOM = 0.7
_DOT_SPACING = 24
#: Room for the pictures of all the nodes that fill a 5K screen.
_PICTURE_KILOBYTES = 96 << 10

#: The place in the middle of the view, and the zoom.
ViewState = tuple[QPointF, float]


class PanZoomView(QGraphicsView):
    """A view that pans by hidden scroll bars, so Qt moves the pixels and draws only the new
    strip."""

    def __init__(self) -> None:
        super().__init__()
        self.zoom = 1.0
        self._centre = QPointF()
        self._framed: QRectF | None = None
        self._to_read = False
        QPixmapCache.setCacheLimit(max(QPixmapCache.cacheLimit(), _PICTURE_KILOBYTES))
        self.setFrameShape(self.Shape.NoFrame)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        # Other modes gather a region, which takes longer than the painting when many items move.
        self.setViewportUpdateMode(self.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTransformationAnchor(self.ViewportAnchor.NoAnchor)
        self.setSceneRect(-2 * CANVAS_LIMIT, -2 * CANVAS_LIMIT, 4 * CANVAS_LIMIT, 4 * CANVAS_LIMIT)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def view_state(self) -> ViewState:
        return self._centre, self.zoom

    def look(self, centre: QPointF, zoom: float) -> None:
        """Centre the view on a place in the scene, at a zoom."""
        self._framed = None
        self._look(centre, zoom)

    def pan(self, pixels: QPoint) -> None:
        self.look(self._centre - QPointF(pixels) / self.zoom, self.zoom)

    def fit(self, area: QRectF, *, to_read: bool = False) -> None:
        """Bring an area into view, and keep it there through resizing until the user moves.

        With `to_read`, an area too large to be legible is shown from its top left instead.
        """
        self._framed, self._to_read = area, to_read
        if to_read and self._zoom_for(area) < _READING_ZOOM:
            half = QPointF(self.width(), self.height()) / (2 * _READING_ZOOM)
            self._look(area.topLeft() + half - QPointF(20, 12), _READING_ZOOM)
        else:
            self._look(area.center(), max(self._zoom_for(area), _LEAST_ZOOM))

    def can_fit(self, area: QRectF) -> bool:
        return self._zoom_for(area) >= _LEAST_ZOOM

    def _zoom_for(self, area: QRectF) -> float:
        return min(self.width() / (area.width() + 72), self.height() / (area.height() + 40), 1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A wheel zooms. Two fingers on a trackpad pan, or zoom with Ctrl."""
        on_pad = event.phase() != Qt.ScrollPhase.NoScrollPhase and not event.pixelDelta().isNull()
        if on_pad and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.pan(event.pixelDelta())
        else:
            self._zoom_about(event.position(), 1.15 ** (event.angleDelta().y() / 120))

    def viewportEvent(self, event: QEvent) -> bool:
        if not isinstance(event, QNativeGestureEvent):
            return super().viewportEvent(event)
        if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self._zoom_about(event.position(), 1 + event.value())
        return True

    def _zoom_about(self, pointer: QPointF, factor: float) -> None:
        zoom = min(max(self.zoom * factor, _LEAST_ZOOM), _MOST_ZOOM)
        fixed = self.mapToScene(pointer.toPoint())
        self.look(fixed + (self._centre - fixed) * (self.zoom / zoom), zoom)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._framed is None:
            self._look(self._centre, self.zoom)
        else:
            self.fit(self._framed, to_read=self._to_read)

    def paintEvent(self, event: QPaintEvent) -> None:
        # Entered from Python, the GIL is taken once for the frame. Otherwise each node's `paint`
        # would queue for it behind the evaluation's thread.
        super().paintEvent(event)

    def drawBackground(self, painter: QPainter, area: QRectF | QRect) -> None:
        painter.fillRect(area, color("canvas"))
        spacing = _DOT_SPACING * 2 ** max(0, math.ceil(-math.log2(self.zoom)))
        xs = range(int(area.left() // spacing * spacing), int(area.right()) + 2, spacing)
        ys = range(int(area.top() // spacing * spacing), int(area.bottom()) + 2, spacing)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(color("line"), 1 / self.zoom))
        painter.drawPoints([QPointF(x, y) for x in xs for y in ys])
        painter.restore()

    def _look(self, centre: QPointF, zoom: float) -> None:
        x, y = (min(max(value, -CANVAS_LIMIT), CANVAS_LIMIT) for value in (centre.x(), centre.y()))
        if zoom != self.zoom:
            self.setTransform(QTransform.fromScale(zoom, zoom))
        self._centre, self.zoom = QPointF(x, y), zoom
        self.horizontalScrollBar().setValue(math.floor(x * zoom - self.width() / 2 + 0.501))
        self.verticalScrollBar().setValue(math.floor(y * zoom - self.height() / 2 + 0.501))
