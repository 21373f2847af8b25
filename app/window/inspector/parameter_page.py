"""The parameters of the graph or group that is being edited."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QToolButton

from app.window.inspector.editors import Editor, MeshLabel, SliderEditor, editor_for
from app.window.inspector.page import Entry, Page
from app.window.inspector.parameter_dialog import ParameterDialog
from app.window.model.session import Session
from nodes import Expr, Graph
from nodes.document.parameters import Parameter
from nodes.edits import parameters as edits


class ParameterPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session, None)
        self.add_button = QToolButton()
        self.add_button.setText("Add parameter\N{HORIZONTAL ELLIPSIS}")
        self.add_button.clicked.connect(lambda: self._open_dialog(None))
        self._rows.addWidget(
            self.add_button, self._rows.rowCount(), 0, 1, 2, Qt.AlignmentFlag.AlignLeft
        )

    def _entries(self) -> dict[str, Entry]:
        return {
            name: Entry(parameter.socket, parameter.default, _editor_of(parameter))
            for name, parameter in self._session.graph.parameters.items()
        }

    def _headings(self) -> tuple[str, str, str]:
        graph = self._session.graph
        if self._session.inside:
            about = "These are the group's inputs. A node that uses the group can override them."
        elif graph.parameters:
            about = "Any expression can read these by name."
        else:
            about = "Select a node to edit its inputs. An input's menu promotes it to a parameter."
        return "Parameters", graph.description, about

    def _with_value(self, name: str, value: Any) -> Graph:
        graph = self._session.graph
        plain = edits.evaluate_default(graph, name, value) if isinstance(value, Expr) else value
        return graph.with_default(name, plain)

    def _fill_menu(self, menu: QMenu, name: str) -> None:
        edit = menu.addAction("Rename or change range\N{HORIZONTAL ELLIPSIS}")
        edit.triggered.connect(lambda: self._open_dialog(name))
        remove = menu.addAction("Remove")
        remove.triggered.connect(lambda: self._attempt(name, lambda: self._remove(name)))

    def _open_dialog(self, old: str | None) -> None:
        graph = self._session.graph
        name = edits.free_name(graph, "value") if old is None else old
        entry = None if old is None else graph.parameters[old].entry
        ParameterDialog(self.window(), name, entry, lambda *new: self._declare(old, *new)).open()

    def _declare(self, old: str | None, name: str, entry: Mapping[str, Any]) -> None:
        graph = edits.declare_parameter(self._session.graph, old, name, entry)
        if old is None or old == name:
            self._session.apply(graph, f"{'change' if old else 'add'} parameter {name}")
        else:
            self._apply_to_callers(graph, old, name, f"rename parameter {old}")

    def _remove(self, name: str) -> None:
        graph = edits.remove_parameter(self._session.graph, name)
        self._apply_to_callers(graph, name, None, f"remove parameter {name}")

    def _apply_to_callers(self, graph: Graph, old: str, new: str | None, title: str) -> None:
        session = self._session
        if session.inside:
            group = session.group_names[-1]
            graph = session.root.with_group(group, graph)
            graph = edits.rename_input_on_callers(graph, group, old, new)
        session.apply_to_root(graph, title)


def _editor_of(parameter: Parameter) -> type[Editor]:
    if parameter.default is None:
        return MeshLabel
    if parameter.socket.kind in ("float", "int"):
        return SliderEditor
    return editor_for(parameter.socket, parameter.default)
