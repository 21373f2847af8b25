"""Constrained Delaunay triangulation on a plane, a cylinder or a sphere.

1. Insert the points one by one: walk to the triangle that holds the point, split it in three, and
   restore the empty-circumcircle property with Lawson's flips.
2. Insert each constraint, an edge that the result must have, by flipping away the edges that cross
   it (Sloan, "A fast algorithm for generating constrained Delaunay triangulations", 1993).
3. Make Lawson's flips once more, on all edges but the constraints.

The work is done on the surface itself, so there is no seam to cut and no pole to avoid. On a plane
a point is `(x, y, 1)` and `period` is 0. A cylinder is the same, but x repeats every `period`. On a
sphere a point is a unit vector and `period` is -1.

A *side* is a half-edge. Side `s` belongs to triangle `s // 3` and leaves the point `tails[s]`. Its
opposite is `pairs[s]`, or -1, and `fixed[s]` says whether it lies on a constraint.
`point_sides[p]` is a side that leaves point `p`.
"""

from __future__ import annotations

import math

from geomcore.mesh.triangle_list import next_corner, previous_corner
from geomcore.numeric.vec3 import Triple, cross, dot, minus
from geomcore.runtime.array_types import FlagsOut, FloatRows, IntRows, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: The largest share of a cylinder's period that a side may span. At a half, it would be unclear
#: which way round the side goes.
WIDEST = 0.45


@subroutine
def _near(points: FloatRows, period: float, point: int, x: float) -> Triple:
    """A point's coordinates. On a cylinder, those of its periodic copy nearest to `x`."""
    own = points[point, 0]
    if period > 0:
        own -= period * math.floor((own - x) / period + 0.5)
    return own, points[point, 1], points[point, 2]


@subroutine
def _orient(a: Triple, b: Triple, c: Triple) -> float:
    """Orientation test: positive if `c` is left of the line from `a` to `b`, 0 within rounding."""
    along, arm = minus(b, a), minus(c, a)
    area = dot(cross(along, arm), a)
    return area if area * area > 1e-26 * (dot(along, along) + dot(arm, arm)) else 0.0


@subroutine
def _may_flip(
    points: FloatRows, period: float, tails: Ints, side: int, pair: int, only_if_illegal: bool
) -> bool:
    """Whether a side's two triangles form a strictly convex quadrilateral.

    With `only_if_illegal`, the side must also fail the in-circle test. Convexity stands in for the
    flip rules of `ops.common.edge_rules`, and is stricter: triangles do not overlap here, so the
    other diagonal of a convex quadrilateral cannot be an edge already.
    """
    x = points[tails[side], 0]
    a, b = _near(points, period, tails[side], x), _near(points, period, tails[pair], x)
    c = _near(points, period, tails[previous_corner(side)], x)
    d = _near(points, period, tails[previous_corner(pair)], x)
    if only_if_illegal:
        p, q, r = minus(a, d), minus(b, d), minus(c, d)
        if period >= 0:
            p, q = (p[0], p[1], -dot(p, p)), (q[0], q[1], -dot(q, q))
            r = (r[0], r[1], -dot(r, r))
        normal = cross(p, q)
        terms = abs(normal[0] * r[0]) + abs(normal[1] * r[1]) + abs(normal[2] * r[2])
        if dot(normal, r) >= -1e-9 * terms:
            return False
    if period > 0 and abs(c[0] - d[0]) > WIDEST * period:
        return False
    return _orient(c, a, d) > 0 and _orient(d, b, c) > 0


@subroutine
def _pair_up(pairs: IntsOut, side: int, other: int) -> None:
    pairs[side] = other
    if other >= 0:
        pairs[other] = side


@subroutine
def _flip(tails: IntsOut, pairs: IntsOut, fixed: FlagsOut, point_sides: IntsOut, side: int) -> None:
    """Flip a side's edge. Afterwards the new diagonal is the side before `side`."""
    pair = pairs[side]
    before, opposite = previous_corner(side), previous_corner(pair)
    tails[side], tails[pair] = tails[opposite], tails[before]
    fixed[side], fixed[pair] = fixed[opposite], fixed[before]
    fixed[before] = fixed[opposite] = False
    _pair_up(pairs, side, pairs[opposite])
    _pair_up(pairs, pair, pairs[before])
    _pair_up(pairs, before, opposite)
    point_sides[tails[side]], point_sides[tails[next_corner(side)]] = side, next_corner(side)
    point_sides[tails[pair]], point_sides[tails[next_corner(pair)]] = pair, next_corner(pair)


@subroutine
def _legalise(
    points: FloatRows,
    period: float,
    tails: IntsOut,
    pairs: IntsOut,
    fixed: FlagsOut,
    point_sides: IntsOut,
    stack: IntsOut,
    stacked: FlagsOut,
    waiting: int,
) -> None:
    """Lawson's flips: make the `waiting` sides on the stack, and those round them, Delaunay."""
    allowed = 20 * len(tails)  # Rounding could flip points on one circle for ever.
    while waiting:
        waiting -= 1
        side = stack[waiting]
        stacked[side], pair = False, pairs[side]
        if pair < 0 or fixed[side] or not allowed:
            continue
        if _may_flip(points, period, tails, side, pair, True):
            allowed -= 1
            _flip(tails, pairs, fixed, point_sides, side)
            for turn in range(4):
                outer = side if turn < 2 else pair
                outer = next_corner(outer) if turn % 2 else outer
                if not stacked[outer]:
                    stack[waiting], stacked[outer] = outer, True
                    waiting += 1


@subroutine
def _locate(
    points: FloatRows, period: float, tails: Ints, pairs: Ints, side: int, point: int
) -> int:
    """Walk from `side` to the triangle that holds a point, and return its first side.

    Returns -1 if the point coincides with one of its corners, or the walk does not end. The sides
    are tried in a pseudo-random order, so that the walk does not cycle.
    """
    random = point
    for _ in range(4 * len(tails)):
        random = (random * 1103515245 + 12345) & 0x7FFFFFFF
        side += (random >> 16) % 3 - side % 3
        x = points[tails[side], 0]
        p, a = _near(points, period, point, x), _near(points, period, tails[side], x)
        b = _near(points, period, tails[next_corner(side)], x)
        c = _near(points, period, tails[previous_corner(side)], x)
        if _orient(a, b, p) < 0 and pairs[side] >= 0:
            side = pairs[side]
        elif _orient(b, c, p) < 0 and pairs[next_corner(side)] >= 0:
            side = pairs[next_corner(side)]
        elif _orient(c, a, p) < 0 and pairs[previous_corner(side)] >= 0:
            side = pairs[previous_corner(side)]
        else:
            a, b, c = minus(a, p), minus(b, p), minus(c, p)
            return side - side % 3 if min(dot(a, a), dot(b, b), dot(c, c)) > 1e-22 else -1
    return -1


@subroutine
def _side_between(tails: Ints, pairs: Ints, point_sides: Ints, a: int, b: int) -> int:
    """Either side between two points, or -1.

    It goes round the lower point, because the points of the first, covering triangles come last
    and may lack a full fan.
    """
    first = side = point_sides[min(a, b)]
    while side >= 0 and tails[next_corner(side)] != max(a, b):
        side = pairs[previous_corner(side)]
        if side == first:
            return -1
    return int(side)


@subroutine
def _insert_constraint(
    points: FloatRows,
    period: float,
    tails: IntsOut,
    pairs: IntsOut,
    fixed: FlagsOut,
    point_sides: IntsOut,
    queue: IntsOut,
    start: int,
    end: int,
) -> bool:
    """Flip away the edges that cross the segment from `start` to `end`, so that it is an edge.

    Returns False if another constraint or a point is in the way.
    """
    a = _near(points, period, start, points[start, 0])
    b = _near(points, period, end, a[0])
    x = (a[0] + b[0]) / 2
    first = side = point_sides[start]
    while not (
        _orient(a, _near(points, period, tails[next_corner(side)], a[0]), b) > 0
        and _orient(a, b, _near(points, period, tails[previous_corner(side)], a[0])) > 0
    ):
        side = pairs[previous_corner(side)]
        if side == first or side < 0:
            return False
    side, head, tail, size = next_corner(side), 0, 0, len(queue) // 2
    while True:
        if fixed[side] or pairs[side] < 0 or tail == size:
            return False
        queue[2 * tail], queue[2 * tail + 1] = tails[side], tails[next_corner(side)]
        tail += 1
        side = pairs[side]
        if tails[previous_corner(side)] == end:
            break
        left = _orient(a, b, _near(points, period, tails[previous_corner(side)], x))
        if left == 0:
            return False
        side = next_corner(side) if left > 0 else previous_corner(side)
    patience = 10 * tail * tail + 10
    while head < patience:
        u, v = queue[2 * (head % size)], queue[2 * (head % size) + 1]
        head += 1
        side, crosses = _side_between(tails, pairs, point_sides, u, v), True
        if side < 0:
            return False
        if _may_flip(points, period, tails, side, pairs[side], False):
            _flip(tails, pairs, fixed, point_sides, side)
            u, v = tails[side], tails[previous_corner(side)]
            left = _orient(a, b, _near(points, period, u, x))
            crosses = left * _orient(a, b, _near(points, period, v, x)) < 0
        if crosses:
            queue[2 * (tail % size)], queue[2 * (tail % size) + 1] = u, v
            tail += 1
        if head == tail:
            return True
    return False


@kernel(cost=40)
def triangulate(
    points: FloatRows,
    period: float,
    order: Ints,
    constraints: IntRows,
    tails: IntsOut,
    pairs: IntsOut,
    fixed: FlagsOut,
) -> int:
    """Insert the points in `order`, then the `constraints`. Returns -1, or the point that failed.

    `tails` and `pairs` begin with triangles that cover all the points, and have room for six more
    sides for each point. The sides on constraints are flagged in `fixed`.
    """
    count = len(tails) - 6 * len(order)
    point_sides, stack = new_ints(len(points), -1), new_ints(len(tails), 0)
    stacked = new_flags(len(tails))
    for side in range(count):
        point_sides[tails[side]] = side
    first = 0
    for point in order:
        first = _locate(points, period, tails, pairs, first, point)
        if first < 0:
            return int(point)
        a, b, c = tails[first], tails[first + 1], tails[first + 2]
        second, third = count, count + 3
        count += 6
        tails[second], tails[second + 1], tails[third], tails[third + 1] = b, c, c, a
        tails[first + 2] = tails[second + 2] = tails[third + 2] = point
        _pair_up(pairs, second, pairs[first + 1])
        _pair_up(pairs, third, pairs[first + 2])
        _pair_up(pairs, first + 1, second + 2)
        _pair_up(pairs, second + 1, third + 2)
        _pair_up(pairs, third + 1, first + 2)
        point_sides[a], point_sides[b], point_sides[c], point_sides[point] = (
            first,
            second,
            third,
            first + 2,
        )
        stack[0], stack[1], stack[2] = first, second, third
        stacked[first] = stacked[second] = stacked[third] = True
        _legalise(points, period, tails, pairs, fixed, point_sides, stack, stacked, 3)
    for constraint in range(len(constraints)):
        start, end = constraints[constraint, 0], constraints[constraint, 1]
        side = _side_between(tails, pairs, point_sides, start, end)
        if side < 0 and _insert_constraint(
            points, period, tails, pairs, fixed, point_sides, stack, start, end
        ):
            side = _side_between(tails, pairs, point_sides, start, end)
        if side < 0 or fixed[side]:
            return int(start)
        fixed[side] = fixed[pairs[side]] = True
    for side in range(count):
        stack[side], stacked[side] = side, True
    _legalise(points, period, tails, pairs, fixed, point_sides, stack, stacked, count)
    return -1
