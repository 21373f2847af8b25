"""The canvas's colours and fonts, each made once."""

from __future__ import annotations

from functools import cache, lru_cache

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from app.window.widgets import theme

#: Below this zoom, text could not be read, and is not drawn.
LEGIBLE = 0.35
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter

_KINDS = {
    "mesh": "mesh",
    "selection": "field",
    "bool": "#f0a3b6",
    "float": "#a9bdd6",
    "int": "#5cc4dc",
    "vector": "#8d8cf5",
    "color": "#e6d863",
    "string": "#e59c62",
    "choice": "#e59c62",
}
_HEADERS = {
    category: shade
    for shade, categories in {
        "#2f6152": ("Create", "Files"),
        "#705334": ("Edges", "Curves"),
        "#365a84": ("Faces", "Solids", "Surfaces", "Building"),
        "#2f6270": ("Remesh", "Deform"),
        "#78424a": ("Repair",),
        "#57497a": ("Arrange", "Instances", "Parts", "Flow"),
        "#6b6132": ("Look",),
        "#664268": ("Select", "Read", "Maths", "Texture"),
    }.items()
    for category in categories
}


@cache
def color(name: str, alpha: float = 1) -> QColor:
    """A colour of the theme, or one in hexadecimal. It is shared, and must not be changed."""
    made = QColor(theme.COLORS.get(name, name))
    made.setAlphaF(alpha)
    return made


def kind_color(kind: str, alpha: float = 1) -> QColor:
    return color(_KINDS.get(kind, "dim"), alpha)


def header_color(category: str) -> QColor:
    return color(_HEADERS.get(category, "line"))


@lru_cache(maxsize=16)
def font(size: int, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(size)
    made.setBold(bold)
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return made


def text_width(text: str, size: int) -> float:
    return QFontMetricsF(font(size)).horizontalAdvance(text)


@lru_cache(maxsize=1 << 13)
def _fitted(text: str, width: float, size: int, bold: bool) -> str:
    return QFontMetricsF(font(size, bold)).elidedText(text, Qt.TextElideMode.ElideRight, width)


def draw_line(
    painter: QPainter,
    area: QRectF,
    text: str,
    shade: str,
    size: int,
    *,
    bold: bool = False,
    align: Qt.AlignmentFlag = LEFT,
) -> None:
    """One line of plain text, cut short if it does not fit."""
    painter.setFont(font(size, bold))
    painter.setPen(color(shade))
    fitted = _fitted(text[:400], area.width(), size, bold)
    painter.drawText(area, align | Qt.TextFlag.TextSingleLine, fitted)


def zoom_of(painter: QPainter) -> float:
    return painter.worldTransform().m11()
