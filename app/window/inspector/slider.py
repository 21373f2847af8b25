"""A slider for a number whose range may be open."""

from __future__ import annotations

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QSlider

from nodes.declare.sockets import Integer, Number

_TICKS = 1000
#: As in the style sheet.
_HANDLE = 12


def slider_range(socket: Number, value: float) -> tuple[float, float]:
    """The slider's range: the socket's limits where it has them, and otherwise a round number at
    least twice the value."""
    least = 10 if isinstance(socket, Integer) else 1
    size = min(max(2 * abs(value), 2 * abs(socket.min or 0), 2 * abs(socket.max or 0)), 1e300)
    size = size if size > 1e-9 else least
    decade = 10.0 ** math.floor(math.log10(size))
    reach = next(step * decade for step in (1, 2, 5, 10) if step * decade >= size)
    reach = max(reach, least) if isinstance(socket, Integer) else reach
    low = socket.min if socket.min is not None else (0 if value > 0 else -reach)
    return low, socket.max if socket.max is not None else reach


class Slider(QSlider):
    #: The new value, and the gesture that it belongs to.
    edited = Signal(object, object)

    def __init__(self, socket: Number) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._socket = socket
        self.ends = 0.0, 0.0
        self._number = 0.0
        self._drag: object = None
        self.setMinimumWidth(50)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.actionTriggered.connect(lambda: self._emit(self.sliderPosition(), self))

    def show_number(self, number: float) -> None:
        self._number = number
        low, high = self.ends
        # The ends stay put under the hand, and afterwards until the value reaches an open one.
        at_end = (number == high and number != self._socket.max) or (
            number == low and number != self._socket.min
        )
        if self._drag is None and (at_end or not low <= number <= high or low == high):
            low, high = self.ends = slider_range(self._socket, number)
            whole = isinstance(self._socket, Integer)
            self.setRange(0, int(min(high - low, _TICKS)) if whole else _TICKS)
            self.setSingleStep(1 if whole else 10)
            self.setPageStep(max(1, self.maximum() // 10))
        share = (number / 2 - low / 2) / (high / 2 - low / 2) if high > low else 0
        self.setValue(round(min(max(share, 0), 1) * self.maximum()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._drag = object()
            handle = self.value() / max(self.maximum(), 1) * (self.width() - _HANDLE) + _HANDLE / 2
            if abs(event.position().x() - handle) > _HANDLE / 2:
                self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag is not None:
            share = (event.position().x() - _HANDLE / 2) / (self.width() - _HANDLE)
            self._emit(round(min(max(share, 0), 1) * self.maximum()), self._drag)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._drag = None
            self.show_number(self._number)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # The wheel scrolls the panel.

    def _emit(self, tick: int, gesture: object) -> None:
        low, high = self.ends
        if high <= low:
            return
        share = tick / max(self.maximum(), 1)
        number = low * (1 - share) + high * share
        if isinstance(self._socket, Integer):
            number = round(number)
        elif 0 < share < 1:
            number = round(number, 2 - math.floor(math.log10(high / 2 - low / 2) + 0.302))
        self.edited.emit(min(max(number, low), high), gesture)
