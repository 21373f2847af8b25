"""A modal tool's changes to the graph: shown as they are made, then kept or taken back."""

from __future__ import annotations

from typing import Any

from app.window.shell.workspace import Workspace
from nodes import Graph


class Draft:
    """Edits that undo as one step. Make it before the first, as it notes what to go back to."""

    def __init__(self, window: Workspace, title: str, within: Draft | None = None) -> None:
        """With `within`, which must be the last edit, it goes on with that one's undo step."""
        self._window, self.title, self._within = window, title, within
        picked = window.picked
        #: The graph and the edited output, from before the tool.
        self.before, self.source = window.session.graph, window.session.edited
        self._pick = picked.model, picked.domain, picked.elements, picked.made
        self._selected = window.canvas.graph_scene.selected_ids()

    def apply(self, graph: Graph) -> None:
        self._window.session.apply(graph, self.title, self._within or self)

    def set_inputs(self, node_id: str, **inputs: Any) -> None:
        """Change inputs of a node. None puts one back to its default."""
        graph = self._window.session.graph
        for name, value in inputs.items():
            if value is not None or name in graph.nodes[node_id].inputs:
                graph = graph.with_input(node_id, name, value)
        self.apply(graph)

    def discard(self) -> None:
        """Go back to the graph, the pick and the selected nodes from before."""
        window = self._window
        model, domain, elements, made = self._pick
        window.picked.follow(model)
        window.picked.set(domain, elements, made)
        if self._within:
            self.apply(self.before)
        else:
            window.session.take_back(self)
        if window.worker.busy:  # Showing one of the tool's results now would lose the pick.
            window.evaluate_again()
        window.canvas.graph_scene.select(self._selected & window.session.graph.nodes.keys())
