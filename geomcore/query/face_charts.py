"""Where some faces lie in a chart: coordinates on their corners, as in `geomcore.mesh.history`."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.runtime.array_types import (
    Array,
    BytesOut,
    Flags,
    FlagsOut,
    FloatRows,
    Ints,
    SingleRows,
    SingleRowsOut,
)
from geomcore.runtime.kernel import kernel

#: How a face lies to some boxes: far from all, deep in one, or near the sides of one.
FAR, DEEP, NEAR = 0, 1, 2


def face_spans(mesh: Mesh, chart: Array, column: int, faces: Array) -> Array:
    """Three rows: the least, the greatest and the mean of one coordinate over each face."""
    out = np.empty((3, len(faces)), np.float32)
    _measure_faces.spread(len(faces), chart, column, mesh.face_offsets, faces, out)
    return out


def sift_faces(mesh: Mesh, chart: Array, faces: Array, boxes: Array) -> Array:
    """`FAR`, `DEEP` or `NEAR` for each face. Near is within three times its size.

    Each box is the ends of `u`, those of `v`, and whether a face can be deep in it.
    """
    sorts = np.empty(len(faces), np.uint8)
    _sift_faces.spread(len(faces), chart, mesh.face_offsets, faces, boxes, sorts)
    return sorts


def flag_corners(mesh: Mesh, faces: Array, items: Ints, count: int) -> Flags:
    """Flag the points or edges of some faces. `items` has that of each corner of the mesh."""
    flags = np.zeros(count, np.bool_)
    _flag_corners.spread(len(faces), mesh.face_offsets, faces, items, flags)
    return flags


@kernel(cost=0.3)
def _flag_corners(
    start: int, stop: int, face_offsets: Ints, faces: Ints, items: Ints, flags: FlagsOut
) -> None:
    for row in range(start, stop):
        for corner in range(face_offsets[faces[row]], face_offsets[faces[row] + 1]):
            flags[items[corner]] = True


@kernel(cost=0.8)
def _measure_faces(
    start: int,
    stop: int,
    values: SingleRows,
    column: int,
    face_offsets: Ints,
    faces: Ints,
    out: SingleRowsOut,
) -> None:
    for row in range(start, stop):
        first, last = face_offsets[faces[row]], face_offsets[faces[row] + 1]
        low = high = values[first, column]
        total = 0.0
        for corner in range(first, last):
            value = values[corner, column]
            low, high, total = min(low, value), max(high, value), total + value
        out[0, row], out[1, row], out[2, row] = low, high, total / (last - first)


@kernel(cost=1)
def _sift_faces(
    start: int,
    stop: int,
    chart: SingleRows,
    face_offsets: Ints,
    faces: Ints,
    boxes: FloatRows,
    sorts: BytesOut,
) -> None:
    for row in range(start, stop):
        first, last = face_offsets[faces[row]], face_offsets[faces[row] + 1] - 1
        u, v = chart[first, 0] + 0.0, chart[first, 1] + 0.0
        # The two corners beside the first give the size of a quad or a triangle.
        across = 1e-5 + abs(chart[first + 1, 0] - u) + abs(chart[last, 0] - u)
        up = 1e-5 + abs(chart[first + 1, 1] - v) + abs(chart[last, 1] - v)
        if last - first > 3:
            for corner in range(first + 2, last):
                across = max(across, abs(chart[corner, 0] - u))
                up = max(up, abs(chart[corner, 1] - v))
        sort = FAR
        for box in range(len(boxes)):
            # How far the corner is inside the box, on each axis.
            a = min(u - boxes[box, 0], boxes[box, 1] - u)
            b = min(v - boxes[box, 2], boxes[box, 3] - v)
            if a >= -3 * across and b >= -3 * up:
                deep = boxes[box, 4] > 0 and a > 3 * across and b > 3 * up
                sort = max(sort, DEEP if deep else NEAR)
        sorts[row] = sort
