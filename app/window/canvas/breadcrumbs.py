"""The bar above the canvas: a breadcrumb for each entered group, and a few buttons."""

from __future__ import annotations

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QToolButton, QWidget

from app.window.model.session import Session
from app.window.widgets import theme

_STYLE = """
QToolButton {{ background: transparent; padding: 2px 6px; }}
QToolButton:hover {{ background: {line}; }}
QToolButton#crumb {{ color: {dim}; }}
QToolButton#crumb:hover {{ color: {text}; }}
QToolButton#crumb:disabled {{ color: {text}; font-weight: 600; }}
"""


class BreadcrumbBar(QWidget):
    """A click on a breadcrumb goes back out to that group."""

    #: A breadcrumb was clicked: how many groups deep it is.
    chosen = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._texts: list[str] = []
        self.crumbs: list[QToolButton] = []
        self.setStyleSheet(_STYLE.format(**theme.COLORS))
        trail = QWidget()
        # A long trail must not widen the window.
        trail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._trail, self._row = QHBoxLayout(trail), QHBoxLayout(self)
        for layout in (self._trail, self._row):
            layout.setContentsMargins(2, 0, 2, 1)
            layout.setSpacing(1)
        self._trail.setAlignment(Qt.AlignmentFlag.AlignLeft)
        self._row.addWidget(trail, 1)
        session.changed.connect(self._refresh)
        self._refresh()

    def add_button(self, action: QAction) -> None:
        button = QToolButton()
        button.setDefaultAction(action)
        button.setIconSize(QSize(16, 16))
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._row.addWidget(button)

    def _refresh(self) -> None:
        session = self._session
        steps = zip(session.inside, session.group_names, strict=True)
        texts = [session.name, *(key if key == name else f"{key} ({name})" for key, name in steps)]
        if texts == self._texts:
            return
        self._texts, self.crumbs = texts, []
        while entry := self._trail.takeAt(0):
            if widget := entry.widget():
                widget.hide()
                widget.deleteLater()
        for depth, text in enumerate(texts):
            if depth:
                self._trail.addWidget(
                    theme.label("\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}", "dim")
                )
            crumb = QToolButton()
            crumb.setObjectName("crumb")
            short = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, 220)
            crumb.setText(short.replace("&", "&&"))
            crumb.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            crumb.setEnabled(depth < len(session.inside))
            crumb.clicked.connect(lambda _=False, depth=depth: self.chosen.emit(depth))
            self._trail.addWidget(crumb)
            self.crumbs.append(crumb)
