"""The (3, 4) matrices of copies: on points, round an axis, and along curves.

The kernels see a matrix as a row of 12 numbers. An input with a single row stands for every copy.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.numeric.vec3 import (
    Triple,
    combined,
    cosine_and_sine,
    cross,
    dot,
    normalised,
    row,
    scaled,
)
from geomcore.numeric.vectors import UP
from geomcore.query.curve_frames import Paths
from geomcore.runtime.array_types import Array, FloatRows, FloatRowsOut, Floats, Ints, Vectors
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: The images of X, Y and Z: the columns of a matrix.
_Axes = tuple[Triple, Triple, Triple]

#: A curve that turns by more than 40 degrees at a point has a corner there.
_SMOOTH = math.cos(math.radians(40))


def posed(
    places: Array, rotate: Vectors, scale: Vectors, ups: Vectors = UP, fronts: Vectors = (0, 0, 0)
) -> Array:
    """Matrices that scale, rotate by Euler angles in degrees, aim (see `_aimed`) and then move."""
    out = np.empty((len(places), 12))
    rows = (np.asarray(each, np.float64).reshape(-1, 3) for each in (rotate, scale, ups, fronts))
    _pose.spread(len(out), places, *rows, out)
    return out.reshape(-1, 3, 4)


def revolved(degrees: Floats, pole: Array, centre: Triple, arm: Array, rise: float) -> Array:
    """Matrices that move by `centre + arm`, turn about a unit axis through `centre`, and then rise
    along it by a further step for each copy."""
    out = np.empty((len(degrees), 12))
    _revolve.spread(len(out), degrees, np.array([pole, centre, arm]), rise, out)
    return out.reshape(-1, 3, 4)


class _Places(NamedTuple):
    """The values at each place of `Paths`."""

    following: Ints
    positions: FloatRows
    arriving: FloatRows
    leaving: FloatRows
    tangents: FloatRows
    #: Empty for copies that only turn about Y.
    normals: FloatRows
    twists: Floats
    scales: FloatRows


def stationed(
    paths: Paths, places: Ints, shares: Floats, align: str, twists: Floats, scales: FloatRows
) -> Array:
    """Matrices for copies that lie `shares` of the way from some places to the next ones."""
    out = np.empty((len(places), 12))
    normals = paths.normals if align == "curve" else np.empty((0, 3))
    directions = paths.arriving, paths.leaving, paths.tangents, normals
    along = _Places(paths.following, paths.positions, *directions, twists, scales)
    _station.spread(len(out), along, places, shares, align != "none", out)
    return out.reshape(-1, 3, 4)


@subroutine
def _direction_or(a: Triple, fallback: Triple) -> Triple:
    """`vectors.directions_or` of one vector."""
    x, y, z = a
    if not 1e-200 < dot(a, a) < 1e200:
        largest = max(abs(x), abs(y), abs(z))
        if not largest > 0:
            return fallback
        x, y, z = x / largest, y / largest, z / largest
    return normalised((x, y, z))


@subroutine
def _aimed(up: Triple, front: Triple) -> _Axes:
    """The rotation that takes +Y to `up`, and +Z as near to `front` as that allows.

    Where the front is zero or along the up, it is the shortest arc. A zero up is +Y.
    """
    up = _direction_or(up, (0.0, 1.0, 0.0))
    side = cross(up, _direction_or(front, (0.0, 0.0, 0.0)))
    if not dot(side, side) > 1e-18:
        # The shortest arc is two reflections. Straight down, it is half a turn about X.
        halfway = up[0], up[1] + 1, up[2]
        is_down = dot(halfway, halfway) < 1e-24  # Or rounding would choose the axis.
        x, y, z = (0.0, 0.0, 1.0) if is_down else normalised(halfway)
        side = cross(up, (-2 * z * x, -2 * z * y, 1 - 2 * z * z))
    side = normalised(side)
    return side, up, cross(side, up)


@subroutine
def _turned(a: Triple, b: Triple, degrees: float) -> tuple[Triple, Triple]:
    """Two axes of a frame, turned from the first towards the second."""
    if degrees == 0:
        return a, b
    cosine, sine = cosine_and_sine(degrees)
    return combined(a, cosine, b, sine), combined(a, -sine, b, cosine)


@inlined
def _put(out: FloatRowsOut, copy: int, axes: _Axes, scale: Triple, place: Triple) -> None:
    (x, y, z), (a, b, c) = axes, scale
    for i in range(3):
        out[copy, 4 * i], out[copy, 4 * i + 1] = x[i] * a, y[i] * b
        out[copy, 4 * i + 2], out[copy, 4 * i + 3] = z[i] * c, place[i]


@kernel(cost=10)
def _pose(
    start: int,
    stop: int,
    places: FloatRows,
    angles: FloatRows,
    scales: FloatRows,
    ups: FloatRows,
    fronts: FloatRows,
    out: FloatRowsOut,
) -> None:
    aim = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    x, y, z = aim
    aims_differ = len(ups) > 1 or len(fronts) > 1
    for copy in range(start, stop):
        if copy == start or aims_differ:
            aim = _aimed(row(ups, min(copy, len(ups) - 1)), row(fronts, min(copy, len(fronts) - 1)))
        if copy == start or aims_differ or len(angles) > 1:
            (x, y, z), degrees = aim, row(angles, min(copy, len(angles) - 1))
            x, y = _turned(x, y, degrees[2])
            z, x = _turned(z, x, degrees[1])
            y, z = _turned(y, z, degrees[0])
        _put(out, copy, (x, y, z), row(scales, min(copy, len(scales) - 1)), row(places, copy))


@subroutine
def _about(vector: Triple, pole: Triple, cosine: float, sine: float) -> Triple:
    """`vectors.rotate_vectors` of one vector."""
    round_it = combined(vector, cosine, cross(pole, vector), sine)
    return combined(round_it, 1.0, scaled(pole, dot(vector, pole)), 1 - cosine)


@kernel(cost=10)
def _revolve(
    start: int, stop: int, degrees: Floats, frame: FloatRows, rise: float, out: FloatRowsOut
) -> None:
    pole, centre, arm = row(frame, 0), row(frame, 1), row(frame, 2)
    for copy in range(start, stop):
        cosine, sine = cosine_and_sine(degrees[copy])
        x = _about((1.0, 0.0, 0.0), pole, cosine, sine)
        y = _about((0.0, 1.0, 0.0), pole, cosine, sine)
        z = _about((0.0, 0.0, 1.0), pole, cosine, sine)
        place = combined(combined(x, arm[0], y, arm[1]), 1.0, z, arm[2])
        place = combined(combined(place, 1.0, centre, 1.0), 1.0, pole, copy * rise)
        _put(out, copy, (x, y, z), (1.0, 1.0, 1.0), place)


@subroutine
def _mixed(a: Triple, b: Triple, share: float) -> Triple:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share


@kernel(cost=15)
def _station(
    start: int,
    stop: int,
    along: _Places,
    places: Ints,
    shares: Floats,
    turns: bool,
    out: FloatRowsOut,
) -> None:
    following, positions, arriving, leaving, tangents, normals, twists, scales = along
    for copy in range(start, stop):
        a, b, share = places[copy], following[places[copy]], shares[copy]
        # Beside a corner a copy lies along its own segment, as a fence round a yard does.
        first = second = row(leaving, a)
        if dot(row(arriving, a), first) > _SMOOTH:
            first = row(tangents, a)
        if dot(row(arriving, b), row(leaving, b)) > _SMOOTH:
            second = row(tangents, b)
        tangent = _mixed(first, second, share)
        if len(normals):
            z, x, y = _aimed(tangent, _mixed(row(normals, a), row(normals, b), share))
        else:
            x, y, z = _aimed((0.0, 1.0, 0.0), (-tangent[2] * turns, 0.0, tangent[0] * turns))
        y, z = _turned(y, z, twists[a] + (twists[b] - twists[a]) * share)
        scale = _mixed(row(scales, a), row(scales, b), share)
        _put(out, copy, (x, y, z), scale, _mixed(row(positions, a), row(positions, b), share))
