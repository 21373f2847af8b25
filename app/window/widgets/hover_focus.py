"""Keys go to the panel under the pointer, as in other modellers."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget


class HoverFocus(QObject):
    """Gives a panel the focus when the pointer enters it, unless the user is typing."""

    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)
        panel.installEventFilter(self)

    def eventFilter(self, panel: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Enter and isinstance(panel, QWidget):
            focused = QApplication.focusWidget()
            if not (isinstance(focused, QLineEdit) and focused.isModified()):
                panel.setFocus()
        return False
