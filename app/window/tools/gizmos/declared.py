"""The handles that a node declares with its sockets. Free of Qt."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from app.window.tools.gizmos.handles import LENGTH, ArrowHandle, DotHandle, Handle, LengthHandle
from app.window.tools.gizmos.placement import Placement
from app.window.tools.gizmos.transform_gizmo import FreeMoveHandle
from app.window.tools.projection import Pixel, Projection, direction_of
from geomcore.runtime.array_types import Array
from nodes.declare.handles import HandleLine
from nodes.declare.registry import NodeType

_AXES, _CENTRE = np.eye(3), np.zeros(3)
#: How far the dot of each kind of length moves for a change of 1.
_LENGTHS = {
    "radius": _AXES[0],
    "width": _AXES[0] / 2,
    "height": _AXES[1] / 2,
    "depth": _AXES[2] / 2,
}


def declared_handles(
    declared: NodeType, values: Mapping[str, Any], placements: Mapping[str, Placement]
) -> list[Handle]:
    """A node's handles. `values` lacks the inputs that only running other nodes would tell."""
    handles: list[Handle] = []
    for name, kind in declared.handles.items():
        if name in placements:
            origin, direction, _ = placements[name]
            steering = values.get(declared.input_with("direction") or "")
            if kind == "outward" and isinstance(steering, tuple) and any(steering):
                direction = direction_of(steering)
            value = values.get(name)
            value = value if isinstance(value, int | float) else 0.0
            handles.append(ArrowHandle(name, value, origin + direction * value, direction))
        else:
            # An input that it needs is unknown or a field, or a plug-in's function has failed.
            with suppress(Exception):
                handles += _free_standing(declared, name, kind, values)
    return handles


def _free_standing(
    declared: NodeType, name: str, kind: str | HandleLine, values: Mapping[str, Any]
) -> list[Handle]:
    value = values[name]
    at = np.array(value, float)
    if callable(kind) or kind in _LENGTHS:
        base, way = np.array(kind(values), float) if callable(kind) else (_CENTRE, _LENGTHS[kind])
        return [LengthHandle(name, value, base + way * at, way, base=base)] if way.any() else []
    if kind == "size":
        halves = enumerate(_AXES / 2)
        return [LengthHandle(name, value, way * at, way, axis) for axis, way in halves]
    if kind == "position":
        arrows = (ArrowHandle(name, value, at, way, axis) for axis, way in enumerate(_AXES))
        return [*arrows, FreeMoveHandle(name, value, at, _CENTRE, axes=_AXES)]
    if kind == "direction" and (position := declared.input_with("position")) and at.any():
        return [NormalHandle(name, value, np.array(values[position], float), direction_of(at))]
    return []


class NormalHandle(DotHandle):
    """A square in a plane, with a dot on its normal to tilt it. It snaps to axes and diagonals."""

    def line(self, projection: Projection) -> Array:
        u = direction_of(np.cross(self.direction, _AXES[np.abs(self.direction).argmin()]))
        v = np.cross(self.direction, u)
        square = np.array([u, u + v, v - u, -u - v, u - v, u, _CENTRE]) / 2
        reach = self._reach(projection)
        return projection.pixels(self.origin + np.vstack([square, self.direction]) * reach)

    def distance(self, projection: Projection, pixel: Pixel) -> float:
        return float(np.linalg.norm(self.line(projection)[-1] - pixel))

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        arm = self.direction * self._reach(projection)
        a, b = (projection.on_plane(at, self.origin + arm) for at in (start, pixel))
        if a is None or b is None or not (arm := arm + b - a).any():
            return None
        return ((arm / np.abs(arm).max()).round(0 if snap else 2) + 0.0).tolist()

    def _reach(self, projection: Projection) -> float:
        return 1.6 * LENGTH * projection.pixel_size(self.origin)
