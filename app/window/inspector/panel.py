"""The inspector: a node's inputs, or else the graph's parameters."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QScrollArea

from app.window.inspector.node_page import NodePage
from app.window.inspector.page import Page
from app.window.inspector.parameter_page import ParameterPage
from app.window.model.session import Session
from nodes.evaluation.reports import Report


class Inspector(QScrollArea):
    """Shows the page of the node given to `inspect`, or else that of the graph's parameters.

    The Parameters panel is an `Inspector` that is never given a node.
    """

    #: A node's id and one of its inputs, which the user wants to fill by picking in the viewport.
    pick_requested = Signal(str, str)
    #: The user has chosen another `step`.
    step_chosen = Signal()
    #: The id of a Paint node to paint on.
    paint_requested = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._reports: Mapping[str, Report] = {}
        self.setWidgetResizable(True)
        self.setFrameShape(self.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self.setMinimumWidth(290)
        self.page: Page = ParameterPage(session)
        self.setWidget(self.page)
        self._node_id: str | None = None
        self._seen = True
        #: The index of the chosen tweak, and how many tweaks there were to choose from.
        self._choice = -1, 0
        self._behind = False
        session.changed.connect(self._follow_edit)

    @property
    def step(self) -> int:
        """The index of the inspected Edit node's chosen tweak. It is -1, the last, at first."""
        index, count = self._choice
        return index if index >= 0 and count == self._tweak_count(self._node_id) else -1

    def set_seen(self, seen: bool) -> None:
        """While hidden it stops updating, and it catches up when it is shown again."""
        if not seen and (focused := self.focusWidget()):
            focused.clearFocus()  # Takes what was being typed.
        self._seen = seen
        if seen and self.page.retired:
            self._turn_to(self._node_id)

    def catch_up(self) -> None:
        """Show the edits that were made while its painting was disabled."""
        if self._behind:
            self._refresh()

    def inspect(self, node_id: str | None) -> None:
        if node_id != self._node_id:
            self._choice = -1, 0
        self._node_id = node_id
        if node_id != self.page.node_id:
            self._turn_to(node_id)

    def show_reports(self, reports: Mapping[str, Report]) -> None:
        self._reports = reports
        self.page.show_report(reports.get(self.page.node_id or "", Report()))

    def _tweak_count(self, node_id: str | None) -> int:
        node = self._session.graph.nodes.get(node_id or "")
        if not (node and node.type == "edit"):
            return 0
        from nodes.edits.tweaks import tweaks_of  # It is slow to import.

        return len(tweaks_of(node))

    def _choose(self, index: int) -> None:
        self._choice = index, self._tweak_count(self._node_id)
        listed = self.focusWidget() is getattr(self.page, "tweaks", self)
        self._refresh()
        if listed and (tweaks := getattr(self.page, "tweaks", None)):
            tweaks.setFocus()
        self.step_chosen.emit()

    def _follow_edit(self) -> None:
        self._behind = True
        if self.updatesEnabled() or self.page.node_id not in self._session.graph.nodes:
            self._refresh()

    def _refresh(self) -> None:
        self._behind = False
        node_id = self.page.node_id
        if self.step < 0:
            self._choice = -1, 0
        if not self._seen:
            self.page.retired = True
        elif node_id is not None and node_id not in self._session.graph.nodes:
            self._turn_to(None)
        elif hasattr(self.page, "tweaks") != bool(self._tweak_count(node_id)) or not (
            self.page.show_values()
        ):
            scrolled = self.verticalScrollBar().value()
            self._turn_to(node_id)
            self.verticalScrollBar().setValue(scrolled)

    def _turn_to(self, node_id: str | None) -> None:
        # The old page may be in the middle of one of its own signals.
        self.page.retired = True
        if not self._seen:
            return
        self.takeWidget()
        self.page.setParent(self)
        self.page.deleteLater()
        session = self._session
        if node_id is not None and self._tweak_count(node_id):
            from app.window.inspector.tweak_page import TweakPage

            self.page = TweakPage(
                session, node_id, lambda: self.step % max(self._tweak_count(node_id), 1)
            )
            self.page.tweak_chosen.connect(self._choose)
        elif node_id is not None and node_id in session.graph.nodes:
            self.page = NodePage(session, node_id)
        else:
            self.page = ParameterPage(session)
        self.page.pick_requested.connect(self.pick_requested)
        self.page.paint_requested.connect(self.paint_requested)
        self.setWidget(self.page)
        self.show_reports(self._reports)
