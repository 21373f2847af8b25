"""Ray casting and closest-point queries, with a BVH (bounding volume hierarchy) over triangles.

The BVH is a binary tree of axis-aligned bounding boxes (AABBs). To build it:

1. Tessellate the faces. The root holds all the triangles.
2. Split each node of more than four triangles at the midpoint of the longest axis of their
   centroids' bounds. Triangles are reordered in place, so that a node's are consecutive. If one
   side would be empty, or the tree is very deep, split by count instead.
3. Fit the boxes, from the leaves up.
4. If long, thin triangles make the boxes overlap, add the tighter `_bvh_sliver_bounds`.

The tree is stored in the flat arrays of `BVHArrays`. With ten triangles it might be::

         node 0: 0-9           children  [1, 0, 3, 0, 0]
          /       \\            spans     [0, 10,  0, 4,  4, 10,  4, 7,  7, 10]
      1: 0-3     2: 4-9
                 /     \\
             3: 4-6   4: 7-9

A query goes depth first, to the nearer child first, and skips any box that is further away than the
best hit so far. `numeric.triangle_queries` has the tests against a single triangle.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, gather, indices
from geomcore.numeric.triangle_queries import nearest_on_triangle, ray_to_triangle
from geomcore.numeric.vec3 import Triple, minus, row
from geomcore.numeric.vectors import unit
from geomcore.query._bvh_sliver_bounds import (
    add_end_boxes,
    has_end_boxes,
    ray_misses_hull,
    squared_distance_to_hull,
)
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import (
    Amount,
    Array,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    IntRows,
    Ints,
    IntsOut,
)
from geomcore.runtime.intrinsics import new_floats, new_ints
from geomcore.runtime.kernel import kernel, subroutine

_LEAF_SIZE = 4
#: From this depth on, nodes are halved by count, so no tree is deeper than `STACK_SIZE`.
_MAX_MIDPOINT_DEPTH = 64
STACK_SIZE = 128
#: Distance limits are multiplied by this when boxes are tested, so that rounding hides no hit.
_BOX_TOLERANCE = 1 + 1e-12


class BVHArrays(NamedTuple):
    """The tree, as kernels take it. Node 0 is the root, and a child comes after its parent."""

    #: The children of node `n` are `children[n]` and the node after that. A leaf has 0.
    children: Ints
    #: Node `n` holds the triangles from `spans[2 * n]` up to `spans[2 * n + 1]`.
    spans: Ints
    #: For each node, its lowest x, y and z, then its highest. End boxes add twelve more columns.
    boxes: FloatRows
    #: Rows `3 * t` to `3 * t + 2` are the positions of triangle `t`.
    vertices: FloatRows


class Hits(NamedTuple):
    """One answer for each query. A miss has the query's own position, infinity and -1."""

    positions: FloatRows
    distances: Floats
    faces: Ints


class TriangleBVH:
    """A BVH over a mesh's tessellated faces. Build it once and query it many times."""

    def __init__(self, mesh: Mesh) -> None:
        corners = triangle_corners(mesh)
        points = mesh.corner_points.take(corners)
        centres = sum(mesh.positions.take(points[:, i], axis=0) for i in range(3))
        order = indices(len(corners))
        children, spans = _build_tree(np.asarray(centres), order)
        #: The corners of each triangle, in the order of the tree.
        self.triangles: IntRows = corners.take(order, axis=0)
        self._faces = mesh.topology.corner_faces[self.triangles[:, 0]]
        self._vertices = mesh.positions.take(points.take(order, axis=0).ravel(), axis=0)
        boxes = _fit_boxes(children, spans, self._vertices).reshape(-1, 6)
        boxes = add_end_boxes(children, spans, boxes, self._vertices)
        self.tree = BVHArrays(children.copy(), spans.copy(), boxes, self._vertices)

    def locate(self, points: Array, max_distance: float = math.inf) -> tuple[Ints, FloatRows]:
        """The nearest triangle to each point, and the barycentric coordinates of the closest point.

        A triangle is a row of `triangles`, or -1 if none is within `max_distance`.
        """
        found, weights = np.full(len(points), -1, np.int32), np.zeros((len(points), 3))
        if len(self.triangles):
            _find_nearest.spread(len(points), self.tree, points, max_distance, found, weights)
        return found, weights

    def positions_at(self, found: Ints, weights: FloatRows) -> FloatRows:
        """The positions for the triangles and barycentric coordinates that `locate` returns."""
        a, b, c = (gather(self._vertices, 3 * found + i) for i in range(3))
        # Summing from the corner of greatest weight is exact at corners and on axis-aligned faces.
        base = gather(self._vertices, 3 * found + weights.argmax(axis=1))
        steps = sum(weights[:, i, None] * (corner - base) for i, corner in enumerate((a, b, c)))
        return np.asarray(base + steps)

    def nearest(self, points: Array) -> Hits:
        """The closest point on the surface to each of (n, 3) points."""
        points = np.asarray(points, np.float64)
        found, weights = self.locate(points)
        positions = np.where(found[:, None] < 0, points, self.positions_at(found, weights))
        with np.errstate(invalid="ignore"):
            distances = np.where(found < 0, np.inf, np.linalg.norm(positions - points, axis=1))
        return Hits(positions, distances, gather(self._faces, found, -1))

    def ray_cast(self, origins: Array, directions: Array, max_distance: Amount = math.inf) -> Hits:
        """Cast rays: the first face that each one hits, front or back, within `max_distance`.

        Directions may have any length, and a zero one misses. A ray that starts on a face hits it
        at distance 0.
        """
        origins, count = np.asarray(origins, np.float64), len(origins)
        longest = np.abs(directions).max(axis=1, keepdims=True)
        usable = (longest > 0) & np.isfinite(longest + origins.sum(axis=1, keepdims=True))
        directions = unit(np.where(usable, directions, 0) / np.where(usable, longest, 1))
        found = np.full(count, -1, np.int32)
        distances = np.array(each(max_distance, count), np.float64)
        if len(self.triangles):
            _cast_rays.spread(count, self.tree, origins, directions, found, distances)
        positions = origins + directions * np.where(found < 0, 0, distances)[:, None]
        distances[found < 0] = np.inf
        return Hits(positions, distances, gather(self._faces, found, -1))


@subroutine
def _partition(centres: FloatRowsOut, order: IntsOut, start: int, stop: int) -> int:
    """Split triangles at the midpoint of their longest axis. Returns where the upper ones start."""
    low = high = row(centres, start)
    for triangle in range(start + 1, stop):
        x, y, z = row(centres, triangle)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
    axis = _longest_axis(minus(high, low))
    middle = (low[axis] + high[axis]) / 2
    upper = start
    for triangle in range(start, stop):
        if centres[triangle, axis] < middle:
            order[upper], order[triangle] = order[triangle], order[upper]
            for i in range(3):
                centres[upper, i], centres[triangle, i] = centres[triangle, i], centres[upper, i]
            upper += 1
    return upper


@subroutine
def _longest_axis(vector: Triple) -> int:
    x, y, z = abs(vector[0]), abs(vector[1]), abs(vector[2])
    return 0 if x >= y and x >= z else 1 if y >= z else 2


@kernel(cost=25)
def _build_tree(centres: FloatRowsOut, order: IntsOut) -> tuple[Ints, Ints]:
    """Return `children` and `spans`. Sorts `centres` and `order` into the order of the tree."""
    capacity = 2 * len(order) + 1
    children, depths = new_ints(capacity, 0), new_ints(capacity, 0)
    spans = new_ints(2 * capacity, 0)
    spans[1] = len(order)
    stack = new_ints(STACK_SIZE, 0)
    count = stacked = 1
    while stacked:
        stacked -= 1
        node = stack[stacked]
        start, stop = spans[2 * node], spans[2 * node + 1]
        if stop - start <= _LEAF_SIZE:
            continue
        cut = _partition(centres, order, start, stop)
        if cut in (start, stop) or depths[node] >= _MAX_MIDPOINT_DEPTH:
            cut = (start + stop) // 2
        children[node] = count
        spans[2 * count], spans[2 * count + 1] = start, cut
        spans[2 * count + 2], spans[2 * count + 3] = cut, stop
        depths[count] = depths[count + 1] = depths[node] + 1
        stack[stacked], stack[stacked + 1] = count + 1, count
        stacked += 2
        count += 2
    return children[:count], spans[: 2 * count]


@kernel(cost=2)
def _fit_boxes(children: Ints, spans: Ints, vertices: FloatRows) -> Floats:
    """The three lowest, then the three highest coordinates in each node."""
    boxes = new_floats(6 * len(children))
    for node in range(len(children) - 1, -1, -1):
        for axis in range(3):
            low, high = math.inf, -math.inf
            if children[node]:
                at = 6 * children[node] + axis
                low, high = min(boxes[at], boxes[at + 6]), max(boxes[at + 3], boxes[at + 9])
            else:
                for vertex in range(3 * spans[2 * node], 3 * spans[2 * node + 1]):
                    low, high = min(low, vertices[vertex, axis]), max(high, vertices[vertex, axis])
            boxes[6 * node + axis], boxes[6 * node + 3 + axis] = low, high
    return boxes


@subroutine
def triangle_arms(
    vertices: FloatRows, triangle: int, origin: Triple
) -> tuple[Triple, Triple, Triple]:
    """A triangle's three positions relative to an origin, as `triangle_queries` takes them."""
    return (
        minus(row(vertices, 3 * triangle), origin),
        minus(row(vertices, 3 * triangle + 1), origin),
        minus(row(vertices, 3 * triangle + 2), origin),
    )


@subroutine
def _push_children(
    stack: IntsOut, bounds: FloatsOut, stacked: int, child: int, first: float, second: float
) -> int:
    """Push two siblings with their distances, the nearer on top. Returns the stack's new size."""
    swap = int(second < first)
    stack[stacked], bounds[stacked] = child + 1 - swap, max(first, second)
    stack[stacked + 1], bounds[stacked + 1] = child + swap, min(first, second)
    return stacked + 2


@subroutine
def _squared_distance_to_box(boxes: FloatRows, node: int, point: Triple) -> float:
    x = max(boxes[node, 0] - point[0], point[0] - boxes[node, 3], 0.0)
    y = max(boxes[node, 1] - point[1], point[1] - boxes[node, 4], 0.0)
    z = max(boxes[node, 2] - point[2], point[2] - boxes[node, 5], 0.0)
    hull = squared_distance_to_hull(boxes, node, point) if has_end_boxes(boxes, node) else 0.0
    return float(max(x * x + y * y + z * z, hull))


@kernel(cost=150)
def _find_nearest(
    start: int,
    stop: int,
    tree: BVHArrays,
    points: FloatRows,
    max_distance: float,
    found: IntsOut,
    weights: FloatRowsOut,
) -> None:
    children, spans, boxes, vertices = tree
    stack, bounds = new_ints(STACK_SIZE, 0), new_floats(STACK_SIZE)
    for query in range(start, stop):
        point, best = row(points, query), max_distance * max_distance * _BOX_TOLERANCE + 1e-300
        stack[0], bounds[0] = 0, 0.0
        stacked = int(math.isfinite(point[0] + point[1] + point[2]))
        while stacked:
            stacked -= 1
            node = stack[stacked]
            if bounds[stacked] >= best:
                continue
            child = children[node]
            if child:
                first = _squared_distance_to_box(boxes, child, point)
                second = _squared_distance_to_box(boxes, child + 1, point)
                stacked = _push_children(stack, bounds, stacked, child, first, second)
                continue
            for triangle in range(spans[2 * node], spans[2 * node + 1]):
                a, b, c = triangle_arms(vertices, triangle, point)
                squared, barycentric = nearest_on_triangle(a, b, c)
                if squared < best:
                    best, found[query] = squared, triangle
                    weights[query, 0], weights[query, 1], weights[query, 2] = barycentric


@subroutine
def ray_to_box(boxes: FloatRows, node: int, origin: Triple, direction: Triple) -> float:
    """The slab test: the distance at which a ray enters a node's box, or infinity if it misses."""
    enters, leaves = 0.0, math.inf
    for axis in range(3):
        low, high = boxes[node, axis] - origin[axis], boxes[node, axis + 3] - origin[axis]
        if direction[axis] != 0:
            low, high = low / direction[axis], high / direction[axis]
            enters, leaves = max(enters, min(low, high)), min(leaves, max(low, high))
        elif low > 0 or high < 0:
            return math.inf
    if has_end_boxes(boxes, node) and ray_misses_hull(boxes, node, origin, direction):
        return math.inf
    return enters if enters <= leaves * _BOX_TOLERANCE else math.inf


@kernel(cost=100)
def _cast_rays(
    start: int,
    stop: int,
    tree: BVHArrays,
    origins: FloatRows,
    directions: FloatRows,
    found: IntsOut,
    distances: FloatsOut,
) -> None:
    """On entry, `distances` holds each ray's greatest distance."""
    children, spans, boxes, vertices = tree
    stack, bounds = new_ints(STACK_SIZE, 0), new_floats(STACK_SIZE)
    for ray in range(start, stop):
        origin, direction = row(origins, ray), row(directions, ray)
        axis = _longest_axis(direction)
        stack[0], bounds[0] = 0, 0.0
        stacked = int(direction[axis] != 0)
        while stacked:
            stacked -= 1
            node = stack[stacked]
            if bounds[stacked] == math.inf or bounds[stacked] > distances[ray] * _BOX_TOLERANCE:
                continue
            child = children[node]
            if child:
                first = ray_to_box(boxes, child, origin, direction)
                second = ray_to_box(boxes, child + 1, origin, direction)
                stacked = _push_children(stack, bounds, stacked, child, first, second)
                continue
            for triangle in range(spans[2 * node], spans[2 * node + 1]):
                a, b, c = triangle_arms(vertices, triangle, origin)
                distance = ray_to_triangle(a, b, c, direction, axis)
                if distance <= distances[ray] and distance < math.inf:
                    distances[ray], found[ray] = distance, triangle
