"""The frame of the selected Transform, found in the background when it follows its selection.

The chosen tweak of an Edit node stands in as a Transform, so that one gizmo drags both.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from app.window.tasks.evaluation import Result
from app.window.tools.tool_context import ToolContext
from geomcore import MeshloomError
from geomcore.ops.deform.transform_frame import WORLD, Frame
from nodes import Graph, Link
from nodes.document.graph import Node
from nodes.edits.follow import frame_of, watched_frame
from nodes.evaluation.evaluator import WatchedSelection

if TYPE_CHECKING:
    from nodes.edits.tweaks import Tweak
    from nodes.evaluation.probes.picking import Pickable

_FRAMING = ("follow", "rest_axes", "rest_mirrored", "selection", "domain", "mesh")


class FollowedFrame:
    """Keeps the frame up to date with each result, and calls `changed` when it has a new one."""

    def __init__(self, context: ToolContext, changed: Callable[[], None]) -> None:
        self._context, self._window, self._changed = context, context.window, changed
        #: The node, and of an Edit node the tweak's input and index, that the frame is for.
        self._subject: object = None
        self._frame: Frame | None = None
        #: The node's inputs and the mesh that the frame was found for.
        self._inputs: list[Any] = []
        self._watched: WatchedSelection | None = None
        #: The last Edit node and step that `node` was asked for, and the answer.
        self._as_transform: tuple[Node, int, Node] | None = None
        self._window.result_shown.connect(self._update)
        self._window.inspector.step_chosen.connect(changed)

    @property
    def node(self) -> Node | None:
        """The selected node or, if that is an Edit node, its chosen tweak as a Transform."""
        node = self._window.session.graph.nodes.get(self._window.selected_node or "")
        # A slide has no one place or direction that a gizmo could show.
        if node and (tweak := self.tweak) and not tweak.slide:
            from nodes.edits.tweaks import as_transform

            step, known = self._window.inspector.step, self._as_transform
            if not (known and known[0] is node and known[1] == step):
                known = self._as_transform = node, step, as_transform(node, step)
            return known[2]
        return node

    @property
    def tweak(self) -> Tweak | None:
        """The chosen tweak, if an Edit node is selected and not bypassed."""
        node = self._window.session.graph.nodes.get(self._window.selected_node or "")
        if not node or node.type != "edit" or node.bypassed:
            return None
        from nodes.edits.tweaks import tweaks_of  # It is slow to import.

        return tweaks[self._window.inspector.step] if (tweaks := tweaks_of(node)) else None

    def with_value(self, node_id: str, name: str, value: Any) -> Graph:
        """The graph with one input of `node` changed."""
        graph = self._window.session.graph
        if not (tweak := self.tweak):
            return graph.with_input(node_id, name, value)
        from nodes.edits.tweaks import with_tweak

        return with_tweak(
            graph, node_id, self._window.inspector.step, tweak._replace(**{name: value})
        )

    @property
    def frame(self) -> Frame | None:
        """None until it is known, and if the node's input fails."""
        if not self._following():
            return WORLD
        return self._frame if self._subject == self._selected() else None

    def _selected(self) -> tuple[str | None, str, int]:
        tweak = self.tweak
        return (
            self._window.selected_node,
            tweak.selection if tweak else "",
            self._window.inspector.step,
        )

    def _following(self) -> Node | None:
        node = self.node
        return node if node and node.type == "transform" and node.inputs.get("follow") else None

    def _update(self, result: Result) -> None:
        if self._following() and not (self._context.modal_tool and result.request.preview):
            self._context.queue.enqueue(partial(self._start, result))
        else:
            self._watched = None

    def _start(self, result: Result) -> None:
        node, node_id = self._following(), self._window.selected_node
        if not (node and result is self._window.result and result.request.watch == node_id):
            return
        if result.request.step != self._window.inspector.step:
            return
        watched, old, subject = result.outcome.watched, self._watched, self._selected()
        inputs = [subject, *map(node.inputs.get, _FRAMING)]
        if inputs == self._inputs and watched and old and _is_same(watched, old):
            return
        source = node.inputs.get("mesh")
        # A tweak works on another mesh than the one that enters its node.
        enters = isinstance(source, Link) and not self.tweak
        history = self._context.history(cast(Link, source)) if enters else None

        def store(frame: Frame | None) -> None:
            self._subject, self._frame = subject, frame
            self._inputs, self._watched = inputs, watched
            self._changed()

        self._context.queue.run_task(partial(_find_frame, node, watched, history), store)


def _is_same(a: WatchedSelection, b: WatchedSelection) -> bool:
    return a.mesh is b.mesh and a.selection.tobytes() == b.selection.tobytes()


def _find_frame(
    node: Node, watched: WatchedSelection | None, history: Callable[[], Pickable] | None
) -> Frame | None:
    with suppress(MeshloomError):  # The node shows its own error.
        if watched:
            return watched_frame(watched, node.inputs)
        # The node is not shown, or has too many instances for its selection to be watched.
        return frame_of(history(), node.inputs) if history else None
    return None
