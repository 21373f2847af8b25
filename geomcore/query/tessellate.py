"""Tessellation: triangulate each face, concave and keyhole ones too, without adding points.

A keyhole face reaches a hole through a slit, so it visits some points twice.

A quad is cut along the diagonal that lies inside it, or the shorter if both do. A larger face is
cut by ear clipping (Meisters, "Polygons Have Ears", 1975):

1. Project it to 2D, by dropping the axis nearest to its normal.
2. Put its *blocking* corners, the reflex and straight ones, in a tree of bounding boxes. Only they
   can spoil an ear, and the tree keeps a face of 100,000 corners from costing quadratic time.
3. Take a corner b from a queue, with its neighbours a and c. If b is convex and no blocking corner
   lies in the triangle abc, that is an ear: output it, unlink b, and queue a and c again.
4. If the queue runs empty, relax the test for an ear by one step and queue every corner. So even
   a face that crosses itself, or has no area, gets its n - 2 triangles.

Here 1 and 3 are ears. 0 and 4 are not, as their triangles hold the reflex corner 2::

    4-------3
    |    .'
    | 2:
    |    '.
    0-------1
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.vec3 import cross, dot, offset
from geomcore.query.measure import FLAT, area_vector
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    Floats,
    FloatsOut,
    IntRows,
    IntRowsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.intrinsics import new_flags, new_floats, new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

_LEAF_SIZE = 8  # Corners in a leaf of the box tree.
_FAR = 1e300

# The tests for an ear, from the strictest. Its tip must be:
#   _SPARING   as for _STRICT, and not a spared point;
#   _STRICT    convex, with no blocking corner in the triangle or on its outline;
#   _TOUCHING  convex or straight, with no blocking corner strictly inside;
#   _CONVEX    convex or straight;
#   _ANY       any corner.
_SPARING, _STRICT, _TOUCHING, _CONVEX, _ANY = range(5)


def triangle_corners(mesh: Mesh, spared_points: Array | None = None) -> IntRows:
    """Tessellate a mesh: three corner indices for each triangle, in face order.

    A face of n corners has n - 2 triangles. `spared_points` flags points that should not be the tip
    of an ear: where there is a choice, no triangle is made of one and its two neighbours.
    """
    triangles = np.empty((mesh.corner_count - 2 * mesh.face_count, 3), np.int32)
    spared = np.zeros(mesh.point_count, np.bool_) if spared_points is None else spared_points
    _triangulate.spread(
        mesh.face_count, mesh.positions, mesh.face_offsets, mesh.corner_points, spared, triangles
    )
    return triangles


@inlined
def _set_triangle(triangles: IntRowsOut, row: int, a: int, b: int, c: int) -> None:
    triangles[row, 0], triangles[row, 1], triangles[row, 2] = a, b, c


@inlined
def _quad_start(positions: FloatRows, corner_points: Ints, spared: Flags, first: int) -> int:
    """0 to cut a quad from its first corner, 1 to cut it from its second."""
    a, b = corner_points[first], corner_points[first + 1]
    c, d = corner_points[first + 2], corner_points[first + 3]
    ac, bd = offset(positions, a, c), offset(positions, b, d)
    normal = cross(ac, bd)
    whole = dot(normal, normal)
    # One triangle's share of the area. The cut is good if that is neither none nor all of it.
    area_abc = dot(cross(offset(positions, a, b), ac), normal)
    area_bcd = dot(cross(offset(positions, b, c), bd), normal)
    balance_ac, balance_bd = min(area_abc, whole - area_abc), min(area_bcd, whole - area_bcd)
    if min(balance_ac, balance_bd) <= 1e-9 * whole:
        return int(balance_bd > balance_ac)
    if (spared[a] or spared[c]) != (spared[b] or spared[d]):
        return int(spared[b] or spared[d])
    # The margin keeps rounding from choosing between the equal diagonals of a rectangle.
    return int(dot(bd, bd) < 0.999999 * dot(ac, ac))


@subroutine
def project_face(
    positions: FloatRows, corner_points: Ints, first: int, size: int, xy: FloatsOut
) -> None:
    """Project the face of `size` corners from `first` to 2D, counter-clockwise.

    It drops the axis nearest to the face's normal. Corner `i` goes to `xy[2 * i]` and
    `xy[2 * i + 1]`, relative to the first.
    """
    normal = area_vector(positions, corner_points, first, first + size)
    axis = 0 if abs(normal[0]) > abs(normal[1]) else 1
    if abs(normal[2]) > abs(normal[axis]):
        axis = 2
    for i in range(size):
        arm = offset(positions, corner_points[first], corner_points[first + i])
        xy[2 * i] = arm[(axis + 1) % 3]
        xy[2 * i + 1] = arm[(axis + 2) % 3] if normal[axis] >= 0 else -arm[(axis + 2) % 3]


@subroutine
def _side(xy: Floats, a: int, b: int, x: float, y: float) -> int:
    """1 if (x, y) is left of the line from corner a to corner b, -1 if right, 0 if on it."""
    ux, uy = xy[2 * b] - xy[2 * a], xy[2 * b + 1] - xy[2 * a + 1]
    vx, vy = x - xy[2 * a], y - xy[2 * a + 1]
    area = ux * vy - uy * vx
    slack = 1000 * FLAT * (abs(ux) + abs(uy)) * (abs(vx) + abs(vy))
    return int(area > slack) - int(area < -slack)


@subroutine
def turn_direction(xy: Floats, a: int, b: int, c: int) -> int:
    """The 2D orientation test on projected corners: 1 for a left turn, -1 for right, 0 for none."""
    return _side(xy, a, b, xy[2 * c], xy[2 * c + 1])


@subroutine
def _coincide(xy: Floats, a: int, b: int) -> bool:
    return bool(xy[2 * a] == xy[2 * b] and xy[2 * a + 1] == xy[2 * b + 1])


@subroutine
def _fit_box(boxes: FloatsOut, box: int, leaves: int, size: int, xy: Floats, blocks: Flags) -> None:
    """Shrink a box round its blocking corners. Box 1 is the root; box k holds 2k and 2k + 1."""
    for axis in range(2):
        low, high = _FAR, -_FAR
        if box < leaves:
            low = min(boxes[8 * box + axis], boxes[8 * box + 4 + axis])
            high = max(boxes[8 * box + 2 + axis], boxes[8 * box + 6 + axis])
        else:
            for i in range((box - leaves) * _LEAF_SIZE, min((box - leaves + 1) * _LEAF_SIZE, size)):
                if blocks[i]:
                    low, high = min(low, xy[2 * i + axis]), max(high, xy[2 * i + axis])
        boxes[4 * box + axis], boxes[4 * box + 2 + axis] = low, high


@subroutine
def _box_meets(boxes: Floats, box: int, xy: Floats, a: int, b: int, c: int) -> bool:
    for axis in range(2):
        u, v, w = xy[2 * a + axis], xy[2 * b + axis], xy[2 * c + axis]
        if max(u, v, w) < boxes[4 * box + axis] or min(u, v, w) > boxes[4 * box + 2 + axis]:
            return False
    for _ in range(3):
        # The box is outside if even its leftmost corner is right of a side.
        x = boxes[4 * box + (0 if xy[2 * b + 1] > xy[2 * a + 1] else 2)]
        y = boxes[4 * box + (3 if xy[2 * b] > xy[2 * a] else 1)]
        if _side(xy, a, b, x, y) < 0:
            return False
        a, b, c = b, c, a
    return True


@subroutine
def _is_blocked(
    a: int, b: int, c: int, least: int, xy: Floats, blocks: Flags, boxes: Floats, leaves: int
) -> bool:
    """Whether a blocking corner lies inside triangle abc, or on its outline too if `least` is 0."""
    box = 1
    while box > 0:
        if _box_meets(boxes, box, xy, a, b, c):
            if box < leaves:
                box *= 2
                continue
            for i in range((box - leaves) * _LEAF_SIZE, (box - leaves + 1) * _LEAF_SIZE):
                if (
                    blocks[i]
                    and min(
                        turn_direction(xy, a, b, i),
                        turn_direction(xy, b, c, i),
                        turn_direction(xy, c, a, i),
                    )
                    >= least
                    and not (_coincide(xy, i, a) or _coincide(xy, i, b) or _coincide(xy, i, c))
                ):
                    return True
        while box & 1:
            box >>= 1
        if box > 0:
            box += 1
    return False


@subroutine
def _clip_ears(
    size: int,
    xy: Floats,
    spared: Flags,
    rings: IntsOut,
    blocks: FlagsOut,
    boxes: FloatsOut,
    triangles: IntRowsOut,
    row: int,
    first: int,
) -> None:
    """Triangulate one projected face, writing from `row` on."""
    # Two doubly linked rings: the outline, and the queue of corners to try. The queue has the
    # extra node `size` as its head, and a corner that is not in it has -1 for its links.
    step = size + 1
    after, before = rings[:step], rings[step : 2 * step]
    later, earlier = rings[2 * step : 3 * step], rings[3 * step : 4 * step]
    leaves = 1
    while leaves * _LEAF_SIZE < size:
        leaves *= 2
    for i in range(leaves * _LEAF_SIZE):
        blocks[i] = i < size and turn_direction(xy, (i + size - 1) % size, i, (i + 1) % size) <= 0
    for box in range(2 * leaves - 1, 0, -1):
        _fit_box(boxes, box, leaves, size, xy, blocks)
    for i in range(size):
        after[i], before[i], later[i] = (i + 1) % size, (i + size - 1) % size, -1
    later[size] = earlier[size] = size

    left, rule, unclipped = size, _SPARING - 1, 0
    while left > 3:
        if later[size] == size:
            rule += 1
            for _ in range(left):
                _enqueue(later, earlier, size, unclipped)
                unclipped = after[unclipped]
        b = later[size]
        _dequeue(later, earlier, b)
        a, c = before[b], after[b]
        bend = turn_direction(xy, a, b, c)
        # A doubled point or a spike hides the true shape of its neighbours, so it goes at once.
        if rule < _ANY and not (_coincide(xy, a, b) or _coincide(xy, a, c)):
            if bend < (1 if rule < _TOUCHING else 0) or (rule == _SPARING and spared[b]):
                continue
            least = 0 if rule < _TOUCHING else 1
            if rule < _CONVEX and _is_blocked(a, b, c, least, xy, blocks, boxes, leaves):
                continue
        _set_triangle(triangles, row, first + a, first + b, first + c)
        row, left, unclipped = row + 1, left - 1, c
        after[a], before[c] = c, a
        for i in (a, b, c):
            blocking = i != b and turn_direction(xy, before[i], i, after[i]) <= 0
            if blocking != blocks[i]:
                blocks[i] = blocking
                box = leaves + i // _LEAF_SIZE
                while box > 0:
                    _fit_box(boxes, box, leaves, size, xy, blocks)
                    box >>= 1
        # Sending the neighbours to the back spreads the cuts round the face instead of fanning.
        _enqueue(later, earlier, size, a)
        _enqueue(later, earlier, size, c)
    _set_triangle(
        triangles, row, first + before[unclipped], first + unclipped, first + after[unclipped]
    )


@subroutine
def _dequeue(later: IntsOut, earlier: IntsOut, node: int) -> None:
    later[earlier[node]], earlier[later[node]] = later[node], earlier[node]
    later[node] = -1


@subroutine
def _enqueue(later: IntsOut, earlier: IntsOut, head: int, node: int) -> None:
    if later[node] >= 0:
        _dequeue(later, earlier, node)
    last = earlier[head]
    later[last], earlier[node], later[node], earlier[head] = node, last, head, node


@kernel(cost=4)
def _triangulate(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    spared_points: Flags,
    triangles: IntRowsOut,
) -> None:
    most = _LEAF_SIZE
    for face in range(start, stop):
        most = max(most, face_offsets[face + 1] - face_offsets[face])
    xy, boxes = new_floats(2 * most), new_floats(2 * most + 8)
    rings = new_ints(4 * most + 4, 0)
    spared, blocks = new_flags(most), new_flags(2 * most)

    for face in range(start, stop):
        first = face_offsets[face]
        size, row = face_offsets[face + 1] - first, first - 2 * face
        if size == 3:
            _set_triangle(triangles, row, first, first + 1, first + 2)
        elif size == 4:
            a = first + _quad_start(positions, corner_points, spared_points, first)
            _set_triangle(triangles, row, a, a + 1, a + 2)
            _set_triangle(triangles, row + 1, a, a + 2, first + (a - first + 3) % 4)
        else:
            project_face(positions, corner_points, first, size, xy)
            for i in range(size):
                spared[i] = spared_points[corner_points[first + i]]
            _clip_ears(size, xy, spared, rings, blocks, boxes, triangles, row, first)
