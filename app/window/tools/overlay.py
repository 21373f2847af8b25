"""What the tools draw over the 3D view: the hovered element, the box, gizmos and a hint."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QToolButton, QWidget

from app.window.tools.projection import Projection
from app.window.viewport.widget import Viewport
from app.window.widgets import theme
from geomcore.runtime.array_types import Array

AXIS_COLORS = ("#f0605d", "#8fd14f", "#569cf5")
_MARGIN = 10


def polygon(pixels: Array) -> QPolygonF:
    """Pixels as a Qt polygon, without those that are not finite (behind the eye)."""
    return QPolygonF([QPointF(x, y) for x, y in pixels[np.isfinite(pixels).all(axis=1)].tolist()])


def pen(color: QColor, width: float) -> QPen:
    return QPen(color, width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)


def faded(color: QColor, alpha: int) -> QColor:
    return QColor(color.red(), color.green(), color.blue(), alpha)


def draw_dots(painter: QPainter, pixels: Array, color: QColor, radius: float) -> None:
    painter.setPen(pen(theme.color("canvas"), 1.2))
    painter.setBrush(color)
    for position in polygon(pixels).toList():
        painter.drawEllipse(position, radius, radius)


def draw_label(painter: QPainter, position: QPointF, text: str) -> None:
    area = painter.fontMetrics().boundingRect(text).toRectF().adjusted(-6, -3, 6, 3)
    room = painter.window()
    area.moveTo(
        max(min(position.x() + 14, room.width() - area.width()), 0),
        max(position.y() - area.height() - 6, 0),
    )
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded(theme.color("canvas"), 215))
    painter.drawRoundedRect(area, 4, 4)
    painter.setPen(theme.color("text"))
    painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)


class Overlay(QWidget):
    """A transparent widget over the viewport, on which each function in `layers` paints.

    Repainting it does not draw the model again, so hovering costs the same on any mesh.
    """

    def __init__(self, viewport: Viewport) -> None:
        super().__init__(viewport)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._viewport = viewport
        self._drawn: Projection | None = None
        self.layers: list[Callable[[QPainter, Projection], None]] = []
        self.lower()
        viewport.installEventFilter(self)
        viewport.frameSwapped.connect(self._follow_camera)

    @property
    def projection(self) -> Projection:
        return Projection(self._viewport.camera, (self._viewport.width(), self._viewport.height()))

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.resize(self._viewport.size())
        return False

    def paintEvent(self, _: QPaintEvent) -> None:
        self._drawn = self.projection
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for layer in self.layers:
                layer(painter, self._drawn)

    def _follow_camera(self) -> None:
        if self._drawn != self.projection:
            self._drawn = self.projection
            self.update()


class KeysLine(QLabel):
    """The line along the foot of the view that shows a modal tool's state and keys."""

    def __init__(self, viewport: Viewport) -> None:
        super().__init__(viewport)
        self._viewport = viewport
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setStyleSheet("background: {panel}; padding: 4px 10px;".format(**theme.COLORS))
        self.hide()

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setVisible(bool(text))
            self.raise_()
        width, height = self._viewport.width(), self.heightForWidth(self._viewport.width())
        self.setGeometry(0, self._viewport.height() - height, width, height)
        self._viewport.cover_foot(height if text else 0)


class Hint(QFrame):
    """A note in the viewport's corner, with Accept and Cancel buttons during a modal tool.

    A third button, Pick Again, shows while a doubtful pick is reviewed.
    """

    accepted = Signal()
    cancelled = Signal()
    restarted = Signal()

    def __init__(self, viewport: QWidget) -> None:
        super().__init__(viewport)
        self._viewport = viewport
        self.setObjectName("hint")
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.setStyleSheet(
            "QFrame#hint {{ background: {panel}; border: 1px solid {accent}; "
            "border-radius: 6px; }}".format(**theme.COLORS)
        )
        self.label = theme.label(wrap=True)
        self.accept_button, self.cancel_button = QToolButton(), QToolButton()
        self.accept_button.setText("Accept (Enter)")
        self.cancel_button.setText("Cancel (Esc)")
        self.again_button = QToolButton()
        self.again_button.setText("Pick Again")
        grid = QGridLayout(self)
        grid.setContentsMargins(10, 8, 10, 8)
        grid.addWidget(self.label, 0, 0, 1, 3)
        for column, button in enumerate(
            (self.accept_button, self.again_button, self.cancel_button)
        ):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            grid.addWidget(button, 1, column)
        self.accept_button.clicked.connect(self.accepted)
        self.cancel_button.clicked.connect(self.cancelled)
        self.again_button.clicked.connect(self.restarted)
        self.hide()
        viewport.installEventFilter(self)

    def say(self, text: str, *, buttons: bool = False, again: bool = False) -> None:
        self.label.setText(text)
        self.accept_button.setVisible(buttons)
        self.cancel_button.setVisible(buttons)
        self.again_button.setVisible(again)
        self.setVisible(bool(text))
        self._place()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _place(self) -> None:
        right, bottom = self._viewport.width() - _MARGIN, self._viewport.height() - _MARGIN
        columns = 2 if self.again_button.isHidden() else 3
        width = min(columns * (self.accept_button.sizeHint().width() + 6) + 26, right - _MARGIN)
        height = self.heightForWidth(width)
        self.setGeometry(right - width, bottom - height, width, height)
