"""A kinetic BVH (a tree of moving bounding boxes) over the wavefront's edges and reflex vertices.

A box is stored as the minima of x, y, -x and -y at the time `START`, then the same four at
`HORIZON`, and is interpolated linearly in between. So a stretch of wavefront that moves as one
keeps a small box, however far it goes. Each node has two boxes: of its edges, and of its reflex
vertices.

The tree is implicit: node 1 is the root, and node k has the children 2k and 2k + 1. Row 0 of
`boxes` holds the query box of the current search.
"""

from __future__ import annotations

from geomcore.building.wavefront._state import (
    ALIVE,
    EDGE,
    HORIZON,
    LEAF,
    LEAVES,
    NEXT,
    NEXT_IN_LEAF,
    NOW,
    REFLEX,
    START,
    TOLERANCE,
    VERTICES,
    WORK,
    Heap,
    Wavefront,
    collapse_time,
    position_at,
)
from geomcore.numeric.heaps import drop_least, push
from geomcore.runtime.array_types import FloatRows
from geomcore.runtime.kernel import inlined, subroutine

LEAF_SIZE = 8
#: The first column of each of a node's two boxes.
EDGE_BOX, REFLEX_BOX = 0, 8
_FAR = 1e100


@inlined
def _grow_box(front: Wavefront, bvh_node: int, kind: int, v: int, leader: int) -> None:
    """Grow a box round a point that is now at vertex v, and has the velocity of `leader`."""
    motion, boxes, now = front.motion, front.boxes, front.clock[NOW]
    here = position_at(motion, v, now)
    for end in range(2):
        for axis in range(2):
            value = here[axis] + (front.clock[START + end] - now) * motion[leader, 2 + axis]
            column = kind + 4 * end + axis
            boxes[bvh_node, column] = min(boxes[bvh_node, column], value)
            boxes[bvh_node, column + 2] = min(boxes[bvh_node, column + 2], -value)


@subroutine
def _grow_box_by_edge(front: Wavefront, bvh_node: int, a: int) -> None:
    """Grow a box round edge a. One that collapses before the horizon follows its slower end."""
    motion, b = front.motion, front.links[a, NEXT]
    slower = (
        a if abs(motion[a, 2]) + abs(motion[a, 3]) < abs(motion[b, 2]) + abs(motion[b, 3]) else b
    )
    lasts = collapse_time(front, a, 0.0) >= front.clock[HORIZON]
    for v in (a, b):
        _grow_box(front, bvh_node, EDGE_BOX, v, v if lasts else slower)


@subroutine
def _fit(front: Wavefront, bvh_node: int) -> None:
    """Compute a node's boxes from its children or, for a leaf, from its vertices."""
    links, boxes, leaves = front.links, front.boxes, front.counts[LEAVES]
    if bvh_node < leaves:
        for column in range(16):
            boxes[bvh_node, column] = min(
                boxes[2 * bvh_node, column], boxes[2 * bvh_node + 1, column]
            )
        return
    for column in range(16):
        boxes[bvh_node, column] = _FAR
    v = front.leaf_heads[bvh_node - leaves]
    while v >= 0:
        front.clock[WORK] += 1
        if links[v, EDGE] >= 0:
            _grow_box_by_edge(front, bvh_node, v)
            if links[v, REFLEX]:
                _grow_box(front, bvh_node, REFLEX_BOX, v, v)
        v = links[v, NEXT_IN_LEAF]


@subroutine
def refit(front: Wavefront, v: int) -> None:
    """Refit the boxes above a changed vertex. Every search enters the root, so it has no box."""
    bvh_node = front.links[v, LEAF]
    while bvh_node > 1:
        _fit(front, bvh_node)
        bvh_node >>= 1


@subroutine
def _morton_bits(fraction: float) -> int:
    """The first 24 bits of a fraction with a zero between each two: half of a Morton code."""
    bits = int(min(max(fraction, 0.0), 1.0) * 0xFFFFFF)
    bits = (bits | bits << 16) & 0x0000FFFF0000FFFF
    bits = (bits | bits << 8) & 0x00FF00FF00FF00FF
    bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0F
    bits = (bits | bits << 2) & 0x3333333333333333
    return (bits | bits << 1) & 0x5555555555555555


@subroutine
def build_bvh(front: Wavefront, scratch: Heap, extent: float) -> None:
    """Share the vertices out among the leaves in Morton order (Z-order), and fit the boxes.

    Coordinates lie between 0 and `extent`. The heap `scratch` is overwritten.
    """
    links, count, leaves = front.links, front.counts[ALIVE], 1
    while leaves * LEAF_SIZE < count:
        leaves *= 2
    front.counts[LEAVES], size = leaves, 0
    for v in range(front.counts[VERTICES]):
        if links[v, EDGE] >= 0:
            x, y = position_at(front.motion, v, front.clock[NOW])
            code = _morton_bits(x / extent) | _morton_bits(y / extent) << 1 if leaves > 1 else 0
            push(scratch.keys, scratch.items, size, float(code), v)
            size += 1
    for leaf in range(leaves):
        front.leaf_heads[leaf] = -1
    for left in range(count - 1, -1, -1):
        v, leaf = scratch.items[0], left * leaves // count
        drop_least(scratch.keys, scratch.items, left)
        links[v, LEAF], links[v, NEXT_IN_LEAF] = leaves + leaf, front.leaf_heads[leaf]
        front.leaf_heads[leaf] = v
    for bvh_node in range(2 * leaves - 1, 1, -1):
        _fit(front, bvh_node)


@inlined
def _overlaps(boxes: FloatRows, bvh_node: int, kind: int, a: float, b: float) -> bool:
    """Whether a box meets the query box between times a and b, with 1 for the horizon."""
    for column in range(4):
        early = boxes[bvh_node, kind + column] + boxes[0, column ^ 2] - 8 * TOLERANCE
        late = boxes[bvh_node, kind + column + 4] + boxes[0, (column ^ 2) + 4] - 8 * TOLERANCE
        if early > 0 and late > 0:
            return False
        if early > 0:
            a = max(a, early / (early - late))
        elif late > 0:
            b = min(b, early / (early - late))
    return a <= b


@inlined
def continue_search(front: Wavefront, kind: int, until: float, last: int) -> int:
    """The search's next candidate after vertex `last`, or -1. It may be a removed vertex."""
    clock, leaves, work = front.clock, front.counts[LEAVES], 1
    found = front.links[last, NEXT_IN_LEAF] if last >= 0 else -1
    bvh_node, enter = (front.links[last, LEAF], False) if last >= 0 else (1, True)
    span = clock[HORIZON] - clock[START]
    while found < 0:
        if not enter:
            while bvh_node & 1:
                bvh_node >>= 1
            if not bvh_node:
                break
            bvh_node += 1
        elif bvh_node < leaves:
            bvh_node *= 2
        else:
            found = front.leaf_heads[bvh_node - leaves]
            break
        fractions = (clock[NOW] - clock[START]) / span, (until - clock[START]) / span
        enter, work = _overlaps(front.boxes, bvh_node, kind, *fractions), work + 1
    clock[WORK] += work
    return int(found)


@subroutine
def start_search(front: Wavefront, kind: int, until: float, v: int) -> int:
    """The first candidate for a collision before the time `until`, or -1.

    With `EDGE_BOX` as the `kind`, the candidates are edges that may come near vertex v. With
    `REFLEX_BOX`, they are the vertices of leaves in which a reflex one may come near edge v.
    """
    if front.counts[LEAVES] > 1:
        for column in range(8):
            front.boxes[0, column] = _FAR
        if kind == EDGE_BOX:
            _grow_box(front, 0, 0, v, v)
        else:
            _grow_box_by_edge(front, 0, v)
    return continue_search(front, kind, until, -1)
