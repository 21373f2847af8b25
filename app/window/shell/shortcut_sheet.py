"""Every key and gesture on one searchable sheet, made from the menus."""

from __future__ import annotations

from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QDialog, QLineEdit, QMenu, QTreeWidget, QTreeWidgetItem, QVBoxLayout

from app.window.shell.workspace import Workspace
from app.window.widgets import theme


def _keys_in(menu: QMenu) -> Iterator[tuple[str, str]]:
    for each in (menu, *menu.findChildren(QMenu)):
        for action in each.actions():
            keys = [
                key.toString(QKeySequence.SequenceFormat.NativeText) for key in action.shortcuts()
            ]
            if keys:
                yield ", ".join(keys), action.iconText()


class ShortcutSheet(QDialog):
    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.setWindowTitle("Keys and gestures")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(720, min(680, window.height()))
        self.search = QLineEdit(placeholderText="Search")
        self.tree = QTreeWidget(columnCount=2)
        self.tree.setHeaderHidden(True)
        self.tree.setColumnWidth(0, 300)
        topics = {topic: list(rows.items()) for topic, rows in window.gestures.items()}
        topics |= {f"{name} menu": list(_keys_in(menu)) for name, menu in window.menus.items()}
        self._rows = []
        for topic, rows in topics.items():
            if rows:
                heading = QTreeWidgetItem(self.tree, [topic])
                heading.setForeground(0, theme.color("accent"))
                self._rows += [QTreeWidgetItem(heading, list(row)) for row in rows]
        self.tree.expandAll()
        self.search.textChanged.connect(self._filter)
        layout = QVBoxLayout(self)
        layout.addWidget(self.search)
        layout.addWidget(self.tree)

    def _filter(self, text: str) -> None:
        for row in self._rows:
            row.setHidden(text.lower() not in f"{row.text(0)} {row.text(1)}".lower())
        for heading in filter(None, {row.parent() for row in self._rows}):
            heading.setHidden(all(row.isHidden() for row in self._rows if row.parent() is heading))
