"""Arithmetic on rows of vectors that stays finite for a user's extreme values."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, FloatRows, Vectors, as_rows, unit
from geomcore.errors import MeshloomError
from geomcore.grouping import first_members, group_sums
from geomcore.ops.primitives import cos_sin

UP = (0.0, 1.0, 0.0)


def directions_or(vectors: Vectors, fallback: Vectors = (0, 0, 0)) -> FloatRows:
    """Scale vectors of any size to length 1, and put `fallback` in place of those that are zero."""
    rows = np.atleast_2d(np.asarray(vectors, np.float64))
    largest = np.abs(rows).max(axis=1, keepdims=True)
    return np.where(largest > 0, unit(rows / np.where(largest > 0, largest, 1)), fallback)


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
