"""The pop-up that finds a node by a few letters."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.window.canvas.search_entries import SearchEntry, matching
from app.window.widgets import theme


class NodeSearch(QFrame):
    """A filter field over a list of `SearchEntry`, with the summary of the current one."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Popup)
        self.setObjectName("search")
        self.setFixedSize(300, 380)
        self.field = QLineEdit()
        self._list = QTreeWidget(columnCount=2)
        self._list.setHeaderHidden(True)
        self._list.setRootIsDecorated(False)
        self._list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._list.setColumnWidth(0, 170)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list.setMouseTracking(True)
        self._about = theme.label(style="dim", wrap=True)
        self._about.setFixedHeight(3 * self._about.fontMetrics().lineSpacing())
        self._about.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._found: list[SearchEntry] = []
        self._entries: Sequence[SearchEntry] = ()
        self._take: Callable[[SearchEntry], None] | None = None
        layout = QVBoxLayout(self)
        for widget in (self.field, self._list, self._about):
            layout.addWidget(widget)
        self.field.textChanged.connect(self._filter)
        self.field.returnPressed.connect(self._choose)
        self._list.itemClicked.connect(self._choose)
        self._list.itemEntered.connect(self._list.setCurrentItem)
        self._list.currentItemChanged.connect(self._explain)

    def open_at(
        self,
        place: QPoint,
        entries: Sequence[SearchEntry],
        take: Callable[[SearchEntry], None],
        prompt: str,
    ) -> None:
        """Open at a place on the screen, or as near to it as fits."""
        room = (QApplication.screenAt(place) or self.screen()).availableGeometry()
        x, y = room.right() - self.width(), room.bottom() - self.height()
        self.move(max(min(place.x(), x), room.left()), max(min(place.y(), y), room.top()))
        self._entries, self._take = entries, take
        self.field.setPlaceholderText(prompt)
        self.field.clear()
        self._filter("")
        self.show()
        self.field.setFocus()

    @property
    def titles(self) -> list[str]:
        return [entry.title for entry in self._found]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down) and self._found:
            row = self._list.currentIndex().row() + (1 if event.key() == Qt.Key.Key_Down else -1)
            self._list.setCurrentIndex(self._list.model().index(row % len(self._found), 0))
        else:
            super().keyPressEvent(event)

    def _filter(self, text: str) -> None:
        self._list.clear()
        self._found = matching(text, self._entries)
        for entry in self._found:
            row = QTreeWidgetItem(self._list, [entry.title, entry.category])
            row.setForeground(1, theme.color("dim"))
        self._list.setCurrentIndex(self._list.model().index(0, 0))
        self._explain()

    def _current(self) -> SearchEntry | None:
        row = self._list.currentIndex().row()
        return self._found[row] if 0 <= row < len(self._found) else None

    def _explain(self) -> None:
        current = self._current()
        self._about.setText(current.summary.replace("`", "") if current else "No node matches.")

    def _choose(self) -> None:
        if (current := self._current()) and self._take:
            self.hide()
            self._take(current)
