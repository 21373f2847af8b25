"""The gizmos of Arc, Spline and other curves that declared handles cannot give. Free of Qt."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from app.window.tools.gizmos.control_points import (
    MOST_POINTS,
    STEPS,
    Controls,
    control_point_handles,
)
from app.window.tools.gizmos.handles import AngleHandle, Handle, LengthHandle
from geomcore.runtime.array_types import Array

_X, _Y, _ = np.eye(3)
_CENTRE = np.zeros(3)
_Values = Mapping[str, Any]


class CurveGizmo(NamedTuple):
    """The handles of a curve node."""

    handles: list[Handle]
    #: For a node with a list of points: the list, and a polyline along its curve.
    controls: Controls | None = None
    guide: Array | None = None


def curve_gizmo(node_type: str, values: _Values) -> CurveGizmo | None:
    """The gizmo of a node in `CURVE_GIZMOS`; None if it needs an input that `values` lacks."""
    try:
        return CURVE_GIZMOS[node_type](values)
    except KeyError:
        return None


def _towards(degrees: float) -> Array:
    return np.array([math.cos(math.radians(degrees)), 0, -math.sin(math.radians(degrees))])


def _length_handle(values: _Values, name: str, direction: Array, base: Array = _CENTRE) -> Handle:
    return LengthHandle(name, values[name], base + direction * values[name], direction, base=base)


def _arc(values: _Values) -> CurveGizmo:
    start, angle = values["start"], values["angle"]
    angles = (
        AngleHandle(name, values[name], values["radius"] * _towards(degrees), _Y, base=_CENTRE)
        for name, degrees in (("angle", start + angle), ("start", start))
    )
    return CurveGizmo([_length_handle(values, "radius", _towards(start + angle / 2)), *angles])


def _star(values: _Values) -> CurveGizmo:
    notch = _towards(180 / values["tips"] + values["twist"])
    return CurveGizmo(
        [_length_handle(values, "radius", _X), _length_handle(values, "inner_radius", notch)]
    )


def _spiral(values: _Values) -> CurveGizmo:
    outwards = _towards(360 * values["turns"] % 360)
    end = outwards * values["radius"] + _Y * values["height"]
    sizes = _length_handle(values, "radius", _X), _length_handle(values, "height", _Y)
    return CurveGizmo([*sizes, _length_handle(values, "growth", outwards, end)])


def _line(values: _Values) -> CurveGizmo:
    ends = Controls(np.array([values["start"], values["end"]], float))
    return CurveGizmo(control_point_handles(ends, ["start", "end"]))


def _point_list(values: _Values, *, bezier: bool) -> CurveGizmo:
    points = np.array(values["points"], float).reshape(-1, 3)
    if not 0 < len(points) <= MOST_POINTS:
        return CurveGizmo([])
    controls = Controls(points, values["closed"], bezier, min(values.get("segments", STEPS), STEPS))
    return CurveGizmo(
        control_point_handles(controls, ["points"] * len(points)), controls, controls.trace()
    )


CURVE_GIZMOS: dict[str, Callable[[_Values], CurveGizmo]] = {
    "line": _line,
    "arc": _arc,
    "star": _star,
    "spiral": _spiral,
    "spline": lambda values: _point_list(values, bezier=False),
    "bezier": lambda values: _point_list(values, bezier=True),
}
