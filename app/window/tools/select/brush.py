"""Picking with a round brush."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter

from app.window.tools.overlay import faded, pen
from app.window.tools.projection import Pixel, Projection
from app.window.tools.select.picker import Picker
from app.window.tools.select.regions import under_stroke
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme

_Keys = Qt.KeyboardModifier
_LEAST_RADIUS, _MOST_RADIUS, _GROWTH = 3.0, 400.0, 1.2


class PickBrush(Tool):
    """Adds what it is dragged over to the pick. However it ends, the pick stays."""

    holds_camera = True

    def __init__(self, context: ToolContext, picker: Picker) -> None:
        self._context, self._picker = context, picker
        #: In pixels.
        self.radius = 25.0
        self._pixel: Pixel = (0.0, 0.0)
        self._down = False

    @property
    def keys_hint(self) -> str:
        return "Brush   Drag: pick   Ctrl+drag: take away   Wheel: size   Esc or any command: done"

    def start(self, cursor: Cursor) -> None:
        self._pixel, self._down = cursor.pixel, False

    def move(self, cursor: Cursor) -> None:
        ends, self._pixel = (self._pixel, cursor.pixel), cursor.pixel
        if self._down:
            find = partial(under_stroke, cursor.projection, ends, self.radius)
            with self._context.queue.ahead():
                self._picker.choose(find, cursor.keys | _Keys.ShiftModifier)

    def press(self, cursor: Cursor) -> None:
        self._pixel, self._down = cursor.pixel, True
        self.move(cursor)

    def release(self, cursor: Cursor) -> None:
        if cursor.pixel != self._pixel:
            self.move(cursor)
        self._down = False

    def wheel(self, steps: int, cursor: Cursor) -> None:
        self.radius = min(max(self.radius * _GROWTH**steps, _LEAST_RADIUS), _MOST_RADIUS)

    def key(self, key: Key) -> None:
        self._context.end()
        if key.code != Qt.Key.Key_C:
            self._context.press_key(key)

    def confirm(self) -> None:
        self._context.end()

    def cancel(self) -> None:
        self._context.end()

    def draw(self, painter: QPainter, projection: Projection) -> None:
        color = theme.color("expression")
        painter.setPen(pen(color, 1.5))
        painter.setBrush(faded(color, 30))
        painter.drawEllipse(QPointF(*self._pixel), self.radius, self.radius)
