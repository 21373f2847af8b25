"""Examples and recent files, to start from."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSettings, QSize, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from app import examples
from app.window.shell.file_commands import FileCommands
from app.window.widgets import theme

SHOW_AT_START = "start_screen"


class StartScreen(QDialog):
    def __init__(self, parent: QWidget, files: FileCommands, settings: QSettings) -> None:
        super().__init__(parent)
        self.setWindowTitle("Meshloom")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.examples, self.recent = self._list(), self._list()
        self.examples.setViewMode(QListWidget.ViewMode.IconMode)
        self.examples.setMovement(QListWidget.Movement.Static)
        self.examples.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.examples.setIconSize(QSize(176, 132))
        self.examples.setGridSize(QSize(192, 168))
        columns = 6 if self.screen().availableSize().width() > 1280 else 4
        self.examples.setMinimumSize(columns * 192 + 24, 2 * 168 + 8)
        self.recent.setMaximumHeight(110)
        for path in examples.all_examples():
            item = self._item(
                self.examples, examples.title(path), partial(files.open_example, path)
            )
            item.setIcon(QIcon(str(examples.thumbnail(path))))
            item.setToolTip(theme.tooltip(examples.description(path)))
        for path in files.recent():
            self._item(self.recent, f"{path.name}    {path.parent}", partial(files.open, path))

        again = QCheckBox("Show this at the start")
        again.setChecked(bool(settings.value(SHOW_AT_START, True, bool)))
        again.toggled.connect(partial(settings.setValue, SHOW_AT_START))
        buttons = QHBoxLayout()
        buttons.addWidget(again)
        buttons.addStretch()
        choices: dict[str, Callable[[], object]] = {
            "New": files.new,
            "Open\N{HORIZONTAL ELLIPSIS}": files.open,
            "Close": lambda: None,
        }
        for text, action in choices.items():
            buttons.addWidget(button := QPushButton(text, autoDefault=False))
            button.clicked.connect(lambda _=False, chosen=action: self._leave(chosen))

        layout = QVBoxLayout(self)
        layout.setContentsMargins(20, 16, 20, 16)
        layout.setSpacing(10)
        for title, view in (("Examples", self.examples), ("Recent", self.recent)):
            if view.count():
                layout.addWidget(theme.label(title, "heading"))
                layout.addWidget(view)
        layout.addLayout(buttons)

    def _list(self) -> QListWidget:
        view = QListWidget()
        view.setObjectName("choices")
        view.setCursor(Qt.CursorShape.PointingHandCursor)
        for signal in (view.itemClicked, view.itemActivated):
            signal.connect(lambda item: self._leave(item.data(Qt.ItemDataRole.UserRole)))
        return view

    def _item(self, view: QListWidget, text: str, action: Callable[[], object]) -> QListWidgetItem:
        item = QListWidgetItem(text, view)
        item.setData(Qt.ItemDataRole.UserRole, action)
        return item

    def _leave(self, action: Callable[[], object]) -> None:
        if self.isVisible():  # One click can be both a click and an activation.
            self.accept()
            action()
