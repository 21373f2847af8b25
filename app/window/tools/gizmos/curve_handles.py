"""The grips of the nodes that start a curve. Free of Qt."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from app.window.tools.gizmos.control_points import MOST_POINTS, Controls, spots_of
from app.window.tools.gizmos.handles import Dial, Grip, Reach
from geomcore.runtime.array_types import Array

_X, _Y, _Z = np.eye(3)
_CENTRE = np.zeros(3)
_Values = Mapping[str, Any]


class Curve(NamedTuple):
    grips: list[Grip]
    #: For a node with a list of points: the list, and places along the curve that it gives.
    controls: Controls | None = None
    guide: Array | None = None


def curve_of(node_type: str, values: _Values) -> Curve | None:
    """None if the grips' places depend on an input that is not among the values."""
    try:
        return CURVES[node_type](values)
    except KeyError:
        return None


def _towards(degrees: float) -> Array:
    return np.array([math.cos(math.radians(degrees)), 0, -math.sin(math.radians(degrees))])


def _reach(values: _Values, name: str, direction: Array, foot: Array = _CENTRE) -> Grip:
    return Reach(name, values[name], foot + direction * values[name], direction, foot=foot)


def _arc(values: _Values) -> Curve:
    start, angle = values["start"], values["angle"]
    dials = (
        Dial(name, values[name], values["radius"] * _towards(degrees), _Y, foot=_CENTRE)
        for name, degrees in (("angle", start + angle), ("start", start))
    )
    return Curve([_reach(values, "radius", _towards(start + angle / 2)), *dials])


def _rectangle(values: _Values) -> Curve:
    corner = (_X * values["width"] + _Z * values["depth"]) / 2
    sizes = _reach(values, "width", _X / 2), _reach(values, "depth", _Z / 2)
    return Curve([*sizes, _reach(values, "radius", -_X, corner)])


def _star(values: _Values) -> Curve:
    notch = _towards(180 / values["tips"] + values["twist"])
    return Curve([_reach(values, "radius", _X), _reach(values, "inner_radius", notch)])


def _spiral(values: _Values) -> Curve:
    outwards = _towards(360 * values["turns"] % 360)
    end = outwards * values["radius"] + _Y * values["height"]
    sizes = _reach(values, "radius", _X), _reach(values, "height", _Y)
    return Curve([*sizes, _reach(values, "growth", outwards, end)])


def _line(values: _Values) -> Curve:
    ends = Controls(np.array([values["start"], values["end"]], float))
    return Curve(spots_of(ends, ["start", "end"]))


def _listed(values: _Values, *, bezier: bool) -> Curve:
    points = np.array(values["points"], float).reshape(-1, 3)
    if not 0 < len(points) <= MOST_POINTS:
        return Curve([])
    controls = Controls(points, values["closed"], bezier)
    return Curve(spots_of(controls, ["points"] * len(points)), controls, controls.traced())


CURVES: dict[str, Callable[[_Values], Curve]] = {
    "line": _line,
    "circle": lambda values: Curve([_reach(values, "radius", _X)]),
    "arc": _arc,
    "rectangle": _rectangle,
    "star": _star,
    "spiral": _spiral,
    "spline": lambda values: _listed(values, bezier=False),
    "bezier": lambda values: _listed(values, bezier=True),
}
