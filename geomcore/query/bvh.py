"""Nearest points and ray casts, through a tree of bounding boxes over a mesh's triangles.

Node `n` of the tree holds the triangles from `spans[2n]` up to `spans[2n + 1]`. Its children are
`children[n]` and the node after that; a leaf has 0 there.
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
from geomcore.query.bvh_sliver_bounds import has_ends, passes_beside, squared_to_hull, with_ends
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

_LEAF = 4
#: Below this depth nodes are halved by count, so no tree is deeper than `STACK_SIZE`.
_DEEPEST_CUT = 64
STACK_SIZE = 128
#: Boxes are this much more lenient than triangles, so that rounding hides no hit.
_LENIENCE = 1 + 1e-12


class Hits(NamedTuple):
    """One answer for each query. A miss has the query's own position, infinity and -1."""

    positions: FloatRows
    distances: Floats
    faces: Ints


class TriangleBVH:
    """A mesh's faces, indexed for queries. Build it once and ask many times."""

    def __init__(self, mesh: Mesh) -> None:
        corners = triangle_corners(mesh)
        points = mesh.corner_points.take(corners)
        centres = sum(mesh.positions.take(points[:, i], axis=0) for i in range(3))
        order = indices(len(corners))
        children, spans = _grow_tree(np.asarray(centres), order)
        #: The corners of each triangle, in the order of the tree.
        self.triangles: IntRows = corners.take(order, axis=0)
        self._faces = mesh.topology.corner_faces[self.triangles[:, 0]]
        self._vertices = mesh.positions.take(points.take(order, axis=0).ravel(), axis=0)
        boxes = _fit_boxes(children, spans, self._vertices).reshape(-1, 6)
        boxes = with_ends(children, spans, boxes, self._vertices)
        #: `children`, `spans`, `boxes` and `vertices`, as the kernels that walk it take them.
        self.tree = children.copy(), spans.copy(), boxes, self._vertices

    def locate(self, points: Array, reach: float = math.inf) -> tuple[Ints, FloatRows]:
        """The row of `triangles` nearest to each point, and its corners' weights there.

        It is -1 if none is within reach.
        """
        found, weights = np.full(len(points), -1, np.int32), np.zeros((len(points), 3))
        if len(self.triangles):
            _find_nearest.spread(len(points), *self.tree, points, reach, found, weights)
        return found, weights

    def positions_at(self, found: Ints, weights: FloatRows) -> FloatRows:
        """The places that `locate` describes."""
        a, b, c = (gather(self._vertices, 3 * found + i) for i in range(3))
        # Summed from the heaviest corner, a corner or a level face is met exactly.
        base = gather(self._vertices, 3 * found + weights.argmax(axis=1))
        steps = sum(weights[:, i, None] * (corner - base) for i, corner in enumerate((a, b, c)))
        return np.asarray(base + steps)

    def nearest(self, points: Array) -> Hits:
        """The nearest place on the surface to each of (n, 3) points."""
        points = np.asarray(points, np.float64)
        found, weights = self.locate(points)
        positions = np.where(found[:, None] < 0, points, self.positions_at(found, weights))
        with np.errstate(invalid="ignore"):
            distances = np.where(found < 0, np.inf, np.linalg.norm(positions - points, axis=1))
        return Hits(positions, distances, gather(self._faces, found, -1))

    def ray_cast(self, origins: Array, directions: Array, max_distance: Amount = math.inf) -> Hits:
        """The first face that each ray meets, from either side, within a distance.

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
            _cast_rays.spread(count, *self.tree, origins, directions, found, distances)
        positions = origins + directions * np.where(found < 0, 0, distances)[:, None]
        distances[found < 0] = np.inf
        return Hits(positions, distances, gather(self._faces, found, -1))


@subroutine
def _partition(centres: FloatRowsOut, order: IntsOut, start: int, stop: int) -> int:
    """Part triangles at the middle of their widest extent. Returns where the upper ones start."""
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
def _grow_tree(centres: FloatRowsOut, order: IntsOut) -> tuple[Ints, Ints]:
    capacity = 2 * len(order) + 1
    children, depths = new_ints(capacity, 0), new_ints(capacity, 0)
    spans = new_ints(2 * capacity, 0)
    spans[1] = len(order)
    stack = new_ints(STACK_SIZE, 0)
    count = waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        start, stop = spans[2 * node], spans[2 * node + 1]
        if stop - start <= _LEAF:
            continue
        cut = _partition(centres, order, start, stop)
        if cut in (start, stop) or depths[node] >= _DEEPEST_CUT:
            cut = (start + stop) // 2
        children[node] = count
        spans[2 * count], spans[2 * count + 1] = start, cut
        spans[2 * count + 2], spans[2 * count + 3] = cut, stop
        depths[count] = depths[count + 1] = depths[node] + 1
        stack[waiting], stack[waiting + 1] = count + 1, count
        waiting += 2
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
    """The vectors from an origin to a triangle's corners."""
    return (
        minus(row(vertices, 3 * triangle), origin),
        minus(row(vertices, 3 * triangle + 1), origin),
        minus(row(vertices, 3 * triangle + 2), origin),
    )


@subroutine
def _push_children(
    stack: IntsOut, bounds: FloatsOut, waiting: int, child: int, first: float, second: float
) -> int:
    """Stack two nodes with their distances, so that the nearer is visited first."""
    swap = int(second < first)
    stack[waiting], bounds[waiting] = child + 1 - swap, max(first, second)
    stack[waiting + 1], bounds[waiting + 1] = child + swap, min(first, second)
    return waiting + 2


@subroutine
def _squared_to_box(boxes: FloatRows, node: int, point: Triple) -> float:
    x = max(boxes[node, 0] - point[0], point[0] - boxes[node, 3], 0.0)
    y = max(boxes[node, 1] - point[1], point[1] - boxes[node, 4], 0.0)
    z = max(boxes[node, 2] - point[2], point[2] - boxes[node, 5], 0.0)
    hull = squared_to_hull(boxes, node, point) if has_ends(boxes, node) else 0.0
    return float(max(x * x + y * y + z * z, hull))


@kernel(cost=150)
def _find_nearest(
    start: int,
    stop: int,
    children: Ints,
    spans: Ints,
    boxes: FloatRows,
    vertices: FloatRows,
    points: FloatRows,
    reach: float,
    found: IntsOut,
    weights: FloatRowsOut,
) -> None:
    stack, bounds = new_ints(STACK_SIZE, 0), new_floats(STACK_SIZE)
    for query in range(start, stop):
        point, best = row(points, query), reach * reach * _LENIENCE + 1e-300
        stack[0], bounds[0] = 0, 0.0
        waiting = int(math.isfinite(point[0] + point[1] + point[2]))
        while waiting:
            waiting -= 1
            node = stack[waiting]
            if bounds[waiting] >= best:
                continue
            child = children[node]
            if child:
                first = _squared_to_box(boxes, child, point)
                second = _squared_to_box(boxes, child + 1, point)
                waiting = _push_children(stack, bounds, waiting, child, first, second)
                continue
            for triangle in range(spans[2 * node], spans[2 * node + 1]):
                a, b, c = triangle_arms(vertices, triangle, point)
                squared, shares = nearest_on_triangle(a, b, c)
                if squared < best:
                    best, found[query] = squared, triangle
                    weights[query, 0], weights[query, 1], weights[query, 2] = shares


@subroutine
def ray_to_box(boxes: FloatRows, node: int, origin: Triple, direction: Triple) -> float:
    """How far along a ray it enters a node's box. Infinity if it misses."""
    enters, leaves = 0.0, math.inf
    for axis in range(3):
        low, high = boxes[node, axis] - origin[axis], boxes[node, axis + 3] - origin[axis]
        if direction[axis] != 0:
            low, high = low / direction[axis], high / direction[axis]
            enters, leaves = max(enters, min(low, high)), min(leaves, max(low, high))
        elif low > 0 or high < 0:
            return math.inf
    if has_ends(boxes, node) and passes_beside(boxes, node, origin, direction):
        return math.inf
    return enters if enters <= leaves * _LENIENCE else math.inf


@kernel(cost=100)
def _cast_rays(
    start: int,
    stop: int,
    children: Ints,
    spans: Ints,
    boxes: FloatRows,
    vertices: FloatRows,
    origins: FloatRows,
    directions: FloatRows,
    found: IntsOut,
    distances: FloatsOut,
) -> None:
    """`distances` comes in holding each ray's reach."""
    stack, bounds = new_ints(STACK_SIZE, 0), new_floats(STACK_SIZE)
    for ray in range(start, stop):
        origin, direction = row(origins, ray), row(directions, ray)
        axis = _longest_axis(direction)
        stack[0], bounds[0] = 0, 0.0
        waiting = int(direction[axis] != 0)
        while waiting:
            waiting -= 1
            node = stack[waiting]
            if bounds[waiting] == math.inf or bounds[waiting] > distances[ray] * _LENIENCE:
                continue
            child = children[node]
            if child:
                first = ray_to_box(boxes, child, origin, direction)
                second = ray_to_box(boxes, child + 1, origin, direction)
                waiting = _push_children(stack, bounds, waiting, child, first, second)
                continue
            for triangle in range(spans[2 * node], spans[2 * node + 1]):
                a, b, c = triangle_arms(vertices, triangle, origin)
                distance = ray_to_triangle(a, b, c, direction, axis)
                if distance <= distances[ray] and distance < math.inf:
                    distances[ray], found[ray] = distance, triangle
