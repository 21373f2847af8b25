"""The inspector's page for an Edit node: the list of its tweaks, and the values of one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QMenu, QToolButton, QVBoxLayout

from app.window.inspector.editors import SliderEditor, editor_for
from app.window.inspector.node_page import NodePage
from app.window.inspector.page import Entry
from app.window.inspector.tweak_text import tweak_text
from app.window.model.session import Session
from app.window.widgets import theme
from app.window.widgets.common import icon_button, text_button
from geomcore import MeshloomError
from nodes import Expr, Graph
from nodes.declare.sockets import Choice
from nodes.declare.tweak_list import TWEAK_SOCKETS
from nodes.edits.tweaks import Tweak, tweaks_of, with_selection, with_tweak, without_tweak

_ALWAYS = ("translate", "rotate", "scale", "pivot")
_FOR_POINTS = ("radius", "falloff", "connected", "symmetry", "clip")
_CAPTIONS = {"radius": "Soft radius", "axes": "Scale axes"}
#: What a drop-down shows for the empty choice.
_NONE = "none"
_MOST_ROWS = 8


class TweakPage(NodePage):
    """`chosen` gives the index of the tweak to show."""

    #: The index of the tweak that the user has clicked.
    tweak_chosen = Signal(int)

    def __init__(self, session: Session, node_id: str, chosen: Callable[[], int]) -> None:
        self._chosen = chosen
        self.tweaks = QListWidget()
        #: The tweak and the selection that each line was written for.
        self._lines: list[tuple[Tweak, Any]] = []
        super().__init__(session, node_id)
        self.tweaks.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tweaks.currentRowChanged.connect(self.tweak_chosen)
        self.remove = text_button("Remove tweak", "Remove the chosen tweak", self._remove)
        buttons, layout = QHBoxLayout(), self.layout()
        buttons.addStretch()
        buttons.addWidget(self.remove)
        assert isinstance(layout, QVBoxLayout)
        place = layout.indexOf(self._rows)
        layout.insertLayout(place, buttons)
        layout.insertWidget(place, self.tweaks)

    def show_values(self) -> bool:
        if not super().show_values():
            return False
        node, view = self._session.graph.nodes[self.node_id], self.tweaks
        lines = [(tweak, node.inputs.get(tweak.selection)) for tweak in tweaks_of(node)]
        view.blockSignals(True)
        if len(lines) != len(self._lines):
            self._lines = []
            view.clear()
            view.addItems([""] * len(lines))
        for index, line in enumerate(lines):
            if not self._lines or line != self._lines[index]:
                view.item(index).setText(text := f"{index + 1}. {tweak_text(*line)}")
                view.item(index).setToolTip(theme.tooltip(text))
        self._lines = lines
        view.setFixedHeight(min(len(lines), _MOST_ROWS) * view.sizeHintForRow(0) + 8)
        view.setCurrentRow(self._chosen())
        view.blockSignals(False)
        return True

    def showEvent(self, _: object) -> None:
        if not self.retired:
            self.show_values()  # The style sheet has set the height of a line only now.
            self.tweaks.scrollToItem(self.tweaks.currentItem())

    @property
    def _tweak(self) -> Tweak:
        return tweaks_of(self._session.graph.nodes[self.node_id])[self._chosen()]

    def _entries(self) -> dict[str, Entry]:
        tweak, inputs = self._tweak, self._session.graph.nodes[self.node_id].inputs
        socket = self._session.scope.declared(self.node_id).input("selection").socket
        held = inputs.get(tweak.selection, False)
        entries = {"selection": Entry(socket, held, editor_for(socket, held), False)}
        names = ["slide"] if tweak.slide or any(tweak.side) else []
        names += [*_ALWAYS, *(["axes"] if any(tweak.axes) else [])]
        names += _FOR_POINTS if tweak.domain == "point" else ()
        for name in [*names, *(["clip_at"] if tweak.clip else [])]:
            socket, value = TWEAK_SOCKETS[name], getattr(tweak, name)
            default = Tweak._field_defaults[name]
            if isinstance(socket, Choice):
                socket = replace(socket, choices=tuple(each or _NONE for each in socket.choices))
                value, default = value or _NONE, default or _NONE
            value = [*value] if isinstance(value, tuple) else value
            editor = SliderEditor if name == "slide" else editor_for(socket, value)
            entries[name] = Entry(socket, value, editor, default)
        return entries

    def _caption(self, name: str) -> str:
        return _CAPTIONS.get(name) or super()._caption(name)

    def _buttons(self, name: str, entry: Entry) -> list[QToolButton]:
        if name != "selection":
            return []
        self.pick_buttons[name] = icon_button(
            "cursor-default-click-outline",
            "Pick in the 3D view",
            lambda: self.pick_requested.emit(self.node_id, self._tweak.selection),
        )
        return [self.pick_buttons[name]]

    def _with_value(self, name: str, value: Any) -> Graph:
        place = self._session.graph, self.node_id, self._chosen()
        if name == "selection":
            return with_selection(*place, value)
        if isinstance(value, Expr):
            raise MeshloomError("a tweak holds plain values; an expression needs a Transform node")
        if value is None or value == _NONE:
            value = Tweak._field_defaults[name]
        return with_tweak(*place, self._tweak._replace(**{name: value}))

    def _fill_menu(self, menu: QMenu, name: str) -> None:
        menu.addAction("Reset").triggered.connect(lambda: self._set(name, None))

    def _remove(self) -> None:
        if not self.retired:
            graph = without_tweak(self._session.graph, self.node_id, self._chosen())
            self._session.apply(graph, "Remove tweak")
