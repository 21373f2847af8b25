"""A pyqtgraph plot in the window's colours. Slow to load, so import it only when it is needed."""

from __future__ import annotations

from typing import Any

# pyqtgraph takes whichever Qt is loaded already.
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPen
from PySide6.QtWidgets import QVBoxLayout, QWidget

from app.window.widgets import theme

import pyqtgraph as pg  # isort: skip

__all__ = ["Chart", "pg"]


class Chart(QWidget):
    """A plot that reports the mouse in data coordinates or, if `navigable`, pans and zooms."""

    pressed = Signal(QPointF, Qt.MouseButton)
    dragged = Signal(QPointF)
    released = Signal()

    def __init__(self, *, navigable: bool = False) -> None:
        super().__init__()
        self.canvas = pg.PlotWidget(background=theme.color("canvas"), enableMenu=False)
        self.plot = self.canvas.getPlotItem()
        self.view = self.plot.getViewBox()
        self.plot.hideButtons()
        self.plot.setContentsMargins(4, 6, 10, 2)
        self.view.disableAutoRange()
        self.view.setMouseEnabled(navigable, navigable)
        for side in ("left", "right", "bottom"):
            self.plot.getAxis(side).setPen(theme.color("line"))
            self.plot.getAxis(side).setTextPen(theme.color("dim"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas)
        if not navigable:
            self.canvas.viewport().installEventFilter(self)

    def add(self, item: Any) -> Any:
        self.view.addItem(item)
        return item

    def pen(self, color: str, width: int = 0) -> QPen:
        """Without a `width` it draws hairlines, which are by far the quickest."""
        pen = QPen(theme.color(color), width * self.devicePixelRatioF() or 1)
        pen.setCosmetic(True)
        return pen

    def pixel_at(self, x: float, y: float) -> QPoint:
        place: QPoint = self.canvas.mapFromScene(self.view.mapViewToScene(QPointF(x, y)))
        return place

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel:
            event.ignore()  # It scrolls the panel.
            return True
        if not isinstance(event, QMouseEvent):
            return False
        place = self.view.mapSceneToView(self.canvas.mapToScene(event.position().toPoint()))
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick):
            self.pressed.emit(place, event.button())
        elif event.type() == QEvent.Type.MouseButtonRelease:
            self.released.emit()
        elif event.type() == QEvent.Type.MouseMove and event.buttons() & Qt.MouseButton.LeftButton:
            self.dragged.emit(place)
        return True
