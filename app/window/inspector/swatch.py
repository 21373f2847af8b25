"""A button that shows a colour and opens a picker."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QToolButton

from app.window.widgets import theme


class Swatch(QToolButton):
    #: Red, green and blue, from 0 to 1.
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.color = QColor()
        self.setFixedSize(24, 22)
        self.setToolTip("Choose a colour")
        self.clicked.connect(self._choose)

    def show_color(self, channels: Sequence[object]) -> None:
        """Show red, green and blue. The swatch is blank if a channel is an expression."""
        numbers = [
            min(max(channel, 0), 1) for channel in channels if isinstance(channel, int | float)
        ]
        color = QColor.fromRgbF(*numbers) if len(numbers) == 3 else theme.color("canvas")
        if color != self.color:
            self.color = color
            line = theme.COLORS["line"]
            self.setStyleSheet(
                f"Swatch {{ background: {color.name()}; border: 1px solid {line}; }}"
            )

    def _choose(self) -> None:
        dialog = QColorDialog(self.color, self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.colorSelected.connect(self._take)
        dialog.open()

    def _take(self, color: QColor) -> None:
        if color.rgb() != self.color.rgb():
            channels = color.redF(), color.greenF(), color.blueF()
            self.chosen.emit([round(channel, 3) for channel in channels])
