"""Curve primitives. Flat ones lie in XZ and run counter-clockwise, seen from above."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from geomcore.curves.fillet import fillet_curves
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.curve_places import PLACES, as_places, with_places
from geomcore.mesh.mesh import with_polylines
from geomcore.mesh.polylines import Polylines
from geomcore.numeric.arrays import indices
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import cos_sin
from geomcore.ops.create import primitives
from geomcore.runtime.array_types import Amount, Array, FloatRows
from geomcore.runtime.limits import check_size

ARC_CLOSURES = ("open", "chord", "pie")


def polyline(positions: Array, closed: bool = False) -> Mesh:
    """One curve through the positions in turn. Fewer than two stay loose."""
    mesh = Mesh.from_faces(positions + 0.0, [])
    if mesh.point_count < 2:
        return mesh
    return with_polylines(mesh, Polylines.in_order(np.array([mesh.point_count]), closed))


def line(start: Triple, end: Triple, count: int) -> Mesh:
    return polyline(primitives.line(start, end, count).positions)


def circle(radius: float, segments: int) -> Mesh:
    return polyline(primitives.polygon(radius, segments).positions, closed=True)


def arc(radius: float, start: float, angle: float, segments: int, closure: str = "open") -> Mesh:
    check_size(segments + 2, 0)
    positions = _polar(radius, start + np.linspace(0, angle, segments + 1))
    if abs(angle) == 360 and segments > 1:
        return polyline(positions[:-1], closed=True)
    if closure == "pie":
        positions = np.vstack([positions, np.zeros(3)])
    return polyline(positions, closure != "open")


def rectangle(width: float, depth: float, radius: float = 0, segments: int = 8) -> Mesh:
    return _rounded(_four_corners(width, depth), width, depth, radius, segments)


def rectangle_places(width: float, depth: float, radius: float, segments: int) -> Array:
    """The parameter of each point of a rectangle: its corners lie at 1/8, 3/8, 5/8 and 7/8."""
    sharp = with_places(_four_corners(width, depth), as_places(indices(4) / 4 + 0.125, 1))
    return _rounded(sharp, width, depth, radius, segments).attributes[PLACES].values


def _four_corners(width: float, depth: float) -> Mesh:
    corners = np.array([(1, 0, 1), (1, 0, -1), (-1, 0, -1), (-1, 0, 1)]) * (width / 2, 0, depth / 2)
    return polyline(corners, closed=True)


def _rounded(mesh: Mesh, width: float, depth: float, radius: float, segments: int) -> Mesh:
    if max(width, depth) > 1e100:
        raise MeshloomError("the rectangle is too large")
    return fillet_curves(mesh, True, min(radius, width / 2, depth / 2), segments).mesh


def star(tips: int, radius: float, inner_radius: float, twist: float = 0) -> Mesh:
    """Even points are tips; the first lies on +X."""
    check_size(2 * tips, 0)
    steps = indices(2 * tips)
    radii = np.where(steps % 2, inner_radius, radius)
    return polyline(_polar(radii, steps * (180 / tips) + steps % 2 * twist), closed=True)


def spiral(radius: float, end_radius: float, height: float, turns: float, segments: int) -> Mesh:
    """Rises from the ground at +X, with `segments` to a turn. Negative turns go clockwise."""
    count = max(math.ceil(min(abs(turns) * segments, 1e18) - 1e-9), 1) + 1
    check_size(count, 0)
    positions = _polar(np.linspace(radius, end_radius, count), np.linspace(0, 360 * turns, count))
    positions[:, 1] = np.linspace(0, height, count)
    return polyline(positions)


def bezier(points: Sequence[Triple], closed: bool, segments: int) -> Mesh:
    """A cubic Bézier curve, whose points are anchor, handle, handle, anchor and so on.

    Two handles after the last anchor lead back to the first, if the curve is closed. Without them
    it closes straight.
    """
    controls = np.array(points, np.float64).reshape(-1, 3)
    if len(controls) < 4 - closed or len(controls) % 3 == 2:
        raise MeshloomError(
            "'points' must be anchor, handle, handle, anchor and so on: "
            f"4, 7, 10 or more, or 3, 6, 9 or more if closed, not {len(controls)}"
        )
    if closed and len(controls) % 3 == 0:
        controls = np.vstack([controls, controls[0]])
    return _sample_beziers(controls[: (len(controls) - 1) // 3 * 3 + 1], closed, segments)


def spline(points: Sequence[Triple], closed: bool, segments: int) -> Mesh:
    """A centripetal Catmull-Rom spline, which makes no loop or cusp within a span."""
    anchors = np.array(points, np.float64).reshape(-1, 3)
    if closed:
        anchors = np.vstack([anchors, anchors[:1]])
    anchors = anchors[np.diff(anchors, axis=0, prepend=np.inf).any(axis=1)]
    if len(anchors) < 2:
        raise MeshloomError("'points' must hold at least 2 different points")
    steps = np.diff(anchors, axis=0)
    times = np.sqrt(np.hypot.reduce(steps, axis=1))[:, None]
    speeds = steps / times
    earlier, before = np.roll(times, 1, axis=0), np.roll(speeds, 1, axis=0)
    leaving = (before * times + speeds * earlier) / (times + earlier)
    arriving = np.roll(leaving, -1, axis=0)
    if not closed and len(steps) > 1:  # The ends do not bend.
        leaving[0] = (3 * speeds[0] - arriving[0]) / 2
        arriving[-1] = (3 * speeds[-1] - leaving[-1]) / 2
    controls = np.repeat(anchors, 3, axis=0)[1:-1]
    controls[1::3] += leaving * times / 3
    controls[2::3] -= arriving * times / 3
    return _sample_beziers(controls, closed, segments)


def _sample_beziers(controls: FloatRows, closed: bool, segments: int) -> Mesh:
    check_size(len(controls) // 3 * segments + 1, 0)
    t = (np.arange(segments) / segments)[:, None]
    a, b, c, d = (controls[i : len(controls) - 3 + i : 3, None] for i in range(4))
    spans = a + 3 * (1 - t) * t * ((1 - t) * (b - a) + t * (c - a)) + t**3 * (d - a)
    positions = spans.reshape(-1, 3)
    if not closed or (controls[0] != controls[-1]).any():
        positions = np.vstack([positions, controls[-1]])
    return polyline(positions, closed)


def _polar(radii: Amount, degrees: Array) -> FloatRows:
    cosines, sines = cos_sin(degrees)
    return np.stack([radii * cosines, np.zeros(len(degrees)), -radii * sines], axis=1)
