"""The dark theme, and labels and tooltips that never read users' text as markup."""

from __future__ import annotations

import html
from importlib.resources import files
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QLabel

COLORS = {
    "canvas": "#191b20",
    "panel": "#24272e",
    "raised": "#30343d",
    "line": "#434955",
    "text": "#dfe2e8",
    "dim": "#969dab",
    "accent": "#f2b155",
    "highlight": "#3d6aa8",
    "error": "#f47c7c",
    "warning": "#e8cc62",
    "expression": "#8fc7f7",
    "mesh": "#5fcf9f",
    "ghost": "#7aa5ff",
    "field": "#d69ae8",
}
#: The colour that marks each role of a node, on the canvas and in the 3D view.
ROLE_COLORS = {"edited": "mesh", "shown": "expression", "output": "accent"}


def color(name: str) -> QColor:
    return QColor(COLORS[name])


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette = QPalette(color("raised"), color("panel"))
    role = QPalette.ColorRole
    for name, roles in {
        "canvas": (role.Base, role.ToolTipBase),
        "panel": (role.AlternateBase,),
        "text": (role.Text, role.WindowText, role.ButtonText, role.ToolTipText),
        "dim": (role.PlaceholderText,),
        "highlight": (role.Highlight,),
    }.items():
        for each in roles:
            palette.setColor(each, color(name))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, color("line").lighter(140))
    application.setPalette(palette)
    sheet = (files("resources") / "theme.qss").read_text(encoding="utf-8")
    application.setStyleSheet(Template(sheet).substitute(COLORS))


def label(text: str = "", style: str = "", *, wrap: bool = False) -> QLabel:
    """A label that never reads its text as markup. `style` names a rule in the style sheet."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(style)
    widget.setWordWrap(wrap)
    if wrap:  # A long path must not widen its panel.
        widget.setMinimumWidth(1)
    widget.setText(text)
    return widget


def tooltip(*paragraphs: str) -> str:
    """Plain paragraphs as a tooltip's HTML, escaped. Empty ones are left out."""
    return "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs if text)
