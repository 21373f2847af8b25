"""Add and remove the control points of the selected Spline or Bézier."""

from __future__ import annotations

from app.window.tools.gizmos.control_points import Controls, as_input, nearest_on_polyline
from app.window.tools.gizmos.node_gizmo import NodeGizmo
from app.window.tools.projection import Pixel
from app.window.tools.tool_context import ToolContext
from geomcore import MeshloomError
from geomcore.runtime.array_types import Array
from nodes import Link
from nodes.document.graph import Expr

#: How many pixels from the curve a double click may be.
_HIT_RADIUS = 10


class PointEdits:
    """The gestures that do so: a double click on the curve, and the Extrude and Delete keys."""

    def __init__(self, context: ToolContext, gizmo: NodeGizmo) -> None:
        self._context, self._gizmo = context, gizmo

    def insert(self, pixel: Pixel) -> bool:
        """Add a point where the curve passes a pixel, and say whether it does."""
        controls, curve = self._controls(), self._gizmo.curve
        if not (controls and curve) or curve.guide is None:
            return False
        distance, steps, position = nearest_on_polyline(
            curve.guide, self._context.projection, pixel
        )
        if distance > _HIT_RADIUS:
            return False
        # The first of the two clicks may have picked something.
        self._context.queue.enqueue(self._context.window.picked.clear)
        self._store("Add point", *controls.split(steps, position))
        return True

    def use(self, tool: str) -> bool:
        """Let Extrude and Delete act on the active control point, and say whether they did."""
        controls, index = self._controls(), self._gizmo.active
        picking = len(self._context.window.picked.elements)
        if picking or not controls or index is None or index >= len(controls.points):
            return False
        try:
            if tool == "extrude":
                self._store("Add point", *controls.extend(index))
            elif tool == "delete":
                self._store("Delete point", controls.without(index), None)
        except MeshloomError as error:
            self._context.window.refuse(str(error).capitalize())
        return tool in ("extrude", "delete")

    def _controls(self) -> Controls | None:
        node, curve = self._gizmo.node, self._gizmo.curve
        if node and curve and not isinstance(node.inputs.get("points"), Link | Expr):
            return curve.controls
        return None

    def _store(self, title: str, points: Array, active: int | None) -> None:
        window = self._context.window
        graph = window.session.graph.with_input(
            window.selected_node or "", "points", as_input(points)
        )
        window.session.apply(graph, title)
        self._gizmo.activate(active)
