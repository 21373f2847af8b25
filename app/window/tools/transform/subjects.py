"""What a motion acts on, and how it is stored in the graph. Free of Qt."""

from __future__ import annotations

import numpy as np

from app.window.tools.gizmos.control_points import ControlPointHandle, as_input
from app.window.tools.projection import Projection, direction_of
from app.window.tools.transform.motion import Motion
from app.window.tools.transform.options import Options
from geomcore import Mesh
from geomcore.runtime.array_types import Array, Flags, Floats
from nodes import Graph, Link

#: The sine of the flattest angle at which a curve's own plane can still be aimed at.
_GRAZING = 0.2


def as_numbers(vector: Array) -> list[float]:
    """A vector as an input holds it, without the noise of rounding."""
    floor = 1e-13 * np.abs(vector).max()
    return [float(f"{x:.14g}") + 0.0 if abs(x) > floor else 0.0 for x in vector.tolist()]


class Subject:
    """The base of all that can be moved. It is made once, and describes the state before."""

    pivot: Array
    #: The positions that may be brought to a snapping target.
    sources: Array
    #: A rotation matrix whose columns are the subject's own X, Y and Z, if it has any.
    own_axes: Array | None = None
    #: The selection output that the pick is, if it is one.
    wire: Link | None = None
    #: The mesh to snap to, and which of its points move; None if all do.
    mesh: Mesh
    moving: Flags | None = None
    #: The axis across the plane that a move keeps to at first, if any.
    flat_axis: int | None = None

    def weights(self, options: Options) -> Floats | None:
        """For each point of `mesh`, its share of the motion; None if the options do not apply."""
        return None

    def stored(self, motion: Motion, options: Options) -> tuple[Graph, str]:
        """The graph with the motion in it, and the id of the node that holds it."""
        raise NotImplementedError


class ControlPoint(Subject):
    """A control point of a curve node. A Bézier's anchor moves, turns and scales its tangents."""

    def __init__(
        self,
        graph: Graph,
        node_id: str,
        handle: ControlPointHandle,
        still: Mesh | None,
        view: Projection,
    ) -> None:
        """`still` is a mesh to snap to, which the curve has no part in."""
        self._graph, self._node_id, self._handle = graph, node_id, handle
        self.pivot, self.sources = handle.origin, handle.origin[None]
        if still:
            self.mesh, self.moving = still, np.zeros(still.point_count, np.bool_)
        spreads = np.ptp(handle.controls.points, axis=0)
        to_eye = direction_of(view.towards_eye(self.sources)[0])
        flat = (spreads <= 1e-9 * spreads.max()) & (np.abs(to_eye) > _GRAZING)
        self.flat_axis = next((axis for axis in (1, 2, 0) if flat[axis]), None)

    def stored(self, motion: Motion, options: Options) -> tuple[Graph, str]:
        handle, controls = self._handle, self._handle.controls
        if motion.translate.any():
            value = handle.value_at((self.pivot + motion.translate).tolist(), keep_smooth=True)
        elif controls.bezier and not motion.is_still and handle.base is None:
            points, tangents = controls.points.copy(), controls.tangents_of(handle.index)
            points[tangents] = self.pivot + (points[tangents] - self.pivot) @ motion.linear.T
            value = as_input(points.round(14))
        else:
            return self._graph, self._node_id
        return self._graph.with_input(self._node_id, handle.name, value), self._node_id
