"""Euler angles, and the rotation and scale within (n, 3, 3) matrices."""

from __future__ import annotations

import math

import numpy as np

from geomcore.numeric.vec3 import cross, dot
from geomcore.numeric.vectors import cos_sin
from geomcore.runtime.array_types import Array, FlagsOut, FloatRows, FloatRowsOut, Vectors
from geomcore.runtime.kernel import kernel


def rotations(degrees: Vectors) -> Array:
    """A (3, 3) matrix for each row of Euler angles in degrees: about X, then Y, then Z."""
    (cx, cy, cz), (sx, sy, sz) = cos_sin(np.atleast_2d(np.asarray(degrees, np.float64)).T)
    entries = [
        *(cy * cz, sx * sy * cz - cx * sz, cx * sy * cz + sx * sz),
        *(cy * sz, sx * sy * sz + cx * cz, cx * sy * sz - sx * cz),
        *(-sy, sx * cy, cx * cy),
    ]
    return np.stack(entries, axis=1).reshape(-1, 3, 3)


def euler_angles(turns: Array) -> Array:
    """The inverse of `rotations`. Y is within 90 degrees of 0; at those ends, Z is 0."""
    cy = np.hypot(turns[:, 0, 0], turns[:, 1, 0])
    locked = cy < 1e-9
    x = np.where(
        locked,
        np.arctan2(-turns[:, 1, 2], turns[:, 1, 1]),
        np.arctan2(turns[:, 2, 1] + 0.0, turns[:, 2, 2]),
    )
    z = np.where(locked, 0, np.arctan2(turns[:, 1, 0] + 0.0, turns[:, 0, 0]))
    return np.asarray(np.degrees(np.stack([x, np.arctan2(-turns[:, 2, 0], cy), z], axis=1)) + 0.0)


def nearest_axes(linear: Array) -> Array:
    """The nearest orthogonal matrices. They mirror only where `linear` does."""
    columns = linear.transpose(1, 2, 0).copy()  # With the matrices last, NumPy's loops are long.
    lengths = np.sqrt(np.einsum("ijn,ijn->jn", columns, columns))
    columns = columns / np.where(lengths > 0, lengths, 1)
    errors = np.einsum("kin,kjn->ijn", columns, columns) - np.eye(3)[..., None]
    axes: Array = columns.transpose(2, 0, 1)
    if not (skewed := np.abs(errors).max(axis=(0, 1)) > 1e-12).any():
        return axes
    left, sizes, right = np.linalg.svd(np.nan_to_num(axes[skewed]))
    left[(sizes[:, 2] < 1e-12) & (np.linalg.det(left @ right) < 0), :, 2] *= -1
    axes[skewed] = left @ right
    return axes


def decompose(linear: Array) -> tuple[Array, Array]:
    """Euler angles in degrees, and scales. Shear is left out.

    A mirroring matrix has a negative scale on the axis that leaves the least rotation.
    """
    axes, scales = nearest_axes(linear), np.linalg.norm(linear, axis=1)
    mirrored = np.flatnonzero(np.linalg.det(axes) < 0)
    flipped = np.diagonal(axes[mirrored], axis1=1, axis2=2).round(9).argmin(axis=1)
    axes[mirrored, :, flipped] *= -1
    scales[mirrored, flipped] *= -1
    return euler_angles(axes), scales


def signed_scales(matrices: Array) -> Array:
    """The scales that `decompose` finds, in (n, 3, 4) affine matrices.

    Only those that may mirror need their rotations found.
    """
    scales, doubtful = np.empty((len(matrices), 3)), np.empty(len(matrices), np.bool_)
    _measure_axes.spread(len(matrices), matrices.reshape(-1, 12), scales, doubtful)
    if doubtful.any():
        scales[doubtful] = decompose(matrices[doubtful, :, :3])[1]
    return scales


@kernel(cost=3)
def _measure_axes(
    start: int, stop: int, matrices: FloatRows, scales: FloatRowsOut, doubtful: FlagsOut
) -> None:
    for i in range(start, stop):
        x = matrices[i, 0], matrices[i, 4], matrices[i, 8]
        y = matrices[i, 1], matrices[i, 5], matrices[i, 9]
        z = matrices[i, 2], matrices[i, 6], matrices[i, 10]
        a, b, c = math.sqrt(dot(x, x)), math.sqrt(dot(y, y)), math.sqrt(dot(z, z))
        scales[i, 0], scales[i, 1], scales[i, 2] = a, b, c
        doubtful[i] = not dot(cross(x, y), z) > 1e-6 * a * b * c


def keeps_angles(linear: Array) -> bool:
    """Whether every matrix only turns, mirrors and scales evenly, by more than 0."""
    grams = linear.swapaxes(1, 2) @ linear
    squares = grams[:, :1, :1]
    # The slack admits matrices that a file has stored in single precision.
    return bool((np.abs(grams - squares * np.eye(3)) < 1e-6 * squares).all())
