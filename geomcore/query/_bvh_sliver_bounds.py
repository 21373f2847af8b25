"""Tighter BVH bounds for slivers: long, thin triangles that lie diagonally, as in a fan.

Their axis-aligned boxes overlap so much that a query would visit most of them. So a node also gets
two *end boxes*, one round each end of its triangles. The triangles lie in the convex hull of the
two, which is called the node's *hull*::

    +-----------+---+
    |         . |far|
    |      .    +---+
    |   .        .  |      the node's own box,
    +----+    .     |      its two end boxes,
    |near| .        |      and the hull between them
    +----+----------+

A row of `boxes` then has 18 columns: the node's own box, the near one and the far one. The near one
starts with infinity where the end boxes would not help.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.numeric.arrays import where
from geomcore.numeric.triangle_queries import nearest_on_segment
from geomcore.numeric.vec3 import Triple, cross, dot, minus, row
from geomcore.runtime.array_types import FloatRows, FloatRowsOut, Ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: The first column of each end's box.
_NEAR, _FAR = 6, 12
#: Fewer triangles than this are quick to try one by one.
_MIN_TRIANGLES = 64


def add_end_boxes(children: Ints, spans: Ints, boxes: FloatRows, vertices: FloatRows) -> FloatRows:
    """The boxes with end boxes added, or unchanged if the tree does not need them.

    It needs them if, at some node of many triangles, each child's box has over 80% of the surface
    area of the node's own.
    """
    nodes = where(spans[1::2] - spans[::2] >= _MIN_TRIANGLES)  # No leaf has so many.
    firsts = children.take(nodes)
    family = boxes.take([nodes, firsts, firsts + 1], axis=0)
    x, y, z = (family[..., 3:] - family[..., :3]).transpose(2, 0, 1)
    areas = x * z + y * x + z * y
    if not (areas[1:].min(axis=0) > 0.8 * areas[0]).any():
        return boxes
    wide = np.empty((len(boxes), 18))
    wide[:, :6] = boxes
    _fit_end_boxes(children, spans, vertices, wide)
    own, near, far = ((wide[:, i + 3 : i + 6] - wide[:, i : i + 3]).max(axis=1) for i in (0, 6, 12))
    wide[near + far > own / 2, _NEAR] = np.inf
    return wide


@subroutine
def _box_centre(boxes: FloatRows, node: int, end: int) -> Triple:
    return (
        (boxes[node, end] + boxes[node, end + 3]) / 2,
        (boxes[node, end + 1] + boxes[node, end + 4]) / 2,
        (boxes[node, end + 2] + boxes[node, end + 5]) / 2,
    )


@subroutine
def _hull_axis(boxes: FloatRows, node: int) -> Triple:
    """The vector from the centre of the near box to that of the far box."""
    return minus(_box_centre(boxes, node, _FAR), _box_centre(boxes, node, _NEAR))


@kernel(cost=5)
def _fit_end_boxes(children: Ints, spans: Ints, vertices: FloatRows, boxes: FloatRowsOut) -> None:
    for node in range(len(children) - 1, -1, -1):
        child = children[node]
        if child:
            opposed = dot(_hull_axis(boxes, child), _hull_axis(boxes, child + 1)) < 0
            for column in range(12):
                a = boxes[child, _NEAR + column]
                b = boxes[child + 1, _NEAR + (column + 6 * opposed) % 12]
                boxes[node, _NEAR + column] = min(a, b) if column % 6 < 3 else max(a, b)
            continue
        # A leaf is cut across the middle of its box's longest side.
        x, y, z = minus((boxes[node, 3], boxes[node, 4], boxes[node, 5]), row(boxes, node))
        across = 0 if x >= y and x >= z else 1 if y >= z else 2
        cut = _box_centre(boxes, node, 0)[across]
        for column in range(12):
            boxes[node, _NEAR + column] = math.inf if column % 6 < 3 else -math.inf
        for vertex in range(3 * spans[2 * node], 3 * spans[2 * node + 1]):
            for end in (_NEAR, _FAR):
                beyond = (vertices[vertex, across] - cut) * (1 if end == _NEAR else -1) > 0
                for axis in range(0 if beyond else 3):
                    value, low = vertices[vertex, axis], end + axis
                    boxes[node, low] = min(boxes[node, low], value)
                    boxes[node, low + 3] = max(boxes[node, low + 3], value)


@inlined
def has_end_boxes(boxes: FloatRows, node: int) -> bool:
    return bool(boxes.shape[1] > _NEAR and boxes[node, _NEAR] < math.inf)


@subroutine
def _project_hull(
    boxes: FloatRows, node: int, origin: Triple, vector: Triple
) -> tuple[float, float]:
    """The least and the greatest `dot(p - origin, vector)` over the points `p` of the hull."""
    least, most = math.inf, -math.inf
    for end in (_NEAR, _FAR):
        low = high = 0.0
        for axis in range(3):
            a = (boxes[node, end + axis] - origin[axis]) * vector[axis]
            b = (boxes[node, end + axis + 3] - origin[axis]) * vector[axis]
            low, high = low + min(a, b), high + max(a, b)
        least, most = min(least, low), max(most, high)
    return least, most


@subroutine
def squared_distance_to_hull(boxes: FloatRows, node: int, point: Triple) -> float:
    """A lower bound on the squared distance from a point to the hull.

    It is rounded up a little, so that the search skips ties, as at the tip of a fan.
    """
    a, b = (
        minus(_box_centre(boxes, node, _NEAR), point),
        minus(_box_centre(boxes, node, _FAR), point),
    )
    share = nearest_on_segment(a, b)[1]
    x, y, z = minus(b, a)
    vector = b if share == 1 else (a[0] + share * x, a[1] + share * y, a[2] + share * z)
    gap, size = _project_hull(boxes, node, point, vector)[0], dot(vector, vector)
    return gap / size * gap * (1 + 1e-14) if gap > 0 and size > 0 else 0.0


@subroutine
def ray_misses_hull(boxes: FloatRows, node: int, origin: Triple, direction: Triple) -> bool:
    """Whether a plane through a ray has the whole hull on one side, by more than rounding."""
    hull_axis = _hull_axis(boxes, node)
    least, most = _project_hull(boxes, node, origin, cross(direction, hull_axis))
    arm = minus(_box_centre(boxes, node, _NEAR), origin)
    span = dot(hull_axis, hull_axis)
    margin = 1e-12 * math.sqrt(dot(direction, direction) * span) * math.sqrt(dot(arm, arm) + span)
    return least > margin or most < -margin
