"""Constrained Delaunay triangles on a plane, a cylinder or a sphere.

The work is done on the surface itself, so there is no seam to cut and no pole to avoid. On a plane
a point is `(x, y, 1)` and `period` is 0. A cylinder is the same, but x repeats every `period`. On a
sphere a point is a unit vector and `period` is -1.

Side `s` belongs to triangle `s // 3`, leaves the point `tails[s]`, and lies against `pairs[s]`.
Points go in one by one, with Lawson's flips; borders are then forced in as in Sloan, "A fast
algorithm for generating constrained Delaunay triangulations", 1993.
"""

from __future__ import annotations

import math

from geomcore.numeric.vec3 import Triple, cross, dot, minus
from geomcore.runtime.array_types import FlagsOut, FloatRows, IntRows, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: No side may span more of a cylinder's girth, or the way round would be in doubt.
WIDEST = 0.45


@subroutine
def _next(side: int) -> int:
    return side - 2 if side % 3 == 2 else side + 1


@subroutine
def _last(side: int) -> int:
    return side + 2 if side % 3 == 0 else side - 1


@subroutine
def _near(points: FloatRows, period: float, point: int, x: float) -> Triple:
    """A point; on a cylinder, its repeat that is nearest to `x`."""
    own = points[point, 0]
    if period > 0:
        own -= period * math.floor((own - x) / period + 0.5)
    return own, points[point, 1], points[point, 2]


@subroutine
def _left(a: Triple, b: Triple, c: Triple) -> float:
    """Positive if `c` is left of the way from `a` to `b`, and zero if only by rounding."""
    along, arm = minus(b, a), minus(c, a)
    area = dot(cross(along, arm), a)
    return area if area * area > 1e-26 * (dot(along, along) + dot(arm, arm)) else 0.0


@subroutine
def _may_flip(
    points: FloatRows, period: float, tails: Ints, side: int, pair: int, to_improve: bool
) -> bool:
    x = points[tails[side], 0]
    a, b = _near(points, period, tails[side], x), _near(points, period, tails[pair], x)
    c = _near(points, period, tails[_last(side)], x)
    d = _near(points, period, tails[_last(pair)], x)
    if to_improve:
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
    return _left(c, a, d) > 0 and _left(d, b, c) > 0


@subroutine
def _tie(pairs: IntsOut, side: int, other: int) -> None:
    pairs[side] = other
    if other >= 0:
        pairs[other] = side


@subroutine
def _flip(tails: IntsOut, pairs: IntsOut, fixed: FlagsOut, exits: IntsOut, side: int) -> None:
    """Afterwards the new diagonal is the side before `side`."""
    pair = pairs[side]
    before, opposite = _last(side), _last(pair)
    tails[side], tails[pair] = tails[opposite], tails[before]
    fixed[side], fixed[pair] = fixed[opposite], fixed[before]
    fixed[before] = fixed[opposite] = False
    _tie(pairs, side, pairs[opposite])
    _tie(pairs, pair, pairs[before])
    _tie(pairs, before, opposite)
    exits[tails[side]], exits[tails[_next(side)]] = side, _next(side)
    exits[tails[pair]], exits[tails[_next(pair)]] = pair, _next(pair)


@subroutine
def _improve(
    points: FloatRows,
    period: float,
    tails: IntsOut,
    pairs: IntsOut,
    fixed: FlagsOut,
    exits: IntsOut,
    stack: IntsOut,
    stacked: FlagsOut,
    waiting: int,
) -> None:
    """Flip the stacked sides, and those round them, while a circumcircle holds a point."""
    allowed = 20 * len(tails)  # Rounding could flip points on one circle for ever.
    while waiting:
        waiting -= 1
        side = stack[waiting]
        stacked[side], pair = False, pairs[side]
        if pair < 0 or fixed[side] or not allowed:
            continue
        if _may_flip(points, period, tails, side, pair, True):
            allowed -= 1
            _flip(tails, pairs, fixed, exits, side)
            for turn in range(4):
                outer = side if turn < 2 else pair
                outer = _next(outer) if turn % 2 else outer
                if not stacked[outer]:
                    stack[waiting], stacked[outer] = outer, True
                    waiting += 1


@subroutine
def _locate(
    points: FloatRows, period: float, tails: Ints, pairs: Ints, side: int, point: int
) -> int:
    """Walk to the triangle that holds a point. Returns its first side, or -1 if one is there."""
    chance = point
    for _ in range(4 * len(tails)):
        chance = (chance * 1103515245 + 12345) & 0x7FFFFFFF
        side += (chance >> 16) % 3 - side % 3
        x = points[tails[side], 0]
        p, a = _near(points, period, point, x), _near(points, period, tails[side], x)
        b = _near(points, period, tails[_next(side)], x)
        c = _near(points, period, tails[_last(side)], x)
        if _left(a, b, p) < 0 and pairs[side] >= 0:
            side = pairs[side]
        elif _left(b, c, p) < 0 and pairs[_next(side)] >= 0:
            side = pairs[_next(side)]
        elif _left(c, a, p) < 0 and pairs[_last(side)] >= 0:
            side = pairs[_last(side)]
        else:
            a, b, c = minus(a, p), minus(b, p), minus(c, p)
            return side - side % 3 if min(dot(a, a), dot(b, b), dot(c, c)) > 1e-22 else -1
    return -1


@subroutine
def _side_between(tails: Ints, pairs: Ints, exits: Ints, a: int, b: int) -> int:
    """Either side between two points, or -1. The frame's points are last, and lack a full fan."""
    first = side = exits[min(a, b)]
    while side >= 0 and tails[_next(side)] != max(a, b):
        side = pairs[_last(side)]
        if side == first:
            return -1
    return int(side)


@subroutine
def _force(
    points: FloatRows,
    period: float,
    tails: IntsOut,
    pairs: IntsOut,
    fixed: FlagsOut,
    exits: IntsOut,
    queue: IntsOut,
    start: int,
    end: int,
) -> bool:
    """Flip away the sides between two points. Fails if a border or a point is in the way."""
    a = _near(points, period, start, points[start, 0])
    b = _near(points, period, end, a[0])
    x = (a[0] + b[0]) / 2
    first = side = exits[start]
    while not (
        _left(a, _near(points, period, tails[_next(side)], a[0]), b) > 0
        and _left(a, b, _near(points, period, tails[_last(side)], a[0])) > 0
    ):
        side = pairs[_last(side)]
        if side == first or side < 0:
            return False
    side, head, tail, size = _next(side), 0, 0, len(queue) // 2
    while True:
        if fixed[side] or pairs[side] < 0 or tail == size:
            return False
        queue[2 * tail], queue[2 * tail + 1] = tails[side], tails[_next(side)]
        tail += 1
        side = pairs[side]
        if tails[_last(side)] == end:
            break
        left = _left(a, b, _near(points, period, tails[_last(side)], x))
        if left == 0:
            return False
        side = _next(side) if left > 0 else _last(side)
    patience = 10 * tail * tail + 10
    while head < patience:
        u, v = queue[2 * (head % size)], queue[2 * (head % size) + 1]
        head += 1
        side, crosses = _side_between(tails, pairs, exits, u, v), True
        if side < 0:
            return False
        if _may_flip(points, period, tails, side, pairs[side], False):
            _flip(tails, pairs, fixed, exits, side)
            u, v = tails[side], tails[_last(side)]
            left = _left(a, b, _near(points, period, u, x))
            crosses = left * _left(a, b, _near(points, period, v, x)) < 0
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
    borders: IntRows,
    tails: IntsOut,
    pairs: IntsOut,
    fixed: FlagsOut,
) -> int:
    """Add the points in `order` to the triangles at the front of `tails` and `pairs`, which must
    cover them, and flag the sides along `borders`. Returns -1, or a point where that failed."""
    count = len(tails) - 6 * len(order)
    exits, stack = new_ints(len(points), -1), new_ints(len(tails), 0)
    stacked = new_flags(len(tails))
    for side in range(count):
        exits[tails[side]] = side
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
        _tie(pairs, second, pairs[first + 1])
        _tie(pairs, third, pairs[first + 2])
        _tie(pairs, first + 1, second + 2)
        _tie(pairs, second + 1, third + 2)
        _tie(pairs, third + 1, first + 2)
        exits[a], exits[b], exits[c], exits[point] = first, second, third, first + 2
        stack[0], stack[1], stack[2] = first, second, third
        stacked[first] = stacked[second] = stacked[third] = True
        _improve(points, period, tails, pairs, fixed, exits, stack, stacked, 3)
    for border in range(len(borders)):
        start, end = borders[border, 0], borders[border, 1]
        side = _side_between(tails, pairs, exits, start, end)
        if side < 0 and _force(points, period, tails, pairs, fixed, exits, stack, start, end):
            side = _side_between(tails, pairs, exits, start, end)
        if side < 0 or fixed[side]:
            return int(start)
        fixed[side] = fixed[pairs[side]] = True
    for side in range(count):
        stack[side], stacked[side] = side, True
    _improve(points, period, tails, pairs, fixed, exits, stack, stacked, count)
    return -1
