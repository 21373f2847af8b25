"""Fillet: round the corners of curves with circular arcs."""

from __future__ import annotations

import math

import numpy as np

from geomcore.curves._replace_curves import distinct_places, replace_curves, without_duplicates
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import all_set, any_set, each, indices, offsets_of, repeated, sizes_of
from geomcore.numeric.vec3 import combined, cross, dot, normalised, row
from geomcore.ops.results import NewPoints
from geomcore.query.curve_frames import Paths, require_paths, rows_before
from geomcore.runtime.array_types import (
    Amount,
    Array,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    Ints,
    Selection,
)
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size


def fillet_curves(mesh: Mesh, selection: Selection, radius: Amount, segments: int) -> NewPoints:
    """Replace corners by arcs of `segments` steps that are tangent to both sides.

    Arcs that would overlap shrink in proportion until they meet, and share a point there.
    """
    paths = without_duplicates(require_paths(mesh))
    radii = each(np.where(selection, np.minimum(radius, 1e100), 0), mesh.point_count)[paths.points]
    steps = np.where(paths.steps > 0, paths.steps, np.inf)
    slopes, setbacks = np.empty((2, len(steps)))
    _measure_bends(paths.preceding, paths.leaving, steps, radii, slopes, setbacks)
    wanted = setbacks + setbacks.take(paths.following)
    room = np.divide(steps, wanted, np.ones(len(steps)), where=wanted > steps)
    setbacks *= np.minimum(room, room.take(paths.preceding))
    rounded = setbacks > 0
    if not any_set(rounded):
        return NewPoints(mesh, np.zeros(mesh.point_count, np.bool_))
    check_size(mesh.point_count + int(np.count_nonzero(rounded)) * segments, 0)

    counts = rounded * segments + 1
    offsets = offsets_of(counts)
    positions = np.empty((offsets[-1], 3))
    corners = paths.positions, paths.preceding, paths.leaving, slopes, setbacks
    _trace_arcs.spread(len(positions), offsets, *corners, positions)
    made, places = repeated(rounded, counts), repeated(indices(len(counts)), counts)
    shares = history = np.zeros(len(places))
    if mesh.attributes:
        # They come from the stretch of the curve that the arc cuts off.
        t, setback = (indices(len(places)) - offsets[places]) / segments, setbacks[places]
        early = made & (t < 0.5)
        places = np.where(early, paths.preceding[places], places)
        shares = early + (2 * t - 1) * setback / steps[places]
        # For picks, an arc takes a quarter of each side, whatever its radius.
        history = early + (2 * t - 1) * made / 4

    traced = Paths(offsets[paths.offsets], paths.closed, places, positions)
    # Measuring the new points is needed only if a side's straight part or an arc's step is short.
    short = 1e-9 * (paths.lengths.max() + np.abs(paths.positions).max())
    crowded = steps - setbacks - setbacks.take(paths.following) <= short
    crowded |= rounded & (setbacks <= short * segments * (1 + slopes))
    sizes = sizes_of(traced.offsets)
    if any_set(crowded) and not all_set(kept := distinct_places(traced)):
        sizes = sizes_of(offsets_of(kept)[traced.offsets])
        each_point: tuple[Array, ...] = made, places, shares, positions, history
        made, places, shares, positions, history = (a.compress(kept, 0) for a in each_point)
    result = replace_curves(mesh, paths, sizes, paths.closed, places, shares, positions, history)
    older = np.zeros(result.point_count - len(made), np.bool_)
    return NewPoints(result, np.concatenate([older, made]))


@kernel(cost=3)
def _measure_bends(
    preceding: Ints,
    leaving: FloatRows,
    steps: Floats,
    radii: Floats,
    slopes: FloatsOut,
    setbacks: FloatsOut,
) -> None:
    """The tangent of half of each turn, and how far before its corner an arc would start."""
    for place in range(len(steps)):
        before, after = row(leaving, preceding[place]), row(leaving, place)
        across, along = combined(after, 1.0, before, -1.0), combined(after, 1.0, before, 1.0)
        sine, cosine = math.sqrt(dot(across, across)) / 2, math.sqrt(dot(along, along)) / 2
        slopes[place], setbacks[place] = 1.0, 0.0
        if sine > 1e-7 and cosine > 1e-7:
            slopes[place] = sine / cosine
            room = min(steps[place], steps[preceding[place]])
            setbacks[place] = min(radii[place] * slopes[place], room)


@kernel(cost=1.5)
def _trace_arcs(
    start: int,
    stop: int,
    offsets: Ints,
    positions: FloatRows,
    preceding: Ints,
    leaving: FloatRows,
    slopes: Floats,
    setbacks: Floats,
    out: FloatRowsOut,
) -> None:
    """Place the points that `offsets` gives to each corner."""
    for place in range(rows_before(offsets, start), rows_before(offsets, stop)):
        first, count = offsets[place], offsets[place + 1] - offsets[place]
        before, (x, y, z) = row(leaving, preceding[place]), row(positions, place)
        inward = normalised(cross(cross(before, row(leaving, place)), before))
        setback, radius = setbacks[place], setbacks[place] / slopes[place]
        # Half the angle so far is stepped by rotation, and set afresh before rounding adds up.
        half = math.atan(slopes[place]) / max(count - 1, 1)
        step_sine, step_cosine, sine, cosine = math.sin(half), math.cos(half), 0.0, 1.0
        for i in range(count):
            if i % 32 == 31:
                sine, cosine = math.sin(half * i), math.cos(half * i)
            aside, ahead = 2 * radius * sine * sine, 2 * radius * sine * cosine - setback
            out[first + i, 0] = x + inward[0] * aside + before[0] * ahead
            out[first + i, 1] = y + inward[1] * aside + before[1] * ahead
            out[first + i, 2] = z + inward[2] * aside + before[2] * ahead
            sine, cosine = (
                sine * step_cosine + cosine * step_sine,
                cosine * step_cosine - sine * step_sine,
            )
