"""BVH traversals that find every triangle along a ray or a segment, and not just the first."""

from __future__ import annotations

import math

from geomcore.numeric.triangle_queries import nearest_on_triangle, ray_to_triangle
from geomcore.numeric.vec3 import Triple, cross, dot, minus, row
from geomcore.query.bvh import STACK_SIZE, BVHArrays, ray_to_box, triangle_arms
from geomcore.runtime.array_types import FloatRows, FloatRowsOut, Floats, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: Along no axis or diagonal, so that rays from regular places miss regular edges.
RAY = (0.8017837257372732, 0.3370612913577419, 0.4934899717893513)


@inlined
def _misses_box(boxes: FloatRows, node: int, origin: Triple) -> bool:
    """The slab test for `RAY`, which needs no branch since it rises along every axis."""
    (x, y, z), i, j, k = origin, 1 / RAY[0], 1 / RAY[1], 1 / RAY[2]
    enters = max((boxes[node, 0] - x) * i, (boxes[node, 1] - y) * j, (boxes[node, 2] - z) * k, 0.0)
    leaves = min((boxes[node, 3] - x) * i, (boxes[node, 4] - y) * j, (boxes[node, 5] - z) * k)
    return bool(enters > leaves * (1 + 1e-9))


@inlined
def crossing(a: Triple, b: Triple, c: Triple) -> int:
    """1 if `RAY` from the origin leaves through a triangle, -1 if it enters, and 0 if it misses."""
    if not ray_to_triangle(a, b, c, RAY, 0) < math.inf:
        return 0
    return 1 if dot(cross(minus(b, a), minus(c, a)), RAY) > 0 else -1


@kernel(cost=150)
def count_windings(
    start: int, stop: int, tree: BVHArrays, points: FloatRows, windings: IntsOut
) -> None:
    """Winding numbers: how many more times a ray from each point leaves than enters the surface."""
    children, spans, boxes, vertices = tree
    stack, has_end_boxes = new_ints(STACK_SIZE, 0), boxes.shape[1] > 6
    for query in range(start, stop):
        point = row(points, query)
        stack[0], waiting = 0, 1
        while waiting:
            waiting -= 1
            node = stack[waiting]
            if _misses_box(boxes, node, point) or (
                has_end_boxes and ray_to_box(boxes, node, point, RAY) == math.inf
            ):
                continue
            if children[node]:
                stack[waiting], stack[waiting + 1] = children[node], children[node] + 1
                waiting += 2
                continue
            for triangle in range(spans[2 * node], spans[2 * node + 1]):
                a, b, c = triangle_arms(vertices, triangle, point)
                windings[query] += crossing(a, b, c)


@subroutine
def _clip_to_side(
    a: Triple, b: Triple, normal: Triple, move: Triple, low: float, high: float
) -> Triple:
    """Clip a range of fractions of `move` to the inner side of the triangle's edge from a to b.

    The third result is how far outside the edge a parallel move runs, and 0 for any other move.
    """
    inward = cross(normal, minus(b, a))
    size = math.sqrt(dot(inward, inward))
    gap, rate = dot(a, inward) / size, dot(move, inward) / size
    if rate * rate <= 1e-18 * dot(move, move):
        return low, high, gap
    return (max(low, gap / rate), high, 0.0) if rate > 0 else (low, min(high, gap / rate), 0.0)


@subroutine
def _contact(a: Triple, b: Triple, c: Triple, move: Triple, reach: float) -> tuple[float, float]:
    """The first and last fraction of a move from the origin that is on a triangle; -1 if none."""
    normal = cross(minus(b, a), minus(c, a))
    size = math.sqrt(dot(normal, normal))
    if size < 1e-100:
        return -1.0, -1.0
    normal = normal[0] / size, normal[1] / size, normal[2] / size
    before = -dot(a, normal)
    after = before + dot(move, normal)
    if min(before, after) > reach or max(before, after) < -reach:
        return -1.0, -1.0
    if max(abs(before), abs(after)) <= reach:
        low, high, first = _clip_to_side(a, b, normal, move, 0.0, 1.0)
        low, high, second = _clip_to_side(b, c, normal, move, low, high)
        low, high, third = _clip_to_side(c, a, normal, move, low, high)
        if low < high and max(first, second, third) <= reach:
            return low, high
        share = (low + high) / 2
    elif min(abs(before), abs(after)) <= reach:
        share = 0.0 if abs(before) <= reach else 1.0
    else:
        share = before / (before - after)
    share = min(max(share, 0.0), 1.0)
    at = share * move[0], share * move[1], share * move[2]
    squared, _ = nearest_on_triangle(minus(a, at), minus(b, at), minus(c, at))
    return (share, share) if squared <= reach * reach else (-1.0, -1.0)


@kernel(cost=100)
def find_contacts(
    tree: BVHArrays,
    starts: FloatRows,
    moves: FloatRows,
    distances: Floats,
    reach: float,
    found: FloatRowsOut,
) -> int:
    """List where segments touch triangles, as ranges of the distance along all the segments.

    The boxes must be wider by `reach`. Returns the count, even if `found` is too short for it.
    """
    children, spans, boxes, vertices = tree
    stack, count = new_ints(STACK_SIZE, 0), 0
    for segment in range(len(starts)):
        origin, move = row(starts, segment), row(moves, segment)
        stack[0], waiting = 0, 1
        while waiting:
            waiting -= 1
            node = stack[waiting]
            if ray_to_box(boxes, node, origin, move) > 1:
                continue
            if children[node]:
                stack[waiting], stack[waiting + 1] = children[node], children[node] + 1
                waiting += 2
                continue
            for triangle in range(spans[2 * node], spans[2 * node + 1]):
                a, b, c = triangle_arms(vertices, triangle, origin)
                low, high = _contact(a, b, c, move, reach)
                if low >= 0 and count < len(found):
                    length = math.sqrt(dot(move, move))
                    found[count, 0] = distances[segment] + low * length
                    found[count, 1] = distances[segment] + high * length
                count += low >= 0
    return count
