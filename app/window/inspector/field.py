"""A line of text that holds a value or an expression."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QMouseEvent
from PySide6.QtWidgets import QLineEdit

from app.window.inspector.value_text import format_value, parse_value
from app.window.widgets import theme
from geomcore import MeshloomError
from nodes import Expr
from nodes.declare.sockets import IndexList, Integer, Number, Select, Socket, Value

_KEY = QKeySequence.StandardKey


class ValueField(QLineEdit):
    """A number also steps with the arrow keys, and scrubs when the unfocused field is dragged."""

    #: The new value, and the gesture that it belongs to (None for a single edit).
    edited = Signal(object, object)
    #: A gesture that was given up.
    abandoned = Signal(object)
    #: Why the text was not taken; empty once that is over.
    refused = Signal(str)

    def __init__(self, socket: Socket) -> None:
        super().__init__()
        self._socket = socket
        self._value: Any = None
        #: During a scrub: the value at its start, the steps since, and the pointer's last x.
        self._pressed: Any = None
        self._dragged = self._pointer = 0.0
        self._gesture: object = None
        self._just_focused = False
        self.setMinimumWidth(40)
        if isinstance(socket, Select):
            self.setPlaceholderText("all; or 0-5, 9; or normal.y > 0")
        elif isinstance(socket, IndexList):
            self.setPlaceholderText("none, or e.g. 0, 1")
        self.editingFinished.connect(self._commit)

    def show_value(self, value: Any) -> None:
        if value == self._value and self.isModified() and self.hasFocus():
            return  # Something else changed, and the user is still typing here.
        self._value = value
        text = format_value(self._socket, value)
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(0)
        self.setModified(False)
        self.setToolTip(theme.tooltip(text) if isinstance(value, Expr) or len(text) > 6 else "")
        self._mark("expression", isinstance(value, Expr))
        self._refuse("")

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Enter, QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            scrubs = self._is_number() and not self.hasFocus()
            self.setCursor(Qt.CursorShape.SizeHorCursor if scrubs else Qt.CursorShape.IBeamCursor)
        if event.type() == QEvent.Type.ShortcutOverride:
            assert isinstance(event, QKeyEvent)
            if self._undoes_graph(event):
                return False
            editing = self.isModified() or self._pressed is not None
            if editing and event.key() == Qt.Key.Key_Escape:
                event.accept()  # Not the window's Escape, which cancels the evaluation.
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self._pressed is not None:
            self._pressed = None
            self.abandoned.emit(self._gesture)
            self.clearFocus()
        elif event.key() == Qt.Key.Key_Escape:
            self.setModified(False)
            self.show_value(self._value)
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._commit()
            steps = (1 if isinstance(self._socket, Integer) else 10) * _pace(event.modifiers())
            self._step(self._value, steps if event.key() == Qt.Key.Key_Up else -steps, self)
        elif not self._undoes_graph(event):
            super().keyPressEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self._just_focused = event.reason() == Qt.FocusReason.MouseFocusReason
        QTimer.singleShot(0, self, self._settle_focus)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._just_focused and self._is_number() and event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._gesture = self._value, None
            self._dragged, self._pointer = 0.0, event.position().x()
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            super().mouseMoveEvent(event)
            return
        pixels = event.position().x() - self._pointer
        if self._gesture or abs(pixels) > 3:
            self._gesture, self._pointer = self._gesture or object(), event.position().x()
            per_step = 12 if isinstance(self._socket, Integer) else 1
            self._dragged += pixels * _pace(event.modifiers()) / per_step
            self._step(self._pressed, self._dragged, self._gesture)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            super().mouseReleaseEvent(event)
        elif self._gesture:
            self.clearFocus()  # So that the next drag scrubs too.
        else:
            self.selectAll()
        self._pressed = None

    def _undoes_graph(self, event: QKeyEvent) -> bool:
        """With nothing typed, undo and redo belong to the graph."""
        return not self.isModified() and (event.matches(_KEY.Undo) or event.matches(_KEY.Redo))

    def _settle_focus(self) -> None:
        self._just_focused = False

    def _is_number(self) -> bool:
        return type(self._socket) in (Number, Integer, Value) and type(self._value) in (int, float)

    def _step(self, start: Any, steps: float, gesture: object) -> None:
        socket = Number() if isinstance(self._socket, Value) else self._socket
        if not (isinstance(socket, Number) and self._is_number()):
            return
        value = round(start + steps * socket.step, None if isinstance(socket, Integer) else 9)
        value = value if socket.min is None else max(value, socket.min)
        value = value if socket.max is None else min(value, socket.max)
        self.setModified(False)
        self.edited.emit(value, gesture)

    def _commit(self) -> None:
        if not self.isModified():
            return
        try:
            value = parse_value(self._socket, self.text())
        except MeshloomError as error:
            self._refuse(str(error))
        else:
            self.setModified(False)
            self.show_value(value)
            self.edited.emit(value, None)

    def _refuse(self, reason: str) -> None:
        if reason or self.property("refused"):
            self._mark("refused", bool(reason))
            self.refused.emit(reason)

    def _mark(self, name: str, state: bool) -> None:
        if bool(self.property(name)) != state:
            self.setProperty(name, state)
            self.style().polish(self)


def _pace(keys: Qt.KeyboardModifier) -> float:
    if keys & Qt.KeyboardModifier.ShiftModifier:
        return 0.1
    return 10 if keys & Qt.KeyboardModifier.ControlModifier else 1
