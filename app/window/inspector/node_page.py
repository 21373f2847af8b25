"""The inspector's page for a node: its inputs, from its declaration."""

from __future__ import annotations

import json
from typing import Any

from PySide6.QtWidgets import QMenu, QToolButton

from app.window.inspector.editors import editor_for
from app.window.inspector.page import Entry, Page
from app.window.inspector.ramp import RampEditor, is_ramp
from app.window.inspector.value_text import as_expression
from app.window.model.session import Session
from app.window.widgets.common import icon_button
from geomcore import MeshloomError
from nodes import Expr, Graph, Link
from nodes.declare.registry import REQUIRED, find_type
from nodes.declare.sockets import (
    Geometry,
    GroupName,
    IndexList,
    ParameterName,
    Select,
    Socket,
    Strokes,
)
from nodes.edits.parameters import promote_input, promotion_kind
from nodes.picks.value import is_pick


class NodePage(Page):
    node_id: str

    def __init__(self, session: Session, node_id: str) -> None:
        self.pick_buttons: dict[str, QToolButton] = {}
        super().__init__(session, node_id)

    def _entries(self) -> dict[str, Entry]:
        given = self._session.graph.nodes[self.node_id].inputs
        known = self._session.scope.known_type(self.node_id)
        inputs = {name: known.input(name) for name in known.input_names(given)} if known else {}
        entries = {}
        for name, (socket, default) in inputs.items():
            if not isinstance(socket, Geometry):
                value = given.get(name, None if default is REQUIRED else default)
                editor = RampEditor if is_ramp(socket, value) else editor_for(socket, value)
                entries[name] = Entry(socket, value, editor, default)
        # What the node does not know is shown too, so that it can be seen and reset.
        stray = Socket("Not an input that this node is known to have")
        for name, value in given.items():
            if name not in inputs:
                entries[name] = Entry(stray, value, editor_for(stray, value))
        return entries

    def _headings(self) -> tuple[str, str, str]:
        node_type = self._session.graph.nodes[self.node_id].type
        if known := find_type(node_type):
            return known.title, self.node_id, known.description.replace("`", "")
        about = "This version of Meshloom lacks this node. It is saved as it was found."
        return f"Unknown: {node_type}", self.node_id, about

    def _caption(self, name: str) -> str:
        return name.replace("_", " ").capitalize()

    def _buttons(self, name: str, entry: Entry) -> list[QToolButton]:
        if isinstance(entry.socket, Strokes):
            self.pick_buttons[name] = icon_button(
                "brush", "Paint in the 3D view", lambda: self.paint_requested.emit(self.node_id)
            )
            return [self.pick_buttons[name]]
        if not isinstance(entry.socket, Select | IndexList):
            return []
        self.pick_buttons[name] = icon_button(
            "cursor-default-click-outline",
            "Pick in the 3D view",
            lambda: self.pick_requested.emit(self.node_id, name),
        )
        return [self.pick_buttons[name]]

    def _show_entry(self, name: str, entry: Entry) -> None:
        super()._show_entry(name, entry)
        caption, changed = self.captions[name], _differs(entry)
        if caption.property("changed") != changed:
            caption.setProperty("changed", changed)
            caption.setStyleSheet("/**/")  # Qt measures the border again only for a new sheet.

    def _with_value(self, name: str, value: Any) -> Graph:
        return self._session.graph.with_input(self.node_id, name, value)

    def _fill_menu(self, menu: QMenu, name: str) -> None:
        entry = self._entries()[name]
        socket, value = entry.socket, entry.value
        reset = menu.addAction("Unwire" if isinstance(value, Link) else "Reset")
        reset.setEnabled(name in self._session.graph.nodes[self.node_id].inputs)
        reset.triggered.connect(lambda: self._set(name, None))
        formula = menu.addAction("Use an expression")
        formula.setEnabled(
            not isinstance(socket, GroupName | ParameterName | Strokes)
            and not (isinstance(value, Link) or is_pick(value))
            and as_expression(value) != value
        )
        formula.triggered.connect(lambda: self._set(name, as_expression(value)))
        promote = menu.addAction("Promote to a parameter")
        promote.setEnabled(promotion_kind(socket, value) is not None)
        promote.triggered.connect(lambda: self._attempt(name, lambda: self._promote(name, entry)))

    def _promote(self, name: str, entry: Entry) -> None:
        graph = promote_input(self._session.graph, self.node_id, name, entry.socket, entry.value)
        self._session.apply(graph, f"promote {name}")


def _differs(entry: Entry) -> bool:
    socket, value, _, default = entry
    if isinstance(value, Link | Expr) or isinstance(default, Expr) or is_pick(value):
        return bool(value != default)
    try:
        return bool(socket.accept(value) != socket.accept(default))
    except MeshloomError:
        return json.dumps(value, default=repr) != json.dumps(default, default=repr)
