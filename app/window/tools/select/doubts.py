"""Lead the user from a warning about a pick to the pick."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt

from app.window.tasks.evaluation import Result
from app.window.tools.select._inputs import subject_link
from app.window.tools.select._meant import (
    Doubt,
    Suspect,
    doubt_in,
    first_doubt,
    nodes_in_doubt,
    picks_read_by,
)
from app.window.tools.select.fill_input import FillInput
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from app.window.widgets.common import text_button
from geomcore import MeshloomError
from geomcore.errors import counted
from nodes import Graph
from nodes.document.graph import upstream_first
from nodes.document.scope import Scope
from nodes.evaluation.reports import Report


class Doubts(QObject):
    """Has `FillInput` review a pick that is in doubt, when its node is selected.

    While any node warns of a pick, a button in the viewport selects that node.
    """

    def __init__(self, context: ToolContext, fill_input: FillInput) -> None:
        super().__init__(context)
        self._context, self._window, self._fill_input = context, context.window, fill_input
        #: For the path to a node, the last document in which it ran and warned of no pick.
        self._sure: dict[tuple[str, ...], Graph] = {}
        self._warned: list[str] = []
        self.button = text_button("", "Show what was meant beside what is taken", self.show_next)
        self.button.setParent(self._window.viewport)
        self.button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.button.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.button.setStyleSheet(
            "QToolButton {{ color: {warning}; border: 1px solid {warning}; "
            "padding: 6px 10px; }}".format(**theme.COLORS)
        )
        self.button.hide()
        self._window.viewport.installEventFilter(self)
        self._window.result_shown.connect(self._note)
        self._window.node_selected.connect(self._follow_selection)
        self._window.session.opened.connect(self._sure.clear)
        context.modal_tool_changed.connect(self._show_button)

    def show_next(self) -> None:
        """Review a pick of the selected node if that warns, or else of the first node that does."""
        self._context.queue.enqueue(self._show_next, after_evaluation=True)

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._show_button()
        return False

    def _note(self, result: Result) -> None:
        request, reports = result.request, result.outcome.reports
        if request.preview:
            return
        for node_id, report in reports.items():
            if not (report.error or doubt_in(report)):
                self._sure[*request.inside, node_id] = request.graph
        self._warned = nodes_in_doubt(reports)
        self._show_button()

    def _show_button(self) -> None:
        self.button.setText(f"Check the doubtful picks of {counted(len(self._warned), 'node')}")
        self.button.adjustSize()
        # Below the note that names the edited and shown nodes.
        self.button.move((self._window.viewport.width() - self.button.width()) // 2, 40)
        self.button.setVisible(bool(self._warned) and not self._context.modal_tool)

    def _follow_selection(self, node_id: str | None) -> None:
        if self._warned and node_id:
            self._context.queue.enqueue(
                partial(self._show_selected, node_id), after_evaluation=True
            )

    def _show_selected(self, node_id: str) -> None:
        if node_id != self._window.selected_node or self._context.modal_tool:
            return
        suspects = [
            suspect
            for warned in self._warned
            for suspect in self._suspects(warned)
            if node_id in (warned, suspect.node_id)
        ]
        if suspects:
            self._examine(suspects, None)

    def _show_next(self) -> None:
        window, nodes = self._window, self._window.session.graph.nodes
        warned = [node_id for node_id in self._warned if node_id in nodes]
        if not warned or self._context.modal_tool:
            window.refuse(
                "Finish with Enter first, or cancel with Esc" if warned else "No pick is in doubt"
            )
            return
        # An earlier doubt is often the cause of the later ones.
        first = next(key for key in upstream_first(window.session.graph, warned) if key in warned)
        node_id = window.selected_node if window.selected_node in warned else first
        self._examine(self._suspects(node_id), node_id)

    def _suspects(self, warned: str) -> list[Suspect]:
        session, history = self._window.session, self._context.history
        if warned not in session.graph.nodes or not (source := subject_link(session.scope, warned)):
            return []
        before = None
        if (old := self._sure.get((*session.inside, warned))) is not None:
            body = old.groups.get(session.group_names[-1]) if session.inside else old
            if body and warned in body.nodes and (link := subject_link(Scope(body, old), warned)):
                before = history(link, root=old)
        return [
            Suspect(
                key, name, session.graph.nodes[key].inputs[name], source, history(source), before
            )
            for key, name in picks_read_by(session.scope, warned)
        ]

    def _examine(self, suspects: list[Suspect], asked: str | None) -> None:
        """Find the doubt among some picks. `asked` is their node, if the user asked to see it."""
        window = self._window
        state = window.session.root.without_canvas(), window.session.inside, window.selected_node

        def finish(doubt: Doubt | None) -> None:
            now = window.session.root.without_canvas(), window.session.inside, window.selected_node
            if now != state or self._context.modal_tool:
                return
            if asked:
                self._reveal(asked)
            if doubt:
                self._fill_input.review(doubt)
            elif asked:
                self._look_further(asked)

        self._context.queue.run_task(partial(first_doubt, suspects), finish)

    def _reveal(self, node_id: str) -> None:
        canvas = self._window.canvas
        canvas.graph_scene.select({node_id})
        canvas.ensureVisible(canvas.graph_scene.nodes[node_id], 40, 20)

    def _look_further(self, node_id: str) -> None:
        """Enter the node's group, which may hold the pick. Else say why it cannot be shown."""
        window = self._window
        reports = window.result.outcome.reports if window.result else {}
        if not doubt_in(reports.get(node_id, Report())).startswith("in group "):
            window.refuse(f"The pick that {node_id} reads comes from outside this group")
            return
        try:
            window.session.enter(node_id)
        except MeshloomError as error:
            window.refuse(f"The pick cannot be shown: {error}")
        else:
            self._context.queue.enqueue(self._show_inside, after_evaluation=True)

    def _show_inside(self) -> None:
        if self._warned:
            self._show_next()
        else:
            self._window.refuse(
                "The pick is in doubt only in a later round; the first is shown here"
            )
