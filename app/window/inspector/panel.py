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
        session.changed.connect(self._refresh)

    def set_seen(self, seen: bool) -> None:
        """While hidden it stops updating, and it catches up when it is shown again."""
        if not seen and (focused := self.focusWidget()):
            focused.clearFocus()  # Takes what was being typed.
        self._seen = seen
        if seen and self.page.retired:
            self._turn_to(self._node_id)

    def inspect(self, node_id: str | None) -> None:
        self._node_id = node_id
        if node_id != self.page.node_id:
            self._turn_to(node_id)

    def show_reports(self, reports: Mapping[str, Report]) -> None:
        self._reports = reports
        self.page.show_report(reports.get(self.page.node_id or "", Report()))

    def _refresh(self) -> None:
        node_id = self.page.node_id
        if not self._seen:
            self.page.retired = True
        elif node_id is not None and node_id not in self._session.graph.nodes:
            self._turn_to(None)
        elif not self.page.show_values():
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
        if node_id is not None and node_id in session.graph.nodes:
            self.page = NodePage(session, node_id)
        else:
            self.page = ParameterPage(session)
        self.page.pick_requested.connect(self.pick_requested)
        self.setWidget(self.page)
        self.show_reports(self._reports)
