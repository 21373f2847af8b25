"""A local frame for each face (across, up and normal), and the face's extent along an axis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, where
from geomcore.numeric.vec3 import Triple, cross, dot, normalised, offset, row
from geomcore.query import measure
from geomcore.runtime.array_types import FloatRows, FloatRowsOut, Ints, Selection
from geomcore.runtime.kernel import kernel, subroutine

#: A face is level if the sine of its tilt is less than this.
LEVEL = 1e-4


class Axes(NamedTuple):
    """Right-handed unit vectors for each face; zero for one without area."""

    across: FloatRows
    up: FloatRows
    normal: FloatRows


class Frames(NamedTuple):
    """Each face's axes, and its bounding rectangle in them, measured from its first corner."""

    axes: Axes
    #: Two columns: across, and up.
    lows: FloatRows
    lengths: FloatRows


def face_axes(mesh: Mesh) -> Axes:
    """Across is level and runs to the right, seen from the front; up is the steepest way up.

    On a level face, across runs along or square to the longest side, whichever is nearer to +X.
    """
    return face_frames(mesh).axes


def face_frames(mesh: Mesh, selection: Selection = True) -> Frames:
    """`face_axes` with the rectangles. Faces that are not selected get zeros, and their normals."""
    normals, out = measure.face_normals(mesh), np.zeros((mesh.face_count, 10))
    faces = where(each(selection, mesh.face_count))
    _measure_faces.spread(
        len(faces), faces, mesh.positions, mesh.face_offsets, mesh.corner_points, normals, out
    )
    return Frames(Axes(out[:, :3], out[:, 3:6], normals), out[:, 6:8], out[:, 8:])


@subroutine
def _along_longest_side(positions: FloatRows, points: Ints, first: int, stop: int) -> Triple:
    best, heading, eighth = -1.0, 0.0, math.pi / 4
    for corner in range(first, stop):
        following = corner + 1 if corner + 1 < stop else first
        x, _, z = offset(positions, points[corner], points[following])
        angle = (math.atan2(z, x) + eighth + 1e-6) % (2 * eighth) - eighth - 1e-6
        # Among equal sides, the one nearest to an axis wins.
        score = math.hypot(x, z) * (1 + 1e-5 * math.cos(angle - 0.01))
        if score > best:
            best, heading = score, angle
    return math.cos(heading), 0.0, math.sin(heading)


@kernel(cost=2)
def _measure_faces(
    start: int,
    stop: int,
    faces: Ints,
    positions: FloatRows,
    offsets: Ints,
    points: Ints,
    normals: FloatRows,
    out: FloatRowsOut,
) -> None:
    for face in faces[start:stop]:
        first, end, normal = offsets[face], offsets[face + 1], row(normals, face)
        across = normal[2], 0.0, -normal[0]
        if math.hypot(normal[0], normal[2]) < LEVEL and normal[1] != 0:
            across = cross(
                cross(normal, _along_longest_side(positions, points, first, end)), normal
            )
        across = normalised(across)
        up = cross(normal, across)
        left = right = bottom = top = 0.0
        for corner in range(first + 1, end):
            arm = offset(positions, points[first], points[corner])
            x, y = dot(arm, across), dot(arm, up)
            left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
        out[face, 0], out[face, 1], out[face, 2] = across
        out[face, 3], out[face, 4], out[face, 5] = up
        out[face, 6], out[face, 7] = left, bottom
        out[face, 8], out[face, 9] = right - left, top - bottom
