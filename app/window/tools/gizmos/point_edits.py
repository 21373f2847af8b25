"""Add and remove the control points of the selected Spline or Bézier."""

from __future__ import annotations

from app.window.tools.gizmos.control_points import Controls, listed, place_on
from app.window.tools.gizmos.node_gizmo import Handles
from app.window.tools.projection import Pixel
from app.window.tools.tool_context import ToolContext
from geomcore import MeshloomError
from geomcore.runtime.array_types import Array
from nodes import Link
from nodes.document.graph import Expr

#: How many pixels from the curve a double click may be.
_REACH = 10


class PointEdits:
    def __init__(self, bench: ToolContext, handles: Handles) -> None:
        self._bench, self._handles = bench, handles

    def insert(self, pixel: Pixel) -> bool:
        """Add a point where the curve passes a pixel, and say whether it does."""
        controls, curve = self._controls(), self._handles.curve
        if not (controls and curve) or curve.guide is None:
            return False
        gap, steps, place = place_on(curve.guide, self._bench.view, pixel)
        if gap > _REACH:
            return False
        # The first of the two clicks may have picked something.
        self._bench.queue.enqueue(self._bench.window.picked.clear)
        self._store("Add point", *controls.split(steps, place))
        return True

    def use(self, tool: str) -> bool:
        """Let Extrude and Delete act on the active control point, and say whether they did."""
        controls, index = self._controls(), self._handles.active
        picking = len(self._bench.window.picked.elements)
        if picking or not controls or index is None or index >= len(controls.points):
            return False
        try:
            if tool == "extrude":
                self._store("Add point", *controls.extended(index))
            elif tool == "delete":
                self._store("Delete point", controls.without(index), None)
        except MeshloomError as error:
            self._bench.window.refuse(str(error).capitalize())
        return tool in ("extrude", "delete")

    def _controls(self) -> Controls | None:
        node, curve = self._handles.node, self._handles.curve
        if node and curve and not isinstance(node.inputs.get("points"), Link | Expr):
            return curve.controls
        return None

    def _store(self, title: str, points: Array, active: int | None) -> None:
        window = self._bench.window
        graph = window.session.graph.with_input(
            window.selected_node or "", "points", listed(points)
        )
        window.session.apply(graph, title)
        self._handles.activate(active)
