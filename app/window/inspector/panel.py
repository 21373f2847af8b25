"""The inspector: a node's inputs, from its declaration, or else the graph's parameters."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from app.window import theme
from app.window.inspector.editors import Editor, editor_for, icon_button
from app.window.session import Session
from geomcore import MeshloomError
from nodes import Expr, Graph, Link
from nodes.graph.evaluator import Report
from nodes.graph.reference import describe_socket, kind_in_words
from nodes.graph.registry import find_type
from nodes.graph.scope import Scope
from nodes.graph.sockets import Geometry, IndexList, Select, Socket, VectorList


class _Entry(NamedTuple):
    socket: Socket
    value: Any


def _entries(graph: Graph, node_id: str | None) -> dict[str, _Entry]:
    if node_id is None:
        plain = {name: p for name, p in graph.parameters.items() if p.default is not None}
        return {name: _Entry(p.socket, p.default) for name, p in plain.items()}
    node, entries = graph.nodes[node_id], {}
    declared = Scope(graph).known_type(node_id)
    inputs = {n: declared.input(n) for n in declared.input_names(node.inputs)} if declared else {}
    for name, (socket, default) in inputs.items():
        if not isinstance(socket, Geometry):
            entries[name] = _Entry(socket, node.inputs.get(name, default))
    # What the node does not know is shown too, so that it can be seen and reset.
    strays = {name: value for name, value in node.inputs.items() if name not in inputs}
    return entries | {
        name: _Entry(Socket("Not an input that this node is known to have"), value)
        for name, value in strays.items()
    }


def _as_expression(value: Any) -> Any:
    return value if isinstance(value, Expr | Link) else Expr(json.dumps(value, ensure_ascii=False))


class Inspector(QScrollArea):
    #: A node's id and one of its inputs, which the user wants to fill by picking in the viewport.
    pick_requested = Signal(str, str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._reports: Mapping[str, Report] = {}
        self.setWidgetResizable(True)
        self.setFrameShape(self.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(290)
        self.page = _Page(session, None)
        self.setWidget(self.page)
        session.changed.connect(self._refresh)

    def inspect(self, node_id: str | None) -> None:
        if node_id != self.page.node_id:
            self._turn_to(node_id)

    def show_reports(self, reports: Mapping[str, Report]) -> None:
        self._reports = reports
        self.page.show_report(reports.get(self.page.node_id or "", Report()))

    def _refresh(self) -> None:
        if self.page.node_id not in (None, *self._session.graph.nodes):
            self._turn_to(None)
        elif not self.page.show_values():
            self._turn_to(self.page.node_id)

    def _turn_to(self, node_id: str | None) -> None:
        # The old page may be in the middle of one of its own signals.
        self.page.retired = True
        self.takeWidget()
        self.page.setParent(self)
        self.page.deleteLater()
        self.page = _Page(self._session, node_id)
        self.page.pick_requested.connect(self.pick_requested)
        self.setWidget(self.page)
        self.show_reports(self._reports)


class _Page(QWidget):
    pick_requested = Signal(str, str)

    def __init__(self, session: Session, node_id: str | None) -> None:
        super().__init__()
        self.node_id, self.retired = node_id, False
        self.editors: dict[str, Editor] = {}
        self.pick_buttons: dict[str, QToolButton] = {}
        self._session = session
        self._shape = self._current_shape()
        self.error = theme.label(style="error", wrap=True)
        self.warning = theme.label(style="warning", wrap=True)
        self.refusal = theme.label(style="error", wrap=True)

        title, subtitle, about = self._headings()
        rows = QGridLayout()
        rows.setColumnStretch(1, 1)
        rows.setHorizontalSpacing(10)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 12, 14, 12)
        layout.addWidget(theme.label(title, "heading", wrap=True))
        layout.addWidget(theme.label(subtitle, "dim", wrap=True))
        layout.addSpacing(8)
        layout.addLayout(rows)
        for notice in (self.refusal, self.error, self.warning):
            notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            layout.addWidget(notice)
            notice.hide()
        layout.addSpacing(8)
        layout.addWidget(theme.label(about, "dim", wrap=True))
        layout.addStretch()
        for name, entry in _entries(session.graph, node_id).items():
            self._add_row(rows, name, entry)
        self.show_values()

    def show_values(self) -> bool:
        """Show the graph's values. False if they no longer fit these editors."""
        if self._current_shape() != self._shape:
            return False
        for name, entry in _entries(self._session.graph, self.node_id).items():
            self.editors[name].show_value(entry.value)
        return True

    def show_report(self, report: Report) -> None:
        for notice, texts in ((self.error, [report.error or ""]), (self.warning, report.warnings)):
            notice.setText("\n".join(text[:1].upper() + text[1:] for text in texts))
            notice.setVisible(bool(notice.text()))

    def _current_shape(self) -> object:
        entries = _entries(self._session.graph, self.node_id)
        return self._headings(), [(n, e.socket, editor_for(*e)) for n, e in entries.items()]

    def _headings(self) -> tuple[str, str, str]:
        graph = self._session.graph
        if self.node_id is None:
            title = "Parameters" if graph.parameters else "Graph"
            return title, graph.description, "Select a node to edit its inputs."
        node_type = graph.nodes[self.node_id].type
        if declared := find_type(node_type):
            return declared.title, self.node_id, declared.description
        about = "This version of Meshloom lacks this node. It is saved as it was found."
        return f"Unknown: {node_type}", self.node_id, about

    def _add_row(self, rows: QGridLayout, name: str, entry: _Entry) -> None:
        socket, session = entry.socket, self._session
        editor = editor_for(*entry)(*entry, lambda: session.graph.folder)
        editor.edited.connect(lambda value, gesture: self._set(name, value, gesture))
        editor.refused.connect(lambda reason: self._refuse(name, reason))
        caption = theme.label(name.replace("_", " ").capitalize())
        caption.setMaximumWidth(130)
        hint = theme.tooltip(socket.help, f"{name}: {kind_in_words(describe_socket(name, socket))}")
        caption.setToolTip(hint)
        editor.setToolTip(hint)
        if self.node_id is not None:
            reset = QAction("Reset", caption)
            reset.triggered.connect(lambda: self._set(name, None, None))
            formula = QAction("Use an expression", caption)
            formula.triggered.connect(lambda: self._set(name, _as_expression(editor.value), None))
            caption.addActions([reset, formula])
            caption.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        row, wide = rows.rowCount(), isinstance(socket, VectorList)
        rows.addWidget(caption, row, 0)
        line = QHBoxLayout()
        line.setSpacing(3)
        line.addWidget(editor, 1)
        if self.node_id is not None and isinstance(socket, Select | IndexList):
            self.pick_buttons[name] = icon_button(
                "cursor-default-click-outline",
                "Pick in the 3D view",
                lambda: self.pick_requested.emit(self.node_id, name),
            )
            line.addWidget(self.pick_buttons[name])
        rows.addLayout(line, *((row + 1, 0, 1, 2) if wide else (row, 1, 1, 1)))
        self.editors[name] = editor

    def _set(self, name: str, value: Any, gesture: object) -> None:
        graph = self._session.graph
        if self.retired:
            return
        try:
            if self.node_id is not None:
                graph = graph.with_input(self.node_id, name, value)
            elif isinstance(value, Expr):
                raise MeshloomError("must be a plain value, not an expression")
            else:
                graph = graph.with_default(name, value)
        except MeshloomError as error:
            self.show_values()
            self._refuse(name, str(error))
        else:
            self._refuse(name, "")
            self._session.apply(graph, f"change {name}", gesture)

    def _refuse(self, name: str, reason: str) -> None:
        self.refusal.setText(f"{name.replace('_', ' ').capitalize()}: {reason}")
        self.refusal.setVisible(bool(reason))
