"""Ray casting and closest-point queries, with a BVH (bounding volume hierarchy) over triangles.

The BVH is a binary tree of axis-aligned bounding boxes (AABBs). To build it:

1. Tessellate the faces. The root holds all the triangles.
2. Split each node of more than four triangles at the midpoint of the longest axis of their
   centroids' bounds. Triangles are reordered in place, so that a node's are consecutive. If one
   side would be empty, or the tree is very deep, split by count instead. Below the first few
   levels, the branches are split on all cores.
3. Fit the boxes, from the leaves up.
4. If long, thin triangles make the boxes overlap, add the tighter `_bvh_sliver_bounds`.
5. Before many closest-point queries, add `_bvh_disc_bounds`.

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
import sys
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, gather, indices, renumbered, where
from geomcore.numeric.triangle_queries import nearest_on_triangle, ray_to_triangle
from geomcore.numeric.vec3 import Triple, dot, minus, row
from geomcore.numeric.vectors import lengths
from geomcore.query._bvh_disc_bounds import NO_DISCS, fit_discs, is_beyond_disc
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
    IntRowsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.intrinsics import new_floats, new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

_LEAF_SIZE = 4
#: A node of at most this many triangles is the root of a branch, which one thread splits.
_BRANCH_SIZE = 1 << 15
#: The columns of the table of nodes, while the tree is built.
_CHILD, _START, _STOP, _DEPTH = range(4)
#: From this depth on, nodes are halved by count, so no tree is deeper than `STACK_SIZE`.
_MAX_MIDPOINT_DEPTH = 64
STACK_SIZE = 128
#: Fewer closest-point queries than this do not repay fitting discs.
_MANY_QUERIES = 4096
#: Distance limits are multiplied by this when boxes are tested, so that rounding hides no hit.
_BOX_TOLERANCE = 1 + 1e-12
_LARGEST = sys.float_info.max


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
        self._vertices, centres = np.empty((3 * len(corners), 3)), np.empty((len(corners), 3))
        source = mesh.positions, mesh.corner_points
        _read_triangles.spread(len(corners), *source, corners, True, centres)
        order, children, spans = _build_tree(centres)
        #: The corners of each triangle, in the order of the tree.
        self.triangles: IntRows = corners.take(order, axis=0)
        self._faces = mesh.topology.corner_faces.take(self.triangles[:, 0])
        _read_triangles.spread(len(corners), *source, self.triangles, False, self._vertices)
        boxes = _fit_boxes(children, spans, self._vertices).reshape(-1, 6)
        boxes = add_end_boxes(children, spans, boxes, self._vertices)
        self.tree = BVHArrays(children, spans, boxes, self._vertices)
        self._discs = NO_DISCS

    def locate(self, points: Array, max_distance: float = math.inf) -> tuple[Ints, FloatRows]:
        """The nearest triangle to each point, and the barycentric coordinates of the closest point.

        A triangle is a row of `triangles`, or -1 if none is within `max_distance`.
        """
        found, weights = np.full(len(points), -1, np.int32), np.zeros((len(points), 3))
        if not len(self.triangles):
            return found, weights
        if self._discs is NO_DISCS and len(points) > max(_MANY_QUERIES, len(self.triangles) // 8):
            self._discs = fit_discs(*self.tree[1:])
        queries = points, max_distance, found, weights
        _find_nearest.spread(len(points), self.tree, self._discs, *queries)
        return found, weights

    def positions_at(self, found: Ints, weights: FloatRows) -> FloatRows:
        """The positions for the triangles and barycentric coordinates that `locate` returns."""
        positions = np.zeros((len(found), 3))
        _blend_corners.spread(len(found), self._vertices, found, weights, positions)
        return positions

    def nearest(self, points: Array) -> Hits:
        """The closest point on the surface to each of (n, 3) points."""
        points = np.asarray(points, np.float64)
        found, weights = self.locate(points)
        positions, missed = self.positions_at(found, weights), where(found < 0)
        distances = lengths(positions - points)
        positions[missed], distances[missed] = points[missed], np.inf
        return Hits(positions, distances, gather(self._faces, found, -1))

    def ray_cast(self, origins: Array, directions: Array, max_distance: Amount = math.inf) -> Hits:
        """Cast rays: the first face that each one hits, front or back, within `max_distance`.

        Directions may have any length, and a zero one misses. One row of them serves all rays. A
        ray that starts on a face hits it at distance 0.
        """
        count = len(origins)
        ends, found = np.array(origins, np.float64, order="C"), np.full(count, -1, np.int32)
        distances = np.array(each(max_distance, count), np.float64)
        if len(self.triangles):
            _cast_rays.spread(count, self.tree, directions, ends, found, distances)
        return Hits(ends, np.where(found < 0, np.inf, distances), gather(self._faces, found, -1))


@kernel(cost=1.5)
def _read_triangles(
    start: int,
    stop: int,
    positions: FloatRows,
    corner_points: Ints,
    corners: IntRows,
    summed: bool,
    out: FloatRowsOut,
) -> None:
    """Write each triangle's three positions to three rows, or their sum to one."""
    for t in range(start, stop):
        a, b = corner_points[corners[t, 0]], corner_points[corners[t, 1]]
        c = corner_points[corners[t, 2]]
        for axis in range(3):
            u, v, w = positions[a, axis], positions[b, axis], positions[c, axis]
            if summed:
                out[t, axis] = u + v + w
            else:
                out[3 * t, axis], out[3 * t + 1, axis], out[3 * t + 2, axis] = u, v, w


@kernel(cost=3)
def _blend_corners(
    start: int, stop: int, vertices: FloatRows, found: Ints, weights: FloatRows, out: FloatRowsOut
) -> None:
    for query in range(start, stop):
        first = 3 * found[query]
        if first < 0:
            continue
        # Summing from the corner of greatest weight is exact at corners and on axis-aligned faces.
        u, v, w = row(weights, query)
        heaviest = first if u >= v and u >= w else first + 1 if v >= w else first + 2
        for axis in range(3):
            base = vertices[heaviest, axis]
            a, b, c = vertices[first, axis], vertices[first + 1, axis], vertices[first + 2, axis]
            out[query, axis] = base + (u * (a - base) + v * (b - base) + w * (c - base))


@inlined
def squared_reach(distance: float) -> float:
    """What is within a distance has a squared distance below this, in spite of rounding."""
    return distance * distance * _BOX_TOLERANCE + 1e-300


@inlined
def _lesser(a: float, b: float) -> float:
    """`min` in one instruction, since it does not look for NaN."""
    return a if a < b else b


@inlined
def _greater(a: float, b: float) -> float:
    return a if a > b else b


@inlined
def _widened(low: Triple, high: Triple, point: Triple) -> tuple[Triple, Triple]:
    """A box's lowest and highest coordinates, once it holds a point too."""
    x, y, z = point
    return (
        (x if x < low[0] else low[0], y if y < low[1] else low[1], z if z < low[2] else low[2]),
        (
            x if x > high[0] else high[0],
            y if y > high[1] else high[1],
            z if z > high[2] else high[2],
        ),
    )


@subroutine
def _partition(centres: FloatRowsOut, order: IntsOut, start: int, stop: int) -> int:
    """Split triangles at the midpoint of their longest axis. Returns where the upper ones start."""
    low = high = row(centres, start)
    for triangle in range(start + 1, stop):
        low, high = _widened(low, high, row(centres, triangle))
    axis = _longest_axis(minus(high, low))
    middle = (low[axis] + high[axis]) / 2
    upper = start
    for triangle in range(start, stop):
        if centres[triangle, axis] < middle:
            order[upper], order[triangle] = order[triangle], order[upper]
            below, above = row(centres, triangle), row(centres, upper)
            centres[upper, 0], centres[upper, 1], centres[upper, 2] = below
            centres[triangle, 0], centres[triangle, 1], centres[triangle, 2] = above
            upper += 1
    return upper


@subroutine
def _longest_axis(vector: Triple) -> int:
    x, y, z = abs(vector[0]), abs(vector[1]), abs(vector[2])
    return 0 if x >= y and x >= z else 1 if y >= z else 2


def _build_tree(centres: FloatRowsOut) -> tuple[Ints, Ints, Ints]:
    """The triangles in the order of the tree, then `children` and `spans`. Reorders `centres`."""
    count = len(centres)
    # The trunk's nodes come first. Each of its levels splits at most `count // _BRANCH_SIZE`.
    trunk = 1 + 2 * STACK_SIZE * (count // _BRANCH_SIZE)
    nodes, order = np.zeros((trunk + 2 * count, 4), np.int32), indices(count)
    nodes[0, _STOP], roots = count, indices(1)
    if count > _BRANCH_SIZE:
        _split_nodes(0, count, roots, _BRANCH_SIZE, 1, centres, order, nodes)
        roots = where((nodes[:trunk, _CHILD] == 0) & (nodes[:trunk, _STOP] > 0))
    _split_nodes.spread(count, roots, _LEAF_SIZE, trunk, centres, order, nodes)
    used = nodes[:, _STOP] > 0
    used[0] = True
    nodes = nodes.compress(used, axis=0)
    return order, renumbered(used).take(nodes[:, _CHILD]), nodes[:, _START : _STOP + 1].ravel()


@kernel(cost=12)
def _split_nodes(
    start: int,
    stop: int,
    roots: Ints,
    leaf_size: int,
    first_free: int,
    centres: FloatRowsOut,
    order: IntsOut,
    nodes: IntRowsOut,
) -> None:
    """Grow a branch from each root whose first triangle is in the range.

    From `first_free` on, `nodes` has two rows for each triangle. A branch fills its own from the
    front, and leaves the rest zero.
    """
    stack = new_ints(STACK_SIZE, 0)
    for root in roots:
        stack[0], stacked = root, int(start <= nodes[root, _START] < stop)
        child = first_free + 2 * nodes[root, _START]
        while stacked:
            stacked -= 1
            node = stack[stacked]
            first, end, depth = nodes[node, _START], nodes[node, _STOP], nodes[node, _DEPTH]
            if end - first <= leaf_size:
                continue
            cut = _partition(centres, order, first, end)
            if cut in (first, end) or depth >= _MAX_MIDPOINT_DEPTH:
                cut = (first + end) // 2
            nodes[node, _CHILD] = child
            nodes[child, _START], nodes[child, _STOP] = first, cut
            nodes[child + 1, _START], nodes[child + 1, _STOP] = cut, end
            nodes[child, _DEPTH] = nodes[child + 1, _DEPTH] = depth + 1
            stack[stacked], stack[stacked + 1] = child + 1, child
            stacked += 2
            child += 2


@kernel(cost=2)
def _fit_boxes(children: Ints, spans: Ints, vertices: FloatRows) -> Floats:
    """The three lowest, then the three highest coordinates in each node."""
    boxes = new_floats(6 * len(children))
    for node in range(len(children) - 1, -1, -1):
        low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
        if children[node]:
            for at in range(6 * children[node], 6 * children[node] + 12, 3):
                low, high = _widened(low, high, (boxes[at], boxes[at + 1], boxes[at + 2]))
        else:
            for vertex in range(3 * spans[2 * node], 3 * spans[2 * node + 1]):
                low, high = _widened(low, high, row(vertices, vertex))
        at = 6 * node
        boxes[at], boxes[at + 1], boxes[at + 2] = low
        boxes[at + 3], boxes[at + 4], boxes[at + 5] = high
    return boxes


@inlined
def triangle_arms(
    vertices: FloatRows, triangle: int, origin: Triple
) -> tuple[Triple, Triple, Triple]:
    """A triangle's three positions relative to an origin, as `triangle_queries` takes them."""
    return (
        minus(row(vertices, 3 * triangle), origin),
        minus(row(vertices, 3 * triangle + 1), origin),
        minus(row(vertices, 3 * triangle + 2), origin),
    )


@inlined
def _push_children(
    stack: IntsOut, bounds: FloatsOut, stacked: int, child: int, first: float, second: float
) -> int:
    """Push two siblings with their distances, the nearer on top. Returns the stack's new size."""
    swap = int(second < first)
    stack[stacked], bounds[stacked] = child + 1 - swap, _greater(first, second)
    stack[stacked + 1], bounds[stacked + 1] = child + swap, _lesser(first, second)
    return stacked + 2


@inlined
def _squared_distance_to_box(boxes: FloatRows, node: int, point: Triple) -> float:
    x, y, z = point
    x -= _lesser(_greater(x, boxes[node, 0]), boxes[node, 3])
    y -= _lesser(_greater(y, boxes[node, 1]), boxes[node, 4])
    z -= _lesser(_greater(z, boxes[node, 2]), boxes[node, 5])
    hull = squared_distance_to_hull(boxes, node, point) if has_end_boxes(boxes, node) else 0.0
    return _greater(x * x + y * y + z * z, hull)


@kernel(cost=150)
def _find_nearest(
    start: int,
    stop: int,
    tree: BVHArrays,
    discs: FloatRows,
    points: FloatRows,
    max_distance: float,
    found: IntsOut,
    weights: FloatRowsOut,
) -> None:
    children, spans, boxes, vertices = tree
    stack, bounds = new_ints(STACK_SIZE, 0), new_floats(STACK_SIZE)
    for query in range(start, stop):
        point, best = row(points, query), squared_reach(max_distance)
        stack[0], bounds[0] = 0, 0.0
        stacked = int(math.isfinite(point[0] + point[1] + point[2]))
        if stacked and len(discs) and query > start and found[query - 1] >= 0:
            # Successive points tend to be close, so the last one's triangle gives a good limit.
            arm = minus(row(vertices, 3 * found[query - 1]), point)
            best = _lesser(dot(arm, arm) * (1 + 1e-6) + 1e-300, best)
        while stacked:
            stacked -= 1
            node = stack[stacked]
            if bounds[stacked] >= best or (len(discs) and is_beyond_disc(discs, node, point, best)):
                continue
            child = children[node] + 0  # As wide as `child + 1`, or all would compile twice.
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


@inlined
def _cross_slab(
    boxes: FloatRows, node: int, axis: int, start: float, rate: float
) -> tuple[float, float]:
    """The distances at which a ray enters and leaves a box's range along one axis.

    Both are infinite for a parallel ray, except that one is NaN if the ray lies in that side.
    """
    inverse, entry = 1 / rate if rate != 0 else math.inf, 3 if rate < 0 else 0
    first, last = boxes[node, axis + entry], boxes[node, axis + 3 - entry]
    return (first - start) * inverse, (last - start) * inverse


@inlined
def ray_to_box(boxes: FloatRows, node: int, origin: Triple, direction: Triple) -> float:
    """The slab test: the distance at which a ray enters a node's box, or infinity if it misses."""
    enters, leaves = 0.0, math.inf
    for axis in range(3):
        near, far = _cross_slab(boxes, node, axis, origin[axis], direction[axis])
        enters, leaves = near if near > enters else enters, far if far < leaves else leaves
    if not enters <= leaves * _BOX_TOLERANCE:
        return math.inf
    if has_end_boxes(boxes, node) and ray_misses_hull(boxes, node, origin, direction):
        return math.inf
    return enters


@kernel(cost=100)
def _cast_rays(
    start: int,
    stop: int,
    tree: BVHArrays,
    directions: FloatRows,
    ends: FloatRowsOut,
    found: IntsOut,
    distances: FloatsOut,
) -> None:
    """On entry, `ends` holds each ray's origin, and `distances` its greatest distance."""
    children, spans, boxes, vertices = tree
    stack, bounds = new_ints(STACK_SIZE, 0), new_floats(STACK_SIZE)
    for ray in range(start, stop):
        origin, (x, y, z) = row(ends, ray), row(directions, min(ray, len(directions) - 1))
        longest = max(abs(x), abs(y), abs(z))
        if not (longest > 0 and math.isfinite(longest + origin[0] + origin[1] + origin[2])):
            continue
        x, y, z = x / longest, y / longest, z / longest
        length = math.sqrt(x * x + z * z + y * y)  # Rounds as `unit` does, to break ties alike.
        direction = x, y, z = x / length, y / length, z / length
        axis, best = _longest_axis(direction), distances[ray]
        stack[0], bounds[0], stacked = 0, 0.0, int(length > 0)
        while stacked:
            stacked -= 1
            limit = _lesser(best * _BOX_TOLERANCE, _LARGEST)
            node = stack[stacked] if bounds[stacked] <= limit else -1
            while node >= 0 and children[node]:
                child = children[node] + 0
                first = ray_to_box(boxes, child, origin, direction)
                second = ray_to_box(boxes, child + 1, origin, direction)
                if second > limit:
                    node = child if first <= limit else -1
                elif first > limit:
                    node = child + 1
                else:
                    stacked = _push_children(stack, bounds, stacked, child, first, second) - 1
                    node = stack[stacked]
            if node < 0:
                continue
            for triangle in range(spans[2 * node], spans[2 * node + 1]):
                a, b, c = triangle_arms(vertices, triangle, origin)
                distance = ray_to_triangle(a, b, c, direction, axis)
                if distance <= best and distance < math.inf:
                    best, found[ray] = distance, triangle
        if found[ray] >= 0:
            distances[ray] = best
            ends[ray, 0] += best * x
            ends[ray, 1] += best * y
            ends[ray, 2] += best * z
