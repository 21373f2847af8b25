"""An endless dotted sheet that pans and zooms."""

from __future__ import annotations

import math

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QPainter, QPen, QResizeEvent, QTransform, QWheelEvent
from PySide6.QtWidgets import QGraphicsView

from app.window import theme

_LEAST_ZOOM, _MOST_ZOOM = 0.05, 2.5
_DOT_SPACING = 24


class Surface(QGraphicsView):
    """The scene's rectangle is always just what is in view, so there is no edge to run into."""

    def __init__(self) -> None:
        super().__init__()
        self.zoom = 1.0
        self._centre = QPointF()
        self._framed: QRectF | None = None
        self.setFrameShape(self.Shape.NoFrame)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def pan(self, pixels: QPoint) -> None:
        self._framed = None
        self._look(self._centre - QPointF(pixels) / self.zoom, self.zoom)

    def fit(self, area: QRectF) -> None:
        """Bring an area into view, and keep it there through resizing until the user moves."""
        self._framed = area
        self._look(area.center(), max(self._zoom_for(area), _LEAST_ZOOM))

    def can_fit(self, area: QRectF) -> bool:
        return self._zoom_for(area) >= _LEAST_ZOOM

    def _zoom_for(self, area: QRectF) -> float:
        return min(self.width() / (area.width() + 72), self.height() / (area.height() + 40), 1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        zoom = min(max(self.zoom * 1.15 ** (event.angleDelta().y() / 120), _LEAST_ZOOM), _MOST_ZOOM)
        fixed = self.mapToScene(event.position().toPoint())
        self._framed = None
        self._look(fixed + (self._centre - fixed) * (self.zoom / zoom), zoom)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._framed is None:
            self._look(self._centre, self.zoom)
        else:
            self.fit(self._framed)

    def drawBackground(self, painter: QPainter, area: QRectF | QRect) -> None:
        painter.fillRect(area, theme.color("canvas"))
        spacing = _DOT_SPACING * 2 ** max(0, math.ceil(-math.log2(self.zoom)))
        xs = range(int(area.left() // spacing * spacing), int(area.right()) + 1, spacing)
        ys = range(int(area.top() // spacing * spacing), int(area.bottom()) + 1, spacing)
        painter.setPen(QPen(theme.color("raised"), 1.6 / self.zoom))
        painter.drawPoints([QPointF(x, y) for x in xs for y in ys])

    def _look(self, centre: QPointF, zoom: float) -> None:
        self._centre, self.zoom = centre, zoom
        area = QRectF(0, 0, (self.width() - 2) / zoom, (self.height() - 2) / zoom)
        area.moveCenter(centre)
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.setSceneRect(area)
