"""Tighter BVH bounds for closest-point queries: a thin disc round each small patch of surface.

The box of a tilted patch is as thick as it is wide. From far away, hundreds of boxes are therefore
nearer than the closest point, and a query would search them all. A patch's disc lies along it, and
is only as thick as the patch is curved.

A row of `discs` holds the centre, the unit normal, half the thickness and the radius.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.numeric.vec3 import Triple, cross, dot, minus, offset, row
from geomcore.runtime.array_types import FloatRows, FloatRowsOut, Ints
from geomcore.runtime.kernel import inlined, kernel

#: A node of more triangles is seldom flat. It gets an endless disc.
_MAX_TRIANGLES = 1024
#: Discs are larger by this share of their size, so that rounding hides no triangle.
_MARGIN = 1e-6

NO_DISCS = np.empty((0, 8))


def fit_discs(spans: Ints, boxes: FloatRows, vertices: FloatRows) -> FloatRows:
    """A disc for each node of a tree."""
    discs = np.zeros((len(boxes), 8))
    _fit_discs.spread(len(discs), spans, boxes, vertices, discs)
    return discs


@kernel(cost=15)
def _fit_discs(
    start: int, stop: int, spans: Ints, boxes: FloatRows, vertices: FloatRows, discs: FloatRowsOut
) -> None:
    for node in range(start, stop):
        first, end = 3 * spans[2 * node], 3 * spans[2 * node + 1]
        if end - first > 3 * _MAX_TRIANGLES:
            discs[node, 7] = math.inf
            continue
        x = y = z = 0.0
        for a in range(first, end, 3):
            dx, dy, dz = cross(offset(vertices, a, a + 1), offset(vertices, a, a + 2))
            x, y, z = x + dx, y + dy, z + dz
        length = math.sqrt(x * x + y * y + z * z)
        normal = (
            (x / length, y / length, z / length) if 1e-100 < length < 1e100 else (0.0, 0.0, 0.0)
        )
        for axis in range(3):
            discs[node, axis] = (boxes[node, axis] + boxes[node, axis + 3]) / 2
        centre, thickness, squared = row(discs, node), 0.0, 0.0
        for vertex in range(first, end):
            arm = minus(row(vertices, vertex), centre)
            height = abs(dot(arm, normal))
            across = dot(arm, arm) - height * height
            thickness = height if height > thickness else thickness
            squared = across if across > squared else squared
        margin = _MARGIN * (thickness + math.sqrt(squared))
        discs[node, 3], discs[node, 4], discs[node, 5] = normal
        discs[node, 6], discs[node, 7] = thickness + margin, math.sqrt(squared) + margin


@inlined
def is_beyond_disc(discs: FloatRows, node: int, point: Triple, squared_distance: float) -> bool:
    """Whether a node's disc is further from a point than some distance, by more than rounding."""
    arm = minus(point, row(discs, node))
    height = dot(arm, (discs[node, 3], discs[node, 4], discs[node, 5]))
    above = abs(height) - discs[node, 6]
    beside = math.sqrt(abs(dot(arm, arm) - height * height)) - discs[node, 7]
    gap = (above * above if above > 0 else 0.0) + (beside * beside if beside > 0 else 0.0)
    return bool(gap > squared_distance * (1 + 1e-9))
