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

    def show_color(self, parts: Sequence[object]) -> None:
        """A part that is an expression has no one colour, so the swatch is then blank."""
        numbers = [min(max(part, 0), 1) for part in parts if isinstance(part, int | float)]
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
            parts = color.redF(), color.greenF(), color.blueF()
            self.chosen.emit([round(part, 3) for part in parts])
