"""Arithmetic on rows of vectors that stays finite for a user's extreme values."""

from __future__ import annotations

import math

import numpy as np

from geomcore.arrays import Array, FloatRows, FloatRowsOut, Vectors, as_rows
from geomcore.errors import MeshloomError
from geomcore.grouping import first_members, group_sums
from geomcore.kernel import kernel
from geomcore.ops.primitives import cos_sin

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


def weighted_means(keys: Array, key_count: int, values: Array, weights: Array) -> Array:
    """Average the values that share a key. Where all their weights are zero, they count alike."""
    weights = np.where(np.bincount(keys, weights, key_count)[keys] > 0, weights, 1)
    shares = weights / np.bincount(keys, weights, key_count)[keys]
    means = group_sums(keys, key_count, as_rows(values) * shares[:, None])
    return means.reshape(key_count, *values.shape[1:])


def triangle_weights(firsts: Array, seconds: Array, targets: Array) -> FloatRows:
    """How much of a triangle's two arms make up each target, as seen along its normal.

    Both weights are zero where the arms are in line.
    """
    normals = np.cross(firsts, seconds)
    squares = np.vecdot(normals, normals)
    flat = squares <= 1e-24 * np.vecdot(firsts, firsts) * np.vecdot(seconds, seconds)
    parts = np.stack([np.cross(targets, seconds), np.cross(firsts, targets)], axis=1)
    return np.asarray(np.vecdot(parts, normals[:, None]) / np.where(flat, np.inf, squares)[:, None])


def best_members(keys: Array, key_count: int, scores: Array) -> Array:
    """The first element with the highest score for each key. Every key must have one."""
    best = np.full(key_count, -np.inf)
    np.maximum.at(best, keys, scores)
    leaders = np.flatnonzero(scores == best[keys])
    return leaders[first_members(keys[leaders], key_count)]
