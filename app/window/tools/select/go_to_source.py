"""Jump from a face to the node that made it."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QObject

from app.window.tasks.evaluation import Result
from app.window.tools.projection import Pixel
from app.window.tools.tool_context import ToolContext
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Ints

#: Below this zoom, the canvas closes in on the node.
_READABLE = 0.6


class GoToSource(QObject):
    """The "Which Node Made This?" command."""

    def __init__(self, context: ToolContext) -> None:
        super().__init__(context)
        self._context, self._window = context, context.window
        self._asked: Result | None = None
        self._window.worker.origin_found.connect(self._jump)

    def ask(self, pixel: Pixel | None) -> None:
        """Select the node that made the face at a pixel, or else the first picked face."""
        self._context.queue.enqueue(partial(self._find_face, pixel), after_evaluation=True)

    def _find_face(self, pixel: Pixel | None) -> None:
        context, picked = self._context, self._window.picked
        hit_tester, projection, pick = context.hit_tester, context.projection, picked.snapshot()

        def work() -> Ints:
            if pixel and len(found := hit_tester.at(projection, pixel, "face")):
                return found
            return where(pick.flags("face"))

        if obstacle := context.obstacle():
            self._window.refuse(obstacle)
        else:
            context.queue.run_task(work, partial(self._trace, self._window.result))

    def _trace(self, result: Result | None, faces: Ints) -> None:
        if result and len(faces):
            self._asked = result
            self._window.worker.find_origin(result.request, int(faces[0]))
        else:
            self._window.refuse("Point at a face, or pick one, to find the node that made it")

    def _jump(self, node_id: str | None) -> None:
        window, (asked, self._asked) = self._window, (self._asked, None)
        if not asked or asked.request.inside != window.session.inside:
            return
        if node_id is None or node_id not in window.session.graph.nodes:
            window.refuse("The node that made this face could not be found")
            return
        window.docks["Nodes"].show()
        window.docks["Nodes"].raise_()
        window.canvas.graph_scene.select({node_id})
        if window.canvas.transform().m11() < _READABLE:
            window.canvas.frame()
        window.canvas.ensureVisible(window.canvas.graph_scene.nodes[node_id], 40, 20)
        window.say(f"{node_id} made this face")
