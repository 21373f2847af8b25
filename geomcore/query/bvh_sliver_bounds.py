"""Tighter bounds for long, thin triangles that lie askew, as in a fan. For `spatial`.

Their boxes overlap so much that a query would visit most of them. So a node also gets a box round
each *end* of its triangles, which then lie in the hull of the two. A row of `boxes` has the node's
own box and then those of its ends, which start with infinity where they would not help.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.numeric.triangle_queries import nearest_on_segment
from geomcore.numeric.vec3 import Triple, cross, dot, minus, row
from geomcore.runtime.array_types import FloatRows, FloatRowsOut, Ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: The first column of each end's box.
_NEAR, _FAR = 6, 12
#: Fewer triangles than this are quick to try one by one.
_MANY = 64


def with_ends(children: Ints, spans: Ints, boxes: FloatRows, vertices: FloatRows) -> FloatRows:
    """The boxes, with ends if there is a node of many triangles that its children nearly fill."""
    nodes = np.flatnonzero((spans[1::2] - spans[::2] >= _MANY) & (children > 0))
    family = boxes[np.stack([nodes, children[nodes], children[nodes] + 1])]
    sides = family[..., 3:] - family[..., :3]
    areas = (sides * np.roll(sides, 1, axis=2)).sum(axis=2)
    if not (areas[1:].min(axis=0) > 0.8 * areas[0]).any():
        return boxes
    wide = np.empty((len(boxes), 18))
    wide[:, :6] = boxes
    _fit_ends(children, spans, vertices, wide)
    own, near, far = ((wide[:, i + 3 : i + 6] - wide[:, i : i + 3]).max(axis=1) for i in (0, 6, 12))
    wide[near + far > own / 2, _NEAR] = np.inf
    return wide


@subroutine
def _middle(boxes: FloatRows, node: int, end: int) -> Triple:
    return (
        (boxes[node, end] + boxes[node, end + 3]) / 2,
        (boxes[node, end + 1] + boxes[node, end + 4]) / 2,
        (boxes[node, end + 2] + boxes[node, end + 5]) / 2,
    )


@subroutine
def _heading(boxes: FloatRows, node: int) -> Triple:
    return minus(_middle(boxes, node, _FAR), _middle(boxes, node, _NEAR))


@kernel(cost=5)
def _fit_ends(children: Ints, spans: Ints, vertices: FloatRows, boxes: FloatRowsOut) -> None:
    for node in range(len(children) - 1, -1, -1):
        child = children[node]
        if child:
            opposed = dot(_heading(boxes, child), _heading(boxes, child + 1)) < 0
            for column in range(12):
                a = boxes[child, _NEAR + column]
                b = boxes[child + 1, _NEAR + (column + 6 * opposed) % 12]
                boxes[node, _NEAR + column] = min(a, b) if column % 6 < 3 else max(a, b)
            continue
        # A leaf is cut across the middle of its box's longest side.
        x, y, z = minus((boxes[node, 3], boxes[node, 4], boxes[node, 5]), row(boxes, node))
        across = 0 if x >= y and x >= z else 1 if y >= z else 2
        cut = _middle(boxes, node, 0)[across]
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
def has_ends(boxes: FloatRows, node: int) -> bool:
    return bool(boxes.shape[1] > _NEAR and boxes[node, _NEAR] < math.inf)


@subroutine
def _shadow(boxes: FloatRows, node: int, origin: Triple, way: Triple) -> tuple[float, float]:
    """The least and the greatest product of a vector with one from the origin to the hull."""
    least, most = math.inf, -math.inf
    for end in (_NEAR, _FAR):
        low = high = 0.0
        for axis in range(3):
            a = (boxes[node, end + axis] - origin[axis]) * way[axis]
            b = (boxes[node, end + axis + 3] - origin[axis]) * way[axis]
            low, high = low + min(a, b), high + max(a, b)
        least, most = min(least, low), max(most, high)
    return least, most


@subroutine
def squared_to_hull(boxes: FloatRows, node: int, point: Triple) -> float:
    """At most the squared distance. It is rounded up, so that a fan's tip ends the search."""
    a, b = minus(_middle(boxes, node, _NEAR), point), minus(_middle(boxes, node, _FAR), point)
    share = nearest_on_segment(a, b)[1]
    x, y, z = minus(b, a)
    way = b if share == 1 else (a[0] + share * x, a[1] + share * y, a[2] + share * z)
    gap, size = _shadow(boxes, node, point, way)[0], dot(way, way)
    return gap / size * gap * (1 + 1e-14) if gap > 0 and size > 0 else 0.0


@subroutine
def passes_beside(boxes: FloatRows, node: int, origin: Triple, direction: Triple) -> bool:
    """Whether a plane through a ray has the whole hull on one side, by more than rounding."""
    heading = _heading(boxes, node)
    least, most = _shadow(boxes, node, origin, cross(direction, heading))
    arm = minus(_middle(boxes, node, _NEAR), origin)
    span = dot(heading, heading)
    margin = 1e-12 * math.sqrt(dot(direction, direction) * span) * math.sqrt(dot(arm, arm) + span)
    return least > margin or most < -margin
