"""Arithmetic on rows of vectors that stays finite for a user's extreme values."""

from __future__ import annotations

import math

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.runtime.array_types import Array, FloatRows, FloatRowsOut, Floats, Vectors
from geomcore.runtime.kernel import kernel

UP = (0.0, 1.0, 0.0)


def directions_or(vectors: Vectors, fallback: Vectors = (0, 0, 0)) -> FloatRows:
    """Scale vectors of any size to length 1, and put `fallback` in place of those that are zero."""
    rows, fallbacks = np.atleast_2d(vectors, fallback)
    out = np.empty(np.broadcast_shapes(rows.shape, fallbacks.shape))
    _directions.spread(len(out), rows, fallbacks, out)
    return out


@kernel(cost=2)
def _directions(
    start: int, stop: int, rows: FloatRows, fallbacks: FloatRows, out: FloatRowsOut
) -> None:
    for row in range(start, stop):
        given = min(row, len(rows) - 1)
        x, y, z = rows[given, 0], rows[given, 1], rows[given, 2]
        largest = max(abs(x), abs(y), abs(z))
        if largest > 0:
            x, y, z = x / largest, y / largest, z / largest
            length = math.sqrt(x * x + y * y + z * z)
            out[row, 0], out[row, 1], out[row, 2] = x / length, y / length, z / length
        else:
            for axis in range(3):
                out[row, axis] = fallbacks[min(row, len(fallbacks) - 1), axis]


def checked_axis(axis: Vectors) -> Array:
    if not np.any(axis):
        raise MeshloomError("the axis must not be zero")
    return np.asarray(directions_or(axis)[0])


def turned(arms: Array, axes: Array, degrees: Array) -> FloatRows:
    """Turn vectors counter-clockwise about unit axes, by Rodrigues' formula."""
    cosines, sines = cos_sin(degrees[..., None])
    along = axes * np.vecdot(arms, axes)[..., None]
    return np.asarray(arms * cosines + np.cross(axes, arms) * sines + along * (1 - cosines))


def barycentric(firsts: Array, seconds: Array, targets: Array) -> FloatRows:
    """How much of a triangle's two arms make up each target, as seen along its normal.

    Both weights are zero where the arms are in line.
    """
    normals = np.cross(firsts, seconds)
    squares = np.vecdot(normals, normals)
    flat = squares <= 1e-24 * np.vecdot(firsts, firsts) * np.vecdot(seconds, seconds)
    parts = np.stack([np.cross(targets, seconds), np.cross(firsts, targets)], axis=1)
    return np.asarray(np.vecdot(parts, normals[:, None]) / np.where(flat, np.inf, squares)[:, None])


def cos_sin(degrees: Array) -> tuple[Array, Array]:
    """Cosines and sines that are exactly 0 or 1 at right angles."""
    degrees = np.mod(degrees, 360)
    angles, square = np.radians(degrees), degrees % 90 == 0
    cosines, sines = np.cos(angles), np.sin(angles)
    return np.where(square, np.rint(cosines), cosines), np.where(square, np.rint(sines), sines)


def dots(a: Array, b: Array) -> Array:
    """The dot products along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def lengths(vectors: Array) -> Floats:
    return np.asarray(np.sqrt(dots(vectors, vectors)))


def unit(vectors: Array) -> FloatRows:
    """Scale rows to length 1. Zero stays zero."""
    sizes = lengths(vectors)[:, None]
    return np.asarray(vectors / np.where(sizes > 0, sizes, 1), np.float64)
