"""Make shortcuts on number keys work on every keyboard layout, with Num Lock on or off.

Qt's own matching fails them. Under X11 it ignores that a key is on the number pad, so "Num+1"
never fires, and the pad's 1 and Del run the commands of the main keys. On a French layout the top
row gives its digits only with Shift, so "1" arrives as "&".
"""

from __future__ import annotations

import sys

from PySide6.QtCore import QEvent, QKeyCombination, QObject, Qt
from PySide6.QtGui import QAction, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QWidget

_Key, _PAD = Qt.Key, Qt.KeyboardModifier.KeypadModifier
#: What is printed on a key of the number pad, by what it sends without Num Lock.
_PAD_KEYS: dict[int, str] = {
    _Key.Key_Insert: "0",
    _Key.Key_End: "1",
    _Key.Key_Down: "2",
    _Key.Key_PageDown: "3",
    _Key.Key_Left: "4",
    _Key.Key_Clear: "5",
    _Key.Key_Right: "6",
    _Key.Key_Home: "7",
    _Key.Key_Up: "8",
    _Key.Key_PageUp: "9",
    _Key.Key_Delete: ".",
    _Key.Key_Comma: ".",
}
#: The codes of the top row's keys, 1 to 9 and then 0, whatever the layout.
_MAC_ROW, _WINDOWS_ROW, _XKB_ROW = (
    (18, 19, 20, 21, 23, 22, 26, 28, 25, 29),
    range(2, 12),
    range(10, 20),
)


def pad_character(event: QKeyEvent) -> str | None:
    """The digit or point that a key of the number pad stands for, if it sent something else."""
    # A Mac has no Num Lock, and reports its arrow keys as part of the pad.
    is_known = sys.platform != "darwin" or event.key() == _Key.Key_Comma
    return _PAD_KEYS.get(event.key()) if is_known and event.modifiers() & _PAD else None


def row_digit(event: QKeyEvent) -> str | None:
    """The digit of a key in the top row, by its place on the keyboard."""
    platform = QGuiApplication.platformName()
    code = event.nativeVirtualKey() if platform == "cocoa" else event.nativeScanCode()
    row = {"cocoa": _MAC_ROW, "windows": _WINDOWS_ROW}.get(platform, _XKB_ROW)
    return "1234567890"[row.index(code)] if code in row else None


def number_action(widget: QWidget, event: QKeyEvent) -> QAction | None:
    """The widget's action that a key of the pad or of the top row stands for, if there is one."""
    character = pad_character(event) or row_digit(event)
    if not (character or event.modifiers() & _PAD):
        return None
    code = ord(character) if character else event.key()
    wanted = QKeySequence(QKeyCombination(event.modifiers(), _Key(code)))
    return next((action for action in widget.actions() if wanted in action.shortcuts()), None)


class NumberKeys(QObject):
    """Runs a widget's actions for number keys, ahead of Qt's shortcuts.

    Install it before any event filter that must be able to hold keys back.
    """

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        self._widget = widget
        widget.installEventFilter(self)

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.KeyRelease:
            return False
        if not (action := number_action(self._widget, event)):
            return False
        if event.type() == QEvent.Type.KeyPress:
            action.trigger()
        event.accept()
        return True
