"""Curve primitives. Flat ones lie in XZ and run counter-clockwise, seen from above."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from geomcore.curves._quad_grid import blend_patterns
from geomcore.curves.fillet import fillet_curves
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.curve_places import PLACES, as_places, with_places
from geomcore.mesh.mesh import check_finite, checked_positions
from geomcore.mesh.polylines import NO_CURVES, Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import each, indices
from geomcore.numeric.vec3 import Triple, offset, row
from geomcore.numeric.vectors import cos_sin
from geomcore.runtime.array_types import Amount, Array, FloatRows, FloatRowsOut, Floats
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size

ARC_CLOSURES = ("open", "chord", "pie")

#: A long curve is made of runs of this many points, which are moved or turned copies of the first.
_RUN = 1 << 12

#: Gives a value for each of an array of point numbers.
_Ramp: TypeAlias = Callable[[Floats], Amount]


def polyline(positions: Array, closed: bool = False) -> Mesh:
    """One curve through the positions in turn. Fewer than two stay loose."""
    return _curve_through(checked_positions(positions + 0.0), closed)


def _curve_through(positions: FloatRows, closed: bool = False) -> Mesh:
    """`polyline`, which adopts the array. The positions must be finite."""
    count, curves = len(positions), NO_CURVES
    if count > 1:
        points = indices(count + closed)
        points[count:] = 0
        curves = Polylines.of(np.array([0, len(points)]), points)
    return Mesh(positions, Topology(count, indices(1), indices(0), curves))


def line(start: Triple, end: Triple, count: int) -> Mesh:
    check_size(count, 0)
    positions, shares_at = np.empty((count, 3)), _ramp(0, 1, count)

    def place(points: Floats, out: FloatRowsOut) -> None:
        shares = shares_at(points)
        for axis, (a, b) in enumerate(zip(start, end, strict=True)):
            out[:, axis] = (a if a == b else (1 - shares) * a + shares * b) + 0.0

    if len(firsts := _place_end_runs(positions, place)):
        weights, patterns = np.ones((len(firsts), 2)), np.empty((2, _RUN, 3))
        weights[:, 1] = shares_at(firsts)
        patterns[0], patterns[1] = (
            positions[:_RUN],
            [b - a for a, b in zip(start, end, strict=True)],
        )
        blend_patterns(weights, patterns, positions[_RUN : _RUN * (len(firsts) + 1)])
    return _curve_through(positions)


def circle(radius: float, segments: int) -> Mesh:
    check_size(segments, segments)
    positions = _polar(segments, lambda points: points * 360 / segments, lambda _: radius)
    return _curve_through(positions, closed=True)


def arc(radius: float, start: float, angle: float, segments: int, closure: str = "open") -> Mesh:
    check_size(segments + 2, 0)
    full, turned = abs(angle) == 360 and segments > 1, _ramp(0, angle, segments + 1)
    positions = _polar(segments + (not full), lambda at: start + turned(at), lambda _: radius)
    if closure == "pie" and not full:
        positions = np.concatenate([positions, np.zeros((1, 3))])
    return _curve_through(positions, full or closure != "open")


def rectangle(width: float, depth: float, radius: float = 0, segments: int = 8) -> Mesh:
    return _rounded(_four_corners(width, depth), width, depth, radius, segments)


def rectangle_places(width: float, depth: float, radius: float, segments: int) -> Array:
    """The parameter of each point of a rectangle: its corners lie at 1/8, 3/8, 5/8 and 7/8."""
    sharp = with_places(_four_corners(width, depth), as_places(indices(4) / 4 + 0.125, 1))
    return _rounded(sharp, width, depth, radius, segments).attributes[PLACES].values


def _four_corners(width: float, depth: float) -> Mesh:
    x, z = width / 2, depth / 2
    return polyline(np.array([(x, 0, z), (x, 0, -z), (-x, 0, -z), (-x, 0, z)]), closed=True)


def _rounded(mesh: Mesh, width: float, depth: float, radius: float, segments: int) -> Mesh:
    if max(width, depth) > 1e100:
        raise MeshloomError("the rectangle is too large")
    radius = min(radius, width / 2, depth / 2)
    return fillet_curves(mesh, True, radius, segments).mesh if radius else mesh


def star(tips: int, radius: float, inner_radius: float, twist: float = 0) -> Mesh:
    """Even points are tips; the first lies on +X."""
    check_size(2 * tips, 0)
    positions = _polar(
        2 * tips,
        lambda points: points * (180 / tips) + points % 2 * twist,
        lambda points: np.where(points % 2, inner_radius, radius),
    )
    return _curve_through(positions, closed=True)


def spiral(radius: float, end_radius: float, height: float, turns: float, segments: int) -> Mesh:
    """Rises from the ground at +X, with `segments` to a turn. Negative turns go clockwise."""
    count = max(math.ceil(min(abs(turns) * segments, 1e18) - 1e-9), 1) + 1
    check_size(count, 0)
    ramps = _ramp(0, 360 * turns, count), _ramp(radius, end_radius, count), _ramp(0, height, count)
    return _curve_through(_polar(count, *ramps))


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
        anchors = np.concatenate([anchors, anchors[:1]])
    anchors = np.concatenate([anchors[:1], anchors[1:][(anchors[1:] != anchors[:-1]).any(axis=1)]])
    if len(anchors) < 2:
        raise MeshloomError("'points' must hold at least 2 different points")
    steps = anchors[1:] - anchors[:-1]
    times = np.sqrt(np.hypot.reduce(steps, axis=1))[:, None]
    speeds, previous = steps / times, np.arange(-1, len(steps) - 1)
    earlier, before = times.take(previous, 0), speeds.take(previous, 0)
    leaving = (before * times + speeds * earlier) / (times + earlier)
    arriving = np.concatenate([leaving[1:], leaving[:1]])
    if not closed and len(steps) > 1:  # The ends do not bend.
        leaving[0] = (3 * speeds[0] - arriving[0]) / 2
        arriving[-1] = (3 * speeds[-1] - leaving[-1]) / 2
    controls = anchors.repeat(3, axis=0)[1:-1]
    controls[1::3] += leaving * times / 3
    controls[2::3] -= arriving * times / 3
    return _sample_beziers(controls, closed, segments)


def _sample_beziers(controls: FloatRows, closed: bool, segments: int) -> Mesh:
    check_size(len(controls) // 3 * segments + 1, 0)
    count, meets = len(controls) // 3 * segments, controls[0].tolist() == controls[-1].tolist()
    positions = np.empty((count + (not (closed and meets)), 3))
    _sample_spans.spread(count, controls, segments, positions)
    positions[count:] = controls[-1] + 0.0
    check_finite(positions)
    return _curve_through(positions, closed)


@kernel(cost=1.5)
def _sample_spans(
    start: int, stop: int, controls: FloatRows, segments: int, out: FloatRowsOut
) -> None:
    for span in range(start // segments, (stop - 1) // segments + 1):
        first, a = span * segments, row(controls, 3 * span)
        b = offset(controls, 3 * span, 3 * span + 1)
        c = offset(controls, 3 * span, 3 * span + 2)
        d = offset(controls, 3 * span, 3 * span + 3)
        for point in range(max(first, start), min(first + segments, stop)):
            t = (point - first) / segments
            rest, middle, cube = 1 - t, 3 * (1 - t) * t, t * t * t
            out[point, 0] = a[0] + middle * (rest * b[0] + t * c[0]) + cube * d[0] + 0.0
            out[point, 1] = a[1] + middle * (rest * b[1] + t * c[1]) + cube * d[1] + 0.0
            out[point, 2] = a[2] + middle * (rest * b[2] + t * c[2]) + cube * d[2] + 0.0


def _ramp(first: float, last: float, count: int) -> _Ramp:
    """`np.linspace`, to be read at ascending runs of point numbers."""

    def values_at(points: Floats) -> Floats:
        values = points * ((last - first) / max(count - 1, 1)) + first
        if count > 1 and points[-1] == count - 1:
            values[-1] = last
        return values

    return values_at


def _place_end_runs(
    positions: FloatRowsOut, place: Callable[[Floats, FloatRowsOut], None]
) -> Floats:
    """Call `place(points, out)` for the first run and the last, which may be short.

    Returns the first point of each run between them.
    """
    count = len(positions)
    last = max(count - 1, 0) // _RUN * _RUN
    for start in sorted({0, last}):
        out = positions[start : start + _RUN]
        place(np.arange(start, start + len(out), dtype=float), out)
    check_finite(positions[:_RUN])  # A ramp that overflows does so from its start.
    return np.arange(_RUN, last, _RUN, dtype=float)


def _polar(count: int, degrees: _Ramp, radii: _Ramp, heights: _Ramp = lambda _: 0) -> FloatRows:
    """Points round the Y axis. From any even point, each ramp must go on as from the first."""

    def place(points: Floats, out: FloatRowsOut) -> None:
        (cosines, sines), sizes = cos_sin(np.asarray(degrees(points))), radii(points)
        out[:, 0], out[:, 1], out[:, 2] = sizes * cosines, heights(points), sizes * -sines
        out += 0.0

    positions = np.empty((count, 3))
    if not len(firsts := _place_end_runs(positions, place)):
        return positions

    def gains(ramp: _Ramp) -> Array:
        values = each(ramp(np.append(0.0, firsts)), len(firsts) + 1)
        return np.asarray(values[1:] - values[0])

    # Each run is the first one, turned, plus its turned directions times the gain in radius.
    run, patterns = np.arange(_RUN, dtype=float), np.zeros((6, _RUN, 3))
    (x, z), (cosines, sines) = cos_sin(np.asarray(degrees(run))), cos_sin(gains(degrees))
    patterns[2, :, 0], patterns[2, :, 2], patterns[3, :, 0], patterns[3, :, 2] = x, -z, -z, -x
    patterns[:2] = patterns[2:4] * each(radii(run), _RUN)[:, None]
    patterns[4, :, 1], patterns[5, :, 1] = heights(run), 1
    wider, ones = gains(radii), np.ones(len(firsts))
    weights = np.column_stack(
        [cosines, sines, wider * cosines, wider * sines, ones, gains(heights)]
    )
    used = weights.any(axis=0)
    blend_patterns(weights[:, used], patterns[used], positions[_RUN : _RUN * (len(firsts) + 1)])
    return positions
