"""What the inspector's pages share: headings, notices, and a row for each value."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from app.window.inspector.editors import Editor, Setting
from app.window.model.session import Session
from app.window.widgets import theme
from app.window.widgets.common import icon_button
from geomcore import MeshloomError
from geomcore.errors import counted
from nodes import Graph
from nodes.declare.sockets import Socket
from nodes.evaluation.reports import Report
from nodes.reference import describe_socket, kind_in_words

_CAPTION_WIDTH = 120


class Entry(NamedTuple):
    """What one row shows."""

    socket: Socket
    value: Any
    editor: type[Editor]
    default: Any = None


class Page(QWidget):
    """A form with an editor for each `Entry`. Subclasses say what the rows are, and how to set
    them."""

    #: A node's id and one of its inputs.
    pick_requested = Signal(str, str)
    #: The id of a Paint node to paint on.
    paint_requested = Signal(str)

    def __init__(self, session: Session, node_id: str | None) -> None:
        super().__init__()
        self.node_id, self.retired = node_id, False
        self.editors: dict[str, Editor] = {}
        self.captions: dict[str, QLabel] = {}
        self.menu_buttons: dict[str, QToolButton] = {}
        self._session = session
        self.error = theme.label(style="error", wrap=True)
        self.warning = theme.label(style="warning", wrap=True)
        self.note = theme.label(style="dim", wrap=True)
        self.refusal = theme.label(style="error", wrap=True)
        entries = self._entries()
        self._shape = self._shape_of(entries)

        title, subtitle, about = self._headings()
        self._rows = QGridLayout()
        self._rows.setColumnStretch(1, 1)
        self._rows.setHorizontalSpacing(8)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(12, 10, 6, 10)
        layout.addWidget(theme.label(title, "heading", wrap=True))
        if subtitle:
            layout.addWidget(theme.label(subtitle, "dim", wrap=True))
        # Above the rows, so that a long node does not push them out of sight.
        for notice in (self.error, self.warning, self.note):
            layout.addWidget(notice)
        layout.addSpacing(6)
        layout.addLayout(self._rows)
        layout.addSpacing(8)
        layout.addWidget(theme.label(about.replace("`", ""), "dim", wrap=True))
        layout.addStretch()
        self._rows.addWidget(self.refusal, 0, 0, 1, 2)
        for notice in (self.refusal, self.error, self.warning, self.note):
            notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            notice.hide()
        #: The free row of the grid under each value, where a refusal goes.
        self._row_under: dict[str, int] = {}
        for name, entry in entries.items():
            self._add_row(name, entry)
        self.show_values()

    def show_values(self) -> bool:
        """Show the graph's values. False if they no longer fit these editors."""
        entries = self._entries()
        if self._shape_of(entries) != self._shape:
            return False
        for name, entry in entries.items():
            self._show_entry(name, entry)
        return True

    def show_report(self, report: Report) -> None:
        note = f"realised {counted(report.realised, 'instance')}, since it needs their elements"
        for notice, texts in (
            (self.error, [report.error or ""]),
            (self.warning, report.warnings),
            (self.note, [note] if report.realised else []),
        ):
            notice.setText("\n".join(text[:1].upper() + text[1:] for text in texts))
            notice.setVisible(bool(notice.text()))

    @abstractmethod
    def _entries(self) -> dict[str, Entry]:
        """The rows, by name."""

    @abstractmethod
    def _headings(self) -> tuple[str, str, str]:
        """The title, the line under it, and the text at the end."""

    @abstractmethod
    def _with_value(self, name: str, value: Any) -> Graph:
        """The graph with one row's value changed."""

    @abstractmethod
    def _fill_menu(self, menu: QMenu, name: str) -> None:
        """Add one row's commands to its menu."""

    def _caption(self, name: str) -> str:
        return name

    def _buttons(self, name: str, entry: Entry) -> list[QToolButton]:
        return []

    def _show_entry(self, name: str, entry: Entry) -> None:
        self.editors[name].show_value(entry.value)

    def _shape_of(self, entries: dict[str, Entry]) -> object:
        rows = [(name, entry.socket, entry.editor) for name, entry in entries.items()]
        return self._session.inside, self._headings(), rows

    def _add_row(self, name: str, entry: Entry) -> None:
        socket, rows = entry.socket, self._rows
        editor = entry.editor(socket, entry.value, Setting(self._session, self.node_id))
        editor.edited.connect(lambda value, gesture: self._set(name, value, gesture))
        editor.refused.connect(lambda reason: self._refuse(name, reason))
        caption = theme.label()
        caption.setText(
            caption.fontMetrics().elidedText(
                self._caption(name), Qt.TextElideMode.ElideMiddle, _CAPTION_WIDTH
            )
        )
        hint = theme.tooltip(socket.help, f"{name}: {kind_in_words(describe_socket(name, socket))}")
        caption.setToolTip(hint)
        editor.setToolTip(hint)
        caption.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        caption.customContextMenuRequested.connect(
            lambda place: self._open_menu(name, caption.mapToGlobal(place))
        )
        more: QToolButton = icon_button(
            "dots-vertical",
            "More",
            lambda: self._open_menu(name, more.mapToGlobal(more.rect().bottomLeft())),
            quiet=True,
        )
        line = QHBoxLayout()
        line.setSpacing(3)
        row = rows.rowCount()
        rows.addWidget(caption, row, 0)
        rows.addLayout(line, row, 1)
        if editor.wide:
            line.addStretch()
            rows.addWidget(editor, row + 1, 0, 1, 2)
        else:
            line.addWidget(editor, 1)
        for button in (*self._buttons(name, entry), more):
            line.addWidget(button)
        self._row_under[name] = rows.rowCount()
        rows.setRowMinimumHeight(rows.rowCount(), 0)
        self.editors[name], self.captions[name], self.menu_buttons[name] = editor, caption, more

    def _open_menu(self, name: str, place: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._fill_menu(menu, name)
        menu.popup(place)

    def _set(self, name: str, value: Any, gesture: object = None) -> None:
        self._attempt(
            name,
            lambda: self._session.apply(self._with_value(name, value), f"change {name}", gesture),
        )

    def _attempt(self, name: str, edit: Callable[[], None]) -> None:
        """Make an edit, or say under the row why not."""
        if self.retired:
            return
        before = self._session.root
        try:
            edit()
        except MeshloomError as error:
            self.show_values()
            self._refuse(name, str(error))
        else:
            self._refuse(name, "")
            if self._session.root is before:  # What was typed came to the value that it had.
                self.show_values()

    def _refuse(self, name: str, reason: str) -> None:
        if reason:
            self._rows.removeWidget(self.refusal)
            self._rows.addWidget(self.refusal, self._row_under[name], 0, 1, 2)
        self.refusal.setText(f"{self._caption(name)}: {reason}")
        self.refusal.setVisible(bool(reason))
