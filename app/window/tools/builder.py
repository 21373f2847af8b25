"""Turns the pick into a node."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from app.window.tasks.evaluation import Result
from app.window.tools.hit_test import converted
from app.window.tools.tool_context import ToolContext
from app.window.tools.tool_nodes import Plan, appended, centre_of, plan
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Ints
from nodes import Graph
from nodes.declare.registry import NODE_TYPES


class _Memory(NamedTuple):
    """What to pick when a graph is next shown."""

    graph: Graph
    domain: Domain
    elements: Ints


class Builder(QObject):
    #: The id of a node that is about to be added.
    adding = Signal(str)

    def __init__(self, bench: ToolContext) -> None:
        super().__init__(bench)
        self._bench, self._window = bench, bench.window
        #: The pick before and after each recent tool, which undo and redo come back to.
        self._memories: deque[_Memory] = deque(maxlen=64)
        self._shown: Graph | None = None
        self._added: str | None = None
        self._window.result_shown.connect(self._recall)
        self._window.session.opened.connect(self._memories.clear)

    def use(self, tool: str) -> None:
        self._bench.queue.enqueue(partial(self._use, tool), after_evaluation=True)

    def add(self, node_type: str, inputs: Mapping[str, Any], domain: Domain, made: Ints) -> None:
        """Add a node after the shown one, select it, and pick what it made."""
        window, picked = self._window, self._window.picked
        before = _Memory(window.session.graph.without_canvas(), picked.domain, picked.elements)
        graph, self._added = appended(window.session.graph, node_type, inputs)
        self._memories += before, _Memory(graph.without_canvas(), domain, made)
        self.adding.emit(self._added)
        self._apply(graph, self._added)

    def add_apart(self, node_type: str, inputs: Mapping[str, Any]) -> None:
        """Add a node that has no wires, and select it. It is shown only if no other is."""
        before = self._window.session.graph
        graph, node_id = appended(replace(before, output=None), node_type, inputs)
        self._apply(replace(graph, output=before.output or graph.output), node_id)
        if before.output:
            self._window.say(f"Added {node_id}; wire it in, or double-click it to show it")

    def _apply(self, graph: Graph, node_id: str) -> None:
        window, scene = self._window, self._window.canvas.graph_scene
        window.session.apply(graph, f"Add {NODE_TYPES[graph.nodes[node_id].type].title}")
        scene.select({node_id})
        window.canvas.ensureVisible(scene.nodes[node_id], 40, 20)

    def _use(self, tool: str) -> None:
        bench, picked, graph = self._bench, self._window.picked, self._window.session.graph
        mesh, domain, mode, elements = picked.mesh, picked.domain, bench.mode, picked.elements

        def work() -> Plan:
            if not len(elements):
                return Plan("transform", {"pivot": centre_of(mesh.positions)}, mode, elements)
            return plan(tool, mesh, mode, where(converted(mesh, elements, domain, mode)))

        if bench.task:
            self._window.refuse("Finish with Enter first, or cancel with Esc")
        elif obstacle := bench.obstacle():
            self._window.refuse(obstacle)
        elif not (graph.output and mesh.point_count):
            self._window.refuse(f"There is nothing to {tool}; add a node with Tab")
        elif not len(elements) and tool != "transform":
            self._window.refuse(f"Pick something to {tool} first")
        else:
            bench.queue.run_task(work, partial(self._finish, graph.without_canvas()))

    def _finish(self, graph: Graph, planned: Plan) -> None:
        if self._window.session.graph.without_canvas() == graph and not self._bench.task:
            self.add(*planned)
        else:
            self._window.refuse("The model changed meanwhile, so no node was added")

    def _recall(self, result: Result) -> None:
        mesh = result.outcome.mesh
        if not self._memories or not mesh or result.request.shown or self._bench.obstacle():
            return
        graph = self._window.session.graph.without_canvas()
        last, self._shown = self._shown, graph
        added, self._added = self._added, None
        if added and (report := result.outcome.reports.get(added)) and report.warnings:
            self._window.say(f"{added}: {report.warnings[0]}")
        if added or (last and last.nodes.keys() != graph.nodes.keys()):
            memory = next((m for m in reversed(self._memories) if m.graph == graph), None)
            if memory and memory.elements.max(initial=-1) < mesh.count(memory.domain):
                self._window.picked.set(memory.domain, memory.elements)
