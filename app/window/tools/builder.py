"""Apply a tool such as Extrude to the pick, by adding its node to the graph."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QObject

from app.window.model.elements import Pick, convert_pick, mesh_for
from app.window.model.selection import Made
from app.window.tasks.evaluation import Result
from app.window.tools.draft import Draft
from app.window.tools.mirrors import trimmed_note
from app.window.tools.tool_context import ToolContext
from app.window.tools.tool_nodes import Plan, append_node, plan_node, selection_outputs
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Ints
from nodes import Graph, Link
from nodes.declare.registry import NODE_TYPES


class _RememberedPick(NamedTuple):
    """The pick to restore when this graph is next shown."""

    graph: Graph
    domain: Domain
    elements: Ints
    made: Made | None


class NodeBuilder(QObject):
    """Adds the tools' nodes, picks what each made, and restores the pick on undo and redo."""

    def __init__(self, context: ToolContext) -> None:
        super().__init__(context)
        self._context, self._window = context, context.window
        #: The pick before and after each recent tool, which undo and redo come back to.
        self._remembered: deque[_RememberedPick] = deque(maxlen=64)
        self._shown: Graph | None = None
        self._added: str | None = None
        #: The node that the active modal tool has added.
        self._drafted: str | None = None
        context.modal_tool_changed.connect(self._remember_outcome)
        self._window.result_shown.connect(self._restore_pick)
        self._window.session.changed.connect(self._await_pick)
        self._window.session.opened.connect(self._remembered.clear)
        # They are picks on the mesh of the node that was edited then.
        self._window.session.roles_changed.connect(self._remembered.clear)

    def use(self, tool: str) -> None:
        """Apply one of `tool_nodes.TOOLS`, once earlier gestures and the evaluation are done."""
        self._context.queue.enqueue(partial(self.use_now, tool), after_evaluation=True)
        self._context.hold_keys()

    def add(
        self,
        node_type: str,
        inputs: Mapping[str, Any],
        domain: Domain,
        made: Ints,
        output: str | Link | None = None,
        draft: Draft | None = None,
    ) -> str:
        """Add a node after the edited one, select it, and pick what it made. See `Plan`.

        Returns its id. With a `draft`, it is a part of that.
        """
        window, picked = self._window, self._window.picked
        before = _RememberedPick(
            window.session.graph.without_canvas(), picked.domain, picked.elements, picked.made
        )
        graph, self._added = append_node(
            window.session.graph, window.session.edited, node_type, inputs
        )
        link = Link(self._added, output) if isinstance(output, str) else output
        picked.made = Made(link, Link(self._added), window.session.inside) if link else None
        self._remembered += (
            before,
            _RememberedPick(graph.without_canvas(), domain, made, picked.made),
        )
        self._drafted = self._added if draft else None
        self._apply(graph, node_id := self._added, draft)
        return node_id

    def add_at_end(
        self, node_type: str, inputs: Mapping[str, Any], draft: Draft | None = None
    ) -> str:
        """Add a node for the whole mesh after the shown one, which is normally the output.

        Returns its id. After a modifier, the edited place and the pick stay as they are.
        """
        session = self._window.session
        graph, node_id = append_node(session.graph, session.shown, node_type, inputs)
        self._apply(graph, node_id, draft)
        return node_id

    def add_graph(
        self,
        graph: Graph,
        node_id: str,
        draft: Draft,
        made: tuple[Domain, Ints] | None,
        output: Link | None,
    ) -> None:
        """As `add`, for a graph that has the node already. Without `made`, the pick stays."""
        session, picked = self._window.session, self._window.picked
        before, self._added = session.graph.without_canvas(), node_id
        if made:
            self._remembered.append(
                _RememberedPick(before, picked.domain, picked.elements, picked.made)
            )
            picked.made = Made(output, Link(node_id), session.inside) if output else None
            self._remembered.append(_RememberedPick(graph.without_canvas(), *made, picked.made))
        self._apply(graph, node_id, draft)

    def add_unwired(self, node_type: str, inputs: Mapping[str, Any]) -> None:
        """Add a node that has no wires, and select it. It is the output only if no other is."""
        before = self._window.session.graph
        graph, node_id = append_node(replace(before, output=None), None, node_type, inputs)
        self._apply(replace(graph, output=before.output or graph.output), node_id)
        if before.output:
            self._window.say(f"Added {node_id}; wire it in, or double-click it to show it")

    def _apply(self, graph: Graph, node_id: str, draft: Draft | None = None) -> None:
        window, scene = self._window, self._window.canvas.graph_scene
        title = draft.title if draft else f"Add {NODE_TYPES[graph.nodes[node_id].type].title}"
        window.session.apply(graph, title, draft)
        scene.select({node_id})
        window.canvas.ensureVisible(scene.nodes[node_id], 40, 20)

    def use_now(self, tool: str) -> None:
        """Apply a tool from within a gesture, ahead of the keys that wait behind that."""
        if self._context.modal_tool:
            self._window.refuse("Finish with Enter first, or cancel with Esc")
        elif obstacle := self.obstacle(tool):
            self._window.refuse(obstacle)
        else:
            graph = self._window.session.graph.without_canvas()
            self._context.queue.run_task(self.planner(tool), partial(self._finish, graph))

    def obstacle(self, tool: str) -> str | None:
        """Why a tool cannot be applied to the pick, or None if it can."""
        context, picked, verb = self._context, self._window.picked, tool.replace("_", " ")
        needs_elements = context.mode != "instance" and tool != "transform"
        if obstacle := context.obstacle(needs_elements=needs_elements):
            return obstacle
        if not (self._window.session.edited and picked.model.point_count):
            return f"There is nothing to {verb}; add a node with Tab"
        if not len(picked.elements) and tool != "transform":
            return f"Pick something to {verb} first"
        return None

    def planner(self, tool: str) -> Callable[..., Plan]:
        """A function for a background task, which plans a tool that has no `obstacle`.

        It may be given a pick to take in place of the user's.
        """
        context, session = self._context, self._window.session
        (model, domain, elements), mode = self._window.picked.snapshot(), context.mode
        wire = self._window.followed if domain == mode else None
        outputs = [wire] if wire else selection_outputs(session.scope, session.edited)
        assert session.edited
        history = context.history(session.edited, selections=outputs)

        def work(other: Pick | None = None) -> Plan:
            if other:
                return plan_node(tool, other, None, history)
            if not len(elements):
                return Plan("transform", {"follow": True}, mode, elements)
            chosen = where(convert_pick(model, elements, domain, mode))
            return plan_node(tool, Pick(model, mode, chosen), wire, history)

        return work

    def remember_pick(self) -> None:
        """Have undo and redo come back to the present pick, with the graph as it is now."""
        graph, picked = self._window.session.graph.without_canvas(), self._window.picked
        self._remembered.append(_RememberedPick(graph, picked.domain, picked.elements, picked.made))

    def report(self, node_id: str) -> None:
        """Show a new node's first warning, or else that a Mirror cuts its work away."""
        result, session = self._window.result, self._window.session
        if result and (report := result.outcome.reports.get(node_id)) and report.warnings:
            self._window.say(f"{node_id}: {report.warnings[0]}")
        elif session.edited and (
            note := trimmed_note(session.graph, session.edited, self._window.picked.snapshot())
        ):
            self._window.refuse(note)

    def _remember_outcome(self) -> None:
        """Redo comes back to a modal tool's node as it was confirmed, not as it was added."""
        graph, picked = self._window.session.graph.without_canvas(), self._window.picked
        drafted, self._drafted = self._drafted, None
        if drafted in graph.nodes and self._remembered:
            last = self._remembered.pop()._replace(graph=graph)
            if not self._context.obstacle(needs_elements=False):
                last = _RememberedPick(graph, picked.domain, picked.elements, picked.made)
            self._remembered.append(last)

    def _finish(self, graph: Graph, planned: Plan) -> None:
        if self._window.session.graph.without_canvas() == graph and not self._context.modal_tool:
            self.add(*planned)
        else:
            self._window.refuse("The model changed meanwhile, so no node was added")

    def _await_pick(self) -> None:
        """Hold gestures back while an undo is about to restore a pick, which would undo them."""
        graph = self._window.session.graph
        if self._shown and not self._added and self._shown.nodes.keys() != graph.nodes.keys():
            graph = graph.without_canvas()
            if any(each.graph == graph for each in self._remembered):
                self._context.queue.enqueue(list, after_evaluation=True)

    def _restore_pick(self, result: Result) -> None:
        mesh = result.outcome.edited
        if not self._remembered or not mesh or result.request.preview:
            return
        if self._context.obstacle(needs_elements=False):
            return
        graph = self._window.session.graph.without_canvas()
        last, self._shown = self._shown, graph
        added, self._added = self._added, None
        if added and not self._context.modal_tool:
            self.report(added)
        if added or (last and last.nodes.keys() != graph.nodes.keys()):
            pick = next((m for m in reversed(self._remembered) if m.graph == graph), None)
            if pick and pick.elements.max(initial=-1) < mesh_for(mesh, pick.domain).count(
                pick.domain
            ):
                self._window.picked.set(pick.domain, pick.elements, pick.made)
