"""The frame of the selected Transform, found in the background when it follows its selection."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from app.window.tasks.evaluation import Result
from app.window.tools.tool_context import ToolContext
from geomcore import MeshloomError
from geomcore.ops.deform.transform_frame import WORLD, Frame
from nodes import Link
from nodes.document.graph import Node
from nodes.edits.follow import frame_of, watched_frame
from nodes.evaluation.evaluator import WatchedSelection

if TYPE_CHECKING:
    from nodes.evaluation.picking import Pickable

_FRAMING = ("follow", "rest_axes", "rest_mirrored", "selection", "domain", "mesh")


class FollowedFrame:
    """Keeps the frame up to date with each result, and calls `changed` when it has a new one."""

    def __init__(self, context: ToolContext, changed: Callable[[], None]) -> None:
        self._context, self._window, self._changed = context, context.window, changed
        self._node_id: str | None = None
        self._frame: Frame | None = None
        #: The node's inputs and the mesh that the frame was found for.
        self._inputs: list[Any] = []
        self._watched: WatchedSelection | None = None
        self._window.result_shown.connect(self._update)

    @property
    def frame(self) -> Frame | None:
        """None until it is known, and if the node's input fails."""
        if not self._following():
            return WORLD
        return self._frame if self._node_id == self._window.selected_node else None

    def _following(self) -> Node | None:
        node = self._window.session.graph.nodes.get(self._window.selected_node or "")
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
        watched, old = result.outcome.watched, self._watched
        inputs = [node_id, *map(node.inputs.get, _FRAMING)]
        if inputs == self._inputs and watched and old and _is_same(watched, old):
            return
        source = node.inputs.get("mesh")
        history = self._context.history(source) if isinstance(source, Link) else None

        def store(frame: Frame | None) -> None:
            self._node_id, self._frame = node_id, frame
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
