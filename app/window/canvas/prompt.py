"""Typing a name or a note, in place on the canvas."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QRect, Qt
from PySide6.QtGui import QHideEvent, QKeyEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QPlainTextEdit, QVBoxLayout, QWidget


class Prompt(QFrame):
    """A text box over the canvas. Enter or a click elsewhere accepts the text; Escape drops it.

    It is a pop-up, so it gets every key wherever the pointer goes.
    """

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Popup)
        self.line, self.page = QLineEdit(), QPlainTextEdit()
        self.page.setPlaceholderText("Shift+Enter starts a new line")
        self._take: Callable[[str], None] | None = None
        self._long = False
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for editor in (self.line, self.page):
            layout.addWidget(editor)
            editor.installEventFilter(self)

    def ask(self, area: QRect, text: str, take: Callable[[str], None], long: bool = False) -> None:
        """Open over `area`, in screen coordinates, and call `take` with the accepted text."""
        self._take, self._long = take, long
        self.line.setText(text)
        self.page.setPlainText(text)
        self.line.setVisible(not long)
        self.page.setVisible(long)
        room = self.screen().availableGeometry()
        height = min(max(area.height(), 90), 400) if long else self.line.sizeHint().height()
        self.setFixedSize(min(max(area.width(), 180), 600), height)
        x, y = room.right() - self.width(), room.bottom() - height
        self.move(max(min(area.x(), x), room.left()), max(min(area.y(), y), room.top()))
        self.show()
        if long:
            self.page.moveCursor(self.page.textCursor().MoveOperation.End)
        self.line.selectAll()
        (self.page if long else self.line).setFocus()

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent):
            return False
        entered = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if event.key() == Qt.Key.Key_Escape:
            self._take = None
        elif not entered:
            return False
        elif self._long and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.page.insertPlainText("\n")
            return True
        self.hide()
        return True

    def hideEvent(self, event: QHideEvent) -> None:
        take, self._take = self._take, None
        if take:
            take(self.page.toPlainText() if self._long else self.line.text())
