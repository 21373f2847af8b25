"""Vector arithmetic on NumPy arrays, one vector to a row. `vec3` has tuples, for kernels."""

from __future__ import annotations

import math

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.numeric.arrays import any_set
from geomcore.numeric.periodic import cosine, modulo, sine
from geomcore.runtime.array_types import Array, FloatRows, FloatRowsOut, Floats, Vectors
from geomcore.runtime.kernel import kernel

UP = (0.0, 1.0, 0.0)


def directions_or(vectors: Vectors, fallback: Vectors = (0, 0, 0)) -> FloatRows:
    """Normalise vectors, and put `fallback` in place of those that are zero.

    Unlike `unit`, it neither overflows nor underflows on a user's extreme values. The result is (n,
    3), even for a single vector.
    """
    rows, fallbacks = np.asarray(vectors).reshape(-1, 3), np.asarray(fallback).reshape(-1, 3)
    out = np.empty(np.broadcast(rows, fallbacks).shape)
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
    """A user's axis as one unit vector. Raises `MeshloomError` if it is zero."""
    if not any_set(axis):
        raise MeshloomError("the axis must not be zero")
    return np.asarray(directions_or(axis)[0])


def rotate_vectors(vectors: Array, axes: Array, degrees: Array) -> FloatRows:
    """Rotate vectors counter-clockwise about unit axes, by Rodrigues' formula."""
    cosines, sines = cos_sin(degrees[..., None])
    along = axes * np.vecdot(vectors, axes)[..., None]
    return np.asarray(vectors * cosines + cross(axes, vectors) * sines + along * (1 - cosines))


def barycentric(firsts: Array, seconds: Array, targets: Array) -> FloatRows:
    """The barycentric coordinates (v, w) of each target, projected onto its triangle's plane.

    For a triangle abc and a point p, pass `b - a`, `c - a` and `p - a`. The weight of a is
    `1 - v - w`. Both are zero for a degenerate triangle.
    """
    normals = cross(firsts, seconds)
    squares = np.vecdot(normals, normals)
    flat = squares <= 1e-24 * np.vecdot(firsts, firsts) * np.vecdot(seconds, seconds)
    areas = np.stack([cross(targets, seconds), cross(firsts, targets)], axis=1)
    return np.asarray(np.vecdot(areas, normals[:, None]) / np.where(flat, np.inf, squares)[:, None])


def cos_sin(degrees: Array) -> tuple[Array, Array]:
    """Cosines and sines that are exactly 0, 1 or -1 at multiples of 90 degrees."""
    degrees = modulo(np.asarray(degrees, np.float64), np.array(360.0))
    angles, square = degrees * (math.pi / 180), np.rint(degrees / 90) * 90 == degrees
    cosines, sines = np.asarray(cosine(angles)), np.asarray(sine(angles))
    if any_set(square):
        np.rint(cosines, out=cosines, where=square)
        np.rint(sines, out=sines, where=square)
    return cosines, sines


def dots(a: Array, b: Array) -> Array:
    """The dot products along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def cross(a: Array, b: Array) -> Array:
    """The cross products along the last axis: `np.cross`, at a third of its overhead."""
    ax, ay, az, bx, by, bz = a[..., 0], a[..., 1], a[..., 2], b[..., 0], b[..., 1], b[..., 2]
    x = ay * bz - az * by
    product = np.empty((*x.shape, 3), x.dtype)
    product[..., 0], product[..., 1], product[..., 2] = x, az * bx - ax * bz, ax * by - ay * bx
    return product


def lengths(vectors: Array) -> Floats:
    return np.asarray(np.sqrt(dots(vectors, vectors)))


def unit(vectors: Array) -> FloatRows:
    """Normalise rows to length 1. Zero stays zero."""
    sizes = lengths(vectors)[:, None]
    return np.asarray(vectors / np.where(sizes > 0, sizes, 1), np.float64)


def compose_matrices(outer: Array, inner: Array) -> Array:
    """The (3, 4) affine matrices that apply `inner` and then `outer`. Leading axes broadcast."""
    product = outer[..., :3] @ inner
    product[..., 3] += outer[..., 3]
    return np.asarray(product)
