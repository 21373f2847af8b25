"""Small widgets that the inspector and the panels share."""

from __future__ import annotations

from collections.abc import Callable

import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QToolButton

from app.window.widgets import theme


class DropDown(QComboBox):
    """A combo box that does not widen its panel, and leaves the mouse wheel to scroll it."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def text_button(text: str, hint: str, action: Callable[[], None]) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(hint)
    button.clicked.connect(lambda: action())
    return button


def icon_button(
    icon: str, hint: str, action: Callable[[], object], *, quiet: bool = False
) -> QToolButton:
    """A button with a Material Design icon, named without qtawesome's prefix. `quiet` dims it."""
    button = QToolButton()
    button.setIcon(qtawesome.icon(f"mdi6.{icon}", color=theme.color("dim" if quiet else "text")))
    button.setObjectName("quiet" if quiet else "icon")
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Tab goes from field to field.
    button.setToolTip(theme.tooltip(hint))
    button.setAccessibleName(hint)
    button.clicked.connect(lambda: action())
    return button
